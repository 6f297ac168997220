//! A model as users ask for it, and the checks on what they ask.
//!
//! [`GarchSettings`] says everything about one model. There are three ways to it, which share the
//! same defaults, checks and messages:
//!
//! - An experiment file's keys are read by [`GarchSettings::from_keys`].
//! - The command and the library fill in [`GarchOptions`], and resolve those.
//! - Other code starts from [`GarchSettings::new`], changes fields, and calls
//!   [`GarchSettings::check`].

mod checks;
mod columns;
mod fields;
mod fixed;
mod keys;
mod nested;
mod options;
#[cfg(test)]
mod tests;

pub use fields::{GarchSettings, InformationCriterion, Measure};
pub use nested::Nested;
pub use options::GarchOptions;
