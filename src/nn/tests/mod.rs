//! Tests that span several parts of the networks' code.

mod candle;
mod common;
mod fused;
mod identity;
mod reference;
mod training;
