use std::time::Duration;

use super::experiment::Experiment;
use super::*;
use crate::data::{OVERNIGHT, Series};
use crate::device::{Devices, Isa};
use crate::models::Kinds;
use crate::support::error::Result;
use crate::support::reporter::Reporter;

const DAYS: &str = "[data]\nfrom = 2015-06-01\nto = 2017-06-30\n";

fn load(text: &str) -> Result<(Experiment, Vec<Series>)> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test.toml");
    std::fs::write(&path, text).unwrap();
    Source::open(Some(&path), Flags::default())?.experiment(
        &Kinds::default(),
        None,
        &Reporter::silent(),
    )
}

/// Each model's forecasts as bits, so that NaN equals itself.
fn forecasts(experiment: &Experiment, series: Vec<Series>) -> Vec<(String, Vec<u64>)> {
    let folder = tempfile::tempdir().unwrap();
    let (devices, reporter) = (&Devices::cpu(Isa::available()[0]), &Reporter::silent());
    let walk = Walk::forward(
        experiment,
        series,
        Setup {
            devices,
            reporter,
            folder: folder.path(),
            save_every: Duration::MAX,
        },
    )
    .unwrap();
    walk.frames[0]
        .forecasts
        .iter()
        .map(|(name, values)| {
            (
                name.clone(),
                values.iter().map(|value| value.to_bits()).collect(),
            )
        })
        .collect()
}

fn columns(series: &mut Series) -> impl Iterator<Item = &mut Vec<f64>> {
    let extras = series.extras.iter_mut().map(|extra| &mut extra.1);
    extras
        .chain([&mut series.returns])
        .chain(&mut series.range)
        .chain(&mut series.realized)
}

