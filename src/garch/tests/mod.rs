//! Tests of the whole module, against a plain reference and against simulation.
//!
//! They go through [`FAMILIES`](super::FAMILIES), so a new recursion is tested like the others once
//! `textbook.rs` has its equation and `examples.rs` has plausible values for its parameters.

mod examples;
mod fits;
mod forecasts;
mod hard_series;
mod likelihood;
mod summaries;
mod textbook;
mod textbook_densities;
