//! A series with its target, and the view of it that ends at an origin.
//!
//! Models are handed a [`Past`] and never a [`Frame`]. Its fields are private and every accessor
//! stops at the origin, which is what keeps the future out of every fit and forecast.

use std::collections::BTreeMap;
use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis, Slice};

use super::feature::Feature;
use super::proxy::ProxyError;
use super::target::Target;
use crate::data::series::{Day, Series};
use crate::stats::floor::{FLOOR_SHARE, UNMOVED};
use crate::stats::mean;

/// A series with fewer rows in a year than this is weekly or monthly.
const MIN_DAILY_ROWS_PER_YEAR: f64 = 200.0;

/// A whole series, with its target and the forecasts that models have made of it so far.
pub struct Frame {
    /// The data.
    pub series: Series,
    /// What is forecast.
    pub target: Target,
    /// The mean daily variances that each model forecast, by the model's name, as origins x
    /// horizons. They are NaN where there is none. Before a model's first fit they come from that
    /// fit, which every later origin knows.
    pub forecasts: BTreeMap<String, Array2<f64>>,
    /// Each day's scaled proxy, as a variance.
    proxy: Vec<f64>,
    /// The square roots of the proxy, which stand in for the returns of a series that has none.
    proxy_roots: Option<Vec<f64>>,
    /// The typical size of the proxy, as it is known on each day.
    typical_variances: Vec<f64>,
    /// The same for the squares of [`Past::moves`].
    typical_squares: Vec<f64>,
}

impl Frame {
    /// Works out the target's proxy for `series`, and starts with no forecasts.
    pub fn new(series: Series, target: &Target) -> Result<Self, ProxyError> {
        let proxy = target.daily(&series)?;
        let proxy_roots = if series.has_returns() {
            None
        } else {
            Some(unscaled_roots(&proxy, target.scale))
        };
        let moves = proxy_roots.as_ref().unwrap_or(&series.returns);
        let squares: Vec<f64> = moves.iter().map(|size| size * size).collect();
        Ok(Self {
            typical_squares: target.numerics.typical_variances(&squares),
            series,
            target: target.clone(),
            forecasts: BTreeMap::new(),
            typical_variances: target.numerics.typical_variances(&proxy),
            proxy,
            proxy_roots,
        })
    }

    /// Counts the series' days.
    pub fn rows(&self) -> usize {
        self.series.days.len()
    }

    /// Returns the view from the last of `rows`, for a fit whose window starts at the first.
    pub fn past(&self, rows: Range<usize>) -> Past<'_> {
        Past {
            frame: self,
            start: rows.start,
            end: rows.end,
        }
    }

    /// Returns the view from the last day, which scoring uses.
    pub fn whole(&self) -> Past<'_> {
        self.past(0..self.rows())
    }
}

/// Takes the root of each unscaled variance. A gap has the root before it, or 0 at the start.
fn unscaled_roots(variances: &[f64], scale: f64) -> Vec<f64> {
    let mut roots = Vec::with_capacity(variances.len());
    let mut last_known = 0.0;
    for variance in variances {
        if !variance.is_nan() {
            last_known = (variance / scale).sqrt();
        }
        roots.push(last_known);
    }
    roots
}

/// What is known of a series at an origin.
///
/// Every column starts on the series' first day and ends at the origin, also where the window of
/// the fit starts later. So a row's number means the same in every view of one series.
#[derive(Clone, Copy)]
pub struct Past<'a> {
    frame: &'a Frame,
    /// The first row of the fit's window.
    start: usize,
    /// The row after the origin.
    end: usize,
}

