//! Moving between a table of points or results and the flat buffer that holds its rows.
//!
//! Batches are passed as `ndarray` tables with a row for each point. Hot loops fill and read them
//! as plain slices, and these functions convert without copying.

use ndarray::{Array2, ArrayView2};

/// What every caller ensures, by filling its buffer one whole row at a time.
const WHOLE_ROWS: &str = "a table's buffer holds whole rows";

/// Takes rows of `width` numbers that lie end to end. `width` is at least 1.
pub fn from_rows(values: Vec<f64>, width: usize) -> Array2<f64> {
    Array2::from_shape_vec((values.len() / width, width), values).expect(WHOLE_ROWS)
}

/// Does what [`from_rows`] does with a borrowed buffer.
pub fn view_rows(values: &[f64], width: usize) -> ArrayView2<'_, f64> {
    ArrayView2::from_shape((values.len() / width, width), values).expect(WHOLE_ROWS)
}

/// Returns a table's rows end to end. Only a table that is stored in another order is copied.
pub fn flatten(table: ArrayView2<'_, f64>) -> std::borrow::Cow<'_, [f64]> {
    match table.to_slice() {
        Some(values) => values.into(),
        None => table.iter().copied().collect(),
    }
}
