//! RiskMetrics' exponentially weighted moving average of squared returns:
//!
//! ```text
//! h' = lambda h + (1 - lambda) r^2
//! ```
//!
//! It expects every day ahead to have tomorrow's variance. Each refit chooses a lambda for each
//! horizon from a list, by QLIKE on its window.

use ndarray::Array2;

use super::interface::{
    BatchForecaster, Context, FitCodec, FitResult, Fitted, Refits, RowReader, Sample, Scheduling,
    Span, newest, parallel,
};
use super::shared::daily::Adjustments;
use crate::data::{Past, Target};
use crate::stats::backcast;
use crate::stats::floor::{FLOOR_SHARE, UNMOVED};
use crate::support::error::Result;
use crate::support::settings::Keys;

/// The lambda that RiskMetrics uses for daily data.
const RISKMETRICS_LAMBDA: f64 = 0.94;
/// With fewer known targets than this to choose by, the lambda nearest to RiskMetrics' is taken.
const MIN_TARGETS_TO_CHOOSE: f64 = 100.0;
/// Each candidate keeps running sums for every day and horizon, so this bounds the memory.
const MAX_CANDIDATES: usize = 1000;
/// The first variance is a weighted mean of the first squared returns, and needs a few of them.
const MIN_DAYS: usize = 10;

/// The settings of the kind `ewma`.
pub struct Ewma {
    /// The lambdas to choose from.
    lambdas: Vec<f64>,
    adjustments: Adjustments,
}

impl Default for Ewma {
    fn default() -> Self {
        let percents = 80..100;
        Self {
            lambdas: percents.map(|percent| f64::from(percent) / 100.0).collect(),
            adjustments: Adjustments::default(),
        }
    }
}

/// An average for each of the target's horizons.
pub struct EwmaFit {
    horizons: Vec<Average>,
}

/// The moving average that serves one horizon.
struct Average {
    /// The weight of the day before.
    lambda: f64,
    /// The variance of the window's first day, in percent squared.
    first_variance: f64,
    /// The factor from the average to the proxy.
    level: f64,
}

impl Ewma {
    /// Reads the keys of a `[[model]]` table.
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        let lambdas = keys.get("lambda", Self::default().lambdas)?;
        let are_valid = (1..=MAX_CANDIDATES).contains(&lambdas.len())
            && lambdas.iter().all(|&lambda| lambda > 0.0 && lambda < 1.0);
        keys.require(
            "lambda",
            are_valid,
            "between 0 and 1, or a list of such numbers to choose from",
        )?;
        Ok(Self {
            lambdas,
            adjustments: Adjustments::from_keys(keys)?,
        })
    }

    /// Fits every sample of one series. The candidates are filtered once, from the start of the
    /// first window, so each refit's choice costs only a few subtractions.
    fn fit_series(&self, samples: &[Sample], context: &Context) -> Result<Refits<EwmaFit>> {
        let first = samples[0].training;
        let last = newest(samples).training;
        let first_row = first.window().start;
        let first_variance = first_variance(&first);
        let mut candidates = Vec::new();
        for &lambda in &self.lambdas {
            candidates.push(filter(lambda, first_variance, &last, first_row));
        }

        let mut losses = Vec::new();
        for &horizon in &last.target().horizons {
            losses.push(RunningLosses::new(&last, first_row, horizon, &candidates));
        }
        context.fit_each(samples, |sample| self.fit_window(&sample.training, &losses))
    }

    fn fit_window(&self, training: &Past, losses: &[RunningLosses]) -> FitResult<Fitted<EwmaFit>> {
        let first_row = training.window().start;
        let first_variance = first_variance(training);
        let mut horizons = Vec::with_capacity(losses.len());
        for losses_at_horizon in losses {
            let lambda = self.choose_lambda(training, losses_at_horizon);
            let next_day_variances = || filter(lambda, first_variance, training, first_row);
            horizons.push(Average {
                lambda,
                first_variance,
                level: self.adjustments.level(training, next_day_variances)?,
            });
        }
        Ok(Fitted::new(EwmaFit { horizons }))
    }

    /// Returns the candidate with the least QLIKE on the window, or the first of several.
    fn choose_lambda(&self, training: &Past, losses: &RunningLosses) -> f64 {
        let fixed_level = self.adjustments.fixed_level(training.target());
        let mut best_lambda = RISKMETRICS_LAMBDA;
        let mut best_score = f64::NAN;
        for (candidate, &lambda) in self.lambdas.iter().enumerate() {
            let sums = losses.over_window(candidate, training);
            let score = if sums.count < MIN_TARGETS_TO_CHOOSE {
                (lambda - RISKMETRICS_LAMBDA).abs()
            } else {
                sums.qlike(fixed_level)
            };
            if candidate == 0 || score.total_cmp(&best_score).is_lt() {
                best_lambda = lambda;
                best_score = score;
            }
        }
        best_lambda
    }

    /// Each horizon takes its column from the forecasts of the average that was chosen for it.
    fn forecast_span(&self, span: &Span<EwmaFit>) -> Array2<f64> {
        let mut forecasts = span.blank_forecasts();
        for (column, average) in span.fit.horizons.iter().enumerate() {
            let of_average = self.forecast_with(average, span);
            forecasts
                .column_mut(column)
                .assign(&of_average.column(column));
        }
        forecasts
    }

    fn forecast_with(&self, average: &Average, span: &Span<EwmaFit>) -> Array2<f64> {
        let mut variance = average.first_variance;
        let mut days_seen = 0;
        self.adjustments.forecast(span, average.level, |past| {
            let returns = &past.moves()[past.window()];
            for &r in &returns[days_seen..] {
                variance = step(average.lambda, variance, r);
            }
            days_seen = returns.len();
            vec![variance.max(floor_at_origin(past)); past.target().longest()]
        })
    }
}

