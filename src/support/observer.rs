//! How a caller hears of a job's progress and warnings while it runs.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::spelling::Term;

/// Is told what a job does. volgrid prints nothing itself: the command's console is an observer.
///
/// The methods are called from the job's worker threads, so they should return quickly.
pub trait Observer: Send + Sync {
    /// Receives each note and warning, once in a job.
    fn notice(&self, _notice: &Notice) {}

    /// Receives a task's progress when it starts, whenever it advances, and when it ends.
    fn progress(&self, _progress: &Progress) {}

    /// Gives the caller's own spelling of an option or a job that a message names, as the command
    /// turns the option `date_order` into `--date-order`. With `None`, the name stays in backticks.
    fn spell(&self, _term: &Term) -> Option<String> {
        None
    }
}

/// An observer that ignores everything.
pub struct Silent;

impl Observer for Silent {}

/// How much a [`Notice`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// Something was guessed or decided, and is probably right.
    Note,
    /// Something was left out, failed or looks wrong.
    Warning,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Note => "note",
            Self::Warning => "warning",
        })
    }
}

/// A note or a warning, as a sentence for people. Its wording may change between releases.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Notice {
    /// Whether it is a note or a warning.
    pub severity: Severity,
    /// What happened, and why.
    pub message: String,
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.severity, self.message)
    }
}

/// How far one task of a job has come, such as one model's refits or a rung of a sweep.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// Tells the task from the job's other tasks.
    pub task: usize,
    /// Says what the task works on, which is usually a model's name.
    pub label: &'a str,
    /// The steps that are done. Reports from several threads may arrive out of order.
    pub done: usize,
    /// The steps that were planned.
    pub total: usize,
    /// Is true in a task's last report, whether it ended well or not.
    pub finished: bool,
}
