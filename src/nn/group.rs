//! A group of networks on one device, which is all that the trainer knows of a backend.
//!
//! The members' data and weights are uploaded once, when the group is opened. After that a call
//! only names rows, and only losses come back, so a GPU is not kept waiting for copies.

use std::sync::Arc;

use ndarray::Array2;

use super::dataset::{Dataset, Scaler};
use super::recipe::{Recipe, Step};
use crate::support::error::Result;
use crate::support::random::RandomKey;

/// What stays the same throughout one network's training.
#[derive(Clone)]
pub struct NetworkSetup {
    pub data: Arc<Dataset>,
    pub scaler: Scaler,
    pub recipe: Recipe,
    /// The root of its first weights, its order of windows and its dropout masks.
    pub key: RandomKey,
}

/// All that changes in one network's training. Each vector has a value for each weight.
#[derive(Clone, Debug, PartialEq)]
pub struct NetworkState {
    /// The current weights, from which training carries on.
    pub weights: Vec<f32>,
    /// The weights of the best epoch so far, which are the ones to forecast with.
    pub best_weights: Vec<f32>,
    /// AdamW's moving average of the gradient.
    pub first_moment: Vec<f32>,
    /// AdamW's moving average of the squared gradient.
    pub second_moment: Vec<f32>,
    /// The number of optimiser steps taken. It is also the random state, since it keys every mask.
    pub step: u64,
}

impl NetworkState {
    /// Returns the state of a network that has these weights and has taken no step.
    pub fn new(weights: Vec<f32>) -> Self {
        Self {
            best_weights: weights.clone(),
            first_moment: vec![0.0; weights.len()],
            second_moment: vec![0.0; weights.len()],
            weights,
            step: 0,
        }
    }

    /// Makes the current weights the best.
    pub(super) fn keep_as_best(&mut self) {
        self.best_weights.copy_from_slice(&self.weights);
    }
}

/// One network of a group.
#[derive(Clone)]
pub struct GroupMember {
    pub setup: NetworkSetup,
    pub state: NetworkState,
}

impl GroupMember {
    /// Works out the optimiser step that this network takes next.
    pub(super) fn next_step(&self) -> Step {
        self.setup.recipe.step(self.setup.key, self.state.step)
    }
}

/// The windows that one member of a group is to work on.
#[derive(Clone, Copy)]
pub struct MemberRows<'a> {
    /// The member's index in the group.
    pub member: usize,
    /// The row of the member's data set that each window ends with.
    pub rows: &'a [u32],
}

impl<'a> MemberRows<'a> {
    /// Gives these rows to the member at this index.
    pub fn new(member: usize, rows: &'a [u32]) -> Self {
        Self { member, rows }
    }
}

/// Networks of one shape that train together on one device.
///
/// A call names each member at most once, and its results are in the order of `work`. A member's
/// results depend on its rows and its state alone, and never on the rest of the group.
pub trait NetworkGroup {
    /// Takes an optimiser step for each batch of the rows, in their order. Returns each member's
    /// mean loss along the way.
    fn train(&mut self, work: &[MemberRows]) -> Result<Vec<f64>>;

    /// Returns the mean loss of each member's current weights, without dropout.
    fn loss(&mut self, work: &[MemberRows]) -> Result<Vec<f64>>;

    /// Returns the outputs of each member's current weights, before the link. A table has a row for
    /// each scored day of each window, and a column for each output.
    fn predict(&mut self, work: &[MemberRows]) -> Result<Vec<Array2<f32>>>;

    /// Makes these members' current weights their best.
    fn keep_as_best(&mut self, members: &[usize]) -> Result<()>;

    /// Copies a member's state from the device.
    fn state(&mut self, member: usize) -> Result<NetworkState>;
}
