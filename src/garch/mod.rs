//! The GARCH family: its likelihood on the CPU and on GPUs, estimation, inference and forecasts.
//!
//! A model is a mean, a variance recursion and a density. To fit one, resolve [`GarchOptions`] or
//! read an experiment's keys into [`GarchSettings`], and call [`summarise`]. A backtest, which
//! refits thousands of windows, uses a [`Fitter`] itself and forecasts from each [`Process`].
//!
//! Each part imports only from those above it in this list:
//!
//! | part | its job |
//! |---|---|
//! | `error`, `param` | what can go wrong with a fit, and how a parameter is described |
//! | `density` | the densities of the shocks |
//! | `recursion` | the variance equations, one to a file |
//! | `model` | a whole model, the layout of its parameters, and the data that it reads |
//! | `likelihood` | the log-likelihood and its derivatives, for a batch of windows and points |
//! | `forecast` | a model with known parameters: filtering, forecasting and storing it |
//! | `fit` | starting values, the calls to the optimiser, and standard errors |
//! | `settings` | a model as users ask for it, and the checks on that |
//! | `analysis` | order selection, the summary of a fit, and the likelihood surface |
//! | `simulate` | seeded returns for checks and benchmarks |

mod analysis;
mod density;
mod error;
mod fit;
mod forecast;
mod likelihood;
mod model;
mod param;
mod recursion;
mod settings;
pub mod simulate;
#[cfg(test)]
mod tests;

pub use analysis::{
    Axis, FitSummary, ParameterEstimate, RankedOrder, RatioTest, RatioTests, Surface, SurfaceGrid,
    rank_orders, summarise,
};
pub use density::{Density, Tail};
pub use error::{FitError, FitWarning};
pub use fit::{Estimate, Fitter, starting_points};
pub use forecast::{MultiStep, Process};
pub use likelihood::{Precision, batch_size, upload};
pub use model::{ArmaOrder, Init, Mean, Observed, Order, Restriction, Spec, Window};
pub use recursion::{FAMILIES, Family};
pub use settings::{GarchOptions, GarchSettings, InformationCriterion, Measure};

pub use crate::optimiser::Want;
