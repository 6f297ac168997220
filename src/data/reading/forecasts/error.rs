//! What can be wrong with a file of forecasts.

use crate::data::reading::cells::DecimalMark;
use crate::data::reading::rows::MAX_IDLE_LINES;
use crate::data::series::Day;

/// The limit on a file's models. Comparing them takes time in the square of their number.
pub const MAX_MODELS: usize = 500;

/// The limit on a file's forecasts, which are all held in memory.
pub const MAX_FORECASTS: usize = 10_000_000;

/// The limit on the memory that a file's cells take, which is their text and four bytes each.
pub const MAX_HELD_BYTES: usize = 1 << 30;

/// The limit on a file's combinations of a series, a horizon and a model.
pub const MAX_COMBINATIONS: usize = 200_000;

/// Why a file of forecasts cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum ForecastFileError {
    #[error(
        "no column is named actual; give series,model,horizon,origin,forecast,actual, or date, \
         actual and a column for each model"
    )]
    NoHeader,
    #[error("it has no forecasts")]
    NoForecasts,
    #[error("{cell:?} is not a date")]
    NotADate { cell: String },
    #[error("its decimal mark is not the file's {mark}; fix the cell, or set `decimal`")]
    OtherDecimalMark { mark: DecimalMark },
    #[error("{column} is {cell:?}, {problem}")]
    BadCell {
        column: String,
        cell: String,
        problem: CellProblem,
    },
    #[error("it has more than {MAX_MODELS} models, the limit")]
    TooManyModels,
    #[error("it has more than {MAX_FORECASTS} forecasts, the limit; split it by series or horizon")]
    TooManyForecasts,
    #[error(
        "its cells take more than {} GiB, the limit; split it by series or horizon",
        MAX_HELD_BYTES >> 30
    )]
    TooLarge,
    #[error(
        "it has more than {MAX_COMBINATIONS} combinations of series, horizon and model, the limit"
    )]
    TooManyCombinations,
    #[error("it has more than {MAX_IDLE_LINES} lines that are not data, the limit")]
    TooManyTextLines,
}

/// What is wrong with a cell. Each message completes the sentence `actual is "-1", ...`.
#[derive(Debug, thiserror::Error)]
pub enum CellProblem {
    #[error("which is not a number")]
    NotANumber,
    #[error("which is no number of days")]
    NotAHorizon,
    #[error("but a variance or a volatility cannot be negative")]
    Negative,
    #[error(
        "but the same model has another forecast for {day}; tell them apart by a column series or \
         horizon"
    )]
    SecondForecast { day: Day },
    #[error(
        "but an earlier row has {earlier} for {day}; an origin has one actual for each series and \
         horizon"
    )]
    SecondActual { earlier: f64, day: Day },
}
