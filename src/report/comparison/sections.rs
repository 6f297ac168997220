//! The comparison's sections of the page, each with the words that say how to read it.

use super::{Comparison, MOST_MODELS_SHOWN, MOST_SERIES_SHOWN, outlook, plots, tables};
use crate::backtest::Trading;
use crate::evaluate::{Findings, Rule};
use crate::report::page::Section;

pub fn panel(comparison: &Comparison) -> Section {
    let guide = format!(
        "A series is won where a model's QLIKE is below the baseline's. Up to {MOST_SERIES_SHOWN} series have sections of their own below; \
         the files in statistics/ cover all."
    );
    let mut section = Section::new("Across the series", &guide);
    section.table("panel", tables::panel(comparison));
    for horizon in comparison
        .horizons_shown()
        .into_iter()
        .filter(|_| !comparison.across.is_empty())
    {
        let mut rivals: Vec<_> = comparison
            .across
            .iter()
            .filter(|own| own.horizon == horizon && own.model != comparison.terms.baseline)
            .collect();
        rivals.sort_by(|a, b| a.median_relative_qlike.total_cmp(&b.median_relative_qlike));
        let models: Vec<&str> = rivals
            .iter()
            .take(MOST_MODELS_SHOWN)
            .map(|own| &*own.model)
            .collect();
        section.horizon = Some(horizon);
        section.plot("panel", &plots::spread(comparison, horizon, &models));
        section.table(
            "each-series",
            tables::each_series(comparison, horizon, &models),
        );
    }
    section
}

pub fn of_series(comparison: &Comparison, findings: &Findings) -> Vec<Section> {
    let (sheet, baseline, horizons) = (
        &findings.sheet,
        comparison.terms.baseline,
        comparison.horizons_shown(),
    );
    let mut sections = [
        (
            "Leaderboard",
            "Lower is better. Go by QLIKE: it ranks models rightly even against a noisy proxy, and a few extreme days sway it least. \
             DM p tests equal QLIKE against the baseline. The model confidence set holds the best model with 90% confidence.",
        ),
        ("Forecasts against actuals", "Drag across the chart to zoom. Below it, a falling line is a model gaining on the baseline."),
        ("Years and regimes", "Blue beats the baseline and orange loses to it. A regime is the third of past levels that the month before the origin lay in."),
        ("Every pair", "A negative statistic means that the row's model loses less than the column's. Coloured cells are significant at 5%, each on its own."),
        (
            "Calibration",
            "Actuals regressed on forecasts: an unbiased model has an intercept of 0 and a slope of 1, and a small p rejects that. \
             Only the weighted test one day ahead holds its level. The others reject a true model far too often, and are here to compare with papers.",
        ),
    ]
    .map(|(title, guide)| Section::new(title, guide));
    for column in sheet
        .columns
        .iter()
        .filter(|own| horizons.contains(&own.horizon))
    {
        let (horizon, models) = (
            column.horizon,
            comparison.models_shown(findings, column.horizon),
        );
        sections
            .iter_mut()
            .for_each(|section| section.horizon = Some(horizon));
        let [leaders, charts, periods, pairs, calibration] = &mut sections;
        leaders.table(
            "leaderboard",
            tables::leaderboard(findings, horizon, baseline),
        );
        plots::forecasts(comparison, sheet, column, &models, charts);
        plots::cumulative(comparison, sheet, column, &models, charts);
        for by in ["year", "regime"] {
            periods.table(
                &format!("by-{by}"),
                tables::periods(findings, by, horizon, &models, baseline),
            );
        }
        for loss in ["qlike", "mse"] {
            pairs.table(
                &format!("diebold-mariano-{loss}"),
                tables::pairs(findings, loss, horizon, &models),
            );
        }
        calibration.table("mincer-zarnowitz", tables::calibrations(findings, horizon));
    }
    let mut sections = Vec::from(sections);
    sections.insert(1, now(comparison, findings));
    sections.extend(sheet.columns.first().into_iter().flat_map(|column| {
        at_shortest(
            comparison,
            findings,
            &comparison.models_shown(findings, column.horizon),
        )
    }));
    sections
}

fn now(comparison: &Comparison, findings: &Findings) -> Section {
    let mut section = Section::new("The forecast now", "");
    let own = comparison
        .outlooks
        .chunk_by(|a, b| a.series == b.series)
        .find(|own| own[0].series == findings.sheet.name);
    for (index, table) in outlook::tables(own.unwrap_or_default(), &comparison.unit)
        .into_iter()
        .enumerate()
    {
        section.table(
            &if table.names == 2 {
                "risk-now".to_owned()
            } else {
                format!("forecast-now-{}", index + 1)
            },
            table,
        );
    }
    section
}

/// What is worked out from the shortest horizon alone.
fn at_shortest(comparison: &Comparison, findings: &Findings, models: &[&str]) -> [Section; 4] {
    let mut spikes = Section::new(
        "After spikes",
        "At the shortest horizon. A ratio above 1 is a forecast that stayed too high after the shock.",
    );
    spikes.table("spikes", tables::recoveries(findings));
    spikes.plot("spikes", &plots::recoveries(comparison, findings, models));

    let guide = "Each day's loss against the value at risk from the day before. A small p, in orange, says that breaches came too often or \
                 too seldom (Kupiec), in clusters, or either (Christoffersen's joint test). Loss / ES should be near 1.";
    let mut risk = Section::new("Value at risk", guide);
    risk.table("value-at-risk", tables::risks(findings));

    let guide = "The test's returns over each forecast volatility. Ends that leave the diagonal are heavy tails. \
                 Autocorrelation outside the dashed band is clustering that the model missed.";
    let mut residuals = Section::new("Residuals", guide);
    plots::residuals(comparison, &findings.sheet, models, &mut residuals);

    let Trading {
        cost,
        target_volatility,
        leverage,
    } = comparison.terms.trading;
    let guide = format!(
        "Positions are taken at the origin's close, and cost {cost} basis points to trade. Timing is long where the forecast is below the mean of the \
         last 50 actuals. Targeting aims at {target_volatility}% a year, with up to {leverage} times the wealth. Cash and loans bear no interest. \
         Differences in return over a few years are mostly chance."
    );
    let mut trading = Section::new("Strategies", &guide);
    for (name, rule) in [("timing", Rule::TimingFlat), ("targeting", Rule::Targeting)] {
        trading.plot(name, &plots::wealth(comparison, findings, rule, models));
    }
    trading.table("strategies", tables::strategies(findings, models));
    [spikes, risk, residuals, trading]
}