#[test]
fn no_kind_looks_ahead() {
    let keys = |kind: &str| match kind {
        "dense" | "rnn" | "gru" | "conv-lstm" => {
            "lookback = 4\nhidden = 4\nepochs = 2\nseeds = 1\npatience = 0"
        }
        "boosted-trees" => "patience = 0\ntrees = 50",
        "pooled" => {
            "hidden = 4\nepochs = 2\nsequence = 40\nburn_in = 10\nthinned = true\npatience = 1"
        }
        "ensemble" => "models = ['gjr', 'forest', 'har']\nweights = 'recent'",
        _ => "",
    };
    let mut models: String = Kinds::default()
        .names()
        .map(|kind| format!("[[model]]\nkind = '{kind}'\n{}\n", keys(kind)))
        .collect();
    models += "[[model]]\nkind = 'lstm'\nname = 'warm'\nbidirectional = true\ndense = 3\nwarm_start = true\nrefit = 35\nepochs = 2\n";
    models += "patience = 0\nloss = 'huber'\noutput = 'linear'\nscaling = 'min-max'\nschedule = 'cosine'\n";
    models += "[[model]]\nkind = 'boosted-trees'\nname = 'stopped'\ncorrects = 'gjr'\nrefit = 35\nlookback = 2\n";
    models += "features = ['variance:gjr', 'forecast@22:har', 'lag:2:range', 'rolling-volatility:5', 'volume']\n";
    models += "[[model]]\nkind = 'lstm'\nname = 'hybrid'\ncorrects = 'gjr'\nrefit = 35\ndropout = 0.1\nepochs = 4\npatience = 0\n";
    models += "features = ['return', 'absolute-return', 'squared-return', 'range', 'realized', 'implied', 'column:rate', 'forecast:lstm']\n";
    models += "[[model]]\nkind = 'har'\nname = 'log-har'\nvariant = 'log'\nmeasure = 'range'\nregressors = ['implied', 'forecast:gjr']\n";
    models += "[[model]]\nkind = 'beta-t-egarch'\nname = 'wide'\nmean = 'arma'\nregressors = ['range']\nrefit = 35\n";
    models += "[[model]]\nkind = 'gjr'\nname = 'chosen'\nselect = 'aic'\norder = [2, 1, 2]\nregressors = 'implied'\nrefit = 35\n";
    models += "[[model]]\nkind = 'arimax'\nname = 'changes'\norder = [1, 1, 1]\nregressors = ['return', 'forecast:gjr']\n";
    models += "[[model]]\nkind = 'har'\nname = 'tuned'\ngrid = { variant = ['plain', 'log'], regressors = [[], ['forecast:gjr']] }\n";
    models += "[[model]]\nkind = 'pooled'\nname = 'fine-tuned'\nstart = 'pretrained'\nepochs = 1\nseeds = 1\nrefit = 35\n";
    let designs = [
        ("proxy = 'squared-return'", ""),
        ("proxy = 'realized'", "window = 300\nrefit = 35"),
        ("proxy = 'rolling-std'", "validation_start = 2016-09-01"),
        (
            "proxy = 'range'",
            "train_end = 2016-08-31\nvalidation_start = 2016-09-01",
        ),
    ];
    for (target, backtest) in designs {
        let (experiment, mut series) = load(&format!(
            "{DAYS}[target]\n{target}\n[backtest]\ntest_start = 2017-01-01\n{backtest}\n{models}"
        ))
        .unwrap();
        let mut series = series.remove(0);
        series.realized = series.range.clone();
        series.extras = vec![
            (
                "implied".to_owned(),
                series.returns.iter().map(|r| 15.0 - r).collect(),
            ),
            (
                "volume".to_owned(),
                series.extra("volume").unwrap().to_vec(),
            ),
            (
                OVERNIGHT.to_owned(),
                series.returns.iter().map(|r| 0.5 * r).collect(),
            ),
            ("rate".to_owned(), series.returns.clone()),
        ];
        let (whole, first) = (
            forecasts(&experiment, vec![series.clone()]),
            series.row_from(experiment.schedule.earliest_test),
        );
        assert_eq!(whole.len(), experiment.models.len());

        // On the first origin, on a refit, and between refits.
        for last in [first, first + 35, first + 50] {
            let (mut changed, mut cut) = (series.clone(), series.clone());
            for column in columns(&mut changed) {
                column[last + 1..]
                    .iter_mut()
                    .for_each(|value| *value = 3.0 * *value + 0.5);
            }
            cut.days.truncate(last + 1);
            columns(&mut cut).for_each(|column| column.truncate(last + 1));
            let known = 3 * (last + 1);
            for (((name, a), (_, b)), (_, c)) in whole
                .iter()
                .zip(forecasts(&experiment, vec![changed]))
                .zip(forecasts(&experiment, vec![cut]))
            {
                assert!(
                    a[3 * first..]
                        .iter()
                        .all(|&bits| f64::from_bits(bits) > 0.0),
                    "{name} with {target}"
                );
                assert!(
                    a[..known] == b[..known] && a[..known] == c[..],
                    "{name} looks ahead with {target} at row {last}"
                );
                // A mean changes only when it is fitted again.
                assert!(
                    name == "historical" || a[known..known + 9] != b[known..known + 9],
                    "{name} ignores new data with {target}"
                );
            }
        }
    }
}

#[test]
fn a_pooled_model_sees_other_series_up_to_its_date_and_no_further() {
    let model = "[[model]]\nkind = 'pooled'\nhidden = 4\nepochs = 2\nsequence = 40\nburn_in = 10\nrefit = 30\n";
    let (experiment, mut all) = load(&format!(
        "{DAYS}[backtest]\ntest_start = 2017-01-01\n{model}"
    ))
    .unwrap();
    // A younger series with holidays of its own, so that its rows and its dates of refits are not the first one's.
    let mut other = Series {
        name: "other".to_owned(),
        ..all[0].clone()
    };
    other.days = other.days[90..]
        .iter()
        .enumerate()
        .filter(|(row, _)| row % 9 != 0)
        .map(|(_, &day)| day)
        .collect();
    let rows = other.days.len();
    columns(&mut other).for_each(|column| column.truncate(rows));
    all.push(other);
    let (whole, first) = (
        forecasts(&experiment, all.clone()).remove(0).1,
        all[0].row_from(experiment.schedule.earliest_test),
    );
    for last in [first, first + 30, first + 45] {
        let (mut changed, known) = (all.clone(), 3 * (last + 1));
        let later = changed[1].rows_through(all[0].days[last]);
        columns(&mut changed[1])
            .for_each(|column| column[later..].iter_mut().for_each(|value| *value *= 3.0));
        let changed = forecasts(&experiment, changed).remove(0).1;
        assert!(
            whole[..known] == changed[..known] && whole[known..] != changed[known..],
            "row {last}"
        );
    }
}

