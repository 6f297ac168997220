//! Scaling a series scales its forecasts, calm series are forecast soundly, and the benchmarks are
//! no straw men.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::*;

/// The kinds that need no keys, and no column but the returns.
const PLAIN_KINDS: [&str; 14] = [
    "garch",
    "gjr",
    "tarch",
    "egarch",
    "aparch",
    "beta-t-garch",
    "beta-t-egarch",
    "realized-garch",
    "random-walk",
    "historical",
    "ewma",
    "har",
    "arimax",
    "implied",
];

/// The keys of a network that is quick to train.
const NETWORK: &str = "hidden = 3\nlookback = 4\nepochs = 2\npatience = 0\nseeds = 1";

/// Each model's forecasts, by its name.
type Forecasts = BTreeMap<String, Vec<f64>>;

/// Returns a model of every kind that scales exactly, and some variants.
fn scale_free_models() -> String {
    let mut models = String::new();
    for kind in PLAIN_KINDS {
        models += &model_table(kind, kind, "");
    }
    for kind in ["dense", "rnn", "gru", "lstm", "conv-lstm"] {
        models += &model_table(kind, kind, NETWORK);
    }
    let linear = format!("{NETWORK}\nloss = 'mse'\noutput = 'linear'");
    let corrects = format!("{NETWORK}\ncorrects = 'ewma'");
    for (kind, name, keys) in [
        ("har", "log-har", "variant = 'log'"),
        (
            "har",
            "ols-har",
            "estimator = 'ols'\nregressors = 'realized'",
        ),
        ("svr", "svr", "tolerance = 1e-6"),
        ("boosted-trees", "boosted", "trees = 20"),
        ("boosted-trees", "boosted-mse", "trees = 20\nloss = 'mse'"),
        ("lstm", "linear", &linear),
        ("lstm", "corrects", &corrects),
        (
            "ensemble",
            "ensemble",
            "models = ['ewma', 'har']\nweights = 'recent'",
        ),
        ("blend", "blend-without", "pretrained = 0"),
    ] {
        models += &model_table(kind, name, keys);
    }
    models
}

/// Runs `models` on the short series with all its moves times `factor`, and returns the forecasts
/// over the square of that. The first `flat_days` have no move.
fn unscaled_forecasts(models: &str, factor: f64, flat_days: usize) -> Forecasts {
    let mut lines = vec!["date,return,rv,iv".to_owned()];
    let rows = price_rows();
    for (day, (row, r)) in rows[1..].iter().zip(log_returns(100.0)).enumerate() {
        let size = if day < flat_days { 0.0 } else { factor };
        let range = 60.0 * (row.number("High") / row.number("Low")).ln();
        let realized = (size * range).powi(2);
        let implied = factor * (8.0 + 8.0 * range);
        lines.push(format!(
            "{},{},{realized},{implied}",
            row.text("Date"),
            size * r
        ));
    }
    let workspace = Workspace::new();
    workspace.write_lines("returns.csv", &lines);
    let design = "
        data.path = 'returns.csv'
        data.unit = 'percent'
        data.realized_unit = 'percent-squared'
        target = { proxy = 'squared-return', horizons = [1, 5] }
        backtest = { test_start = 2018-07-02, refit = 100 }
    ";
    // A repair would cut the flat days, and the losses of 1000% that the largest factor gives.
    let repair = if flat_days > 0 || factor > 100.0 {
        "data.repair = false\n"
    } else {
        ""
    };
    workspace.write("x.toml", format!("{repair}{design}{models}"));
    let results = workspace.json("run x.toml");
    assert_no_negative_qlike(&results);

    let mut forecasts = Forecasts::new();
    for row in workspace.read_csv("runs/x/forecasts.csv") {
        let of_model = forecasts.entry(row.text("model").to_owned()).or_default();
        of_model.push(row.number("forecast") / (factor * factor));
    }
    assert_eq!(forecasts.len(), models.matches("[[model]]").count());
    forecasts
}

#[track_caller]
fn assert_alike(found: &Forecasts, expected: &Forecasts, share: f64) {
    let mut unlike = Vec::new();
    for (model, forecasts) in expected {
        assert_eq!(found[model].len(), forecasts.len(), "{model}");
        for (found, expected) in found[model].iter().zip(forecasts) {
            let is_near = (found / expected - 1.0).abs() <= share;
            if !is_near {
                unlike.push(format!("{model}: {found} for {expected}"));
                break;
            }
        }
    }
    assert!(unlike.is_empty(), "{unlike:#?}");
}

