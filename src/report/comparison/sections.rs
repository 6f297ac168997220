//! The sections of the page for one series, each with the words that say how to read it.

use super::outcomes::{risk_tests_table, spikes_table, strategies_table};
use super::plots::{
    add_forecasts_chart, add_residual_plots, cumulative_plot, spikes_plot, wealth_plot,
};
use super::scores::{leaderboard, periods_table};
use super::test_tables::{calibration_table, pairs_table};
use super::view::SeriesView;
use crate::data::ReturnUnit;
use crate::evaluate::{Grouping, HorizonTable, LOOK_BACK_DAYS, PairLoss, Strategy};
use crate::report::forecasts::{forecast_tables, risk_table};
use crate::report::page::Section;
use crate::support::choice::Choice;

/// One horizon of a series, with the models that are shown at it.
struct ShownHorizon<'a> {
    table: &'a HorizonTable,
    days: usize,
    models: Vec<&'a str>,
}

impl<'a> ShownHorizon<'a> {
    fn new(view: &SeriesView<'a>, table: &'a HorizonTable) -> Self {
        Self {
            table,
            days: table.horizon,
            models: view.models_shown(table.horizon),
        }
    }
}

/// Makes every section of one series, in the order of the page.
pub(super) fn series_sections(view: &SeriesView) -> Vec<Section> {
    let mut horizons = Vec::new();
    for at_horizon in &view.table.horizons {
        if view.findings.key_horizons.contains(&at_horizon.horizon) {
            horizons.push(ShownHorizon::new(view, at_horizon));
        }
    }
    let mut sections = vec![
        leaderboards(view, &horizons),
        current_forecast(view),
        charts(view, &horizons),
        periods(view, &horizons),
        pairs(view, &horizons),
        calibration(view, &horizons),
    ];
    if let Some(at_horizon) = view.table.horizons.first() {
        let shortest = ShownHorizon::new(view, at_horizon);
        sections.push(spikes(view, &shortest));
        sections.push(value_at_risk(view));
        sections.push(residuals(view, &shortest));
        sections.push(strategies(view, &shortest));
    }
    sections
}

/// Shows which model is best at each horizon. It comes first, since it is what most readers want.
fn leaderboards(view: &SeriesView, horizons: &[ShownHorizon]) -> Section {
    let guide = "Lower is better. Go by QLIKE: it ranks models correctly even against a noisy \
                 proxy, and a few extreme days sway it least. A small DM p says that a model's \
                 QLIKE really differs from the baseline's. The model confidence set (MCS) holds \
                 the best model with 90% confidence.";
    let mut section = Section::new("Leaderboard", guide);
    for horizon in horizons {
        section.start_horizon(horizon.days);
        section.add_table("leaderboard", leaderboard(view, horizon.days));
    }
    section
}

/// Shows the forecasts from the last day, and the next day's risk.
fn current_forecast(view: &SeriesView) -> Section {
    let mut section = Section::new("The forecast now", "");
    let tables = forecast_tables(view.forecasts);
    for (index, table) in tables.into_iter().enumerate() {
        section.add_table(&format!("forecast-now-{}", index + 1), table);
    }
    if let Some(table) = risk_table(view.forecasts) {
        section.add_table("risk-now", table);
    }
    section
}

/// Shows the forecasts over time, and when each model gained or lost against the baseline.
fn charts(view: &SeriesView, horizons: &[ShownHorizon]) -> Section {
    let guide = "Drag across the chart to zoom. In the plots below it, a model's line falls on \
                 the days when it does better than the baseline.";
    let guide = match &view.table.quantity.volatility_of {
        Some(quantity) => format!("The volatility is that of {quantity}. {guide}"),
        None => guide.to_owned(),
    };
    let mut section = Section::new("Forecasts against actuals", &guide);
    for horizon in horizons {
        section.start_horizon(horizon.days);
        add_forecasts_chart(view, horizon.table, &horizon.models, &mut section);
        for (name, loss) in [
            ("cumulative-qlike", PairLoss::Qlike),
            ("cumulative-squared-error", PairLoss::Mse),
        ] {
            if let Some(plot) = cumulative_plot(view, horizon.table, loss, &horizon.models) {
                section.add_plot(name, &plot);
            }
        }
    }
    section
}

