//! The Rust library and the engine behind it, as a program sees them.

mod architecture;
mod builders;
mod in_memory;
mod runtime;
mod support;
