//! Why a fit failed, or should not be fully trusted.
//!
//! Neither stops a run. The caller puts the series and the model in front of the message, as in
//! "sp500: lstm is left out: ...", so "it" in a message is the model.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::data::{Day, FeatureError};
use crate::garch;
use crate::nn::TrainingError;
use crate::stats::arma::ArmaError;
use crate::stats::running::RegressionError;
use crate::support::error::BoxedCause;

/// Why one sample has no fit.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FitError {
    #[error(transparent)]
    Garch(#[from] garch::FitError),

    #[error(transparent)]
    Training(#[from] TrainingError),

    #[error(transparent)]
    Regression(#[from] RegressionError),

    #[error(transparent)]
    Arma(#[from] ArmaError),

    #[error(transparent)]
    Feature(#[from] FeatureError),

    #[error(transparent)]
    Obstacle(#[from] Obstacle),

    #[error("the proxy is missing on every training day")]
    NoProxy,

    #[error("the target is zero or missing on every training day")]
    NoTarget,

    #[error("the data has no realized variance")]
    NoRealized,

    #[error("the data has no highs and lows")]
    NoRange,

    #[error("the data has no column {name}")]
    NoColumn { name: &'static str },

    #[error("the data has no implied volatility; give its column or file with `implied`")]
    NoImplied,

    #[error("no training day has both implied volatility and a known target")]
    NoImpliedWithTarget,

    /// A model that this one reads has been left out.
    #[error("{model} has no forecasts")]
    NoForecasts { model: String },

    #[error("{found} training windows are too few; at least {needed} are needed")]
    TooFewWindows { found: usize, needed: usize },

    #[error(
        "no validation target ends before the origin; put validation_start more than \
         {longest_horizon} days before test_start"
    )]
    NoValidationTarget { longest_horizon: usize },

    /// Every series of a pooled model is held out, has no returns, or is too short.
    #[error("no series is left to train on")]
    NoSeriesToTrainOn,

    /// A blend was told what weight to give the pretrained model, which cannot be used.
    #[error("the pretrained model cannot have its weight: {cause}")]
    PretrainedWeightUnusable { cause: Box<FitError> },

    /// A forecaster has a reason of its own. See [`FitError::custom`].
    #[error("{0}")]
    Custom(Arc<dyn std::error::Error + Send + Sync>),
}

impl FitError {
    /// Wraps any other error, or the text that a user's forecaster gave.
    pub fn custom(cause: impl Into<BoxedCause>) -> Self {
        Self::Custom(Arc::from(cause.into()))
    }
}

/// Why a pooled or pretrained network cannot be used on a series.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Obstacle {
    #[error("it needs prices or returns")]
    NoReturns,

    #[error("it was trained on daily returns, and these rows are further apart")]
    NotDaily,

    #[error("it forecasts up to {max_horizon} days ahead")]
    HorizonTooLong { max_horizon: usize },

    #[error("without dates, nothing shows that it was not trained on these days")]
    NoDates,

    #[error("it was trained on days up to {trained_through}, and can be scored only on later ones")]
    SeenInTraining { trained_through: Day },
}

/// Why a fit is used, but should not be fully trusted.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FitWarning {
    #[error("{0}")]
    Garch(garch::FitWarning),

    /// So many returns are zero that a GARCH model's tails could not be estimated.
    #[error(
        "{percent_zero}% of the returns are zero, which a t density cannot bear, so its tails are \
         held to those of the normal"
    )]
    TailsHeld { percent_zero: usize },

    /// The training of one seed failed, and the other seeds' networks forecast without it.
    #[error("{0}")]
    SeedFailed(TrainingError),

    #[error("{0}")]
    Learner(LearnerWarning),

    /// The search for an ARIMAX model's parameters ran out of steps.
    #[error("did not converge")]
    NotConverged,
}

/// What is wrong with a support vector regression or a set of trees.
///
/// The fit's file holds it under the name that `rename` gives, so those texts are part of the
/// stored format. The messages are free to change.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum LearnerWarning {
    #[error("did not converge; lower c, or scale the features")]
    #[serde(rename = "did not converge; lower c, or scale the features")]
    NotConverged,

    #[error("it has no support vector, and gives a constant; lower epsilon")]
    #[serde(rename = "it has no support vector, and gives a constant; lower epsilon")]
    NoSupportVector,

    #[error("no tree has a split that helps, so it gives a constant")]
    #[serde(rename = "no tree has a split that helps, so it gives a constant")]
    NoSplit,
}
