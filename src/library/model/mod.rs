//! The models of an [`Experiment`](crate::Experiment).
//!
//! Each family has a builder whose methods are its keys, such as [`Har`] and [`Neural`]. The GARCH
//! family starts from [`Garch`](crate::Garch). Any builder converts into a [`Model`], which adds
//! what all kinds share: a name, the days between fits, and a grid to search.
//!
//! ```
//! use volgrid::Garch;
//! use volgrid::model::{Model, Neural, Search};
//!
//! let lstm = Neural::lstm().corrects("gjr").features(["return", "forecast:gjr"]).epochs(27);
//! let hybrid = Model::from(lstm)
//!     .name("hybrid")
//!     .grid("hidden", [8, 16, 32])
//!     .grid("dropout", [0.0, 0.2])
//!     .search(Search::halving());
//! let experiment = volgrid::Experiment::new().model(Garch::gjr()).model(hybrid);
//! ```
//!
//! `docs/models.md`, `docs/learners.md` and `docs/pooled.md` give each key's meaning, default and
//! range. Values are checked when the experiment runs.

mod any_kind;
mod builders;
mod search;
mod value;

pub use self::any_kind::Model;
pub use self::builders::{
    Arimax, Blend, BoostedTrees, Ensemble, Ewma, Forest, Har, Implied, Neural, Pooled, Svr,
};
pub use self::search::Search;
pub use self::value::Value;
pub use crate::learners::svr::Kernel;
pub use crate::learners::trees::Objective;
pub use crate::models::{
    HarEstimator, HarMeasure, HarVariant, LearningRateSchedule, MultiStepRule, PooledInput,
    PooledStart, Scaling,
};
pub use crate::nn::{Activation, Link, Loss};
pub use crate::stats::loss::Criterion;
