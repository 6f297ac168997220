//! How a model's grid is searched.

use toml_edit::Table;

use super::value::Value;
use crate::stats::loss::Criterion;

/// Says which of a grid's combinations are tried, for how long, and what judges them. The methods
/// are the keys of `[model.search]`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    pub(super) keys: Table,
}

impl Search {
    /// Tries every combination. This is the default.
    pub fn exhaustive() -> Self {
        Self::by("exhaustive")
    }

    /// Tries a seeded random subset of this many combinations.
    pub fn random(trials: usize) -> Self {
        Self::by("random").set("trials", trials)
    }

    /// Trains every network briefly, and only the best for longer. It needs a kind with epochs.
    pub fn halving() -> Self {
        Self::by("halving")
    }

    /// Starts halving from a seeded random subset of this many combinations.
    pub fn halving_of(trials: usize) -> Self {
        Self::halving().set("trials", trials)
    }

    /// Has halving keep one in this many at each rung. The default is 3.
    pub fn reduction(self, factor: usize) -> Self {
        self.set("reduction", factor)
    }

    /// Validates on this many expanding folds. The default is one hold-out.
    pub fn folds(self, count: usize) -> Self {
        self.set("folds", count)
    }

    /// Has a single fold validate on this newest share of the days. The default is 0.2.
    pub fn holdout(self, share: f64) -> Self {
        self.set("holdout", share)
    }

    /// Ranks the combinations by this loss. The default is QLIKE.
    pub fn loss(self, loss: Criterion) -> Self {
        self.set("loss", loss)
    }

    fn by(method: &str) -> Self {
        Self { keys: Table::new() }.set("method", method)
    }

    fn set(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.keys.insert(key, value.into().0.into());
        self
    }
}
