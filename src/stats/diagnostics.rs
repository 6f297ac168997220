//! The standard battery of tests for a series of returns or residuals.
//!
//! The tests ask whether the series is normal, whether it is stationary, whether it can be
//! predicted from its past, and whether its volatility clusters.

use serde::Serialize;

use super::hypothesis::Test;
use super::moments::is_constant;
use super::normality::{jarque_bera, kolmogorov_smirnov, shapiro_wilk};
use super::serial::{self, arch_lm, augmented_dickey_fuller, ljung_box};

/// The Ljung-Box and ARCH-LM tests look back this many days, which is two trading weeks.
const TEST_LAGS: usize = 10;

/// Correlations are given for this many lags, which is about a trading month.
const CORRELATION_LAGS: usize = 20;

/// The tests and correlations of one series. A test is `None` where the sample is too short or too
/// flat for it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Diagnostics {
    /// Jarque and Bera's test that the skewness and kurtosis are those of a normal distribution.
    pub jarque_bera: Option<Test>,
    /// Kolmogorov and Smirnov's test that the distribution function is a normal one.
    pub kolmogorov_smirnov: Option<Test>,
    /// Shapiro and Wilk's test that the sorted values lie where a normal sample's would.
    pub shapiro_wilk: Option<Test>,
    /// The augmented Dickey-Fuller test that the series has a unit root.
    pub adf: Option<Test>,
    /// Ljung and Box's test that the values have no autocorrelation.
    pub ljung_box: Option<Test>,
    /// Ljung and Box's test that the squared values have no autocorrelation.
    pub ljung_box_squares: Option<Test>,
    /// Engle's test that earlier squared values do not predict the next.
    pub arch_lm: Option<Test>,
    /// The autocorrelations.
    pub acf: Correlations,
    /// The partial autocorrelations.
    pub pacf: Correlations,
}

/// The correlations of a series with its past, listed from lag 1.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Correlations {
    /// The correlations of the values as they are.
    pub returns: Vec<f64>,
    /// The correlations of their absolute values.
    pub absolute: Vec<f64>,
    /// The correlations of their squares.
    pub squares: Vec<f64>,
}

/// One test of the battery, with the words that a table shows beside it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub(crate) struct NamedTest {
    /// The test's name, such as `Jarque-Bera`.
    pub name: &'static str,
    /// What a small p-value says of the series, such as `not normal`.
    pub meaning: &'static str,
    /// The outcome, or `None` if the sample is too short or too flat.
    pub test: Option<Test>,
}

impl Diagnostics {
    /// Runs every test on the values that are finite.
    pub(crate) fn of(values: &[f64]) -> Self {
        let mut values = values.to_vec();
        values.retain(|value| value.is_finite());
        if is_constant(&values) {
            // Otherwise the tests would find patterns in the rounding.
            values.fill(0.0);
        }
        let absolute: Vec<f64> = values.iter().map(|value| value.abs()).collect();
        let squares: Vec<f64> = values.iter().map(|value| value * value).collect();

        let acf = Correlations {
            returns: serial::autocorrelations(&values, CORRELATION_LAGS),
            absolute: serial::autocorrelations(&absolute, CORRELATION_LAGS),
            squares: serial::autocorrelations(&squares, CORRELATION_LAGS),
        };
        let pacf = Correlations {
            returns: serial::partial_autocorrelations(&acf.returns),
            absolute: serial::partial_autocorrelations(&acf.absolute),
            squares: serial::partial_autocorrelations(&acf.squares),
        };
        Self {
            jarque_bera: jarque_bera(&values),
            kolmogorov_smirnov: kolmogorov_smirnov(&values),
            shapiro_wilk: shapiro_wilk(&values),
            adf: augmented_dickey_fuller(&values),
            ljung_box: ljung_box(&values, TEST_LAGS),
            ljung_box_squares: ljung_box(&squares, TEST_LAGS),
            arch_lm: arch_lm(&values, TEST_LAGS),
            acf,
            pacf,
        }
    }

    /// Lists the tests in the order in which tables show them.
    pub(crate) fn tests(&self) -> [NamedTest; 7] {
        let named = |name, meaning, test| NamedTest {
            name,
            meaning,
            test,
        };
        let clusters = "volatility clusters";
        [
            named("Jarque-Bera", "not normal", self.jarque_bera),
            named("Kolmogorov-Smirnov", "not normal", self.kolmogorov_smirnov),
            named("Shapiro-Wilk", "not normal", self.shapiro_wilk),
            named("ADF", "no unit root", self.adf),
            named("Ljung-Box", "autocorrelated", self.ljung_box),
            named("Ljung-Box, squares", clusters, self.ljung_box_squares),
            named("ARCH-LM", clusters, self.arch_lm),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::RandomKey;

    #[test]
    fn short_samples_give_a_probability_or_nothing() {
        for days in 0..45 {
            let noise: Vec<f64> = (0..days).map(|day| RandomKey(days).normal(day)).collect();
            let spike: Vec<f64> = (0..days).map(|day| f64::from(day == 3)).collect();
            for values in [noise, spike] {
                for named in Diagnostics::of(&values).tests() {
                    if let Some(test) = named.test {
                        assert!((0.0..=1.0).contains(&test.p), "{days}: {named:?}");
                    }
                }
            }
        }
    }

    #[test]
    fn flat_samples_give_no_test() {
        for days in 0..45 {
            for named in Diagnostics::of(&vec![0.1; days]).tests() {
                assert!(named.test.is_none(), "{days}: {named:?}");
            }
        }
    }
}
