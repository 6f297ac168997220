//! A batched maximum-likelihood optimiser, with bounds and linear constraints.
//!
//! One likelihood is too little work for a vector unit or a GPU, so many searches advance together.
//! In each round every [`Search`] names the point that it needs next, and one call to the
//! [`Objective`] evaluates them all. Nothing here knows which model is being fitted.
//!
//! To fit a model:
//!
//! 1. Implement [`Objective`] for its log-likelihood.
//! 2. Say in a [`Problem`] which entries of a point are estimated, and under which [`Constraint`]s.
//! 3. Start one or more searches for each *task*, which is one function to maximise, such as the
//!    likelihood of one sample.
//! 4. Call [`maximise`], which keeps the best search of each task.
//!
//! The tests do this for a normal likelihood. A search depends only on its own task, so its result
//! is the same in any batch.

mod batch;
mod constraint;
mod curvature;
mod objective;
mod problem;
mod search;
mod step;
pub mod table;
#[cfg(test)]
mod tests;

pub use batch::{TaskSearch, maximise};
pub use constraint::Constraint;
pub use curvature::Curvature;
pub use objective::{Evaluation, Objective, Want};
pub use problem::Problem;
pub use search::{Outcome, Search, SearchFailure};
