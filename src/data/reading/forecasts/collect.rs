//! Filing each row's forecasts under their series, horizon, model and day.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::ops::RangeInclusive;

use super::columns::{ForecastColumns, unguarded};
use super::error::{CellProblem, ForecastFileError, MAX_COMBINATIONS, MAX_MODELS};
use super::file::{ForecastFile, HorizonForecasts, SeriesForecasts};
use super::held::HeldRow;
use crate::data::reading::cells::{DecimalMark, is_missing, parse_number};
use crate::data::reading::context::Context;
use crate::data::reading::names::label_key;
use crate::data::series::Day;
use crate::support::error::{Error, Result};
use crate::support::text::{count, list_some, shorten};

/// A value must be smaller than this, so that the square of a loss is still finite.
const MAX_VALUE: f64 = 1e100;

/// A horizon may be up to about forty years of trading days.
const HORIZONS: RangeInclusive<f64> = 1.0..=10_000.0;

/// Two actuals of one day may differ by this fraction, since they may have been rounded.
const ACTUAL_TOLERANCE: f64 = 1e-4;

/// A warning lists at most this many forecasts that are not positive.
const MAX_CELLS_LISTED: usize = 3;

/// Numbers names in the order in which they appear.
#[derive(Default)]
struct NameIndex {
    names: Vec<String>,
    /// The index of each spelling so far, and of each name's key if case is ignored.
    indices: HashMap<String, usize>,
    ignores_case: bool,
}

impl NameIndex {
    fn new(ignores_case: bool) -> Self {
        Self {
            ignores_case,
            ..Self::default()
        }
    }

    /// Returns the index of a name, and gives it the next one if it is new.
    fn index(&mut self, name: &str) -> usize {
        if let Some(&index) = self.indices.get(name) {
            return index;
        }
        let mut index = self.names.len();
        if self.ignores_case {
            index = *self.indices.entry(label_key(name)).or_insert(index);
        }
        self.indices.insert(name.to_owned(), index);
        if index == self.names.len() {
            self.names.push(name.to_owned());
        }
        index
    }
}

/// Reads the cells of the rows, and words the errors about them.
#[derive(Clone, Copy)]
pub struct CellReader<'a> {
    pub columns: &'a ForecastColumns,
    pub decimal: DecimalMark,
    /// The horizon of a file that has no column for it.
    pub default_horizon: usize,
    pub context: &'a Context<'a>,
}

impl<'a> CellReader<'a> {
    /// Reads a number, which is NaN if it is missing.
    fn value(self, row: HeldRow, column: usize) -> Result<f64> {
        let cell = row.cell(column);
        match parse_number(cell).map(|number| number.read_with(self.decimal)) {
            Some(value) if value.abs() < MAX_VALUE => Ok(value),
            None if is_missing(cell) => Ok(f64::NAN),
            _ => Err(self.bad_cell(row, column, CellProblem::NotANumber)),
        }
    }

    /// Reads a row's horizon, which must be a whole number of days.
    fn horizon(self, row: HeldRow) -> Result<usize> {
        let Some(column) = self.columns.horizon else {
            return Ok(self.default_horizon);
        };
        match self.value(row, column) {
            Ok(days) if HORIZONS.contains(&days) && days.fract() == 0.0 => Ok(days as usize),
            _ => Err(self.bad_cell(row, column, CellProblem::NotAHorizon)),
        }
    }

    /// Reads a row's actual. It may be zero, as a squared return can be, and it may be missing.
    fn actual(self, row: HeldRow) -> Result<f64> {
        let actual = self.value(row, self.columns.actual)?;
        if actual < 0.0 {
            return Err(self.bad_cell(row, self.columns.actual, CellProblem::Negative));
        }
        Ok(actual)
    }

