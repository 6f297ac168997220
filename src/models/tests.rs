//! Tests that go through [`Model`], as sweeps and backtests do.

use std::path::Path;
use std::time::Duration;

use ndarray::Array2;

use super::interface::Obstacle;
use super::*;
use crate::data::{
    self, Day, Frame, IMPLIED, Numerics, ReadOptions, Series, Target, TargetOptions,
};
use crate::device::{Devices, Isa};
use crate::learners::svr::SvrCache;
use crate::support::error::Error;
use crate::support::reporter::Reporter;
use crate::support::settings::SettingsTable;
use crate::support::store::Store;

/// The models are fitted to this many days of the built-in sample.
const TRAINING_DAYS: usize = 300;
/// They then forecast from this many origins, the first of which is the last training day.
const ORIGINS: usize = 5;

fn model(kind: &str, keys: &str) -> Model {
    let table = SettingsTable::parse("test", keys).unwrap();
    let kind = Kinds::default().named(kind).unwrap();
    kind.build(&mut table.keys()).unwrap()
}

/// Returns the settings that a kind records when no key is given, on one line.
fn recorded_defaults(kind: &str) -> String {
    let table = SettingsTable::new();
    let mut keys = table.keys();
    let kind = Kinds::default().named(kind).unwrap();
    kind.build(&mut keys).unwrap();
    let record = keys.finish().unwrap().to_string();
    record.trim_end().replace('\n', "; ")
}

fn sample() -> Series {
    let all_series = data::read(&ReadOptions::default(), &Reporter::silent());
    all_series.unwrap().remove(0)
}

/// Returns the keys with which a kind is valid, and quick to fit.
fn quick_keys(kind: &str) -> &'static str {
    match kind {
        "forest" | "boosted-trees" => "trees = 3",
        "dense" | "rnn" | "gru" | "lstm" | "conv-lstm" => {
            "hidden = 2\nlookback = 3\nepochs = 1\nseeds = 2"
        }
        "pooled" => "hidden = 2\nepochs = 1",
        "ensemble" => "models = ['other']",
        _ => "",
    }
}

/// The built-in sample, and all that a context refers to.
struct Fixture {
    frames: Vec<Frame>,
    devices: Devices,
    reporter: Reporter,
    store: Store,
    svr_cache: SvrCache,
}

impl Fixture {
    fn new() -> Self {
        Self::of(sample(), Numerics::default())
    }

    /// Every kind can be fitted to this one: it has every column, lies after the pretrained model's
    /// training, and has the forecasts of a model named `other`.
    fn complete(numerics: Numerics) -> Self {
        let mut series = sample();
        let range = series.range.clone().unwrap();
        let implied = range.iter().map(|variance| (252.0 * variance).sqrt());
        series.extras.push((IMPLIED.to_owned(), implied.collect()));
        series.realized = Some(range);
        for day in &mut series.days {
            // The calendar repeats itself after 28 years.
            *day = Day::Date(day.date().unwrap() + jiff::Span::new().years(28));
        }
        let mut fixture = Self::of(series, numerics);
        let frame = &mut fixture.frames[0];
        let forecasts = Array2::ones((frame.rows(), 2));
        frame.forecasts.insert("other".to_owned(), forecasts);
        fixture
    }

    fn of(series: Series, numerics: Numerics) -> Self {
        let options = TargetOptions {
            proxy: Some(data::Proxy::SquaredReturn),
            horizons: vec![1, 5],
            numerics,
            ..TargetOptions::default()
        };
        let target = Target::resolve(&options, &[]).unwrap();
        Self {
            frames: vec![Frame::new(series, &target).unwrap()],
            devices: Devices::cpu(Isa::available()[0]),
            reporter: Reporter::silent(),
            store: Store::in_memory(),
            svr_cache: SvrCache::default(),
        }
    }

    fn context(&self) -> Context<'_> {
        Context {
            devices: &self.devices,
            reporter: &self.reporter,
            store: &self.store,
            checkpoints: Path::new("checkpoints"),
            save_every: Duration::from_secs(60),
            seed: 1,
            name: "model",
            svr_cache: &self.svr_cache,
        }
    }

    fn target(&self) -> &Target {
        &self.frames[0].target
    }

    fn fit(&self, model: &Model) -> FitResult {
        let training = self.frames[0].past(0..TRAINING_DAYS);
        let sample = Sample::new(&self.frames, training.origin(), training, None);
        let mut outcomes = model.fit(&[vec![sample]], &self.context()).unwrap();
        outcomes.remove(0).remove(0)
    }

    fn span<'a>(&'a self, fit: &'a Fit) -> Span<'a> {
        let first_row = TRAINING_DAYS - 1;
        Span::new(fit, first_row, self.frames[0].past(0..first_row + ORIGINS))
    }

    fn forecast(&self, model: &Model, fit: &Fit) -> Array2<f64> {
        let tables = model.forecast(&[self.span(fit)], &self.context());
        tables.unwrap().remove(0)
    }
}

