//! The run folder: whose it is, who is writing to it, and whether its results are whole.
//!
//! A job that writes to a folder takes three steps. It *inspects* the folder, which creates
//! nothing. It *claims* it, which takes the lock, and then works on the folder's store. At the end
//! it *commits* its results. Until that has finished, an earlier run's fits stay usable.
//!
//! A run in memory has no folder, and needs none of this.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::earlier_run::{self, EARLIER_RUN_FOLDER};
use super::experiment::Experiment;
use super::file::ExperimentFile;
use super::fits::SavedModels;
use super::identity;
use super::job::CHECKPOINTS_FOLDER;
use super::manifest::{
    EXPERIMENT_FILE, FIRST_FORMAT, FORECASTS_FILE, FORMAT, MANIFEST_FILE, Manifest, OtherRun,
};
use super::outcome::Backtest;
use super::request::RunRequest;
use super::series_record::SeriesRecords;
use super::test_start::SharedStart;
use crate::data::{Numerics, Series};
use crate::support::error::{Error, Result};
use crate::support::files::PARTIAL_SUFFIX;
use crate::support::reporter::Reporter;
use crate::support::settings::Setting;
use crate::support::store::Store;
use crate::sweep::{SCRIPTS_FOLDER, TRIALS_FOLDER};

/// Processes lock this empty file, because not every system can lock a folder.
const LOCK_FILE: &str = ".volgrid-lock";

#[derive(Debug, thiserror::Error)]
enum FolderError {
    #[error("it holds files that volgrid did not write; choose another folder with `out`")]
    Foreign,
    #[error("it holds a run {0}; choose another folder with `out`")]
    Taken(OtherRun),
    #[error("another volgrid is writing to it; wait, or choose another folder with `out`")]
    Busy,
    #[error("the run has not finished; start the same `run()` again to finish it")]
    Unfinished,
    #[error("it is no run folder; make one with `run()`")]
    NotARun,
}

/// Who else may write to a folder while this process does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Access {
    /// No one may.
    Alone,
    /// The other shards of the same sweep may.
    Shared,
}

/// A folder that holds one run, or is about to.
pub struct RunFolder {
    path: PathBuf,
    store: Store,
    /// It is `None` for a new folder that has not been claimed.
    manifest: Option<Manifest>,
    /// The lock is held until this is dropped or the process ends, however it ends.
    lock: Option<File>,
}

impl RunFolder {
    /// Says whether a path is the folder of a run, finished or not.
    pub fn is_one(path: &Path) -> bool {
        path.join(MANIFEST_FILE).is_file()
    }

    /// Looks at a folder that a run is to be written to. It has to be new, empty, or a run folder.
    pub fn inspect(path: &Path) -> Result<Self> {
        let manifest = Manifest::read(path)?;
        let is_foreign = manifest.is_none() && path.exists() && has_other_files(path)?;
        // The files may be those of another shard, which has claimed the folder just now.
        if is_foreign && Manifest::read(path)?.is_none() {
            return Err(Error::stored(path, FolderError::Foreign));
        }
        Ok(Self::unclaimed(path, manifest))
    }

    /// Opens a finished run, to read it. Where an update has not finished, that is the run before.
    pub fn open(path: &Path) -> Result<Self> {
        let Some(manifest) = Manifest::read(path)? else {
            return Err(Error::stored(path, FolderError::NotARun));
        };
        if manifest.models.is_some() {
            return Ok(Self::unclaimed(path, Some(manifest)));
        }
        let kept = path.join(EARLIER_RUN_FOLDER);
        match Manifest::read(&kept)? {
            Some(earlier) if earlier.models.is_some() => Ok(Self {
                store: Store::in_folder(&kept),
                ..Self::unclaimed(path, Some(earlier))
            }),
            _ => Err(Error::stored(path, FolderError::Unfinished)),
        }
    }

    /// Says whether the run that was opened is the one before an update that has not finished.
    pub fn is_half_updated(&self) -> bool {
        self.store.folder() != Some(&self.path)
    }

    fn unclaimed(path: &Path, manifest: Option<Manifest>) -> Self {
        Self {
            path: path.to_owned(),
            store: Store::in_folder(path),
            manifest,
            lock: None,
        }
    }

    /// Returns the folder's path, as it was given.
    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Returns the store that jobs on this folder work with. Ask for it after [`Self::claim`].
    pub fn store(&self) -> Store {
        self.store.clone()
    }

