//! The `evaluate` job: a run's tests and report, for forecasts that were made anywhere.

use super::outcome::Outcome;
use super::read::Data;
use super::runtime::Runtime;
use crate::backtest::StrategySettings;
use crate::data::{self, ForecastFile, Form, Input, ReadOptions};
use crate::evaluate::ComparisonSettings;
use crate::report;
use crate::results::Comparison;
use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};
use crate::support::settings::require_within;
use crate::support::store::Store;

/// The model that others are compared with, where the forecasts have it and no other is chosen.
const DEFAULT_BASELINE: &str = "gjr";

/// The most days that a forecast may cover. It is about forty years of trading days.
const MAX_HORIZON: usize = 10_000;

/// How forecasts are to be compared.
#[derive(Clone, Debug)]
pub struct EvaluateRequest {
    /// The model that relative losses are relative to. By default it is `gjr`, or else the first.
    pub baseline: Option<String>,
    /// Whether the forecasts and actuals are variances or volatilities.
    pub form: Form,
    /// Keys the bootstrap of the confidence set.
    pub seed: u64,
    pub strategy: StrategySettings,
}

impl Default for EvaluateRequest {
    fn default() -> Self {
        Self {
            baseline: None,
            form: Form::Variance,
            seed: 1,
            strategy: StrategySettings::default(),
        }
    }
}

/// Reads a table of forecasts, and keeps the series and days that `options` choose. `horizon` is
/// the days that each forecast covers, where the table has no column that says.
pub fn read_forecasts(
    input: &Input,
    options: &ReadOptions,
    horizon: usize,
    runtime: &Runtime,
) -> Result<Outcome<ForecastFile>> {
    require_within("horizon", &horizon, 1..=MAX_HORIZON)?;
    runtime.run_job(&[], |job| {
        let mut file = data::read_forecasts(input, options, horizon, &job.reporter)?;
        file.keep(options)?;
        Ok(file)
    })
}

/// Scores and tests the forecasts. With the `market`'s returns it also backtests value at risk and
/// the strategies.
///
/// Where the runtime has a folder, the scores and the report are written to it. `name` is the
/// report's title.
pub fn evaluate(
    request: &EvaluateRequest,
    name: &str,
    forecasts: &Outcome<ForecastFile>,
    market: Option<&Data>,
    runtime: &Runtime,
) -> Result<Outcome<Comparison>> {
    request.strategy.check()?;
    let file = &forecasts.results;
    let settings = ComparisonSettings {
        baseline: choose_baseline(request, &file.models)?,
        seed: request.seed,
        strategy: request.strategy,
    };
    runtime.run_job(&forecasts.notices, |job| {
        if let Some(folder) = job.folder() {
            report::check_evaluation_folder(folder)?;
        }
        let mut series = &[][..];
        if let Some(market) = market {
            job.reporter.inherit(&market.notices);
            series = &market.series;
        }
        let comparison = Comparison::of_file(file, request.form, series, settings, &job.reporter)?;
        if let Some(folder) = job.folder() {
            let store = Store::in_folder(folder);
            report::write_evaluation(&comparison, name, &store, &job.reporter.notices())?;
        }
        Ok(comparison)
    })
}

fn choose_baseline(request: &EvaluateRequest, models: &[String]) -> Result<String> {
    let found = match &request.baseline {
        Some(wanted) => models.iter().find(|model| *model == wanted),
        None => {
            let is_default = |model: &&String| model.eq_ignore_ascii_case(DEFAULT_BASELINE);
            models.iter().find(is_default).or(models.first())
        }
    };
    found.cloned().ok_or_else(|| {
        let wanted = request.baseline.as_deref().unwrap_or(DEFAULT_BASELINE);
        let names = models.iter().map(String::as_str);
        Error::usage(UnknownName::new("model", wanted, names))
    })
}
