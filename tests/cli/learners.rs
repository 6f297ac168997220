//! The learned kinds in a run: networks, support vectors, trees and ensembles.

use serde_json::Value;

use crate::support::*;

/// The head of each experiment here: four years of training, and a test of a year with one refit.
const DESIGN: &str = "
    data.from = 2014-01-01
    backtest.test_start = 2018-01-02
    backtest.refit = 150
";

/// Writes `x.toml`, with these keys in its `[target]` table and these `[[model]]` tables.
fn write_experiment(workspace: &Workspace, target: &str, models: &[String]) {
    workspace.write(
        "x.toml",
        format!("{DESIGN}[target]\n{target}{}", models.concat()),
    );
}

/// Returns a column of `forecasts.csv` for one model and horizon, by origin. An empty cell is NaN.
fn column_of(workspace: &Workspace, model: &str, horizon: &str, column: &str) -> Vec<f64> {
    let rows = workspace.read_csv("runs/x/forecasts.csv");
    let mut values = Vec::new();
    for row in rows_where(&rows, &[("model", model), ("horizon", horizon)]) {
        values.push(row.optional_number(column).unwrap_or(f64::NAN));
    }
    values
}

fn minimum(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::INFINITY, f64::min)
}

fn maximum(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

/// Returns GJR and one model of each learned kind. Their grids have 21 trials in all.
fn every_learned_kind() -> Vec<String> {
    const NETWORK: &str = "
        lookback = 5
        epochs = 2
        seeds = 2
        patience = 0
        corrects = 'gjr'
        dropout = 0.1
        grid.hidden = [3, [4, 2]]
    ";
    const BOOSTED: &str = "
        features = ['volume', 'variance:gjr']
        grid.depth = [1, 2]
    ";
    const ENSEMBLE: &str = "
        models = ['svr', 'gru', 'gjr']
        grid.weights = ['equal', 'recent', [1, 2, 3]]
    ";
    let mut models = vec![model_table("gjr", "gjr", "")];
    for kind in ["dense", "rnn", "gru", "lstm", "conv-lstm"] {
        models.push(model_table(kind, kind, NETWORK));
    }
    models.extend([
        model_table("svr", "svr", "grid = { c = [0.5, 5], nu = [0.3, 0.6] }"),
        model_table(
            "forest",
            "forest",
            "trees = 10\ngrid.loss = ['qlike', 'mse']",
        ),
        model_table("boosted-trees", "boosted", BOOSTED),
        model_table("ensemble", "mean", ENSEMBLE),
    ]);
    models
}

#[test]
fn every_learned_kind_is_swept_saved_and_the_same_on_any_threads() {
    let workspace = Workspace::new();
    write_experiment(&workspace, "horizons = [1, 5]", &every_learned_kind());
    let forecasts = workspace.json("run x.toml --threads 3")["forecasts"].take();
    assert_eq!(items(&forecasts).len(), 20);
    for forecast in items(&forecasts) {
        assert!(number(&forecast["forecast"]) > 0.0, "{forecast}");
    }
    assert_eq!(workspace.json("forecast runs/x"), forecasts);
    let trials = workspace.read_csv("runs/x/trials.csv");
    assert_eq!(rows_where(&trials, &[("status", "ok")]).len(), 21);

    workspace.succeed("run runs/x/experiment.toml --threads 1 --out again");
    workspace.assert_same_file("again/forecasts.csv", "runs/x/forecasts.csv");
    workspace.assert_same_folder("again/checkpoints", "runs/x/checkpoints");

    // A fit's importances are shares, one for each of the four default features.
    let importances = workspace.read_csv("runs/x/importances.csv");
    let first_fit = [
        ("series", "sp500"),
        ("model", "forest"),
        ("horizon", "5"),
        ("origin", "2018-01-02"),
    ];
    let features = rows_where(&importances, &first_fit);
    let total: f64 = features.iter().map(|row| row.number("importance")).sum();
    assert_eq!(features.len(), 4);
    assert_near(total, 1.0, 1e-6);

    // A damaged forest is named and fitted again.
    let folder = "again/checkpoints/sp500/forest";
    let (name, _) = workspace.files(folder).pop_first().unwrap();
    workspace.write(workspace.path(folder).join(name), "cut");
    let outcome = workspace.succeed("run again/experiment.toml --out again");
    assert_contains(&outcome.stderr, "fitting it again");
    workspace.assert_same_folder("again/checkpoints", "runs/x/checkpoints");
}

#[test]
fn svr_forecasts_as_scikit_learn_does_and_is_floored() {
    const AS_IN_SCIKIT_LEARN: &str = "
        features = ['return', 'raw:squared-return']
        scaling = 'none'
        c = 10
        gamma = 0.01
        tolerance = 1e-6
        refit = 0
    ";
    // A straight line in the return forecasts a negative variance after a large rise.
    const STRAIGHT_LINE: &str = "
        features = 'return'
        kernel = 'linear'
        epsilon = 0.1
    ";
    let workspace = Workspace::new();
    let models = [
        model_table("svr", "svr", AS_IN_SCIKIT_LEARN),
        model_table("svr", "wild", STRAIGHT_LINE),
    ];
    write_experiment(&workspace, "horizons = 1", &models);
    let outcome = workspace.succeed("run x.toml");

    // The expected values are from NuSVR(nu=0.5, C=10, gamma=0.01), fitted from [r, r^2] to the
    // next r^2 on the sample's days from 2014.
    let forecasts = column_of(&workspace, "svr", "1", "forecast");
    for (origin, expected) in [(0, 0.26295), (23, 1.63680), (200, 0.26247)] {
        assert_near(forecasts[origin], expected, 1e-3);
    }

    // The floor is a hundredth of the training days' mean variance.
    let lowest = minimum(&column_of(&workspace, "wild", "1", "forecast"));
    assert!((0.005..0.007).contains(&lowest), "{lowest}");
    assert_contains(&outcome.stderr, "of wild's");
}

#[test]
fn ensembles_average_in_the_targets_form_with_weights_from_known_losses() {
    const HORIZON: usize = 5;
    const WINDOW: usize = 10;
    let workspace = Workspace::new();
    let recent_keys = format!(
        "models = ['a', 'b']
         weights = 'recent'
         loss = 'mse'
         window = {WINDOW}"
    );
    let models = [
        model_table("gjr", "a", ""),
        model_table("ewma", "b", ""),
        model_table("ensemble", "fixed", "models = ['a', 'b']\nweights = [3, 1]"),
        model_table("ensemble", "recent", &recent_keys),
    ];
    write_experiment(
        &workspace,
        "form = 'volatility'\nhorizons = [1, 5]",
        &models,
    );
    workspace.succeed("run x.toml");

    let actuals = column_of(&workspace, "a", "5", "actual");
    let gjr = column_of(&workspace, "a", "5", "forecast");
    let ewma = column_of(&workspace, "b", "5", "forecast");
    let fixed = column_of(&workspace, "fixed", "5", "forecast");
    let recent = column_of(&workspace, "recent", "5", "forecast");
    for origin in 20..actuals.len() {
        assert_near(
            fixed[origin],
            0.75 * gjr[origin] + 0.25 * ewma[origin],
            1e-6,
        );

        // Only forecasts whose targets have ended count, and the newest is a horizon old.
        let newest = origin - HORIZON;
        let mut gjr_loss = 0.0;
        let mut ewma_loss = 0.0;
        for earlier in newest + 1 - WINDOW..=newest {
            gjr_loss += (gjr[earlier] - actuals[earlier]).powi(2);
            ewma_loss += (ewma[earlier] - actuals[earlier]).powi(2);
        }
        let gjr_weight = ewma_loss / (gjr_loss + ewma_loss);
        let expected = gjr_weight * gjr[origin] + (1.0 - gjr_weight) * ewma[origin];
        assert_near(recent[origin], expected, 1e-5);
    }
}

#[test]
fn a_grid_may_hold_values_that_are_valid_only_together() {
    const GRID: &str = "grid = { models = [['a'], ['a', 'b']], weights = [[1, 2], [2, 1]] }";
    let workspace = Workspace::new();
    let models = [
        model_table("ensemble", "mean", GRID),
        model_table("gjr", "a", ""),
        model_table("ewma", "b", ""),
    ];
    write_experiment(&workspace, "horizons = [1, 5]", &models);
    workspace.succeed("run x.toml");
    let trials = workspace.read_csv("runs/x/trials.csv");
    assert_eq!(rows_where(&trials, &[("status", "ok")]).len(), 2);

    workspace.succeed("run runs/x/experiment.toml --out again");
    workspace.assert_same_file("again/forecasts.csv", "runs/x/forecasts.csv");
}

#[test]
fn a_warm_refit_starts_from_the_fit_before() {
    const ONE_SLOW_EPOCH: &str = "
        lookback = 5
        epochs = 1
        seeds = 1
        patience = 0
        refit = 20
        learning_rate = 0.001
    ";
    let workspace = Workspace::new();
    let models = [
        model_table("lstm", "cold", ONE_SLOW_EPOCH),
        model_table(
            "lstm",
            "warm",
            &format!("{ONE_SLOW_EPOCH}warm_start = true"),
        ),
    ];
    write_experiment(&workspace, "horizons = [1, 5]", &models);
    workspace.succeed("run x.toml");
    let cold = column_of(&workspace, "cold", "1", "forecast");
    let warm = column_of(&workspace, "warm", "1", "forecast");
    assert_eq!(cold[..20], warm[..20]);

    // One slow epoch leaves a network near its constant start, but a dozen in a row do not.
    let cold_spread = maximum(&cold[200..250]) / minimum(&cold[200..250]);
    let warm_spread = maximum(&warm[200..250]) / minimum(&warm[200..250]);
    assert!(
        warm_spread > 1.5 * cold_spread,
        "{warm_spread} against {cold_spread}"
    );
}

/// Trains an LSTM under the one-cycle schedule in the folder `out`, and returns its last forecasts.
fn run_one_cycle(workspace: &Workspace, epochs: usize, out: &str) -> Value {
    let keys = format!(
        "lookback = 5
         seeds = 1
         patience = 0
         schedule = 'one-cycle'
         epochs = {epochs}"
    );
    write_experiment(
        workspace,
        "horizons = [1, 5]",
        &[model_table("lstm", "lstm", &keys)],
    );
    workspace.json(["run", "x.toml", "--out", out])["forecasts"].take()
}

#[test]
fn more_epochs_start_afresh_under_a_schedule_that_depends_on_their_number() {
    let workspace = Workspace::new();
    let fresh = run_one_cycle(&workspace, 4, "fresh");
    assert_ne!(run_one_cycle(&workspace, 2, "grown"), fresh);
    assert_eq!(run_one_cycle(&workspace, 4, "grown"), fresh);
    assert_eq!(run_one_cycle(&workspace, 4, "fresh"), fresh);
}
