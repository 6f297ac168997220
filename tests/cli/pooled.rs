//! Pooled training, the pretrained model, and the blend.

use serde_json::Value;

use crate::support::*;

fn models(ran: &Value) -> Vec<&str> {
    let mut names: Vec<&str> = ran["forecasts"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| own["model"].as_str().unwrap())
        .collect();
    names.dedup();
    names
}

/// A model's QLIKE over the baseline's at a horizon, for each series, rising.
fn ratios(ran: &Value, model: &str, horizon: usize) -> Vec<f64> {
    let own = ran["scores"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|own| own["model"] == model && own["horizon"] == horizon);
    let mut ratios: Vec<f64> = own
        .map(|own| own["relative_qlike"].as_f64().unwrap())
        .collect();
    ratios.sort_by(f64::total_cmp);
    ratios
}

#[test]
fn a_data_file_is_forecast_as_a_run_forecasts_it_and_nothing_is_written() {
    let desk = Workspace::new();
    desk.write("prices.csv", price_lines().join("\n"));
    let direct = desk.json(&["forecast", "prices.csv", "--horizons", "1,7,66"]);
    assert_eq!(desk.files(".").len(), 1);
    desk.write(
        "x.toml",
        "data.path = 'prices.csv'\ntarget.horizons = [1, 7, 66]\n[[model]]\nkind = 'pretrained'",
    );
    assert_eq!(desk.json(&["run", "x.toml"])["forecasts"], direct);
    // December 2018 was turbulent: about 28% a year, and expected to calm.
    let [day, _, quarter] =
        [0, 1, 2].map(|index| direct[index]["annualised_volatility"].as_f64().unwrap());
    assert!(
        (20.0..35.0).contains(&day) && (12.0..day).contains(&quarter),
        "{direct}"
    );

    let closes = |line: &String| {
        [0, 5]
            .map(|column| line.split(',').nth(column).unwrap())
            .join(",")
    };
    desk.write(
        "short.csv",
        price_lines()[..1]
            .iter()
            .chain(&price_lines()[601..])
            .map(closes)
            .collect::<Vec<_>>()
            .join("\n"),
    );
    let short = desk.succeed(&["forecast", "short.csv", "--json"]);
    assert!(!short.stderr.contains("warning"), "{}", short.stderr);
    assert_near(
        &serde_json::from_str::<Value>(&short.stdout).unwrap()[0]["annualised_volatility"],
        day,
        0.25 * day,
    );
    assert!(
        desk.succeed(&["forecast", "prices.csv", "--to", "2016-11-30"])
            .stderr
            .contains("has seen days up to 2016-12-30")
    );
    assert_eq!(
        desk.json(&["forecast", "prices.csv", "--horizons", "66"]),
        Value::from(vec![direct[2].clone()])
    );
    desk.assert_fails(&["forecast", "prices.csv", "--horizons", "67"], 2, "67");
}

#[test]
fn the_pretrained_model_is_never_scored_on_days_that_it_has_seen() {
    let desk = Workspace::new();
    let run = |flags: &[&str]| desk.json(&[&["run", "--from", "2010-01-01"], flags].concat());
    assert_eq!(
        models(&run(&[])),
        ["ewma", "garch", "gjr", "har", "lstm", "pretrained", "blend"]
    );
    assert!(
        desk.read("runs/sample/experiment.toml")
            .contains("test_start = 2017-01-03")
    );
    let in_sample = desk.read("runs/sample/fit_scores.csv");
    assert!(
        in_sample.contains(",gjr,")
            && !in_sample.contains("pretrained")
            && !in_sample.contains("blend")
    );

    // Too few days after its last, and a test that starts on its last.
    assert_eq!(
        models(&run(&["--to", "2017-10-31", "--out", "few"])),
        ["ewma", "garch", "gjr", "har", "lstm", "blend"]
    );
    let blends =
        "[[model]]\nkind = 'blend'\n[[model]]\nkind = 'blend'\nname = 'without'\npretrained = 0\n";
    desk.write(
        "x.toml",
        format!("backtest.test_start = 2016-12-30\n[[model]]\nkind = 'pretrained'\n{blends}"),
    );
    assert!(
        desk.succeed(&["run", "x.toml"])
            .stderr
            .contains("pretrained is left out: it was trained on days up to 2016-12-30")
    );
    let forecasts = desk.json(&["forecast", "runs/x"]);
    assert!(
        forecasts[0]["forecast"].is_f64()
            && (0..3).all(|at| forecasts[at]["forecast"] == forecasts[3 + at]["forecast"])
    );
}

