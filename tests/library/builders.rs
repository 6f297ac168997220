//! Every method of the typed builders sets a key that the engine accepts, and mistakes have kinds.

use std::fs;

use volgrid::jiff::civil::date;
use volgrid::model::*;
use volgrid::{
    Aggregate, Density, ErrorKind, Experiment, Form, Garch, InformationCriterion, Init, Measure,
    Pretrained, Proxy, Reader, Table,
};

use crate::support::*;

fn networks() -> Vec<Model> {
    let lstm = Neural::lstm()
        .features(["return", "range"])
        .lookback(4)
        .corrects("gjr")
        .hidden([3, 2])
        .dense([2])
        .activation(Activation::Relu)
        .bidirectional(true)
        .dropout(0.1)
        .learning_rate(0.01)
        .weight_decay(0.0)
        .clip(2.0)
        .schedule(LearningRateSchedule::Exponential)
        .decay(0.9)
        .batch(16)
        .epochs(2)
        .patience(1)
        .validation(0.1)
        .seeds(1)
        .scaling(Scaling::MinMax)
        .loss(Loss::Huber)
        .huber_delta(2.0)
        .output(Link::Linear)
        .on_factor(true)
        .warm_start(true);
    let pooled = Pooled::new()
        .start(PooledStart::Random)
        .inputs([PooledInput::Return])
        .sequence(20)
        .burn_in(5)
        .thinned(true)
        .hold_out(["other"])
        .hidden([2]);
    vec![
        lstm.into(),
        pooled.into(),
        Neural::gru().into(),
        Neural::rnn().into(),
        Neural::conv_lstm(2, 3).into(),
        Neural::feed_forward().into(),
    ]
}

fn learners() -> Vec<Model> {
    let svr = Svr::new()
        .scaling(Scaling::None)
        .nu(0.4)
        .kernel(Kernel::Rbf)
        .gamma(0.1)
        .c(2.0)
        .tolerance(0.01)
        .on_variances(true);
    let forest = Forest::new()
        .loss(Objective::Qlike)
        .trees(3)
        .depth(2)
        .row_share(0.5)
        .feature_share(0.5)
        .min_leaf(5);
    let boosted = BoostedTrees::new()
        .learning_rate(0.1)
        .l1(0.1)
        .l2(0.2)
        .min_gain(0.3)
        .min_weight(4.0)
        .bins(16)
        .patience(2)
        .validation(0.1);
    vec![
        svr.into(),
        Model::from(Svr::new().epsilon(0.2)).name("epsilon-svr"),
        forest.into(),
        boosted.into(),
    ]
}

fn econometric_models() -> Vec<Model> {
    let gjr = Garch::gjr()
        .order(2, 1, 1)
        .select(InformationCriterion::Bic)
        .density(Density::StudentT)
        .arma(1, 0)
        .init(Init::Sample)
        .regressor("range")
        .fix("nu", 6.0);
    let har = Har::new()
        .variant(HarVariant::Log)
        .measure(HarMeasure::Range)
        .regressors(["return"])
        .filter(false);
    let recent = Ensemble::of(["gjr", "har"])
        .recent_weights()
        .loss(Criterion::Mse)
        .window(20)
        .sharpness(2.0);
    let search = Search::random(2).folds(2).loss(Criterion::Mae);
    vec![
        gjr.into(),
        Garch::garch().into(),
        Garch::tarch().into(),
        Garch::egarch().into(),
        Garch::aparch().into(),
        Garch::beta_t_garch().into(),
        Garch::beta_t_egarch().into(),
        Garch::realized_garch().measure(Measure::Range).into(),
        har.into(),
        Ewma::new().lambda([0.9, 0.94]).into(),
        Arimax::new().order(1, 0, 0).regressors(["return"]).into(),
        Implied::new().days_per_year(365.0).rescale(false).into(),
        recent.into(),
        Model::from(Ensemble::of(["gjr", "har"]).weights([1.0, 3.0])).name("fixed"),
        Model::from(Blend::new().pretrained(0.0).correction(0.5))
            .grid("penalty", [10.0, 40.0, 160.0])
            .search(search),
        Model::from(Blend::new().penalty(5.0)).name("b").refit(0),
        Model::random_walk(),
        Model::historical(),
        Model::pretrained(),
    ]
}

