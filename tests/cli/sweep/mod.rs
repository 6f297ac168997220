//! Grid searches: `volgrid sweep`, `volgrid status`, and `volgrid run` on an experiment with grids.

mod resuming;
mod search;
mod slurm;

use crate::support::*;

/// Returns a workspace with `prices.csv`, and an experiment as `x.toml`.
fn workspace_for(experiment: &str) -> Workspace {
    let workspace = Workspace::with_prices();
    workspace.write("x.toml", experiment);
    workspace
}

/// Returns an experiment of three stages and 11 trials. First come three GJRs. Then six networks
/// correct the best of those, and halving trains two of them further, up to `epochs`.
fn staged_experiment(epochs: usize) -> String {
    format!(
        "data.path = 'prices.csv'
         target.horizons = [1, 5]
         [[model]]
         kind = 'gjr'
         refit = 50
         [model.grid]
         density = ['t', 'normal', 'ged']
         [[model]]
         kind = 'lstm'
         corrects = 'gjr'
         seeds = 1
         patience = 0
         dropout = 0.1
         refit = 0
         epochs = {epochs}
         [model.grid]
         hidden = [4, 8]
         learning_rate = [0.001, 0.003, 0.01]
         [model.search]
         method = 'halving'
         folds = 2
        "
    )
}

/// Returns an experiment with one small network, whose grid starts on line 10.
fn network_experiment(grid: &str) -> String {
    format!(
        "[data]
         path = 'prices.csv'
         [[model]]
         kind = 'lstm'
         hidden = 4
         seeds = 1
         patience = 0
         refit = 0
         [model.grid]
         {grid}"
    )
}

/// Asserts that two run folders have the same trials, learning curves, forecasts and scores.
#[track_caller]
fn assert_same_results(workspace: &Workspace, first: &str, second: &str) {
    for file in [
        "trials.csv",
        "learning_curves.csv",
        "forecasts.csv",
        "scores.csv",
    ] {
        workspace.assert_same_file(&format!("{first}/{file}"), &format!("{second}/{file}"));
    }
}

/// Returns the status of each of a model's trials, the best first.
fn statuses(workspace: &Workspace, folder: &str, model: &str) -> Vec<String> {
    let trials = workspace.read_csv(format!("{folder}/trials.csv"));
    let of_model = rows_where(&trials, &[("model", model)]);
    of_model
        .iter()
        .map(|trial| trial.text("status").to_owned())
        .collect()
}
