//! The part of a sweep that one process runs, and the names of that process's files.
//!
//! Shards need no server and no messages. Each works out the same list of trials, takes every
//! n-th training from it, and writes only to files that bear its name.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A sweep keeps its journals, progress reports and networks in this folder of the run folder.
pub const TRIALS_FOLDER: &str = "trials";

/// A shard's journal of finished trials has this extension.
pub(super) const JOURNAL_EXTENSION: &str = "journal";

/// A shard's progress report has this extension.
pub(super) const PROGRESS_EXTENSION: &str = "progress";

/// One of several equal parts of a sweep.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shard {
    /// Which part it is, counted from 0.
    pub index: usize,
    /// How many parts there are.
    pub count: usize,
}

/// A shard that is written wrongly, or is not one of its sweep's parts.
#[derive(Debug, thiserror::Error)]
#[error("it must be I/N, with I from 0 to N - 1")]
pub struct ShardError;

impl Shard {
    /// The only shard of a sweep that one process runs alone.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Refuses an index that is not below the count.
    pub(crate) fn check(self) -> Result<Self, ShardError> {
        if self.index < self.count {
            Ok(self)
        } else {
            Err(ShardError)
        }
    }

    /// Returns the name of this shard's file with that extension.
    pub(super) fn file_name(self, extension: &str) -> String {
        format!("{self}.{extension}")
    }
}

/// Writes `2-of-8`. Files in run folders are named so, which makes this a stored format.
impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}-of-{}", self.index, self.count)
    }
}

/// Reads `2/8`.
impl FromStr for Shard {
    type Err = ShardError;

    fn from_str(text: &str) -> Result<Self, ShardError> {
        let (index, count) = text.split_once('/').ok_or(ShardError)?;
        let shard = Self {
            index: index.parse().map_err(|_| ShardError)?,
            count: count.parse().map_err(|_| ShardError)?,
        };
        shard.check()
    }
}
