//! The error that the library returns.

use std::fmt;

use crate::support::error::Error as EngineError;

/// What went wrong, where, and what to do next.
///
/// The message is for people, and its wording may change. A program should look at
/// [`kind`](Self::kind).
///
/// ```
/// use volgrid::{ErrorKind, Reader, Runtime};
///
/// let error = Reader::file("no-such-file.csv").read(&Runtime::new()).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Io);
/// ```
pub struct Error(EngineError);

/// The kinds of [`Error`] that a program can tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused to read or write a file.
    Io,
    /// A data file, an experiment file or a series cannot be used as it stands.
    Input,
    /// A setting has a wrong value, or contradicts another or the data.
    Usage,
    /// A run folder or a checkpoint is foreign, damaged or busy.
    Stored,
    /// The request is past a stated limit.
    TooLarge,
    /// A GPU failed, or ran out of memory.
    Device,
    /// The job's [`CancelToken`](crate::CancelToken) stopped it.
    Cancelled,
    /// The request was valid, but gave no result.
    Failed,
}

impl Error {
    /// Says which kind of error this is.
    pub fn kind(&self) -> ErrorKind {
        match self.0 {
            EngineError::Io { .. } => ErrorKind::Io,
            EngineError::Input { .. } => ErrorKind::Input,
            EngineError::Setting { .. } | EngineError::Usage(_) => ErrorKind::Usage,
            EngineError::Stored { .. } => ErrorKind::Stored,
            EngineError::TooLarge(_) => ErrorKind::TooLarge,
            EngineError::OutOfMemory { .. } | EngineError::Device { .. } => ErrorKind::Device,
            EngineError::Cancelled => ErrorKind::Cancelled,
            EngineError::Failed(_) => ErrorKind::Failed,
        }
    }

    /// Returns the line of the file that is at fault, counted from 1, where one line is.
    pub fn line(&self) -> Option<usize> {
        match self.0 {
            EngineError::Input { line, .. } => line,
            _ => None,
        }
    }

    /// Returns the operating system's error, for an error of the kind [`ErrorKind::Io`].
    pub fn io_error(&self) -> Option<&std::io::Error> {
        match &self.0 {
            EngineError::Io { source, .. } => Some(source),
            _ => None,
        }
    }
}

impl From<EngineError> for Error {
    fn from(error: EngineError) -> Self {
        Self(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Shows the message too, since this is what `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{self}")
    }
}

impl std::error::Error for Error {}
