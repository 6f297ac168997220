//! `volgrid surface` prints the log-likelihood over a grid of parameters, and draws it.

use std::path::PathBuf;

use serde_json::json;

use super::fit::read_options_for;
use crate::cli::console::Console;
use crate::cli::flags::{DataFlags, GarchFlags, MachineFlags, OutputFlags};
use crate::cli::input::{self, Input};
use crate::cli::output::{print_json, print_with};
use crate::engine::{self, SurfaceResults};
use crate::garch::Axis;
use crate::report;
use crate::support::error::Result;
use crate::support::files;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  volgrid surface prices.csv --model garch --axis alpha1=0:0.3:200 --axis beta1=0.7:1:200 \
> grid.csv")]
pub struct Arguments {
    /// A data file, a folder of them, - for standard input, or an experiment file (.toml) whose
    /// data is used
    input: PathBuf,
    /// A parameter to vary; the others stay at their estimates. May be repeated
    #[arg(long = "axis", value_name = "NAME=FROM:TO:COUNT", required = true)]
    axes: Vec<Axis>,
    /// Where to draw the heat map [default: NAME-surface.svg]
    #[arg(long, value_name = "FILE")]
    heat_map: Option<PathBuf>,
    #[command(flatten)]
    model: GarchFlags,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    output: OutputFlags,
}

pub fn execute(arguments: &Arguments, console: &Console) -> Result<()> {
    let console = console.with_quiet(arguments.output.quiet);
    let runtime = arguments.machine.runtime(console.clone());
    let model = arguments.model.options()?;
    let input = Input::open(Some(&arguments.input), &arguments.data)?;
    let picture_path = match &arguments.heat_map {
        Some(path) => path.clone(),
        None => PathBuf::from(format!("{}-surface.svg", input.name)),
    };
    report::check_heat_map_path(&picture_path)?;

    let data = input::read(read_options_for(&model, &input)?, &runtime)?;
    let results = engine::surface(&model, arguments.axes.clone(), &data, &runtime)?;

    let picture = report::surface_heat_map(&results.surface, &results.title);
    files::write(&picture_path, picture)?;
    console.note(format!("the heat map is in {}", picture_path.display()));
    if arguments.output.json {
        return print_json(&as_json(&results));
    }
    print_with(|out| report::write_surface_csv(&results.surface, out))
}

/// Lists the log-likelihoods in one array, in which the last axis runs fastest.
fn as_json(results: &SurfaceResults) -> serde_json::Value {
    let mut axes = Vec::new();
    for axis in &results.surface.axes {
        axes.push(json!({ "name": axis.name, "values": axis.values() }));
    }
    let logliks: Vec<f64> = results.surface.logliks.iter().copied().collect();
    json!({ "series": results.series, "axes": axes, "loglik": logliks })
}
