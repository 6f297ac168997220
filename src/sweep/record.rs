//! What is kept of a finished trial.

use serde::{Deserialize, Serialize};

use crate::nn::LearningCurve;

/// The version of a record's JSON. A journal with any other version is refused.
pub const RECORD_FORMAT: u32 = 1;

/// The losses of one of a trial's networks, epoch by epoch.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TrialCurve {
    /// The mean training loss of each epoch.
    pub training: Vec<f64>,
    /// The untrained network's validation loss, and then that after each epoch. It is empty for a
    /// network that has no days for early stopping.
    pub validation: Vec<f64>,
}

impl TrialCurve {
    pub(super) fn new(curve: &LearningCurve) -> Self {
        Self {
            training: curve.training.clone(),
            validation: curve.validation.clone(),
        }
    }
}

/// A trial's outcome. It has either a loss or a cause.
#[derive(Clone, Serialize, Deserialize)]
pub struct TrialRecord {
    format: u32,
    /// The trial's id.
    pub trial: u64,
    /// The validation loss.
    pub loss: Option<f64>,
    /// Why the trial failed, as a sentence for people.
    pub cause: Option<String>,
    /// There is a curve for each network that trained to its end.
    pub curves: Vec<TrialCurve>,
}

impl TrialRecord {
    /// Records a trial that has a validation loss.
    pub fn scored(trial: u64, loss: f64, curves: Vec<TrialCurve>) -> Self {
        Self {
            format: RECORD_FORMAT,
            trial,
            loss: Some(loss),
            cause: None,
            curves,
        }
    }

    /// Records a trial that failed. It is not tried again, for it would fail in the same way.
    pub fn failed(trial: u64, cause: String, curves: Vec<TrialCurve>) -> Self {
        Self {
            format: RECORD_FORMAT,
            trial,
            loss: None,
            cause: Some(cause),
            curves,
        }
    }

    /// Returns the validation loss, or NaN where the trial failed.
    pub fn loss_or_nan(&self) -> f64 {
        self.loss.unwrap_or(f64::NAN)
    }
}
