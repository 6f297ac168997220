//! The experiment file, which describes a run in TOML.
//!
//! It gives two things: how to read the data, and what to run on it. It reads no data itself. The
//! caller does that in between, and may have series in memory instead.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use toml_edit::Table;

use super::request::{RunRequest, any_mentions_volume, columns_named};
use crate::data::{self, DayBySeries, ReadOptions};
use crate::models::Kinds;
use crate::support::error::{Error, Result};
use crate::support::settings::SettingsTable;

/// This is ample for the record of a run on tens of thousands of files.
const MAX_MEGABYTES: u64 = 16;

/// A parsed key or value takes several hundred bytes, however short its text is.
const MAX_KEYS_AND_VALUES: usize = 250_000;

#[derive(Debug, thiserror::Error)]
enum PastLimit {
    #[error("it is larger than {0} MB, which is the limit for such a file")]
    Size(u64),
    #[error("it has more than {MAX_KEYS_AND_VALUES} keys and values, which is the limit")]
    KeysAndValues,
}

/// Reads a whole file, unless it is too large. It may be a pipe, whose size is not known before.
pub(super) fn read_limited(path: &Path, max_megabytes: u64) -> Result<Vec<u8>> {
    let max_bytes = max_megabytes * 1_000_000;
    let file = File::open(path).map_err(Error::io(path))?;
    let stated_size = file.metadata().map_or(0, |metadata| metadata.len());
    let mut bytes = Vec::new();
    if stated_size <= max_bytes {
        let mut start = file.take(max_bytes + 1);
        start.read_to_end(&mut bytes).map_err(Error::io(path))?;
    }
    if stated_size.max(bytes.len() as u64) > max_bytes {
        let name = path.display().to_string();
        return Err(Error::in_file(&name, PastLimit::Size(max_megabytes)));
    }
    Ok(bytes)
}

/// An experiment file whose syntax is sound. The default stands for no file: it has no keys.
#[derive(Clone, Debug, Default)]
pub struct ExperimentFile {
    table: SettingsTable,
    /// The file's canonical path, by which a run folder knows its experiment.
    path: Option<PathBuf>,
    /// The folder that relative paths of data start from.
    folder: PathBuf,
    /// Whether it is the record of a run of format 1, whose data is read as it was then.
    is_of_first_format: bool,
}

impl ExperimentFile {
    /// Says whether a path names an experiment file, rather than data.
    pub fn is_one(path: &Path) -> bool {
        let extension = path.extension().unwrap_or_default();
        extension.eq_ignore_ascii_case("toml")
    }

    /// Reads and parses the file. Its keys are checked by the methods that use them.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let bytes = read_limited(path, MAX_MEGABYTES)?;
        let text = data::decode(&bytes);
        // One of these marks comes with each key and each value, and only a few with anything else.
        if text.matches([',', '=', '.', '[', '{']).count() > MAX_KEYS_AND_VALUES {
            return Err(Error::in_file(&name, PastLimit::KeysAndValues));
        }
        Ok(Self {
            table: SettingsTable::parse(&name, &text)?,
            path: path.canonicalize().ok(),
            folder: path.parent().unwrap_or(path).to_owned(),
            is_of_first_format: false,
        })
    }

    /// Makes it the record of the run in a folder, from which relative paths of data then start.
    pub(super) fn into_record_of(mut self, folder: &Path, is_of_first_format: bool) -> Self {
        self.folder = folder.to_owned();
        self.is_of_first_format = is_of_first_format;
        self
    }

    /// Returns the file's canonical path, or `None` where there is no file.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Reads the `[data]` table, with the keys of `overrides` laid over it. Relative paths start
    /// from `data_dir` or, without one, from the file's folder.
    pub fn read_options(&self, overrides: &Table, data_dir: Option<&Path>) -> Result<ReadOptions> {
        let mut table = self.table.keys().table("data")?;
        table.set_all(overrides);
        let mut keys = table.keys();
        let options = ReadOptions::from_keys(&mut keys, data_dir.unwrap_or(&self.folder))?;
        keys.finish()?;
        Ok(options)
    }

    /// Does what [`Self::read_options`] does, and asks for the volume and the other columns that
    /// its models name.
    pub fn read_options_for_run(
        &self,
        overrides: &Table,
        data_dir: Option<&Path>,
    ) -> Result<ReadOptions> {
        let mut options = self.read_options(overrides, data_dir)?;
        let models = self.table.keys().tables("model")?;
        options.volume = any_mentions_volume(&models);
        if !self.is_of_first_format {
            options.named_columns = columns_named(&models);
        }
        Ok(options)
    }

    /// Does what [`Self::read_options_for_run`] does, for the file of a finished run that is to
    /// forecast from the newest day. So the file's `to` no longer holds.
    pub fn read_options_for_replay(
        &self,
        overrides: &Table,
        data_dir: Option<&Path>,
    ) -> Result<ReadOptions> {
        let mut options = self.read_options_for_run(overrides, data_dir)?;
        options.is_replay = true;
        options.follows_format_1 = self.is_of_first_format;
        if !overrides.contains_key("to") {
            options.to = DayBySeries::default();
        }
        Ok(options)
    }

    /// Reads everything but the `[data]` table. The models may be of any of these `kinds`.
    pub fn request(&self, kinds: &Kinds) -> Result<RunRequest> {
        RunRequest::from_file(&self.table, self.path(), kinds)
    }
}
