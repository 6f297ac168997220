//! Whether losses exceed their value at risk as often as they should, and independently.

use super::hypothesis::Test;

/// Of `hits` successes in `days` trials, at this chance or else at their own share.
fn loglik(hits: usize, days: usize, chance: Option<f64>) -> f64 {
    let chance = chance.unwrap_or(hits as f64 / days as f64);
    let term = |count: usize, chance: f64| {
        if count == 0 {
            0.0
        } else {
            count as f64 * chance.ln()
        }
    };
    term(hits, chance) + term(days - hits, 1.0 - chance)
}

/// Kupiec's test of the rate, and Christoffersen's of independence and of both. They need one breach to be expected.
pub fn tests(breaches: &[bool], chance: f64) -> [Option<Test>; 3] {
    if (breaches.len() as f64) * chance < 1.0 {
        return [None; 3];
    }
    let hits = breaches.iter().filter(|&&breach| breach).count();
    let rate = 2.0
        * (loglik(hits, breaches.len(), None) - loglik(hits, breaches.len(), Some(chance)))
            .max(0.0);
    // After a day without a breach, and after one with: the breaches, and the days.
    let [calm, breached] = [false, true].map(|before| {
        let after = breaches.windows(2).filter(|pair| pair[0] == before);
        after.fold((0, 0), |(hits, days), pair| {
            (hits + usize::from(pair[1]), days + 1)
        })
    });
    let apart = loglik(calm.0, calm.1, None) + loglik(breached.0, breached.1, None);
    let independence =
        2.0 * (apart - loglik(calm.0 + breached.0, calm.1 + breached.1, None)).max(0.0);
    [(rate, 1), (independence, 1), (rate + independence, 2)]
        .map(|(statistic, degrees)| Test::chi_squared(statistic, degrees, None))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kupiecs_regions_are_the_published_ones() {
        // Kupiec (1995): at 5%, 1,000 days are not rejected with 5 to 16 breaches of a 1% level, or 38 to 64 of a 5% one.
        for (chance, region) in [(0.01, 5..=16), (0.05, 38..=64)] {
            for hits in 0..100 {
                let breaches: Vec<bool> = (0..1000).map(|day| day < hits).collect();
                assert_eq!(
                    tests(&breaches, chance)[0].unwrap().p > 0.05,
                    region.contains(&hits),
                    "{hits}"
                );
            }
        }
    }

    #[test]
    fn independence_is_scipys_likelihood_ratio_test_of_the_transitions() {
        // chi2_contingency(transitions, correction=False, lambda_="log-likelihood")
        let breaches: Vec<bool> = (0..500).map(|day| day % 23 == 0 || day % 69 == 1).collect();
        let [rate, independence, both] = tests(&breaches, 0.05).map(Option::unwrap);
        assert!(
            (independence.statistic - 15.0133639).abs() < 1e-6,
            "{independence:?}"
        );
        assert!((both.p - (-(rate.statistic + 15.0133639) / 2.0).exp()).abs() < 1e-6);
        assert!(
            tests(&[false; 99], 0.01)[0].is_none()
                && tests(&[false; 100], 0.01)[1].unwrap().p == 1.0
        );
    }
}
