//! The GARCH family: recursions and densities, their batched likelihood, the optimiser, inference and forecasts.

mod cpu;
mod cuda;
mod density;
mod filter;
mod fitter;
mod inference;
mod likelihood;
mod optimiser;
mod outlook;
mod process;
mod recursion;
mod restriction;
mod selection;
mod settings;
pub mod simulate;
mod spec;
mod study;
mod surface;
#[cfg(test)]
mod tests;
mod units;
mod window;

pub use density::Density;
pub use fitter::{Estimate, Fitter};
pub use likelihood::{Precision, Want, batch, upload};
pub use outlook::Outlook;
pub use process::{Observed, Process};
pub use recursion::{FAMILIES, Family};
pub use restriction::{Order, Restriction};
pub use selection::{Criterion, Ranked, rank_orders};
pub use settings::{Measure, Settings};
pub use spec::{Init, Mean, Spec};
pub use study::{RatioTest, Study, study, study_untested};
pub use surface::{Axis, Surface};
pub use window::Window;
