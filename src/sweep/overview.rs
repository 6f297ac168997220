//! The state of a whole sweep, as another process sees it from the run folder.
//!
//! It is the sum of the shards' progress reports. A report may be that of a process which has
//! died, so the locks on the journals say which shards are still running.

use std::fs;
use std::path::Path;
use std::time::SystemTime;

use serde::Serialize;

use super::journal;
use super::progress::{REPORT_FORMAT, Report, Tally};
use super::shard::{PROGRESS_EXTENSION, TRIALS_FOLDER};
use crate::support::choice::choice;
use crate::support::error::{Error, Result};

/// A report has a few counts, and the leader of each grid on each series.
const MAX_REPORT_BYTES: u64 = 100_000_000;

#[derive(Debug, thiserror::Error)]
#[error("it is damaged, or needs a newer volgrid")]
struct UnreadableReport;

choice! {
    /// Whether a sweep has ended, and whether anything is working on it.
    #[non_exhaustive]
    pub enum SweepState {
        /// Every trial has ended.
        Finished = "finished",
        /// At least one process is running trials.
        Running = "running",
        /// Trials are left, and no process is running them.
        Stopped = "stopped",
    }
}

/// How far a sweep has come, over all its shards.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Overview {
    /// Whether it has ended.
    pub state: SweepState,
    /// The number of processes that are working on it now.
    pub processes: usize,
    /// The counts of its trials, and the best so far.
    #[serde(flatten)]
    pub tally: Tally,
}

/// A report, and when its file was last written.
struct DatedReport {
    written: SystemTime,
    report: Report,
}

impl Overview {
    /// Sums up the newest sweep of a run folder, or returns `None` where none has started.
    pub fn read(run_folder: &Path) -> Result<Option<Self>> {
        let folder = run_folder.join(TRIALS_FOLDER);
        let reports = read_reports(&folder)?;
        let Some(newest) = reports.iter().max_by_key(|dated| dated.written) else {
            return Ok(None);
        };
        let newest = &newest.report;

        let mut overview = Self {
            state: SweepState::Stopped,
            processes: 0,
            tally: Tally {
                trials: newest.tally.trials,
                invalid: newest.tally.invalid,
                ..Tally::default()
            },
        };
        let mut is_complete = false;
        for DatedReport { report, .. } in &reports {
            // The same sweep in another number of shards would count its trials a second time.
            if report.sweep != newest.sweep || report.shard.count != newest.shard.count {
                continue;
            }
            if journal::is_being_written(&folder, report.shard) {
                overview.add_running(&report.tally);
            }
            overview.add_finished(&report.tally);
            is_complete |= report.complete;
        }

        if is_complete {
            overview.state = SweepState::Finished;
            // Failures can leave a later rung with fewer trials than were planned.
            overview.tally.trials = overview.tally.done + overview.tally.failed;
        } else if overview.processes > 0 {
            overview.state = SweepState::Running;
        }
        Ok(Some(overview))
    }

    /// Counts the work of a shard whose process is alive. The slowest shard decides the time left.
    fn add_running(&mut self, shard: &Tally) {
        self.processes += 1;
        self.tally.running += shard.running;
        if let Some(seconds) = shard.seconds_left {
            let longest_so_far = self.tally.seconds_left.unwrap_or(seconds);
            self.tally.seconds_left = Some(longest_so_far.max(seconds));
        }
    }

    /// Counts the trials that a shard has finished.
    fn add_finished(&mut self, shard: &Tally) {
        let tally = &mut self.tally;
        tally.done += shard.done;
        tally.failed += shard.failed;
        for (model, by_series) in &shard.best {
            for (series, best) in by_series {
                if tally.is_new_best(model, series, best.rung, best.validation_loss) {
                    tally.set_best(model, series, best.clone());
                }
            }
        }
    }
}

/// Reads every report in a folder of trials. A folder that does not exist has none.
fn read_reports(folder: &Path) -> Result<Vec<DatedReport>> {
    let mut reports = Vec::new();
    let Ok(listing) = fs::read_dir(folder) else {
        return Ok(reports);
    };
    for entry in listing.flatten() {
        let path = entry.path();
        if path.extension() == Some(PROGRESS_EXTENSION.as_ref()) {
            reports.push(read_report(&path)?);
        }
    }
    Ok(reports)
}

fn read_report(path: &Path) -> Result<DatedReport> {
    let metadata = fs::metadata(path).map_err(Error::io(path))?;
    let written = metadata.modified().map_err(Error::io(path))?;
    if metadata.len() > MAX_REPORT_BYTES {
        return Err(Error::stored(path, UnreadableReport));
    }
    let bytes = fs::read(path).map_err(Error::io(path))?;
    match serde_json::from_slice::<Report>(&bytes) {
        Ok(report) if report.format == REPORT_FORMAT => Ok(DatedReport { written, report }),
        _ => Err(Error::stored(path, UnreadableReport)),
    }
}
