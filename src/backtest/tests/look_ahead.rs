//! No forecast depends on a day after its origin.
//!
//! Each test runs an experiment, changes or removes the days after some origin, and runs it again.
//! Every forecast up to that origin has to stay the same, bit for bit.

use super::{Loaded, TWO_YEARS, forecast_bits, load, run_in_memory};
use crate::data::{IMPLIED, OVERNIGHT, Series, VOLUME};
use crate::models::Kinds;

/// The default target has this many horizons.
const HORIZONS: usize = 3;

/// These models take the paths that the kinds' defaults do not: warm starts, early stopping,
/// further inputs, other models' forecasts, selection, a grid and fine-tuning.
const FURTHER_MODELS: &str = "
[[model]]
kind = 'lstm'
name = 'warm'
bidirectional = true
dense = 3
warm_start = true
refit = 35
epochs = 2
patience = 0
loss = 'huber'
output = 'linear'
scaling = 'min-max'
schedule = 'cosine'

[[model]]
kind = 'boosted-trees'
name = 'stopped'
corrects = 'gjr'
refit = 35
lookback = 2
features = ['variance:gjr', 'forecast@22:har', 'lag:2:range', 'rolling-volatility:5', 'volume']

[[model]]
kind = 'lstm'
name = 'hybrid'
corrects = 'gjr'
refit = 35
dropout = 0.1
epochs = 4
patience = 0
features = [
    'return', 'absolute-return', 'squared-return', 'range', 'realized', 'implied', 'column:rate',
    'forecast:lstm',
]

[[model]]
kind = 'har'
name = 'log-har'
variant = 'log'
measure = 'range'
regressors = ['implied', 'forecast:gjr']

[[model]]
kind = 'beta-t-egarch'
name = 'wide'
mean = 'arma'
regressors = ['range']
refit = 35

[[model]]
kind = 'gjr'
name = 'chosen'
select = 'aic'
order = [2, 1, 2]
regressors = 'implied'
refit = 35

[[model]]
kind = 'arimax'
name = 'changes'
order = [1, 1, 1]
regressors = ['return', 'forecast:gjr']

[[model]]
kind = 'har'
name = 'tuned'
grid = { variant = ['plain', 'log'], regressors = [[], ['forecast:gjr']] }

[[model]]
kind = 'pooled'
name = 'fine-tuned'
start = 'pretrained'
epochs = 1
seeds = 1
refit = 35
";

/// A pooled model that trains in a moment. It lacks only its epochs.
const SMALL_POOLED: &str = "
[[model]]
kind = 'pooled'
hidden = 4
sequence = 40
burn_in = 10
";

/// Returns the keys that a kind needs, and those that make it quick.
fn small_settings(kind: &str) -> &'static str {
    match kind {
        "dense" | "rnn" | "gru" | "conv-lstm" => {
            "lookback = 4\nhidden = 4\nepochs = 2\nseeds = 1\npatience = 0"
        }
        "boosted-trees" => "patience = 0\ntrees = 50",
        "pooled" => {
            "hidden = 4\nepochs = 2\nsequence = 40\nburn_in = 10\nthinned = true\npatience = 1"
        }
        "ensemble" => "models = ['gjr', 'forest', 'har']\nweights = 'recent'",
        _ => "",
    }
}

/// Returns every column of numbers that a series has.
fn columns(series: &mut Series) -> Vec<&mut Vec<f64>> {
    let mut columns = vec![&mut series.returns];
    columns.extend(&mut series.range);
    columns.extend(&mut series.realized);
    for (_, values) in &mut series.extras {
        columns.push(values);
    }
    columns
}

/// Returns a copy of a series in which every number from `first_row` on has been changed.
fn changed_from(series: &Series, first_row: usize, change: fn(f64) -> f64) -> Series {
    let mut changed = series.clone();
    for column in columns(&mut changed) {
        for value in &mut column[first_row..] {
            *value = change(*value);
        }
    }
    changed
}

/// Returns a copy of a series that ends after this many rows.
fn cut_to(series: &Series, rows: usize) -> Series {
    let mut cut = series.clone();
    cut.days.truncate(rows);
    for column in columns(&mut cut) {
        column.truncate(rows);
    }
    cut
}

/// Makes up the columns that the sample lacks, so that every feature can be used.
fn with_every_column(mut series: Series) -> Series {
    let returns = &series.returns;
    let implied = returns.iter().map(|value| 15.0 - value).collect();
    let overnight = returns.iter().map(|value| 0.5 * value).collect();
    series.extras = vec![
        (IMPLIED.to_owned(), implied),
        (VOLUME.to_owned(), series.extra(VOLUME).unwrap().to_vec()),
        (OVERNIGHT.to_owned(), overnight),
        ("rate".to_owned(), returns.clone()),
    ];
    series.realized = series.range.clone();
    series
}

