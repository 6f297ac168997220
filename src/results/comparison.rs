//! The comparison of several models' forecasts, which a run and an evaluation both give.

use std::fmt;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::answer::answer;
use super::findings::{Findings, proxy_phrase};
use super::forecasts::{Forecasts, unit_of_all};
use crate::backtest::Backtest;
use crate::data::{ForecastFile, Form, Series};
use crate::evaluate::{
    ComparisonSettings, PanelScore, Score, SeriesStatistics, tables_of_backtest, tables_of_file,
};
use crate::support::choice::Choice;
use crate::support::error::Result;
use crate::support::reporter::Reporter;

/// Several models' forecasts, scored on the same days against the same target.
#[derive(Clone)]
pub struct Comparison {
    findings: Findings,
    answer: Vec<String>,
}

impl Comparison {
    /// Compares the forecasts of a file. `market` holds the series in which to look for the returns
    /// that go with them, and may be empty.
    pub(crate) fn of_file(
        file: &ForecastFile,
        form: Form,
        market: &[Series],
        settings: ComparisonSettings,
        reporter: &Reporter,
    ) -> Result<Self> {
        Ok(Self::new(Findings::new(
            tables_of_file(file, form, market, reporter)?,
            file.models.clone(),
            settings,
            format!("{form}, as in the file"),
            "its actuals".to_owned(),
        )))
    }

    /// Compares the models of a backtest on its test.
    pub(crate) fn of_backtest(backtest: &Backtest) -> Self {
        let experiment = &backtest.experiment;
        let series_units = backtest.frames.iter().map(|frame| frame.series.unit);
        let models = experiment.models.iter().map(|plan| plan.name.clone());
        Self::new(Findings::new(
            tables_of_backtest(backtest),
            models.collect(),
            ComparisonSettings::of_experiment(experiment),
            unit_of_all(&experiment.target, series_units),
            proxy_phrase(experiment.target.proxy.word()),
        ))
    }

    /// Puts the outcome of the findings into words.
    fn new(findings: Findings) -> Self {
        Self {
            answer: answer(&findings),
            findings,
        }
    }

    /// Returns the outcome in a few paragraphs for people. Their wording may change between
    /// releases.
    pub fn answer(&self) -> &[String] {
        &self.answer
    }

    /// Returns the name of the model that the others are measured and tested against.
    pub fn baseline(&self) -> &str {
        &self.findings.settings.baseline
    }

    /// Returns the names of the models, in the order of the experiment or the file.
    pub fn models(&self) -> &[String] {
        &self.findings.models
    }

    /// Returns the mean losses and their tests, by series, horizon and model.
    pub fn scores(&self) -> &[Score] {
        &self.findings.scores
    }

    /// Returns each model's scores summarised over the series, by horizon and model. There are none
    /// for a single series.
    pub fn panel(&self) -> &[PanelScore] {
        &self.findings.panel
    }

    /// Returns the forecasts from each series' last day. A series whose last forecasts already have
    /// their actual has none.
    pub fn forecasts(&self) -> &Forecasts {
        &self.findings.forecasts
    }

    /// Computes each series' further figures, such as the backtests of value at risk. The work is
    /// done anew on every call.
    pub fn statistics(&self) -> Vec<SeriesStatistics> {
        self.findings.statistics(usize::MAX)
    }

    /// Returns all that the tables and the page are made from.
    pub(crate) fn findings(&self) -> &Findings {
        &self.findings
    }
}

impl Serialize for Comparison {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("answer", self.answer())?;
        map.serialize_entry("baseline", self.baseline())?;
        map.serialize_entry("scores", self.scores())?;
        map.serialize_entry("panel", self.panel())?;
        map.serialize_entry("forecasts", self.forecasts())?;
        map.end()
    }
}

/// This leaves out the forecasts of each day, which may be millions.
impl fmt::Debug for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Comparison")
            .field("answer", &self.answer())
            .field("baseline", &self.baseline())
            .field("scores", &self.scores())
            .field("panel", &self.panel())
            .field("forecasts", self.forecasts())
            .finish_non_exhaustive()
    }
}
