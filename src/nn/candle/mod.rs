//! Networks that are written with the candle crate, by users or by volgrid itself.
//!
//! An author implements [`Network`], which turns windows into one summary each. candle only works
//! out its outputs and gradients. The weights, the dropout masks, the head, the loss and the
//! optimiser stay volgrid's, so such a network is seeded and checkpointed as a fused one is.
//! [`Graph`] is a network together with the list of weights that it asks for.

pub(super) mod fused;
mod graph;
mod layers;
mod parts;
mod pass;

pub(super) use graph::first_line;
pub use graph::{Graph, UnusableNetwork};
pub use layers::{Body, Layers};
pub use parts::MAX_WEIGHTS;
pub(super) use parts::Part;
pub use pass::{Network, Pass};
