//! Everything that a job needs besides its question: where it computes, where it keeps its work,
//! who watches it, and how it is stopped.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::outcome::Outcome;
use crate::backtest::Resources;
use crate::device::{Devices, Isa, MAX_THREADS, Threads, default_thread_count};
use crate::doctor::DeviceChoice;
use crate::support::cancel::CancelToken;
use crate::support::error::Result;
use crate::support::observer::{Notice, Observer, Silent};
use crate::support::reporter::Reporter;
use crate::support::settings::require_within;
use crate::support::store::Store;

/// A training is saved this often unless the user says otherwise. A kill then loses little, and the
/// saves take a negligible share of the time.
pub const DEFAULT_CHECKPOINT_INTERVAL: Duration = Duration::from_secs(30);

/// The devices, threads, store, observer and cancel token with which jobs run.
///
/// None of it changes a result, except that GPUs round differently from the CPU. By default a
/// runtime uses every processor and every sound GPU, keeps its work in memory and prints nothing.
///
/// Threads start, and GPUs are checked, when the first job needs them. Later jobs and clones of the
/// runtime reuse them, so keep one runtime for many jobs. Jobs may run at the same time. They
/// then take turns on the threads, so give a job that must not wait a runtime of its own.
///
/// ```
/// use volgrid::{CancelToken, DeviceChoice, Notice, Observer, Runtime};
///
/// struct Log;
///
/// impl Observer for Log {
///     fn notice(&self, notice: &Notice) {
///         eprintln!("{notice}");
///     }
/// }
///
/// let cancel = CancelToken::new();
/// let runtime = Runtime::new()
///     .threads(2)
///     .device(DeviceChoice::Cpu)
///     .observer(Log)
///     .cancel_token(cancel.clone());
///
/// // A clone shares the threads, and keeps its run in a folder.
/// let lasting = runtime.clone().folder("runs/prices");
/// ```
#[derive(Clone)]
#[must_use]
pub struct Runtime {
    thread_count: Option<usize>,
    device_choice: DeviceChoice,
    folder: Option<PathBuf>,
    checkpoint_interval: Duration,
    observer: Arc<dyn Observer>,
    cancel: CancelToken,
    threads: Arc<OnceLock<Threads>>,
    devices: Arc<OnceLock<Devices>>,
}

impl Default for Runtime {
    fn default() -> Self {
        Self {
            thread_count: None,
            device_choice: DeviceChoice::Auto,
            folder: None,
            checkpoint_interval: DEFAULT_CHECKPOINT_INTERVAL,
            observer: Arc::new(Silent),
            cancel: CancelToken::new(),
            threads: Arc::default(),
            devices: Arc::default(),
        }
    }
}

impl Runtime {
    /// Makes a runtime with the defaults. Nothing is started yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives the runtime a pool of this many threads, from 1 to 4,096. By default it has one for
    /// each processor, or as many as `RAYON_NUM_THREADS` says.
    pub fn threads(mut self, count: usize) -> Self {
        self.thread_count = Some(count);
        self.threads = Arc::default();
        self.devices = Arc::default();
        self
    }

    /// Chooses between the CPU and the GPUs.
    pub fn device(mut self, choice: DeviceChoice) -> Self {
        self.device_choice = choice;
        self.devices = Arc::default();
        self
    }

    /// Keeps runs, sweeps and evaluations in this folder, as the command does. An interrupted job
    /// then resumes, and a repeated one reuses what is finished. Without a folder, each job has a
    /// store of its own in memory, and no file is written.
    pub fn folder(mut self, path: impl AsRef<Path>) -> Self {
        self.folder = Some(path.as_ref().to_owned());
        self
    }

    /// Saves a network in training at the first end of an epoch after this long. The default is 30
    /// seconds.
    pub fn checkpoint_every(mut self, interval: Duration) -> Self {
        self.checkpoint_interval = interval;
        self
    }

    /// Tells `observer` of each job's progress, notes and warnings.
    pub fn observer(mut self, observer: impl Observer + 'static) -> Self {
        self.observer = Arc::new(observer);
        self
    }

    /// Lets `token` stop the runtime's jobs. They keep stopping until the token is reset.
    pub fn cancel_token(mut self, token: CancelToken) -> Self {
        self.cancel = token;
        self
    }

    /// Runs jobs on the rayon pool that the calling program is in, and starts no threads.
    pub(crate) fn on_callers_threads(mut self) -> Self {
        self.threads = Arc::new(OnceLock::from(Threads::of_caller()));
        self
    }

    /// Runs `work` as one job on the runtime's threads. `inherited` are the notices of the jobs
    /// that made its input, which bear on its results too.
    pub(super) fn run_job<T: Send>(
        &self,
        inherited: &[Notice],
        work: impl FnOnce(&Job) -> Result<T> + Send,
    ) -> Result<Outcome<T>> {
        self.cancel.check()?;
        let job = Job {
            runtime: self,
            reporter: Reporter::new(self.observer.clone()),
        };
        job.reporter.inherit(inherited);
        let results = self.started_threads()?.run(|| work(&job))?;
        Ok(Outcome {
            results,
            notices: job.reporter.notices(),
        })
    }

    /// Works something out from a finished job's results, on the runtime's threads.
    pub(crate) fn compute<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T> {
        Ok(self.started_threads()?.run(work))
    }

    fn started_threads(&self) -> Result<&Threads> {
        get_or_try_init(&self.threads, || {
            let count = self.thread_count.unwrap_or_else(default_thread_count);
            require_within("threads", &count, 1..=MAX_THREADS)?;
            Threads::start(count)
        })
    }
}

impl fmt::Debug for Runtime {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Runtime")
            .field("threads", &self.thread_count)
            .field("device", &self.device_choice)
            .field("folder", &self.folder)
            .finish_non_exhaustive()
    }
}

/// Fills `cell` on first use. No lock is held meanwhile, because a rayon thread that waits takes up
/// other work, which might want the same cell. Jobs that race each make a value, and one is kept.
fn get_or_try_init<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    if let Some(value) = cell.get() {
        return Ok(value);
    }
    let value = make()?;
    Ok(cell.get_or_init(|| value))
}

/// One job's view of its runtime.
pub(super) struct Job<'a> {
    runtime: &'a Runtime,
    pub reporter: Reporter,
}

impl Job<'_> {
    /// Returns the devices that were chosen. The first call opens the GPUs and checks them.
    pub fn devices(&self) -> Result<Devices> {
        let runtime = self.runtime;
        let devices = get_or_try_init(&runtime.devices, || {
            runtime.device_choice.select(Isa::detect()?, &self.reporter)
        })?;
        Ok(devices.for_job(&runtime.cancel, &self.reporter))
    }

    /// Returns the choice of devices as it was made, without opening any.
    pub fn device_choice(&self) -> &DeviceChoice {
        &self.runtime.device_choice
    }

    /// Returns the run folder, or `None` where the job is to write no file.
    pub fn folder(&self) -> Option<&Path> {
        self.runtime.folder.as_deref()
    }

    /// Gathers what a backtest or a sweep needs to run.
    pub fn resources(&self, devices: Devices, store: Store) -> Resources {
        Resources {
            devices,
            reporter: self.reporter.clone(),
            store,
            checkpoint_interval: self.runtime.checkpoint_interval,
        }
    }
}
