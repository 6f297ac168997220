//! `run.json`, which says what a run folder's run was on, and whether its results are whole.
//!
//! The same input may be run into a folder again, to resume it or to bring it up to date. Any other
//! input is refused, so that no one's results are replaced by mistake.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::file::read_limited;
use super::fits::SavedModels;
use super::identity;
use super::request::RunRequest;
use super::test_start::SharedStart;
use crate::data::{Input, Numerics, STANDARD_INPUT, Series};
use crate::support::error::{Error, Result};
use crate::support::store::Store;
use crate::support::text::list_some;

/// The manifest has this name in the run folder.
pub const MANIFEST_FILE: &str = "run.json";

/// A finished run keeps its settings in force in this file.
pub(super) const EXPERIMENT_FILE: &str = "experiment.toml";

/// It keeps the test's forecasts, and their actuals, in this one.
pub(super) const FORECASTS_FILE: &str = "forecasts.csv";

/// The version of the run folder's layout. A folder with a later version is refused.
pub const FORMAT: u32 = 2;

/// A folder of this format does not record its numerics, which are the first.
pub const FIRST_FORMAT: u32 = 1;

/// A manifest of this size names about a million checkpoints.
const MAX_MEGABYTES: u64 = 100;

/// A message lists this many of the series of the run that is in the way.
const MAX_SERIES_LISTED: usize = 3;

#[derive(Debug, thiserror::Error)]
enum UnreadableManifest {
    #[error("it is damaged or not volgrid's: {0}")]
    Damaged(serde_json::Error),
    #[error("the run has format {0}, which needs a newer volgrid")]
    NewerFormat(u32),
}

/// How the run in a folder differs from the one that is to be written there. Its message completes
/// the sentence "it holds a run ...".
#[derive(Debug, thiserror::Error)]
pub enum OtherRun {
    #[error("on other data ({})", list_some(series, MAX_SERIES_LISTED))]
    Data { series: Vec<String> },
    #[error("of the experiment {}", path.display())]
    Experiment { path: PathBuf },
    #[error("of the default line-up")]
    NoExperimentFile,
    #[error("of an experiment that a program built")]
    BuiltInCode,
}

/// The content of `run.json`.
#[derive(Serialize, Deserialize)]
pub struct Manifest {
    /// The format of the folder's results. It stays until they are replaced.
    pub format: u32,
    /// The numerics of the last run or sweep that worked in the folder, finished or not.
    #[serde(
        default = "first_numerics",
        rename = "numerics",
        with = "numerics_as_number"
    )]
    pub last_numerics: Numerics,
    /// The paths of the data. The built-in sample has none, and data that came from memory or from
    /// standard input has the path `-`.
    pub input: Vec<PathBuf>,
    /// For each series, this is a hash of its first days, by which it is known after a move.
    series: BTreeMap<String, String>,
    /// The experiment file that the run came from, if there was one.
    pub experiment: Option<PathBuf>,
    /// Whether a program built the experiment, with more than the command can ask without a file.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub built_in_code: bool,
    /// The test's start in the last finished run or the last sweep, where it came from a share.
    pub test: Option<SharedStart>,
    /// The models that have saved fits. It is `None` while results are missing or being replaced.
    pub models: Option<SavedModels>,
    /// A hash of the last finished run's settings and forecasts. Format 1 has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub results: Option<String>,
    /// The checkpoints of the last finished run, within the folder. No other file is ever removed.
    #[serde(default)]
    pub checkpoints: BTreeSet<PathBuf>,
}

impl Manifest {
    /// Describes a run that has no results yet.
    pub fn new(
        input: &Input,
        all_series: &[Series],
        request: &RunRequest,
        numerics: Numerics,
    ) -> Self {
        let mut openings = BTreeMap::new();
        for series in all_series {
            openings.insert(series.name.clone(), identity::opening(series));
        }
        Self {
            format: FORMAT,
            last_numerics: numerics,
            input: canonical_paths(input),
            series: openings,
            experiment: request.file().map(Path::to_owned),
            built_in_code: request.is_built_in_code(),
            test: None,
            models: None,
            results: None,
            checkpoints: BTreeSet::new(),
        }
    }

