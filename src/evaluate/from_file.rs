//! A user's file of forecasts as tables.
//!
//! Such a file says little about itself, so this module works out how far apart its origins are and
//! what size a zero variance should have, and warns of what would spoil the comparison.

use std::collections::{BTreeMap, BTreeSet};

use ndarray::Array2;

use super::alignment::Alignment;
use super::quantity::{Quantity, shown_unit};
use super::table::{ForecastTable, HorizonTable, as_variances};
use super::usual_range::UsualRange;
use crate::data::{Day, ForecastFile, Form, HorizonForecasts, Numerics, Series, SeriesForecasts};
use crate::stats::floor::floor_of;
use crate::stats::{is_constant, median};
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::text::{count, figure, list_some};

/// A model is left out if another has at least this many times its forecasts. One misspelt name in
/// a long file would otherwise leave no day that every model has forecast.
const MAX_COVERAGE_RATIO: usize = 10;

/// Forecasts whose mean is outside this multiple of the actuals' are probably in another unit.
const PLAUSIBLE_LEVELS: std::ops::Range<f64> = 0.1..10.0;

/// A warning names at most this many models.
const MAX_MODELS_NAMED: usize = 3;

/// A series' actuals are all one number, so its losses say nothing about its forecasts.
#[derive(Debug, thiserror::Error)]
#[error(
    "every actual is {value}, so there is nothing to score the forecasts against; check the column \
     of actuals"
)]
struct ConstantActuals {
    value: f64,
}

/// Makes a table for each series of a file. `market` holds the series in which to look for the
/// returns that go with the forecasts, and may be empty.
///
/// A series whose actuals are constant is left out with a warning, unless no other is left.
pub fn tables_of_file(
    file: &ForecastFile,
    form: Form,
    market: &[Series],
    reporter: &Reporter,
) -> Result<Vec<ForecastTable>> {
    let mut varying = Vec::new();
    let mut constant = Vec::new();
    for series in &file.series {
        match constant_actuals(series) {
            Some(cause) => constant.push((&series.name, cause)),
            None => varying.push(series),
        }
    }
    for (name, cause) in constant {
        if varying.is_empty() {
            return Err(Error::in_file(name, cause));
        }
        reporter.warn(format!("{name} is left out: {cause}"));
    }

    let mut tables = Vec::new();
    for series in varying {
        let mut table = table_of_series(series, &file.models, form, reporter);
        add_returns(&mut table, file, market, reporter);
        if table.market.is_none() && !market.is_empty() {
            reporter.warn(format!(
                "{}: `data` has no returns for its days, so there is no value at risk and no \
                 strategy",
                table.series
            ));
        }
        tables.push(table);
    }
    Ok(tables)
}

/// Finds out whether a series' actuals are one number at each horizon. A lone actual is not
/// constant, unless it is zero.
fn constant_actuals(series: &SeriesForecasts) -> Option<ConstantActuals> {
    let mut found = None;
    for given in series.horizons.values() {
        let mut known: Vec<f64> = given.actual.values().copied().collect();
        known.retain(|actual| actual.is_finite());
        match known[..] {
            [] => (),
            [only] if only != 0.0 => return None,
            [value, ..] if is_constant(&known) => found = Some(ConstantActuals { value }),
            _ => return None,
        }
    }
    found
}

/// Makes one series' table, with a row for each day that any of its horizons has.
fn table_of_series(
    series: &SeriesForecasts,
    models: &[String],
    form: Form,
    reporter: &Reporter,
) -> ForecastTable {
    let mut distinct_days = BTreeSet::new();
    for given in series.horizons.values() {
        distinct_days.extend(given.actual.keys().copied());
    }
    let days: Vec<Day> = distinct_days.into_iter().collect();
    let spacing = usual_spacing(&days);
    if spacing > 1 {
        reporter.note(format!(
            "{}: its origins are about {spacing} trading days apart, so there is no table of \
             spikes and no strategy",
            series.name
        ));
    }

    let mut table = ForecastTable {
        series: series.name.clone(),
        days,
        first_scored_row: 0,
        spacing,
        form,
        quantity: Quantity::of_file(format!("{form}, as in the file")),
        numerics: Numerics::default(),
        horizons: Vec::new(),
        market: None,
        density_tails: BTreeMap::new(),
        newest_fits: BTreeMap::new(),
        data_warnings: Vec::new(),
        hindsight_origins: 0,
    };
    for (&horizon, given) in &series.horizons {
        let warn = |message: String| {
            reporter.warn(format!(
                "{} at {}: {message}",
                series.name,
                count(horizon, "day")
            ));
        };
        let at_horizon = horizon_table(&table, horizon, given, models, &warn);
        check_gaps(&table, &at_horizon, &warn);
        check_levels(&table, &at_horizon, &warn);
        table.horizons.push(at_horizon);
    }
    table
}

