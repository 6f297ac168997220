//! What a sweep of an experiment's grids found.

use std::fmt;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::error::Error;
use crate::engine::Outcome;
use crate::results::{Leader, SweepResults, Trial};
use crate::support::observer::Notice;

/// The results of [`Experiment::sweep`](super::Experiment::sweep).
///
/// It displays as the command's leaderboards, and serialises as its `--json` output.
#[derive(Clone, Debug)]
pub struct Sweep {
    outcome: Arc<Outcome<SweepResults>>,
}

impl Sweep {
    pub(super) fn new(outcome: Outcome<SweepResults>) -> Self {
        Self {
            outcome: Arc::new(outcome),
        }
    }

    /// Returns the best few combinations of each grid on each series, the best first.
    pub fn leaders(&self) -> &[Leader] {
        self.outcome.leaders()
    }

    /// Lists every combination of every grid, those that failed or were stopped too.
    ///
    /// # Errors
    ///
    /// Where the sweep's folder can no longer be read.
    pub fn trials(&self) -> Result<Vec<Trial>, Error> {
        Ok(Trial::list(self.outcome.leaderboards())?)
    }

    /// Returns the notes and warnings of the sweep, and of reading its data.
    pub fn notices(&self) -> &[Notice] {
        &self.outcome.notices
    }

    /// Lists the messages of the warnings, such as one for combinations that failed.
    pub fn warnings(&self) -> Vec<&str> {
        self.outcome.warnings()
    }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.outcome.results, f)
    }
}

impl Serialize for Sweep {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.outcome.results.serialize(serializer)
    }
}