fn step(lambda: f64, variance: f64, r: f64) -> f64 {
    lambda * variance + (1.0 - lambda) * r * r
}

/// Returns the variance of the day after each return from `first_row` on. Without the floor, a long
/// run of unchanged prices would fade it to nothing. It is NaN until the series has moved.
fn filter(lambda: f64, first_variance: f64, past: &Past, first_row: usize) -> Vec<f64> {
    let returns = &past.moves()[first_row..];
    let typical_squares = &past.typical_squares()[first_row..];
    let mut variances = vec![f64::NAN; returns.len()];
    let mut variance = first_variance;
    for ((next_day, &r), &typical) in variances.iter_mut().zip(returns).zip(typical_squares) {
        variance = step(lambda, variance, r);
        if typical > UNMOVED {
            *next_day = variance.max(FLOOR_SHARE * typical);
        }
    }
    variances
}

/// Returns the floor in the unit of the returns, which need not be that of the proxy.
fn floor_at_origin(past: &Past) -> f64 {
    FLOOR_SHARE * past.typical_squares().last().unwrap_or(&UNMOVED)
}

fn first_variance(training: &Past) -> f64 {
    backcast(&training.moves()[training.window()], 0.0).max(floor_at_origin(training))
}

/// The parts of QLIKE, summed over some origins whose target is known.
#[derive(Clone, Copy, Default)]
struct LossSums {
    count: f64,
    /// The sum of `actual / forecast`.
    ratio: f64,
    /// The sum of `ln forecast`.
    log_forecast: f64,
}

impl LossSums {
    /// Returns the mean QLIKE, apart from terms that are the same for every lambda.
    fn qlike(&self, fixed_level: Option<f64>) -> f64 {
        let mean_ratio = self.ratio / self.count;
        let mean_log_forecast = self.log_forecast / self.count;
        match fixed_level {
            Some(level) => mean_log_forecast + mean_ratio / level,
            // A fitted level is the mean ratio, which leaves only its logarithm in the loss.
            None => mean_log_forecast + mean_ratio.ln(),
        }
    }
}

/// Every candidate's losses at one horizon, in a form that gives those of any window at once.
struct RunningLosses {
    horizon: usize,
    first_row: usize,
    /// For each candidate and each row from `first_row` on, the sums over the origins before it.
    before: Vec<Vec<LossSums>>,
}

impl RunningLosses {
    /// Each of `candidates` has a forecast for every origin from `first_row` to the end of `past`.
    fn new(past: &Past, first_row: usize, horizon: usize, candidates: &[Vec<f64>]) -> Self {
        let origins = first_row..past.window().end;
        let actuals: Vec<f64> = origins.map(|row| past.actual(row, horizon)).collect();
        let mut before = Vec::new();
        for forecasts in candidates {
            before.push(running_sums(&actuals, forecasts));
        }
        Self {
            horizon,
            first_row,
            before,
        }
    }

    /// Returns one candidate's sums over the origins whose target ends within the window.
    fn over_window(&self, candidate: usize, training: &Past) -> LossSums {
        let window = training.window();
        let end = window.end.saturating_sub(self.horizon).max(window.start);
        let at_start = self.before[candidate][window.start - self.first_row];
        let at_end = self.before[candidate][end - self.first_row];
        LossSums {
            count: at_end.count - at_start.count,
            ratio: at_end.ratio - at_start.ratio,
            log_forecast: at_end.log_forecast - at_start.log_forecast,
        }
    }
}

/// Returns the sums before each origin, and then those over all of them.
fn running_sums(actuals: &[f64], forecasts: &[f64]) -> Vec<LossSums> {
    let mut sums = LossSums::default();
    let mut running = Vec::with_capacity(actuals.len() + 1);
    running.push(sums);
    for (actual, forecast) in actuals.iter().zip(forecasts) {
        if !actual.is_nan() && !forecast.is_nan() {
            sums.count += 1.0;
            sums.ratio += actual / forecast;
            sums.log_forecast += forecast.ln();
        }
        running.push(sums);
    }
    running
}

impl BatchForecaster for Ewma {
    type Fit = EwmaFit;

    fn min_days(&self, _longest_horizon: usize) -> usize {
        MIN_DAYS
    }

    fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Refits<EwmaFit>>> {
        parallel::try_map(panel, |samples| self.fit_series(samples, context))
    }

    fn forecast(&self, spans: &[Span<EwmaFit>], context: &Context) -> Result<Vec<Array2<f64>>> {
        parallel::try_map(spans, |span| {
            context.devices.cancel_token().check()?;
            Ok(self.forecast_span(span))
        })
    }
}

impl Scheduling for Ewma {}

impl FitCodec for Ewma {
    fn parameter_names(&self, target: &Target) -> Vec<String> {
        target.for_each_horizon(&["lambda", "first_variance", "level"])
    }

    fn to_row(&self, fit: &EwmaFit) -> Vec<f64> {
        let mut row = Vec::new();
        for average in &fit.horizons {
            row.extend([average.lambda, average.first_variance, average.level]);
        }
        row
    }

    fn read_row(&self, row: &mut RowReader, target: &Target) -> EwmaFit {
        let mut horizons = Vec::new();
        for _ in &target.horizons {
            horizons.push(Average {
                lambda: row.value(),
                first_variance: row.value(),
                level: row.value(),
            });
        }
        EwmaFit { horizons }
    }
}
