//! The `[model.search]` table: which of a grid's combinations are tried, for how many epochs, and
//! by which loss they are judged.

use std::collections::BTreeSet;

use crate::stats::loss::Criterion;
use crate::support::choice::choice;
use crate::support::error::Result;
use crate::support::random::RandomKey;
use crate::support::settings::Keys;

/// One model may try this many combinations on a series. Each takes some memory for the whole job.
pub const MAX_TRIALS: usize = 1_000_000;

/// Halving adds no rung with fewer trials than this, because there would be nothing to choose.
const MIN_TRIALS_IN_RUNG: usize = 2;

choice! {
    /// How a grid is searched.
    pub enum Method {
        /// Every combination is tried.
        Exhaustive = "exhaustive",
        /// A random subset of the combinations is tried.
        Random = "random",
        /// The combinations train briefly, and only the best go on (Jamieson and Talwalkar 2016).
        Halving = "halving",
    }
}

/// The settings of one model's search.
#[derive(Clone, Copy)]
pub struct SearchSettings {
    pub method: Method,
    /// The size of the random subset that is tried, or `None` to try every combination.
    pub trials: Option<usize>,
    /// Halving keeps one trial in this many at each rung, and gives it this many times the epochs.
    pub reduction: usize,
    /// The number of consecutive stretches of days on which a trial is validated.
    pub folds: usize,
    /// With a single fold, this share of the days before the test is held out for validation.
    pub holdout: f64,
    /// The loss by which trials are ranked.
    pub loss: Criterion,
}

impl Default for SearchSettings {
    fn default() -> Self {
        Self {
            method: Method::Exhaustive,
            trials: None,
            reduction: 3,
            folds: 1,
            holdout: 0.2,
            loss: Criterion::Qlike,
        }
    }
}

/// One round of a search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rung {
    /// The number of combinations that take part in it.
    pub trials: usize,
    /// The epochs that halving trains them for. With `None`, each keeps its configured epochs.
    pub epochs: Option<usize>,
}

impl SearchSettings {
    /// Reads and checks the table.
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        let defaults = Self::default();
        let trials: Option<usize> = keys.optional("trials")?;
        let default_method = match trials {
            Some(_) => Method::Random,
            None => defaults.method,
        };
        let method = keys.get("method", default_method)?;
        check_trials(keys, trials, method)?;
        Ok(Self {
            method,
            trials,
            reduction: keys.within("reduction", defaults.reduction, 2..=100)?,
            folds: keys.within("folds", defaults.folds, 1..=100)?,
            holdout: keys.within("holdout", defaults.holdout, 0.01..=0.9)?,
            loss: keys.get("loss", defaults.loss)?,
        })
    }

    /// Returns the numbers of the combinations to try, in rising order.
    ///
    /// A larger subset of the same grid holds the smaller one, so raising `trials` reuses every
    /// trial that has finished.
    pub fn subset(&self, combinations: usize, key: RandomKey) -> Vec<usize> {
        let wanted = self.trials.unwrap_or(combinations);
        if wanted >= combinations {
            return (0..combinations).collect();
        }
        let mut chosen = BTreeSet::new();
        let mut draw = 0;
        while chosen.len() < wanted {
            // The high half of this product is a number below `combinations`.
            let product = u128::from(key.bits(draw)) * combinations as u128;
            chosen.insert((product >> u64::BITS) as usize);
            draw += 1;
        }
        chosen.into_iter().collect()
    }

    /// Lays out the rungs for this many combinations. The last rung trains for the full `epochs`.
    pub fn rungs(&self, trials: usize, epochs: usize) -> Vec<Rung> {
        if self.method != Method::Halving {
            let epochs = None;
            return vec![Rung { trials, epochs }];
        }

        // The trials shrink from the first rung on, and the epochs from the last rung back.
        let mut trial_counts = vec![trials];
        let mut epoch_counts = vec![epochs];
        let mut next_trials = trials.div_ceil(self.reduction);
        let mut next_epochs = epochs / self.reduction;
        while next_trials >= MIN_TRIALS_IN_RUNG && next_epochs > 0 {
            trial_counts.push(next_trials);
            epoch_counts.insert(0, next_epochs);
            next_trials = next_trials.div_ceil(self.reduction);
            next_epochs /= self.reduction;
        }

        let mut rungs = Vec::new();
        for (trials, epochs) in trial_counts.into_iter().zip(epoch_counts) {
            let epochs = Some(epochs);
            rungs.push(Rung { trials, epochs });
        }
        rungs
    }
}

fn check_trials(keys: &Keys, trials: Option<usize>, method: Method) -> Result<()> {
    let Some(trials) = trials else {
        let is_optional = method != Method::Random;
        return keys.require("trials", is_optional, "given for a random search");
    };
    let is_allowed = method != Method::Exhaustive;
    keys.require("trials", is_allowed, "left out of an exhaustive search")?;
    let is_in_range = (1..=MAX_TRIALS).contains(&trials);
    keys.require("trials", is_in_range, format!("from 1 to {MAX_TRIALS}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rung(trials: usize, epochs: usize) -> Rung {
        let epochs = Some(epochs);
        Rung { trials, epochs }
    }

    fn random_subset(trials: usize, combinations: usize, seed: u64) -> Vec<usize> {
        let settings = SearchSettings {
            method: Method::Random,
            trials: Some(trials),
            ..SearchSettings::default()
        };
        settings.subset(combinations, RandomKey(seed))
    }

    #[test]
    fn halving_ends_on_the_full_epochs_with_a_choice_left() {
        let halving = SearchSettings {
            method: Method::Halving,
            ..SearchSettings::default()
        };
        assert_eq!(
            halving.rungs(81, 81),
            [rung(81, 3), rung(27, 9), rung(9, 27), rung(3, 81)]
        );
        assert_eq!(halving.rungs(100, 4), [rung(100, 1), rung(34, 4)]);
        assert_eq!(halving.rungs(3, 50), [rung(3, 50)]);
    }

    #[test]
    fn a_larger_random_subset_holds_the_smaller_and_the_seed_decides_it() {
        let smaller = random_subset(20, 1 << 40, 1);
        let larger = random_subset(50, 1 << 40, 1);
        assert_eq!(larger.len(), 50);
        assert!(smaller.iter().all(|number| larger.contains(number)));
        assert_ne!(smaller, random_subset(20, 1 << 40, 2));
        assert_eq!(random_subset(9, 3, 1), [0, 1, 2]);
    }
}
