//! `volgrid fit`

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use rayon::prelude::*;
use toml_edit::{InlineTable, Table, Value};

use super::data::Data;
use super::options::{Machine, Output, OwnPage, one_of};
use super::{print, print_json};
use crate::backtest::Source;
use crate::data::Series;
use crate::garch::{self, Criterion, Density, FAMILIES, Family, Init, Mean, Measure, Settings};
use crate::report::FitSummary;
use crate::support::error::{Error, Result};
use crate::support::settings::{Keys, Setting};

/// An ARMA mean with a constant variance.
const ARMA: &str = "arma";

#[derive(clap::Args)]
#[command(after_help = "Examples:
  volgrid fit prices.csv
  volgrid fit prices.csv --model egarch --density skew-t --report fit.html
  volgrid fit stocks/ --select bic --json")]
pub struct Arguments {
    /// A data file, a folder of them, - for standard input, or an experiment file (.toml) whose data is used
    input: PathBuf,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    data: Data,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    page: OwnPage,
}

#[derive(clap::Args)]
pub struct Model {
    /// The variance recursion; arma has a constant variance
    #[arg(long = "model", value_name = "KIND", default_value = "gjr",
          value_parser = PossibleValuesParser::new(FAMILIES.iter().map(|family| family.name).chain([ARMA])))]
    kind: String,
    /// Lags of the shock's size, of its sign and of the variance; P,Q for a symmetric model [default: 1,1,1]
    #[arg(long, value_name = "P,O,Q", value_delimiter = ',')]
    order: Option<Vec<u16>>,
    /// Choose the best of all orders up to --order, which is then 5,5,5 by default
    #[arg(long, value_parser = one_of::<Criterion>())]
    select: Option<Criterion>,
    /// The density of the standardised shocks [default: t, but normal for arma]
    #[arg(long, value_parser = one_of::<Density>())]
    density: Option<Density>,
    /// The mean of the returns [default: constant]
    #[arg(long, value_parser = one_of::<Mean>())]
    mean: Option<Mean>,
    /// The orders of an ARMA mean [default: 1,1]
    #[arg(long, value_name = "AR,MA", value_delimiter = ',')]
    arma: Option<Vec<u16>>,
    /// Where the recursion starts
    #[arg(long, default_value = "backcast", value_parser = one_of::<Init>())]
    init: Init,
    /// Add yesterday's implied, realized, range or column:NAME to the variance equation. May be repeated
    #[arg(long = "regressor", value_name = "NAME")]
    regressors: Vec<String>,
    /// What realized-garch reads as the day's variance [default: realized]
    #[arg(long, value_parser = one_of::<Measure>())]
    measure: Option<Measure>,
    /// Hold a parameter at a value, as in nu=5. May be repeated
    #[arg(long = "fix", value_name = "NAME=VALUE", value_parser = named_value)]
    fixed: Vec<(String, f64)>,
}

fn named_value(text: &str) -> Result<(String, f64), &'static str> {
    let parse = || {
        text.split_once('=')
            .and_then(|(name, value)| Some((name.to_owned(), value.parse().ok()?)))
    };
    parse().ok_or("it must be NAME=VALUE, as in nu=5")
}

impl Model {
    /// The flags are checked as the keys of an experiment file are.
    pub fn settings(&self) -> Result<Settings> {
        let arma = self.kind == ARMA;
        if arma && (self.order.is_some() || self.select.is_some()) {
            return Err(Error::Usage(
                "arma has a constant variance; give its orders with --arma".to_owned(),
            ));
        }
        let list = |numbers: &Vec<u16>| {
            numbers
                .iter()
                .map(|&number| i64::from(number))
                .collect::<Value>()
        };
        let fixed: InlineTable = self
            .fixed
            .iter()
            .map(|(name, value)| (name.as_str(), *value))
            .collect();
        let flags = [
            (
                "order",
                self.order
                    .as_ref()
                    .map(list)
                    .or(arma.then(|| list(&vec![0, 0]))),
            ),
            ("select", self.select.map(|own| own.to_toml())),
            (
                "density",
                self.density
                    .or(arma.then_some(Density::Normal))
                    .map(|own| own.to_toml()),
            ),
            (
                "mean",
                self.mean
                    .or((arma || self.arma.is_some()).then_some(Mean::Arma))
                    .map(|own| own.to_toml()),
            ),
            ("arma", self.arma.as_ref().map(list)),
            ("measure", self.measure.map(|own| own.to_toml())),
            ("init", Some(self.init.to_toml())),
            ("regressors", Some(self.regressors.to_toml())),
            ("fixed", Some(fixed.into())),
        ];
        let mut keys = Keys::of_flags();
        keys.flags(
            &flags
                .into_iter()
                .filter_map(|(key, value)| Some((key, value?)))
                .collect::<Table>(),
        );
        let family = Family::named(&self.kind).unwrap_or(&FAMILIES[0]);
        keys.require(
            "measure",
            family.measured || self.measure.is_none(),
            "left out but for realized-garch",
        )?;
        Settings::from_keys(family, &mut keys)
    }
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let (console, settings) = (&arguments.output.console(), arguments.model.settings()?);
    let devices = &arguments.machine.start(console)?;
    arguments.page.check()?;
    let source = Source::open(Some(&arguments.input), arguments.data.flags())?;
    let series = source.data()?.load(console)?;
    let returns: Vec<_> = series.iter().map(Series::returns_as_given).collect();
    let observed: Vec<_> = series
        .iter()
        .zip(&returns)
        .map(|(own, returns)| settings.observed_as_given(own, returns))
        .collect();
    let mut studies = garch::study(
        &settings,
        &observed.iter().flatten().collect::<Vec<_>>(),
        devices,
    )?
    .into_iter();

    let mut fitted = Vec::new();
    for (own, observed) in series.iter().zip(&observed) {
        match observed
            .as_ref()
            .map_err(String::clone)
            .and_then(|_| studies.next().unwrap_or(Err(String::new())))
        {
            Ok(study) => {
                study
                    .doubt
                    .iter()
                    .for_each(|doubt| console.warn(format!("{}: the fit {doubt}", own.name)));
                fitted.push((own, study));
            }
            Err(cause) if series.len() == 1 => return Err(Error::in_file(&own.name, cause)),
            Err(cause) => console.warn(format!("{} is left out: {cause}", own.name)),
        }
    }
    if fitted.is_empty() {
        return Err(Error::Failed("no series could be fitted".to_owned()));
    }
    let summaries: Vec<FitSummary> = fitted
        .into_par_iter()
        .map(|(own, study)| FitSummary::new(own, &arguments.model.kind, study))
        .collect();
    arguments.page.write(
        format!("{}: {} estimates", source.name, arguments.model.kind),
        &summaries,
        FitSummary::add_to,
        console,
    )?;
    if arguments.output.json {
        print_json(&summaries)
    } else {
        print(
            &summaries
                .iter()
                .map(FitSummary::to_string)
                .collect::<Vec<_>>()
                .join("\n"),
        )
    }
}