impl<'a> Past<'a> {
    /// Returns the series' name.
    pub fn name(&self) -> &'a str {
        &self.frame.series.name
    }

    /// Returns what is forecast.
    pub fn target(&self) -> &'a Target {
        &self.frame.target
    }

    /// Returns the rows that a fit may use. The last of them is the origin.
    pub fn window(&self) -> Range<usize> {
        self.start..self.end
    }

    /// Returns the last day that is known.
    pub fn origin(&self) -> Day {
        self.frame.series.days[self.end - 1]
    }

    /// Returns the days up to the origin.
    pub fn days(&self) -> &'a [Day] {
        &self.frame.series.days[..self.end]
    }

    /// Says whether a row is a day, and not a week or a month.
    pub fn is_daily(&self) -> bool {
        self.frame.series.days_per_year >= MIN_DAILY_ROWS_PER_YEAR
    }

    /// Says whether the series has returns, and not only a realized measure.
    pub fn has_returns(&self) -> bool {
        self.frame.series.has_returns()
    }

    /// Returns the same window, cut off before the row `end`. It can never grow.
    pub fn until(&self, end: usize) -> Self {
        Self {
            end: end.clamp(self.start, self.end),
            ..*self
        }
    }

    /// Returns the returns, in percent.
    pub fn returns(&self) -> &'a [f64] {
        &self.frame.series.returns[..self.end]
    }

    /// Returns the returns or, for a series without any, the square roots of the proxy. Those have
    /// the sizes of returns, but no signs.
    pub fn moves(&self) -> &'a [f64] {
        match &self.frame.proxy_roots {
            Some(roots) => &roots[..self.end],
            None => self.returns(),
        }
    }

    /// Returns the extra column that has this name, such as implied volatility.
    pub fn extra(&self, name: &str) -> Option<&'a [f64]> {
        Some(&self.frame.series.extra(name)?[..self.end])
    }

    /// Returns the column of the data that `feature` names, as [`Feature::in_data`] does.
    pub fn in_data(&self, feature: &Feature) -> Option<&'a [f64]> {
        Some(&feature.in_data(&self.frame.series)?[..self.end])
    }

    /// Returns each day's scaled proxy, as a variance in percent squared.
    pub fn proxy(&self) -> &'a [f64] {
        &self.frame.proxy[..self.end]
    }

    /// Returns the typical size of the proxy in the year up to `row`, which is always positive.
    /// Every floor, offset and tolerance of a model is a share of it, so that scaling a series
    /// scales its forecasts.
    pub fn typical_variance_at(&self, row: usize) -> f64 {
        self.frame.typical_variances[..self.end][row]
    }

    /// Returns the typical size of the proxy at the origin.
    pub fn typical_variance(&self) -> f64 {
        let known = &self.frame.typical_variances[..self.end];
        known.last().copied().unwrap_or(UNMOVED)
    }

    /// Returns each day's typical square of [`Self::moves`], whatever the proxy and its scale are.
    pub fn typical_squares(&self) -> &'a [f64] {
        &self.frame.typical_squares[..self.end]
    }

    /// Returns the least variance that is told apart from zero on `row`, in the proxy's unit.
    pub fn floor_at(&self, row: usize) -> f64 {
        FLOOR_SHARE * self.typical_variance_at(row)
    }

    /// Returns the floor at the origin.
    pub fn floor(&self) -> f64 {
        FLOOR_SHARE * self.typical_variance()
    }

    /// Returns the QLIKE loss of a forecast that was made on `row`. Both are mean daily variances.
    pub fn qlike_at(&self, row: usize, actual: f64, forecast: f64) -> f64 {
        let numerics = self.target().numerics;
        numerics.qlike(actual, forecast, self.floor_at(row))
    }

    /// Returns the realized variances, in percent squared.
    pub fn realized(&self) -> Option<&'a [f64]> {
        Some(&self.frame.series.realized.as_ref()?[..self.end])
    }

    /// Returns the variances that the highs and lows imply, in percent squared.
    pub fn range(&self) -> Option<&'a [f64]> {
        Some(&self.frame.series.range.as_ref()?[..self.end])
    }

    /// Returns the forecasts that another model made up to the origin, as origins x horizons.
    pub fn forecasts(&self, model: &str) -> Option<ArrayView2<'a, f64>> {
        let all = self.frame.forecasts.get(model)?;
        Some(all.slice_axis(Axis(0), Slice::from(..self.end)))
    }

    /// Returns the mean proxy over the `horizon` days after `row`, or NaN until all are known.
    ///
    /// It is also NaN where `row` was repaired with hindsight, so that no forecast from that day is
    /// scored or trained on. So it is while the series has never moved, since nothing then tells
    /// the size of its moves.
    pub fn actual(&self, row: usize, horizon: usize) -> f64 {
        let Some(days) = self.proxy().get(row + 1..row + 1 + horizon) else {
            return f64::NAN;
        };
        let series = &self.frame.series;
        if series
            .hindsight_days
            .binary_search(&series.days[row])
            .is_ok()
        {
            return f64::NAN;
        }
        if self.proxy()[row] == 0.0 && self.typical_variance_at(row) == UNMOVED {
            return f64::NAN;
        }
        mean(days)
    }
}

/// What is known of all the series of a run on one day.
#[derive(Clone, Copy)]
pub struct Panel<'a> {
    frames: &'a [Frame],
    through: Day,
}

impl<'a> Panel<'a> {
    /// Makes the view of `frames` whose last day is `through`.
    pub fn new(frames: &'a [Frame], through: Day) -> Self {
        Self { frames, through }
    }

    /// Returns the past of each series that has begun by then.
    pub fn series(&self) -> Vec<Past<'a>> {
        let mut begun = Vec::new();
        for frame in self.frames {
            let rows = frame.series.rows_through(self.through);
            if rows > 0 {
                begun.push(frame.past(0..rows));
            }
        }
        begun
    }
}