#[test]
fn a_pooled_grid_is_not_judged_on_days_that_another_series_is_tested_on() {
    let model = "[[model]]\nkind = 'pooled'\nhidden = 4\nepochs = 1\nsequence = 40\nburn_in = 10\ngrid.clip = [1]";
    let starts = "test_start = { sp500 = 2017-01-03, later = 2017-06-01 }";
    let (experiment, mut all) = load(&format!("{DAYS}[backtest]\n{starts}\n{model}")).unwrap();
    all.push(Series {
        name: "later".to_owned(),
        ..all[0].clone()
    });
    let loss = |first_changed: usize| {
        let (mut all, folder) = (all.clone(), tempfile::tempdir().unwrap());
        all[1].returns[first_changed..]
            .iter_mut()
            .for_each(|value| *value *= 3.0);
        let (devices, reporter) = (&Devices::cpu(Isa::available()[0]), &Reporter::silent());
        let setup = Setup {
            devices,
            reporter,
            folder: folder.path(),
            save_every: Duration::MAX,
        };
        Walk::forward(&experiment, all, setup)
            .unwrap()
            .tuning
            .leaderboards[0]
            .ranking[0]
            .loss
    };
    let first = all[0].row_from(experiment.schedule.earliest_test);
    assert!(loss(first + 1) == loss(all[1].days.len()) && loss(first) != loss(first + 1));
}

#[test]
fn the_settings_in_force_read_back_as_themselves() {
    let first = load(DAYS).unwrap().0.in_force;
    assert!(
        first.contains("test_start = 2016-11-11") && first.contains("patience = 8"),
        "{first}"
    );
    assert_eq!(load(&first).unwrap().0.in_force, first);
}

#[test]
fn a_mistake_is_named_with_its_line_and_the_nearest_valid_word() {
    let cases = [
        (
            "sede = 1",
            "line 1: unknown key \"sede\"; did you mean \"seed\"?",
        ),
        (
            "\n[[model]]\nkind = 'lstm'\nhiden = 3",
            "line 4: unknown key \"hiden\"; did you mean \"hidden\"?",
        ),
        (
            "[[model]]\nkind = 'grj'",
            "line 2: unknown kind \"grj\"; did you mean \"gjr\"?",
        ),
        ("[target]\nproxy = 'realised'", "did you mean \"realized\"?"),
        (
            "[target]\nhorizons = [0]",
            "line 2: horizons must be days from 1",
        ),
        (
            "[[model]]\nkind = 'lstm'\ndropout = 1",
            "line 3: dropout must be from 0 to 0.95, not 1",
        ),
        (
            "[[model]]\nkind = 'lstm'\nepochs = 'many'",
            "line 3: epochs must be a whole number",
        ),
        ("[[model]]\nkind = 'lstm'\ncorrects = 'lstm'", "cycle"),
        (
            "[[model]]\nkind = 'ensemble'\nmodels = ['ensemble']",
            "cycle",
        ),
        (
            "[[model]]\nkind = 'gru'\nhidden = [8, 4]\nlayers = 3",
            "line 4: layers must be left out where hidden lists",
        ),
        (
            "[[model]]\nkind = 'dense'\noutput = 'linear'",
            "line 3: output must be exponential for the qlike loss",
        ),
        ("[[model]]\nkind = 'svr'\nnu = 0", "line 3: nu must be from"),
        (
            "[[model]]\nkind = 'gjr'\n[[model]]\nkind = 'gjr'",
            "line 3: two models are named \"gjr\"",
        ),
        (
            "[backtest]\nbaseline = 'garh'",
            "line 2: unknown model \"garh\"; did you mean \"garch\"?",
        ),
        (
            "[backtest]\ntest_start = 2017",
            "line 2: sp500: it has dates",
        ),
        ("seed = 1\n[data\n", "line 2"),
    ];
    for (text, expected) in cases {
        let message = load(text).err().unwrap().to_string();
        assert!(message.contains(expected), "{message}");
    }
}
