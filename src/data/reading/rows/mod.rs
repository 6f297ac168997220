//! Any supported input as a stream of rows of text.
//!
//! Everything after this stage sees only [`Rows`], and so treats a CSV file, a workbook, a Parquet
//! file and a table in memory alike. The formats that have typed cells write them as text that
//! reads back exactly.
//!
//! `source` opens an input, and `container` finds its format and unpacks it. Text then passes
//! through `encoding`, `lines` and `delimited`. The other formats have a file each.

mod blanks;
mod container;
mod delimited;
mod encoding;
mod error;
mod in_memory;
mod lines;
mod parquet;
mod read_ahead;
mod row;
mod separator;
mod source;
mod split;
mod typed;
mod workbook;

pub use encoding::decode;
pub use error::MAX_IDLE_LINES;
pub use row::{Row, Rows};
pub use source::Source;
