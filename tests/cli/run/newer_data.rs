//! `forecast RUN --data` takes newer data of the run's series, and of no other.

use crate::support::*;

const EWMA: &str = "\n[[model]]\nkind = 'ewma'\n";
const OTHER_SERIES: &str = "it is not the series that the run knows as";

/// Returns the sample's recent dates with these prices and, unless it is empty, this ticker.
fn lines_of(prices: &[f64], ticker: &str) -> Vec<String> {
    let (header, cell) = match ticker {
        "" => ("", String::new()),
        _ => (",Ticker", format!(",{ticker}")),
    };
    let mut lines = vec![format!("Date,Close{header}")];
    for (row, price) in price_rows().iter().zip(prices) {
        lines.push(format!("{},{price}{cell}", row.text("Date")));
    }
    lines
}

fn own_prices() -> Vec<f64> {
    price_rows().iter().map(|row| row.number("Close")).collect()
}

/// Returns prices as volatile as the sample's, whose returns have about this correlation with its.
fn correlated_prices(correlation: f64) -> Vec<f64> {
    let own = own_prices();
    let returns: Vec<f64> = own
        .windows(2)
        .map(|pair| (pair[1] / pair[0]).ln())
        .collect();
    let mut prices = vec![own[0]];
    for (row, shared) in returns.iter().enumerate() {
        let unrelated = returns[(row + 7) % returns.len()];
        let change = correlation * shared + (1.0 - correlation.powi(2)).sqrt() * unrelated;
        prices.push(prices[row] * change.exp());
    }
    prices
}

/// Returns a workspace whose folder `run` is a run on the sample's recent days.
fn run_on(ticker: &str, data_keys: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.write_lines("index.csv", &lines_of(&own_prices(), ticker));
    workspace.write(
        "x.toml",
        format!("[data]\npath = 'index.csv'\n{data_keys}{EWMA}"),
    );
    workspace.succeed("run x.toml --out run");
    workspace
}

/// Returns a workspace whose folder `run` is of format 1, with a test of 15 days of the sample.
fn run_of_format_1() -> Workspace {
    let workspace = Workspace::new();
    workspace.copy_folder("tests/stored/format-1", "run");
    workspace
}

#[test]
fn another_series_is_refused_whatever_its_file_is_called() {
    for workspace in [run_on("", ""), run_of_format_1()] {
        let doubled: Vec<f64> = own_prices().iter().map(|price| price * price).collect();
        for prices in [correlated_prices(0.0), correlated_prices(0.9), doubled] {
            for name in ["other.csv", "index.csv"] {
                workspace.write_lines(name, &lines_of(&prices, ""));
                workspace.assert_fails(
                    format!("forecast run --data {name}"),
                    FAILURE,
                    OTHER_SERIES,
                );
            }
        }
    }
}

#[test]
fn a_file_that_goes_on_with_another_series_is_refused() {
    let workspace = run_on("", "");
    let mut prices = own_prices();
    let other = correlated_prices(0.0);
    let joint = prices.len() - 60;
    let factor = prices[joint] / other[joint];
    for row in joint..prices.len() {
        prices[row] = factor * other[row];
    }
    workspace.write_lines("spliced.csv", &lines_of(&prices, ""));
    workspace.assert_fails("forecast run --data spliced.csv", FAILURE, OTHER_SERIES);
}

#[test]
fn revisions_rounding_dividends_and_missing_days_are_the_same_series() {
    for workspace in [run_on("", ""), run_of_format_1()] {
        let mut prices = own_prices();
        for (row, price) in prices.iter_mut().enumerate() {
            let with_dividends = 1.01_f64.powi(row as i32 / 63) * *price / 100.0;
            *price = (100.0 * with_dividends).round() / 100.0;
        }
        *prices.last_mut().unwrap() *= 1.02;
        let mut lines = lines_of(&prices, "");
        // The stored run has a model of the range.
        lines[0] += ",High,Low";
        for (line, price) in lines[1..].iter_mut().zip(&prices) {
            *line += &format!(",{},{}", price * 1.01, price * 0.99);
        }
        lines.remove(lines.len() - 100);
        workspace.write_lines("newer.csv", &lines);

        let notices = workspace.succeed("forecast run --data newer.csv").stderr;
        assert_contains(&notices, "taking newer to be newer data for");
        assert_lacks(&notices, "cannot be checked");
    }
}

