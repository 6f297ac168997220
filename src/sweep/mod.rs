//! Choosing a model's settings on validation days, which all lie before the test.
//!
//! A *grid* lists values for some keys of a model. One choice of a value for each key is a
//! *combination*, and a *trial* fits one combination to one series and scores it. Successive
//! halving runs trials in *rungs*: all combinations train briefly, and the best go on for longer.
//! Any other search has a single rung. The trials that differ only in their epochs share one
//! *training*, in which each carries on from the one before. A *sweep* is all the trials of an
//! experiment, and several processes can each run a *shard* of it.
//!
//! - What is to be tried: [`search_settings`], [`variant`], [`grid`] and [`plan`].
//! - What it is tried on: [`period`] and [`search`].
//! - Running trials: [`share`] goes through the rungs, [`scheduler`] deals the trials out to the
//!   devices, [`trial`] fits them, and [`scoring`] gives their losses.
//! - Comparing them: [`ranking`] and [`leaderboard`].
//! - Never repeating one: [`identity`], [`record`], [`trial_store`] and [`journal`].
//! - Several processes: [`shard`], [`progress`], [`overview`] and [`slurm`].

mod grid;
pub mod identity;
mod journal;
mod leaderboard;
mod overview;
mod period;
mod plan;
mod progress;
mod ranking;
mod record;
mod scheduler;
mod scoring;
mod search;
mod search_settings;
mod settings_text;
mod shard;
mod share;
mod slurm;
mod trial;
mod trial_store;
mod variant;

pub use grid::Grid;
pub use leaderboard::{Leaderboard, LeaderboardRow, Leaderboards, TrialStatus};
pub use overview::{Overview, SweepState};
pub use period::{Period, SINGLE_FIT};
pub use plan::GridPlan;
pub use progress::Tally;
pub use record::TrialCurve;
pub use search::{Dataset, Search, SeriesPeriod};
pub use shard::{Shard, TRIALS_FOLDER};
pub use share::{Sweep, SweepSize};
pub use slurm::{SCRIPTS_FOLDER, SlurmSettings, Submission, TaskCommand, TaskInputs};
pub use variant::Variant;
