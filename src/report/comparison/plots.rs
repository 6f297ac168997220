//! The comparison's plots.

use super::Comparison;
use crate::evaluate::{Column, Findings, Rule, Sheet};
use crate::report::diagnostics::{correlogram, quantile_plot};
use crate::report::page::{Explorer, Section};
use crate::report::plot::{Plot, Size, Style, time};
use crate::stats::loss::qlike;
use crate::support::text::count;

/// The values that all of a page's zooming charts may hold, at two bytes each.
const MOST_VALUES: usize = 900_000;

fn shown<'a>(column: &'a Column, models: &'a [&str]) -> impl Iterator<Item = (&'a str, &'a [f64])> {
    column
        .models
        .iter()
        .filter(|own| models.contains(&&*own.name))
        .map(|own| (&*own.name, &own.values[..]))
}

pub fn forecasts(
    comparison: &Comparison,
    sheet: &Sheet,
    column: &Column,
    models: &[&str],
    section: &mut Section,
) {
    let unit = if column.to_annual.is_some() {
        "annualised volatility, %"
    } else {
        &comparison.unit
    };
    let convert = |values: &[f64]| -> Vec<f64> {
        values[sheet.first..]
            .iter()
            .map(|&own| {
                column
                    .to_annual
                    .map_or(own, |factor| (factor * sheet.variance(own)).sqrt())
            })
            .collect()
    };
    let forecasts =
        shown(column, models).map(|(name, values)| (name, comparison.style(name), convert(values)));
    let lines: Vec<_> = [("actual", Style::ACTUAL, convert(&column.actual))]
        .into_iter()
        .chain(forecasts)
        .collect();
    let (title, days) = (
        format!("{} ahead, by origin", count(column.horizon, "day")),
        &sheet.days[sheet.first..],
    );
    let mut plot = Plot::over_time(&title, days[0], unit, Size::Wide);
    for (name, style, values) in &lines {
        plot.line(
            name,
            *style,
            days.iter()
                .map(|&day| time(day))
                .zip(values.iter().copied()),
        );
    }
    let charts =
        comparison.findings.len().min(super::MOST_SERIES_SHOWN) * comparison.horizons_shown().len();
    if let Some(picture) = plot.picture() {
        section.picture(
            "forecasts",
            picture,
            Some(Explorer::new(
                &title,
                unit,
                days,
                &lines,
                MOST_VALUES / charts,
            )),
        );
    }
}

/// The running sum of each model's loss less the baseline's, on QLIKE and on squared errors.
pub fn cumulative(
    comparison: &Comparison,
    sheet: &Sheet,
    column: &Column,
    models: &[&str],
    section: &mut Section,
) {
    let (baseline, rows) = (
        comparison.terms.baseline,
        column.common(sheet.first..sheet.days.len()),
    );
    let Some(base) = column
        .models
        .iter()
        .find(|own| own.name == baseline)
        .filter(|_| models.len() > 1)
    else {
        return;
    };
    for (name, label, squared) in [
        ("cumulative-qlike", "QLIKE", false),
        ("cumulative-squared-error", "Squared error", true),
    ] {
        let loss = |values: &[f64], row: usize| match squared {
            true => (values[row] - column.actual[row]).powi(2),
            false => qlike(
                sheet.variance(column.actual[row]),
                sheet.variance(values[row]),
                column.floor,
            ),
        };
        let title = format!(
            "{label} less {baseline}'s, {} ahead",
            count(column.horizon, "day")
        );
        let mut plot = Plot::over_time(
            title,
            sheet.days[0],
            "running sum; lower is better",
            Size::Half,
        );
        for (model, values) in shown(column, models).filter(|own| own.0 != baseline) {
            let sums = rows.iter().scan(0.0, |sum, &row| {
                *sum += loss(values, row) - loss(&base.values, row);
                Some((time(sheet.days[row]), *sum))
            });
            plot.line(model, comparison.style(model), sums);
        }
        plot.level(0.0);
        section.plot(name, &plot);
    }
}

pub fn recoveries(comparison: &Comparison, findings: &Findings, models: &[&str]) -> Plot {
    let mut plot = Plot::new(
        "How the forecast fades",
        ["days since the shock", "over its level before"],
        Size::Half,
    );
    for own in findings
        .recoveries
        .iter()
        .filter(|own| models.contains(&&*own.model))
    {
        plot.line(
            &own.model,
            comparison.style(&own.model),
            (1..).map(f64::from).zip(own.path.iter().copied()),
        );
    }
    plot.level(1.0);
    plot
}

/// Of the test's returns over each model's forecast volatility.
pub fn residuals(comparison: &Comparison, sheet: &Sheet, models: &[&str], section: &mut Section) {
    let (Some(market), Some(column)) = (&sheet.market, sheet.columns.first()) else {
        return;
    };
    let standardise = |values: &[f64]| -> Vec<f64> {
        (sheet.first..values.len())
            .map(|row| market.next_returns[row] / sheet.variance(values[row]).sqrt())
            .filter(|own| own.is_finite())
            .collect()
    };
    let all: Vec<_> = shown(column, models)
        .map(|(name, values)| (name, comparison.style(name), standardise(values)))
        .collect();
    section.plot(
        "residual-quantiles",
        &quantile_plot("Standardised returns against the normal", &all),
    );
    let squares: Vec<_> = all
        .into_iter()
        .map(|(name, style, own)| (name, style, own.iter().map(|z| z * z).collect()))
        .collect();
    section.plot(
        "residual-autocorrelations",
        &correlogram("Autocorrelations of their squares", &squares),
    );
}

pub fn wealth(comparison: &Comparison, findings: &Findings, rule: Rule, models: &[&str]) -> Plot {
    let days = &findings.sheet.days;
    let wanted = |own: &&crate::evaluate::Performance| {
        own.strategy == Rule::BuyAndHold || own.strategy == rule && models.contains(&&*own.model)
    };
    let all: Vec<_> = findings.strategies.iter().filter(wanted).collect();
    // Decades of compounding would flatten the early years.
    let in_logs = all.iter().any(|own| own.final_wealth > 20.0);
    let mut plot = Plot::over_time(
        format!("Wealth under {rule}"),
        days[0],
        if in_logs {
            "log10 of wealth, from 1"
        } else {
            "wealth, from 1"
        },
        Size::Half,
    );
    for own in all {
        let (name, style) = if own.strategy == rule {
            (&*own.model, comparison.style(&own.model))
        } else {
            ("buy and hold", Style::GUIDE)
        };
        plot.line(
            name,
            style,
            own.wealth.iter().map(|&(row, wealth)| {
                (
                    time(days[row as usize]),
                    f64::from(if in_logs { wealth.log10() } else { wealth }),
                )
            }),
        );
    }
    plot
}

/// Each model's series, from its best to its worst.
pub fn spread(comparison: &Comparison, horizon: usize, models: &[&str]) -> Plot {
    let title = format!(
        "QLIKE over {}'s, {} ahead",
        comparison.terms.baseline,
        count(horizon, "day")
    );
    let mut plot = Plot::new(
        title,
        ["series from best to worst, %", "ratio, up to 1.5"],
        Size::Half,
    );
    for own in comparison
        .across
        .iter()
        .filter(|own| own.horizon == horizon && models.contains(&&*own.model))
    {
        let point = |(index, ratio): (usize, &f64)| {
            (
                100.0 * (index as f64 + 0.5) / own.series as f64,
                ratio.min(1.5),
            )
        };
        plot.line(
            &own.model,
            comparison.style(&own.model),
            own.ratios.iter().enumerate().map(point),
        );
    }
    plot.level(1.0);
    plot
}
