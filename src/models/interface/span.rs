//! The days that one fit forecasts from.

use std::ops::Range;

use ndarray::Array2;

use super::fit::Fit;
use super::parallel;
use crate::data::{Past, Target};
use crate::support::error::Result;

/// Consecutive origins of one series that one fit serves, usually from one refit to the next.
pub struct Span<'a, F = Fit> {
    pub fit: &'a F,
    /// The row of the first origin.
    first_row: usize,
    /// The view from the last origin. Its window starts where the fit's did.
    last: Past<'a>,
}

impl<'a, F> Span<'a, F> {
    /// Makes the span of the origins from `first_row` to the one that `last` ends on.
    pub fn new(fit: &'a F, first_row: usize, last: Past<'a>) -> Self {
        Self {
            fit,
            first_row,
            last,
        }
    }

    /// Returns the same origins with another fit, such as a part of this one.
    pub fn with_fit<Other>(&self, fit: &'a Other) -> Span<'a, Other> {
        Span::new(fit, self.first_row, self.last)
    }

    /// Returns the rows of the origins.
    pub fn rows(&self) -> Range<usize> {
        self.first_row..self.last.window().end
    }

    /// Returns the view from the last origin. A forecast from an earlier origin may use it only for
    /// columns in which no day depends on a later one.
    pub fn last(&self) -> Past<'a> {
        self.last
    }

    /// Returns what is being forecast.
    pub fn target(&self) -> &'a Target {
        self.last.target()
    }

    /// Returns the view from each origin in turn.
    pub fn origins(&self) -> impl Iterator<Item = Past<'a>> + use<'a, F> {
        let last = self.last;
        self.rows().map(move |row| last.until(row + 1))
    }

    /// Returns a table of origins by horizons for the forecasts, which is all NaN.
    pub fn blank_forecasts(&self) -> Array2<f64> {
        let horizons = self.target().horizons.len();
        Array2::from_elem((self.rows().len(), horizons), f64::NAN)
    }
}

/// All the spans of one series.
pub struct SeriesSpans<'s, 'a, F> {
    /// The view from the last origin of the last span.
    pub last: Past<'a>,
    /// The spans, oldest first. There is at least one.
    pub spans: &'s [Span<'a, F>],
}

/// Groups consecutive spans by their series.
pub fn by_series<'s, 'a, F>(spans: &'s [Span<'a, F>]) -> Vec<SeriesSpans<'s, 'a, F>> {
    let mut groups = Vec::new();
    for group in spans.chunk_by(|span, next| span.last.name() == next.last.name()) {
        groups.push(SeriesSpans {
            last: group[group.len() - 1].last,
            spans: group,
        });
    }
    groups
}

/// Calls `forecast` for all series in parallel, and joins their tables in the order of the spans.
pub fn forecast_by_series<F: Sync>(
    spans: &[Span<F>],
    forecast: impl Fn(SeriesSpans<F>) -> Result<Vec<Array2<f64>>> + Sync,
) -> Result<Vec<Array2<f64>>> {
    let tables_by_series = parallel::try_map(by_series(spans), forecast)?;
    Ok(tables_by_series.into_iter().flatten().collect())
}