#[test]
fn every_method_of_the_builders_sets_a_key_that_the_engine_accepts() {
    let mut experiment = Experiment::new();
    for model in [networks(), learners(), econometric_models()].concat() {
        experiment = experiment.model(model);
    }
    // Estimating the cost checks every model's keys, and fits none.
    let estimates = experiment.estimate_cost(&recent_days(), &cpu()).unwrap();
    assert_eq!(estimates.len(), 1);
    assert_eq!((estimates[0].combinations, estimates[0].trials), (3, 2));
}

#[test]
fn the_experiments_methods_are_the_keys_of_its_file() {
    let folder = tempfile::tempdir().unwrap();
    Experiment::new()
        .seed(7)
        .model(Garch::gjr())
        .model(Model::historical())
        .baseline("historical")
        .horizons([2])
        .proxy(Proxy::RollingStd)
        .proxy_window(7)
        .scale(1.5)
        .also_score(Proxy::Range, 1.25)
        .form(Form::Variance)
        .aggregate(Aggregate::Sum)
        .annualise(true)
        .test_start(date(2018, 9, 4))
        .window(300)
        .refit(40)
        .train_end(date(2018, 5, 1))
        .validation_start(date(2018, 6, 1))
        .cost(3.0)
        .target_volatility(12.0)
        .leverage(1.75)
        .run(&recent_days(), &cpu().folder(&folder))
        .unwrap();

    let in_force = fs::read_to_string(folder.path().join("experiment.toml")).unwrap();
    for expected in [
        "seed = 7",
        "from = 2016-06-01",
        r#"baseline = "historical""#,
        "horizons = [2]",
        r#"proxy = "rolling-std""#,
        "window = 7",
        "scale = 1.5",
        r#"also_score = [{ proxy = "range", scale = 1.25 }]"#,
        r#"form = "variance""#,
        r#"aggregate = "sum""#,
        "annualise = true",
        "test_start = 2018-09-04",
        "window = 300",
        "refit = 40",
        "train_end = 2018-05-01",
        "validation_start = 2018-06-01",
        "cost = 3.0",
        "target_volatility = 12.0",
        "leverage = 1.75",
    ] {
        let is_there = in_force.lines().any(|line| line == expected);
        assert!(is_there, "{expected} is not in:\n{in_force}");
    }
}

#[test]
fn a_wrong_value_in_a_builder_is_a_usage_error_that_names_its_key() {
    let data = recent_days();
    let gjr = || Experiment::new().model(Garch::gjr());
    let mistakes = [
        (gjr().horizons([]), "horizons"),
        (gjr().horizons([usize::MAX]), "horizons"),
        (gjr().test_share(f64::NAN), "test_share"),
        (gjr().window(0), "window"),
        (gjr().scale(-1.0), "scale"),
        (gjr().leverage(f64::INFINITY), "leverage"),
        (gjr().seed(u64::MAX), "seed"),
        (gjr().baseline("none"), "none"),
        (gjr().model(Garch::gjr()), "two models"),
        (gjr().model(Neural::lstm().dropout(f64::NAN)), "dropout"),
        (gjr().model(Model::new("lstm").set("hiden", 8)), "hidden"),
        (gjr().model(Model::new("lsmt")), "lstm"),
    ];
    for (experiment, expected) in mistakes {
        let error = experiment.run(&data, &cpu()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Usage, "{error}");
        assert!(error.to_string().contains(expected), "{error}");
    }

    let error = Pretrained::new().horizons([67]).forecast(&data, &cpu());
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Usage);
    let no_files = Reader::files(Vec::<&str>::new()).read(&cpu());
    assert_eq!(no_files.unwrap_err().kind(), ErrorKind::Usage);
    let with_regressor = Garch::gjr().regressor("range");
    assert!(with_regressor.fit(&data.series()[0].returns).is_err());
}

#[test]
fn a_mistake_in_a_file_or_a_table_is_an_input_error() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("wrong.toml");
    fs::write(&path, "[backtest]\n\ntest_share = 2").unwrap();
    let outcome = Experiment::from_file(&path).and_then(|file| file.run(&recent_days(), &cpu()));
    let error = outcome.unwrap_err();
    assert_eq!((error.kind(), error.line()), (ErrorKind::Input, Some(3)));

    let uneven = Table::dated_prices("uneven", vec![date(2024, 1, 2)], vec![1.0, 2.0]);
    let error = Reader::table(uneven).read(&cpu()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
}