#[test]
fn a_restored_fit_forecasts_exactly_as_the_fresh_one_does() {
    let kinds = Kinds::default();
    let mut cases: Vec<_> = kinds.names().map(|kind| (kind, quick_keys(kind))).collect();
    // These keys change what a row holds.
    cases.extend([
        ("har", "variant = 'log'\nregressors = ['return']"),
        ("arimax", "order = [2, 1, 1]\nregressors = ['return']"),
        ("garch", "select = 'bic'\norder = [2, 0, 1]"),
        ("dense", "epochs = 1\nloss = 'mse'\noutput = 'linear'"),
    ]);
    for numerics in [Numerics::Version1, Numerics::Version2] {
        assert_fits_are_restored(&Fixture::complete(numerics), &cases);
    }
}

fn assert_fits_are_restored(fixture: &Fixture, cases: &[(&str, &str)]) {
    let target = fixture.target();
    for &(kind, keys) in cases {
        let model = model(kind, keys);
        let fit = fixture.fit(&model).unwrap();
        let forecasts = fixture.forecast(&model, &fit);
        assert_eq!(forecasts.dim(), (ORIGINS, 2), "{kind}");
        assert!(forecasts.iter().all(|&variance| variance > 0.0), "{kind}");

        let row = model.parameters(&fit, target);
        assert_eq!(row.len(), model.parameter_names(target).len(), "{kind}");
        let files = fit.files().to_vec();
        let restored = model.restore_fit(&row, files, target).unwrap();
        assert_eq!(restored.files(), fit.files(), "{kind}");
        assert_eq!(model.parameters(&restored, target), row, "{kind}");
        assert_eq!(fixture.forecast(&model, &restored), forecasts, "{kind}");
    }
}

#[test]
fn the_cheap_kinds_stop_when_the_job_is_cancelled() {
    let fixture = Fixture::complete(Numerics::default());
    fixture.devices.cancel_token().cancel();
    let training = fixture.frames[0].past(0..TRAINING_DAYS);
    let sample = Sample::new(&fixture.frames, training.origin(), training, None);
    for kind in ["historical", "ewma", "har", "arimax", "implied"] {
        let outcome = model(kind, "").fit(&[vec![sample]], &fixture.context());
        assert!(matches!(outcome, Err(Error::Cancelled)), "{kind}");
    }
}

#[test]
fn a_row_of_the_wrong_length_is_refused() {
    let fixture = Fixture::new();
    let historical = model("historical", "");
    for row in [&[][..], &[1.0, 2.0]] {
        let outcome = historical.restore_fit(row, Vec::new(), fixture.target());
        assert!(outcome.is_err());
    }
}

#[test]
fn a_fit_of_another_kind_is_an_error() {
    let fixture = Fixture::new();
    let fit = fixture.fit(&model("historical", "")).unwrap();
    let outcome = model("ewma", "").forecast(&[fixture.span(&fit)], &fixture.context());
    assert!(outcome.unwrap_err().to_string().contains("another kind"));
}

#[test]
fn the_pretrained_model_is_not_fitted_on_days_that_it_has_seen() {
    let outcome = Fixture::new().fit(&model("pretrained", ""));
    assert!(matches!(
        outcome,
        Err(FitError::Obstacle(Obstacle::SeenInTraining { .. }))
    ));
}

#[test]
fn a_programs_kind_replaces_one_of_the_same_name() {
    let mut kinds = Kinds::default();
    let count = kinds.names().count();
    kinds.add("har", |_| Ok(model("historical", "")));
    assert_eq!(kinds.names().count(), count);
    assert_eq!(kinds.names().last(), Some("har"));
}

/// A sweep knows a trial by this record, so the keys, their order and their defaults are a stored
/// format.
#[test]
fn the_kinds_record_the_settings_of_version_1() {
    let training = "clip = 1.0; schedule = \"constant\"; decay = 0.95; batch = 64; epochs = 50; \
        patience = 8; seeds = 3";
    let lstm = format!(
        "features = [\"return\", \"squared-return\"]; lookback = 22; bidirectional = false; \
         hidden = [16]; layers = 1; dense = []; activation = \"tanh\"; dropout = 0.0; \
         learning_rate = 0.002; weight_decay = 0.01; {training}; loss = \"qlike\"; \
         output = \"exponential\"; huber_delta = 1.0; scaling = \"standard\"; validation = 0.2; \
         warm_start = false"
    );
    assert_eq!(recorded_defaults("lstm"), lstm);
    assert_eq!(
        recorded_defaults("svr"),
        "features = [\"return\", \"squared-return\", \"mean:5:squared-return\", \
         \"mean:22:squared-return\"]; lookback = 1; scaling = \"standard\"; nu = 0.5; \
         kernel = \"rbf\"; gamma = 0.25; c = 1.0; tolerance = 0.001"
    );
    assert_eq!(
        recorded_defaults("har"),
        "variant = \"plain\"; regressors = []; filter = true"
    );
    assert_eq!(recorded_defaults("blend"), "penalty = 40.0");
}
