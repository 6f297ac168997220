//! A series with its target, and the view of it that ends at an origin.
//!
//! Models are handed a [`Past`] and never a [`Frame`]. Its fields are private and every accessor
//! stops at the origin, which is what keeps the future out of every fit and forecast.

use std::collections::BTreeMap;
use std::ops::Range;

use super::day::Day;
use super::features::Feature;
use super::series::Series;
use super::target::Target;

pub struct Frame {
    pub series: Series,
    pub target: Target,
    proxy: Vec<f64>,
    /// Stands in for the returns of a series that has none.
    proxy_roots: Option<Vec<f64>>,
    /// By model: a mean daily variance for each origin and horizon, NaN where there is none. Before a model's
    /// first fit these come from that fit, which every later origin knows.
    pub forecasts: BTreeMap<String, Vec<f64>>,
}

impl Frame {
    pub fn new(series: Series, target: &Target) -> Result<Self, String> {
        let proxy = target.daily(&series)?;
        let root = |known: &mut f64, variance: &f64| {
            *known = if variance.is_nan() {
                *known
            } else {
                (variance / target.scale).sqrt()
            };
            Some(*known)
        };
        let proxy_roots = (!series.has_returns()).then(|| proxy.iter().scan(0.0, root).collect());
        Ok(Self {
            proxy,
            proxy_roots,
            series,
            target: target.clone(),
            forecasts: BTreeMap::new(),
        })
    }

    pub fn rows(&self) -> usize {
        self.series.days.len()
    }

    /// The view from the last of `rows`, for a fit whose window starts at the first.
    pub fn past(&self, rows: Range<usize>) -> Past<'_> {
        Past {
            frame: self,
            start: rows.start,
            end: rows.end,
        }
    }

    /// Everything, for scoring.
    pub fn whole(&self) -> Past<'_> {
        self.past(0..self.rows())
    }
}

/// Rows are numbered from the series' first day, also where the window starts later.
#[derive(Clone, Copy)]
pub struct Past<'a> {
    frame: &'a Frame,
    start: usize,
    end: usize,
}

impl<'a> Past<'a> {
    pub fn name(&self) -> &'a str {
        &self.frame.series.name
    }

    pub fn target(&self) -> &'a Target {
        &self.frame.target
    }

    /// The rows that a fit may use. The last is the origin.
    pub fn window(&self) -> Range<usize> {
        self.start..self.end
    }

    pub fn origin(&self) -> Day {
        self.frame.series.days[self.end - 1]
    }

    pub fn days(&self) -> &'a [Day] {
        &self.frame.series.days[..self.end]
    }

    /// Not weekly or monthly.
    pub fn is_daily(&self) -> bool {
        self.frame.series.days_per_year >= 200.0
    }

    pub fn has_returns(&self) -> bool {
        self.frame.series.has_returns()
    }

    /// The same window, ending before row `end` if that is earlier.
    pub fn until(&self, end: usize) -> Self {
        Self {
            end: end.clamp(self.start, self.end),
            ..*self
        }
    }

    pub fn returns(&self) -> &'a [f64] {
        &self.frame.series.returns[..self.end]
    }

    /// The returns or, for a series without any, the square roots of the proxy: sizes, with no signs.
    pub fn moves(&self) -> &'a [f64] {
        self.frame
            .proxy_roots
            .as_ref()
            .map_or(self.returns(), |roots| &roots[..self.end])
    }

    pub fn extra(&self, name: &str) -> Option<&'a [f64]> {
        Some(&self.frame.series.extra(name)?[..self.end])
    }

    /// See [`Feature::in_data`].
    pub fn in_data(&self, feature: &Feature) -> Option<&'a [f64]> {
        Some(&feature.in_data(&self.frame.series)?[..self.end])
    }

    pub fn proxy(&self) -> &'a [f64] {
        &self.frame.proxy[..self.end]
    }

    pub fn realized(&self) -> Option<&'a [f64]> {
        Some(&self.frame.series.realized.as_ref()?[..self.end])
    }

    pub fn range(&self) -> Option<&'a [f64]> {
        Some(&self.frame.series.range.as_ref()?[..self.end])
    }

    /// Another model's forecasts, a row for each origin.
    pub fn forecasts(&self, model: &str) -> Option<&'a [f64]> {
        Some(&self.frame.forecasts.get(model)?[..self.end * self.target().horizons.len()])
    }

    /// The mean proxy over the `horizon` days after `row`. NaN until all of them are known.
    pub fn actual(&self, row: usize, horizon: usize) -> f64 {
        self.proxy()
            .get(row + 1..row + 1 + horizon)
            .map_or(f64::NAN, crate::stats::mean)
    }
}

/// All the series of a run, up to one day.
#[derive(Clone, Copy)]
pub struct Panel<'a> {
    frames: &'a [Frame],
    through: Day,
}

impl<'a> Panel<'a> {
    pub fn new(frames: &'a [Frame], through: Day) -> Self {
        Self { frames, through }
    }

    /// Those that have begun by then.
    pub fn series(&self) -> Vec<Past<'a>> {
        let views = self
            .frames
            .iter()
            .map(|frame| frame.past(0..frame.series.rows_through(self.through)));
        views.filter(|past| past.end > 0).collect()
    }
}
