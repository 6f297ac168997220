//! An experiment with every setting checked, and every default filled in.

use super::model::Model;
use super::schedule::Schedule;
use super::trading::Trading;
use crate::data::{Request, Target};
use crate::sweep::Slurm;

pub struct Experiment {
    pub seed: u64,
    pub request: Request,
    pub target: Target,
    pub schedule: Schedule,
    pub baseline: String,
    /// In the file's order.
    pub models: Vec<Model>,
    /// Indices of `models`, in levels: a model needs only those of earlier levels.
    pub(super) levels: Vec<Vec<usize>>,
    pub slurm: Slurm,
    pub trading: Trading,
    /// An experiment file with every setting in force.
    pub in_force: String,
}

impl Experiment {
    pub fn levels(&self) -> impl Iterator<Item = Vec<&Model>> {
        self.levels
            .iter()
            .map(|level| level.iter().map(|&index| &self.models[index]).collect())
    }

    /// How often all shards must have finished before a sweep can go on: once for each rung of each level.
    pub fn stages(&self) -> usize {
        let rungs = |level: Vec<&Model>| {
            level
                .iter()
                .filter_map(|model| Some(model.grid.as_ref()?.1.rungs.len()))
                .max()
        };
        self.levels().filter_map(rungs).sum()
    }
}
