//! What can be wrong with a daily table or with one of its series, and the limits on their size.

use crate::data::series::DayKindError;
use crate::support::text::count;

/// The limit on the rows of one daily series, which is thousands of years of trading days.
pub const MAX_ROWS: usize = 1_000_000;

/// The limit on the series of one table, which is more than the world has listed stocks.
pub const MAX_SERIES: usize = 100_000;

/// The limit on the rows of one table, which are held in memory until its dates are settled.
pub const MAX_TABLE_ROWS: usize = 16_000_000;

/// The limit on the numbers that are read from one table, which take 8 bytes each.
pub const MAX_NUMBERS: usize = 80_000_000;

/// A return needs two prices, and a variance two returns.
pub const MIN_ROWS: usize = 2;

/// Why a daily table gives no series, or a series cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum DailyError {
    #[error("{column} has no numbers; choose another column with `column`")]
    ColumnWithoutNumbers { column: String },
    #[error(
        "{conflicts} of its {dates} dates repeat with different values, and no one column of labels \
         tells the series apart; add a column named ticker, or keep one row for each date"
    )]
    RepeatedDates { conflicts: usize, dates: usize },
    #[error(
        "its dates repeat with different values, and either {first} or {second} could tell the \
         series apart; name the right column ticker, or remove the other"
    )]
    AmbiguousLabels { first: String, second: String },
    #[error("it has no rows of data")]
    NoRows,
    #[error("it has more than {MAX_ROWS} rows in a daily series, the limit")]
    TooManyRows,
    #[error("it has more than {MAX_SERIES} series, the limit")]
    TooManySeries,
    #[error(
        "it has more than {MAX_TABLE_ROWS} rows or {MAX_NUMBERS} numbers, the limit for a daily \
         file; split it by series into a folder"
    )]
    TableTooLarge,
    #[error("it has no price above zero; if these are returns, say so with `values = returns`")]
    NoPositivePrice,
    #[error("it has {} with a value, and at least {MIN_ROWS} are needed", count(*rows, "row"))]
    TooFewRows { rows: usize },
    #[error(
        "it has {} between from and to, and at least {MIN_ROWS} are needed",
        count(*rows, "row")
    )]
    TooFewRowsInRange { rows: usize },
    #[error("the returns are constant, so there is no volatility to fit or to forecast")]
    Constant,
    #[error(transparent)]
    BoundOfOtherKind(#[from] DayKindError),
}
