//! `volgrid evaluate`

use std::path::{Path, PathBuf};

use super::data::Data;
use super::options::{Machine, Output, one_of};
use super::{print, print_json};
use crate::backtest::{Source, Trading};
use crate::data::{self, Dates, Form, Request, forecasts};
use crate::evaluate::{Terms, sheets_of_file};
use crate::report::{Comparison, Outputs};
use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};
use crate::support::settings::Keys;

#[derive(clap::Args)]
#[command(
    after_help = "FILE has the columns series,model,horizon,origin,forecast,actual; or date, actual and a column for each model.

Examples:
  volgrid evaluate forecasts.csv --baseline garch
  volgrid evaluate forecasts.csv --form volatility --data prices.csv"
)]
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
    #[arg(long, value_name = "DAYS", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    horizon: u16,
    /// Prices or returns of the same series, for value at risk and strategies
    #[arg(long = "data", value_name = "FILE")]
    prices: Option<PathBuf>,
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
    data: Data,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    output: Output,
}

impl Arguments {
    fn trading(&self) -> Result<Trading> {
        let mut keys = Keys::of_flags();
        for (key, value) in [
            ("cost", self.cost),
            ("target_volatility", self.target_volatility),
            ("leverage", self.leverage),
        ] {
            keys.flag(key, value.as_ref());
        }
        Trading::from_keys(&mut keys)
    }
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let (console, name, trading) = (
        &arguments.output.console(),
        data::stem(&arguments.input),
        arguments.trading()?,
    );
    arguments.machine.start_threads()?;
    let folder = arguments
        .out
        .clone()
        .unwrap_or_else(|| Path::new("evaluations").join(&name));
    Outputs::check_place(&folder)?;
    let request = Source::open(arguments.prices.as_deref(), arguments.data.flags())?.data()?;
    let mut file = forecasts::read(
        &arguments.input,
        &request,
        arguments.horizon.into(),
        console,
    )?;
    file.keep(&request)?;
    // The choice of days and series is of the forecasts: the returns reach past the last origin.
    let prices = Request {
        from: Dates::default(),
        to: Dates::default(),
        series: Vec::new(),
        ..request
    };
    let series = if arguments.prices.is_some() {
        prices.load(console)?
    } else {
        Vec::new()
    };

    let baseline = arguments
        .baseline
        .as_ref()
        .or(file
            .models
            .iter()
            .find(|own| own.eq_ignore_ascii_case("gjr")))
        .unwrap_or(&file.models[0]);
    if !file.models.contains(baseline) {
        return Err(Error::Usage(UnknownName::new(
            "model",
            baseline,
            file.models.iter().map(String::as_str),
        )));
    }
    let (terms, words) = (
        Terms {
            baseline,
            seed: arguments.seed,
            trading,
        },
        [
            format!("{}, as in the file", arguments.form),
            "its actuals".to_owned(),
        ],
    );
    let comparison = Comparison::new(
        sheets_of_file(&file, arguments.form, &series, console),
        file.models.clone(),
        terms,
        words,
    );
    comparison.write(&folder, &name, console)?;
    if arguments.output.json {
        return print_json(&comparison);
    }
    print(&format!(
        "{}\nScores and report.html are in {}\n",
        comparison.terminal(|_| Vec::new()),
        folder.display()
    ))
}
