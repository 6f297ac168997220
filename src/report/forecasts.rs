//! The forecasts from a series' last day, and the next day's risk, as tables.

use std::fmt;

use super::table::{Table, tables_text};
use crate::evaluate::Forecast;
use crate::results::Forecasts;
use crate::support::text::{count, figure};

/// More horizons than this would not fit across the terminal, and go on in another table.
const MAX_HORIZONS_PER_TABLE: usize = 4;

impl fmt::Display for Forecasts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut tables = Vec::new();
        for of_series in self
            .rows
            .chunk_by(|first, second| first.series == second.series)
        {
            tables.extend(forecast_tables(of_series, &self.unit));
            tables.extend(risk_table(of_series));
        }
        f.write_str(&tables_text(&tables))
    }
}

/// Shows one series' forecasts, with a row for each model and a column for each horizon. Where they
/// can be annualised, a cell has that volatility and then the forecast itself in brackets.
pub fn forecast_tables(forecasts: &[Forecast], unit: &str) -> Vec<Table> {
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
    title += &format!(" ({unit})");

    let cell = |forecast: Option<&Forecast>| match forecast {
        Some(known) if is_annualised && known.forecast.is_finite() => format!(
            "{}% ({})",
            figure(known.annualised_volatility, 3),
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
                row.text(cell(at_horizon(of_model, horizon)));
            }
        }
        tables.push(table);
    }
    tables
}

/// Shows the next day's risk under each model of one series, or gives `None` if no model has any.
pub fn risk_table(forecasts: &[Forecast]) -> Option<Table> {
    let title = format!(
        "{}: the next day's value at risk and expected shortfall, as losses in percent",
        forecasts.first()?.series
    );
    let figures = ["VaR 95%", "ES 95%", "VaR 99%", "ES 99%"];
    let mut table = Table::new(title, &["model", "method"], &figures);
    for of_model in by_model(forecasts) {
        // The risk is the same at every horizon.
        let forecast = &of_model[0];
        if let Some(risk) = forecast.one_day_risk
            && risk.value_at_risk_99.is_finite()
        {
            table
                .add_row()
                .text(&forecast.model)
                .text(risk.method)
                .fixed(risk.value_at_risk_95, 2)
                .fixed(risk.expected_shortfall_95, 2)
                .fixed(risk.value_at_risk_99, 2)
                .fixed(risk.expected_shortfall_99, 2);
        }
    }
    if table.is_empty() { None } else { Some(table) }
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
