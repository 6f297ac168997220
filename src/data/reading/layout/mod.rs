//! What a table's columns mean, and its rows of data, checked against that.
//!
//! [`find_layout`] looks at the first rows only. `sample` finds where the data starts, with `kinds`
//! and `header`, and `blocks` unfolds tables that stand side by side. `detect` then finds the dates
//! (`clock`, `steps`), the tickers (`tickers`) and the columns of each series (`by_names`, or
//! failing that `by_numbers`), and `passed_over` names the rest. After that, a [`Body`] steps
//! through all the rows, and [`decimal_marks`] settles what their numbers left open.

mod bars;
mod blocks;
mod body;
mod by_names;
mod by_numbers;
mod clock;
mod columns;
mod decimal;
mod detect;
mod error;
mod grid;
mod header;
mod kinds;
mod passed_over;
mod sample;
mod steps;
mod tickers;

pub use body::{Body, Step};
pub use columns::SeriesColumns;
pub use decimal::decimal_marks;
pub use detect::Layout;
pub use tickers::Tickers;

use self::blocks::unfold_sample;
use self::sample::Sample;
use super::context::Context;
use super::rows::{Row, Rows};
use crate::support::error::Result;

/// Works out a table's layout. It also returns the rows of data that it took out of `source` to do
/// so, which come before those that are left.
pub fn find_layout(source: &mut dyn Rows, context: &Context) -> Result<(Layout, Vec<Row>)> {
    let mut sample = Sample::take(source, context)?;
    let blocks = unfold_sample(&mut sample, context)?;
    let layout = Layout::detect(&sample, blocks, context)?;
    sample.rows.append(&mut sample.later_rows);
    Ok((layout, sample.rows))
}
