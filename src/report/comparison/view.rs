//! What the page shows of a comparison, and in which colours.
//!
//! A comparison may have thousands of series and hundreds of models, so the page goes into detail
//! on only a few of each. The CSV files have them all.

use crate::evaluate::{Forecast, ForecastTable, Score, SeriesStatistics, ranked_by_qlike};
use crate::report::plot::Style;
use crate::results::Findings;

/// The page has sections for this many series. With more, the terminal shows only their summary.
pub const MAX_SERIES_SHOWN: usize = 3;

/// A plot, or a table with a column for each model, has at most this many of them.
pub(super) const MAX_MODELS_SHOWN: usize = 12;

/// Returns the style that a model has in every plot of the page.
pub fn model_style(findings: &Findings, model: &str) -> Style {
    match findings.models.iter().position(|name| name == model) {
        Some(index) => Style::of_model(index),
        None => Style::ACTUAL,
    }
}

/// All that the page's sections need to know of one series.
pub(super) struct SeriesView<'a> {
    /// Holds the findings of the whole comparison.
    pub findings: &'a Findings,
    pub table: &'a ForecastTable,
    pub scores: &'a [Score],
    /// Holds the forecasts from the last day.
    pub forecasts: &'a [Forecast],
    pub statistics: &'a SeriesStatistics,
}

impl<'a> SeriesView<'a> {
    /// Returns the name of the baseline.
    pub fn baseline(&self) -> &'a str {
        &self.findings.settings.baseline
    }

    /// Returns a model's style.
    pub fn style(&self, model: &str) -> Style {
        model_style(self.findings, model)
    }

    /// Picks the baseline and the best other models at a horizon, and names them in the order of
    /// the comparison.
    pub fn models_shown(&self, horizon: usize) -> Vec<&'a str> {
        let mut picked = ranked_by_qlike(self.scores, horizon);
        // The sort is stable, so it moves the baseline to the front and keeps the others' order.
        picked.sort_by_key(|score| score.model != self.baseline());
        picked.truncate(MAX_MODELS_SHOWN);

        let mut names = Vec::new();
        for score in self.scores {
            if score.horizon == horizon && picked.iter().any(|kept| kept.model == score.model) {
                names.push(score.model.as_str());
            }
        }
        names
    }
}
