//! Forecasters that learn from a table: support vector regression, forests and boosted trees.
//!
//! A row of the table is a look-back window, with its days' features side by side, and each horizon
//! gets a regression of its own. The algorithms are in [`crate::learners`]. Here `learner` is what
//! they must provide, `svr` and `trees` read their keys and provide it, and `settings`, `fit`
//! and `forecaster` are what they share.

mod fit;
mod forecaster;
mod learner;
mod settings;
mod svr;
mod trees;

pub use forecaster::IMPORTANCE_PREFIX;
pub use svr::svr_from_keys;
pub use trees::{boosting_from_keys, forest_from_keys};