    /// Opens the experiment file that holds a finished run's settings.
    pub fn experiment_file(&self) -> Result<ExperimentFile> {
        let file = ExperimentFile::open(&self.store.location(Path::new(EXPERIMENT_FILE)))?;
        Ok(file.into_record_of(self.path(), self.is_of_first_format()))
    }

    /// Returns the test's start in the folder's run, where that was worked out from a share.
    pub fn earlier_test(&self) -> Option<SharedStart> {
        self.manifest.as_ref()?.test
    }

    /// Says whether the folder's results are of format 1, and so were made by the first numerics.
    pub fn is_of_first_format(&self) -> bool {
        let format = self.manifest.as_ref().map(|manifest| manifest.format);
        format == Some(FIRST_FORMAT)
    }

    /// Says whether a request is that of a task or a shard which was queued before experiments
    /// recorded their numerics. It has to use the first, as those of its sweep that have run did.
    pub fn has_queued_under_first_numerics(&self, request: &RunRequest, access: Access) -> bool {
        let Some(file) = request.file() else {
            return false;
        };
        let is_shard_of_record = access == Access::Shared && self.holds(EXPERIMENT_FILE, file);
        !request.states_numerics() && (self.holds(SCRIPTS_FOLDER, file) || is_shard_of_record)
    }

    /// Returns a hash that tells the folder's results from those of any other run into it.
    pub fn results_hash(&self) -> Option<&str> {
        self.manifest.as_ref()?.results.as_deref()
    }

    /// Returns what is known of the series that a finished run was made on.
    pub fn series_records(&self) -> Result<SeriesRecords> {
        match &self.manifest {
            Some(manifest) if manifest.format == FIRST_FORMAT => {
                Ok(SeriesRecords::of_first_format(
                    &self.saved_models(),
                    &manifest.input,
                    &self.store.location(Path::new(FORECASTS_FILE)),
                ))
            }
            _ => SeriesRecords::load(&self.store),
        }
    }

    /// Lists the models that have saved fits. An unfinished run has none.
    pub fn saved_models(&self) -> SavedModels {
        match &self.manifest {
            Some(manifest) => manifest.models.clone().unwrap_or_default(),
            None => SavedModels::new(),
        }
    }

    /// Takes the folder for this experiment, unless another process has it or it holds another
    /// run. `request` is the one that the experiment came from.
    pub fn claim(
        &mut self,
        request: &RunRequest,
        experiment: &Experiment,
        all_series: &[Series],
        access: Access,
        reporter: &Reporter,
    ) -> Result<()> {
        self.take_lock(access)?;
        if access == Access::Shared {
            self.store = Store::in_shared_folder(&self.path);
        }

        let input = &experiment.read_options.input;
        let numerics = experiment.target.numerics;
        let mut manifest = Manifest::new(input, all_series, request, numerics);
        // Another process may have finished a run here since the folder was inspected.
        if let Some(earlier) = Manifest::read(&self.path)?
            && self.has_saved_work(&earlier)
        {
            let earlier_numerics = earlier.last_numerics;
            self.carry_on_from(earlier, &mut manifest)?;
            if earlier_numerics != numerics {
                // This is no part of the results, which are those of a run into a new folder.
                reporter.status(change_of_numerics(earlier_numerics, numerics));
            }
        }
        if experiment.stages() > 0 {
            // A sweep never commits, and its trials must still hold when the file has grown.
            manifest.test = experiment.schedule.shared_start.or(manifest.test);
        }
        self.manifest.insert(manifest).write(&self.store)
    }

    fn take_lock(&mut self, access: Access) -> Result<()> {
        fs::create_dir_all(&self.path).map_err(Error::io(&self.path))?;
        let file = File::options()
            .create(true)
            .truncate(false)
            .read(true)
            .write(true)
            .open(self.path.join(LOCK_FILE))
            .map_err(Error::io(&self.path))?;
        let outcome = match access {
            Access::Alone => file.try_lock(),
            Access::Shared => file.try_lock_shared(),
        };
        match outcome {
            Ok(()) => {
                self.lock = Some(file);
                Ok(())
            }
            Err(TryLockError::WouldBlock) => Err(Error::stored(&self.path, FolderError::Busy)),
            // Some cluster file systems have no locks.
            Err(TryLockError::Error(source)) if source.kind() == ErrorKind::Unsupported => Ok(()),
            Err(TryLockError::Error(source)) => Err(Error::io(&self.path)(source)),
        }
    }