fn assert_no_negative_qlike(results: &Value) {
    assert!(!items(&results["scores"]).is_empty());
    for score in items(&results["scores"]) {
        assert!(number(&score["qlike"]) >= 0.0, "{score}");
    }
}

#[test]
fn scaling_a_series_scales_its_forecasts() {
    let models = scale_free_models();
    let expected = unscaled_forecasts(&models, 1.0, 0);
    for factor in [1.0 / 64.0, 1e-3, 50.0] {
        assert_alike(&unscaled_forecasts(&models, factor, 0), &expected, 2e-3);
    }
}

#[test]
fn scaling_a_series_scales_a_forests_forecasts_but_for_the_splits_that_rounding_tips() {
    let forest = model_table("forest", "forest", "");
    let expected = unscaled_forecasts(&forest, 1.0, 0);
    // A power of two leaves the targets' digits as they are.
    assert_alike(&unscaled_forecasts(&forest, 1.0 / 64.0, 0), &expected, 2e-3);
    for factor in [1e-3, 50.0] {
        let found = unscaled_forecasts(&forest, factor, 0);
        assert_alike(&found, &expected, 0.1);
        assert_relatively_near(mean(&found["forest"]), mean(&expected["forest"]), 0.005);
    }
}

#[test]
fn a_series_that_opens_without_a_move_scales_too() {
    // Months of zeros leave some GARCH likelihoods and a forest's splits to be decided by rounding.
    let mut models = pooled_models() + &model_table("har", "log-har", "variant = 'log'");
    for kind in ["gjr", "ewma", "har", "arimax", "historical"] {
        models += &model_table(kind, kind, "");
    }
    models += &model_table("boosted-trees", "boosted", "trees = 20");
    models += &model_table("lstm", "lstm", &format!("{NETWORK}\ncorrects = 'ewma'"));
    let expected = unscaled_forecasts(&models, 1.0 / 64.0, 90);
    assert_alike(&unscaled_forecasts(&models, 1e-3, 90), &expected, 2e-3);
}

fn pooled_models() -> String {
    model_table("pretrained", "pretrained", "")
        + &model_table("blend", "blend", "")
        + &model_table("pooled", "pooled", "hidden = 3\nepochs = 2")
}

#[test]
fn the_pooled_networks_scale_exactly_beyond_the_range_they_know_and_roughly_into_it() {
    let models = pooled_models();
    let [tiny, calm, ordinary, wild, wilder] =
        [1e-3, 1.0 / 64.0, 1.0, 50.0, 1000.0].map(|factor| unscaled_forecasts(&models, factor, 0));
    assert_alike(&tiny, &calm, 2e-3);
    assert_alike(&wilder, &wild, 2e-3);
    for (model, forecasts) in &ordinary {
        assert_relatively_near(mean(&calm[model]), mean(forecasts), 0.1);
        assert_relatively_near(mean(&wild[model]), mean(forecasts), 0.3);
    }
}

/// Asserts that every model of the default run is near the peg's volatility, in percent a year.
/// The furthest is the pretrained model, which expects so calm a series to wake within a month.
fn assert_forecasts_of_a_peg(results: &Value, volatility: f64) {
    assert_no_negative_qlike(results);
    for model in ["ewma", "garch", "gjr", "har", "lstm", "pretrained", "blend"] {
        let forecasts = items_where(&results["forecasts"], "model", model);
        assert_eq!(forecasts.len(), 3, "{model}");
        for forecast in forecasts {
            assert_relatively_near(&forecast["annualised_volatility"], volatility, 0.6);
        }
    }
}

#[test]
fn a_pegged_currency_is_forecast_at_its_own_volatility() {
    // The price is a tick off its peg on the days of the sample's largest moves, a fourth of all.
    let mut lines = vec!["Date,Close".to_owned()];
    let mut prices = Vec::new();
    let returns = log_returns(100.0);
    for (day, row) in price_rows()[1..].iter().enumerate() {
        // Stepping through the sample by a prime leaves no clusters of volatility.
        let r = returns[day * 101 % returns.len()];
        let ticks = if r.abs() > 0.7 { r.signum() } else { 0.0 };
        prices.push(3.6725 + 1e-4 * ticks);
        lines.push(format!("{},{:.4}", row.text("Date"), prices[day]));
    }
    let mut squares = Vec::new();
    for pair in prices.windows(2) {
        squares.push((100.0 * (pair[1] / pair[0]).ln()).powi(2));
    }
    let workspace = Workspace::new();
    workspace.write_lines("peg.csv", &lines);
    let results = workspace.json("run peg.csv");
    assert_forecasts_of_a_peg(&results, (252.0 * mean(&squares)).sqrt());
}

