//! What a regression algorithm provides in order to be a tabular forecaster.

use ndarray::ArrayView2;

use crate::device::Isa;
use crate::learners::TrainingTable;
use crate::models::interface::{Affinity, Context, LearnerWarning};
use crate::support::container::{Damage, Tensors};
use crate::support::error::Result;
use crate::support::identity::Encode;
use crate::support::random::RandomKey;

/// A regression algorithm with its settings. Its encoding names its files, so that must hold every
/// setting.
pub trait Learner: Encode + Send + Sync {
    /// Says whether a fit gives an importance for each column.
    fn has_importances(&self) -> bool;

    /// Estimates the seconds of one regression on a table of this size.
    fn cost(&self, rows: f64, columns: f64) -> f64;

    /// Returns its place among a sweep's trials of equal cost.
    fn affinity(&self) -> Affinity {
        Affinity::default()
    }

    /// Fits one regression, and adds it to `tensors`.
    fn learn(&self, task: &Regression, tensors: &mut Tensors, context: &Context)
    -> Result<Learned>;

    /// Returns a prediction for each row of `features`, from the regression that [`Self::learn`]
    /// stored under `prefix`.
    fn predict(
        &self,
        features: ArrayView2<f64>,
        prefix: &str,
        tensors: &Tensors,
        isa: Isa,
    ) -> Result<Vec<f64>, Damage>;
}

/// The regression for one horizon, before it is fitted.
pub struct Regression<'a> {
    pub training: TrainingTable<'a>,
    /// The rows by which to stop early. There may be none.
    pub validation: TrainingTable<'a>,
    /// The size of target to which the settings refer: the mean target where the model scales it,
    /// and otherwise 1. Trees have no use for it.
    pub unit: f64,
    /// The source of any random draws.
    pub key: RandomKey,
    /// The names of its tensors start with this.
    pub prefix: &'a str,
}

/// What a fitted regression reports, beside its tensors.
pub struct Learned {
    /// The importance of each column, or nothing if the learner has none.
    pub importances: Vec<f64>,
    pub warning: Option<LearnerWarning>,
}
