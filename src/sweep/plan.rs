//! The combinations of one grid that are to be tried: what is known of each before any data is seen.

use std::sync::Mutex;

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::grid::Grid;
use crate::data::Target;
use crate::device::lock;
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;

/// Costs are worked out for this many days, and taken to grow in proportion.
const DAYS: usize = 1000;

#[derive(Clone)]
pub(super) struct Candidate {
    pub combination: usize,
    pub lineage: u64,
    /// 1 for a kind without epochs.
    pub epochs: usize,
    /// Seconds of one CPU thread, for one epoch on one day.
    pub cost: f64,
    /// Candidates that share this can share a launch; `None` for a kind with no GPU path.
    pub launch: Option<u64>,
    pub affinity: [u64; 3],
    /// Places among the plan's `needs`.
    pub needs: Box<[usize]>,
}

pub struct Plan {
    pub(super) candidates: Vec<Candidate>,
    /// The models that any candidate needs.
    pub needs: Vec<String>,
    /// Combinations that make no model.
    pub invalid: Vec<usize>,
    /// Each rung's trials and, under halving, its epochs.
    pub rungs: Vec<(usize, Option<usize>)>,
}

impl Plan {
    pub fn new(name: &str, grid: &Grid, target: &Target, seed: u64) -> Result<Self> {
        let needs = Mutex::new(Vec::<String>::new());
        let place = |need: &str| {
            let mut needs = lock(&needs);
            needs.iter().position(|own| own == need).unwrap_or_else(|| {
                needs.push(need.to_owned());
                needs.len() - 1
            })
        };
        let examine = |combination: usize| {
            let variant = match grid.variant(grid.overrides(combination, None)) {
                Ok(variant) => variant,
                Err(Error::TooLarge(cause)) => {
                    return Err(Error::TooLarge(format!("the grid of {name}: {cause}")));
                }
                Err(_) => return Ok(Err(combination)),
            };
            let (forecaster, epochs) = (&variant.forecaster, variant.epochs.unwrap_or(1));
            let shape = forecaster
                .networks()
                .map(|own| xxh3_64(format!("{:?}", own.shape(target)).as_bytes()));
            Ok(Ok(Candidate {
                combination,
                lineage: variant.lineage,
                epochs,
                cost: forecaster.cost(target, DAYS) / (DAYS * epochs) as f64,
                launch: forecaster
                    .has_gpu_path()
                    .then_some(shape.unwrap_or(variant.lineage)),
                affinity: forecaster.affinity(),
                needs: forecaster.needs().into_iter().map(place).collect(),
            }))
        };
        let subset = grid.search.subset(grid.combinations(), RandomKey(seed));
        let examined: Vec<Result<Candidate, usize>> =
            subset.into_par_iter().map(examine).collect::<Result<_>>()?;
        let invalid: Vec<usize> = examined
            .iter()
            .filter_map(|own| own.as_ref().err().copied())
            .collect();
        let candidates: Vec<Candidate> = examined.into_iter().flatten().collect();
        let Some(first) = candidates.first() else {
            let cause = grid
                .variant(grid.overrides(invalid[0], None))
                .err()
                .map(|error| error.to_string());
            return Err(Error::Failed(format!(
                "no combination in the grid of {name} is valid: {}",
                cause.unwrap_or_default()
            )));
        };
        Ok(Self {
            rungs: grid.search.rungs(candidates.len(), first.epochs),
            candidates,
            invalid,
            needs: std::mem::take(&mut *lock(&needs)),
        })
    }

    /// On one series, over all rungs.
    pub fn trials(&self) -> usize {
        self.rungs.iter().map(|rung| rung.0).sum()
    }

    /// About how many seconds of one CPU thread they take, where their folds train on `days` in all and none stops early.
    pub fn seconds(&self, days: usize) -> f64 {
        let mut longest: Vec<&Candidate> = self.candidates.iter().collect();
        longest.sort_by_key(|own| (own.lineage, std::cmp::Reverse(own.epochs)));
        longest.dedup_by_key(|own| own.lineage);
        let mean = longest.iter().map(|own| own.cost).sum::<f64>() / longest.len() as f64;
        let (mut seconds, mut trained) = (0.0, 0);
        for &(trials, epochs) in &self.rungs {
            seconds += match epochs {
                Some(epochs) => {
                    mean * (trials * (epochs - std::mem::replace(&mut trained, epochs))) as f64
                }
                None => longest.iter().map(|own| own.cost * own.epochs as f64).sum(),
            };
        }
        seconds * days as f64
    }
}
