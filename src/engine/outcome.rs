//! A job's results, together with the notes and warnings that bear on them.

use std::fmt;
use std::ops::Deref;

use serde::Serialize;

use crate::support::observer::{Notice, Severity};

/// What a job found, with what it guessed, left out or doubts.
///
/// It dereferences to its results, and displays as they do.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome<T> {
    /// What the job found.
    pub results: T,
    /// The notes and then the warnings, in an order that does not depend on threads.
    pub notices: Vec<Notice>,
}

impl<T> Outcome<T> {
    /// Lists the messages of the warnings, such as one for a series that was left out.
    pub fn warnings(&self) -> Vec<&str> {
        let mut messages = Vec::new();
        for notice in &self.notices {
            if notice.severity == Severity::Warning {
                messages.push(notice.message.as_str());
            }
        }
        messages
    }
}

impl<T> Deref for Outcome<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.results
    }
}

impl<T: fmt::Display> fmt::Display for Outcome<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.results.fmt(f)
    }
}
