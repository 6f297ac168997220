//! Testing models as they would have been used: day by day, with no knowledge of later days.
//!
//! A caller describes what to compare in a [`RunRequest`], which an [`ExperimentFile`] can supply.
//! [`Experiment::resolve`] checks the request against the series and fills in its defaults. Four
//! jobs then work on the experiment: [`walk_forward`], [`tune`], [`estimate_costs`] and
//! [`replay()`]. They keep their work in the store of their [`Resources`], which is in memory or
//! comes from a [`RunFolder`].
//!
//! - Asking: [`file`], [`request`], [`options`] and [`strategy`].
//! - Resolving: [`experiment`], [`schedule`], [`test_start`], [`line_up`], [`model_plan`] and
//!   [`dependencies`].
//! - Running: [`job`], [`placement`], [`walk`], [`tuning`], [`fitting`], [`early_fits`],
//!   [`forecasting`], [`costs`] and [`mod@replay`].
//! - Keeping: [`outcome`], [`fits`], [`folder`], [`manifest`], [`earlier_run`] and [`identity`].
//! - Knowing a series again: [`series_record`] and [`recognition`].

mod costs;
mod dependencies;
mod earlier_run;
mod early_fits;
mod experiment;
mod file;
mod fits;
mod fitting;
mod folder;
mod forecasting;
mod identity;
mod job;
mod line_up;
mod manifest;
mod model_plan;
mod options;
mod outcome;
mod placement;
mod recognition;
mod replay;
mod request;
mod schedule;
mod series_record;
mod strategy;
mod test_start;
#[cfg(test)]
mod tests;
mod tuning;
mod walk;

pub use costs::{CostEstimate, estimate_costs};
pub use experiment::Experiment;
pub use file::ExperimentFile;
pub use fits::{DatedFit, SavedModels};
pub use folder::{Access, RunFolder};
pub use job::Resources;
pub use options::Window;
pub use outcome::{Backtest, ModelFits, ModelForecasts};
pub use replay::replay;
pub use request::RunRequest;
pub use series_record::SeriesRecords;
pub use strategy::StrategySettings;
pub use walk::{tune, walk_forward};