    /// Returns the name of a row's series, which is the file's name if no column gives one.
    fn series_name(self, row: HeldRow<'a>) -> &'a str {
        match self.columns.series {
            Some(column) => unguarded(row.cell(column)),
            None => &self.context.stem,
        }
    }

    /// Returns the name of the model whose forecast stands in `forecast_column` of a row.
    fn model_name(self, row: HeldRow<'a>, forecast_column: usize) -> &'a str {
        match self.columns.model {
            Some(column) => unguarded(row.cell(column)),
            None => &self.columns.names[forecast_column],
        }
    }

    fn bad_cell(self, row: HeldRow, column: usize, problem: CellProblem) -> Error {
        let cause = ForecastFileError::BadCell {
            column: shorten(&self.columns.names[column]),
            cell: shorten(row.cell(column)),
            problem,
        };
        self.context.error_at(row.line, cause)
    }
}

/// The forecasts of the rows so far.
pub struct ForecastCollector<'a> {
    reader: CellReader<'a>,
    models: NameIndex,
    series_names: NameIndex,
    /// Each series' forecasts, by their horizon.
    series: Vec<BTreeMap<usize, HorizonForecasts>>,
    /// The number of combinations of a series, a horizon and a model.
    combinations: usize,
    /// Each model's forecasts that are not positive, by the model's index.
    not_positive: BTreeMap<usize, Vec<Place>>,
}

/// A forecast, and where it stands.
struct Place {
    forecast: f64,
    line: usize,
    day: Day,
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "{} on line {} ({})",
            self.forecast, self.line, self.day
        )
    }
}

impl<'a> ForecastCollector<'a> {
    /// Starts with no rows. Case can be ignored only in the names that cells give.
    pub fn new(reader: CellReader<'a>, ignores_case: bool) -> Self {
        Self {
            reader,
            models: NameIndex::new(ignores_case && reader.columns.model.is_some()),
            series_names: NameIndex::new(ignores_case),
            combinations: 0,
            series: Vec::new(),
            not_positive: BTreeMap::new(),
        }
    }

    /// Adds a row. In a file without days, each model's forecasts are numbered as they come.
    pub fn add(&mut self, row: HeldRow, row_day: Option<Day>) -> Result<()> {
        let reader = self.reader;
        let horizon = reader.horizon(row)?;
        let actual = reader.actual(row)?;
        let series = self.series_names.index(reader.series_name(row));
        self.series
            .resize_with(self.series_names.names.len(), BTreeMap::new);
        let filed = self.series[series].entry(horizon).or_default();

        for &column in &reader.columns.forecasts {
            let model = self.models.index(reader.model_name(row, column));
            let forecasts = filed.forecasts.entry(model).or_default();
            self.combinations += usize::from(forecasts.is_empty());
            let day = row_day.unwrap_or(Day::Row(forecasts.len() as u32 + 1));

            let mut forecast = reader.value(row, column)?;
            if forecast <= 0.0 {
                let place = Place {
                    forecast,
                    line: row.line,
                    day,
                };
                self.not_positive.entry(model).or_default().push(place);
                forecast = f64::NAN;
            }
            if let Some(earlier) = forecasts.insert(day, forecast)
                && !earlier.is_nan()
                && earlier != forecast
            {
                return Err(reader.bad_cell(row, column, CellProblem::SecondForecast { day }));
            }
            record_actual(&mut filed.actual, day, actual)
                .map_err(|problem| reader.bad_cell(row, reader.columns.actual, problem))?;
        }
        let excess = if self.models.names.len() > MAX_MODELS {
            ForecastFileError::TooManyModels
        } else if self.combinations > MAX_COMBINATIONS {
            ForecastFileError::TooManyCombinations
        } else {
            return Ok(());
        };
        Err(reader.context.error_at(row.line, excess))
    }

    /// Warns of the forecasts that were not positive, and returns the rest.
    pub fn finish(self) -> ForecastFile {
        for (&model, places) in &self.not_positive {
            self.reader.context.warn(format!(
                "{}'s forecast is not positive on {}, on which no model is scored: {}",
                shorten(&self.models.names[model]),
                count(places.len(), "day"),
                list_some(places, MAX_CELLS_LISTED)
            ));
        }
        let mut series = Vec::new();
        for (name, horizons) in self.series_names.names.into_iter().zip(self.series) {
            series.push(SeriesForecasts { name, horizons });
        }
        ForecastFile {
            models: self.models.names,
            series,
            by_origin: self.reader.columns.by_origin,
        }
    }
}

/// Keeps the first actual of a day that is not missing, and checks that later ones agree with it.
fn record_actual(
    actuals: &mut BTreeMap<Day, f64>,
    day: Day,
    actual: f64,
) -> Result<(), CellProblem> {
    let known = actuals.entry(day).or_insert(actual);
    let earlier = *known;
    if earlier.is_nan() {
        *known = actual;
    } else if (earlier - actual).abs() > ACTUAL_TOLERANCE * actual {
        return Err(CellProblem::SecondActual { earlier, day });
    }
    Ok(())
}
