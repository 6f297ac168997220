//! What a run of an experiment found.

use std::fmt;
use std::io;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::error::Error;
use crate::data::Proxy;
use crate::engine::{self, Data, Outcome, Runtime};
use crate::evaluate::{PanelScore, Score, SeriesStatistics};
use crate::report;
use crate::results::{Forecasts, Leader, RunResults, TestForecasts};
use crate::support::choice::Choice;
use crate::support::observer::Notice;

/// The results of [`Experiment::run`](super::Experiment::run), with the models that it fitted.
///
/// It displays as the command's tables, and serialises as its `--json` output. Clones are cheap.
///
/// ```
/// use volgrid::jiff::civil::date;
/// use volgrid::{Experiment, Garch, Reader, Runtime};
///
/// let runtime = Runtime::new();
/// let older = Reader::sample().last_day(date(2018, 6, 30)).read(&runtime)?;
/// let run = Experiment::new().model(Garch::gjr()).refit(250).run(&older, &runtime)?;
/// assert!(run.report_html()?.contains("</html>"));
///
/// // The fitted model forecasts from newer days, without being fitted again.
/// let newer = Reader::sample().read(&runtime)?;
/// let forecasts = run.forecast(&newer, &runtime)?;
/// assert_eq!(forecasts.rows[0].origin, date(2018, 12, 31).into());
/// # Ok::<(), volgrid::Error>(())
/// ```
#[derive(Clone)]
pub struct Run {
    outcome: Arc<Outcome<RunResults>>,
    name: String,
    /// Its threads work out the statistics and the report when they are asked for.
    runtime: Runtime,
}

impl Run {
    pub(super) fn new(outcome: Outcome<RunResults>, name: String, runtime: &Runtime) -> Self {
        Self {
            outcome: Arc::new(outcome),
            name,
            runtime: runtime.clone(),
        }
    }

    /// Returns the comparison's answer, in a few sentences.
    pub fn answer(&self) -> &[String] {
        self.outcome.comparison().answer()
    }

    /// Returns the name of the model that relative losses are relative to.
    pub fn baseline(&self) -> &str {
        self.outcome.comparison().baseline()
    }

    /// Returns the mean losses and the tests on the test days, by series, horizon and model.
    pub fn scores(&self) -> &[Score] {
        self.outcome.comparison().scores()
    }

    /// Returns the scores against a proxy of [`also_score`](super::Experiment::also_score).
    pub fn scores_against(&self, proxy: Proxy) -> Option<&[Score]> {
        let scores = self.outcome.further_scores().get(proxy.word());
        scores.map(Vec::as_slice)
    }

    /// Returns each model's results across the series. A run on one series has none.
    pub fn panel_scores(&self) -> &[PanelScore] {
        self.outcome.comparison().panel()
    }

    /// Returns each model's forecasts from each series' last day.
    pub fn forecasts(&self) -> &Forecasts {
        self.outcome.comparison().forecasts()
    }

    /// Returns the forecasts from every origin of the test, with their actuals.
    pub fn test_forecasts(&self) -> Vec<TestForecasts> {
        TestForecasts::of_backtest(self.outcome.backtest()).collect()
    }

    /// Returns the best combinations of each grid.
    pub fn leaders(&self) -> &[Leader] {
        self.outcome.leaders()
    }

    /// Returns the notes and warnings of the run, and of reading its data.
    pub fn notices(&self) -> &[Notice] {
        &self.outcome.notices
    }

    /// Lists the messages of the warnings, such as one for a model that was left out.
    pub fn warnings(&self) -> Vec<&str> {
        self.outcome.warnings()
    }

    /// Works out each series' further statistics: scores by period, pairwise tests, calibration,
    /// the backtest of value at risk, and the strategies.
    ///
    /// # Errors
    ///
    /// Where threads cannot be started.
    pub fn statistics(&self) -> Result<Vec<SeriesStatistics>, Error> {
        let comparison = self.outcome.comparison();
        Ok(self.runtime.compute(|| comparison.statistics())?)
    }

    /// Draws the report, which is one HTML page that needs no network.
    ///
    /// # Errors
    ///
    /// Where threads cannot be started.
    pub fn report_html(&self) -> Result<String, Error> {
        let draw = || report::run_page(&self.outcome.results, &self.name, self.notices());
        Ok(self.runtime.compute(draw)?)
    }

    /// Writes the test's forecasts as a run folder's `forecasts.csv` has them.
    ///
    /// # Errors
    ///
    /// Where `out` fails.
    pub fn write_forecasts_csv(&self, mut out: impl io::Write) -> io::Result<()> {
        report::write_forecasts_csv(self.outcome.backtest(), &mut out)
    }

    /// Applies the run's fits to newer data, and forecasts from its last day. Nothing is fitted or
    /// written.
    ///
    /// # Errors
    ///
    /// Where the run has no model for any of the series, or the data ends before the first fit.
    pub fn forecast(&self, data: &Data, runtime: &Runtime) -> Result<Outcome<Forecasts>, Error> {
        let saved = engine::SavedRun::of_backtest(self.outcome.backtest())?;
        Ok(engine::forecast_from_run(&saved, data.clone(), runtime)?)
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.outcome.results, f)
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Run")
            .field("name", &self.name)
            .field("answer", &self.answer())
            .finish_non_exhaustive()
    }
}

impl Serialize for Run {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.outcome.results.serialize(serializer)
    }
}
