//! Neural networks that read a look-back window of one series.
//!
//! A network forecasts the target alone, or as a factor on another model's forecast. The kinds
//! differ only in their layers, which `kinds` reads from the keys. `settings` has what they share,
//! `trainings` turns samples into jobs for [`crate::nn`], and `forecaster` runs those jobs and
//! forecasts from their checkpoints.

mod forecaster;
mod kinds;
mod settings;
mod trainings;

pub use kinds::{conv_lstm, dense, gru, lstm, network_model, on_candle, rnn};
