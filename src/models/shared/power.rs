//! The power of the variance that a model works in.
//!
//! Forecasts are always handed over as variances. But where the target is a volatility, errors are
//! measured in volatilities, so a model that minimises them learns the variance's square root.

use crate::data::{Form, Target};

/// The power that leaves a variance as it is.
pub const VARIANCE: f64 = 1.0;
/// The power that turns a variance into a volatility.
const VOLATILITY: f64 = 0.5;

/// Returns the power that turns a variance into the target's form.
pub fn of_target(target: &Target) -> f64 {
    if target.form == Form::Volatility {
        VOLATILITY
    } else {
        VARIANCE
    }
}
