//! The losses that trees can minimise, and the scale on which their leaves add up.

use crate::support::choice::choice;

/// Under the log link a score is held within this distance of zero. That keeps forecasts positive
/// and finite where targets of zero pull the score down without end. It is part of the stored form.
const MAX_LOG_SCORE: f64 = 300.0;

choice! {
    /// The loss that the trees are fitted to.
    #[non_exhaustive]
    pub enum Objective {
        /// QLIKE, which is half the gamma deviance. It needs targets of zero or more.
        Qlike = "qlike",
        /// The squared error.
        Mse = "mse",
    }
}

/// Relates a forecast to a score, which is the sum of a row's leaves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Link {
    /// The score is the forecast.
    Identity,
    /// The score is the logarithm of the forecast.
    Log,
}

impl Link {
    /// Returns the score that gives this forecast.
    pub fn score(self, forecast: f64) -> f64 {
        match self {
            Self::Identity => forecast,
            Self::Log => forecast.max(0.0).ln().clamp(-MAX_LOG_SCORE, MAX_LOG_SCORE),
        }
    }

    /// Returns the forecast that this score gives.
    pub fn forecast(self, score: f64) -> f64 {
        match self {
            Self::Identity => score,
            Self::Log => score.clamp(-MAX_LOG_SCORE, MAX_LOG_SCORE).exp(),
        }
    }
}
