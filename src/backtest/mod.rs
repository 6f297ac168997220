//! The experiment file, the walk-forward, and the run folder.

mod experiment;
mod folder;
mod line_up;
mod saved;
mod schedule;
mod stage;
#[cfg(test)]
mod tests;
mod trading;
mod tuning;
mod walk;

pub use experiment::{Experiment, Flags, Source};
pub use folder::{Access, RunFolder};
pub use saved::Dated;
pub use trading::Trading;
pub use tuning::{Leaderboard, Quote, Tuning};
pub use walk::{Setup, Walk};
