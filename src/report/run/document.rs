//! The page of a run, and all the tables of its run folder.

use std::path::Path;

use super::daily_files::{importances_csv, write_forecasts_csv};
use super::models::model_sections;
use super::other_losses::other_losses_section;
use crate::evaluate::{InSampleScore, training_calibrations};
use crate::report::comparison::{ComparisonReport, MAX_SERIES_SHOWN};
use crate::report::csv::{self, TEST_COLUMNS, records};
use crate::report::page::Page;
use crate::report::sweep::{sweeps_section, write_trials};
use crate::results::RunResults;
use crate::support::error::Result;
use crate::support::observer::Notice;
use crate::support::reporter::Reporter;
use crate::support::store::Store;

/// Writes the page of a run on the input called `name`.
pub fn run_page(results: &RunResults, name: &str, notices: &[Notice]) -> String {
    let report = ComparisonReport::for_page(results.comparison());
    page(results, &report, &results.in_sample_scores(), name, notices).to_html()
}

/// Writes a run's forecasts, trials, scores, statistics, page, plots and tables into a store.
/// `reporter` gives the page its notices, and spells the causes of failed trials.
pub fn write_run(
    results: &RunResults,
    name: &str,
    store: &Store,
    reporter: &Reporter,
) -> Result<()> {
    let backtest = results.backtest();
    store.write_with(Path::new("forecasts.csv"), |out| {
        write_forecasts_csv(backtest, out)
    })?;
    write_trials(&backtest.leaderboards, store, reporter)?;

    let report = ComparisonReport::for_files(results.comparison());
    let in_sample = results.in_sample_scores();
    let page = page(results, &report, &in_sample, name, &reporter.notices());
    let mut outputs = report.files(&page);

    outputs.add(
        "fit_scores.csv",
        csv::of_scores(&records(&in_sample), &["sample"]),
    );
    if let Some(text) = csv::with_all_columns(&records(&training_calibrations(backtest))) {
        outputs.add("statistics/mincer_zarnowitz_training.csv", text);
    }
    for (proxy, scores) in results.further_scores() {
        let text = csv::of_scores(&records(scores), TEST_COLUMNS);
        outputs.add(format!("scores_{proxy}.csv"), text);
    }
    if let Some(text) = importances_csv(backtest) {
        outputs.add("importances.csv", text);
    }
    outputs.write(store)
}

/// Makes the comparison's page, with the sections that only a run has.
fn page(
    results: &RunResults,
    report: &ComparisonReport,
    in_sample: &[InSampleScore],
    name: &str,
    notices: &[Notice],
) -> Page {
    let backtest = results.backtest();
    let findings = results.comparison().findings();
    let mut after_each_series = Vec::new();
    for (index, table) in findings.tables.iter().enumerate().take(MAX_SERIES_SHOWN) {
        let mut sections = model_sections(backtest, index, findings);
        sections.push(other_losses_section(results, table, in_sample));
        after_each_series.push(sections);
    }
    let sweeps = sweeps_section(&backtest.leaderboards, results.leaders());
    report.page(name, after_each_series, vec![sweeps], notices)
}