/// Shows whether a model's lead holds in every year, and in calm and turbulent markets alike.
fn periods(view: &SeriesView, horizons: &[ShownHorizon]) -> Section {
    let guide = "Blue cells beat the baseline, and orange cells lose to it. Days are grouped as \
                 calm, normal or turbulent by the volatility of the month before.";
    let mut section = Section::new("Years and regimes", guide);
    for horizon in horizons {
        section.start_horizon(horizon.days);
        for &by in Grouping::ALL {
            let table = periods_table(view, by, horizon.days, &horizon.models);
            section.add_table(&format!("by-{by}"), table);
        }
    }
    section
}

/// Shows the test of each model against each other one, on both kinds of loss.
fn pairs(view: &SeriesView, horizons: &[ShownHorizon]) -> Section {
    let guide = "A negative statistic means that the row's model loses less than the column's. \
                 Coloured cells are significant at 5%, with no allowance for testing many pairs.";
    let mut section = Section::new("Every pair", guide);
    for horizon in horizons {
        section.start_horizon(horizon.days);
        for &loss in PairLoss::ALL {
            let table = pairs_table(view, loss, horizon.days, &horizon.models);
            section.add_table(&format!("diebold-mariano-{loss}"), table);
        }
    }
    section
}

/// Shows whether each model's forecasts are too high or too low on average.
fn calibration(view: &SeriesView, horizons: &[ShownHorizon]) -> Section {
    let guide = "The actuals are regressed on the forecasts. An unbiased model has an intercept \
                 of 0 and a slope of 1, and a small p rejects that. Trust only the weighted test \
                 one day ahead. The others reject a true model far too often, and are shown for \
                 comparison with published papers.";
    let mut section = Section::new("Calibration", guide);
    for horizon in horizons {
        section.start_horizon(horizon.days);
        section.add_table("mincer-zarnowitz", calibration_table(view, horizon.days));
    }
    section
}

/// Shows how long each model's forecasts stay high after the largest shocks.
fn spikes(view: &SeriesView, shortest: &ShownHorizon) -> Section {
    let guide = "These figures are for the shortest horizon. A ratio above 1 means that the \
                 forecast stayed too high after the shock.";
    let mut section = Section::new("After spikes", guide);
    section.add_table("spikes", spikes_table(&view.statistics.spike_recoveries));
    section.add_plot("spikes", &spikes_plot(view, &shortest.models));
    section
}

/// Shows the backtests of each model's one-day value at risk.
fn value_at_risk(view: &SeriesView) -> Section {
    let guide = "A breach is a day that lost more than the value at risk from the day before. A \
                 small p, shown in orange, rejects the model. Kupiec's test asks whether breaches \
                 came at the right rate, the independence test whether they came in clusters, and \
                 Christoffersen's joint test asks both. Loss / ES should be near 1.";
    let mut section = Section::new("Value at risk", guide);
    section.add_table(
        "value-at-risk",
        risk_tests_table(&view.statistics.risk_tests, view.table.quantity.unit),
    );
    section
}

/// Shows what each model leaves unexplained in the returns.
fn residuals(view: &SeriesView, shortest: &ShownHorizon) -> Section {
    let guide = "Each return of the test is divided by the volatility that was forecast for it. \
                 Where a line bends away from the diagonal at its ends, the tails are heavier \
                 than normal. Autocorrelation outside the dashed band is clustering that the \
                 model missed.";
    let mut section = Section::new("Residuals", guide);
    add_residual_plots(view, shortest.table, &shortest.models, &mut section);
    section
}

/// Shows what trading on each model's forecasts would have earned, and on what terms.
fn strategies(view: &SeriesView, shortest: &ShownHorizon) -> Section {
    if view.table.quantity.unit == ReturnUnit::Points {
        let reason = "There are none, because the series is of levels: its changes in points are \
                      no returns on a wealth.";
        let mut section = Section::new("Strategies", "");
        section.add_list(vec![reason.to_owned()]);
        return section;
    }
    let settings = &view.findings.settings.strategy;
    let guide = format!(
        "Positions are taken at the origin's close, and cost {} basis points to trade. Timing is \
         long when the forecast is below the mean of the last {LOOK_BACK_DAYS} actuals. Targeting \
         aims at a volatility of {}% a year, with positions of up to {} times the wealth. Cash \
         and loans bear no interest. Differences in return over a few years are mostly luck.",
        settings.cost, settings.target_volatility, settings.leverage
    );
    let models = &shortest.models;
    let mut section = Section::new("Strategies", &guide);
    section.add_plot("timing", &wealth_plot(view, Strategy::TimingFlat, models));
    section.add_plot("targeting", &wealth_plot(view, Strategy::Targeting, models));
    section.add_table(
        "strategies",
        strategies_table(&view.statistics.performances, models),
    );
    section
}
