//! What can be wrong with a file of forecasts.

use crate::data::reading::cells::DecimalMark;
use crate::data::series::Day;

/// The limit on a file's models. Comparing them takes time in the square of their number.
pub const MAX_MODELS: usize = 500;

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
