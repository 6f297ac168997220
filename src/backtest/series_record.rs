//! What a run remembers of its series, in order to recognise them in newer data.
//!
//! A run of format 2 keeps each series' newest returns. One of format 1 has only the actuals in its
//! `forecasts.csv`, which serve as well, though they have no signs. [`recognition`] compares them
//! with newer data.
//!
//! [`recognition`]: super::recognition

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use toml_edit::Value;

use super::fits::SavedModels;
use super::job::CHECKPOINTS_FOLDER;
use super::outcome::Backtest;
use crate::data::{self, Day, DayBySeries, Form, Frame, STANDARD_INPUT, Series, Target};
use crate::support::container::{self, Tensors};
use crate::support::csv::csv_text;
use crate::support::error::Result;
use crate::support::settings::Setting;
use crate::support::store::Store;

/// The records have this name among the checkpoints. A series' folder has a dot only before a hash.
const RECORDS_FILE: &str = "series.bin";

/// A record starts this many days before the test, so that a short test still leaves enough.
const DAYS_BEFORE_TEST: usize = 250;

/// No row that volgrid wrote to `forecasts.csv` is longer than this.
const MAX_LINE_BYTES: u64 = 1 << 20;

/// What the values of a record are.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Measure {
    Returns,
    /// The roots of the realized variances, for a series without returns.
    RealizedVolatility,
    /// The actuals of the shortest horizon as volatilities, each on the day after its origin.
    Actuals,
}

impl Measure {
    /// Works out this measure for each day of a series. It is NaN where the series lacks it.
    pub(super) fn of(self, series: &Series, target: &Target) -> Vec<f64> {
        let mut values = vec![f64::NAN; series.days.len()];
        match self {
            Self::Returns => values.clone_from(&series.returns),
            Self::RealizedVolatility => {
                for (value, variance) in values.iter_mut().zip(series.realized.iter().flatten()) {
                    *value = variance.sqrt();
                }
            }
            Self::Actuals => {
                let Ok(frame) = Frame::new(series.clone(), target) else {
                    return values;
                };
                let horizon = target.horizons[0];
                for (origin, value) in values.iter_mut().skip(1).enumerate() {
                    let actual = frame.whole().actual(origin, horizon);
                    *value = as_volatility(target.present(actual, horizon, series), target);
                }
            }
        }
        values
    }
}

fn as_volatility(actual: f64, target: &Target) -> f64 {
    match target.form {
        Form::Variance => actual.sqrt(),
        Form::Volatility => actual,
    }
}

/// The newest days of one series of a run.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SeriesRecord {
    /// The name of the file that it came from, without the ending.
    pub stem: String,
    pub measure: Measure,
    /// The day that `offsets` count from, or `None` where no day is known.
    pub first_day: Option<Day>,
    /// Each day's distance from the first, in calendar days or in rows.
    #[serde(skip)]
    pub offsets: Vec<u32>,
    /// Each day's value, or NaN.
    #[serde(skip)]
    pub values: Vec<f32>,
}

impl SeriesRecord {
    fn new(stem: &str, measure: Measure) -> Self {
        Self {
            stem: stem.to_owned(),
            measure,
            first_day: None,
            offsets: Vec::new(),
            values: Vec::new(),
        }
    }

    /// Appends a day and returns true, or returns false where it is no later than the last.
    fn push(&mut self, day: Day, value: f64) -> bool {
        let distance = self.first_day.get_or_insert(day).days_until(day);
        match u32::try_from(distance) {
            Ok(offset) if self.offsets.last().is_none_or(|&last| last < offset) => {
                self.offsets.push(offset);
                self.values.push(value as f32);
                true
            }
            _ => false,
        }
    }
}

/// The records of all the series of a run.
#[derive(Clone)]
pub struct SeriesRecords {
    pub(super) by_name: BTreeMap<String, SeriesRecord>,
    /// The `forecasts.csv` from which the records of a run of format 1 have yet to get their days.
    unread_actuals: Option<PathBuf>,
}

impl SeriesRecords {
    /// Records the series of a run.
    pub fn new(backtest: &Backtest) -> Self {
        let mut by_name = BTreeMap::new();
        for (frame, &first_origin) in backtest.frames.iter().zip(&backtest.first_origins) {
            let series = &frame.series;
            let measure = if series.has_returns() {
                Measure::Returns
            } else {
                Measure::RealizedVolatility
            };
            let values = measure.of(series, &frame.target);
            let mut record = SeriesRecord::new(&series.stem, measure);
            let days = series.days.iter().zip(values);
            for (&day, value) in days.skip(first_origin.saturating_sub(DAYS_BEFORE_TEST)) {
                record.push(day, value);
            }
            by_name.insert(series.name.clone(), record);
        }
        Self {
            by_name,
            unread_actuals: None,
        }
    }

