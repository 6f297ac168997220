//! The result of fitting one window.

use std::ops::Range;

use crate::garch::error::FitWarning;
use crate::garch::forecast::Process;
use crate::garch::model::{Observed, Window};
use crate::optimiser::{Curvature, Outcome, SearchFailure};

/// A `nu` below this is at its lower bound of 2.05, but for rounding.
const NU_AT_LIMIT: f64 = 2.0501;

/// A warning mentions zero returns where more than one return in this many is zero.
const RETURNS_PER_NOTABLE_ZERO: usize = 5;

/// Beside that many zero returns, a `nu` below this comes from them and not from the tails.
const MIN_CREDIBLE_NU: f64 = 3.0;

/// The best parameters that were found for one window.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// The model with those parameters, in the unit of the returns.
    pub process: Process,
    /// The log-likelihood of the returns as they were given.
    pub loglik: f64,
    pub(super) outcome: Outcome,
    pub(super) window: Window,
    /// The search's last curvature, from which a fit to a later window can start.
    pub(super) curvature: Curvature,
}

impl Estimate {
    /// Counts the returns that it was fitted to.
    pub fn days(&self) -> usize {
        self.window.len
    }

    /// Says whether a score test agrees that the parameters are at a peak.
    pub fn converged(&self) -> bool {
        self.outcome == Outcome::Converged
    }

    /// Says why the search did not converge, if it did not.
    pub fn failure(&self) -> Option<SearchFailure> {
        match self.outcome {
            Outcome::Converged => None,
            Outcome::Failed(cause) => Some(cause),
        }
    }

    /// Says why it should not be fully trusted, if there is a reason. `window` is the rows of
    /// `observed` that it was fitted to.
    pub fn warning(&self, observed: &Observed, window: Range<usize>) -> Option<FitWarning> {
        let returns = &observed.returns[observed.known(window)];
        if let Some(cause) = self.failure() {
            return Some(FitWarning::NotConverged {
                cause,
                percent_zero: notable_percent_zero(returns),
            });
        }
        let nu = self.process.parameters().nu?;
        if self.process.spec.density.has_power_tails() && nu < NU_AT_LIMIT {
            return Some(FitWarning::TailsAtLimit {
                percent_zero: notable_percent_zero(returns),
            });
        }
        None
    }

    /// Returns the percentage of zero returns, if they have captured the fit. A t density can put
    /// a spike on them, and its likelihood then grows without limit as the variance shrinks.
    pub fn captured_by_zeros(&self, observed: &Observed, window: Range<usize>) -> Option<usize> {
        let nu = self.process.parameters().nu?;
        let is_credible = nu >= MIN_CREDIBLE_NU && self.converged();
        if is_credible || !self.process.spec.density.has_power_tails() {
            return None;
        }
        notable_percent_zero(&observed.returns[observed.known(window)])
    }
}

/// Returns the percentage of the returns that are exactly zero, if it is high enough to mention.
fn notable_percent_zero(returns: &[f64]) -> Option<usize> {
    let zeros = returns.iter().filter(|&&r| r == 0.0).count();
    if zeros * RETURNS_PER_NOTABLE_ZERO > returns.len() {
        Some(100 * zeros / returns.len())
    } else {
        None
    }
}
