//! Regression trees: random forests and gradient boosting.
//!
//! [`Forest`] and [`Boosting`] are the settings of the two methods. Both fit a [`Trees`], which
//! adds up one leaf of each tree, and which can be stored as two lists of numbers. The forest
//! searches every split exactly, on rows that are sorted once. Boosting searches among bins.
//!
//! Each tree draws from a random key of its own, so a fit is the same, bit for bit, on any number
//! of threads.

mod boosting;
mod ensemble;
mod forest;
mod objective;
mod stored;
mod subsets;
#[cfg(test)]
mod tests;
mod tree;

pub use boosting::Boosting;
pub use ensemble::Trees;
pub use forest::Forest;
pub use objective::Objective;
