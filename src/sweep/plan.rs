//! What is known of a grid's trials before any data is seen.
//!
//! Planning builds each combination's model once, to learn whether it is valid, what it costs and
//! which other models it needs. Only those few numbers are kept, since there may be a million.

use std::cmp::Reverse;
use std::sync::Mutex;

use rayon::prelude::*;
use toml_edit::InlineTable;

use super::grid::Grid;
use super::identity;
use super::search_settings::Rung;
use super::variant::Variant;
use crate::data::Target;
use crate::models::{Affinity, Model};
use crate::support::error::{BoxedCause, Error};
use crate::support::random::RandomKey;
use crate::support::sync::lock;

/// Costs are worked out for this many days of training, and taken to grow in proportion.
const REFERENCE_DAYS: usize = 1000;

/// Why a grid cannot be searched.
#[derive(Debug, thiserror::Error)]
pub enum PlanError {
    #[error("the grid of {model}: {cause}")]
    TooLarge { model: String, cause: BoxedCause },
    #[error("no combination in the grid of {model} is valid: {first_cause}")]
    NothingValid { model: String, first_cause: String },
}

/// A valid combination that is to be tried.
pub(super) struct Candidate {
    /// Its number in the grid.
    pub combination: usize,
    /// See [`Variant::lineage`].
    pub lineage: u64,
    /// The length of its training, which is 1 for a kind without epochs.
    pub epochs: usize,
    /// The seconds of one CPU thread that one epoch takes for each day of training.
    pub unit_cost: f64,
    /// Candidates that share this key can share a launch. It is `None` without a GPU path.
    pub launch: Option<u64>,
    /// Trials of equal cost run in this order, so that those which share work follow one another.
    pub affinity: Affinity,
    /// The models whose forecasts it reads, as indices of [`GridPlan::needs`].
    pub needs: Box<[usize]>,
}

/// A grid, with the combinations that are to be tried and the rungs that they go through.
pub struct GridPlan {
    pub grid: Grid,
    pub(super) candidates: Vec<Candidate>,
    /// The models whose forecasts any candidate reads, in no particular order.
    pub needs: Vec<String>,
    /// The numbers of the combinations that were to be tried, but make no model.
    pub invalid: Vec<usize>,
    pub rungs: Vec<Rung>,
}

/// What planning finds out about one combination.
enum Examined {
    Valid(Candidate),
    Invalid { combination: usize },
}

impl GridPlan {
    /// Plans the search of the model that is called `name`. `seed` decides a random subset.
    pub fn new(name: &str, grid: Grid, target: &Target, seed: u64) -> Result<Self, PlanError> {
        let needs = Mutex::new(Vec::new());
        let subset = grid.search.subset(grid.combinations(), RandomKey(seed));
        let examined: Vec<Examined> = subset
            .into_par_iter()
            .map(|combination| examine(&grid, combination, target, &needs))
            .collect::<Result<_, _>>()
            .map_err(|cause| PlanError::TooLarge {
                model: name.to_owned(),
                cause,
            })?;

        let mut candidates = Vec::with_capacity(examined.len());
        let mut invalid = Vec::new();
        for outcome in examined {
            match outcome {
                Examined::Valid(candidate) => candidates.push(candidate),
                Examined::Invalid { combination } => invalid.push(combination),
            }
        }
        let Some(first) = candidates.first() else {
            return Err(PlanError::NothingValid {
                model: name.to_owned(),
                first_cause: why_invalid(&grid, invalid[0]).unwrap_or_default(),
            });
        };
        let rungs = grid.search.rungs(candidates.len(), first.epochs);
        let needs = std::mem::take(&mut *lock(&needs));
        Ok(Self {
            grid,
            candidates,
            needs,
            invalid,
            rungs,
        })
    }

    /// Returns the values that a combination has in a rung.
    pub(super) fn overrides(&self, combination: usize, rung: usize) -> InlineTable {
        self.grid.overrides(combination, self.rungs[rung].epochs)
    }

    /// Counts the trials on one series, over all rungs.
    pub fn trials(&self) -> usize {
        self.rungs.iter().map(|rung| rung.trials).sum()
    }

    /// Estimates the seconds of one CPU thread that the trials take, where their folds train on
    /// `training_days` in all and none stops early.
    pub fn seconds(&self, training_days: usize) -> f64 {
        // Of the candidates that share a training, only the longest costs anything.
        let mut longest: Vec<&Candidate> = self.candidates.iter().collect();
        longest.sort_by_key(|candidate| (candidate.lineage, Reverse(candidate.epochs)));
        longest.dedup_by_key(|candidate| candidate.lineage);
        let total_unit_cost: f64 = longest.iter().map(|candidate| candidate.unit_cost).sum();
        let mean_unit_cost = total_unit_cost / longest.len() as f64;

        let mut seconds_per_day = 0.0;
        let mut epochs_trained = 0;
        for rung in &self.rungs {
            if let Some(epochs) = rung.epochs {
                let further_epochs = rung.trials * (epochs - epochs_trained);
                seconds_per_day += mean_unit_cost * further_epochs as f64;
                epochs_trained = epochs;
            } else {
                for candidate in &longest {
                    seconds_per_day += candidate.unit_cost * candidate.epochs as f64;
                }
            }
        }
        seconds_per_day * training_days as f64
    }
}

/// Says why a combination makes no model, or returns `None` if it makes one.
pub(super) fn why_invalid(grid: &Grid, combination: usize) -> Option<String> {
    let error = grid.variant(grid.overrides(combination, None)).err()?;
    Some(error.to_string())
}

/// Builds one combination. It fails only where the combination is past a limit.
fn examine(
    grid: &Grid,
    combination: usize,
    target: &Target,
    all_needs: &Mutex<Vec<String>>,
) -> Result<Examined, BoxedCause> {
    let variant = match grid.variant(grid.overrides(combination, None)) {
        Ok(variant) => variant,
        Err(Error::TooLarge(cause)) => return Err(cause),
        Err(_) => return Ok(Examined::Invalid { combination }),
    };
    let model = &variant.model;
    let epochs = variant.epochs.unwrap_or(1);
    Ok(Examined::Valid(Candidate {
        combination,
        lineage: variant.lineage,
        epochs,
        unit_cost: model.cost(target, REFERENCE_DAYS) / (REFERENCE_DAYS * epochs) as f64,
        launch: launch_key(&variant, target),
        affinity: model.affinity(),
        needs: register_needs(model, all_needs),
    }))
}

/// Networks of one shape can share a launch. Any other kind shares one only across series.
fn launch_key(variant: &Variant, target: &Target) -> Option<u64> {
    if !variant.model.has_gpu_path() {
        return None;
    }
    match variant.model.networks() {
        Some(networks) => Some(identity::launch(&networks.shape(target))),
        None => Some(variant.lineage),
    }
}

/// Finds each model that `model` needs in `all_needs`, adding those that are new.
fn register_needs(model: &Model, all_needs: &Mutex<Vec<String>>) -> Box<[usize]> {
    let mut indices = Vec::new();
    for need in model.needs() {
        let mut all_needs = lock(all_needs);
        match all_needs.iter().position(|known| known == need) {
            Some(index) => indices.push(index),
            None => {
                indices.push(all_needs.len());
                all_needs.push(need.to_owned());
            }
        }
    }
    indices.into_boxed_slice()
}