/// Runs every kind on this proxy, with these further keys of `[backtest]`.
fn assert_no_kind_looks_ahead(proxy: &str, backtest_keys: &str) {
    let mut text = format!("{TWO_YEARS}[target]\nproxy = '{proxy}'\n");
    text += &format!("[backtest]\ntest_start = 2017-01-01\n{backtest_keys}\n");
    for kind in Kinds::default().names() {
        text += &format!("[[model]]\nkind = '{kind}'\n{}\n", small_settings(kind));
    }
    text += FURTHER_MODELS;

    let mut loaded = load(&text).unwrap();
    let experiment = &loaded.experiment;
    let series = with_every_column(loaded.series.remove(0));
    let first_origin = series.row_from(experiment.schedule.earliest_test);
    let whole_run = run_in_memory(experiment, vec![series.clone()]);
    assert_eq!(whole_run.frames[0].forecasts.len(), experiment.models.len());

    // These are the first origin, a day of a refit, and a day between refits.
    for origin in [first_origin, first_origin + 35, first_origin + 50] {
        let changed_series = changed_from(&series, origin + 1, |value| 3.0 * value + 0.5);
        let changed_run = run_in_memory(experiment, vec![changed_series]);
        let cut_run = run_in_memory(experiment, vec![cut_to(&series, origin + 1)]);
        let known = HORIZONS * (origin + 1);

        for plan in &experiment.models {
            let name = &plan.name;
            let whole = forecast_bits(&whole_run, name);
            let changed = forecast_bits(&changed_run, name);
            let cut = forecast_bits(&cut_run, name);

            let tested = &whole[HORIZONS * first_origin..];
            assert!(
                tested.iter().all(|&bits| f64::from_bits(bits) > 0.0),
                "{name} lacks a forecast"
            );
            assert!(
                whole[..known] == changed[..known] && whole[..known] == cut,
                "{name} looks ahead at row {origin}"
            );
            // A historical mean changes only when it is fitted again.
            let reacts = whole[known..] != changed[known..];
            assert!(reacts || name == "historical", "{name} ignores new data");
        }
    }
}

#[test]
fn no_kind_looks_ahead_on_an_expanding_window() {
    assert_no_kind_looks_ahead("squared-return", "");
}

#[test]
fn no_kind_looks_ahead_on_a_rolling_window() {
    assert_no_kind_looks_ahead("realized", "window = 300\nrefit = 35");
}

#[test]
fn no_kind_looks_ahead_with_named_validation_days() {
    assert_no_kind_looks_ahead("rolling-std", "validation_start = 2016-09-01");
}

#[test]
fn no_kind_looks_ahead_with_a_fixed_split() {
    let split = "train_end = 2016-08-31\nvalidation_start = 2016-09-01";
    assert_no_kind_looks_ahead("range", split);
}

/// Makes a younger series with further holidays, so that neither its rows nor its days of refits
/// are those of the original.
fn younger_with_holidays(original: &Series) -> Series {
    let mut days = Vec::new();
    for (row, &day) in original.days[90..].iter().enumerate() {
        if row % 9 != 0 {
            days.push(day);
        }
    }
    let mut younger = cut_to(original, days.len());
    younger.name = "other".to_owned();
    younger.days = days;
    younger
}

#[test]
fn a_pooled_model_sees_other_series_up_to_its_date_and_no_further() {
    let backtest = "[backtest]\ntest_start = 2017-01-01";
    let text = format!("{TWO_YEARS}{backtest}{SMALL_POOLED}epochs = 2\nrefit = 30");
    let Loaded { experiment, series } = load(&text).unwrap();
    let sample = &series[0];
    let other = younger_with_holidays(sample);
    let forecasts_beside = |other: Series| {
        let backtest = run_in_memory(&experiment, vec![sample.clone(), other]);
        forecast_bits(&backtest, "pooled")
    };

    let whole = forecasts_beside(other.clone());
    let first_origin = sample.row_from(experiment.schedule.earliest_test);
    for origin in [first_origin, first_origin + 30, first_origin + 45] {
        let first_later_row = other.rows_through(sample.days[origin]);
        let changed = forecasts_beside(changed_from(&other, first_later_row, |value| 3.0 * value));
        let known = HORIZONS * (origin + 1);
        assert!(whole[..known] == changed[..known], "row {origin}");
        assert!(whole[known..] != changed[known..], "row {origin}");
    }
}

#[test]
fn a_pooled_grid_is_not_judged_on_days_that_another_series_is_tested_on() {
    let backtest = "[backtest]\ntest_start = { sp500 = 2017-01-03, later = 2017-06-01 }";
    let text = format!("{TWO_YEARS}{backtest}{SMALL_POOLED}epochs = 1\ngrid.clip = [1]");
    let Loaded { experiment, series } = load(&text).unwrap();
    let sample = &series[0];
    let loss_when_changed_from = |first_row: usize| {
        let mut later = sample.clone();
        later.name = "later".to_owned();
        for value in &mut later.returns[first_row..] {
            *value *= 3.0;
        }
        let backtest = run_in_memory(&experiment, vec![sample.clone(), later]);
        backtest.leaderboards[0].rows()[0].loss
    };

    let first_origin = sample.row_from(experiment.schedule.earliest_test);
    let unchanged = loss_when_changed_from(sample.days.len());
    assert_eq!(loss_when_changed_from(first_origin + 1), unchanged);
    assert_ne!(loss_when_changed_from(first_origin), unchanged);
}
