//! The variance recursions: how today's state and shock give tomorrow's variance.
//!
//! Each recursion is one file, which implements [`Recursion`]: its first-order update with the
//! partial derivatives, its bounds, and where a search starts. The likelihood loops apply the chain
//! rule, and build higher orders by adding up one update for each lag. `gjr.rs` is the one to copy,
//! and `family.rs` has the list in which a recursion is registered.
//!
//! The equations write `e` for today's shock, `h` for its variance, `z = e / sqrt(h)`, `x` for the
//! state, and a prime for tomorrow's value.

mod aparch;
mod beta_t_egarch;
mod beta_t_garch;
mod egarch;
mod equation;
mod family;
mod garch;
mod gjr;
mod realized;
mod state;
mod tarch;

pub use equation::{Recursion, Step};
pub use family::{FAMILIES, Family, WithRecursion};
pub use state::{DELTA, MAX_PARAMS, Params, State};
