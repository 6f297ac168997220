//! One series' forecasts beside what then happened, wherever the forecasts came from.
//!
//! A row is an origin: a day at whose close the forecasts were made. Forecasts and actuals are in
//! the target's form, which may be a variance or a volatility, and are NaN where they are unknown.

use std::collections::BTreeMap;
use std::ops::Range;

use ndarray::Array2;

use super::quantity::Quantity;
use super::usual_range::UsualRange;
use crate::backtest::ModelForecasts;
use crate::data::{Day, Form, Frame, Numerics, Past};
use crate::stats::floor::floor_of;
use crate::stats::loss::ZERO_FLOOR;
use crate::stats::mean;

/// All that is needed to judge the forecasts of one series.
#[derive(Clone, Debug)]
pub struct ForecastTable {
    pub series: String,
    /// Holds the origin of each row.
    pub days: Vec<Day>,
    /// The rows before this one are history, which is known and is not scored.
    pub first_scored_row: usize,
    /// Is the usual number of trading days from one origin to the next. It is 1 in a backtest.
    pub spacing: usize,
    pub form: Form,
    pub quantity: Quantity,
    /// Decides how QLIKE treats an actual of zero.
    pub(super) numerics: Numerics,
    /// Holds a table for each horizon, the shortest first.
    pub horizons: Vec<HorizonTable>,
    /// Is `None` where the series' returns are not known.
    pub market: Option<Market>,
    /// For each model that has a density of returns, holds its tails on each scored row.
    pub(super) density_tails: BTreeMap<String, Vec<Tails>>,
    /// Holds what is known of the fit behind each model's last forecast. A file has none.
    pub(super) newest_fits: BTreeMap<String, NewestFit>,
    /// Holds the warnings about the data that may make any answer wrong.
    pub(super) data_warnings: Vec<String>,
    /// Counts the scored rows that are left out because their price was repaired with hindsight.
    pub hindsight_origins: usize,
}

/// What the last check needs to know of the fit that forecasts from a series' last day.
#[derive(Clone, Debug)]
pub(super) struct NewestFit {
    /// Is the number of days in its window, or `None` where the data no longer holds them all.
    pub days: Option<usize>,
    pub warnings: Vec<String>,
}

/// The forecasts of one series at one horizon.
#[derive(Clone, Debug)]
pub struct HorizonTable {
    /// Is the number of days that each forecast covers.
    pub horizon: usize,
    /// For each origin, holds the value that was to be forecast.
    pub actual: Vec<f64>,
    /// Names the rows of `forecasts`.
    pub(super) model_names: Vec<String>,
    /// Is models x origins, in standard layout, so that one model's forecasts are a slice.
    pub(super) forecasts: Array2<f64>,
    /// Stands in for a variance of zero in QLIKE, which takes its logarithm.
    pub floor: f64,
    /// Is the range of the series' history, as variances in the target's unit.
    pub(super) usual_range: Option<UsualRange>,
    /// Turns a variance into that of a year in percent squared. It is `None` for a file, whose
    /// unit is unknown.
    pub to_annual: Option<f64>,
}

/// One model's part of a [`HorizonTable`].
#[derive(Clone, Copy)]
pub struct ModelValues<'a> {
    pub name: &'a str,
    /// Holds its forecast from each origin.
    pub values: &'a [f64],
}

/// The returns that go with a table's forecasts.
#[derive(Clone, Debug)]
pub struct Market {
    /// For each origin, holds the return of the day after, in percent or in points. It is NaN for
    /// an origin whose price was repaired with hindsight, which no backtest may use, and for one
    /// before the series' first move, whose forecast has no scale.
    pub next_returns: Vec<f64>,
    pub days_per_year: f64,
}

/// What may be lost on the next day at one level of confidence, as positive percentages.
#[derive(Clone, Copy, Debug)]
pub(super) struct TailLoss {
    pub value_at_risk: f64,
    pub expected_shortfall: f64,
}

/// What may be lost on the next day, at the two levels that are reported.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tails {
    pub at_99: TailLoss,
    pub at_95: TailLoss,
}

impl ForecastTable {
    /// Makes the table of a frame's days up to the end of `scored_rows`, from models' mean daily
    /// variances. It sees nothing after that end, and it knows no model's density.
    pub(super) fn of_frame(
        frame: &Frame,
        models: &[ModelForecasts],
        scored_rows: Range<usize>,
    ) -> Self {
        let known = frame.past(0..scored_rows.end);
        let history = History {
            known,
            first_scored_row: scored_rows.start,
            usual_range: UsualRange::of(known.proxy()),
        };
        let mut horizons = Vec::new();
        for column in 0..frame.target.horizons.len() {
            horizons.push(HorizonTable::of_frame(frame, &history, models, column));
        }

        let mut hindsight_rows = Vec::new();
        for day in &frame.series.hindsight_days {
            hindsight_rows.extend(known.days().binary_search(day));
        }

        let mut market = None;
        if frame.series.has_returns() {
            let then_unknown = known.returns().iter().copied().chain([f64::NAN]);
            let mut next_returns: Vec<f64> = then_unknown.skip(1).collect();
            for &row in &hindsight_rows {
                next_returns[row] = f64::NAN;
            }
            let flat_days = known.returns().iter().take_while(|&&r| r == 0.0).count();
            next_returns[..flat_days].fill(f64::NAN);
            market = Some(Market {
                next_returns,
                days_per_year: frame.series.days_per_year,
            });
        }
        hindsight_rows.retain(|row| scored_rows.contains(row));
        Self {
            series: frame.series.name.clone(),
            days: known.days().to_vec(),
            first_scored_row: scored_rows.start,
            spacing: 1,
            form: frame.target.form,
            quantity: Quantity::of_frame(frame, None),
            numerics: frame.target.numerics,
            horizons,
            market,
            density_tails: BTreeMap::new(),
            newest_fits: BTreeMap::new(),
            data_warnings: frame.series.serious_warnings.clone(),
            hindsight_origins: hindsight_rows.len(),
        }
    }

