//! The work that a release stored for the models of a user's program is reused.
//!
//! The models below wrote `tests/stored/custom-models-1`. Their kinds, their keys, and the names,
//! shapes and initial values of their weights are all hashed, so none of those may change here.

use volgrid::candle_core::{Result, Tensor};
use volgrid::candle_nn::{Init, Module, linear};
use volgrid::{Forecaster, History, Network, Pass, Program};

use super::stored::{WatchedCheckpoints, keep_first_numerics};
use crate::support::*;

/// An LSTM with a gated linear layer on its mean state. It uses each way to initialise weights.
struct Gated {
    width: usize,
    gain: f64,
    squash: bool,
}

impl Network for Gated {
    fn forward(&self, windows: &Tensor, pass: &Pass) -> Result<Tensor> {
        let states = pass.lstm("encoder", windows, self.width)?.mean(1)?;
        let mixed = linear(self.width, self.width, pass.weights("mix"))?.forward(&states)?;

        let gate = pass.weights("gate");
        let scale = gate.get_with_hints(self.width, "scale", Init::Const(self.gain))?;
        let noise = Init::Randn {
            mean: 0.0,
            stdev: 0.1,
        };
        let shift = gate.get_with_hints(self.width, "shift", noise)?;
        let mut summary = mixed.broadcast_mul(&scale)?.broadcast_add(&shift)?;
        if self.squash {
            summary = summary.tanh()?;
        }
        pass.dropout(&summary)
    }
}

/// The variance of the last days, shrunk toward that of the training window.
struct Shrunk {
    days: usize,
    weight: f64,
}

impl Forecaster for Shrunk {
    fn fewest_days(&self) -> usize {
        self.days
    }

    fn parameters(&self) -> Vec<String> {
        vec!["level".to_owned()]
    }

    fn fit(&self, history: &History) -> std::result::Result<Vec<f64>, String> {
        Ok(vec![mean(history.proxy())])
    }

    fn forecast(&self, parameters: &[f64], history: &History, _horizon: usize) -> f64 {
        let proxy = history.proxy();
        let recent = mean(&proxy[proxy.len() - self.days..]);
        self.weight * recent + (1.0 - self.weight) * parameters[0]
    }
}

fn program() -> Program {
    Program::new()
        .network("gated", |settings| Gated {
            width: settings.integer("width", 2, 1..=8),
            gain: settings.number("gain", 1.0, 0.0..=2.0),
            squash: settings.switch("squash", false),
        })
        .forecaster("shrunk", |settings| Shrunk {
            days: settings.integer("days", 20, 1..=100),
            weight: settings.number("weight", 0.5, 0.0..=1.0),
        })
}

#[test]
fn the_checkpoints_and_trials_of_a_programs_models_are_reused() {
    let workspace = Workspace::new();
    workspace.copy_folder("tests/stored/custom-models-1", "run");
    keep_first_numerics(&workspace, "run/experiment.toml");
    let stored = workspace.read_csv("run/forecasts.csv");
    let journal = workspace.read("run/trials/0-of-1.journal");
    let checkpoints = WatchedCheckpoints::new(workspace.path("run"), 3);

    let experiment = workspace.path("run/experiment.toml");
    let backtest = program()
        .backtest(experiment, workspace.path("run"))
        .unwrap();

    checkpoints.assert_reused();
    // A trial that runs adds a line to the journal.
    assert_eq!(workspace.read("run/trials/0-of-1.journal"), journal);
    assert_eq!(backtest.forecasts.len(), 2);
    for forecast in &backtest.forecasts {
        let conditions = [("model", &*forecast.model), ("origin", &*forecast.origin)];
        let expected = rows_where(&stored, &conditions)[0].number("forecast");
        assert_relatively_near(forecast.forecast, expected, 1e-5);
    }
}
