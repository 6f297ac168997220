//! The models of an experiment that names none.

use super::schedule::Schedule;
use crate::data::{self, Day, Feature, Proxy, Series, Target};
use crate::models::pretrained_obstacle;
use crate::support::reporter::Reporter;
use crate::support::settings::Setting;

/// Models use whatever every series has had since the first half of its days. Without returns there is no GARCH.
pub fn default_line_up(
    series: &[Series],
    target: &Target,
    schedule: &Schedule,
    reporter: &Reporter,
) -> String {
    let latest_test = series
        .iter()
        .map(|own| schedule.test_start(own))
        .max()
        .unwrap_or(schedule.earliest_test);
    let all_have = |column: fn(&Series) -> Option<&[f64]>| {
        series.iter().all(|series| {
            column(series).is_some_and(|days| {
                days[..days.len().div_ceil(2)]
                    .iter()
                    .any(|day| day.is_finite())
            })
        })
    };
    let (returns, realized) = (
        series.iter().any(Series::has_returns),
        all_have(|series| series.realized.as_deref()),
    );
    let (range, implied) = (
        !realized && all_have(|series| series.range.as_deref()),
        all_have(|series| series.extra(data::IMPLIED)),
    );
    let base = usual_baseline(target);
    let features = [
        (Feature::RETURN, returns),
        (Feature::SQUARED_RETURN, returns),
        (Feature::Forecast(base.to_owned(), None), true),
        (Feature::REALIZED, realized),
        (Feature::RANGE, range),
        (Feature::IMPLIED, implied),
    ];
    let features: Vec<Feature> = features
        .into_iter()
        .filter_map(|(feature, used)| used.then_some(feature))
        .collect();
    let har = if target.proxy == Proxy::Realized {
        "variant = 'log'"
    } else if realized {
        "measure = 'realized'"
    } else if range {
        "measure = 'range'"
    } else {
        ""
    };
    let lstm = format!("corrects = '{base}'\nfeatures = {}", features.to_toml());
    let models = [
        ("ewma", "", true),
        ("garch", "", returns),
        ("gjr", "", returns),
        ("har", har, true),
        ("lstm", &lstm, true),
        ("implied", "", implied),
        (
            "pretrained",
            "",
            returns && pretrained_fits(target, latest_test, reporter),
        ),
        ("blend", "", true),
    ];
    models
        .iter()
        .filter(|model| model.2)
        .map(|(kind, keys, _)| format!("[[model]]\nkind = '{kind}'\n{keys}\n"))
        .collect()
}

pub fn usual_baseline(target: &Target) -> &'static str {
    if target.proxy == Proxy::Realized {
        "har"
    } else {
        "gjr"
    }
}

fn pretrained_fits(target: &Target, test_start: Day, reporter: &Reporter) -> bool {
    let obstacle = pretrained_obstacle(target, test_start);
    obstacle
        .iter()
        .for_each(|cause| reporter.note(format!("pretrained is left out, also of blend: {cause}")));
    obstacle.is_none()
}
