//! The library, beside the command and the textbook.

use volgrid::{Forecaster, Garch, History, Program};

use crate::support::*;

fn returns() -> Vec<f64> {
    let closes: Vec<f64> = price_lines()[1..]
        .iter()
        .map(|line| line.split(',').nth(5).unwrap().parse().unwrap())
        .collect();
    closes
        .windows(2)
        .map(|pair| 100.0 * (pair[1] / pair[0]).ln())
        .collect()
}

#[test]
fn a_fit_is_the_commands_and_its_forecast_the_textbooks() {
    let (desk, returns) = (Workspace::new(), returns());
    desk.write("prices.csv", price_lines().join("\n"));
    let printed = &desk.json(&["fit", "prices.csv", "--model", "garch", "--fix", "nu=6"])[0];
    let fit = Garch::new("garch").fix("nu", 6.0).fit(&returns).unwrap();
    assert!(fit.converged && fit.parameters.len() == 5);
    assert_near(&printed["bic"], fit.bic, 1e-6);
    for own in &fit.parameters[..4] {
        assert_near(&printed["params"][&own.name], own.value, 1e-5);
        assert_near(&printed["std_errors"][&own.name], own.std_error, 1e-5);
    }
    let [mu, omega, alpha, beta] =
        ["mu", "omega", "alpha1", "beta1"].map(|name| fit.parameter(name).unwrap().value);
    let mut expected = omega + alpha * (returns[698] - mu).powi(2) + beta * fit.variances[698];
    for variance in fit.forecast(10).unwrap() {
        assert_near(variance, expected, 1e-9);
        expected = omega + (alpha + beta) * expected;
    }
    assert!(fit.forecast(0).is_err() && fit.forecast(usize::MAX).is_err());
}

#[test]
fn a_bad_word_or_series_is_an_error_that_spares_the_others() {
    let message = |model: Garch| model.fit(&returns()).unwrap_err().to_string();
    assert!(
        message(Garch::new("gjrr")).contains("gjr")
            && message(Garch::new("realized-garch")).contains("kind")
    );
    assert!(message(Garch::new("gjr").device("gpu")).contains("cuda:0,1"));
    assert!(message(Garch::new("gjr").density("norml")).contains("normal"));
    assert!(message(Garch::new("gjr").fix("nu", f64::NAN)).contains("number"));
    assert!(message(Garch::new("gjr").order(usize::MAX, 0, 1)).contains("order"));
    let series = [vec![], vec![1.0, f64::NAN], returns(), vec![0.5; 500]];
    let fits = Garch::new("egarch").fit_all(&series).unwrap();
    assert_eq!(
        fits.iter().map(Result::is_ok).collect::<Vec<_>>(),
        [false, false, true, false]
    );
    assert!(
        fits[1]
            .as_ref()
            .unwrap_err()
            .to_string()
            .contains("index 1")
    );
    assert!(
        fits[2]
            .as_ref()
            .unwrap()
            .forecast(3000)
            .unwrap()
            .iter()
            .all(|&variance| variance > 0.0)
    );
}

/// The kind `historical`, with as many parameters as it is told to return.
struct Mean(usize);

impl Forecaster for Mean {
    fn parameters(&self) -> Vec<String> {
        vec!["mean".to_owned()]
    }

    fn fit(&self, history: &History) -> Result<Vec<f64>, String> {
        let returns = history.returns();
        Ok(vec![
            returns.iter().map(|own| own * own).sum::<f64>()
                / returns.len() as f64;
            self.0
        ])
    }

    fn forecast(&self, parameters: &[f64], _: &History, _: usize) -> f64 {
        parameters[0]
    }
}

#[test]
fn a_programs_forecaster_sees_the_window_that_volgrids_own_see() {
    let desk = Workspace::new();
    let models = "[[model]]\nkind = 'historical'\n[[model]]\nkind = 'mean'\n[[model]]\nkind = 'mean'\nname = 'bad'\ncount = 2";
    desk.write("own.toml", format!("[backtest]\nwindow = 100\n{models}"));
    let program =
        Program::new().forecaster("mean", |settings| Mean(settings.integer("count", 1, 0..=2)));
    let backtest = program
        .backtest(desk.path("own.toml"), desk.path("run"))
        .unwrap();
    assert!(backtest.scores.len() == 6 && backtest.forecasts.len() == 6);
    for pair in backtest.scores.chunks(2) {
        assert_near(pair[1].qlike, pair[0].qlike, 1e-12);
    }
    assert!(
        backtest
            .warnings
            .iter()
            .any(|text| text.contains("bad is left out: its fit gives 2 parameters"))
    );
    let without = Program::new()
        .backtest(desk.path("own.toml"), desk.path("other"))
        .unwrap_err();
    assert!(without.to_string().contains("line 6"), "{without}");
}
