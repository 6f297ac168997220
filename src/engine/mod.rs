//! The engine: one function for each job, which the command and the library both call.
//!
//! A job takes a typed request, series in memory and a [`Runtime`], and returns typed results with
//! the notices that bear on them. It prints nothing and reads no flag. It writes files only where
//! the runtime has a folder.
//!
//! ```text
//! let data = engine::read(options, &runtime)?;
//! let outcome = engine::run(&request, data, &runtime)?;
//! ```

mod describe;
mod doctor;
mod evaluate;
mod fit;
mod forecast;
mod outcome;
mod read;
mod realize;
mod run;
mod runtime;
mod setup;
mod surface;
mod sweep;

pub use describe::describe;
pub use doctor::doctor;
pub use evaluate::{EvaluateRequest, evaluate, read_forecasts};
pub use fit::{fit, fit_returns};
pub use forecast::{MAX_PRETRAINED_HORIZON, SavedRun, forecast, forecast_from_run};
pub use outcome::Outcome;
pub use read::{Data, read, read_raw};
pub use realize::realize;
pub use run::run;
pub use runtime::{DEFAULT_CHECKPOINT_INTERVAL, Runtime};
pub use surface::{SurfaceResults, surface};
pub use sweep::{Submit, estimate_cost, estimate_sweep_cost, status, submit_sweep, sweep};
