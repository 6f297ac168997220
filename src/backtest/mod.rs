//! The experiment file, the walk-forward, and the run folder.

mod experiment;
mod folder;
mod line_up;
mod model;
mod saved;
mod schedule;
mod source;
mod stage;
#[cfg(test)]
mod tests;
mod trading;
mod tuning;
mod walk;

pub use experiment::Experiment;
pub use folder::{Access, RunFolder};
pub use saved::Dated;
pub use source::{Flags, Source};
pub use trading::Trading;
pub use tuning::{Leaderboard, Quote, Tuning};
pub use walk::{SAVE_EVERY_SECONDS, Setup, Walk};