/// Returns the median number of trading days from one origin to the next, and at least 1.
fn usual_spacing(days: &[Day]) -> usize {
    let mut step = median(
        days.windows(2)
            .map(|pair| pair[0].days_until(pair[1]) as f64),
    );
    if days.first().is_some_and(|day| day.date().is_some()) {
        // Five of every seven calendar days are trading days.
        step = (step * 5.0 / 7.0).floor();
    }
    step.max(1.0) as usize
}

/// Lays one horizon's values out on the days of `table`, without the models that have hardly any.
fn horizon_table(
    table: &ForecastTable,
    horizon: usize,
    given: &HorizonForecasts,
    models: &[String],
    warn: &dyn Fn(String),
) -> HorizonTable {
    let mut candidates = Vec::new();
    for (&index, values) in &given.forecasts {
        let values = on_days(values, &table.days);
        candidates.push(Candidate {
            name: &models[index],
            known: values.iter().filter(|value| value.is_finite()).count(),
            values,
        });
    }
    let max_known = candidates
        .iter()
        .map(|model| model.known)
        .max()
        .unwrap_or(0);

    let mut kept = Vec::new();
    for model in candidates {
        if MAX_COVERAGE_RATIO * model.known > max_known {
            kept.push(model);
        } else {
            warn(format!(
                "{:?} is left out: it has {}, and others have {max_known}",
                model.name,
                count(model.known, "forecast")
            ));
        }
    }

    let actual = on_days(&given.actual, &table.days);
    let actual_variances = as_variances(&actual, table.form);
    let shape = (kept.len(), table.days.len());
    HorizonTable {
        horizon,
        floor: floor_of(&actual_variances),
        usual_range: UsualRange::of(&actual_variances),
        actual,
        model_names: kept.iter().map(|model| model.name.to_owned()).collect(),
        forecasts: Array2::from_shape_fn(shape, |(model, row)| kept[model].values[row]),
        to_annual: None,
    }
}

/// A model of the file, before it is known to have enough forecasts to be scored.
struct Candidate<'a> {
    name: &'a str,
    values: Vec<f64>,
    /// Is the number of its values that are finite.
    known: usize,
}

/// Returns the value for each of `days`, which is NaN where there is none.
fn on_days(values: &BTreeMap<Day, f64>, days: &[Day]) -> Vec<f64> {
    days.iter()
        .map(|day| values.get(day).copied().unwrap_or(f64::NAN))
        .collect()
}

/// Warns of days that have an actual, and cannot be scored because some model lacks a forecast.
fn check_gaps(table: &ForecastTable, at_horizon: &HorizonTable, warn: &dyn Fn(String)) {
    let mut rows_with_actual: Vec<usize> = table.scored_rows().collect();
    rows_with_actual.retain(|&row| at_horizon.actual[row].is_finite());
    let left_out = rows_with_actual.len() - at_horizon.common_rows(table.scored_rows()).len();

    let mut with_gaps = Vec::new();
    for model in at_horizon.models() {
        if rows_with_actual
            .iter()
            .any(|&row| !model.values[row].is_finite())
        {
            with_gaps.push(model.name);
        }
    }
    let names = list_some(&with_gaps, MAX_MODELS_NAMED);
    let culprit = match with_gaps.len() {
        0 => return,
        1 => names,
        _ => format!("at least one of {names}"),
    };
    warn(if left_out == 1 {
        format!("1 day is left out of the scores, because {culprit} has no forecast for it")
    } else {
        format!(
            "{left_out} days are left out of the scores, because {culprit} has no forecast for them"
        )
    });
}

/// Warns of models whose forecasts are of quite another size than the actuals.
fn check_levels(table: &ForecastTable, at_horizon: &HorizonTable, warn: &dyn Fn(String)) {
    let rows = at_horizon.common_rows(table.scored_rows());
    let total = |values: &[f64]| rows.iter().map(|&row| values[row]).sum::<f64>();
    for model in at_horizon.models() {
        let ratio = total(model.values) / total(&at_horizon.actual);
        if ratio.is_finite() && !PLAUSIBLE_LEVELS.contains(&ratio) {
            warn(format!(
                "{}'s forecasts are {} times the actuals; is their unit the same?",
                model.name,
                figure(ratio, 2)
            ));
        }
    }
}

/// Gives a table the returns that follow its origins, if a series of `market` has its name.
fn add_returns(
    table: &mut ForecastTable,
    file: &ForecastFile,
    market: &[Series],
    reporter: &Reporter,
) {
    let named = match market {
        // Where each side has one series, they belong together whatever their names.
        [only] if file.series.len() == 1 => Some(only),
        _ => market
            .iter()
            .find(|series| series.name.eq_ignore_ascii_case(&table.series)),
    };
    let Some(series) = named else {
        return;
    };
    let Some(alignment) = Alignment::new(table, series) else {
        return;
    };
    let delay = if file.by_origin {
        0
    } else {
        alignment.guess_delay(reporter)
    };
    let Some(returns) = alignment.market(delay) else {
        return;
    };
    table.hindsight_origins = alignment.hindsight_origins(delay);
    table.market = Some(returns);
    table.quantity.unit = shown_unit(series.unit);
    table.data_warnings = series.serious_warnings.clone();
}
