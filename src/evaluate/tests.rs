//! Checks of the figures on small tables whose answers can be worked out by hand. The test suite
//! also compares them with other libraries', through the command.

use std::collections::BTreeMap;

use ndarray::Array2;

use super::table::Market;
use super::*;
use crate::backtest::StrategySettings;
use crate::data::{Day, Form, Numerics};

/// Makes a one-day table of the models `base` and `rival`, on days that are all scored.
fn table_of(actual: Vec<f64>, base: Vec<f64>, rival: Vec<f64>) -> ForecastTable {
    let days = actual.len();
    let one_day = HorizonTable {
        horizon: 1,
        actual,
        model_names: vec!["base".to_owned(), "rival".to_owned()],
        forecasts: Array2::from_shape_vec((2, days), [base, rival].concat()).unwrap(),
        floor: 1e-4,
        usual_range: None,
        to_annual: Some(252.0),
    };
    ForecastTable {
        series: "prices".to_owned(),
        days: (1..=days as u32).map(Day::Row).collect(),
        first_scored_row: 0,
        spacing: 1,
        form: Form::Variance,
        quantity: Quantity::of_file("variance".to_owned()),
        numerics: Numerics::default(),
        horizons: vec![one_day],
        market: None,
        density_tails: BTreeMap::new(),
        newest_fits: BTreeMap::new(),
        data_warnings: Vec::new(),
        hindsight_origins: 0,
    }
}

/// Makes a table in which both models forecast a variance of 1 before each of these returns.
fn table_with_returns(next_returns: Vec<f64>) -> ForecastTable {
    let ones = vec![1.0; next_returns.len()];
    let mut table = table_of(ones.clone(), ones.clone(), ones);
    table.market = Some(Market {
        next_returns,
        days_per_year: 252.0,
    });
    table
}

fn settings() -> ComparisonSettings {
    ComparisonSettings {
        baseline: "base".to_owned(),
        seed: 1,
        strategy: StrategySettings::default(),
    }
}

#[test]
fn a_day_that_one_model_missed_is_scored_for_none() {
    let actual = vec![1.0, 100.0, 1.0];
    let table = table_of(actual, vec![3.0; 3], vec![2.0, f64::NAN, 2.0]);
    let [base, rival] = &test_scores(&table, &settings())[..] else {
        panic!("each model has one score");
    };
    assert_eq!(base.days, 2);
    assert_eq!(base.mse, 4.0);
    assert_eq!(rival.relative_mse, 0.25);
    assert_eq!(rival.in_confidence_set(), None);
}

#[test]
fn historical_value_at_risk_uses_only_the_returns_before_its_origin() {
    let mut next_returns: Vec<f64> = (1..=99).map(|rank| f64::from(rank - 50)).collect();
    next_returns.push(-1000.0);
    let forecasts = table_with_returns(next_returns).latest_forecasts();
    let risk = forecasts[0].one_day_risk.unwrap();
    assert_eq!(risk.method, RiskMethod::Historical);
    assert_eq!(risk.value_at_risk_99, 49.0);
    assert_eq!(risk.value_at_risk_95, 45.0);
    assert_eq!(risk.expected_shortfall_95, 47.0);
}

#[test]
fn buy_and_hold_pays_to_trade_only_once() {
    let table = table_with_returns(vec![0.1; LOOK_BACK_DAYS + 100]);
    let statistics = SeriesStatistics::of(&table, &settings());
    let held = &statistics.performances[0];
    assert_eq!(held.strategy, Strategy::BuyAndHold);
    assert_eq!(held.days, 100);
    let after_cost = 1.0 - settings().strategy.cost / 1e4;
    assert!((held.final_wealth - after_cost * 0.1_f64.exp()).abs() < 1e-12);
}

#[test]
fn a_forecast_that_jumps_after_a_shock_has_its_half_life_counted_from_the_peak() {
    let mut actual = vec![1.0; 150];
    actual[50] = 30.0;
    let mut rival = vec![1.0; 150];
    rival[51..55].copy_from_slice(&[5.0, 4.0, 3.5, 2.0]);
    let table = table_of(actual, vec![1.0; 150], rival);

    let recoveries = SeriesStatistics::of(&table, &settings()).spike_recoveries;
    assert_eq!(recoveries[0].half_life, None);
    assert_eq!(recoveries[1].half_life, Some(3));
    assert!((recoveries[1].jump - 5.0).abs() < 1e-12);
}
