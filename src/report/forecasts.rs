//! The forecasts from a series' last day, and the next day's risk, as tables.

use std::fmt;

use super::table::{Table, tables_text};
use crate::evaluate::{Caution, Concern, Forecast, daily_moves, with_unit};
use crate::results::Forecasts;
use crate::support::text::{count, figure, list_some};

/// More horizons than this would not fit across the terminal, and go on in another table.
const MAX_HORIZONS_PER_TABLE: usize = 4;

/// A warning names at most this many of the models that share it.
const MAX_MODELS_NAMED: usize = 8;

impl fmt::Display for Forecasts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut tables = Vec::new();
        for of_series in self
            .rows
            .chunk_by(|first, second| first.series == second.series)
        {
            tables.extend(forecast_tables(of_series));
            tables.extend(risk_table(of_series));
        }
        f.write_str(&tables_text(&tables))
    }
}

/// Shows one series' forecasts, with a row for each model and a column for each horizon. Where they
/// can be annualised, a cell has that volatility and then the forecast itself in brackets. A
/// figure with a warning is marked, and the warning stands below the table.
pub fn forecast_tables(forecasts: &[Forecast]) -> Vec<Table> {
    let Some(first) = forecasts.first() else {
        return Vec::new();
    };
    let is_annualised = forecasts
        .iter()
        .any(|forecast| forecast.annualised_volatility.is_finite());
    let mut title = format!("{}: forecast from {}", first.series, first.origin);
    if is_annualised {
        title += ", as annualised volatility";
    }
    if let Some(quantity) = &first.volatility_of {
        title += &format!(" of {quantity}");
    }
    title += &format!(" ({})", first.forecast_unit);

    let cell = |forecast: Option<&Forecast>| match forecast {
        Some(known) if is_annualised && known.forecast.is_finite() => format!(
            "{} ({})",
            with_unit(figure(known.annualised_volatility, 3), known.unit),
            figure(known.forecast, 4)
        ),
        Some(plain) => figure(plain.forecast, 4),
        None => figure(f64::NAN, 4),
    };

    let mut tables = Vec::new();
    for horizons in distinct_horizons(forecasts).chunks(MAX_HORIZONS_PER_TABLE) {
        let mut table = Table::new(&title, &["model"], &[]);
        for &horizon in horizons {
            table.add_column(count(horizon, "day"));
        }
        for of_model in by_model(forecasts) {
            let row = table.add_row().text(&of_model[0].model);
            for &horizon in horizons {
                let forecast = at_horizon(of_model, horizon);
                row.text(cell(forecast))
                    .marked_if(forecast.is_some_and(has_doubtful_volatility));
            }
        }
        let shown = forecasts
            .iter()
            .filter(|row| horizons.contains(&row.horizon));
        add_warnings(&mut table, shown, bears_on_volatility);
        tables.push(table);
    }
    tables
}

/// Shows the next day's risk under each model of one series, or gives `None` if no model has any.
pub fn risk_table(forecasts: &[Forecast]) -> Option<Table> {
    let first = forecasts.first()?;
    let title = format!(
        "{}: the next day's value at risk and expected shortfall of {}, as losses in {}",
        first.series,
        daily_moves(first.unit),
        first.unit
    );
    let figures = ["VaR 95%", "ES 95%", "VaR 99%", "ES 99%"];
    let mut table = Table::new(title, &["model", "method"], &figures);
    let mut shown = Vec::new();
    for of_model in by_model(forecasts) {
        // The risk is the same at every horizon, and is made from the shortest one's forecast.
        let forecast = &of_model[0];
        let Some(risk) = forecast.one_day_risk else {
            continue;
        };
        if !risk.value_at_risk_99.is_finite() && !forecast.cautions.iter().any(is_of_risk) {
            continue;
        }
        let row = table.add_row().text(&forecast.model).text(risk.method);
        for loss in [
            risk.value_at_risk_95,
            risk.expected_shortfall_95,
            risk.value_at_risk_99,
            risk.expected_shortfall_99,
        ] {
            row.loss(loss).marked_if(!forecast.cautions.is_empty());
        }
        shown.push(forecast);
    }
    add_warnings(&mut table, shown.iter().copied(), is_of_risk);
    if shown.into_iter().any(has_doubtful_volatility) {
        table.add_warning("a warning about a forecast holds for the risk that is made from it");
    }
    if table.is_empty() { None } else { Some(table) }
}

/// Says whether a warning is about the value at risk alone.
fn is_of_risk(caution: &Caution) -> bool {
    caution.concern == Concern::Risk
}

/// Says whether a warning is a reason to doubt the forecast itself.
pub fn bears_on_volatility(caution: &Caution) -> bool {
    !is_of_risk(caution)
}

/// Says whether there is a reason to doubt the forecast itself.
pub fn has_doubtful_volatility(forecast: &Forecast) -> bool {
    forecast.cautions.iter().any(bears_on_volatility)
}

/// Puts each wanted warning of one series' forecasts below a table once, after the names of the
/// models that have it.
fn add_warnings<'a>(
    table: &mut Table,
    forecasts: impl Iterator<Item = &'a Forecast>,
    is_wanted: fn(&Caution) -> bool,
) {
    let mut groups: Vec<(&Caution, Vec<&str>)> = Vec::new();
    for forecast in forecasts {
        let model = forecast.model.as_str();
        for caution in forecast
            .cautions
            .iter()
            .filter(|caution| is_wanted(caution))
        {
            match groups.iter_mut().find(|(other, _)| *other == caution) {
                Some((_, models)) if models.contains(&model) => (),
                Some((_, models)) => models.push(model),
                None => groups.push((caution, vec![model])),
            }
        }
    }
    for (caution, models) in groups {
        let subject = match caution.concern {
            Concern::Data => "the data".to_owned(),
            _ => list_some(&models, MAX_MODELS_NAMED),
        };
        table.add_warning(format!("{subject}: {}", caution.text));
    }
}

/// Splits one series' forecasts, which are in the order of their models, into those of each.
fn by_model(forecasts: &[Forecast]) -> impl Iterator<Item = &[Forecast]> {
    forecasts.chunk_by(|first, second| first.model == second.model)
}

fn at_horizon(forecasts: &[Forecast], horizon: usize) -> Option<&Forecast> {
    forecasts
        .iter()
        .find(|forecast| forecast.horizon == horizon)
}

/// Returns each horizon that some forecast has, the shortest first.
fn distinct_horizons(forecasts: &[Forecast]) -> Vec<usize> {
    let mut horizons: Vec<usize> = forecasts.iter().map(|forecast| forecast.horizon).collect();
    horizons.sort_unstable();
    horizons.dedup();
    horizons
}
