//! Regressions on a table of rows: support vectors and trees. They know nothing of series or dates.

pub mod svr;
pub mod trees;

/// Examples to learn from. Every number is finite.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    /// `width` values for each row.
    pub features: &'a [f64],
    pub width: usize,
    pub targets: &'a [f64],
}
