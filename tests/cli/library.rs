//! The Rust library, checked against the command and against the textbook's formulas.

use volgrid::{Forecaster, Garch, History, Program};

use crate::support::*;

#[test]
fn a_fit_is_the_commands_and_its_forecast_the_textbooks() {
    let printed = &Workspace::with_prices().json("fit prices.csv --model garch --fix nu=6")[0];
    let returns = log_returns(100.0);
    let fit = Garch::new("garch").fix("nu", 6.0).fit(&returns).unwrap();
    assert!(fit.converged);
    assert_eq!(fit.parameters.len(), 5);
    assert_near(&printed["bic"], fit.bic, 1e-6);
    // The last parameter is the fixed one, which has no standard error.
    for parameter in &fit.parameters[..4] {
        assert_near(&printed["params"][&parameter.name], parameter.value, 1e-5);
        assert_near(
            &printed["std_errors"][&parameter.name],
            parameter.std_error,
            1e-5,
        );
    }

    let mu = fit.parameter("mu").unwrap().value;
    let omega = fit.parameter("omega").unwrap().value;
    let alpha = fit.parameter("alpha1").unwrap().value;
    let beta = fit.parameter("beta1").unwrap().value;
    let last = returns.len() - 1;
    let mut expected = omega + alpha * (returns[last] - mu).powi(2) + beta * fit.variances[last];
    for variance in fit.forecast(10).unwrap() {
        assert_near(variance, expected, 1e-9);
        expected = omega + (alpha + beta) * expected;
    }
    assert!(fit.forecast(0).is_err());
    assert!(fit.forecast(usize::MAX).is_err());
}

#[test]
fn a_bad_setting_is_an_error_that_says_what_is_valid() {
    let returns = log_returns(100.0);
    for (model, expected) in [
        (Garch::new("gjrr"), "gjr"),
        (Garch::new("realized-garch"), "kind"),
        (Garch::new("gjr").device("gpu"), "cuda:0,1"),
        (Garch::new("gjr").density("norml"), "normal"),
        (Garch::new("gjr").fix("nu", f64::NAN), "number"),
        (Garch::new("gjr").order(usize::MAX, 0, 1), "order"),
    ] {
        assert_contains(&model.fit(&returns).unwrap_err().to_string(), expected);
    }
}

#[test]
fn a_bad_series_is_an_error_that_spares_the_others() {
    let series = [
        vec![],
        vec![1.0, f64::NAN],
        log_returns(100.0),
        vec![0.5; 500],
    ];
    let fits = Garch::new("egarch").fit_all(&series).unwrap();
    let [empty, with_nan, sound, constant] = fits.try_into().unwrap();
    assert!(empty.is_err());
    assert!(constant.is_err());
    assert_contains(&with_nan.unwrap_err().to_string(), "index 1");
    for variance in sound.unwrap().forecast(3000).unwrap() {
        assert!(variance > 0.0);
    }
}

/// The kind `historical`, written as a program's forecaster.
struct MeanVariance {
    /// How many parameters a fit returns. Any number but 1 contradicts `parameters`.
    returned_parameters: usize,
}

impl Forecaster for MeanVariance {
    fn parameters(&self) -> Vec<String> {
        vec!["mean".to_owned()]
    }

    fn fit(&self, history: &History) -> Result<Vec<f64>, String> {
        let squares: Vec<f64> = history
            .returns()
            .iter()
            .map(|value| value * value)
            .collect();
        Ok(vec![mean(&squares); self.returned_parameters])
    }

    fn forecast(&self, parameters: &[f64], _history: &History, _horizon: usize) -> f64 {
        parameters[0]
    }
}

#[test]
fn a_programs_forecaster_sees_the_same_window_as_a_built_in_kind() {
    const EXPERIMENT: &str = "[backtest]
        window = 100
        [[model]]
        kind = 'historical'
        [[model]]
        kind = 'mean'
        [[model]]
        kind = 'mean'
        name = 'bad'
        count = 2
    ";
    let workspace = Workspace::new();
    workspace.write("custom.toml", EXPERIMENT);
    let experiment = workspace.path("custom.toml");
    let program = Program::new().forecaster("mean", |settings| MeanVariance {
        returned_parameters: settings.integer("count", 1, 0..=2),
    });

    let backtest = program
        .backtest(&experiment, workspace.path("run"))
        .unwrap();
    assert_eq!(backtest.scores.len(), 6);
    assert_eq!(backtest.forecasts.len(), 6);
    for [built_in, custom] in backtest.scores.as_chunks().0 {
        assert_near(custom.qlike, built_in.qlike, 1e-12);
    }
    assert_contains(
        &backtest.warnings.join("\n"),
        "bad is left out: its fit gives 2 parameters",
    );

    // A program that lacks the kind names the line that asks for it.
    let error = Program::new()
        .backtest(&experiment, workspace.path("other"))
        .unwrap_err();
    assert_contains(&error.to_string(), "line 6");
}
