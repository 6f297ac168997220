//! A run's losses besides the main ones: against further proxies, and on the days before the test.

use std::collections::BTreeMap;

use crate::evaluate::{ForecastTable, InSampleScore, Score};
use crate::report::comparison::losses_table;
use crate::report::page::Section;
use crate::report::table::Table;
use crate::report::words::days_ahead;
use crate::results::{RunResults, proxy_phrase};

/// Makes a table of one series' scores against each further proxy that it has, by the proxy's word.
pub(super) fn proxy_tables(
    results: &RunResults,
    table: &ForecastTable,
) -> BTreeMap<&'static str, Table> {
    let baseline = results.comparison().baseline();
    let mut tables = BTreeMap::new();
    for (&proxy, all_scores) in results.further_scores() {
        if let Some(scores) = scores_of_series(all_scores, &table.series) {
            tables.insert(
                proxy,
                losses_table(table, scores, baseline, &proxy_phrase(proxy)),
            );
        }
    }
    tables
}

/// Finds one series' scores, which lie together among those of all series.
fn scores_of_series<'a>(scores: &'a [Score], series: &str) -> Option<&'a [Score]> {
    scores
        .chunk_by(|first, second| first.series == second.series)
        .find(|of_series| of_series[0].series == series)
}

/// Makes the page's section for one series. `in_sample` holds the scores of all series.
pub(super) fn other_losses_section(
    results: &RunResults,
    table: &ForecastTable,
    in_sample: &[InSampleScore],
) -> Section {
    let guide = "The models were fitted and chosen on the training and validation days. Losses on \
                 those days are therefore no test, and they flatter the most flexible models.";
    let mut section = Section::new("Other losses", guide);
    for (proxy, losses) in proxy_tables(results, table) {
        section.add_table(&format!("against-{proxy}"), losses);
    }
    for &horizon in &results.comparison().findings().key_horizons {
        section.start_horizon(horizon);
        section.add_table(
            "in-sample",
            in_sample_table(in_sample, &table.series, horizon),
        );
    }
    section
}

/// Lists one series' losses at one horizon, on its training days and then its validation days.
fn in_sample_table(in_sample: &[InSampleScore], series: &str, horizon: usize) -> Table {
    let title = format!("In sample, {}", days_ahead(horizon));
    let figures = ["days", "QLIKE", "QLIKE ratio", "MSE", "RMSE", "MAE"];
    let mut table = Table::new(title, &["sample", "model"], &figures);
    for InSampleScore { score, sample } in in_sample {
        if score.horizon == horizon && score.series == series {
            table
                .add_row()
                .text(sample)
                .text(&score.model)
                .text(score.days)
                .figure(score.qlike, 4)
                .fixed(score.relative_qlike, 3)
                .figure(score.mse, 4)
                .figure(score.rmse, 4)
                .figure(score.mae, 4);
        }
    }
    table
}
