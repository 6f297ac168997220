//! Comparing forecasts that were made anywhere, with the same tests and report as a run.

use std::fmt;

use serde::{Serialize, Serializer};

use super::error::Error;
use super::reader::Reader;
use crate::data::{Form, ReadOptions};
use crate::engine::{self, Data, EvaluateRequest, Outcome, Runtime};
use crate::evaluate::{PanelScore, Score, SeriesStatistics};
use crate::support::observer::Notice;
use crate::{report, results};

/// Says which forecasts to compare, and how.
///
/// They are a file or a [`Table`](crate::Table) in one of two layouts. A long one has the columns
/// `series`, `model`, `horizon`, `origin`, `forecast` and `actual`. A wide one has `date`, `actual`
/// and a column for each model.
///
/// ```
/// use volgrid::jiff::ToSpan;
/// use volgrid::jiff::civil::date;
/// use volgrid::{Column, Evaluation, Reader, Runtime, Table};
///
/// let dates = date(2024, 1, 1).series(1.day()).take(200).collect();
/// let actual: Vec<f64> = (0..200).map(|day| 2.0 + f64::from(day).sin()).collect();
/// let close = actual.iter().map(|value| 1.05 * value).collect();
/// let table = Table::new("mine")
///     .with_column("date", Column::Dates(dates))
///     .with_column("actual", Column::Numbers(actual))
///     .with_column("close enough", Column::Numbers(close))
///     .with_column("constant", Column::Numbers(vec![2.0; 200]));
///
/// let comparison = Evaluation::new(Reader::table(table))
///     .baseline("constant")
///     .compare(&Runtime::new())?;
/// assert!(comparison.scores()[0].dm_p.unwrap() < 0.01);
/// # Ok::<(), volgrid::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Evaluation {
    options: ReadOptions,
    horizon: usize,
    market: Option<Data>,
    request: EvaluateRequest,
}

impl Evaluation {
    /// Compares the forecasts in one file or table. The reader's choice of series and days applies.
    pub fn new(forecasts: Reader) -> Self {
        Self {
            options: forecasts.options,
            horizon: 1,
            market: None,
            request: EvaluateRequest::default(),
        }
    }

    /// Names the model that relative losses are relative to. The default is `gjr`, or else the
    /// first model.
    pub fn baseline(mut self, model: impl Into<String>) -> Self {
        self.request.baseline = Some(model.into());
        self
    }

    /// Says whether the forecasts and actuals are variances, as by default, or volatilities.
    pub fn form(mut self, form: Form) -> Self {
        self.request.form = form;
        self
    }

    /// Gives the days that each forecast covers, where no column says. The default is 1.
    pub fn horizon(mut self, days: usize) -> Self {
        self.horizon = days;
        self
    }

    /// Gives the returns of the same series, which add value at risk and the strategies.
    pub fn data(mut self, data: Data) -> Self {
        self.market = Some(data);
        self
    }

    /// Keys the bootstrap of the confidence set. The default is 1.
    pub fn seed(mut self, seed: u64) -> Self {
        self.request.seed = seed;
        self
    }

    /// Sets the strategies' cost of trading, in basis points. The default is 5.
    pub fn cost(mut self, basis_points: f64) -> Self {
        self.request.strategy.cost = basis_points;
        self
    }

    /// Sets the volatility that targeting aims at, in percent a year. The default is 15.
    pub fn target_volatility(mut self, percent: f64) -> Self {
        self.request.strategy.target_volatility = percent;
        self
    }

    /// Sets the largest position, as a multiple of the wealth. The default is 2.
    pub fn leverage(mut self, multiple: f64) -> Self {
        self.request.strategy.leverage = multiple;
        self
    }

    /// Scores and tests the forecasts. It writes no file unless the runtime has a
    /// [folder](Runtime::folder).
    ///
    /// # Errors
    ///
    /// Where the forecasts cannot be read, a setting is wrong, or the folder holds something else.
    pub fn compare(&self, runtime: &Runtime) -> Result<Comparison, Error> {
        let input = &self.options.input;
        let forecasts = engine::read_forecasts(input, &self.options, self.horizon, runtime)?;
        let name = input.name();
        let market = self.market.as_ref();
        let outcome = engine::evaluate(&self.request, &name, &forecasts, market, runtime)?;
        Ok(Comparison {
            outcome,
            name,
            runtime: runtime.clone(),
        })
    }
}

/// The results of [`Evaluation::compare`].
///
/// It displays as the command's tables, and serialises as its `--json` output.
#[derive(Clone, Debug)]
pub struct Comparison {
    outcome: Outcome<results::Comparison>,
    name: String,
    /// Its threads work out the statistics and the report when they are asked for.
    runtime: Runtime,
}

impl Comparison {
    /// Returns the comparison's answer, in a few sentences.
    pub fn answer(&self) -> &[String] {
        self.outcome.answer()
    }

    /// Returns the name of the model that relative losses are relative to.
    pub fn baseline(&self) -> &str {
        self.outcome.baseline()
    }

    /// Returns the mean losses and the tests, by series, horizon and model.
    pub fn scores(&self) -> &[Score] {
        self.outcome.scores()
    }

    /// Returns each model's results across the series. A comparison on one series has none.
    pub fn panel_scores(&self) -> &[PanelScore] {
        self.outcome.panel()
    }

    /// Returns the notes and warnings of the comparison, and of reading its input.
    pub fn notices(&self) -> &[Notice] {
        &self.outcome.notices
    }

    /// Lists the messages of the warnings, such as one for days that a model did not forecast.
    pub fn warnings(&self) -> Vec<&str> {
        self.outcome.warnings()
    }

    /// Works out each series' further statistics, as [`Run::statistics`](super::Run::statistics)
    /// does.
    ///
    /// # Errors
    ///
    /// Where threads cannot be started.
    pub fn statistics(&self) -> Result<Vec<SeriesStatistics>, Error> {
        Ok(self.runtime.compute(|| self.outcome.statistics())?)
    }

    /// Draws the report, which is one HTML page that needs no network.
    ///
    /// # Errors
    ///
    /// Where threads cannot be started.
    pub fn report_html(&self) -> Result<String, Error> {
        let draw = || report::comparison_page(&self.outcome.results, &self.name, self.notices());
        Ok(self.runtime.compute(draw)?)
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.outcome.results, f)
    }
}

impl Serialize for Comparison {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.outcome.results.serialize(serializer)
    }
}
