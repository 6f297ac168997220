//! What each process says of its share of a sweep, and the sum of those reports.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::path::Path;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::journal::Shard;
use crate::support::error::{Error, Result};
use crate::support::files;

const FORMAT: u32 = 1;
const EXTENSION: &str = "progress";

#[derive(Clone, Serialize, Deserialize)]
pub struct Best {
    pub settings: String,
    pub validation_loss: f64,
    /// A trial of a later rung beats any of an earlier one.
    pub rung: usize,
}

impl Best {
    fn beats(&self, other: &Self) -> bool {
        (other.rung, self.validation_loss) < (self.rung, other.validation_loss)
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Tally {
    /// Of all shards and rungs.
    pub trials: usize,
    /// Combinations that make no model, and are no trials.
    pub invalid: usize,
    pub done: usize,
    pub failed: usize,
    pub running: usize,
    /// For the trials that are queued now.
    pub seconds_left: Option<f64>,
    /// By model and series.
    pub best: BTreeMap<String, BTreeMap<String, Best>>,
}

impl Tally {
    /// `settings` is called only for a new best.
    pub(super) fn offer(
        &mut self,
        model: &str,
        series: &str,
        rung: usize,
        loss: f64,
        settings: impl FnOnce() -> String,
    ) {
        let own = Best {
            settings: String::new(),
            validation_loss: loss,
            rung,
        };
        if self
            .best
            .get(model)
            .and_then(|all| all.get(series))
            .is_none_or(|best| own.beats(best))
        {
            self.best.entry(model.to_owned()).or_default().insert(
                series.to_owned(),
                Best {
                    settings: settings(),
                    ..own
                },
            );
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Report {
    format: u32,
    /// Tells one sweep's reports from an earlier one's.
    sweep: u64,
    shard: Shard,
    /// It saw every trial of every shard finished.
    pub complete: bool,
    pub tally: Tally,
}

impl Report {
    pub fn new(sweep: u64, shard: Shard, tally: Tally) -> Self {
        Self {
            format: FORMAT,
            sweep,
            shard,
            complete: false,
            tally,
        }
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        files::write_with(&folder.join(format!("{}.{EXTENSION}", self.shard)), |out| {
            Ok(serde_json::to_writer(out, self)?)
        })
    }
}

#[derive(Serialize)]
pub struct Overview {
    /// `finished`, `running` or `stopped`.
    pub state: &'static str,
    pub processes: usize,
    #[serde(flatten)]
    pub tally: Tally,
}

impl Overview {
    /// Of the newest sweep in a folder of trials; `None` where there has been none.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let mut reports: Vec<(SystemTime, Report)> = Vec::new();
        for path in fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
        {
            if path.extension().is_some_and(|own| own == EXTENSION) {
                let written = fs::metadata(&path)
                    .and_then(|own| own.modified())
                    .map_err(Error::io(&path))?;
                let report =
                    serde_json::from_slice(&fs::read(&path).map_err(Error::io(&path))?).ok();
                let report = report.filter(|report: &Report| report.format == FORMAT);
                reports.push((
                    written,
                    report.ok_or_else(|| {
                        Error::stored(&path, "it is damaged, or needs a newer volgrid")
                    })?,
                ));
            }
        }
        let Some((_, newest)) = reports.iter().max_by_key(|own| own.0) else {
            return Ok(None);
        };
        let (mut tally, mut processes) = (
            Tally {
                trials: newest.tally.trials,
                invalid: newest.tally.invalid,
                ..Tally::default()
            },
            0,
        );
        let same =
            |own: &&Report| own.sweep == newest.sweep && own.shard.count == newest.shard.count;
        let reports: Vec<&Report> = reports.iter().map(|own| &own.1).filter(same).collect();
        for Report {
            shard, tally: own, ..
        } in &reports
        {
            // A process holds its journal's lock for as long as it lives.
            let journal = File::open(shard.journal(folder));
            if journal.is_ok_and(|journal| {
                matches!(journal.try_lock_shared(), Err(TryLockError::WouldBlock))
            }) {
                (processes, tally.running) = (processes + 1, tally.running + own.running);
                tally.seconds_left = tally
                    .seconds_left
                    .into_iter()
                    .chain(own.seconds_left)
                    .reduce(f64::max);
            }
            (tally.done, tally.failed) = (tally.done + own.done, tally.failed + own.failed);
            for (model, series, best) in own
                .best
                .iter()
                .flat_map(|(model, all)| all.iter().map(move |own| (model, own.0, own.1)))
            {
                tally.offer(model, series, best.rung, best.validation_loss, || {
                    best.settings.clone()
                });
            }
        }
        let state = match processes {
            _ if reports.iter().any(|own| own.complete) => "finished",
            0 => "stopped",
            _ => "running",
        };
        if state == "finished" {
            // Failures can leave a later rung with fewer trials than were planned.
            tally.trials = tally.done + tally.failed;
        }
        Ok(Some(Self {
            state,
            processes,
            tally,
        }))
    }
}
