//! What a table's columns mean, and its rows of data, checked against that.
//!
//! [`find_layout`] looks at the first rows only. `sample` finds where the data starts, with `kinds`
//! and `header`. `detect` then finds the dates (`clock`), the tickers (`tickers`) and the columns
//! of each series (`by_names`, or failing that `by_numbers`). After that, a [`Body`] steps through
//! all the rows, and [`decimal_marks`] settles what their numbers left open.

mod bars;
mod body;
mod by_names;
mod by_numbers;
mod clock;
mod columns;
mod decimal;
mod detect;
mod error;
mod header;
mod kinds;
mod sample;
mod tickers;

pub use body::{Body, Step};
pub use columns::SeriesColumns;
pub use decimal::decimal_marks;
pub use detect::Layout;
pub use tickers::Tickers;

use self::sample::Sample;
use super::context::Context;
use super::rows::{Row, Rows};
use crate::support::error::Result;

/// Works out a table's layout. It also returns the rows of data that it took out of `source` to do
/// so, which come before those that are left.
pub fn find_layout(source: &mut dyn Rows, context: &Context) -> Result<(Layout, Vec<Row>)> {
    let sample = Sample::take(source, context)?;
    let layout = Layout::detect(&sample, context)?;
    Ok((layout, sample.rows))
}
