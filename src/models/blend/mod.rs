//! The kind `blend`, which is the recommended forecast.
//!
//! It is made in two steps, for each horizon:
//!
//! ```text
//! anchor   = w pretrained + (1 - w) baseline
//! forecast = anchor (1 - c + c factor)
//! ```
//!
//! The baseline is a GJR, or a HAR in logarithms where the proxy is realized variance. The factor
//! is a correction that is fitted to the series' own history. The weights `w` and `c` follow from
//! what kind of series it is, unless the keys give them. A blend fits all its parts itself, so it
//! is the same whatever other models a run has.
//!
//! Each refit has a baseline of its own, since a stale one can be far off. The correction changes
//! slowly and costs far more, so it serves the refits of half a year.

mod baseline;
mod correction;
mod fit;
mod forecaster;
mod stored;
mod weights;

pub use forecaster::Blend;
