//! Tests of whole fits, on simulated rows.

mod behaviour;
mod peers;
pub mod sample;
