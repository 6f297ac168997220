//! The likelihood-ratio test of a model against a simpler one within it.

use serde::Serialize;

use crate::garch::fit::Estimate;
use crate::garch::settings::{GarchSettings, Nested};
use crate::stats::Test;

/// A statistic below this is zero but for rounding: the wider fit lies on the boundary too.
const MIN_NONZERO_STATISTIC: f64 = 1e-6;

/// The result of testing one simpler model.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RatioTest {
    /// What holds if the simpler model is true, such as "no asymmetry".
    pub hypothesis: String,
    /// The number of parameters that the simpler model leaves out.
    pub degrees: usize,
    /// Twice the log-likelihood that is lost by leaving them out.
    pub statistic: f64,
    /// The p-value. A small one rejects the simpler model.
    pub p: f64,
}

impl RatioTest {
    /// Compares the fits of both models to one series, or returns `None` unless both converged.
    ///
    /// Where one parameter is tested on the boundary of its range, the statistic is zero half the
    /// time, which halves the p-value. For several the usual one is kept, which errs toward the
    /// simpler model.
    pub(super) fn new(
        settings: &GarchSettings,
        fit: &Estimate,
        nested: &Nested,
        nested_fit: &Estimate,
    ) -> Option<Self> {
        if !fit.converged() || !nested_fit.converged() {
            return None;
        }
        let degrees = settings.parameter_count() - nested.settings.parameter_count();
        let statistic = (2.0 * (fit.loglik - nested_fit.loglik)).max(0.0);
        let Test { p, .. } = Test::chi_squared(statistic, degrees, None)?;
        let is_halved = nested.is_on_boundary && degrees == 1 && statistic > MIN_NONZERO_STATISTIC;
        Some(Self {
            hypothesis: nested.hypothesis.to_owned(),
            degrees,
            statistic,
            p: if is_halved { p / 2.0 } else { p },
        })
    }
}
