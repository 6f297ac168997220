//! What one model reads of another was forecast out of sample, on the days before the test too.
//!
//! An ensemble of one model repeats what it reads. So its forecasts show what any learner sees.

use super::{Loaded, TWO_YEARS, forecast_bits, load, resources, run_in_memory};
use crate::backtest::{Backtest, replay, tune};
use crate::data::Series;
use crate::support::store::Store;
use crate::sweep::Shard;

const ONE_HORIZON: &str = "[target]\nhorizons = [1]\n";

/// The models that are read, each with its keys. The last two read others themselves.
const INPUTS: [(&str, &str); 7] = [
    ("gjr", "refit = 60"),
    ("har", "refit = 60"),
    ("historical", ""),
    ("pretrained", ""),
    ("forest", "trees = 5\nlookback = 2"),
    (
        "lstm",
        "corrects = 'gjr'\nhidden = 2\nlookback = 2\nepochs = 1\nseeds = 1\npatience = 0",
    ),
    ("arimax", "regressors = ['forecast:har']\nrefit = 60"),
];

/// Loads an experiment with each of [`INPUTS`], and an ensemble `reads-KIND` of it alone.
fn with_readers(top_keys: &str, backtest_keys: &str) -> Loaded {
    let mut text = format!("{top_keys}\n{TWO_YEARS}{ONE_HORIZON}");
    text += &format!("[backtest]\ntest_start = 2017-01-01\n{backtest_keys}\n");
    for (kind, keys) in INPUTS {
        text += &format!("[[model]]\nkind = '{kind}'\n{keys}\n");
        text += &format!("[[model]]\nkind = 'ensemble'\nname = 'reads-{kind}'\n");
        text += &format!("models = ['{kind}']\n");
    }
    load(&text).unwrap()
}

fn with_a_crash_on(series: &Series, row: usize) -> Vec<Series> {
    let mut changed = series.clone();
    changed.returns[row] = -9.0;
    vec![changed]
}

fn inputs_from(backtest: &Backtest, kind: &str) -> Vec<u64> {
    forecast_bits(backtest, &format!("reads-{kind}"))
}

#[test]
fn changing_a_day_changes_no_input_of_an_earlier_origin() {
    let split = "train_end = 2016-08-31\nvalidation_start = 2016-09-01";
    for backtest_keys in ["", "window = 250", split] {
        let Loaded { experiment, series } = with_readers("", backtest_keys);
        let whole_run = run_in_memory(&experiment, series.clone());
        let first_origin = whole_run.first_origins[0];
        for row in [250, first_origin - 1] {
            let changed_run = run_in_memory(&experiment, with_a_crash_on(&series[0], row));
            for (kind, _) in INPUTS {
                let whole = inputs_from(&whole_run, kind);
                let changed = inputs_from(&changed_run, kind);
                let case = format!("{kind} at row {row} with {backtest_keys:?}");
                assert!(f64::from_bits(whole[row - 1]) > 0.0, "no input: {case}");
                assert!(whole[..row] == changed[..row], "look-ahead: {case}");
                assert!(
                    whole != changed || kind == "historical",
                    "no reaction: {case}"
                );
            }
        }
    }
}

#[test]
fn under_the_first_numerics_inputs_before_the_test_are_in_sample() {
    let Loaded { experiment, series } = with_readers("numerics = 1", "");
    let whole_run = run_in_memory(&experiment, series.clone());
    let changed_run = run_in_memory(&experiment, with_a_crash_on(&series[0], 250));
    assert!(inputs_from(&whole_run, "gjr")[..250] != inputs_from(&changed_run, "gjr")[..250]);
}

#[test]
fn being_read_changes_none_of_a_models_own_forecasts_and_a_replay_reads_the_same() {
    let Loaded { experiment, series } = with_readers("", "");
    let backtest = run_in_memory(&experiment, series.clone());
    let test = "[backtest]\ntest_start = 2017-01-01\n";
    let gjr = "[[model]]\nkind = 'gjr'\nrefit = 60";
    let alone = load(&format!("{TWO_YEARS}{ONE_HORIZON}{test}{gjr}")).unwrap();
    let alone = run_in_memory(&alone.experiment, alone.series);
    assert!(forecast_bits(&alone, "gjr") == forecast_bits(&backtest, "gjr"));

    // GJR needs 100 days, and nothing stands in for it before them.
    let inputs = inputs_from(&backtest, "gjr");
    let first_input = inputs.iter().position(|&bits| f64::from_bits(bits) > 0.0);
    assert_eq!(first_input, Some(99));

    let store = Store::in_memory();
    backtest.save_fits(&store).unwrap();
    let saved = backtest.saved_models();
    let replayed = replay(experiment.clone(), series, &resources(store), &saved).unwrap();
    for plan in &experiment.models {
        let name = &plan.name;
        assert!(
            forecast_bits(&replayed, name) == forecast_bits(&backtest, name),
            "{name}"
        );
    }
}

#[test]
fn a_trial_reads_forecasts_that_have_not_seen_its_later_validation_days() {
    let models = "
        [[model]]
        kind = 'historical'
        [[model]]
        kind = 'ensemble'
        models = ['historical']
        grid.window = [5]
        search.loss = 'mae'
    ";
    // The last day enters one target, so the loss moves by that day's change alone, unless the
    // forecasts of earlier days have seen it too.
    let test = "[backtest]\nvalidation_start = 2016-09-01\ntest_start = 2017-01-01\n";
    let Loaded { experiment, series } =
        load(&format!("{TWO_YEARS}{ONE_HORIZON}{test}{models}")).unwrap();
    let sample = &series[0];
    let first_origin = sample.row_from(experiment.schedule.earliest_test);
    let targets = first_origin - sample.row_from("2016-09-01".parse().unwrap());
    let loss_with = |last_return: f64| {
        let mut changed = sample.clone();
        changed.returns[first_origin] = last_return;
        let resources = resources(Store::in_memory());
        let leaderboards = tune(experiment.clone(), vec![changed], &resources, Shard::WHOLE);
        leaderboards.unwrap().unwrap()[0].rows()[0].loss
    };
    let rise = (loss_with(20.0) - loss_with(10.0)) * targets as f64;
    assert!((rise - (400.0 - 100.0)).abs() < 1e-6, "{rise}");
}

#[test]
fn a_learner_on_one_year_of_data_waits_for_its_inputs_and_is_not_left_out() {
    let models = "
        [[model]]
        kind = 'gjr'
        refit = 0
        [[model]]
        kind = 'lstm'
        corrects = 'gjr'
        hidden = 2
        epochs = 1
        seeds = 1
        [[model]]
        kind = 'har'
        refit = 0
        regressors = ['forecast:gjr']
    ";
    let Loaded { experiment, series } =
        load(&format!("[data]\nfrom = 2018-01-01\n{models}")).unwrap();
    let backtest = run_in_memory(&experiment, series);
    for model in ["lstm", "har"] {
        let newest = forecast_bits(&backtest, model).pop().unwrap();
        assert!(f64::from_bits(newest) > 0.0, "{model}");
    }
}
