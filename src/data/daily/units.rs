//! Whether a column holds prices or returns, and the unit of returns and of realized measures.

use crate::data::layout::{Role, role};
use crate::data::remarks::Remarks;
use crate::data::request::Request;
use crate::data::series::Unit;
use crate::stats::{mean_square, median};
use crate::support::choice::choice;

choice!(Values { Prices = "prices", Returns = "returns" });

choice!(RealizedUnit {
    PercentSquared = "percent-squared",
    DecimalSquared = "decimal-squared",
    /// A decimal variance times 100, as some packages ship it.
    PercentDecimal = "decimal-squared-x100",
    BasisPointsSquared = "basis-points-squared",
    Percent = "percent",
    Decimal = "decimal",
    AnnualPercent = "annual-percent",
    AnnualDecimal = "annual-decimal",
});

impl RealizedUnit {
    const VARIANCES: [Self; 4] = [
        Self::PercentSquared,
        Self::DecimalSquared,
        Self::PercentDecimal,
        Self::BasisPointsSquared,
    ];
    const VOLATILITIES: [Self; 4] = [
        Self::Percent,
        Self::Decimal,
        Self::AnnualPercent,
        Self::AnnualDecimal,
    ];

    /// As a daily variance in percent squared.
    fn convert(self, value: f64, days_per_year: f64) -> f64 {
        match self {
            Self::PercentSquared => value,
            Self::DecimalSquared => value * 1e4,
            Self::PercentDecimal => value * 100.0,
            Self::BasisPointsSquared => value / 1e4,
            Self::Percent => value * value.abs(),
            Self::Decimal => value * value.abs() * 1e4,
            Self::AnnualPercent => value * value.abs() / days_per_year,
            Self::AnnualDecimal => value * value.abs() * 1e4 / days_per_year,
        }
    }
}

/// The unit of returns; `None` for prices.
pub fn of_values(
    values: &[f64],
    named: Option<Role>,
    name: &str,
    in_percent: bool,
    request: &Request,
    remarks: &Remarks,
) -> Option<Unit> {
    let signed = values.iter().filter(|&&value| value < 0.0).count() * 5 > values.len();
    let by_name = match named {
        Some(Role::Return) => Some(Values::Returns),
        Some(Role::Close | Role::Adjusted) if !signed => Some(Values::Prices),
        _ => None,
    };
    let settled = request
        .values
        .or(request.unit.map(|_| Values::Returns))
        .or(by_name);
    if settled.unwrap_or(if signed {
        Values::Returns
    } else {
        Values::Prices
    }) == Values::Prices
    {
        remarks.decide(format!("prices from {name} (--column, --values)"));
        if settled.is_none() {
            remarks
                .guess("the values are taken as prices, since few or none are negative (--values)");
        }
        return None;
    }
    let unit = request
        .unit
        .or(in_percent.then_some(Unit::Percent))
        .unwrap_or_else(|| Unit::guess(mean_square(values, 0.0).sqrt()));
    let text = format!("returns from {name}, in the unit {unit} (--values, --unit)");
    if request.unit.is_some() {
        remarks.decide(text)
    } else {
        remarks.guess(text)
    }
    Some(unit)
}

/// The first day's return, which prices cannot give, if the file's own returns are those of its prices in some unit.
pub fn first_return(given: &[f64], from_prices: &[f64]) -> Option<f64> {
    let agrees = |factor: &f64| {
        let matches = given
            .iter()
            .skip(1)
            .zip(from_prices)
            .filter(|(given, own)| (*given * factor - *own).abs() < 1e-4);
        matches.count() * 10 > from_prices.len() * 9
    };
    Some(given.first()? * [1.0, 100.0].into_iter().find(agrees)?).filter(|first| first.is_finite())
}

/// Takes the unit that brings the measure nearest to the returns' own variance or, without returns, to 1% a day.
pub fn realized_variance(
    measure: Vec<f64>,
    name: &str,
    returns: &[f64],
    request: &Request,
    remarks: &Remarks,
) -> Vec<f64> {
    let days_per_year = request.days_per_year.unwrap_or(252.0);
    let usual = median(measure.iter().copied().filter(|&value| value > 0.0));
    // The median squared normal is 0.455 of the variance.
    let reference =
        Some(median(returns.iter().map(|r| r * r).filter(|&square| square > 0.0)) / 0.455)
            .filter(|level| level.is_normal())
            .unwrap_or(1.0);
    let distance =
        |unit: &RealizedUnit| (unit.convert(usual, days_per_year) / reference).ln().abs();
    let is_volatility = role(name).map_or_else(
        || name.to_lowercase().contains("vol"),
        |found| found.0 == Role::RealizedVolatility,
    );
    // Without returns to compare with, only the two usual units of variance are told apart.
    let variances = &RealizedUnit::VARIANCES[..if returns.iter().any(|r| r.is_finite()) {
        4
    } else {
        2
    }];
    let candidates = if is_volatility {
        &RealizedUnit::VOLATILITIES[..]
    } else {
        variances
    };
    let nearest = candidates
        .iter()
        .copied()
        .min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let unit = request
        .realized_unit
        .or(nearest)
        .unwrap_or(RealizedUnit::PercentSquared);
    let text = format!(
        "the realized measure from {name}, in the unit {unit} (--realized, --realized-unit)"
    );
    if request.realized_unit.is_some() {
        remarks.decide(text)
    } else {
        remarks.guess(text)
    }
    if distance(&unit) > 5f64.ln() && returns.iter().any(|r| r.is_finite()) {
        remarks.warn(format!(
            "as {unit}, {name} is far from the variance of the returns; check --realized-unit"
        ));
    }
    measure
        .into_iter()
        .map(|value| unit.convert(value, days_per_year))
        .collect()
}
