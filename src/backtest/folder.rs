//! The run folder: whose it is, who is writing to it, and whether its results are whole.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::experiment::Experiment;
use super::schedule::SharedStart;
use super::source::Source;
use super::walk::Walk;
use crate::data::{STANDARD_INPUT, Series};
use crate::support::error::{Error, Result};
use crate::{files, sweep};

const FORMAT: u32 = 1;
const MANIFEST: &str = "run.json";
const LOCK: &str = ".volgrid-lock";
pub(super) const CHECKPOINTS: &str = "checkpoints";
const EXPERIMENT: &str = "experiment.toml";

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    /// The data's paths; none for the built-in sample.
    input: Vec<PathBuf>,
    /// By series, a hash of its first days, by which it is known after a move.
    series: BTreeMap<String, String>,
    /// The experiment file that the run came from, if any.
    experiment: Option<PathBuf>,
    /// Of the last finished run, or of the last sweep.
    test: Option<SharedStart>,
    /// By series, the models that have saved fits. `None` while results are missing or being replaced.
    models: Option<BTreeMap<String, Vec<String>>>,
    /// The checkpoints of the last finished run, within the folder. Only these are ever removed.
    #[serde(default)]
    checkpoints: BTreeSet<PathBuf>,
}

impl Manifest {
    /// What this run was on, if `new` is on something else. Files may have grown, been revised, or moved.
    fn other_input(&self, new: &Self) -> Option<String> {
        let piped = new
            .input
            .iter()
            .any(|path| path.as_os_str() == STANDARD_INPUT);
        let same_place = !piped
            && self.input == new.input
            && self.series.keys().any(|name| new.series.contains_key(name));
        let moved = self
            .series
            .iter()
            .all(|(name, opening)| new.series.get(name) == Some(opening));
        if !same_place && !moved {
            return Some(format!(
                "on other data ({})",
                crate::support::text::list_some(&self.series.keys().collect::<Vec<_>>(), 3)
            ));
        }
        match (&self.experiment, &new.experiment) {
            (earlier, now) if earlier == now => None,
            (Some(earlier), Some(now))
                if !earlier.exists() && earlier.file_name() == now.file_name() =>
            {
                None
            }
            (Some(earlier), _) => Some(format!("of the experiment {}", earlier.display())),
            (None, _) => Some("of the default line-up".to_owned()),
        }
    }
}

fn opening(series: &Series) -> String {
    let values = series
        .realized
        .as_ref()
        .filter(|_| !series.has_returns())
        .unwrap_or(&series.returns);
    format!(
        "{:016x}",
        xxh3_64(bytemuck::cast_slice(&values[..values.len().min(100)]))
    )
}

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Alone,
    /// With the other shards of a sweep.
    Shared,
}

pub struct RunFolder {
    path: PathBuf,
    manifest: Option<Manifest>,
    /// Held until the process ends, however it ends.
    lock: Option<File>,
}

impl RunFolder {
    /// Looks at a folder that a run is to be written to. Nothing is created before [`Self::claim`].
    pub fn inspect(path: &Path) -> Result<Self> {
        let manifest = read_manifest(path)?;
        if manifest.is_none() && path.exists() {
            let ours = |name: String| name == LOCK || name.ends_with(files::PARTIAL);
            if !fs::read_dir(path)
                .map_err(Error::io(path))?
                .flatten()
                .all(|entry| ours(entry.file_name().to_string_lossy().into()))
                // Another shard may have claimed it just now.
                && read_manifest(path)?.is_none()
            {
                return Err(Error::stored(
                    path,
                    "it holds files that volgrid did not write; choose another folder with --out",
                ));
            }
        }
        Ok(Self {
            path: path.to_owned(),
            manifest,
            lock: None,
        })
    }

    pub fn is_one(path: &Path) -> bool {
        path.join(MANIFEST).is_file()
    }

    /// Opens a finished run to read it.
    pub fn open(path: &Path) -> Result<Self> {
        match read_manifest(path)? {
            Some(manifest) if manifest.models.is_some() => Ok(Self {
                path: path.to_owned(),
                manifest: Some(manifest),
                lock: None,
            }),
            Some(_) => Err(Error::stored(
                path,
                "the run has not finished; give the same `volgrid run` command again to finish it",
            )),
            None => Err(Error::stored(
                path,
                "it is no run folder; make one with `volgrid run`",
            )),
        }
    }

