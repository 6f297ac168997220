//! Tables of text, each of which is built once and then shown in four ways: in the terminal, on
//! the page, as CSV for a spreadsheet, and as LaTeX for a paper.
//!
//! The figures in a table are rounded for reading. The files with every digit are written by
//! [`csv`](super::csv).

mod cells;
mod html;
mod latex;
mod plain;

pub use self::cells::{Row, Table};
pub use self::plain::tables_text;
