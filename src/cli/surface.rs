//! `volgrid surface`

use std::path::PathBuf;

use super::data::Data;
use super::fit::Model;
use super::options::{Machine, Output};
use super::{print_json, print_with};
use crate::backtest::Source;
use crate::garch::{Axis, Fitter, Surface};
use crate::report::{HEAT_MAP_MARK, heat_map, surface_csv};
use crate::support::error::{Error, Result};
use crate::support::files;
use crate::support::text::list_some;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  volgrid surface prices.csv --model garch --axis alpha1=0:0.3:200 --axis beta1=0.7:1:200 > grid.csv")]
pub struct Arguments {
    /// A data file, a folder of them, - for standard input, or an experiment file (.toml) whose data is used
    input: PathBuf,
    /// A parameter to vary; the others stay at their estimates. May be repeated
    #[arg(long = "axis", value_name = "NAME=FROM:TO:COUNT", required = true)]
    axes: Vec<Axis>,
    /// Where to draw the heat map [default: NAME-surface.svg]
    #[arg(long, value_name = "FILE")]
    heat_map: Option<PathBuf>,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    data: Data,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    output: Output,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let (console, settings) = (&arguments.output.console(), arguments.model.settings()?);
    if settings.select.is_some() {
        return Err(Error::Usage(
            "a surface is of one order; give --order without --select".to_owned(),
        ));
    }
    let (spec, restriction) = (settings.spec(), settings.restriction());
    let mut surface = Surface::new(&settings, arguments.axes)?;
    let devices = &arguments.machine.start(console)?;
    let source = Source::open(Some(&arguments.input), arguments.data.flags())?;
    let all = source.data()?.load(console)?;
    let [series] = &all[..] else {
        let names: Vec<&String> = all.iter().map(|series| &series.name).collect();
        return Err(Error::Usage(format!(
            "a surface is of one series; choose with --series among {}",
            list_some(&names, 8)
        )));
    };
    let path = arguments
        .heat_map
        .unwrap_or_else(|| format!("{}-surface.svg", source.name).into());
    if std::fs::read(&path).is_ok_and(|bytes| !bytes.starts_with(HEAT_MAP_MARK.as_bytes())) {
        return Err(Error::stored(
            &path,
            "volgrid did not write this file; choose another with --heat-map",
        ));
    }

    let returns = series.returns_as_given();
    let observed = settings
        .observed_as_given(series, &returns)
        .map_err(|cause| Error::in_file(&series.name, cause))?;
    let fitter = Fitter::new(spec, [&observed], devices);
    let estimate = fitter
        .fit(&restriction)?
        .remove(0)
        .map_err(|cause| Error::in_file(&series.name, cause))?;
    if let Some(cause) = estimate.outcome.trouble() {
        console.warn(format!(
            "{}: the fit that holds the other parameters did not converge: {cause}",
            series.name
        ));
    }
    surface.evaluate(&fitter, &estimate)?;
    files::write(
        &path,
        heat_map(
            &surface,
            &estimate,
            &format!(
                "{}: {}, {} density",
                series.name, spec.family.name, spec.density
            ),
        )?,
    )?;
    console.note(format!("the heat map is in {}", path.display()));
    if arguments.output.json {
        let axes: Vec<_> = surface
            .axes
            .iter()
            .map(|axis| serde_json::json!({ "name": axis.name, "values": axis.values() }))
            .collect();
        return print_json(
            &serde_json::json!({ "series": series.name, "axes": axes, "loglik": surface.logliks }),
        );
    }
    print_with(|out| surface_csv(&surface, out))
}
