//! What a job works with, besides its experiment and its series.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::experiment::Experiment;
use crate::device::Devices;
use crate::learners::svr::SvrCache;
use crate::models::Context;
use crate::support::reporter::Reporter;
use crate::support::store::Store;

/// The test's models keep their fits and networks in this folder of the store.
pub const CHECKPOINTS_FOLDER: &str = "checkpoints";

/// Where and how a job runs. None of it changes a result.
#[derive(Clone)]
pub struct Resources {
    /// The devices, which also carry the token that cancels the job.
    pub devices: Devices,
    /// It is told of the job's progress and warnings.
    pub reporter: Reporter,
    /// Checkpoints and trials are kept here, and those that are found here are reused.
    pub store: Store,
    /// A network in training is saved at the first end of an epoch after this long.
    pub checkpoint_interval: Duration,
}

/// One call of an entry point. Nothing in it is shared with any other.
pub struct Job<'a> {
    pub experiment: &'a Arc<Experiment>,
    pub resources: &'a Resources,
    /// The folder of the store under which models keep their files.
    pub checkpoints: PathBuf,
    /// The job's support vector regressions share their kernel values through this.
    svr_cache: SvrCache,
}

impl<'a> Job<'a> {
    /// Starts a job whose models keep their files in [`CHECKPOINTS_FOLDER`].
    pub fn new(experiment: &'a Arc<Experiment>, resources: &'a Resources) -> Self {
        Self {
            experiment,
            resources,
            checkpoints: PathBuf::from(CHECKPOINTS_FOLDER),
            svr_cache: SvrCache::default(),
        }
    }

    /// Returns what the model of this name is handed with each call.
    pub fn context<'c>(&'c self, name: &'c str) -> Context<'c> {
        Context {
            devices: &self.resources.devices,
            reporter: &self.resources.reporter,
            store: &self.resources.store,
            checkpoints: &self.checkpoints,
            save_every: self.resources.checkpoint_interval,
            seed: self.experiment.seed,
            name,
            svr_cache: &self.svr_cache,
        }
    }
}
