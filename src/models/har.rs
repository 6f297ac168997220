//! Corsi's (2009) heterogeneous autoregression (HAR), and its variants.
//!
//! Each horizon has a least-squares regression of its own:
//!
//! ```text
//! target = b0 + bd day + bw week + bm month + ...
//! ```
//!
//! `day`, `week` and `month` are the means of a measure of variance over the last 1, 5 and 22 days.
//!
//! The model was made for realized variance. Squared returns are so noisy that a few crashes decide
//! an ordinary regression, and so often near zero that their logarithms are far from normal. On
//! such data the regression in levels is weighted, and the one in logarithms is corrected by its
//! own errors. The constants for that were chosen by QLIKE on 39 series of many kinds, before 2017.

use std::ops::Range;

use ndarray::Array2;

use super::interface::{
    BatchForecaster, Context, FitCodec, FitError, FitResult, Fitted, Refits, RowReader, Sample,
    Scheduling, SeriesSpans, Span, fail_all, forecast_by_series, newest, parallel,
};
use super::shared::means::best_factor;
use crate::data::{Feature, Numerics, Past, Proxy, Target, fill_forward};
use crate::stats::floor::{FLOOR_SHARE, UNMOVED};
use crate::stats::linear::dot;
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
/// On noisy data, this share of a variance's typical size is added before its logarithm is taken.
const NOISY_LOG_OFFSET: f64 = 0.5;
/// On noisy data, a target counts for at most this many times what was expected of it. That is a
/// move of ten standard deviations, and a devaluation can be one of thousands.
const MAX_SURPRISE: f64 = 100.0;
/// On noisy data, a forecast is at least this share of the typical variance at its origin.
const MIN_SHARE_OF_TYPICAL: f64 = 0.01;