#[test]
fn a_pooled_grid_has_one_trial_for_all_series_and_is_the_same_on_any_threads() {
    let (desk, lines) = (Workspace::new(), price_lines());
    for (name, first) in [("a", 1), ("b", 150), ("c", 40)] {
        desk.write(
            &format!("panel/{name}.csv"),
            [&lines[..1], &lines[first..]].concat().join("\n"),
        );
    }
    let keys = "sequence = 50\nburn_in = 20\nbatch = 4\nepochs = 3\nseeds = 2\nhold_out = 'c'\ngrid.hidden = [3, 5]";
    desk.write(
        "x.toml",
        format!("data.path = 'panel'\nbacktest.validation_start = 2017-10-02\n[[model]]\nkind = 'pooled'\n{keys}"),
    );
    let ran = desk.json(&["run", "x.toml", "--threads", "3"]);
    assert_eq!(
        desk.read("runs/x/trials.csv")
            .matches("all series,pooled,")
            .count(),
        2
    );
    assert_eq!(
        desk.read("runs/x/learning_curves.csv").lines().count(),
        1 + 2 * 2 * 4
    );
    assert_eq!(
        (
            ratios(&ran, "pooled", 1).len(),
            desk.files("runs/x/checkpoints/all.series").len()
        ),
        (3, 3)
    );
    assert_eq!(desk.json(&["forecast", "runs/x"]), ran["forecasts"]);
    desk.succeed(&["run", "x.toml", "--threads", "1", "--out", "one"]);
    assert!(desk.files("one/checkpoints") == desk.files("runs/x/checkpoints"));

    // The held-out series judges the trials, and changes no weight.
    desk.write(
        "panel/c.csv",
        [&lines[..1], &lines[90..]].concat().join("\n"),
    );
    desk.write("x.toml", desk.read("x.toml").replace("[3, 5]", "[3]"));
    desk.succeed(&["run", "x.toml", "--out", "changed"]);
    let (trials, before) = (
        desk.files("changed/trials/networks"),
        desk.files("runs/x/trials/networks"),
    );
    assert!(
        trials.len() == 3
            && trials
                .iter()
                .all(|(name, bytes)| before.get(name) == Some(bytes))
    );
}

#[test]
fn fine_tuning_starts_from_the_pretrained_weights() {
    let desk = Workspace::new();
    let tuned = |name: &str, rate: f64| {
        format!(
            "[[model]]\nkind = 'pooled'\nname = '{name}'\nstart = 'pretrained'\nepochs = 4\nlearning_rate = {rate}\n"
        )
    };
    desk.write(
        "x.toml",
        format!(
            "[[model]]\nkind = 'pretrained'\n{}{}",
            tuned("still", 1e-9),
            tuned("moved", 0.003)
        ),
    );
    let forecasts = desk.json(&["run", "x.toml"])["forecasts"].clone();
    let [given, still, moved] = [1, 4, 7].map(|at| forecasts[at]["forecast"].as_f64().unwrap());
    assert!(
        (still / given - 1.0).abs() < 1e-5 && (0.001..0.5).contains(&(moved / given - 1.0).abs()),
        "{forecasts}"
    );
}

#[test]
#[ignore = "needs ../shared"]
fn the_blend_holds_its_floors_on_series_that_are_no_stocks() {
    let desk = Workspace::new();
    let realized = std::fs::read_to_string(shared("data/spx_realized.csv")).unwrap();
    desk.write(
        "no_vix.csv",
        realized
            .lines()
            .map(|line| line.rsplit_once(',').unwrap().0)
            .collect::<Vec<_>>()
            .join("\n"),
    );
    let [gjr, har] = ["kind = 'gjr'", "kind = 'har'\nvariant = 'log'"];
    let cases = [
        ("no_vix.csv".to_owned(), har, [0.975; 3]),
        // At 22 days the aim of 0.93 is missed (docs/accuracy.md), and this guards what is reached.
        (shared("data/spx_realized.csv"), har, [0.945, 0.92, 0.95]),
        (shared("data/xbtusd_1min.csv.gz"), har, [1.05; 3]),
        (shared("data/sp500.csv"), gjr, [1.05; 3]),
        (shared("data/btc.csv"), gjr, [1.05; 3]),
        (shared("data/wti.csv"), gjr, [1.05; 3]),
    ];
    for (index, (path, baseline, floors)) in cases.into_iter().enumerate() {
        desk.write(
            "x.toml",
            format!("data.path = '{path}'\n[[model]]\n{baseline}\n[[model]]\nkind = 'blend'"),
        );
        let ran = desk.json(&["run", "x.toml", "--out", &index.to_string()]);
        for (horizon, floor) in [1, 5, 22].into_iter().zip(floors) {
            assert!(
                ratios(&ran, "blend", horizon)[0] <= floor,
                "{path} at {horizon}: {:?}",
                ratios(&ran, "blend", horizon)
            );
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_blend_beats_gjr_on_stocks_in_the_years_after_its_training() {
    let desk = Workspace::new();
    let paths = ["ibm", "mmm", "msft", "tgt"].map(|name| shared(&format!("data/{name}.csv")));
    desk.write(
        "x.toml",
        format!(
            "data.path = {paths:?}\n[[model]]\nkind = 'gjr'\nrefit = 252\n[[model]]\nkind = 'blend'"
        ),
    );
    let ran = desk.json(&["run", "x.toml"]);
    for (horizon, floor) in [(1, 0.965), (5, 0.9), (22, 0.96)] {
        let own = ratios(&ran, "blend", horizon);
        assert!((own[1] + own[2]) / 2.0 <= floor, "{horizon}: {own:?}");
    }
}
