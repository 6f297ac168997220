//! Trading on the shortest horizon's forecasts. A position is taken at an origin's close, and earns the next day's return.

use serde::Serialize;

use super::sheet::{Forecasts, Market, Sheet};
use crate::backtest::Trading;
use crate::stats::{mean, mean_square};
use crate::support::choice::choice;

/// The days of the mean that timing compares with, and the fewest that put a forecast into the returns' unit.
const LOOK_BACK: usize = 50;

choice!(
    #[derive(Serialize)]
    #[serde(rename_all = "kebab-case")]
    Rule {
        BuyAndHold = "buy and hold",
        /// Long where the forecast is below the recent mean actual, and else out of the market, or short.
        TimingFlat = "timing, or flat",
        TimingShort = "timing, or short",
        Targeting = "volatility targeting",
    }
);

/// After costs, with no interest on cash or loans. Rates are in percent a year.
#[derive(Serialize)]
pub struct Performance {
    pub series: String,
    /// Empty for buy and hold.
    pub model: String,
    pub strategy: Rule,
    pub n: usize,
    pub annual_return: f64,
    pub annual_volatility: f64,
    pub sharpe: f64,
    /// In percent of the peak.
    pub max_drawdown: f64,
    /// Times the wealth, a year.
    pub turnover: f64,
    pub final_wealth: f64,
    /// Each day's row, with the wealth that its position leaves.
    #[serde(skip)]
    pub wealth: Vec<(u32, f32)>,
}

/// On each origin, the position whose expected volatility is the target. The forecast is brought to the level of the
/// squared returns by the ratio of their sums so far.
fn targeted(sheet: &Sheet, market: &Market, model: &Forecasts, terms: Trading) -> Vec<f64> {
    let (mut squares, mut forecasts, mut days) = (0.0, 0.0, 0);
    let position = |(&forecast, next): (&f64, &f64)| {
        let variance = sheet.variance(forecast);
        let wanted = terms.target_volatility
            / (variance * squares / forecasts * market.days_per_year).sqrt();
        let position = if days >= LOOK_BACK && variance.is_finite() {
            wanted.min(terms.leverage)
        } else {
            f64::NAN
        };
        if (next / variance).is_finite() {
            (squares, forecasts, days) = (squares + next * next, forecasts + variance, days + 1);
        }
        position
    };
    model
        .values
        .iter()
        .zip(&market.next_returns)
        .map(position)
        .collect()
}

fn trade(
    sheet: &Sheet,
    market: &Market,
    rows: &[usize],
    terms: Trading,
    (model, strategy, positions): (&str, Rule, &[f64]),
) -> Performance {
    let (mut held, mut traded, mut wealth, mut peak, mut drawdown) = (0.0, 0.0, 1.0, 1f64, 0f64);
    let (mut gains, mut path) = (Vec::new(), Vec::new());
    for &row in rows {
        // Once ruined, it stays out.
        let (position, change) = (
            if wealth > 0.0 { positions[row] } else { 0.0 },
            (market.next_returns[row] / 100.0).exp_m1(),
        );
        let gain = ((1.0 - (position - held).abs() * terms.cost / 1e4) * (1.0 + position * change)
            - 1.0)
            .max(-1.0);
        traded += (position - held).abs();
        wealth *= 1.0 + gain;
        // The price's move shifts the share of wealth that is held.
        held = if wealth > 0.0 {
            position * (1.0 + change) / (1.0 + position * change)
        } else {
            0.0
        };
        peak = peak.max(wealth);
        drawdown = drawdown.max(1.0 - wealth / peak);
        gains.push(gain);
        path.push((row as u32, wealth as f32));
    }
    let (n, years) = (rows.len() as f64, rows.len() as f64 / market.days_per_year);
    let volatility =
        (mean_square(&gains, mean(&gains)) * n / (n - 1.0) * market.days_per_year).sqrt();
    Performance {
        series: sheet.name.clone(),
        model: model.to_owned(),
        strategy,
        n: rows.len(),
        annual_return: 100.0 * (f64::powf(wealth, years.recip()) - 1.0),
        annual_volatility: 100.0 * volatility,
        sharpe: mean(&gains) * market.days_per_year / volatility,
        max_drawdown: 100.0 * drawdown,
        turnover: traded / years,
        final_wealth: wealth,
        wealth: path,
    }
}

/// Buy and hold, and then each rule for each model, all on the same days.
pub fn performances(sheet: &Sheet, terms: Trading) -> Vec<Performance> {
    let (Some(market), Some(column)) = (
        &sheet.market,
        sheet.columns.first().filter(|_| sheet.spacing == 1),
    ) else {
        return Vec::new();
    };
    let recent = column.recent_actual(LOOK_BACK);
    let mut all = vec![("", Rule::BuyAndHold, vec![1.0; recent.len()])];
    for (rule, sold) in [(Rule::TimingFlat, 0.0), (Rule::TimingShort, -1.0)] {
        let position = |(forecast, recent): (&f64, &f64)| {
            forecast
                .partial_cmp(recent)
                .map_or(f64::NAN, |order| if order.is_le() { 1.0 } else { sold })
        };
        all.extend(column.models.iter().map(|own| {
            (
                &*own.name,
                rule,
                own.values.iter().zip(&recent).map(position).collect(),
            )
        }));
    }
    all.extend(column.models.iter().map(|own| {
        (
            &*own.name,
            Rule::Targeting,
            targeted(sheet, market, own, terms),
        )
    }));
    let tradable = |&row: &usize| {
        market.next_returns[row].is_finite() && all.iter().all(|own| own.2[row].is_finite())
    };
    let rows: Vec<usize> = (sheet.first..recent.len()).filter(tradable).collect();
    all.iter()
        .filter(|_| rows.len() >= 20)
        .map(|(model, rule, own)| trade(sheet, market, &rows, terms, (model, *rule, own)))
        .collect()
}