    /// Reads the manifest of a folder, or returns `None` where it has none.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        /// This much of a manifest can be read in every format.
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }

        let path = folder.join(MANIFEST_FILE);
        if !path.is_file() {
            return Ok(None);
        }
        let bytes = read_limited(&path, MAX_MEGABYTES)?;
        let damaged = |cause| Error::stored(&path, UnreadableManifest::Damaged(cause));
        let Version { format } = serde_json::from_slice(&bytes).map_err(damaged)?;
        if !(FIRST_FORMAT..=FORMAT).contains(&format) {
            let cause = UnreadableManifest::NewerFormat(format);
            return Err(Error::stored(folder, cause));
        }
        Ok(Some(serde_json::from_slice(&bytes).map_err(damaged)?))
    }

    /// Replaces the manifest in a run folder's store.
    pub fn write(&self, store: &Store) -> Result<()> {
        store.write_with(Path::new(MANIFEST_FILE), |out| {
            Ok(serde_json::to_writer_pretty(out, self)?)
        })
    }

    /// Checks that the `new` run is on the same data as this one, and of the same experiment.
    pub fn check_same_run(&self, new: &Self) -> Result<(), OtherRun> {
        if !self.has_same_files(new) && !self.has_same_openings(new) {
            let series = self.series.keys().cloned().collect();
            return Err(OtherRun::Data { series });
        }
        match (&self.experiment, &new.experiment) {
            (None, None) if self.built_in_code == new.built_in_code => Ok(()),
            (None, _) if self.built_in_code => Err(OtherRun::BuiltInCode),
            (None, _) => Err(OtherRun::NoExperimentFile),
            (Some(earlier), Some(now)) if earlier == now || has_moved(earlier, now) => Ok(()),
            (Some(earlier), _) => Err(OtherRun::Experiment {
                path: earlier.clone(),
            }),
        }
    }

    /// Says whether both runs read the same files and share a series. The files may have grown or
    /// been revised. The path `-` names no file, and so proves nothing.
    fn has_same_files(&self, new: &Self) -> bool {
        let is_nameless = |path: &PathBuf| path.as_os_str() == STANDARD_INPUT;
        let shares_series = self.series.keys().any(|name| new.series.contains_key(name));
        self.input == new.input && !new.input.iter().any(is_nameless) && shares_series
    }

    /// Says whether each series of this run starts in the same way in the new one, wherever its
    /// file is now.
    fn has_same_openings(&self, new: &Self) -> bool {
        let mut series = self.series.iter();
        series.all(|(name, opening)| new.series.get(name) == Some(opening))
    }
}

fn first_numerics() -> Numerics {
    Numerics::Version1
}

/// Writes numerics as the number that an experiment file gives them.
mod numerics_as_number {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::data::Numerics;
    use crate::support::settings::Setting;

    pub fn serialize<S: Serializer>(numerics: &Numerics, out: S) -> Result<S::Ok, S::Error> {
        numerics.to_toml().as_integer().serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Numerics, D::Error> {
        let number = i64::deserialize(input)?;
        Numerics::from_toml(&number.into()).map_err(|_| D::Error::custom("unknown numerics"))
    }
}

/// Returns the paths by which a manifest knows its input.
fn canonical_paths(input: &Input) -> Vec<PathBuf> {
    if let Input::Table(_) = input {
        return vec![PathBuf::from(STANDARD_INPUT)];
    }
    let mut paths = Vec::new();
    for path in input.paths() {
        paths.push(path.canonicalize().unwrap_or_else(|_| path.clone()));
    }
    paths
}

/// A file is taken to have moved where it is gone, and one of the same name is given in its place.
fn has_moved(earlier: &Path, now: &Path) -> bool {
    !earlier.exists() && earlier.file_name() == now.file_name()
}
