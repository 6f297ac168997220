//! Making a table of daily measures: realized ones from intraday data, or the range estimators from
//! daily bars.

use super::context::Context;
use super::daily::{Purpose, prepare, read_daily};
use super::intraday::read_intraday;
use super::layout::find_layout;
use super::options::{RangeEstimator, ReadOptions};
use super::range::{percent_change, range_variances};
use super::raw_series::RawSeries;
use super::realized_table::{RANGE_COLUMNS, RealizedRows, RealizedTable, range_estimates};
use super::rows::Source;
use crate::support::error::Result;
use crate::support::reporter::Reporter;

#[derive(Debug, thiserror::Error)]
#[error("it is a daily file without highs and lows, so there is nothing to realize")]
struct NothingToRealize;

/// Measures each day of the input, which is one file or a table in memory.
///
/// Trades and intraday bars give realized variance and its relatives. Daily bars give only the
/// range estimators, and their `rv` is Parkinson's, which needs no open.
pub fn realize(options: &ReadOptions, reporter: &Reporter) -> Result<RealizedTable> {
    options.validate()?;
    Source::only_one_of(&options.input, "realize")?.read(options, |rows, context| {
        let (layout, sampled) = find_layout(rows, context)?;
        let table = if layout.is_intraday {
            read_intraday(&layout, sampled, rows, context)?
        } else {
            let all = read_daily(&layout, sampled, rows, context)?;
            tabulate_ranges(all, context, reporter)?
        };
        let remarks = context.remarks();
        remarks.report_guesses(&context.file, reporter);
        remarks.report_warnings(&context.file, reporter);
        Ok(table)
    })
}

/// Makes the table of range estimators for the series and days that were asked for. It fails if one
/// of those series has no highs and lows.
fn tabulate_ranges(
    mut all: Vec<RawSeries>,
    context: &Context,
    reporter: &Reporter,
) -> Result<RealizedTable> {
    all.retain(|series| context.options.asks_for(&series.name));
    for series in &mut all {
        prepare(series, context.options, Purpose::Describing)
            .map_err(|cause| context.error(cause))?;
        series.remarks.report_warnings(&context.file, reporter);
    }

    let mut rows = RealizedRows::new(&[&["close", "return", "rv"], &RANGE_COLUMNS]);
    for series in &all {
        let Some(bars) = &series.bars else {
            return Err(context.error(NothingToRealize));
        };
        let parkinson = range_variances(RangeEstimator::Parkinson, bars);
        let mut previous_close = f64::NAN;
        for (row, ranges) in range_estimates(bars).iter().enumerate() {
            let close = series.values[row];
            let leading = [close, percent_change(previous_close, close), parkinson[row]];
            rows.push(series.days[row], &series.name, &[&leading, ranges]);
            previous_close = close;
        }
    }
    Ok(rows.finish())
}
