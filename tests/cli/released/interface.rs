//! A program that uses the whole Rust interface of version 0.1.0.
//!
//! Most of the test is that this file compiles. It spells out every type, and passes arguments in
//! each way that the released signatures allowed. Add to it when a release adds to the interface,
//! and change nothing that is here: a user's program may have the same line.

use std::borrow::Cow;
use std::fmt::{Debug, Display};
use std::ops::RangeInclusive;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use volgrid::candle_core::{self, Tensor};
use volgrid::candle_nn::{self, Module, VarBuilder};
use volgrid::{
    Backtest, Error, Estimates, Forecast, Forecaster, Garch, History, Network, Parameter, Pass,
    Program, Score, Settings,
};

use crate::support::*;

/// Compiles only if the type has each of the traits.
macro_rules! assert_implements {
    ($type:ty: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        check::<$type>();
    }};
}

#[test]
fn the_types_keep_their_traits() {
    assert_implements!(Garch: Clone + Debug + Send + Sync + Unpin + 'static);
    assert_implements!(Estimates: Clone + Debug + Send + Sync + Unpin + 'static);
    assert_implements!(Parameter: Clone + Debug + Send + Sync + Unpin + 'static);
    assert_implements!(Backtest: Clone + Debug + Send + Sync + Unpin + 'static);
    assert_implements!(Score: Clone + Debug + Send + Sync + Unpin + 'static);
    assert_implements!(Forecast: Clone + Debug + Send + Sync + Unpin + 'static);
    assert_implements!(Error: std::error::Error + Debug + Display + Send + Sync + Unpin + 'static);
    assert_implements!(Program: Default + Send + Sync + Unpin + 'static);
    assert_implements!(History<'_>: Send + Sync + Unpin);
    assert_implements!(Settings<'_, '_>: Unpin);
    assert_implements!(Pass<'_>: Send + Unpin);
    assert_implements!(Box<dyn Forecaster>: Send + Sync + 'static);
    assert_implements!(Box<dyn Network>: Send + Sync + 'static);
}

#[test]
fn plain_data_may_cross_catch_unwind() {
    assert_implements!(Garch: UnwindSafe + RefUnwindSafe);
    assert_implements!(Estimates: UnwindSafe + RefUnwindSafe);
    assert_implements!(Parameter: UnwindSafe + RefUnwindSafe);
    assert_implements!(Backtest: UnwindSafe + RefUnwindSafe);
    assert_implements!(Score: UnwindSafe + RefUnwindSafe);
    assert_implements!(Forecast: UnwindSafe + RefUnwindSafe);
    assert_implements!(History<'_>: UnwindSafe + RefUnwindSafe);
}

#[test]
fn the_functions_keep_their_signatures() {
    let _: fn(&str) -> Garch = Garch::new;
    let _: fn(Garch, usize, usize, usize) -> Garch = Garch::order;
    let _: fn(&Garch, &[f64]) -> Result<Estimates, Error> = Garch::fit;
    let _: for<'a> fn(&'a Estimates, &str) -> Option<&'a Parameter> = Estimates::parameter;
    let _: fn(&Estimates, usize) -> Result<Vec<f64>, Error> = Estimates::forecast;
    let _: fn() -> Program = Program::new;
    // This one is not called, since it would read the arguments of the test's process.
    let _: fn(Program) -> ExitCode = Program::main;
}

#[test]
fn a_garch_takes_its_words_from_anything_that_dereferences_to_a_str() {
    let kind = String::from("gjr");
    let density = String::from("t");
    let mean: Box<str> = "constant".into();
    let init: Cow<str> = "backcast".into();
    let device: Arc<str> = "cpu".into();
    let parameter = String::from("nu");
    let from_owned: Garch = Garch::new(&kind)
        .order(1, 1, 1)
        .density(&density)
        .mean(&mean)
        .init(&init)
        .fix(&parameter, 6.0)
        .device(&device);

    // A loop over a slice of words gives references to references.
    let mut from_literals: Garch = Garch::new("gjr").fix("nu", 6.0).device("cpu");
    for density in &["normal", "t"] {
        from_literals = from_literals.density(density);
    }
    from_literals = from_literals.mean("constant").init("backcast");

    let returns = log_returns(100.0);
    let loglik = from_owned.clone().fit(&returns).unwrap().loglik;
    assert_eq!(from_literals.fit(&returns).unwrap().loglik, loglik);

    // Whichever type of text a caller has, it may be used with each of the methods.
    let _: Garch = Garch::new(&mean)
        .density(&mean)
        .mean(&kind)
        .init(&kind)
        .device(&kind);
    let _: Garch = Garch::new(&init)
        .density(&init)
        .density(kind.as_ref())
        .fix(&init, 0.0);
}

#[test]
fn estimates_keep_their_fields_and_methods() -> Result<(), Box<dyn std::error::Error + Send + Sync>>
{
    let returns: Vec<f64> = log_returns(100.0);
    let estimates: Estimates = Garch::new("garch").device("cpu").fit(&returns)?;

    let Estimates {
        parameters,
        loglik,
        aic,
        bic,
        converged,
        doubt,
        variances,
        ..
    } = estimates.clone();
    let parameters: Vec<Parameter> = parameters;
    let [loglik, aic, bic]: [f64; 3] = [loglik, aic, bic];
    let converged: bool = converged;
    let doubt: Option<String> = doubt;
    let variances: Vec<f64> = variances;
    assert!(converged);
    assert_eq!(doubt, None);
    assert_eq!(variances.len(), returns.len());
    assert_near(aic, 2.0 * parameters.len() as f64 - 2.0 * loglik, 1e-9);
    assert!(bic > aic);

    let wanted = String::from("beta1");
    let beta: Option<&Parameter> = estimates.parameter(&wanted);
    let Parameter {
        name,
        value,
        std_error,
        ..
    } = beta.unwrap().clone();
    let name: String = name;
    let [value, std_error]: [f64; 2] = [value, std_error];
    assert_eq!(name, wanted);
    assert!(value > std_error);

    let forecasts: Vec<f64> = estimates.forecast(5)?;
    assert_eq!(forecasts.len(), 5);
    Ok(())
}

#[test]
fn a_batch_may_be_of_vectors_slices_or_arrays() -> Result<(), Error> {
    let model = Garch::new("garch").density("normal").device("cpu");
    let returns: Vec<f64> = log_returns(100.0);
    let vectors: Vec<Vec<f64>> = vec![returns.clone(), Vec::new()];
    let array: [f64; 500] = returns[..500].try_into().unwrap();

    let mut fits: Vec<Result<Estimates, Error>> = model.fit_all(&vectors)?;
    assert!(
        model
            .fit_all(&[&returns[..], &returns[100..]])?
            .iter()
            .all(Result::is_ok)
    );
    assert!(model.fit_all(&[array])?[0].is_ok());
    model.fit(&array)?;

    // `main` and `unwrap` show an error by `Debug`, so that gives the message too.
    let error: Error = fits.remove(1).unwrap_err();
    assert_eq!(format!("{error:?}"), error.to_string());
    Ok(())
}

/// A forecaster with only the one method that has no default.
struct Constant;

impl Forecaster for Constant {
    fn forecast(&self, _parameters: &[f64], _history: &History, _horizon: usize) -> f64 {
        1.0
    }
}

/// A forecaster that has every method, and reads every column of its history.
struct Scaled {
    days: usize,
    factor: f64,
}

/// The columns borrow from the data, so they outlive the reference to the history.
fn columns<'a>(history: &History<'a>) -> [Option<&'a [f64]>; 6] {
    let returns: &'a [f64] = history.returns();
    let proxy: &'a [f64] = history.proxy();
    let name = String::from("absent");
    [
        Some(returns),
        Some(proxy),
        history.range(),
        history.realized(),
        history.implied(),
        history.column(&name),
    ]
}

impl Forecaster for Scaled {
    fn fewest_days(&self) -> usize {
        self.days
    }

    fn parameters(&self) -> Vec<String> {
        vec!["columns".to_owned()]
    }

    fn fit(&self, history: &History<'_>) -> Result<Vec<f64>, String> {
        Ok(vec![columns(history).iter().flatten().count() as f64])
    }

    fn forecast(&self, parameters: &[f64], _history: &History<'_>, horizon: usize) -> f64 {
        self.factor * parameters[0] * horizon as f64
    }
}

/// Reads one key of each type.
fn scaled(settings: &mut Settings<'_, '_>) -> Scaled {
    let allowed_days: RangeInclusive<usize> = 1..=100;
    let allowed_factors: RangeInclusive<f64> = 0.0..=1.0;
    let days: usize = settings.integer("days", 5, allowed_days);
    let mut factor: f64 = settings.number("factor", 1.0, allowed_factors);
    let doubled: bool = settings.switch("doubled", false);
    if doubled {
        factor *= 2.0;
    }
    Scaled { days, factor }
}

/// A network that calls every method of its pass.
struct Averaged {
    width: usize,
}

/// The weights borrow from the model, so they outlive the reference to the pass.
fn weights<'a>(pass: &Pass<'a>) -> VarBuilder<'a> {
    let name = String::from("mix");
    pass.weights(&name)
}

impl Network for Averaged {
    fn forward(&self, windows: &Tensor, pass: &Pass<'_>) -> candle_core::Result<Tensor> {
        let name = String::from("encoder");
        let states: candle_core::Result<Tensor> = pass.lstm(&name, windows, self.width);
        let layer: candle_nn::Linear = candle_nn::linear(self.width, 2, weights(pass))?;
        pass.dropout(&layer.forward(&states?.mean(1)?)?)
    }
}

const EXPERIMENT: &str = "
    data.from = 2017-01-01
    target.horizons = 2
    backtest = { test_start = 2018-06-01, refit = 0 }
    [[model]]
    kind = 'constant'
    [[model]]
    kind = 'scaled'
    days = 10
    factor = 0.25
    doubled = true
    [[model]]
    kind = 'averaged'
    width = 2
    lookback = 3
    dropout = 0.1
    epochs = 1
    seeds = 1
";

/// Asserts that a score has its fields, and that they agree with each other.
fn check_score(score: Score) {
    let Score {
        series,
        model,
        horizon,
        n,
        qlike,
        mse,
        mae,
        dm_p,
        mcs_p,
        ..
    } = score;
    let names: [String; 2] = [series, model];
    let counts: [usize; 2] = [horizon, n];
    let [qlike, mse, mae, dm_p, mcs_p]: [f64; 5] = [qlike, mse, mae, dm_p, mcs_p];
    assert_eq!(names, ["sp500", "scaled"]);
    assert_eq!(counts, [2, 145]);
    assert!(qlike > 0.0 && mse > mae * mae);
    assert!((0.0..=1.0).contains(&dm_p) && (0.0..=1.0).contains(&mcs_p));
}

/// Asserts that a forecast has its fields, with the values that `Scaled` must give.
fn check_forecast(forecast: Forecast) {
    let Forecast {
        series,
        model,
        horizon,
        origin,
        forecast,
        annualised_volatility,
        ..
    } = forecast;
    let texts: [String; 3] = [series, model, origin];
    let horizon: usize = horizon;
    let [variance, volatility]: [f64; 2] = [forecast, annualised_volatility];
    assert_eq!(texts, ["sp500", "scaled", "2018-12-31"]);
    assert_eq!(horizon, 2);
    // The sample has three of the columns: returns, the proxy and the range.
    assert_near(variance, 0.5 * 3.0 * 2.0, 1e-12);
    assert_near(volatility, (252.0 * variance).sqrt(), 1e-9);
}

#[test]
fn a_program_adds_its_models_and_gets_their_results() -> Result<(), Error> {
    let workspace = Workspace::new();
    workspace.write("models.toml", EXPERIMENT);
    let default_width = 4;
    let program: Program = Program::default()
        .forecaster("constant", |_: &mut Settings| Constant)
        .forecaster::<Scaled>("scaled", scaled)
        .network::<Averaged>("averaged", move |settings| Averaged {
            width: settings.integer("width", default_width, 1..=8),
        });

    let input: PathBuf = workspace.path("models.toml");
    let out: String = workspace.path("run").display().to_string();
    let backtest: Backtest = program.backtest(&input, out)?;

    let Backtest {
        scores,
        forecasts,
        warnings,
        ..
    } = backtest;
    let mut scores: Vec<Score> = scores;
    let mut forecasts: Vec<Forecast> = forecasts;
    let warnings: Vec<String> = warnings;
    assert_eq!(scores.len(), 3, "{warnings:?}");
    check_score(scores.remove(1));
    check_forecast(forecasts.remove(1));
    assert!(workspace.path("run/report.html").exists());

    // The program is only borrowed, and a path may be anything that gives one.
    let absent: PathBuf = workspace.path("absent.csv");
    let input: &str = absent.to_str().unwrap();
    let out: &Path = &workspace.path("other");
    let failure: Result<Backtest, Error> = program.backtest(input, out);
    assert_contains(&failure.unwrap_err().to_string(), "absent.csv");
    Ok(())
}
