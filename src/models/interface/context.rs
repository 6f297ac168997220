//! What a fit or a forecast is given besides its data.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::fit::{FitResult, Fitted, Refits};
use super::parallel;
use super::sample::Sample;
use crate::device::Devices;
use crate::learners::svr::SvrCache;
use crate::nn::{Shape, Trainer};
use crate::support::error::Result;
use crate::support::files::safe_name;
use crate::support::reporter::Reporter;
use crate::support::store::Store;

/// The folder for files that serve all series. In a series' folder, only a hash follows a dot.
const ALL_SERIES_FOLDER: &str = "all.series";

/// Where one model of a job computes, reports and keeps its files.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The devices, which also hold the cancel token and the CPU's instruction set.
    pub devices: &'a Devices,
    pub reporter: &'a Reporter,
    pub store: &'a Store,
    /// The folder of all models' checkpoints, as a name within the store.
    pub checkpoints: &'a Path,
    /// The time between saves of a training that is under way.
    pub save_every: Duration,
    /// The experiment's seed, from which every random draw follows.
    pub seed: u64,
    /// The model's name in the experiment.
    pub name: &'a str,
    /// What support vector regressions on the same rows can share, such as the trials of a sweep.
    pub svr_cache: &'a SvrCache,
}

impl Context<'_> {
    /// Returns a trainer for networks of this shape.
    pub fn trainer<'t>(&'t self, shape: &'t Shape) -> Trainer<'t> {
        Trainer {
            devices: self.devices,
            reporter: self.reporter,
            store: self.store,
            shape,
            save_every: self.save_every,
        }
    }

    /// Calls `fit` for each sample in parallel. It stops early if the job is cancelled.
    pub fn fit_each<F: Send>(
        &self,
        samples: &[Sample],
        fit: impl Fn(&Sample) -> FitResult<Fitted<F>> + Sync,
    ) -> Result<Refits<F>> {
        let cancel = self.devices.cancel_token();
        parallel::try_map(samples, |sample| {
            cancel.check()?;
            Ok(fit(sample))
        })
    }

    /// Names the folder in which this model keeps its files for one series.
    pub fn folder(&self, series: &str) -> PathBuf {
        self.checkpoints
            .join(safe_name(series))
            .join(safe_name(self.name))
    }

    /// Names the folder in which this model keeps the files that serve all series.
    pub fn shared_folder(&self) -> PathBuf {
        self.checkpoints
            .join(ALL_SERIES_FOLDER)
            .join(safe_name(self.name))
    }
}