    /// Returns the rows that are not history.
    pub fn scored_rows(&self) -> Range<usize> {
        self.first_scored_row..self.days.len()
    }

    /// Turns a forecast or an actual into a variance.
    pub fn variance(&self, value: f64) -> f64 {
        as_variance(value, self.form)
    }

    /// Says whether the last origin's outcome is still unknown. A file that ends on a known actual
    /// holds no forecast of the future.
    pub fn reaches_the_future(&self) -> bool {
        let last_actual = self.horizons.first().and_then(|table| table.actual.last());
        last_actual.is_some_and(|actual| actual.is_nan())
    }

    /// Returns the shortest horizon's table if every trading day is an origin, which following a
    /// spike or holding a position from day to day requires.
    pub(super) fn shortest_daily(&self) -> Option<&HorizonTable> {
        if self.spacing == 1 {
            self.horizons.first()
        } else {
            None
        }
    }
}

/// What the tables of all horizons share of a frame.
struct History<'a> {
    known: Past<'a>,
    first_scored_row: usize,
    /// Is in mean daily variances.
    usual_range: Option<UsualRange>,
}

/// Turns a value in this form into a variance.
fn as_variance(value: f64, form: Form) -> f64 {
    if form == Form::Volatility {
        value * value
    } else {
        value
    }
}

/// Turns values in this form into variances.
pub(super) fn as_variances(values: &[f64], form: Form) -> Vec<f64> {
    let variances = values.iter().map(|&value| as_variance(value, form));
    variances.collect()
}

impl HorizonTable {
    /// Takes the horizon at index `column` of the target, and puts its values in the target's form.
    fn of_frame(
        frame: &Frame,
        history: &History,
        models: &[ModelForecasts],
        column: usize,
    ) -> Self {
        let known = &history.known;
        let target = &frame.target;
        let horizon = target.horizons[column];
        let origins = known.days().len();
        let in_form = |variance: f64| target.present(variance, horizon, &frame.series);

        let mut actual = Vec::with_capacity(origins);
        for row in 0..origins {
            actual.push(in_form(known.actual(row, horizon)));
        }
        let mut forecasts = Array2::from_elem((models.len(), origins), f64::NAN);
        for (model, values) in models.iter().zip(forecasts.rows_mut()) {
            for (value, &variance) in values.into_iter().zip(model.forecasts.column(column)) {
                *value = in_form(variance);
            }
        }

        // This is what a mean daily variance of 1 becomes, as a variance in the target's unit.
        let unit = if target.form == Form::Volatility {
            in_form(1.0).powi(2)
        } else {
            in_form(1.0)
        };
        let floor = match target.numerics {
            Numerics::Version1 => ZERO_FLOOR * unit,
            // It rests on the scored actuals alone, so that a file of them gives the same scores.
            _ => floor_of(&as_variances(
                &actual[history.first_scored_row..],
                target.form,
            )),
        };
        Self {
            horizon,
            actual,
            model_names: models.iter().map(|model| model.name.to_owned()).collect(),
            forecasts,
            floor,
            usual_range: history.usual_range.map(|range| range.scaled(unit)),
            to_annual: Some(frame.series.days_per_year / unit),
        }
    }

    /// Returns each model's forecasts, in the order of the experiment or the file.
    pub fn models(&self) -> Vec<ModelValues<'_>> {
        let mut models = Vec::new();
        for (name, row) in self.model_names.iter().zip(self.forecasts.rows()) {
            let values = row.to_slice().expect("the layout is standard");
            models.push(ModelValues { name, values });
        }
        models
    }

    /// Returns the forecasts of the model with this name, if it has any at this horizon.
    pub fn model(&self, name: &str) -> Option<ModelValues<'_>> {
        self.models().into_iter().find(|model| model.name == name)
    }

    /// Returns those of `rows` whose actual is known and that every model has forecast. Only they
    /// are scored, so that no model gains by missing a hard day.
    pub(super) fn common_rows(&self, rows: Range<usize>) -> Vec<usize> {
        let models = self.models();
        let mut common = Vec::new();
        for row in rows {
            let all_forecast = models.iter().all(|model| model.values[row].is_finite());
            if self.actual[row].is_finite() && all_forecast {
                common.push(row);
            }
        }
        common
    }

    /// For each origin, returns the mean of the newest `count` actuals that were known by then. It
    /// is NaN until there are as many.
    pub(super) fn recent_actual(&self, count: usize) -> Vec<f64> {
        let mut known = Vec::new();
        let mut means = Vec::with_capacity(self.actual.len());
        for row in 0..self.actual.len() {
            // An origin's actual becomes known a horizon later.
            if row >= self.horizon && self.actual[row - self.horizon].is_finite() {
                known.push(self.actual[row - self.horizon]);
            }
            means.push(match known.len().checked_sub(count) {
                Some(oldest) => mean(&known[oldest..]),
                None => f64::NAN,
            });
        }
        means
    }
}
