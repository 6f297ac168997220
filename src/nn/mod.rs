//! Neural networks that learn from look-back windows of a series.
//!
//! A volatility network is tiny, so the speed comes from training many at once. A caller describes
//! their common [`Shape`], makes a [`TrainingJob`] for each, and hands them all to the [`Trainer`],
//! which leaves a [`Checkpoint`] for each in the job's store.
//!
//! An LSTM runs on fused kernels of our own, on the CPU or a GPU. Any other network is written with
//! [`candle`]. Both kinds keep their weights in one flat vector, and share the seeded start, the
//! losses, the optimiser and the checkpoints.
//!
//! From the bottom up, the parts are:
//!
//! - `activation`, `layout`, `dropout` and `recipe` define the pieces of a network's training.
//! - `simd` has the CPU's kernels for single layers.
//! - [`candle`] wraps networks that are written with that crate.
//! - `shape`, `dataset` and `group` describe whole networks, and what a device must do with them.
//! - `backend` does it, on the CPU, on a GPU or through candle.
//! - `checkpoint`, `job` and `trainer` run whole trainings, and `identity` helps to name them.

mod activation;
mod backend;
pub mod candle;
mod checkpoint;
mod dataset;
mod dropout;
pub mod example;
mod group;
mod identity;
mod job;
mod layout;
mod recipe;
mod shape;
mod simd;
#[cfg(test)]
mod tests;
mod trainer;

pub use activation::Activation;
pub use backend::{group_size, has_gpu_path, open_group};
pub use checkpoint::{Checkpoint, LearningCurve};
pub use dataset::{Dataset, Scaler};
pub use group::{GroupMember, MemberRows, NetworkGroup, NetworkSetup, NetworkState};
pub use job::{PredictionJob, Start, TrainingError, TrainingJob};
pub use recipe::{Link, Loss, Recipe, Schedule};
pub use shape::Shape;
pub use trainer::Trainer;
