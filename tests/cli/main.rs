//! Tests of the `volgrid` binary, used as people use it: each runs commands in a temporary folder,
//! and checks what they print and write.
//!
//! Tests that need the market data in `../shared`, or Slurm, are ignored by default. Run them with
//! `cargo test -- --ignored`.

mod answers;
mod devices;
mod evaluate;
mod fit;
mod learners;
mod library;
mod manual;
mod models;
mod pooled;
mod published;
mod reading;
mod realize;
mod released;
mod run;
mod scaling;
mod shell;
mod statistics;
mod studies;
mod support;
mod surface;
mod sweep;
mod values;
