//! ARIMAX on the daily proxy: a regression on yesterday's features, with ARIMA errors.
//!
//! The proxy is taken in the target's form, so it is a volatility where the target is one. Beyond
//! tomorrow a feature is not known, and is expected to return to its mean as an AR(1) would.

use std::ops::Range;

use ndarray::Array2;

use super::interface::{
    BatchForecaster, Context, FitCodec, FitResult, FitWarning, Fitted, Refits, RowReader, Sample,
    Scheduling, Span, by_series, fail_all, newest, parallel,
};
use super::shared::{floor, power};
use crate::data::{Feature, Past, Target, fill_forward, lagged};
use crate::stats::arma::{self, Arma, Residuals};
use crate::stats::floor::FLOOR_SHARE;
use crate::stats::{self, linear};
use crate::support::error::{Error, Result};
use crate::support::settings::Keys;

/// The AR and the MA order can each reach back a month of trading days.
const MAX_LAGS: usize = 22;
/// The first fit needs this many days, and two more for each lag.
const MIN_DAYS: usize = 100;

#[derive(Debug, thiserror::Error)]
#[error("order must be p,d,q, with p and q up to {MAX_LAGS} and d 0 or 1")]
struct InvalidOrder;

/// The settings of the kind `arimax`.
pub struct Arimax {
    order: arma::Order,
    /// Whether the regression is between changes from day to day. Then it has no constant.
    differenced: bool,
    regressors: Vec<Feature>,
}

impl Default for Arimax {
    fn default() -> Self {
        Self {
            order: arma::Order { ar: 1, ma: 1 },
            differenced: false,
            regressors: Vec::new(),
        }
    }
}

/// What one fit has learned.
pub struct ArimaxFit {
    /// The constant, if there is one, and then the slope on each regressor.
    slopes: Vec<f64>,
    ar: Vec<f64>,
    ma: Vec<f64>,
    /// How each regressor is expected to go on.
    regressors: Vec<MeanReversion>,
    /// The lowest forecast of a day, in the target's form.
    floor: f64,
}

impl ArimaxFit {
    fn arma(&self) -> Arma<'_> {
        Arma {
            slopes: &self.slopes,
            ar: &self.ar,
            ma: &self.ma,
        }
    }
}

/// An AR(1) model of one regressor.
struct MeanReversion {
    mean: f64,
    /// The share of its distance from the mean that is left a day later.
    decay: f64,
}

impl MeanReversion {
    /// Takes the first autocorrelation for the decay.
    fn fit(values: &[f64]) -> Self {
        let mean = stats::mean(values);
        let centred: Vec<f64> = values.iter().map(|value| value - mean).collect();
        let decay = stats::dot(&centred, &centred[1..]) / stats::dot(&centred, &centred);
        Self { mean, decay }
    }

    /// Returns the expected value `days` after one on which the regressor was `value`.
    fn expected(&self, value: f64, days: usize) -> f64 {
        self.mean + self.decay.powi(days as i32) * (value - self.mean)
    }
}

/// One series as the regression reads it. Each column is NaN until its first known day, and has no
/// gap after that.
struct Columns {
    /// The proxy in the target's form.
    levels: Vec<f64>,
    /// Each regressor on the day on which it becomes known.
    features: Vec<Vec<f64>>,
    /// What is regressed: the levels or their changes.
    response: Vec<f64>,
    /// What it is regressed on: a constant and yesterday's features, or only their changes.
    terms: Vec<Vec<f64>>,
}

impl Columns {
    /// Returns those of `rows` on which the response and all terms are known.
    fn known(&self, rows: Range<usize>) -> Range<usize> {
        let mut first_known = 0;
        for column in self.terms.iter().chain([&self.response]) {
            first_known = first_known.max(column.partition_point(|value| value.is_nan()));
        }
        first_known.clamp(rows.start, rows.end)..rows.end
    }

    fn terms_on(&self, rows: &Range<usize>) -> Vec<&[f64]> {
        let terms = self.terms.iter();
        terms.map(|column| &column[rows.clone()]).collect()
    }
}

/// A span's forecasts, with the number of its one-day forecasts that were raised to the floor.
struct SpanForecasts {
    forecasts: Array2<f64>,
    raised: usize,
}

