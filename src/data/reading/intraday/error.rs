//! What can be wrong with a table of trades or intraday bars.

use jiff::civil::Date;

/// The limit on the rows of one series in one day, which are held in memory.
pub const MAX_ROWS_PER_DAY: usize = 30_000_000;

/// Why an intraday table gives no daily measures.
#[derive(Debug, thiserror::Error)]
pub enum IntradayError {
    #[error("its rows are intraday, but no column holds prices; choose one with `column`")]
    NoPriceColumn,
    #[error("it has no column of exchanges for `exchange` to choose by")]
    NoExchangeColumn,
    #[error("it has no rows with a price")]
    NoRows,
    #[error("there is no such date in the order that the rows before it have")]
    NoSuchDate,
    #[error("its decimal mark is not that of the rows before it; fix the cell, or set `decimal`")]
    OtherDecimalMark,
    #[error("{date} has more than {MAX_ROWS_PER_DAY} rows of one series, the limit")]
    TooManyRows { date: Date },
    #[error("the rows go back to {date}; sort the file by time")]
    OutOfOrder { date: Date },
    #[error(
        "no trade or bar is left in the session; check `session`, `timezone`, `series` and \
         `exchange`"
    )]
    NothingLeft,
}
