//! The learned kinds in a run.

use std::collections::BTreeMap;

use crate::support::*;

const DESIGN: &str = "[data]\nfrom = 2014-01-01\n[target]\nhorizons = [1, 5]\n[backtest]\ntest_start = 2018-01-02\nrefit = 150\n";
const BRIEF: &str = "lookback = 5\nepochs = 2\nseeds = 2\npatience = 0\n";

fn model(kind: &str, name: &str, keys: &str) -> String {
    format!("[[model]]\nkind = '{kind}'\nname = '{name}'\n{keys}\n")
}

/// By model, each origin's forecast and actual at one horizon.
fn forecasts(desk: &Workspace, horizon: &str) -> BTreeMap<String, Vec<(f64, f64)>> {
    let mut all: BTreeMap<String, Vec<_>> = BTreeMap::new();
    for line in desk.read("runs/x/forecasts.csv").lines() {
        let cells: Vec<&str> = line.split(',').collect();
        if cells[2] == horizon {
            all.entry(cells[1].to_owned()).or_default().push((
                cells[4].parse().unwrap(),
                cells[5].parse().unwrap_or(f64::NAN),
            ));
        }
    }
    all
}

#[test]
fn every_learned_kind_is_swept_saved_and_the_same_on_any_threads() {
    let desk = Workspace::new();
    let mut text = format!("{DESIGN}{}", model("gjr", "gjr", ""));
    for kind in ["dense", "rnn", "gru", "lstm", "conv-lstm"] {
        text += &model(
            kind,
            kind,
            &format!("{BRIEF}corrects = 'gjr'\ndropout = 0.1\ngrid.hidden = [3, [4, 2]]"),
        );
    }
    text += &model("svr", "svr", "grid = { c = [0.5, 5], nu = [0.3, 0.6] }");
    text += &model(
        "forest",
        "forest",
        "trees = 10\ngrid.loss = ['qlike', 'mse']",
    );
    text += &model(
        "boosted-trees",
        "boosted",
        "features = ['volume', 'variance:gjr']\ngrid.depth = [1, 2]",
    );
    text += &model(
        "ensemble",
        "mean",
        "models = ['svr', 'gru', 'gjr']\ngrid.weights = ['equal', 'recent', [1, 2, 3]]",
    );
    desk.write("x.toml", text);
    let ran = desk.json(&["run", "x.toml", "--threads", "3"])["forecasts"].clone();
    assert!(
        ran.as_array()
            .unwrap()
            .iter()
            .filter(|own| own["forecast"].as_f64() > Some(0.0))
            .count()
            == 20,
        "{ran}"
    );
    assert_eq!(desk.json(&["forecast", "runs/x"]), ran);
    assert_eq!(desk.read("runs/x/trials.csv").matches(",ok,").count(), 21);

    desk.succeed(&[
        "run",
        "runs/x/experiment.toml",
        "--threads",
        "1",
        "--out",
        "again",
    ]);
    assert!(desk.read("again/forecasts.csv") == desk.read("runs/x/forecasts.csv"));
    assert!(desk.files("again/checkpoints") == desk.files("runs/x/checkpoints"));

    let importances = desk.read("runs/x/importances.csv");
    let shares = importances
        .lines()
        .filter(|line| line.starts_with("sp500,forest,5,2018-01-02,"));
    let shares: Vec<f64> = shares
        .map(|line| line.rsplit(',').next().unwrap().parse().unwrap())
        .collect();
    assert!(
        shares.len() == 4 && (shares.iter().sum::<f64>() - 1.0).abs() < 1e-6,
        "{importances}"
    );

    let (name, _) = desk
        .files("again/checkpoints/sp500/forest")
        .pop_first()
        .unwrap();
    desk.write(
        &format!("again/checkpoints/sp500/forest/{}", name.display()),
        "cut",
    );
    assert!(
        desk.succeed(&["run", "again/experiment.toml", "--out", "again"])
            .stderr
            .contains("fitting it again")
    );
    assert!(desk.files("again/checkpoints") == desk.files("runs/x/checkpoints"));
}

