//! From the variances of the days ahead to a forecast of the target.
//!
//! GARCH, EWMA and the pooled networks forecast the variance of each day's return. The target is
//! the mean of a proxy over a horizon, and the proxy may have another level or include days that
//! are already known. [`Adjustments`] bridges the two.

use ndarray::Array2;

use super::means::best_factor;
use crate::data::{Past, Proxy, Target};
use crate::models::interface::{FitError, FitResult, Span};
use crate::support::choice::choice;
use crate::support::error::Result;
use crate::support::settings::Keys;

choice! {
    /// How a model of the daily variance forecasts the days after tomorrow.
    #[non_exhaustive]
    pub enum MultiStepRule {
        /// Each day has the variance that the model expects for it.
        Expected = "expected",
        /// Each day has tomorrow's variance.
        Flat = "flat",
    }
}

/// The settings that turn daily variances into the target.
pub struct Adjustments {
    pub multi_step: MultiStepRule,
    /// Whether forecasts are brought to the proxy's level.
    pub rescale: bool,
    /// Whether the forecast of a rolling standard deviation uses the returns that are already in
    /// its window.
    pub known_returns: bool,
}

impl Default for Adjustments {
    fn default() -> Self {
        Self {
            multi_step: MultiStepRule::Expected,
            rescale: true,
            known_returns: true,
        }
    }
}

impl Adjustments {
    /// Reads the keys that all models of the daily variance have.
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        let defaults = Self::default();
        Ok(Self {
            multi_step: keys.get("multi_step", defaults.multi_step)?,
            rescale: keys.get("rescale", defaults.rescale)?,
            known_returns: keys.get("known_returns", defaults.known_returns)?,
        })
    }

    /// Returns the level, which is the factor from the model's variance to the proxy's.
    ///
    /// Realized variance and the range omit the night, so for them it is the factor with the least
    /// QLIKE on the window. Only then is `next_day_variances` called. For each day of the window it
    /// gives the model's variance of the day after.
    pub fn level(
        &self,
        training: &Past,
        next_day_variances: impl FnOnce() -> Vec<f64>,
    ) -> FitResult<f64> {
        if let Some(level) = self.fixed_level(training.target()) {
            return Ok(level);
        }
        let next_day_proxies = training.proxy()[training.window()].iter().skip(1);
        let ratios = next_day_proxies
            .zip(next_day_variances())
            .map(|(proxy, variance)| proxy / variance);
        best_factor(ratios).ok_or(FitError::NoProxy)
    }

    /// Returns the [`Self::level`] if it does not depend on the data.
    pub fn fixed_level(&self, target: &Target) -> Option<f64> {
        if !self.rescale {
            return Some(1.0);
        }
        match target.proxy {
            Proxy::Realized | Proxy::Range => None,
            _ => Some(target.scale),
        }
    }

    /// Says whether forecasts of this target include returns that are known at the origin.
    pub fn uses_known_returns(&self, target: &Target) -> bool {
        target.proxy == Proxy::RollingStd && self.known_returns
    }

    /// Returns a span's forecasts, as origins by horizons.
    ///
    /// `days_ahead` is called for each origin in turn, so it may carry a filter along. It gives the
    /// variance of each day up to the longest horizon.
    pub fn forecast<F>(
        &self,
        span: &Span<F>,
        level: f64,
        mut days_ahead: impl FnMut(&Past) -> Vec<f64>,
    ) -> Array2<f64> {
        let mut forecasts = span.blank_forecasts();
        for (past, mut row) in span.origins().zip(forecasts.rows_mut()) {
            let proxies = self.expected_proxies(&past, days_ahead(&past));
            for (forecast, &horizon) in row.iter_mut().zip(&span.target().horizons) {
                *forecast = level * proxies[..horizon].iter().sum::<f64>() / horizon as f64;
            }
        }
        forecasts
    }

    /// Turns the variance of each day ahead into its expected proxy, apart from the level.
    fn expected_proxies(&self, past: &Past, mut variances: Vec<f64>) -> Vec<f64> {
        if self.multi_step == MultiStepRule::Flat {
            let tomorrow = variances[0];
            variances.fill(tomorrow);
        }
        if self.uses_known_returns(past.target()) {
            return rolling_variances(past.returns(), &variances, past.target().window);
        }
        variances
    }
}

/// Returns, for each day ahead, the expected sample variance of the `window` returns that end on
/// it. Some of those are known already, and the others have a mean of zero and these `variances`.
fn rolling_variances(returns: &[f64], variances: &[f64], window: usize) -> Vec<f64> {
    let n = window as f64;
    let mut expected = Vec::with_capacity(variances.len());
    for days_ahead in 1..=variances.len() {
        let known_days = window.saturating_sub(days_ahead);
        let Some(first_known) = returns.len().checked_sub(known_days) else {
            expected.push(f64::NAN);
            continue;
        };
        let mut sum = 0.0;
        let mut squares = 0.0;
        for r in &returns[first_known..] {
            sum += r;
            squares += r * r;
        }
        let first_unknown = days_ahead.saturating_sub(window);
        let unknown: f64 = variances[first_unknown..days_ahead].iter().sum();
        expected.push((squares + unknown - (sum * sum + unknown) / n) / (n - 1.0));
    }
    expected
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rolling_variance_is_the_mean_over_the_unknown_returns() {
        // With 1 and 3 known, a third return of +2 or -2 gives a sample variance of 1 or 19/3.
        let expected = rolling_variances(&[9.0, 1.0, 3.0], &[4.0; 3], 3);
        assert!((expected[0] - 11.0 / 3.0).abs() < 1e-12);
        assert!((expected[2] - 4.0).abs() < 1e-12);
    }
}
