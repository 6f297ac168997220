//! What a sweep would cost before it starts, and how far it has come while it runs.

use std::time::Duration;

use indicatif::HumanDuration;

use super::leaders::{MAX_SERIES_SHOWN, without_braces};
use crate::backtest::CostEstimate;
use crate::report::table::Table;
use crate::support::text::count;
use crate::sweep::{Overview, SweepState, Tally};

/// Writes the trials that each grid would run, and roughly how long they would take.
pub fn cost_text(estimates: &[CostEstimate]) -> String {
    if estimates.is_empty() {
        return "The experiment is valid. No model has a grid, so there are no trials to count.\n"
            .to_owned();
    }
    let figures = [
        "series",
        "combinations",
        "invalid",
        "rungs",
        "trials",
        "on one CPU thread",
    ];
    let mut table = Table::new("The sweep would run", &["model"], &figures);
    for estimate in estimates {
        table
            .add_row()
            .text(&estimate.model)
            .text(estimate.series)
            .text(estimate.combinations)
            .text(estimate.invalid)
            .text(estimate.rungs)
            .text(estimate.trials)
            .text(rough_duration(estimate.seconds));
    }
    format!(
        "{table}The times are rough. They are shorter where trials stop early, or have finished \
         before.\n"
    )
}

/// Writes the state of a sweep, the counts of its trials, and the best of them so far.
pub fn overview_text(overview: &Overview) -> String {
    let tally = &overview.tally;
    let state = match (overview.state, tally.seconds_left) {
        (SweepState::Running, Some(seconds)) => format!(
            "running in {} of its processes; the queued trials need about {}",
            overview.processes,
            rough_duration(seconds)
        ),
        (SweepState::Stopped, _) => {
            "stopped: no process is running it. Start it again, and it carries on".to_owned()
        }
        (state, _) => state.to_string(),
    };
    let waiting = tally
        .trials
        .saturating_sub(tally.done + tally.failed + tally.running);
    let counts = format!(
        "{}: {} done, {} running, {} failed, {waiting} waiting; {} invalid",
        count(tally.trials, "trial"),
        tally.done,
        tally.running,
        tally.failed,
        count(tally.invalid, "combination"),
    );
    format!("The sweep is {state}.\n{counts}.\n\n{}", best_table(tally))
}

/// Lists the best trial so far of each model, on its first few series.
fn best_table(tally: &Tally) -> Table {
    let names = ["model", "series", "settings"];
    let mut table = Table::new("The best so far", &names, &["validation loss"]);
    for (model, by_series) in &tally.best {
        for (series, best) in by_series.iter().take(MAX_SERIES_SHOWN) {
            table
                .add_row()
                .text(model)
                .text(series)
                .text(without_braces(&best.settings))
                .figure(best.validation_loss, 5);
        }
    }
    table
}

/// Writes a time in its largest unit, as in `3 minutes`, and as at least a second.
fn rough_duration(seconds: f64) -> String {
    let duration = Duration::try_from_secs_f64(seconds.max(1.0)).unwrap_or(Duration::MAX);
    HumanDuration(duration).to_string()
}