choice! {
    /// Which of the HAR regressions is fitted.
    #[non_exhaustive]
    pub enum HarVariant {
        /// The target is regressed on the means of the last day, week and month.
        Plain = "plain",
        /// The regression is in logarithms. Its forecast is multiplied by `exp(s^2 / 2)`, where
        /// `s^2` is the residuals' variance. On squared returns the factor is instead the mean
        /// ratio of target to forecast.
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

choice! {
    /// How a HAR regression in levels is estimated.
    #[non_exhaustive]
    pub enum HarEstimator {
        /// Ordinary least squares, as in the papers. It is the default on realized variance and on
        /// the range.
        Ols = "ols",
        /// Least squares of each error over the variance that the days before suggest, with no
        /// negative weight on a variance. It is the default on squared returns.
        Wls = "wls",
    }
}

/// The settings of the kind `har`.
pub struct Har {
    pub variant: HarVariant,
    /// Without one, the measure is the proxy if that is realized variance or the range, and
    /// otherwise the squared return.
    pub measure: Option<HarMeasure>,
    /// Without one, it follows from how noisy the data is.
    pub estimator: Option<HarEstimator>,
    /// Further terms of the regression.
    pub regressors: Vec<Feature>,
    /// Whether a forecast outside the range of the window's targets is replaced by their mean. The
    /// literature calls this the insanity filter. On noisy data the nearer end replaces it.
    pub filter: bool,
}

impl Default for Har {
    fn default() -> Self {
        Self {
            variant: HarVariant::Plain,
            measure: None,
            estimator: None,
            regressors: Vec::new(),
            filter: true,
        }
    }
}

/// How the regression is fitted and read, once the target has settled the defaults.
#[derive(Clone, Copy, PartialEq)]
enum Method {
    /// Ordinary least squares in levels.
    Ordinary,
    /// Weighted least squares in levels, with no negative weight on a variance.
    Weighted,
    /// Logarithms, whose errors are taken to be normal.
    Lognormal,
    /// Logarithms with an offset, and Duan's (1983) smearing factor from the fit's own errors.
    Smeared,
}

impl Method {
    /// Puts a variance on the scale of the regression. `typical` is the typical size of its kind.
    fn transform(self, variance: f64, typical: f64) -> f64 {
        let floor = FLOOR_SHARE * typical;
        match self {
            Self::Ordinary | Self::Weighted => variance,
            Self::Lognormal | Self::Smeared if typical == UNMOVED => f64::NAN,
            // `max` would turn a missing value into the floor.
            Self::Lognormal if variance < floor => floor.ln(),
            Self::Lognormal => variance.ln(),
            Self::Smeared => (variance + NOISY_LOG_OFFSET * typical).ln(),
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
    /// The factor on the forecast, under [`Method::Smeared`].
    smearing: Option<f64>,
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

/// The regression's terms for a whole series.
struct Design {
    method: Method,
    /// The terms, as days by terms. A day's terms come from that day and earlier ones, and are NaN
    /// where they are unknown.
    terms: Array2<f64>,
    /// The columns whose coefficients may not be negative.
    bounded: Vec<usize>,
    /// Under [`Method::Weighted`], a rough forecast from each day, which is the size of its error.
    rough_forecasts: Vec<f64>,
}

impl Design {
    fn terms_on(&self, day: usize) -> &[f64] {
        self.terms
            .row(day)
            .to_slice()
            .expect("the terms are laid out by days")
    }
}

impl HorizonData {
    fn new(past: &Past, design: &Design, horizon: usize) -> Self {
        let mut terms = design.terms.clone();
        let mut targets = vec![f64::NAN; terms.nrows()];
        let mut responses = targets.clone();
        for (day, mut row) in terms.rows_mut().into_iter().enumerate() {
            if !row.iter().all(|term| term.is_finite()) {
                continue;
            }
            let target = past.actual(day, horizon);
            targets[day] = target;
            responses[day] = design
                .method
                .transform(target, past.typical_variance_at(day));
            if design.method == Method::Weighted {
                let rough_forecast = design.rough_forecasts[day];
                row /= rough_forecast;
                responses[day] = capped(target / rough_forecast);
            }
        }
        Self {
            horizon,
            regression: RunningRegression::new(terms.view(), responses.into_iter()),
            targets,
        }
    }

    fn fit(&self, design: &Design, window: Range<usize>) -> FitResult<HorizonFit> {
        // A row counts if its month lies in the window, and its target ends there.
        let end = window.end.saturating_sub(self.horizon);
        let rows = (window.start + MONTH - 1).min(end)..end;
        let solution = self
            .regression
            .non_negative_over(rows.clone(), &design.bounded)?;

        let mut smearing = None;
        if design.method == Method::Smeared {
            let ratios = rows.clone().map(|day| {
                let log_forecast = dot(&solution.coefficients, design.terms_on(day));
                capped(self.targets[day] / log_forecast.exp())
            });
            smearing = Some(best_factor(ratios).ok_or(FitError::NoProxy)?);
        }
        Ok(HorizonFit {
            coefficients: solution.coefficients,
            residual_variance: solution.residual_variance,
            targets: TargetSummary::of(&self.targets[rows]),
            smearing,
        })
    }
}

/// Limits a target's ratio to what was expected of it. NaN stays NaN.
fn capped(ratio: f64) -> f64 {
    ratio.clamp(0.0, MAX_SURPRISE)
}

/// Returns a forecast from each day that needs no fit: the mean of the week, the month and the
/// typical variance, in the proxy's unit. It is NaN until the series has been moving for a month.
fn rough_forecasts(past: &Past, week: &[f64], month: &[f64], typical: &[f64]) -> Vec<f64> {
    let mut forecasts = vec![f64::NAN; typical.len()];
    for day in MONTH - 1..typical.len() {
        let month_start = day + 1 - MONTH;
        if typical[month_start] > UNMOVED && past.typical_variance_at(month_start) > UNMOVED {
            let relative = (week[day] + month[day] + typical[day]) / (3.0 * typical[day]);
            forecasts[day] = relative * past.typical_variance_at(day);
        }
    }
    forecasts
}

impl Har {
    /// Reads the keys of a `[[model]]` table.
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        let defaults = Self::default();
        let har = Self {
            variant: keys.get("variant", defaults.variant)?,
            measure: keys.optional("measure")?,
            estimator: keys.optional("estimator")?,
            regressors: keys.get("regressors", defaults.regressors)?,
            filter: keys.get("filter", defaults.filter)?,
        };
        let is_valid = har.variant != HarVariant::Log || har.estimator != Some(HarEstimator::Wls);
        keys.require("estimator", is_valid, "ols for the log variant")?;
        Ok(har)
    }

    /// Chooses the method. The data is noisy where the target or the measure is made of daily
    /// returns alone, which version 1 of the numerics ignores.
    fn method(&self, target: &Target) -> Method {
        let is_precise = matches!(target.proxy, Proxy::Realized | Proxy::Range)
            && self.measure != Some(HarMeasure::SquaredReturn);
        let is_noisy = !is_precise && target.numerics != Numerics::Version1;
        match (self.variant, self.estimator) {
            (HarVariant::Log, _) if is_noisy => Method::Smeared,
            (HarVariant::Log, _) => Method::Lognormal,
            (_, Some(HarEstimator::Wls)) => Method::Weighted,
            (_, None) if is_noisy => Method::Weighted,
            _ => Method::Ordinary,
        }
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

    /// Returns the terms that describe the last day, which is where the variants differ.
    fn daily_terms(&self, past: &Past, measure: &[f64], day: Vec<f64>) -> FitResult<Vec<Vec<f64>>> {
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

    /// Works out the terms for every day of `past`.
    fn design(&self, past: &Past) -> FitResult<Design> {
        let method = self.method(past.target());
        let measure = self.daily_measure(past)?;
        let typical = past.target().numerics.typical_variances(&measure);
        let [day, week, month] =
            [1, WEEK, MONTH].map(|days| trailing_means(&measure, days, method, &typical));

        let mut columns = vec![vec![1.0; measure.len()]];
        columns.extend(self.daily_terms(past, &measure, day)?);
        let mut design = Design {
            method,
            terms: Array2::default((0, 0)),
            bounded: Vec::new(),
            rough_forecasts: Vec::new(),
        };
        if method == Method::Weighted {
            design.rough_forecasts = rough_forecasts(past, &week, &month, &typical);
            design.bounded = self.bounded_columns();
        }
        columns.extend([week, month]);
        for feature in &self.regressors {
            columns.push(feature.column(past)?);
        }
        let shape = (measure.len(), columns.len());
        design.terms = Array2::from_shape_fn(shape, |(day, term)| columns[term][day]);
        Ok(design)
    }

    /// Lists the terms that are plain variances, and the constant. A jump and the quarticity take
    /// weight off the day, and a regressor's logarithm needs a free constant.
    fn bounded_columns(&self) -> Vec<usize> {
        let mut columns = Vec::new();
        for (column, name) in self.term_names().iter().enumerate() {
            let is_variance = ["day", "rises", "falls", "week", "month"].contains(&name.as_str());
            if is_variance || (column == 0 && self.regressors.is_empty()) {
                columns.push(column);
            }
        }
        columns
    }

    fn fit_series(&self, samples: &[Sample], context: &Context) -> Result<Refits<HarFit>> {
        let past = newest(samples).training;
        let design = match self.design(&past) {
            Ok(design) => design,
            Err(cause) => return Ok(fail_all(samples, &cause)),
        };
        let mut data = Vec::new();
        for &horizon in &past.target().horizons {
            data.push(HorizonData::new(&past, &design, horizon));
        }
        context.fit_each(samples, |sample| {
            let mut horizons = Vec::with_capacity(data.len());
            for at_horizon in &data {
                horizons.push(at_horizon.fit(&design, sample.training.window())?);
            }
            Ok(Fitted::new(HarFit { horizons }))
        })
    }

    /// Forecasts one horizon from the origin of `past`. Without the filter, a forecast that is not
    /// positive still becomes the window's lowest target.
    fn predict(&self, fit: &HorizonFit, design: &Design, past: &Past) -> f64 {
        let fitted = dot(&fit.coefficients, design.terms_on(past.window().end - 1));
        let forecast = match design.method {
            Method::Ordinary | Method::Weighted => fitted,
            Method::Lognormal => (fitted + fit.residual_variance / 2.0).exp(),
            Method::Smeared => fitted.exp() * fit.smearing.unwrap_or(f64::NAN),
        };
        let lowest = fit.targets.lowest.max(past.floor());
        if matches!(design.method, Method::Weighted | Method::Smeared) {
            // The mean would be far off for a forecast that is rightly the highest or lowest yet.
            let floor = MIN_SHARE_OF_TYPICAL * past.typical_variance();
            let (lowest, highest) = if self.filter {
                (lowest.max(floor), fit.targets.highest)
            } else {
                (floor, f64::INFINITY)
            };
            return forecast.clamp(lowest, highest.max(lowest));
        }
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
            for (past, mut row) in span.origins().zip(forecasts.rows_mut()) {
                for (forecast, fit) in row.iter_mut().zip(&span.fit.horizons) {
                    *forecast = self.predict(fit, &design, &past);
                }
            }
            tables.push(forecasts);
        }
        Ok(tables)
    }
}

/// Returns the measure's mean over the `days` that end on each day, on the regression's scale.
fn trailing_means(measure: &[f64], days: usize, method: Method, typical: &[f64]) -> Vec<f64> {
    let mut means = vec![f64::NAN; measure.len()];
    for end in days..=measure.len() {
        means[end - 1] = method.transform(mean(&measure[end - days..end]), typical[end - 1]);
    }
    means
}

/// Returns one of the columns that come with realized variance. A gap takes the last known value.
fn filled_column(past: &Past, name: &'static str) -> FitResult<Vec<f64>> {
    let column = past.extra(name).ok_or(FitError::NoColumn { name })?;
    Ok(fill_forward(column.to_vec()))
}

impl BatchForecaster for Har {
    type Fit = HarFit;

    fn min_days(&self, longest_horizon: usize) -> usize {
        MONTH + longest_horizon + MIN_ROWS
    }

    fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Refits<HarFit>>> {
        parallel::try_map(panel, |samples| self.fit_series(samples, context))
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
        if self.method(target) == Method::Smeared {
            names.push("smearing".to_owned());
        }
        target.for_each_horizon(&names)
    }

    fn to_row(&self, fit: &HarFit) -> Vec<f64> {
        let mut row = Vec::new();
        for at_horizon in &fit.horizons {
            let targets = &at_horizon.targets;
            row.extend(&at_horizon.coefficients);
            row.push(at_horizon.residual_variance);
            row.extend([targets.lowest, targets.highest, targets.mean]);
            row.extend(at_horizon.smearing);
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
                smearing: (self.method(target) == Method::Smeared).then(|| row.value()),
            });
        }
        HarFit { horizons }
    }
}
