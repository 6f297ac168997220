//! What models of the daily return's variance share: turning a path of such variances into the target.

use super::Span;
use crate::data::{Past, Proxy, Target};
use crate::support::choice::choice;
use crate::support::error::Result;
use crate::support::settings::Keys;

choice!(MultiStep { Expected = "expected", Flat = "flat" });

pub struct Adjustments {
    multi_step: MultiStep,
    rescale: bool,
    known_returns: bool,
}

impl Adjustments {
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        Ok(Self {
            multi_step: keys.get("multi_step", MultiStep::Expected)?,
            rescale: keys.get("rescale", true)?,
            known_returns: keys.get("known_returns", true)?,
        })
    }

    /// The factor from the model's variance to the proxy's. Realized variance omits the night, so there
    /// it is the factor with the least QLIKE on the window. `filter` gives the variance of the day after each return.
    pub fn level(
        &self,
        past: &Past,
        filter: impl FnOnce(&[f64]) -> Vec<f64>,
    ) -> Result<f64, String> {
        if let Some(level) = self.fixed_level(past.target()) {
            return Ok(level);
        }
        let variances = filter(&past.moves()[past.window()]);
        let ratios = past.proxy()[past.window()]
            .iter()
            .skip(1)
            .zip(variances)
            .map(|(proxy, variance)| proxy / variance);
        let (sum, n) = ratios
            .filter(|ratio| ratio.is_finite())
            .fold((0.0, 0.0), |(sum, n), ratio| (sum + ratio, n + 1.0));
        if sum > 0.0 {
            Ok(sum / n)
        } else {
            Err("the proxy is missing on every training day".to_owned())
        }
    }

    /// The [`Self::level`], where it does not depend on the data.
    pub fn fixed_level(&self, target: &Target) -> Option<f64> {
        match target.proxy {
            _ if !self.rescale => Some(1.0),
            Proxy::Realized | Proxy::Range => None,
            _ => Some(target.scale),
        }
    }

    pub fn uses_known_returns(&self, target: &Target) -> bool {
        target.proxy == Proxy::RollingStd && self.known_returns
    }

    /// Walks a span. From each origin in turn, `ahead` gives the variance of each day up to the longest horizon.
    pub fn forecast(
        &self,
        span: &Span,
        level: f64,
        mut ahead: impl FnMut(&Past) -> Vec<f64>,
    ) -> Vec<f64> {
        let mut forecasts = Vec::new();
        for past in span.origins() {
            let (target, mut days) = (past.target(), ahead(&past));
            if self.multi_step == MultiStep::Flat {
                days = vec![days[0]; days.len()];
            }
            if self.uses_known_returns(target) {
                days = rolling_variances(past.returns(), &days, target.window);
            }
            forecasts.extend(
                target
                    .horizons
                    .iter()
                    .map(|&h| level * days[..h].iter().sum::<f64>() / h as f64),
            );
        }
        forecasts
    }
}

/// The expected sample variance of the `window` returns that end on each day ahead, some of which are already known.
fn rolling_variances(returns: &[f64], ahead: &[f64], window: usize) -> Vec<f64> {
    let n = window as f64;
    let expected = |days: usize| {
        let Some(first) = returns.len().checked_sub(window.saturating_sub(days)) else {
            return f64::NAN;
        };
        let (sum, squares) = returns[first..]
            .iter()
            .fold((0.0, 0.0), |(sum, squares), r| (sum + r, squares + r * r));
        let unknown: f64 = ahead[days.saturating_sub(window)..days].iter().sum();
        (squares + unknown - (sum * sum + unknown) / n) / (n - 1.0)
    };
    (1..=ahead.len()).map(expected).collect()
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