impl Arimax {
    /// Reads the keys of a `[[model]]` table.
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        let defaults = Self::default();
        let default_order = vec![
            defaults.order.ar,
            usize::from(defaults.differenced),
            defaults.order.ma,
        ];
        let order = keys.get("order", default_order)?;
        let [ar @ 0..=MAX_LAGS, differences @ 0..=1, ma @ 0..=MAX_LAGS] = order[..] else {
            return Err(keys.error("order", InvalidOrder));
        };
        Ok(Self {
            order: arma::Order { ar, ma },
            differenced: differences == 1,
            regressors: keys.get("regressors", defaults.regressors)?,
        })
    }

    fn has_constant(&self) -> bool {
        !self.differenced
    }

    fn difference_if_asked(&self, mut column: Vec<f64>) -> Vec<f64> {
        if self.differenced {
            let previous = lagged(&column, 1);
            for (value, before) in column.iter_mut().zip(previous) {
                *value -= before;
            }
        }
        column
    }

    fn columns(&self, past: &Past) -> FitResult<Columns> {
        let power = power::of_target(past.target());
        let in_target_form = past.proxy().iter().map(|variance| variance.powf(power));
        let levels = fill_forward(in_target_form.collect());

        let mut features = Vec::new();
        let mut terms = Vec::new();
        if self.has_constant() {
            terms.push(vec![1.0; levels.len()]);
        }
        for regressor in &self.regressors {
            let feature = regressor.column(past)?;
            terms.push(self.difference_if_asked(lagged(&feature, 1)));
            features.push(feature);
        }
        Ok(Columns {
            response: self.difference_if_asked(levels.clone()),
            terms,
            levels,
            features,
        })
    }

    fn fit_series(&self, samples: &[Sample], context: &Context) -> Result<Refits<ArimaxFit>> {
        match self.columns(&newest(samples).training) {
            Ok(columns) => context.fit_each(samples, |sample| {
                self.fit_window(&columns, &sample.training)
            }),
            Err(cause) => Ok(fail_all(samples, &cause)),
        }
    }

    fn fit_window(&self, columns: &Columns, training: &Past) -> FitResult<Fitted<ArimaxFit>> {
        let rows = columns.known(training.window());
        let response = &columns.response[rows.clone()];
        let estimate = arma::fit(response, &columns.terms_on(&rows), self.order)?;
        let model = Arma::new(&estimate.params, self.order);

        let mut regressors = Vec::new();
        for feature in &columns.features {
            regressors.push(MeanReversion::fit(&feature[rows.clone()]));
        }
        let power = power::of_target(training.target());
        let floor_share = floor::SHARE_OF_MEAN.powf(power);
        let typical_level = training.typical_variance().powf(power);
        let fit = ArimaxFit {
            slopes: model.slopes.to_vec(),
            ar: model.ar.to_vec(),
            ma: model.ma.to_vec(),
            regressors,
            floor: (stats::mean(&columns.levels[rows]) * floor_share)
                .max(FLOOR_SHARE * typical_level),
        };
        let mut fitted = Fitted::new(fit);
        if !estimate.converged {
            fitted.warning = Some(FitWarning::NotConverged);
        }
        Ok(fitted)
    }

    /// Returns the regression's part of the level that is expected `days_ahead` of `today`.
    fn explained_level(
        &self,
        fit: &ArimaxFit,
        columns: &Columns,
        today: usize,
        days_ahead: usize,
    ) -> f64 {
        let mut terms = Vec::with_capacity(fit.slopes.len());
        if self.has_constant() {
            terms.push(1.0);
        }
        // A day's level is regressed on the features of the day before it.
        for (feature, model) in columns.features.iter().zip(&fit.regressors) {
            terms.push(match days_ahead {
                0 => feature[today.saturating_sub(1)],
                _ => model.expected(feature[today], days_ahead - 1),
            });
        }
        linear::dot(&fit.slopes, &terms)
    }

    /// Returns the expected level of each of the `days` after `today`. `residuals` has the last few
    /// days up to today.
    fn expected_levels(
        &self,
        fit: &ArimaxFit,
        columns: &Columns,
        mut residuals: Residuals,
        today: usize,
        days: usize,
    ) -> Vec<f64> {
        // The level less the regression's part. With differences, each day's error adds to it.
        let mut unexplained = 0.0;
        if self.differenced {
            unexplained = columns.levels[today] - self.explained_level(fit, columns, today, 0);
        }
        let mut levels = Vec::with_capacity(days);
        for days_ahead in 1..=days {
            let error = fit
                .arma()
                .next_error(&residuals.errors, &residuals.innovations);
            residuals.errors.push(error);
            residuals.innovations.push(0.0);
            let carried = if self.differenced { unexplained } else { 0.0 };
            unexplained = error + carried;
            levels.push(self.explained_level(fit, columns, today, days_ahead) + unexplained);
        }
        levels
    }

    fn forecast_span(&self, span: &Span<ArimaxFit>, columns: &Columns) -> SpanForecasts {
        let fit = span.fit;
        let target = span.target();
        let power = power::of_target(target);
        let rows = columns.known(span.last().window());
        let response = &columns.response[rows.clone()];
        let residuals = fit.arma().errors(response, &columns.terms_on(&rows));

        let mut forecasts = span.blank_forecasts();
        let mut raised = 0;
        for (today, mut row) in span.rows().zip(forecasts.rows_mut()) {
            let days_seen = (today + 1).saturating_sub(rows.start);
            if days_seen == 0 {
                continue;
            }
            let recent = Residuals {
                errors: last_few(&residuals.errors[..days_seen], self.order.ar),
                innovations: last_few(&residuals.innovations[..days_seen], self.order.ma),
            };
            let mut path = self.expected_levels(fit, columns, recent, today, target.longest());
            raised += usize::from(path[0] < fit.floor);
            for level in &mut path {
                // `max` would turn a missing value into the floor.
                let floored = if *level < fit.floor {
                    fit.floor
                } else {
                    *level
                };
                *level = floored.powf(power.recip());
            }
            for (forecast, &horizon) in row.iter_mut().zip(&target.horizons) {
                *forecast = stats::mean(&path[..horizon]);
            }
        }
        SpanForecasts { forecasts, raised }
    }
}

