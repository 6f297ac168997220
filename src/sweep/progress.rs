//! How far one process has come with its shard.
//!
//! While trials run, the process keeps rewriting a small report in the run folder, where anyone
//! can read it. A sweep in memory writes none: its caller's observer hears of its progress.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::shard::{PROGRESS_EXTENSION, Shard, TRIALS_FOLDER};
use crate::support::error::Result;
use crate::support::store::Store;
use crate::support::sync::lock;

/// The version of a report's JSON.
pub const REPORT_FORMAT: u32 = 1;

/// The shards of a sweep together write about this many reports a second at most, which spares a
/// shared file system.
const MAX_REPORTS_PER_SECOND: u64 = 30;

/// However many shards there are, each reports at least this often.
const MAX_SECONDS_BETWEEN_REPORTS: u64 = 60;

/// The best trial so far of one model on one series.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BestTrial {
    /// The values that the grid set, as an inline table of TOML.
    pub settings: String,
    /// Its loss on the validation days.
    pub validation_loss: f64,
    /// Its rung, counted from 0. A trial of a later rung beats any of an earlier one.
    pub rung: usize,
}

/// The counts of a sweep's trials, and the best of them so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tally {
    /// The trials of all shards and rungs.
    pub trials: usize,
    /// The combinations that make no model. They are not counted as trials.
    pub invalid: usize,
    /// The trials that ended with a loss.
    pub done: usize,
    /// The trials that ended without one.
    pub failed: usize,
    /// The trials that are being fitted now.
    pub running: usize,
    /// About how long the trials that are queued now will take. Later rungs are not included.
    pub seconds_left: Option<f64>,
    /// The best trials, by model and then by series.
    pub best: BTreeMap<String, BTreeMap<String, BestTrial>>,
}

impl Tally {
    /// Says whether a trial of this rung with this loss beats the best so far.
    pub(super) fn is_new_best(&self, model: &str, series: &str, rung: usize, loss: f64) -> bool {
        let Some(by_series) = self.best.get(model) else {
            return true;
        };
        match by_series.get(series) {
            Some(best) => rung > best.rung || (rung == best.rung && loss < best.validation_loss),
            None => true,
        }
    }

    /// Replaces the best trial of a model on a series.
    pub(super) fn set_best(&mut self, model: &str, series: &str, best: BestTrial) {
        let by_series = self.best.entry(model.to_owned()).or_default();
        by_series.insert(series.to_owned(), best);
    }
}

/// What one process says of its shard.
#[derive(Clone, Serialize, Deserialize)]
pub struct Report {
    pub format: u32,
    /// The sweep's identity, which tells its reports from those of an earlier sweep.
    pub sweep: u64,
    pub shard: Shard,
    /// Whether the process has seen every trial of every shard finished.
    pub complete: bool,
    pub tally: Tally,
}

/// Holds this process's report, which any thread may update, and writes it out.
pub struct ProgressLog {
    store: Store,
    shard: Shard,
    report: Mutex<Report>,
}

impl ProgressLog {
    /// Starts the report of one shard of the sweep that has this identity.
    pub fn new(store: &Store, sweep: u64, shard: Shard, tally: Tally) -> Self {
        let report = Report {
            format: REPORT_FORMAT,
            sweep,
            shard,
            complete: false,
            tally,
        };
        Self {
            store: store.clone(),
            shard,
            report: Mutex::new(report),
        }
    }

    /// Changes the tally. Readers see the change when the report is next written.
    pub fn update(&self, change: impl FnOnce(&mut Tally)) {
        change(&mut lock(&self.report).tally);
    }

    /// Reports that the whole sweep is finished.
    pub fn complete(&self) -> Result<()> {
        lock(&self.report).complete = true;
        self.write()
    }

    /// Writes the report, if the sweep has a run folder.
    pub fn write(&self) -> Result<()> {
        if self.store.folder().is_none() {
            return Ok(());
        }
        // A copy is written, so that no trial waits for the disk.
        let report = lock(&self.report).clone();
        let name = Path::new(TRIALS_FOLDER).join(self.shard.file_name(PROGRESS_EXTENSION));
        self.store
            .write_with(&name, |out| Ok(serde_json::to_writer(out, &report)?))
    }

    /// Runs `work`, while another thread keeps the written report fresh.
    pub fn keep_fresh_during(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        if self.store.folder().is_none() {
            return work();
        }
        let seconds = 1 + self.shard.count as u64 / MAX_REPORTS_PER_SECOND;
        let interval = Duration::from_secs(seconds.min(MAX_SECONDS_BETWEEN_REPORTS));
        self.write()?;

        // Nothing is ever sent. The thread stops when the sender is dropped, also by a panic.
        let (sender, receiver) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                while receiver.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                    // The report is written once more after the work, and an error counts there.
                    let _ = self.write();
                }
            });
            let _dropped_after_work = sender;
            work()
        })
    }
}
