//! `volgrid run`, and `volgrid forecast` on the folder that it writes.

mod faults;
mod folder;
mod from_rust;
mod newer_data;
mod results;

use crate::support::*;

/// A GJR, and a small LSTM that corrects it. The text ends within the LSTM's table, so that a test
/// can add keys to it.
const SMALL_EXPERIMENT: &str = "
    [data]
    path = 'prices.csv'
    [[model]]
    kind = 'gjr'
    refit = 10
    [[model]]
    kind = 'lstm'
    corrects = 'gjr'
    hidden = 5
    seeds = 2
    dropout = 0.1
    patience = 0
    refit = 100
";

/// Returns a workspace with `prices.csv`, and the small experiment as `small.toml`.
fn small_workspace(epochs: usize) -> Workspace {
    let workspace = Workspace::with_prices();
    workspace.write(
        "small.toml",
        format!("{SMALL_EXPERIMENT}epochs = {epochs}\n"),
    );
    workspace
}
