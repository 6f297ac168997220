//! The figures of a comparison, from which its answer, its tables and its page are all made.
//!
//! Only the scores and the latest forecasts are computed at once. The tables of forecasts are kept,
//! so that everything else can be computed when someone asks for it.

use std::collections::BTreeSet;
use std::ops::Range;

use rayon::prelude::*;

use super::forecasts::Forecasts;
use super::recommendation::warn_where_rejected;
use crate::evaluate::{
    ComparisonSettings, Forecast, ForecastTable, PanelScore, Score, SeriesStatistics, panel_scores,
    test_scores,
};

/// A test whose p-value is below this is called significant.
pub const SIGNIFICANCE_LEVEL: f64 = 0.05;

/// The answer and the page go into detail on at most this many horizons. The files have them all.
const MAX_KEY_HORIZONS: usize = 4;

/// What was found about the forecasts of one or more series.
#[derive(Clone, Debug)]
pub struct Findings {
    pub settings: ComparisonSettings,
    /// Names all models, in the order of the experiment or the file.
    pub models: Vec<String>,
    /// Says what the forecasts were scored against, as in `the realized proxy`.
    pub scored_against: String,
    /// Holds a table for each series.
    pub tables: Vec<ForecastTable>,
    /// Is in the order of series, horizon and model.
    pub scores: Vec<Score>,
    /// Is empty unless there are several series.
    pub panel: Vec<PanelScore>,
    pub forecasts: Forecasts,
    /// Holds a few horizons spread evenly among all, including the shortest and the longest.
    pub key_horizons: Vec<usize>,
    /// Says where each series lies in `scores` and in `forecasts`.
    spans: Vec<SeriesSpan>,
}

/// The indices of one series' rows among those of all series.
#[derive(Clone, Debug)]
struct SeriesSpan {
    scores: Range<usize>,
    forecasts: Range<usize>,
}

/// One series' part of the [`Findings`].
#[derive(Clone, Copy)]
pub struct SeriesFindings<'a> {
    pub table: &'a ForecastTable,
    pub scores: &'a [Score],
    /// Is empty for a file that holds no forecast of the future.
    pub forecasts: &'a [Forecast],
}

/// What one thread computes for one series.
struct ScoredSeries {
    scores: Vec<Score>,
    forecasts: Vec<Forecast>,
}

/// Says what forecasts were scored against, where that is the proxy with this word.
pub fn proxy_phrase(proxy: &str) -> String {
    format!("the {proxy} proxy")
}

impl Findings {
    /// Scores the tables. `unit` says in words what their values measure.
    pub(super) fn new(
        tables: Vec<ForecastTable>,
        models: Vec<String>,
        settings: ComparisonSettings,
        unit: String,
        scored_against: String,
    ) -> Self {
        let scored: Vec<ScoredSeries> = tables
            .par_iter()
            .map(|table| ScoredSeries::of(table, &settings))
            .collect();
        let mut scores = Vec::new();
        let mut rows = Vec::new();
        let mut spans = Vec::new();
        for series in scored {
            spans.push(SeriesSpan {
                scores: scores.len()..scores.len() + series.scores.len(),
                forecasts: rows.len()..rows.len() + series.forecasts.len(),
            });
            scores.extend(series.scores);
            rows.extend(series.forecasts);
        }

        let panel = if tables.len() > 1 {
            panel_scores(&scores, &models)
        } else {
            Vec::new()
        };
        Self {
            key_horizons: key_horizons(&tables),
            settings,
            models,
            scored_against,
            tables,
            scores,
            panel,
            forecasts: Forecasts { rows, unit },
            spans,
        }
    }

    /// Returns the findings of each series in turn.
    pub fn by_series(&self) -> Vec<SeriesFindings<'_>> {
        let mut all = Vec::new();
        for (table, span) in self.tables.iter().zip(&self.spans) {
            all.push(SeriesFindings {
                table,
                scores: &self.scores[span.scores.clone()],
                forecasts: &self.forecasts.rows[span.forecasts.clone()],
            });
        }
        all
    }

    /// Computes the further figures of the first `max_series` series.
    pub fn statistics(&self, max_series: usize) -> Vec<SeriesStatistics> {
        self.tables[..max_series.min(self.tables.len())]
            .par_iter()
            .map(|table| SeriesStatistics::of(table, &self.settings))
            .collect()
    }
}

impl ScoredSeries {
    /// Scores one table, and takes its last forecasts if they are of days still to come.
    fn of(table: &ForecastTable, settings: &ComparisonSettings) -> Self {
        let mut forecasts = if table.reaches_the_future() {
            table.latest_forecasts()
        } else {
            Vec::new()
        };
        let scores = test_scores(table, settings);
        warn_where_rejected(&mut forecasts, &scores);
        Self { scores, forecasts }
    }
}

/// Picks up to [`MAX_KEY_HORIZONS`] of the tables' horizons, evenly spaced by their rank.
fn key_horizons(tables: &[ForecastTable]) -> Vec<usize> {
    let mut distinct = BTreeSet::new();
    for at_horizon in tables.iter().flat_map(|table| &table.horizons) {
        distinct.insert(at_horizon.horizon);
    }
    let all: Vec<usize> = distinct.into_iter().collect();
    if all.len() <= MAX_KEY_HORIZONS {
        return all;
    }
    let mut chosen = Vec::new();
    for index in 0..MAX_KEY_HORIZONS {
        chosen.push(all[index * (all.len() - 1) / (MAX_KEY_HORIZONS - 1)]);
    }
    chosen
}
