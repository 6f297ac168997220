//! `volgrid evaluate` scores and compares forecasts that were made anywhere.

use std::path::{Path, PathBuf};

use crate::backtest::StrategySettings;
use crate::cli::console::Console;
use crate::cli::flags::{DataFlags, MachineFlags, OutputFlags, one_of};
use crate::cli::input::{self, Input, hiding_caught_panics};
use crate::cli::output::{print, print_json};
use crate::data::{self, DayBySeries, Form, ReadOptions};
use crate::engine::{self, EvaluateRequest};
use crate::support::error::Result;

/// Holds a folder for each evaluation that is not given one of its own.
const DEFAULT_PARENT_FOLDER: &str = "evaluations";

#[derive(clap::Args)]
#[command(after_help = "\
FILE has the columns series,model,horizon,origin,forecast,actual; or date, actual and a column \
for each model.

Examples:
  volgrid evaluate forecasts.csv --baseline garch
  volgrid evaluate forecasts.csv --form volatility --data prices.csv")]
pub struct Arguments {
    /// The forecasts, or - for standard input
    #[arg(value_name = "FILE")]
    input: PathBuf,
    /// The folder for the report [default: evaluations/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// What relative losses are relative to [default: gjr, else the first model]
    #[arg(long, value_name = "MODEL")]
    baseline: Option<String>,
    /// What the forecasts and actuals are
    #[arg(long, default_value = "variance", value_parser = one_of::<Form>())]
    form: Form,
    /// The days that each forecast covers, for a file without that column
    #[arg(long, value_name = "DAYS", default_value_t = 1)]
    horizon: usize,
    /// Prices or returns of the same series, for value at risk and strategies
    #[arg(long = "data", value_name = "FILE")]
    market: Option<PathBuf>,
    /// The strategies' cost of trading, in basis points [default: 5]
    #[arg(long, value_name = "BP")]
    cost: Option<f64>,
    /// The volatility that targeting aims at, in percent a year [default: 15]
    #[arg(long, value_name = "PERCENT")]
    target_volatility: Option<f64>,
    /// Its largest position, as a multiple of the wealth [default: 2]
    #[arg(long, value_name = "N")]
    leverage: Option<f64>,
    /// Keys the bootstrap
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    output: OutputFlags,
}

impl Arguments {
    fn request(&self) -> EvaluateRequest {
        let defaults = StrategySettings::default();
        EvaluateRequest {
            baseline: self.baseline.clone(),
            form: self.form,
            seed: self.seed,
            strategy: StrategySettings {
                cost: self.cost.unwrap_or(defaults.cost),
                target_volatility: self.target_volatility.unwrap_or(defaults.target_volatility),
                leverage: self.leverage.unwrap_or(defaults.leverage),
            },
        }
    }
}

pub fn execute(arguments: &Arguments, console: &Console) -> Result<()> {
    let name = data::stem(&arguments.input);
    let folder = match &arguments.out {
        Some(folder) => folder.clone(),
        None => Path::new(DEFAULT_PARENT_FOLDER).join(&name),
    };
    let console = console.with_quiet(arguments.output.quiet);
    let runtime = arguments.machine.runtime(console).folder(&folder);
    let options = Input::open(arguments.market.as_deref(), &arguments.data)?.read_options()?;

    let file = data::Input::path(&arguments.input);
    let forecasts = hiding_caught_panics(|| {
        engine::read_forecasts(&file, &options, arguments.horizon, &runtime)
    })?;
    let market = match arguments.market {
        Some(_) => Some(input::read(with_every_day(options), &runtime)?),
        None => None,
    };
    let request = arguments.request();
    let outcome = engine::evaluate(&request, &name, &forecasts, market.as_ref(), &runtime)?;

    if arguments.output.json {
        return print_json(&outcome.results);
    }
    let folder = folder.display();
    print(format!(
        "{}\nScores and report.html are in {folder}\n",
        outcome.results
    ))
}

/// Drops the choice of days and series. It applies to the forecasts alone, because the market's
/// returns must reach past the last origin.
fn with_every_day(options: ReadOptions) -> ReadOptions {
    ReadOptions {
        from: DayBySeries::default(),
        to: DayBySeries::default(),
        series: Vec::new(),
        ..options
    }
}
