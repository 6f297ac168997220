//! What every stage of reading one file needs: the file's name, the options, and a place for
//! remarks.

use std::cell::RefCell;

use super::options::{ParsedOptions, ReadOptions};
use super::remarks::Remarks;
use crate::support::error::{Cause, Error, Result};
use crate::support::text::list_some;

/// A warning names at most this many empty series.
const MAX_NAMES_LISTED: usize = 8;

/// The state that the stages of reading one file share. One thread reads a file from start to end.
pub struct Context<'a> {
    /// The file's name in messages.
    pub file: String,
    /// The file's name without its endings, which a series takes if no column names it.
    pub stem: String,
    pub options: &'a ReadOptions,
    /// The meaning of the options that are text.
    pub parsed: ParsedOptions,
    remarks: RefCell<Remarks>,
}

impl<'a> Context<'a> {
    /// Starts on a file, with no remarks. It fails if the options are not valid.
    pub fn new(file: &str, stem: &str, options: &'a ReadOptions) -> Result<Self> {
        Ok(Self {
            file: file.to_owned(),
            stem: stem.to_owned(),
            options,
            parsed: options.parse()?,
            remarks: RefCell::default(),
        })
    }

    /// Remarks on something that follows from the file.
    pub fn decide(&self, text: impl Into<String>) {
        self.remarks.borrow_mut().decide(text);
    }

    /// Remarks on a choice that could be wrong.
    pub fn guess(&self, text: impl Into<String>) {
        self.remarks.borrow_mut().guess(text);
    }

    /// Remarks on something that was left out or looks wrong.
    pub fn warn(&self, text: impl Into<String>) {
        self.remarks.borrow_mut().warn(text);
    }

    /// Warns of the series that the file names and has no values for, if there are any.
    pub fn warn_of_empty(&self, names: &[&String]) {
        let list = list_some(names, MAX_NAMES_LISTED);
        match names.len() {
            0 => (),
            1 => self.warn(format!("{list} has no values, and is left out")),
            _ => self.warn(format!("{list} have no values, and are left out")),
        }
    }

    /// Returns a copy of the remarks so far.
    pub fn remarks(&self) -> Remarks {
        self.remarks.borrow().clone()
    }

    /// Blames the whole file.
    #[cold]
    pub fn error(&self, cause: impl Cause) -> Error {
        Error::in_file(&self.file, cause)
    }

    /// Blames one line of the file.
    #[cold]
    pub fn error_at(&self, line: usize, cause: impl Cause) -> Error {
        Error::at_line(&self.file, line, cause)
    }
}
