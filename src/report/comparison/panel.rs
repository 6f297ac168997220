//! The tables and the plot that cover all series of a comparison at once.

use std::collections::BTreeSet;

use super::view::{MAX_MODELS_SHOWN, MAX_SERIES_SHOWN, model_style};
use crate::evaluate::{Forecast, PanelScore, ranked_by_qlike, with_unit};
use crate::report::forecasts::{bears_on_volatility, has_doubtful_volatility};
use crate::report::page::Section;
use crate::report::plot::{Plot, Point};
use crate::report::table::Table;
use crate::report::words::{NOT_AVAILABLE, days_ahead, percent};
use crate::results::Findings;
use crate::support::text::figure;

/// A table with a row for each series has at most this many.
const MAX_SERIES_LISTED: usize = 1000;

/// Below such a table stand the warnings of at most this many series.
const MAX_WARNINGS_LISTED: usize = 20;

/// A greater QLIKE ratio is plotted as this, so that one bad series cannot flatten the rest.
const MAX_PLOTTED_RATIO: f64 = 1.5;

/// Makes the page's section on the whole panel, which is empty for a single series.
pub(super) fn panel_section(findings: &Findings) -> Section {
    let mut guide = format!(
        "A model wins a series if its QLIKE there is below the baseline's. The first \
         {MAX_SERIES_SHOWN} series are shown in detail below, and the files in statistics/ cover \
         them all."
    );
    let mut quantities = BTreeSet::new();
    for table in &findings.tables {
        quantities.extend(table.quantity.volatility_of.as_deref());
    }
    if !quantities.is_empty() {
        let all = Vec::from_iter(quantities).join(" or ");
        guide += &format!(" A forecast is the annualised volatility of {all}.");
    }
    let mut section = Section::new("Across the series", &guide);
    if findings.panel.is_empty() {
        return section;
    }
    section.add_table("panel", panel_table(findings));
    for &horizon in &findings.key_horizons {
        let rivals = best_rivals(findings, horizon);
        section.start_horizon(horizon);
        section.add_plot("panel", &spread_plot(findings, horizon, &rivals));
        section.add_table("each-series", each_series_table(findings, horizon, &rivals));
    }
    section
}

/// Summarises each model at each horizon over the series.
pub(super) fn panel_table(findings: &Findings) -> Table {
    let title = format!(
        "{} series: losses relative to {}",
        findings.tables.len(),
        findings.settings.baseline
    );
    let figures = [
        "median QLIKE",
        "median MSE",
        "series won",
        "in the set",
        "series",
    ];
    let mut table = Table::new(title, &["horizon", "model"], &figures);
    for score in &findings.panel {
        table
            .add_row()
            .text(score.horizon)
            .text(&score.model)
            .loss_ratio(score.median_relative_qlike)
            .loss_ratio(score.median_relative_mse)
            .text(percent(score.share_won))
            .text(percent(score.share_in_set))
            .text(score.series_count);
    }
    table
}

/// Names the best models at a horizon other than the baseline, the best first.
fn best_rivals(findings: &Findings, horizon: usize) -> Vec<&str> {
    let mut rivals: Vec<&PanelScore> = findings.panel.iter().collect();
    rivals.retain(|score| score.horizon == horizon && score.model != findings.settings.baseline);
    rivals.sort_by(|first, second| first.compare_median_qlike(second));
    rivals.truncate(MAX_MODELS_SHOWN);
    rivals.iter().map(|score| score.model.as_str()).collect()
}

/// Plots each model's QLIKE ratios from its best series to its worst. Where its line crosses 1 is
/// the share of the series that it wins.
fn spread_plot(findings: &Findings, horizon: usize, models: &[&str]) -> Plot {
    let baseline = &findings.settings.baseline;
    let mut plot = Plot::new(
        format!("QLIKE over {baseline}'s, {}", days_ahead(horizon)),
        "series from best to worst, %",
        &format!("ratio, up to {MAX_PLOTTED_RATIO}"),
    );
    for score in &findings.panel {
        if score.horizon != horizon || !models.contains(&score.model.as_str()) {
            continue;
        }
        let mut points = Vec::new();
        for (rank, ratio) in score.sorted_ratios.iter().enumerate() {
            points.push(Point {
                x: 100.0 * (rank as f64 + 0.5) / score.series_count as f64,
                y: ratio.min(MAX_PLOTTED_RATIO),
            });
        }
        plot.add_line(&score.model, model_style(findings, &score.model), &points);
    }
    plot.add_level(1.0);
    plot
}

/// Lists each series with its best model, what that forecasts now, and the ratios of `models`.
fn each_series_table(findings: &Findings, horizon: usize, models: &[&str]) -> Table {
    let baseline = &findings.settings.baseline;
    let title = format!(
        "Each series' QLIKE over {baseline}'s, {}",
        days_ahead(horizon)
    );
    let figures = [&["its forecast now"], models].concat();

    let mut table = Table::new(title, &["series", "best"], &figures);
    let mut warnings = Vec::new();
    for series in findings.by_series().iter().take(MAX_SERIES_LISTED) {
        let ranked = ranked_by_qlike(series.scores, horizon);
        let Some(best) = ranked.first() else {
            continue;
        };
        let is_wanted = |row: &&Forecast| row.model == best.model && row.horizon == horizon;
        let forecast = series.forecasts.iter().find(is_wanted);
        let doubtful = forecast.filter(|forecast| has_doubtful_volatility(forecast));
        warnings.extend(doubtful.map(warning_line));
        let row = table
            .add_row()
            .text(&series.table.series)
            .text(&best.model)
            .text(forecast_cell(forecast))
            .marked_if(doubtful.is_some());
        for &model in models {
            let score = ranked.iter().find(|score| score.model == model);
            row.loss_ratio(score.map_or(f64::NAN, |score| score.relative_qlike));
        }
    }
    for warning in warnings.iter().take(MAX_WARNINGS_LISTED) {
        table.add_warning(warning);
    }
    if warnings.len() > MAX_WARNINGS_LISTED {
        let left_out = warnings.len() - MAX_WARNINGS_LISTED;
        table.add_warning(format!("and {left_out} more, which the JSON lists"));
    }
    table
}

/// Writes the warnings about a forecast, after the name of its series.
fn warning_line(forecast: &Forecast) -> String {
    let mut texts = Vec::new();
    for caution in &forecast.cautions {
        if bears_on_volatility(caution) {
            texts.push(caution.text.as_str());
        }
    }
    format!("{}: {}", forecast.series, texts.join("; "))
}

/// Writes a model's forecast from the last day, as an annualised volatility if its unit is known.
fn forecast_cell(forecast: Option<&Forecast>) -> String {
    match forecast {
        Some(found) if found.annualised_volatility.is_finite() => {
            with_unit(figure(found.annualised_volatility, 3), found.unit)
        }
        Some(found) => figure(found.forecast, 4),
        None => NOT_AVAILABLE.to_owned(),
    }
}

/// Lists the days that each series spans, and where its scoring starts.
pub(super) fn series_table(findings: &Findings) -> Table {
    let figures = ["days", "first day", "first origin scored", "last day"];
    let mut listing = Table::new("Series", &["series"], &figures);
    for table in findings.tables.iter().take(MAX_SERIES_LISTED) {
        listing
            .add_row()
            .text(&table.series)
            .text(table.days.len())
            .text(table.days[0])
            .text(table.days[table.first_scored_row])
            .text(table.days[table.days.len() - 1]);
    }
    listing
}
