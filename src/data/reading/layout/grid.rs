//! Refusing a table whose dates run across its columns, since its rows are no days.

use super::clock::Clock;
use super::error::LayoutError;
use super::kinds::CellKind;
use super::sample::Sample;
use crate::data::reading::cells::{NumericDates, Stamp, month_number};
use crate::data::reading::context::Context;
use crate::support::error::Result;

/// This many neighbours must be months in their order, or dates. Fewer may be tickers.
const MIN_RUN: usize = 4;

/// Fails for a grid of days or years by months, either way round, and for a table that has a
/// column for each date.
pub fn refuse_grid(sample: &Sample, clock: Option<Clock>, context: &Context) -> Result<()> {
    let has_years = |clock: Clock| clock.numeric == Some(NumericDates::Year);
    if !clock.is_none_or(has_years) || sample.columns_of(CellKind::Number).count() < MIN_RUN {
        return Ok(());
    }
    let names = sample.names.iter().map(String::as_str);
    let has_month_rows = sample.rows.len() < 20 && runs_through_months(sample.cells(0));
    if runs_through_months(names.clone()) || has_month_rows {
        return Err(context.error(LayoutError::MonthGrid));
    }
    let dates = names.filter(|name| Stamp::parse(name).is_some()).count();
    if dates >= MIN_RUN && dates * 2 > sample.names.len() {
        return Err(context.error(LayoutError::DatesInHeader));
    }
    Ok(())
}

fn runs_through_months<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let mut run = 0;
    let mut previous = None;
    for cell in cells {
        let month = month_number(&cell.to_lowercase());
        let follows = previous.is_some_and(|previous| month == Some(previous % 12 + 1));
        run = if follows { run + 1 } else { 1 };
        if run >= MIN_RUN {
            return true;
        }
        previous = month;
    }
    false
}
