//! Corsi's (2009) heterogeneous autoregression (HAR), and its variants.
//!
//! Each horizon has a least-squares regression of its own:
//!
//! ```text
//! target = b0 + bd day + bw week + bm month + ...
//! ```
//!
//! `day`, `week` and `month` are the means of a measure of variance over the last 1, 5 and 22 days.

use std::ops::Range;

use ndarray::{Array2, ArrayView2};

use super::interface::{
    Context, FitCodec, FitError, FitResult, Fitted, Forecaster, Refits, RowReader, Sample,
    Scheduling, SeriesSpans, Span, fail_all, forecast_by_series, newest, parallel,
};
use crate::data::{Feature, Past, Proxy, Target, fill_forward};
use crate::stats::linear::dot;
use crate::stats::loss::ZERO_FLOOR;
use crate::stats::mean;
use crate::stats::running::RunningRegression;
use crate::support::choice::choice;
use crate::support::error::{Error, Result};
use crate::support::settings::Keys;

/// The trading days in a week.
const WEEK: usize = 5;
/// The trading days in a month.
const MONTH: usize = 22;
/// The first regression has at least this many rows.
const MIN_ROWS: usize = 50;

choice! {
    /// Which of the HAR regressions is fitted.
    #[non_exhaustive]
    pub enum HarVariant {
        /// The target is regressed on the means of the last day, week and month.
        Plain = "plain",
        /// The regression is in logarithms. Its forecast is multiplied by `exp(s^2 / 2)`, where
        /// `s^2` is the residuals' variance.
        Log = "log",
        /// HAR-J adds the day's jump.
        Jump = "jump",
        /// SHAR splits the day into the variance of its rises and that of its falls.
        Semivariance = "semivariance",
        /// HARQ trusts the day less when it is measured badly. It adds `sqrt(quarticity) day`.
        Quarticity = "quarticity",
    }
}

choice! {
    /// The measure of each day's variance that a HAR regression reads.
    #[non_exhaustive]
    pub enum HarMeasure {
        /// The realized variance, from prices within the day.
        Realized = "realized",
        /// The variance that the day's high and low imply.
        Range = "range",
        /// The square of the day's return.
        SquaredReturn = "squared-return",
    }
}

/// The settings of the kind `har`.
pub struct Har {
    pub variant: HarVariant,
    /// Without one, the measure is the proxy if that is realized variance or the range, and
    /// otherwise the squared return.
    pub measure: Option<HarMeasure>,
    /// Further terms of the regression.
    pub regressors: Vec<Feature>,
    /// Whether a forecast outside the range of the window's targets is replaced by their mean. The
    /// literature calls this the insanity filter.
    pub filter: bool,
}

impl Default for Har {
    fn default() -> Self {
        Self {
            variant: HarVariant::Plain,
            measure: None,
            regressors: Vec::new(),
            filter: true,
        }
    }
}

/// A regression for each of the target's horizons.
pub struct HarFit {
    horizons: Vec<HorizonFit>,
}

/// The regression for one horizon.
struct HorizonFit {
    /// There is one for each of [`Har::term_names`].
    coefficients: Vec<f64>,
    residual_variance: f64,
    targets: TargetSummary,
}

/// The targets that a regression was fitted to, as variances.
struct TargetSummary {
    lowest: f64,
    highest: f64,
    mean: f64,
}

impl TargetSummary {
    /// Summarises the targets that are not NaN.
    fn of(targets: &[f64]) -> Self {
        let mut lowest = f64::MAX;
        let mut highest: f64 = 0.0;
        let mut sum = 0.0;
        let mut count = 0.0;
        for &target in targets {
            if !target.is_nan() {
                lowest = lowest.min(target);
                highest = highest.max(target);
                sum += target;
                count += 1.0;
            }
        }
        Self {
            lowest,
            highest,
            mean: sum / count,
        }
    }
}

/// One horizon's regression over a whole series. Its running sums make each refit the solving of a
/// few equations, however long the window is.
struct HorizonData {
    horizon: usize,
    regression: RunningRegression,
    /// The target from each origin. It is NaN where it or a term is unknown.
    targets: Vec<f64>,
}

impl HorizonData {
    fn fit(&self, window: Range<usize>) -> FitResult<HorizonFit> {
        // A row counts if its month lies in the window, and its target ends there.
        let end = window.end.saturating_sub(self.horizon);
        let rows = (window.start + MONTH - 1).min(end)..end;
        let solution = self.regression.over(rows.clone())?;
        Ok(HorizonFit {
            coefficients: solution.coefficients,
            residual_variance: solution.residual_variance,
            targets: TargetSummary::of(&self.targets[rows]),
        })
    }
}