    /// Writes the records into a store, and returns their name there.
    pub(super) fn save(&self, store: &Store) -> Result<PathBuf> {
        let mut tensors = Tensors::default();
        for (index, record) in self.by_name.values().enumerate() {
            let shape = [record.offsets.len()];
            tensors.insert(&format!("{index}.offsets"), &shape, &record.offsets);
            tensors.insert(&format!("{index}.values"), &shape, &record.values);
        }
        container::save(store, &records_name(), &self.by_name, &tensors)?;
        Ok(records_name())
    }

    /// Reads the records that [`Self::save`] wrote.
    pub(super) fn load(store: &Store) -> Result<Self> {
        type Header = BTreeMap<String, SeriesRecord>;
        container::load(store, &records_name(), |mut by_name: Header, tensors| {
            for (index, record) in by_name.values_mut().enumerate() {
                record.offsets = tensors.vector(&format!("{index}.offsets"))?;
                let shape = [record.offsets.len()];
                record.values = tensors.get(&format!("{index}.values"), &shape)?;
            }
            Ok(Self {
                by_name,
                unread_actuals: None,
            })
        })
    }

    /// Starts the records of a run of format 1, whose data had these `paths`. A series' file is
    /// known only where there was just one, and is otherwise taken to have the series' name.
    pub(super) fn of_first_format(saved: &SavedModels, paths: &[PathBuf], actuals: &Path) -> Self {
        let only_stem = match paths {
            [path] if path != Path::new(STANDARD_INPUT) && path.extension().is_some() => {
                Some(data::stem(path))
            }
            _ => None,
        };
        let mut by_name = BTreeMap::new();
        for name in saved.keys() {
            let stem = only_stem.as_ref().unwrap_or(name);
            by_name.insert(name.clone(), SeriesRecord::new(stem, Measure::Actuals));
        }
        Self {
            by_name,
            unread_actuals: Some(actuals.to_owned()),
        }
    }

    /// Gives the records of a run of format 1 their days. A user may have removed or edited the
    /// file, so a series whose rows cannot be read is left without any.
    pub(super) fn read_actuals(&mut self, target: &Target) {
        let Some(Ok(file)) = self.unread_actuals.take().map(File::open) else {
            return;
        };
        let mut waiting = BTreeMap::new();
        for (name, record) in &mut self.by_name {
            waiting.insert(csv_text(name), record);
        }

        // A series' first rows are those of its first model and its shortest horizon.
        let mut lines = BufReader::new(file);
        let mut line = String::new();
        let mut previous_actual = f64::NAN;
        while !waiting.is_empty() {
            line.clear();
            if !matches!(
                (&mut lines).take(MAX_LINE_BYTES).read_line(&mut line),
                Ok(1..)
            ) {
                return;
            }
            let name = first_cell(&line);
            let Some(record) = waiting.get_mut(name) else {
                continue;
            };
            let Some((origin, actual)) = origin_and_actual(&line) else {
                continue;
            };
            if record.offsets.is_empty() {
                previous_actual = f64::NAN;
            }
            if !record.push(origin, as_volatility(previous_actual, target)) {
                waiting.remove(name);
            }
            previous_actual = actual;
        }
    }

    /// Has the first days that a run gave its series hold for newer files with other names.
    pub fn carry_over(&self, from: &DayBySeries) -> DayBySeries {
        let Value::InlineTable(table) = from.to_toml() else {
            return from.clone();
        };
        let mut given = BTreeMap::new();
        for (name, day) in &table {
            given.extend(Day::from_toml(day).map(|day| (name.to_lowercase(), day)));
        }

        let mut by_series = Vec::new();
        for (name, record) in &self.by_name {
            let by_name = given.get(&name.to_lowercase());
            if let Some(&day) = by_name.or(given.get(&record.stem.to_lowercase())) {
                by_series.push((name.as_str(), day));
            }
        }
        if let ([(_, day)], 1) = (by_series.as_slice(), self.by_name.len()) {
            // A lone series is taken for the run's, whatever it is called.
            return DayBySeries::from(*day);
        }
        by_series.extend(given.iter().map(|(name, &day)| (name.as_str(), day)));
        DayBySeries::by_name(by_series)
    }
}

fn records_name() -> PathBuf {
    Path::new(CHECKPOINTS_FOLDER).join(RECORDS_FILE)
}

/// Returns the first cell of a row as it is written, with any quotes.
fn first_cell(line: &str) -> &str {
    let mut is_quoted = false;
    for (index, byte) in line.bytes().enumerate() {
        match byte {
            b'"' => is_quoted = !is_quoted,
            b',' if !is_quoted => return &line[..index],
            _ => (),
        }
    }
    line
}

/// Reads a row that ends in `origin,forecast,actual`. An empty actual is NaN.
fn origin_and_actual(line: &str) -> Option<(Day, f64)> {
    let mut cells = line.trim_end().rsplit(',');
    let actual = cells.next()?.parse().unwrap_or(f64::NAN);
    Some((cells.nth(1)?.parse().ok()?, actual))
}
