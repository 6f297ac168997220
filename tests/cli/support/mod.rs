//! What the integration tests share: a temporary folder in which to run the binary, the data
//! that they run it on, readers for its CSV and JSON output, and a few assertions.

mod assertions;
mod csv;
mod data;
mod workspace;

pub use assertions::*;
pub use csv::*;
pub use data::*;
pub use workspace::*;