#[test]
fn svr_forecasts_as_scikit_learn_does_and_is_floored() {
    // NuSVR(nu=0.5, C=10, gamma=0.01) from [r, r^2] to the next r^2, on the sample's days from 2014.
    let desk = Workspace::new();
    let keys = "features = ['return', 'raw:squared-return']\nscaling = 'none'\nc = 10\ngamma = 0.01\ntolerance = 1e-6\nrefit = 0";
    let design = DESIGN.replace("[1, 5]", "1");
    let wild = "features = 'return'\nkernel = 'linear'\nepsilon = 0.1";
    desk.write(
        "x.toml",
        format!(
            "{design}{}{}",
            model("svr", "svr", keys),
            model("svr", "wild", wild)
        ),
    );
    let said = desk.succeed(&["run", "x.toml"]).stderr;
    let all = forecasts(&desk, "1");
    for (origin, expected) in [(0, 0.26295), (23, 1.63680), (200, 0.26247)] {
        assert_near(all["svr"][origin].0, expected, 1e-3);
    }
    let lowest = all["wild"].iter().map(|own| own.0).fold(f64::MAX, f64::min);
    assert!(
        said.contains("of wild's") && (0.005..0.007).contains(&lowest),
        "{lowest}: {said}"
    );
}

#[test]
fn ensembles_average_in_the_targets_form_with_weights_from_known_losses() {
    let desk = Workspace::new();
    let mut text = DESIGN.replace("[target]", "[target]\nform = 'volatility'")
        + &model("gjr", "a", "")
        + &model("ewma", "b", "");
    text += &model("ensemble", "fixed", "models = ['a', 'b']\nweights = [3, 1]");
    text += &model(
        "ensemble",
        "recent",
        "models = ['a', 'b']\nweights = 'recent'\nloss = 'mse'\nwindow = 10",
    );
    desk.write("x.toml", text);
    desk.succeed(&["run", "x.toml"]);
    let all = forecasts(&desk, "5");
    for origin in 20..all["a"].len() {
        let (a, b) = (all["a"][origin].0, all["b"][origin].0);
        assert_near(all["fixed"][origin].0, 0.75 * a + 0.25 * b, 1e-6);
        let weight = |name: &str| {
            all[name][origin - 14..=origin - 5]
                .iter()
                .map(|(f, a)| (f - a).powi(2))
                .sum::<f64>()
                .recip()
        };
        assert_near(
            all["recent"][origin].0,
            (weight("a") * a + weight("b") * b) / (weight("a") + weight("b")),
            1e-5,
        );
    }
}

#[test]
fn a_grid_may_hold_values_that_are_valid_only_together() {
    let desk = Workspace::new();
    let mean = model(
        "ensemble",
        "mean",
        "grid = { models = [['a'], ['a', 'b']], weights = [[1, 2], [2, 1]] }",
    );
    desk.write(
        "x.toml",
        format!(
            "{DESIGN}{mean}{}{}",
            model("gjr", "a", ""),
            model("ewma", "b", "")
        ),
    );
    desk.succeed(&["run", "x.toml"]);
    assert_eq!(desk.read("runs/x/trials.csv").matches(",ok,").count(), 2);
    desk.succeed(&["run", "runs/x/experiment.toml", "--out", "again"]);
    assert!(desk.read("again/forecasts.csv") == desk.read("runs/x/forecasts.csv"));
}

#[test]
fn a_warm_refit_starts_from_the_fit_before() {
    let desk = Workspace::new();
    let keys =
        "lookback = 5\nepochs = 1\nseeds = 1\npatience = 0\nrefit = 20\nlearning_rate = 0.001\n";
    let models =
        model("lstm", "cold", keys) + &model("lstm", "warm", &format!("{keys}warm_start = true"));
    desk.write("x.toml", format!("{DESIGN}{models}"));
    desk.succeed(&["run", "x.toml"]);
    let all = forecasts(&desk, "1");
    let spread = |name: &str| {
        let late = all[name][200..250].iter().map(|own| own.0);
        late.clone().fold(0.0, f64::max) / late.fold(f64::MAX, f64::min)
    };
    // One slow epoch leaves a network near its constant start; a dozen in a row do not.
    assert!(
        all["cold"][..20] == all["warm"][..20] && spread("warm") > 1.5 * spread("cold"),
        "{} {}",
        spread("warm"),
        spread("cold")
    );
}

#[test]
fn more_epochs_start_afresh_under_a_schedule_that_depends_on_their_number() {
    let desk = Workspace::new();
    let run = |epochs: usize, out: &str| {
        let keys = format!(
            "lookback = 5\nseeds = 1\npatience = 0\nschedule = 'one-cycle'\nepochs = {epochs}"
        );
        desk.write(
            "x.toml",
            format!("{DESIGN}{}", model("lstm", "lstm", &keys)),
        );
        desk.json(&["run", "x.toml", "--out", out])["forecasts"].clone()
    };
    assert!(run(2, "grown") != run(4, "fresh") && run(4, "grown") == run(4, "fresh"));
}
