//! What can be wrong with the shape of a table or with one of its cells.

use crate::data::reading::cells::DecimalMark;
use crate::data::reading::rows::MAX_IDLE_LINES;

/// Why a table's columns cannot be made out, or why a row does not fit them.
#[derive(Debug, thiserror::Error)]
pub enum LayoutError {
    #[error("the file is empty")]
    Empty,
    #[error("it has no rows of numbers; it starts {start:?}")]
    NoNumbers { start: String },
    #[error("{cell:?} is not a date in any known spelling; write dates as 2024-01-31")]
    UnknownDateSpelling { cell: String },
    #[error(
        "{cell:?} is not a date in any known spelling; write dates as 2024-01-31, or set \
         `days_per_year` to take the rows in their order"
    )]
    UnknownNumericDates { cell: String },
    #[error(
        "it is a calendar grid, with the months along one side; write one row for each date, with \
         the date and its value"
    )]
    MonthGrid,
    #[error("it has a column for each date; transpose it, so that it has a row for each")]
    DatesInHeader,
    #[error(
        "it is not clear which column holds the prices or returns; choose with `column` among \
         {names}"
    )]
    UnclearValueColumn { names: String },
    #[error("{cell:?} is not {expected}; fix the cell or remove the line")]
    StrayLine {
        cell: String,
        expected: &'static str,
    },
    #[error("{cell:?} is not {expected}; fix the cell or choose another column with `column`")]
    BadCell {
        cell: String,
        expected: &'static str,
    },
    #[error(
        "it has {found} cells where the others have {expected}; a number with a comma in it needs \
         quotes"
    )]
    TooManyCells { found: usize, expected: usize },
    #[error(
        "its decimal mark is not the {mark} that its column is read with; fix the cell, or set \
         `decimal`"
    )]
    OtherDecimalMark { mark: DecimalMark },
    #[error("it has more than {MAX_IDLE_LINES} lines that are not data, the limit")]
    TooManyTextLines,
}
