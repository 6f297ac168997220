//! What a file of forecasts holds, once it is read.

use std::collections::BTreeMap;

use crate::data::reading::options::ReadOptions;
use crate::data::series::{Day, SeriesNames};
use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};

/// The forecasts of one series at one horizon. A value is NaN where it is missing.
#[derive(Clone, Debug, Default)]
pub struct HorizonForecasts {
    /// What each day's forecasts turned out to be measured against.
    pub actual: BTreeMap<Day, f64>,
    /// Each model's forecast for each day, by the model's index in [`ForecastFile::models`].
    pub forecasts: BTreeMap<usize, BTreeMap<Day, f64>>,
}

/// The forecasts of one series.
#[derive(Clone, Debug)]
pub struct SeriesForecasts {
    /// The series' name, or the file's where no column gives one.
    pub name: String,
    /// The forecasts, by their horizon in days.
    pub horizons: BTreeMap<usize, HorizonForecasts>,
}

/// Anyone's forecasts, in whatever unit they were given.
#[derive(Clone, Debug)]
pub struct ForecastFile {
    /// The models' names, in the order of the file.
    pub models: Vec<String>,
    /// The series, in the order of the file.
    pub series: Vec<SeriesForecasts>,
    /// Whether the days are said to be origins. Otherwise they may be the days that are forecast.
    pub by_origin: bool,
}

#[derive(Debug, thiserror::Error)]
#[error("no forecast lies between `from` and `to`")]
struct NothingInRange;

impl ForecastFile {
    /// Keeps the series and the days that `series`, `from` and `to` of the options ask for.
    pub(crate) fn keep(&mut self, options: &ReadOptions) -> Result<()> {
        for asked in &options.series {
            let names = self.series.iter().map(|series| series.name.as_str());
            if !names.clone().any(|name| name.eq_ignore_ascii_case(asked)) {
                return Err(Error::usage(UnknownName::new("series", asked, names)));
            }
        }
        for series in &mut self.series {
            series.keep_days(options);
        }
        self.series
            .retain(|series| options.asks_for(&series.name) && series.has_days());
        if self.series.is_empty() {
            return Err(Error::usage(NothingInRange));
        }
        Ok(())
    }
}

impl SeriesForecasts {
    /// Drops the actuals outside the days asked for. A forecast without an actual is not scored.
    fn keep_days(&mut self, options: &ReadOptions) {
        let names = SeriesNames {
            name: &self.name,
            stem: &self.name,
        };
        let from = options.from.of(names);
        let to = options.to.of(names);
        for horizon in self.horizons.values_mut() {
            horizon.actual.retain(|day, _| day.is_within(from, to));
        }
    }

    fn has_days(&self) -> bool {
        let mut horizons = self.horizons.values();
        horizons.any(|horizon| !horizon.actual.is_empty())
    }
}
