//! A run in memory gives what a run in a folder gives, and can be replayed in the same way.

use super::{Loaded, TWO_YEARS, forecast_bits, load, resources, run_in_memory};
use crate::backtest::{Backtest, replay, tune, walk_forward};
use crate::support::store::Store;
use crate::sweep::{Leaderboard, Shard};

/// A small network whose grid is halved once, and which needs another model.
const MODELS: &str = "
[[model]]
kind = 'har'
refit = 60

[[model]]
kind = 'lstm'
corrects = 'har'
refit = 0
lookback = 2
seeds = 1
epochs = 2
grid = { hidden = [2, 3, 4] }
search = { method = 'halving', reduction = 2 }
";

fn small_experiment() -> Loaded {
    load(&format!("{TWO_YEARS}{MODELS}")).unwrap()
}

/// Describes each row of a leaderboard with all that it can tell.
fn describe_rows(leaderboard: &Leaderboard) -> Vec<String> {
    let mut descriptions = Vec::new();
    for row in leaderboard.rows() {
        let curves = leaderboard.learning_curves(row).unwrap();
        assert_eq!(curves.len(), 1);
        descriptions.push(format!("{row:?} {} {curves:?}", leaderboard.settings(row)));
    }
    descriptions
}

#[test]
fn a_backtest_can_be_sent_to_another_thread() {
    fn assert_is_shareable<T: Send + Sync + 'static>() {}
    assert_is_shareable::<Backtest>();
}

#[test]
fn a_run_in_memory_equals_one_in_a_folder_which_stays_free_for_the_next_job() {
    let Loaded { experiment, series } = small_experiment();
    let folder = tempfile::tempdir().unwrap();
    let on_disk = resources(Store::in_folder(folder.path()));
    let in_folder = walk_forward(experiment.clone(), series.clone(), &on_disk).unwrap();
    let in_memory = run_in_memory(&experiment, series.clone());
    assert!(forecast_bits(&in_memory, "lstm") == forecast_bits(&in_folder, "lstm"));

    let tuned_again = tune(experiment, series, &on_disk, Shard::WHOLE).unwrap();
    let expected = describe_rows(&in_memory.leaderboards[0]);
    assert_eq!(describe_rows(&in_folder.leaderboards[0]), expected);
    assert_eq!(describe_rows(&tuned_again.unwrap()[0]), expected);
}

#[test]
fn fits_that_are_saved_to_another_store_replay_to_the_same_forecasts() {
    let Loaded { experiment, series } = small_experiment();
    let backtest = run_in_memory(&experiment, series.clone());
    let other_store = Store::in_memory();
    backtest.save_fits(&other_store).unwrap();

    let saved = backtest.saved_models();
    let replayed = replay(experiment, series, &resources(other_store), &saved).unwrap();
    for model in ["har", "lstm"] {
        assert!(forecast_bits(&replayed, model) == forecast_bits(&backtest, model));
    }
}