impl Har {
    /// Reads the keys of a `[[model]]` table.
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        let defaults = Self::default();
        Ok(Self {
            variant: keys.get("variant", defaults.variant)?,
            measure: keys.optional("measure")?,
            regressors: keys.get("regressors", defaults.regressors)?,
            filter: keys.get("filter", defaults.filter)?,
        })
    }

    /// Names the columns of [`Self::design`].
    fn term_names(&self) -> Vec<String> {
        let mut names = vec!["constant"];
        match self.variant {
            HarVariant::Plain | HarVariant::Log => names.push("day"),
            HarVariant::Jump => names.extend(["day", "jump"]),
            HarVariant::Semivariance => names.extend(["rises", "falls"]),
            HarVariant::Quarticity => names.extend(["day", "quarticity"]),
        }
        names.extend(["week", "month"]);
        let standard = names.into_iter().map(str::to_owned);
        let further = self.regressors.iter().map(Feature::to_string);
        standard.chain(further).collect()
    }

    /// Puts a variance on the scale of the regression.
    fn transform(&self, variance: f64) -> f64 {
        if self.variant != HarVariant::Log {
            return variance;
        }
        // `max` would turn a missing value into the floor.
        if variance < ZERO_FLOOR {
            ZERO_FLOOR.ln()
        } else {
            variance.ln()
        }
    }

    /// Returns the measure on each day. A gap takes the last known value.
    fn daily_measure(&self, past: &Past) -> FitResult<Vec<f64>> {
        let of_proxy = match past.target().proxy {
            Proxy::Realized => HarMeasure::Realized,
            Proxy::Range => HarMeasure::Range,
            _ => HarMeasure::SquaredReturn,
        };
        let column = match self.measure.unwrap_or(of_proxy) {
            HarMeasure::Realized => past.realized().ok_or(FitError::NoRealized)?,
            HarMeasure::Range => past.range().ok_or(FitError::NoRange)?,
            HarMeasure::SquaredReturn => return Ok(past.returns().iter().map(|r| r * r).collect()),
        };
        Ok(fill_forward(column.to_vec()))
    }

    /// Returns the measure's mean over the `days` that end on each day, on the regression's scale.
    fn trailing_means(&self, measure: &[f64], days: usize) -> Vec<f64> {
        let mut means = vec![f64::NAN; measure.len()];
        for end in days..=measure.len() {
            means[end - 1] = self.transform(mean(&measure[end - days..end]));
        }
        means
    }

    /// Returns the terms that describe the last day, which is where the variants differ.
    fn daily_terms(&self, past: &Past, measure: &[f64]) -> FitResult<Vec<Vec<f64>>> {
        let day = self.trailing_means(measure, 1);
        Ok(match self.variant {
            HarVariant::Plain | HarVariant::Log => vec![day],
            HarVariant::Jump => vec![day, filled_column(past, "jump")?],
            HarVariant::Semivariance => {
                let rises = filled_column(past, "rv_up")?;
                let falls = filled_column(past, "rv_down")?;
                vec![rises, falls]
            }
            HarVariant::Quarticity => {
                let mut interaction = filled_column(past, "rq")?;
                for (quarticity, variance) in interaction.iter_mut().zip(measure) {
                    *quarticity = quarticity.sqrt() * variance;
                }
                vec![day, interaction]
            }
        })
    }

    /// Returns the regression's terms, as days by terms. A day's terms come from that day and
    /// earlier ones, and are NaN where they are unknown.
    fn design(&self, past: &Past) -> FitResult<Array2<f64>> {
        let measure = self.daily_measure(past)?;
        let mut columns = vec![vec![1.0; measure.len()]];
        columns.extend(self.daily_terms(past, &measure)?);
        columns.push(self.trailing_means(&measure, WEEK));
        columns.push(self.trailing_means(&measure, MONTH));
        for feature in &self.regressors {
            columns.push(feature.column(past)?);
        }
        let shape = (measure.len(), columns.len());
        Ok(Array2::from_shape_fn(shape, |(day, term)| {
            columns[term][day]
        }))
    }

    fn horizon_data(&self, past: &Past, design: ArrayView2<f64>, horizon: usize) -> HorizonData {
        let mut targets = vec![f64::NAN; design.nrows()];
        for (day, terms) in design.rows().into_iter().enumerate() {
            if terms.iter().all(|term| term.is_finite()) {
                targets[day] = past.actual(day, horizon);
            }
        }
        let transformed = targets.iter().map(|&target| self.transform(target));
        HorizonData {
            horizon,
            regression: RunningRegression::new(design, transformed),
            targets,
        }
    }

    fn fit_series(&self, samples: &[Sample]) -> Refits<HarFit> {
        let past = newest(samples).training;
        let design = match self.design(&past) {
            Ok(design) => design,
            Err(cause) => return fail_all(samples, &cause),
        };
        let mut data = Vec::new();
        for &horizon in &past.target().horizons {
            data.push(self.horizon_data(&past, design.view(), horizon));
        }
        parallel::map(samples, |sample| {
            let mut horizons = Vec::with_capacity(data.len());
            for at_horizon in &data {
                horizons.push(at_horizon.fit(sample.training.window())?);
            }
            Ok(Fitted::new(HarFit { horizons }))
        })
    }

    /// Forecasts one horizon from one day's terms. Without the filter, a forecast that is not
    /// positive still becomes the window's lowest target.
    fn predict(&self, fit: &HorizonFit, terms: &[f64]) -> f64 {
        let mut forecast = dot(&fit.coefficients, terms);
        if self.variant == HarVariant::Log {
            forecast = (forecast + fit.residual_variance / 2.0).exp();
        }
        let lowest = fit.targets.lowest.max(ZERO_FLOOR);
        if self.filter && (forecast < lowest || forecast > fit.targets.highest) {
            fit.targets.mean
        } else if forecast <= 0.0 {
            lowest
        } else {
            forecast
        }
    }

    fn forecast_series(&self, series: SeriesSpans<HarFit>) -> Result<Vec<Array2<f64>>> {
        let design = self
            .design(&series.last)
            .map_err(|cause| Error::in_file(series.last.name(), cause))?;
        let mut tables = Vec::with_capacity(series.spans.len());
        for span in series.spans {
            let mut forecasts = span.blank_forecasts();
            for (origin, mut row) in span.rows().zip(forecasts.rows_mut()) {
                let terms = design.row(origin).to_vec();
                for (forecast, fit) in row.iter_mut().zip(&span.fit.horizons) {
                    *forecast = self.predict(fit, &terms);
                }
            }
            tables.push(forecasts);
        }
        Ok(tables)
    }
}

