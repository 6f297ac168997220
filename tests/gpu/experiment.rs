//! The experiment that the GPU tests run. It is tiny, because the emulator is slow.

use crate::support::*;

/// Its one network takes each path of the trainer: several refits and seeds, dropout, a short last
/// batch and early stopping. The text ends within that network's table.
pub const EXPERIMENT: &str = "
    [data]
    path = 'prices.csv'
    from = 2017-06-01
    [backtest]
    test_start = 2018-11-20
    [[model]]
    kind = 'garch'
    density = 'normal'
    refit = 9
    [[model]]
    kind = 'gjr'
    [[model]]
    kind = 'lstm'
    corrects = 'gjr'
    hidden = 4
    lookback = 5
    batch = 40
    seeds = 2
    epochs = 6
    patience = 3
    dropout = 0.1
    learning_rate = 0.02
    refit = 15
";

/// Returns a workspace with `prices.csv`, and the experiment as `small.toml`.
pub fn small_workspace() -> Workspace {
    let workspace = Workspace::with_prices();
    workspace.write("small.toml", EXPERIMENT);
    workspace
}

/// Asserts that two runs made the same forecasts, up to the rounding of different devices.
#[track_caller]
pub fn assert_same_forecasts(workspace: &Workspace, first: &str, second: &str) {
    let first = workspace.read_csv(format!("{first}/forecasts.csv"));
    let second = workspace.read_csv(format!("{second}/forecasts.csv"));
    assert_eq!(first.len(), second.len());
    assert!(!rows_where(&first, &[("model", "lstm")]).is_empty());
    for (found, expected) in first.iter().zip(&second) {
        let ratio = found.number("forecast") / expected.number("forecast");
        assert!((ratio - 1.0).abs() < 1e-3, "{found:?} is not {expected:?}");
    }
}