#[test]
fn another_ticker_is_refused_and_another_spelling_of_it_is_not() {
    let workspace = run_on("SPX", "");
    workspace.write_lines("newer.csv", &lines_of(&own_prices(), "NDX"));
    workspace.assert_fails("forecast run --data newer.csv", FAILURE, "another ticker");
    workspace.write_lines("newer.csv", &lines_of(&own_prices(), "^spx"));
    assert_eq!(
        workspace.json("forecast run --data newer.csv")[0]["series"],
        "SPX"
    );
}

#[test]
fn data_that_does_not_overlap_the_run_is_said_to_be_unchecked() {
    let workspace = run_on("", "to = 2017-12-29");
    let notices = workspace.succeed("forecast run --from 2018-01-02").stderr;
    assert_contains(&notices, "cannot be checked");
    assert_lacks(
        &workspace.succeed("forecast run").stderr,
        "cannot be checked",
    );
}

#[test]
fn each_series_of_a_panel_is_checked() {
    let workspace = Workspace::new();
    workspace.write_lines("data/a.csv", &lines_of(&own_prices(), ""));
    workspace.write_lines("data/b.csv", &lines_of(&correlated_prices(0.5), ""));
    workspace.write("x.toml", format!("data.path = 'data'{EWMA}"));
    workspace.succeed("run x.toml --out run");
    workspace.succeed("forecast run");

    workspace.write_lines("data/b.csv", &lines_of(&own_prices(), ""));
    let expected = format!("{OTHER_SERIES} b");
    workspace.assert_fails("forecast run", FAILURE, &expected);

    // A folder of format 1 is checked against its actuals.
    let manifest = workspace.read("run/run.json");
    workspace.write(
        "run/run.json",
        manifest.replace(r#""format": 2"#, r#""format": 1"#),
    );
    workspace.assert_fails("forecast run", FAILURE, &expected);
}

#[test]
fn undated_returns_may_start_on_another_day_and_are_still_checked() {
    let workspace = Workspace::new();
    let write_returns = |name: &str, returns: &[f64]| {
        let mut lines = vec!["return".to_owned()];
        lines.extend(returns.iter().map(f64::to_string));
        workspace.write_lines(name, &lines);
    };
    let mut returns = log_returns(100.0);
    write_returns("old.csv", &returns[..600]);
    workspace.write("x.toml", format!("data.path = 'old.csv'{EWMA}"));
    workspace.succeed("run x.toml --out run");

    write_returns("newer.csv", &returns[20..]);
    workspace.succeed("forecast run --data newer.csv");
    returns.reverse();
    write_returns("newer.csv", &returns);
    workspace.assert_fails("forecast run --data newer.csv", FAILURE, OTHER_SERIES);
}

#[test]
fn a_series_keeps_its_first_day_when_its_file_is_renamed() {
    for ticker in ["", "SPX"] {
        let workspace = run_on(ticker, "from.index = 2018-09-04");
        workspace.write("newer.csv", workspace.read("index.csv"));
        let renamed = workspace.succeed("forecast run --data newer.csv");
        assert_contains(&renamed.stderr, "82 days are a short history");
        let whole = workspace.succeed("forecast run --data newer.csv --from 2016-06-01");
        assert_lacks(&whole.stderr, "short history");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn bitcoin_is_not_taken_for_microsoft() {
    let workspace = Workspace::new();
    let microsoft = shared("data/msft.csv");
    workspace.write("x.toml", format!("data.path = '{microsoft}'{EWMA}"));
    workspace.succeed("run x.toml --out run");
    let bitcoin = shared("data/btc.csv");
    let outcome = workspace.run(with_path("forecast run --data", bitcoin, ""));
    outcome.assert_failure(FAILURE, "the run");
}
