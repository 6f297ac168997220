//! Backtests of value at risk (VaR).
//!
//! A breach is a day whose loss exceeds its VaR. If the VaR is right, breaches are independent
//! Bernoulli trials with the stated probability. Each test here is a likelihood ratio test of one
//! part of that claim, and its statistic `2 (free log-likelihood - restricted log-likelihood)` is
//! compared with a chi-squared distribution.

use super::hypothesis::Test;

/// The three tests of a series of breaches. All are `None` unless one breach at least is expected.
#[derive(Clone, Copy, Debug, Default)]
pub struct CoverageTests {
    /// Kupiec's (1995) test that breaches come at the stated rate. It has one degree of freedom.
    pub unconditional: Option<Test>,
    /// Christoffersen's (1998) test that a breach is no more or less likely on the day after one.
    /// It has one degree of freedom.
    pub independence: Option<Test>,
    /// Christoffersen's test of both at once. Its statistic is the sum of the other two.
    pub conditional: Option<Test>,
}

/// Tests whether each day had this `probability` of a breach, whatever happened the day before.
pub fn tests(breaches: &[bool], probability: f64) -> CoverageTests {
    let expected_breaches = breaches.len() as f64 * probability;
    if expected_breaches < 1.0 {
        return CoverageTests::default();
    }
    let unconditional = unconditional_statistic(breaches, probability);
    let independence = independence_statistic(breaches);
    CoverageTests {
        unconditional: Test::chi_squared(unconditional, 1, None),
        independence: Test::chi_squared(independence, 1, None),
        conditional: Test::chi_squared(unconditional + independence, 2, None),
    }
}

/// Compares the observed rate of breaches with the stated one.
fn unconditional_statistic(breaches: &[bool], probability: f64) -> f64 {
    let mut all_days = Tally::default();
    for &is_breach in breaches {
        all_days.add(is_breach);
    }
    2.0 * (all_days.max_loglik() - all_days.loglik(probability)).max(0.0)
}

/// Compares a Markov chain, which has one rate after a breach and another after a calm day, with
/// a single rate.
fn independence_statistic(breaches: &[bool]) -> f64 {
    let mut after_calm = Tally::default();
    let mut after_breach = Tally::default();
    let mut pooled = Tally::default();
    for (&yesterday, &today) in breaches.iter().zip(breaches.iter().skip(1)) {
        if yesterday {
            after_breach.add(today);
        } else {
            after_calm.add(today);
        }
        pooled.add(today);
    }
    let markov_loglik = after_calm.max_loglik() + after_breach.max_loglik();
    2.0 * (markov_loglik - pooled.max_loglik()).max(0.0)
}

/// A number of days, and how many of them were breaches.
#[derive(Default)]
struct Tally {
    days: usize,
    breaches: usize,
}

impl Tally {
    fn add(&mut self, is_breach: bool) {
        self.days += 1;
        self.breaches += usize::from(is_breach);
    }

    /// Returns `breaches ln(p) + (days - breaches) ln(1 - p)`.
    fn loglik(&self, probability: f64) -> f64 {
        let calm_days = self.days - self.breaches;
        count_times_log(self.breaches, probability) + count_times_log(calm_days, 1.0 - probability)
    }

    /// Returns the log-likelihood at the observed rate, where it is highest.
    fn max_loglik(&self) -> f64 {
        self.loglik(self.breaches as f64 / self.days as f64)
    }
}

/// Returns `count ln(probability)`, where `0 ln(0)` is zero.
fn count_times_log(count: usize, probability: f64) -> f64 {
    if count == 0 {
        0.0
    } else {
        count as f64 * probability.ln()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kupiecs_regions_are_the_published_ones() {
        // Kupiec (1995): at 5%, 1,000 days are not rejected with 5 to 16 breaches of a 1% level, or
        // with 38 to 64 of a 5% level.
        for (probability, region) in [(0.01, 5..=16), (0.05, 38..=64)] {
            for count in 0..100 {
                let breaches: Vec<bool> = (0..1000).map(|day| day < count).collect();
                let kupiec = tests(&breaches, probability).unconditional.unwrap();
                assert_eq!(kupiec.p > 0.05, region.contains(&count), "{count}");
            }
        }
    }

    #[test]
    fn independence_is_scipys_likelihood_ratio_test_of_the_transitions() {
        // This is chi2_contingency(transitions, correction=False, lambda_="log-likelihood").
        let scipy_statistic = 15.0133639;
        let breaches: Vec<bool> = (0..500).map(|day| day % 23 == 0 || day % 69 == 1).collect();
        let found = tests(&breaches, 0.05);
        let independence = found.independence.unwrap().statistic;
        assert!((independence - scipy_statistic).abs() < 1e-6, "{found:?}");

        // With two degrees of freedom, the tail beyond x is exp(-x / 2).
        let joint_statistic = found.unconditional.unwrap().statistic + scipy_statistic;
        let joint_p = (-joint_statistic / 2.0).exp();
        assert!((found.conditional.unwrap().p - joint_p).abs() < 1e-6);
    }

    #[test]
    fn the_tests_need_one_expected_breach() {
        assert!(tests(&[false; 99], 0.01).unconditional.is_none());
        assert_eq!(tests(&[false; 100], 0.01).independence.unwrap().p, 1.0);
    }
}
