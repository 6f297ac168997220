//! Why one series has no fit, and why a fit should not be fully trusted.
//!
//! Neither stops a job: the other series and windows of a batch are fitted all the same.

use std::fmt;

use crate::optimiser::SearchFailure;

/// Why a window of one series has no estimate.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FitError {
    /// The window is shorter than any model needs.
    #[error("{returns} returns are too few to fit; at least {needed} are needed")]
    TooFewReturns { returns: usize, needed: usize },

    /// Too few of the window's days have every column that the model reads.
    #[error(
        "{returns} returns with a realized measure or regressors are too few to fit; at least \
         {needed} are needed"
    )]
    TooFewCompleteDays { returns: usize, needed: usize },

    /// The window has no more returns than the model has parameters to estimate.
    #[error("{returns} returns are too few for {parameters} parameters")]
    TooManyParameters { returns: usize, parameters: usize },

    /// The series holds a realized measure alone.
    #[error("it has a realized measure, but no prices or returns")]
    NoReturns,

    /// Every return is the same.
    #[error("the returns are constant, so there is no variance to model")]
    ConstantReturns,

    /// The variance of the returns overflows or underflows.
    #[error("the returns are too large or too small to square")]
    ExtremeReturns,

    /// The series lacks the realized measure or a regressor that the model reads.
    #[error("the data has no {name} column")]
    MissingColumn { name: String },

    /// A regressor cannot be told from the intercept. Regressors are numbered from 1.
    #[error("regressor {number} is constant on the days of the fit")]
    ConstantRegressor { number: usize },

    /// A regressor is negative, in a recursion whose state must stay positive.
    #[error(
        "regressor {number} has negative values, which could make the variance negative; egarch \
         can take it"
    )]
    NegativeRegressor { number: usize },

    /// No search could start.
    #[error("the likelihood is not finite at any starting point")]
    NoFiniteStart,

    /// A stored row of values does not belong to this model.
    #[error("the stored fit has {found} values where this model has {expected}; fit it again")]
    StoredValues { expected: usize, found: usize },
}

/// Why an estimate should not be fully trusted. Its message completes the sentence "the fit ...".
///
/// Returns that are often exactly zero are a common cause. Where they are, `percent_zero` says what
/// share of the window they make up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FitWarning {
    /// The search ended at a point that may be no peak.
    NotConverged {
        /// How the search ended.
        cause: SearchFailure,
        /// The percentage of the returns that are zero, where it is high.
        percent_zero: Option<usize>,
    },
    /// The degrees of freedom are at their lowest, where the tails decide the variance.
    TailsAtLimit {
        /// The percentage of the returns that are zero, where it is high.
        percent_zero: Option<usize>,
    },
}

impl fmt::Display for FitWarning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let percent_zero = match *self {
            Self::NotConverged {
                cause,
                percent_zero,
            } => {
                write!(f, "did not converge: {cause}")?;
                percent_zero
            }
            Self::TailsAtLimit { percent_zero } => {
                f.write_str("has nu at its limit of 2.05, where the variance is not determined")?;
                percent_zero
            }
        };
        if let Some(percent) = percent_zero {
            write!(
                f,
                "; {percent}% of the returns are zero, which only the normal density can bear"
            )?;
        }
        Ok(())
    }
}

impl std::error::Error for FitWarning {}