#[test]
#[ignore = "needs ../shared"]
fn the_peg_among_the_hard_files_is_forecast_at_its_own_volatility() {
    let results = Workspace::new().json(with_path("run", shared("hard-files/peg.csv"), ""));
    assert_forecasts_of_a_peg(&results, 0.0315);
}

/// Asserts that HAR on squared returns, in levels and in logarithms, is unbiased, never absurdly
/// low, and has a QLIKE of at most `max_ratio` times GJR's.
fn assert_har_is_sound(data: &str, max_ratio: f64) {
    let models = model_table("gjr", "gjr", "refit = 50")
        + &model_table("har", "plain", "")
        + &model_table("har", "log", "variant = 'log'");
    let workspace = Workspace::new();
    workspace.write(
        "x.toml",
        format!("{data}\nbacktest.test_start = 2017-01-03{models}"),
    );
    let results = workspace.json("run x.toml");
    let rows = workspace.read_csv("runs/x/forecasts.csv");
    let gjr_scores = items_where(&results["scores"], "model", "gjr");
    for model in ["plain", "log"] {
        let scores = items_where(&results["scores"], "model", model);
        assert_eq!(scores.len(), 3);
        for (score, of_gjr) in scores.iter().zip(&gjr_scores) {
            let ratio = number(&score["qlike"]) / number(&of_gjr["qlike"]);
            assert!(ratio <= max_ratio, "{ratio}: {score}");
        }
        let mut forecasts = Vec::new();
        let mut actuals = Vec::new();
        for row in rows_where(&rows, &[("model", model), ("horizon", "1")]) {
            forecasts.push(row.number("forecast"));
            actuals.extend(row.optional_number("actual"));
        }
        assert_relatively_near(mean(&forecasts), mean(&actuals), 0.3);
        assert!(
            forecasts
                .iter()
                .all(|&forecast| forecast > 0.1 * mean(&actuals))
        );
    }
}

#[test]
fn har_is_sound_on_the_squared_returns_of_an_index() {
    assert_har_is_sound("", 1.15);
}

#[test]
#[ignore = "needs ../shared"]
fn har_is_sound_on_the_squared_returns_of_a_stock() {
    assert_har_is_sound(&format!("data.path = '{}'", shared("data/msft.csv")), 1.15);
}

#[test]
fn a_blends_baseline_is_as_fresh_as_gjr_and_its_corrections_are_kept_once() {
    let models = model_table("gjr", "gjr", "")
        + &model_table("blend", "bare", "pretrained = 0\ncorrection = 0")
        + &model_table("blend", "blend", "");
    let workspace = Workspace::with_prices();
    let design = "data.path = 'prices.csv'\nbacktest.test_start = 2018-01-02";
    workspace.write("x.toml", format!("{design}{models}"));
    let results = workspace.json("run x.toml");
    assert_eq!(workspace.json("forecast runs/x"), results["forecasts"]);

    let rows = workspace.read_csv("runs/x/forecasts.csv");
    let bare = rows_where(&rows, &[("model", "bare")]);
    assert_eq!(bare.len(), 3 * 251);
    for (row, of_gjr) in bare.iter().zip(rows_where(&rows, &[("model", "gjr")])) {
        assert_relatively_near(row.number("forecast"), of_gjr.number("forecast"), 1e-6);
    }

    // The table of fits has three sets of corrections beside it, for 251 days.
    let files = workspace.files("runs/x/checkpoints/prices/blend");
    assert_eq!(files.len(), 4);
    assert!(files.values().map(Vec::len).sum::<usize>() < 251 * 250);
}

#[test]
#[ignore = "needs ../shared"]
fn the_blend_agrees_with_gjr_where_an_old_baseline_would_not() {
    let models = model_table("gjr", "gjr", "") + &model_table("blend", "blend", "");
    let path = shared("downloads/mt4_headerless.csv");
    let workspace = Workspace::new();
    workspace.write("x.toml", format!("data.path = '{path}'{models}"));
    let results = workspace.json("run x.toml");
    let [gjr, blend] =
        ["gjr", "blend"].map(
            |model| &items_where(&results["forecasts"], "model", model)[0]["annualised_volatility"],
        );
    assert_relatively_near(blend, gjr, 0.12);
}