/// Copies the last `count` values, or all if there are fewer.
fn last_few(values: &[f64], count: usize) -> Vec<f64> {
    values[values.len().saturating_sub(count)..].to_vec()
}

impl BatchForecaster for Arimax {
    type Fit = ArimaxFit;

    fn min_days(&self, _longest_horizon: usize) -> usize {
        MIN_DAYS + 2 * (self.order.ar + self.order.ma)
    }

    fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Refits<ArimaxFit>>> {
        parallel::try_map(panel, |samples| self.fit_series(samples, context))
    }

    fn forecast(&self, spans: &[Span<ArimaxFit>], context: &Context) -> Result<Vec<Array2<f64>>> {
        let mut tables = Vec::with_capacity(spans.len());
        for series in by_series(spans) {
            let name = series.last.name();
            let columns = self
                .columns(&series.last)
                .map_err(|cause| Error::in_file(name, cause))?;
            let mut raised = 0;
            for of_span in parallel::map(series.spans, |span| self.forecast_span(span, &columns)) {
                raised += of_span.raised;
                tables.push(of_span.forecasts);
            }
            if raised > 0 {
                context.reporter.note(format!(
                    "{name}: {raised} of {}'s one-day forecasts were raised to its floor",
                    context.name
                ));
            }
        }
        Ok(tables)
    }

    fn needs(&self) -> Vec<&str> {
        self.regressors.iter().filter_map(Feature::model).collect()
    }
}

impl Scheduling for Arimax {}

impl FitCodec for Arimax {
    fn parameter_names(&self, _target: &Target) -> Vec<String> {
        let mut names = Vec::new();
        if self.has_constant() {
            names.push("constant".to_owned());
        }
        names.extend(self.regressors.iter().map(Feature::to_string));
        names.extend((1..=self.order.ar).map(|lag| format!("ar{lag}")));
        names.extend((1..=self.order.ma).map(|lag| format!("ma{lag}")));
        for regressor in &self.regressors {
            names.extend([format!("{regressor}_mean"), format!("{regressor}_decay")]);
        }
        names.push("floor".to_owned());
        names
    }

    fn to_row(&self, fit: &ArimaxFit) -> Vec<f64> {
        let mut row = fit.slopes.clone();
        row.extend(&fit.ar);
        row.extend(&fit.ma);
        for regressor in &fit.regressors {
            row.extend([regressor.mean, regressor.decay]);
        }
        row.push(fit.floor);
        row
    }

    fn read_row(&self, row: &mut RowReader, _target: &Target) -> ArimaxFit {
        let slopes = row.values(usize::from(self.has_constant()) + self.regressors.len());
        let ar = row.values(self.order.ar);
        let ma = row.values(self.order.ma);
        let mut regressors = Vec::new();
        for _ in &self.regressors {
            regressors.push(MeanReversion {
                mean: row.value(),
                decay: row.value(),
            });
        }
        ArimaxFit {
            slopes,
            ar,
            ma,
            regressors,
            floor: row.value(),
        }
    }
}
