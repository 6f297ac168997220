//! The error that stops a job.
//!
//! Each module lists what can go wrong in it as an enum of its own, whose messages say what
//! happened and what to do next. [`Error`] wraps such a cause with the place where it arose, and
//! sorts it into one of a few kinds that a caller can act on.

use std::path::{Path, PathBuf};

/// A result whose error stops the job, unless another error type is named.
pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Any module's own error.
pub trait Cause: std::error::Error + Send + Sync + 'static {}

impl<E: std::error::Error + Send + Sync + 'static> Cause for E {}

/// A cause whose type has been erased.
pub type BoxedCause = Box<dyn std::error::Error + Send + Sync>;

/// Why a job stopped.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    /// The operating system refused to read or write a file.
    #[error("{}: {source}", path.display())]
    Io {
        path: PathBuf,
        source: std::io::Error,
    },

    /// A data file, an experiment file or a series cannot be used as it stands.
    #[error("{file}{}: {cause}", line_suffix(*line))]
    Input {
        file: String,
        line: Option<usize>,
        cause: BoxedCause,
    },

    /// A run folder or a checkpoint is foreign, damaged or busy.
    #[error("{}: {cause}", path.display())]
    Stored { path: PathBuf, cause: BoxedCause },

    /// One setting has a value that it cannot have. Where the setting came from a file,
    /// [`SettingsTable::locate`](super::settings::SettingsTable::locate) adds its line.
    #[error("{cause}")]
    Setting { key: String, cause: BoxedCause },

    /// The parts of a request contradict each other or the input.
    #[error("{0}")]
    Usage(BoxedCause),

    /// A request is past a stated limit, which no other setting can make up for.
    #[error("{0}")]
    TooLarge(BoxedCause),

    /// A GPU has no room for the work. Callers try again with smaller batches first.
    #[error(
        "cuda:{gpu} is out of memory, even for one job at a time; free some, or use `device = cpu`"
    )]
    OutOfMemory { gpu: usize },

    /// A GPU or its driver failed.
    #[error(
        "cuda:{gpu} failed: {cause}. Checkpoints in a run folder are kept, so the same job \
         resumes, also with `device = cpu`"
    )]
    Device { gpu: usize, cause: BoxedCause },

    /// The caller asked the job to stop.
    #[error("the job was cancelled")]
    Cancelled,

    /// The input was valid, but gave no result.
    #[error("{0}")]
    Failed(BoxedCause),
}

fn line_suffix(line: Option<usize>) -> String {
    match line {
        Some(number) => format!(" line {number}"),
        None => String::new(),
    }
}

impl Error {
    /// Returns a function for `map_err` that adds `path` to the operating system's error.
    pub fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |source| Self::Io {
            path: path.to_owned(),
            source,
        }
    }

    /// The whole of a file or series is at fault.
    pub fn in_file(file: &str, cause: impl Cause) -> Self {
        Self::Input {
            file: file.to_owned(),
            line: None,
            cause: Box::new(cause),
        }
    }

    /// One line of a file is at fault. Lines count from 1.
    pub fn at_line(file: &str, line: usize, cause: impl Cause) -> Self {
        Self::Input {
            file: file.to_owned(),
            line: Some(line),
            cause: Box::new(cause),
        }
    }

    /// See [`Error::Stored`].
    pub fn stored(path: &Path, cause: impl Cause) -> Self {
        Self::Stored {
            path: path.to_owned(),
            cause: Box::new(cause),
        }
    }

    /// See [`Error::Setting`].
    pub fn setting(key: &str, cause: impl Cause) -> Self {
        Self::Setting {
            key: key.to_owned(),
            cause: Box::new(cause),
        }
    }

    /// See [`Error::Usage`].
    pub fn usage(cause: impl Cause) -> Self {
        Self::Usage(Box::new(cause))
    }

    /// See [`Error::TooLarge`].
    pub fn too_large(cause: impl Cause) -> Self {
        Self::TooLarge(Box::new(cause))
    }

    /// See [`Error::Device`].
    pub fn device(gpu: usize, cause: impl Cause) -> Self {
        Self::Device {
            gpu,
            cause: Box::new(cause),
        }
    }

    /// See [`Error::Failed`].
    pub fn failed(cause: impl Cause) -> Self {
        Self::Failed(Box::new(cause))
    }

    /// Says what happened to a device without its name or the advice, for a message that gives
    /// both itself.
    pub fn device_fault(&self) -> String {
        match self {
            Self::OutOfMemory { .. } => "it is out of memory".to_owned(),
            Self::Device { cause, .. } => cause.to_string(),
            other => other.to_string(),
        }
    }
}
