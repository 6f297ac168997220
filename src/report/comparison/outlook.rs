//! The forecasts from the last day, and tomorrow's risk.

use crate::evaluate::Outlook;
use crate::report::table::{Table, fixed};
use crate::support::text::{count, figure};

const HORIZONS_ACROSS: usize = 4;

/// Of one series.
pub fn tables(outlooks: &[Outlook], unit: &str) -> Vec<Table> {
    let Some(first) = outlooks.first() else {
        return Vec::new();
    };
    let models: Vec<&[Outlook]> = outlooks.chunk_by(|a, b| a.model == b.model).collect();
    let mut horizons: Vec<usize> = outlooks.iter().map(|own| own.horizon).collect();
    horizons.sort_unstable();
    horizons.dedup();
    let annual = outlooks
        .iter()
        .any(|own| own.annualised_volatility.is_finite());
    let cell = |own: &[Outlook], horizon: usize| match own
        .iter()
        .find(|own| own.horizon == horizon && own.forecast.is_finite())
    {
        Some(own) if annual => format!(
            "{}% ({})",
            figure(own.annualised_volatility, 3),
            figure(own.forecast, 4)
        ),
        own => figure(own.map_or(f64::NAN, |own| own.forecast), 4),
    };
    let forecasts = |horizons: &[usize]| {
        let title = format!(
            "{}: forecast from {}{} ({unit})",
            first.series,
            first.origin,
            if annual {
                ", as annualised volatility"
            } else {
                ""
            }
        );
        let header: Vec<String> = ["model".to_owned()]
            .into_iter()
            .chain(horizons.iter().map(|&own| count(own, "day")))
            .collect();
        let row = |own: &&[Outlook]| {
            [own[0].model.clone()]
                .into_iter()
                .chain(horizons.iter().map(|&horizon| cell(own, horizon)))
                .collect()
        };
        Table::new(title, &header, 1, models.iter().map(row))
    };
    let risk = |own: &&[Outlook]| {
        let risk = own[0]
            .one_day_risk
            .filter(|risk| risk.value_at_risk_99.is_finite())?;
        let losses = [
            risk.value_at_risk_95,
            risk.expected_shortfall_95,
            risk.value_at_risk_99,
            risk.expected_shortfall_99,
        ];
        Some(
            [own[0].model.clone(), risk.method.to_owned()]
                .into_iter()
                .chain(losses.map(|loss| fixed(loss, 2)))
                .collect(),
        )
    };
    let title = format!(
        "{}: the next day's value at risk and expected shortfall, as losses in percent",
        first.series
    );
    let risks = Table::new(
        title,
        &["model", "method", "VaR 95%", "ES 95%", "VaR 99%", "ES 99%"],
        2,
        models.iter().filter_map(risk),
    );
    horizons
        .chunks(HORIZONS_ACROSS)
        .map(forecasts)
        .chain([risks])
        .filter(|table| !table.rows.is_empty())
        .collect()
}

pub fn outlook_tables(outlooks: &[Outlook], unit: &str) -> String {
    let tables = outlooks
        .chunk_by(|a, b| a.series == b.series)
        .flat_map(|own| tables(own, unit));
    tables
        .map(|table| table.to_string())
        .collect::<Vec<_>>()
        .join("\n")
}
