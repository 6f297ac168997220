//! Parts that several forecasters are built from.
//!
//! - For any model: [`means`], [`power`] and [`floor`].
//! - For models of the daily return's variance: [`daily`].
//! - For models that learn from look-back windows: [`windows`].
//! - For networks: [`layers`] and [`training`].

pub mod daily;
pub mod floor;
pub mod layers;
pub mod means;
pub mod power;
pub mod training;
pub mod windows;
