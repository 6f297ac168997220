//! A file for each command: its arguments, and an `execute` that calls the engine and prints.
//!
//! The doc comment of each argument is its line in `--help`.

pub mod describe;
pub mod doctor;
pub mod evaluate;
pub mod fit;
pub mod forecast;
pub mod realize;
pub mod run;
pub mod status;
pub mod surface;
pub mod sweep;