    /// A run that failed before it saved anything has no claim on its folder.
    fn has_saved_work(&self, earlier: &Manifest) -> bool {
        let work_folders = [CHECKPOINTS_FOLDER, TRIALS_FOLDER, SCRIPTS_FOLDER];
        let exists = |name: &&str| self.path.join(name).exists();
        earlier.models.is_some() || work_folders.iter().any(exists)
    }

    /// Checks that `manifest` is of the same run as `earlier`, and takes over its results.
    fn carry_on_from(&self, earlier: Manifest, manifest: &mut Manifest) -> Result<()> {
        if let Some(file) = &manifest.experiment
            && self.is_copy_of_experiment(file)
        {
            manifest.experiment.clone_from(&earlier.experiment);
            manifest.built_in_code = earlier.built_in_code;
        }
        if let Err(other) = earlier.check_same_run(manifest) {
            return Err(Error::stored(&self.path, FolderError::Taken(other)));
        }
        // Results keep their format, and so does a sweep whose other tasks may still be queued.
        if earlier.models.is_some() || manifest.last_numerics == Numerics::Version1 {
            manifest.format = earlier.format;
        }
        manifest.test = earlier.test;
        manifest.models = earlier.models;
        manifest.results = earlier.results;
        manifest.checkpoints = earlier.checkpoints;
        Ok(())
    }

    /// Says whether an experiment file is the folder's record of the settings in force, or a batch
    /// script's copy of it. Either stands for the file that the run first came from.
    fn is_copy_of_experiment(&self, file: &Path) -> bool {
        self.holds(EXPERIMENT_FILE, file) || self.holds(SCRIPTS_FOLDER, file)
    }

    /// Says whether a canonical path is this place of the folder, or lies within it.
    fn holds(&self, place: &str, file: &Path) -> bool {
        let place = self.path.join(place).canonicalize();
        place.is_ok_and(|place| file.starts_with(place))
    }

    /// Replaces the results in a folder that has been claimed. `write_tables` is given the folder's
    /// path, and writes the files that people read.
    ///
    /// The manifest says "unfinished" throughout, so a crash never leaves a mixture of two runs
    /// that passes for one. The earlier run is kept meanwhile, for [`Self::open`] to fall back on.
    pub fn commit(
        &mut self,
        backtest: &Backtest,
        write_tables: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<()> {
        let Some(manifest) = &mut self.manifest else {
            return Err(Error::stored(&self.path, FolderError::NotARun));
        };
        let store = &self.store;
        if manifest.models.is_some() {
            earlier_run::keep(&self.path, manifest)?;
        }
        manifest.models = None;
        manifest.write(store)?;

        let experiment = &backtest.experiment;
        let mut checkpoints = BTreeSet::from_iter(backtest.save_fits(store)?);
        checkpoints.insert(SeriesRecords::new(backtest).save(store)?);
        store.write(Path::new(EXPERIMENT_FILE), &experiment.in_force)?;
        write_tables(&self.path)?;
        for stale in manifest.checkpoints.difference(&checkpoints) {
            if is_within_checkpoints(stale) {
                store.discard(stale);
            }
        }

        manifest.format = FORMAT;
        manifest.test = experiment.schedule.shared_start;
        manifest.models = Some(backtest.saved_models());
        manifest.results = Some(identity::results(backtest));
        manifest.checkpoints = checkpoints;
        manifest.write(store)?;
        // The update has succeeded. What cannot be removed now is removed by the next one.
        let _ = earlier_run::remove(&self.path);
        Ok(())
    }
}

/// Explains why work that is in the folder is done again.
fn change_of_numerics(earlier: Numerics, now: Numerics) -> String {
    format!(
        "the folder's stored work has numerics {earlier} and this experiment has numerics {now}, \
         which differ in their floors and in the forecasts that models learn from. So its trials, \
         and the networks whose inputs change, are run again, and only the new trials are ranked; \
         write numerics = {earlier} at the top of the experiment file to keep them",
        earlier = earlier.to_toml(),
        now = now.to_toml(),
    )
}

/// Says whether a folder holds anything but what a claim leaves before it has written a manifest.
fn has_other_files(folder: &Path) -> Result<bool> {
    for entry in fs::read_dir(folder).map_err(Error::io(folder))?.flatten() {
        let name = entry.file_name();
        if name != LOCK_FILE && !name.to_string_lossy().ends_with(PARTIAL_SUFFIX) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// A manifest may have been edited, so a name from it is checked before its file is removed.
fn is_within_checkpoints(name: &Path) -> bool {
    name.starts_with(CHECKPOINTS_FOLDER) && name.iter().all(|part| part != "..")
}
