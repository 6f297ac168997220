//! `[model.search]`: which of a grid's combinations are tried, for how long, and what judges them.

use std::collections::BTreeSet;

use crate::stats::loss::Criterion;
use crate::support::choice::choice;
use crate::support::error::Result;
use crate::support::random::RandomKey;
use crate::support::settings::Keys;

/// Combinations that one model may try on a series.
pub const MOST_TRIALS: usize = 1_000_000;

choice!(Method { Exhaustive = "exhaustive", Random = "random", Halving = "halving" });

pub struct Search {
    pub method: Method,
    /// The size of a random subset.
    pub trials: Option<usize>,
    /// Halving keeps one in this many at each rung, and gives them this many times the epochs.
    pub reduction: usize,
    pub folds: usize,
    /// The newest share of the training days that a single fold validates on.
    pub holdout: f64,
    pub loss: Criterion,
}

impl Search {
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        let trials: Option<usize> = keys.optional("trials")?;
        let method = keys.get(
            "method",
            if trials.is_some() {
                Method::Random
            } else {
                Method::Exhaustive
            },
        )?;
        keys.require(
            "trials",
            trials.is_some() || method != Method::Random,
            "given for a random search",
        )?;
        keys.require(
            "trials",
            trials.is_none() || method != Method::Exhaustive,
            "left out of an exhaustive search",
        )?;
        keys.require(
            "trials",
            (1..=MOST_TRIALS).contains(&trials.unwrap_or(1)),
            format!("from 1 to {MOST_TRIALS}"),
        )?;
        Ok(Self {
            method,
            trials,
            reduction: keys.within("reduction", 3, 2..=100)?,
            folds: keys.within("folds", 1, 1..=100)?,
            holdout: keys.within("holdout", 0.2, 0.01..=0.9)?,
            loss: keys.get("loss", Criterion::Qlike)?,
        })
    }

    /// The combinations to try, rising. A larger subset of the same grid holds the smaller one.
    pub fn subset(&self, combinations: usize, key: RandomKey) -> Vec<usize> {
        let Some(wanted) = self.trials.filter(|&wanted| wanted < combinations) else {
            return (0..combinations).collect();
        };
        let (mut chosen, mut draw) = (BTreeSet::new(), 0);
        while chosen.len() < wanted {
            chosen.insert(((u128::from(key.bits(draw)) * combinations as u128) >> 64) as usize);
            draw += 1;
        }
        chosen.into_iter().collect()
    }

    /// Each rung's trials and, under halving, its epochs. The last has the full `epochs` and at least two trials.
    pub fn rungs(&self, trials: usize, epochs: usize) -> Vec<(usize, Option<usize>)> {
        if self.method != Method::Halving {
            return vec![(trials, None)];
        }
        let fewer =
            |count: &usize| Some(count.div_ceil(self.reduction)).filter(|&count| count >= 2);
        let shorter = |epochs: &usize| Some(epochs / self.reduction).filter(|&epochs| epochs >= 1);
        let (counts, mut lengths): (Vec<usize>, Vec<usize>) =
            std::iter::successors(Some(trials), fewer)
                .zip(std::iter::successors(Some(epochs), shorter))
                .unzip();
        lengths.reverse();
        counts
            .into_iter()
            .zip(lengths.into_iter().map(Some))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn search(method: Method, trials: Option<usize>) -> Search {
        Search {
            method,
            trials,
            reduction: 3,
            folds: 1,
            holdout: 0.2,
            loss: Criterion::Qlike,
        }
    }

    #[test]
    fn halving_ends_on_the_full_epochs_with_a_choice_left() {
        let rungs = |trials, epochs| search(Method::Halving, None).rungs(trials, epochs);
        assert_eq!(
            rungs(81, 81),
            [(81, Some(3)), (27, Some(9)), (9, Some(27)), (3, Some(81))]
        );
        assert_eq!(rungs(100, 4), [(100, Some(1)), (34, Some(4))]);
        assert_eq!(rungs(3, 50), [(3, Some(50))]);
    }

    #[test]
    fn a_larger_random_subset_holds_the_smaller_and_the_seed_decides_it() {
        let subset =
            |trials, seed| search(Method::Random, Some(trials)).subset(1 << 40, RandomKey(seed));
        let (few, more) = (subset(20, 1), subset(50, 1));
        assert!(
            more.len() == 50 && few.iter().all(|own| more.contains(own)) && few != subset(20, 2)
        );
        assert_eq!(
            search(Method::Random, Some(9)).subset(3, RandomKey(1)),
            [0, 1, 2]
        );
    }
}
