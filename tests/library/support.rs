//! A small experiment that has every sort of model, in Rust and as a file.

use std::path::Path;
use std::process::Command;

use volgrid::jiff::civil::date;
use volgrid::model::{Blend, Forest, Model, Neural, Search, Svr};
use volgrid::{Data, Density, DeviceChoice, Experiment, Garch, Reader, Run, Runtime};

/// The file that says what [`small_experiment`] and [`recent_days`] say.
pub const SMALL_EXPERIMENT_FILE: &str = r#"
[data]
from = 2016-06-01

[target]
horizons = [1, 5]

[backtest]
test_start = 2018-09-04
refit = 50

[[model]]
kind = "gjr"
grid = { density = ["normal", "t"] }

[[model]]
kind = "lstm"
corrects = "gjr"
lookback = 5
epochs = 3
seeds = 1
grid = { hidden = [2, 3, 4, 5] }
search = { method = "halving" }

[[model]]
kind = "svr"
grid = { c = [0.5, 1.0] }

[[model]]
kind = "forest"
trees = 5

[[model]]
kind = "blend"
"#;

/// Has grids, halving, a hybrid, and each kind of checkpoint.
pub fn small_experiment() -> Experiment {
    let gjr = Model::from(Garch::gjr()).grid("density", [Density::Normal, Density::StudentT]);
    let lstm = Neural::lstm()
        .corrects("gjr")
        .lookback(5)
        .epochs(3)
        .seeds(1);
    let lstm = Model::from(lstm)
        .grid("hidden", [2, 3, 4, 5])
        .search(Search::halving());
    Experiment::new()
        .horizons([1, 5])
        .test_start(date(2018, 9, 4))
        .refit(50)
        .model(gjr)
        .model(lstm)
        .model(Model::from(Svr::new()).grid("c", [0.5, 1.0]))
        .model(Forest::new().trees(5))
        .model(Blend::new())
}

/// Reads the last 650 days of the built-in sample.
pub fn recent_days() -> Data {
    let reader = Reader::sample().first_day(date(2016, 6, 1));
    reader.read(&cpu()).unwrap()
}

/// Makes a runtime whose numbers are the same on a machine with GPUs.
pub fn cpu() -> Runtime {
    Runtime::new().device(DeviceChoice::Cpu)
}

pub fn forecasts_csv(run: &Run) -> String {
    let mut bytes = Vec::new();
    run.write_forecasts_csv(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

/// Runs the command in `folder` on the CPU, and returns the JSON that it prints.
pub fn command_json(folder: &Path, arguments: &[&str]) -> serde_json::Value {
    let output = Command::new(env!("CARGO_BIN_EXE_volgrid"))
        .args(arguments)
        .args(["--json", "--device", "cpu"])
        .current_dir(folder)
        .output()
        .unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{messages}");
    serde_json::from_slice(&output.stdout).unwrap()
}

pub fn to_json(value: &impl serde::Serialize) -> serde_json::Value {
    serde_json::to_value(value).unwrap()
}
