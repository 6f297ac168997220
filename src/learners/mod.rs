//! Regressions on a table of numbers: support vectors, random forests and boosted trees.
//!
//! A learner is a struct of settings, whose `fit` takes a [`TrainingTable`] and returns a model
//! that predicts one number for each row of a feature matrix. Nothing here knows about series or
//! dates: turning a series into rows is the job of `models`.

mod identity;
pub mod svr;
mod table;
pub mod trees;

pub use table::TrainingTable;
