//! The models of an experiment that names none.
//!
//! The line-up spans the common families, from an exponential average to networks. It adapts to
//! the data: each model uses the best inputs that every series has, and a model that lacks its
//! inputs is left out.

use super::schedule::Schedule;
use crate::data::{Feature, IMPLIED, Proxy, Series, Target};
use crate::models::{HarMeasure, HarVariant, pretrained_obstacle};
use crate::support::reporter::Reporter;
use crate::support::settings::SettingsTable;

/// The inputs that the line-up's models can count on.
struct Inputs {
    /// Some series has returns. Without them there is no GARCH.
    returns: bool,
    /// Every series has a realized measure.
    realized: bool,
    /// Every series has a range, and there is no realized measure, which would be the better one.
    range: bool,
    /// Every series has an implied volatility.
    implied: bool,
}

impl Inputs {
    fn of(all_series: &[Series]) -> Self {
        let realized = all_have(all_series, |series| series.realized.as_deref());
        Self {
            returns: all_series.iter().any(Series::has_returns),
            realized,
            range: !realized && all_have(all_series, |series| series.range.as_deref()),
            implied: all_have(all_series, |series| series.extra(IMPLIED)),
        }
    }
}

/// Says whether every series has a column, from some day in the first half of its days. One that
/// starts later leaves too little to train on.
fn all_have(all_series: &[Series], column: fn(&Series) -> Option<&[f64]>) -> bool {
    for series in all_series {
        let values = column(series).unwrap_or_default();
        let first_half = &values[..values.len().div_ceil(2)];
        if !first_half.iter().any(|value| value.is_finite()) {
            return false;
        }
    }
    true
}

/// Builds the `[[model]]` tables of the default line-up.
pub fn default_line_up(
    all_series: &[Series],
    target: &Target,
    schedule: &Schedule,
    reporter: &Reporter,
) -> Vec<SettingsTable> {
    let inputs = Inputs::of(all_series);
    let mut models = vec![model_of_kind("ewma")];
    if inputs.returns {
        models.push(model_of_kind("garch"));
        models.push(model_of_kind("gjr"));
    }
    models.push(har(target, &inputs));
    models.push(lstm(target, &inputs));
    if inputs.implied {
        models.push(model_of_kind("implied"));
    }
    if inputs.returns {
        let starts = all_series.iter().map(|series| schedule.test_start(series));
        let latest_start = starts.max().unwrap_or(schedule.earliest_test);
        match pretrained_obstacle(target, latest_start) {
            None => models.push(model_of_kind("pretrained")),
            Some(cause) => reporter.note(format!("pretrained is left out, also of blend: {cause}")),
        }
    }
    models.push(model_of_kind("blend"));
    models
}

/// Names the model that is the standard to beat: HAR on realized variance, and otherwise GJR.
pub fn standard_model(target: &Target) -> &'static str {
    if target.proxy == Proxy::Realized {
        "har"
    } else {
        "gjr"
    }
}

fn model_of_kind(kind: &str) -> SettingsTable {
    let mut table = SettingsTable::new();
    table.set_value("kind", kind.into());
    table
}

/// HAR works in logarithms on a realized target, and otherwise regresses on the best measure.
fn har(target: &Target, inputs: &Inputs) -> SettingsTable {
    let mut table = model_of_kind("har");
    if target.proxy == Proxy::Realized {
        table.set("variant", &HarVariant::Log);
    } else if inputs.realized {
        table.set("measure", &HarMeasure::Realized);
    } else if inputs.range {
        table.set("measure", &HarMeasure::Range);
    }
    table
}

/// The network learns to correct the standard model, from every input that there is.
fn lstm(target: &Target, inputs: &Inputs) -> SettingsTable {
    let corrected = standard_model(target).to_owned();
    let mut features = Vec::new();
    if inputs.returns {
        features.push(Feature::RETURN);
        features.push(Feature::SQUARED_RETURN);
    }
    features.push(Feature::Forecast(corrected.clone(), None));
    if inputs.realized {
        features.push(Feature::REALIZED);
    }
    if inputs.range {
        features.push(Feature::RANGE);
    }
    if inputs.implied {
        features.push(Feature::IMPLIED);
    }

    let mut table = model_of_kind("lstm");
    table.set("corrects", &corrected);
    table.set("features", &features);
    table
}