    pub fn earlier_test(&self) -> Option<SharedStart> {
        self.manifest.as_ref()?.test
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn experiment(&self) -> PathBuf {
        self.path.join(EXPERIMENT)
    }

    /// By series, the models that have saved fits.
    pub fn saved_models(&self) -> BTreeMap<String, Vec<String>> {
        self.manifest
            .as_ref()
            .and_then(|manifest| manifest.models.clone())
            .unwrap_or_default()
    }

    /// Takes the folder for this experiment, unless another process has it or it holds a run on another input.
    pub fn claim(
        &mut self,
        source: &Source,
        experiment: &Experiment,
        series: &[Series],
        access: Access,
    ) -> Result<()> {
        fs::create_dir_all(&self.path).map_err(Error::io(&self.path))?;
        let lock = File::options()
            .create(true)
            .truncate(false)
            .read(true)
            .write(true)
            .open(self.path.join(LOCK));
        let lock = lock.map_err(Error::io(&self.path))?;
        if access == Access::Shared {
            files::write_beside_others();
        }
        match if access == Access::Shared {
            lock.try_lock_shared()
        } else {
            lock.try_lock()
        } {
            Ok(()) => self.lock = Some(lock),
            Err(TryLockError::WouldBlock) => {
                return Err(Error::stored(
                    &self.path,
                    "another volgrid is writing to it; wait, or choose another folder with --out",
                ));
            }
            // Some cluster file systems have no locks.
            Err(TryLockError::Error(source))
                if source.kind() == std::io::ErrorKind::Unsupported =>
            {
                ()
            }
            Err(TryLockError::Error(source)) => return Err(Error::io(&self.path)(source)),
        }
        let mut manifest = Manifest {
            format: FORMAT,
            input: experiment
                .request
                .paths
                .iter()
                .map(|path| path.canonicalize().unwrap_or_else(|_| path.clone()))
                .collect(),
            series: series
                .iter()
                .map(|series| (series.name.clone(), opening(series)))
                .collect(),
            experiment: source.path.clone(),
            test: None,
            models: None,
            checkpoints: BTreeSet::new(),
        };
        // Read again: another process may have finished a run here since it was inspected.
        // One that failed before it saved anything has no claim.
        if let Some(earlier) = read_manifest(&self.path)?.filter(|earlier| {
            earlier.models.is_some()
                || [CHECKPOINTS, sweep::FOLDER, sweep::SCRIPTS]
                    .iter()
                    .any(|own| self.path.join(own).exists())
        }) {
            // The settings in force, or a batch script's copy of them.
            let copies = [self.experiment(), self.path.join(sweep::SCRIPTS)]
                .map(|own| own.canonicalize().ok());
            if source
                .path
                .as_ref()
                .is_some_and(|path| copies.iter().flatten().any(|own| path.starts_with(own)))
            {
                manifest.experiment = earlier.experiment.clone();
            }
            if let Some(other) = earlier.other_input(&manifest) {
                return Err(Error::stored(
                    &self.path,
                    format!("it holds a run {other}; choose another folder with --out"),
                ));
            }
            (manifest.test, manifest.models, manifest.checkpoints) =
                (earlier.test, earlier.models, earlier.checkpoints);
        }
        if experiment.stages() > 0 {
            // Trials must still hold when the file has grown.
            manifest.test = experiment.schedule.shared_start.or(manifest.test);
        }
        self.manifest = Some(manifest);
        self.write_manifest()
    }

    /// Replaces the results: `write_tables` writes its files into the folder. Until it starts, earlier results stay usable.
    pub fn commit(
        &mut self,
        walk: &Walk,
        write_tables: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<()> {
        self.update(|manifest| manifest.models = None)?;
        let used: BTreeSet<PathBuf> = walk
            .save()?
            .iter()
            .filter_map(|file| Some(file.strip_prefix(&self.path).ok()?.to_owned()))
            .collect();
        files::write(&self.experiment(), &walk.experiment.in_force)?;
        write_tables(&self.path)?;
        let is_checkpoint =
            |file: &&PathBuf| file.starts_with(CHECKPOINTS) && file.iter().all(|part| part != "..");
        for stale in self
            .manifest
            .iter()
            .flat_map(|manifest| manifest.checkpoints.difference(&used))
            .filter(is_checkpoint)
        {
            // One that is already gone needs no removing.
            let _ = fs::remove_file(self.path.join(stale));
        }
        let models = walk.frames.iter().map(|frame| {
            (
                frame.series.name.clone(),
                frame.forecasts.keys().cloned().collect(),
            )
        });
        self.update(|manifest| {
            (manifest.test, manifest.models, manifest.checkpoints) = (
                walk.experiment.schedule.shared_start,
                Some(models.collect()),
                used,
            )
        })
    }

    fn update(&mut self, change: impl FnOnce(&mut Manifest)) -> Result<()> {
        self.manifest.as_mut().map(change);
        self.write_manifest()
    }

    fn write_manifest(&self) -> Result<()> {
        files::write_with(&self.path.join(MANIFEST), |out| {
            Ok(serde_json::to_writer_pretty(out, &self.manifest)?)
        })
    }
}

fn read_manifest(folder: &Path) -> Result<Option<Manifest>> {
    #[derive(Deserialize)]
    struct Version {
        format: u32,
    }
    let path = folder.join(MANIFEST);
    if !path.is_file() {
        return Ok(None);
    }
    let bytes = fs::read(&path).map_err(Error::io(&path))?;
    let unreadable =
        |cause| Error::stored(&path, format!("it is damaged or not volgrid's: {cause}"));
    match serde_json::from_slice::<Version>(&bytes)
        .map_err(unreadable)?
        .format
    {
        FORMAT => serde_json::from_slice(&bytes).map(Some).map_err(unreadable),
        format => Err(Error::stored(
            folder,
            format!("the run has format {format}, which needs a newer volgrid"),
        )),
    }
}
