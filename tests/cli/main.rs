//! The `volgrid` binary, used as people use it. Tests that need the market data in `../shared` are ignored by default.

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
mod shell;
mod slurm;
mod statistics;

mod studies;
mod support;
mod surface;
mod sweep;
