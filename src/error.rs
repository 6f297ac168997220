//! The one error type. Each message says what went wrong, where, and what to do next.

use std::path::{Path, PathBuf};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}: {source}", path.display())]
    Io {
        path: PathBuf,
        source: std::io::Error,
    },
    /// A data or experiment file that cannot be used as it stands.
    #[error("{file}{}: {cause}", line.map(|n| format!(" line {n}")).unwrap_or_default())]
    Input {
        file: String,
        line: Option<usize>,
        cause: String,
    },
    /// A run folder or checkpoint that is foreign, damaged or busy.
    #[error("{}: {cause}", path.display())]
    Stored { path: PathBuf, cause: String },
    #[error(
        "cuda:{gpu} is out of memory, even for one job at a time; free some, or use --device cpu"
    )]
    OutOfMemory { gpu: usize },
    #[error(
        "cuda:{gpu} failed: {cause}. Checkpoints are kept: the same command resumes, also with --device cpu"
    )]
    Device { gpu: usize, cause: String },
    /// Flags that contradict each other or the input.
    #[error("{0}")]
    Usage(String),
    /// A request past a stated limit, which no other setting can make up for.
    #[error("{0}")]
    TooLarge(String),
    #[error("interrupted; the work so far is saved, and the same command carries on")]
    Interrupted,
    /// Valid input that gave no result.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// What happened to a device, without its name or the advice.
    pub fn cause(&self) -> String {
        match self {
            Self::OutOfMemory { .. } => "it is out of memory".to_owned(),
            Self::Device { cause, .. } => cause.clone(),
            other => other.to_string(),
        }
    }

    pub fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |source| Self::Io {
            path: path.to_owned(),
            source,
        }
    }

    pub fn in_file(file: &str, cause: impl Into<String>) -> Self {
        Self::Input {
            file: file.to_owned(),
            line: None,
            cause: cause.into(),
        }
    }

    pub fn at_line(file: &str, line: usize, cause: impl Into<String>) -> Self {
        Self::Input {
            file: file.to_owned(),
            line: Some(line),
            cause: cause.into(),
        }
    }

    pub fn stored(path: &Path, cause: impl Into<String>) -> Self {
        Self::Stored {
            path: path.to_owned(),
            cause: cause.into(),
        }
    }
}
