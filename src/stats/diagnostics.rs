//! The usual battery of tests for returns or residuals.

use serde::Serialize;

use super::hypothesis::Test;
use super::{normality, serial};

const TEST_LAGS: usize = 10;
const CORRELATION_LAGS: usize = 20;

/// A test is `None` where the sample is too short or too flat for it.
#[derive(Serialize)]
pub struct Diagnostics {
    jarque_bera: Option<Test>,
    kolmogorov_smirnov: Option<Test>,
    shapiro_wilk: Option<Test>,
    adf: Option<Test>,
    ljung_box: Option<Test>,
    ljung_box_squares: Option<Test>,
    arch_lm: Option<Test>,
    pub acf: Correlations,
    pub pacf: Correlations,
}

/// From lag 1.
#[derive(Serialize)]
pub struct Correlations {
    pub returns: Vec<f64>,
    pub absolute: Vec<f64>,
    pub squares: Vec<f64>,
}

impl Diagnostics {
    pub fn of(values: &[f64]) -> Self {
        let mut values: Vec<f64> = values
            .iter()
            .copied()
            .filter(|value| value.is_finite())
            .collect();
        // Or the tests would find patterns in the rounding.
        if super::is_constant(&values) {
            values.fill(0.0);
        }
        let [absolute, squares] = [f64::abs, |value| value * value]
            .map(|form| values.iter().copied().map(form).collect::<Vec<_>>());
        let acf = [&values, &absolute, &squares]
            .map(|form| serial::autocorrelations(form, CORRELATION_LAGS));
        let named = |[returns, absolute, squares]: [Vec<f64>; 3]| Correlations {
            returns,
            absolute,
            squares,
        };
        Self {
            jarque_bera: normality::jarque_bera(&values),
            kolmogorov_smirnov: normality::kolmogorov_smirnov(&values),
            shapiro_wilk: normality::shapiro_wilk(&values),
            adf: serial::augmented_dickey_fuller(&values),
            ljung_box: serial::ljung_box(&values, TEST_LAGS),
            ljung_box_squares: serial::ljung_box(&squares, TEST_LAGS),
            arch_lm: serial::arch_lm(&values, TEST_LAGS),
            pacf: named(
                acf.each_ref()
                    .map(|form| serial::partial_autocorrelations(form)),
            ),
            acf: named(acf),
        }
    }

    /// Each test with its name and what a small p-value says.
    pub fn tests(&self) -> [(&'static str, &'static str, Option<Test>); 7] {
        [
            ("Jarque-Bera", "not normal", self.jarque_bera),
            ("Kolmogorov-Smirnov", "not normal", self.kolmogorov_smirnov),
            ("Shapiro-Wilk", "not normal", self.shapiro_wilk),
            ("ADF", "no unit root", self.adf),
            ("Ljung-Box", "autocorrelated", self.ljung_box),
            (
                "Ljung-Box, squares",
                "volatility clusters",
                self.ljung_box_squares,
            ),
            ("ARCH-LM", "volatility clusters", self.arch_lm),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::RandomKey;

    #[test]
    fn short_and_flat_samples_give_a_probability_or_nothing() {
        for n in 0..45 {
            let noise: Vec<f64> = (0..n).map(|index| RandomKey(n).normal(index)).collect();
            let spike: Vec<f64> = (0..n).map(|index| f64::from(index == 3)).collect();
            for values in [noise, spike] {
                let tests = Diagnostics::of(&values).tests();
                assert!(
                    tests
                        .iter()
                        .filter_map(|test| test.2)
                        .all(|test| (0.0..=1.0).contains(&test.p)),
                    "{n}: {tests:?}"
                );
            }
            assert!(
                Diagnostics::of(&vec![0.1; n as usize])
                    .tests()
                    .iter()
                    .all(|test| test.2.is_none())
            );
        }
    }
}