/// Returns one of the columns that come with realized variance. A gap takes the last known value.
fn filled_column(past: &Past, name: &'static str) -> FitResult<Vec<f64>> {
    let column = past.extra(name).ok_or(FitError::NoColumn { name })?;
    Ok(fill_forward(column.to_vec()))
}

impl Forecaster for Har {
    type Fit = HarFit;

    fn min_days(&self, longest_horizon: usize) -> usize {
        MONTH + longest_horizon + MIN_ROWS
    }

    fn fit(&self, panel: &[Vec<Sample>], _context: &Context) -> Result<Vec<Refits<HarFit>>> {
        Ok(parallel::map(panel, |samples| self.fit_series(samples)))
    }

    fn forecast(&self, spans: &[Span<HarFit>], _context: &Context) -> Result<Vec<Array2<f64>>> {
        forecast_by_series(spans, |series| self.forecast_series(series))
    }

    fn needs(&self) -> Vec<&str> {
        self.regressors.iter().filter_map(Feature::model).collect()
    }
}

impl Scheduling for Har {}

impl FitCodec for Har {
    fn parameter_names(&self, target: &Target) -> Vec<String> {
        let mut names = self.term_names();
        names.extend(["residual_variance", "lowest", "highest", "mean"].map(str::to_owned));
        target.for_each_horizon(&names)
    }

    fn to_row(&self, fit: &HarFit) -> Vec<f64> {
        let mut row = Vec::new();
        for at_horizon in &fit.horizons {
            let targets = &at_horizon.targets;
            row.extend(&at_horizon.coefficients);
            row.push(at_horizon.residual_variance);
            row.extend([targets.lowest, targets.highest, targets.mean]);
        }
        row
    }

    fn read_row(&self, row: &mut RowReader, target: &Target) -> HarFit {
        let terms = self.term_names().len();
        let mut horizons = Vec::new();
        for _ in &target.horizons {
            horizons.push(HorizonFit {
                coefficients: row.values(terms),
                residual_variance: row.value(),
                targets: TargetSummary {
                    lowest: row.value(),
                    highest: row.value(),
                    mean: row.value(),
                },
            });
        }
        HarFit { horizons }
    }
}
