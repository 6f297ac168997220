//! A user's file of forecasts as sheets, with the returns that go with them.

use std::collections::{BTreeMap, BTreeSet};

use super::sheet::{Column, Forecasts, Market, Sheet};
use crate::data::forecasts::{ForecastFile, Given};
use crate::data::{Day, Form, Series};
use crate::stats::loss::ZERO_FLOOR;
use crate::stats::{dot, mean};
use crate::support::reporter::Reporter;
use crate::support::text::count;

/// A mean variance below this is taken to be in decimals: in percent squared it would be under 2% a year.
const DECIMAL_BELOW: f64 = 0.01;

/// `data` are the series that `--data` gave.
pub fn sheets_of_file(
    file: &ForecastFile,
    form: Form,
    data: &[Series],
    reporter: &Reporter,
) -> Vec<Sheet> {
    let sheet = |(name, horizons): &(String, BTreeMap<usize, Given>)| {
        let days: Vec<Day> = horizons
            .values()
            .flat_map(|own| own.actual.keys().copied())
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect();
        let spacing = Sheet::spacing_of(&days);
        if spacing > 1 {
            reporter.note(format!("{name}: its origins are about {spacing} trading days apart, so there is no table of spikes and no strategy"));
        }
        let mut sheet = Sheet {
            name: name.clone(),
            spacing,
            days,
            first: 0,
            form,
            columns: Vec::new(),
            market: None,
        };
        sheet.columns = horizons
            .iter()
            .map(|(&horizon, given)| column(&sheet, horizon, given, &file.models, reporter))
            .collect();
        let own = match data {
            [only] if file.series.len() == 1 => Some(only),
            _ => data.iter().find(|own| own.name.eq_ignore_ascii_case(name)),
        };
        sheet.market = own
            .filter(|own| own.has_returns())
            .and_then(|own| market(&sheet, own, file.by_origin, reporter));
        if sheet.market.is_none() && !data.is_empty() {
            reporter.warn(format!(
                "{name}: --data has no returns for its days, so there is no value at risk and no strategy"
            ));
        }
        sheet
    };
    file.series.iter().map(sheet).collect()
}

fn column(
    sheet: &Sheet,
    horizon: usize,
    given: &Given,
    models: &[String],
    reporter: &Reporter,
) -> Column {
    let spread = |values: &BTreeMap<Day, f64>| {
        sheet
            .days
            .iter()
            .map(|day| values.get(day).copied().unwrap_or(f64::NAN))
            .collect::<Vec<f64>>()
    };
    let forecasts = given.forecasts.iter().map(|(&model, values)| Forecasts {
        name: models[model].clone(),
        values: spread(values),
        tails: None,
    });
    let (all, label): (Vec<Forecasts>, _) = (
        forecasts.collect(),
        format!("{} at {}", sheet.name, count(horizon, "day")),
    );
    let covered = |own: &Forecasts| own.values.iter().filter(|value| value.is_finite()).count();
    let most = all.iter().map(covered).max().unwrap_or(0);
    // One misspelt name would otherwise leave no common day.
    let (models, sparse): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|own| 10 * covered(own) > most);
    for own in sparse {
        reporter.warn(format!(
            "{label}: {:?} is left out: it has {}, and others have {most}",
            own.name,
            count(covered(&own), "forecast")
        ));
    }
    let actual = spread(&given.actual);
    let known: Vec<f64> = actual
        .iter()
        .filter(|own| own.is_finite())
        .map(|&own| sheet.variance(own))
        .collect();
    let in_decimals = mean(&known) > 0.0 && mean(&known) < DECIMAL_BELOW;
    let column = Column {
        horizon,
        actual,
        models,
        floor: ZERO_FLOOR * if in_decimals { 1e-4 } else { 1.0 },
        to_annual: None,
    };

    let common = column.common(0..sheet.days.len());
    if common.len() < known.len() {
        reporter.warn(format!(
            "{label}: no model is scored on {} that some model did not forecast",
            count(known.len() - common.len(), "day")
        ));
    }
    let level = |values: &[f64]| common.iter().map(|&row| values[row]).sum::<f64>();
    for model in &column.models {
        let ratio = level(&model.values) / level(&column.actual);
        if ratio.is_finite() && !(0.1..10.0).contains(&ratio) {
            let ratio = crate::support::text::figure(ratio, 2);
            reporter.warn(format!(
                "{label}: {}'s forecasts are {ratio} times the actuals; is their unit the same?",
                model.name
            ));
        }
    }
    column
}

/// A column of plain dates may hold origins or the days forecast: the actuals show which, by the returns that they follow.
fn market(sheet: &Sheet, series: &Series, by_origin: bool, reporter: &Reporter) -> Option<Market> {
    let column = sheet.columns.first()?;
    let rows: Vec<Option<usize>> = sheet
        .days
        .iter()
        .map(|day| series.days.binary_search(day).ok())
        .collect();
    // `back` is how many days the origin lies before the date.
    let after = |row: Option<usize>, back: usize, days: usize| {
        series
            .returns
            .get((row? + 1).checked_sub(back)?..)?
            .get(..days)
    };
    let likeness = |back: usize| {
        let size = |returns: &[f64]| dot(returns, returns).sqrt();
        let pairs = rows
            .iter()
            .zip(&column.actual)
            .filter_map(|(&row, &actual)| {
                Some((
                    size(after(row, back, column.horizon)?),
                    sheet.variance(actual).sqrt(),
                ))
            });
        let (a, b): (Vec<f64>, Vec<f64>) = pairs.filter(|pair| pair.1.is_finite()).unzip();
        dot(&a, &b) / (size(&a) * size(&b))
    };
    let mut back = 0;
    if !by_origin {
        back = [1, column.horizon].into_iter().fold(0, |best, other| {
            if likeness(other) > likeness(best) {
                other
            } else {
                best
            }
        });
        let meaning = if back == 0 {
            "origins".to_owned()
        } else {
            format!("{} after their origins", count(back, "day"))
        };
        reporter.note(format!(
            "{}: by its actuals, its dates are {meaning}; a column named origin settles that",
            sheet.name
        ));
    }
    let next_returns: Vec<f64> = rows
        .iter()
        .map(|&row| after(row, back, 1).map_or(f64::NAN, |next| next[0]))
        .collect();
    next_returns
        .iter()
        .any(|own| own.is_finite())
        .then_some(Market {
            next_returns,
            days_per_year: series.days_per_year,
        })
}
