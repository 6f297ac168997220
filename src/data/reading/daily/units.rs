//! Whether a column holds prices or returns, and the unit of returns and of realized measures.

use super::calendar::TRADING_DAYS_PER_YEAR;
use crate::data::reading::names::{Role, role_of};
use crate::data::reading::options::{ReadOptions, RealizedUnit, ValueKind};
use crate::data::reading::remarks::Remarks;
use crate::data::series::ReturnUnit;
use crate::stats::{mean_square, median};

/// The median of the square of a standard normal variable.
const MEDIAN_SQUARED_NORMAL: f64 = 0.455;

/// A realized measure that is further than this factor from the returns' variance gets a warning.
const MAX_REALIZED_RATIO: f64 = 5.0;

/// A table's returns are those of its prices if they differ by less than this, in percent.
const RETURN_TOLERANCE: f64 = 1e-4;

/// Without returns to compare with, only these two units of variance can be told apart.
const COMMON_VARIANCE_UNITS: [RealizedUnit; 2] =
    [RealizedUnit::PercentSquared, RealizedUnit::DecimalSquared];

/// The units that a realized variance may be in. Of two that fit equally well, the first is taken.
const VARIANCE_UNITS: [RealizedUnit; 4] = [
    RealizedUnit::PercentSquared,
    RealizedUnit::DecimalSquared,
    RealizedUnit::DecimalSquaredTimes100,
    RealizedUnit::BasisPointsSquared,
];

/// The units that a measure may be in if its name says that it is a volatility.
const VOLATILITY_UNITS: [RealizedUnit; 4] = [
    RealizedUnit::Percent,
    RealizedUnit::Decimal,
    RealizedUnit::AnnualPercent,
    RealizedUnit::AnnualDecimal,
];

/// A series' main column, with all that hints at what it holds.
pub struct ValueColumn<'a> {
    pub name: &'a str,
    pub role: Option<Role>,
    pub has_percent_signs: bool,
    pub values: &'a [f64],
}

impl ValueColumn<'_> {
    /// Says whether the column holds prices or returns. The options count first, then the name, and
    /// then the signs. But a column that is often negative is no price, whatever its name.
    pub fn kind(&self, options: &ReadOptions, remarks: &mut Remarks) -> ValueKind {
        let negatives = self.values.iter().filter(|&&value| value < 0.0).count();
        let is_often_negative = negatives * 5 > self.values.len();
        let known_kind = match (options.values, self.role) {
            (Some(kind), _) => Some(kind),
            _ if options.unit.is_some() || is_often_negative => Some(ValueKind::Returns),
            (None, Some(Role::Return)) => Some(ValueKind::Returns),
            (None, Some(Role::Close | Role::AdjustedClose)) => Some(ValueKind::Prices),
            _ => None,
        };
        if known_kind == Some(ValueKind::Returns) {
            return ValueKind::Returns;
        }
        remarks.decide(format!("prices from {} (`column`, `values`)", self.name));
        if known_kind.is_none() {
            remarks
                .guess("the values are taken as prices, since few or none are negative (`values`)");
        }
        ValueKind::Prices
    }

    /// Returns the unit of a column of returns.
    pub fn return_unit(&self, options: &ReadOptions, remarks: &mut Remarks) -> ReturnUnit {
        let unit = match options.unit {
            Some(unit) => unit,
            None if self.has_percent_signs => ReturnUnit::Percent,
            None => ReturnUnit::guess(mean_square(self.values, 0.0).sqrt()),
        };
        let name = self.name;
        let remark = format!("returns from {name}, in the unit {unit} (`values`, `unit`)");
        match options.unit {
            Some(_) => remarks.decide(remark),
            None => remarks.guess(remark),
        }
        unit
    }
}

/// Returns the first day's return in percent, which prices cannot give. It is taken from the
/// returns that the table has `given`, if nine in ten of those are the prices' in some unit.
pub fn first_return(given: &[f64], from_prices: &[f64]) -> Option<f64> {
    let (first, later) = given.split_first()?;
    for unit in [ReturnUnit::Percent, ReturnUnit::Decimal] {
        let factor = unit.percent();
        let mut matches = 0;
        for (given, from_prices) in later.iter().zip(from_prices) {
            matches += usize::from((given * factor - from_prices).abs() < RETURN_TOLERANCE);
        }
        if matches * 10 > from_prices.len() * 9 {
            let first_return = first * factor;
            return first_return.is_finite().then_some(first_return);
        }
    }
    None
}

/// Converts the realized measure in the column `name` to daily variances in percent squared.
///
/// Unless the options give its unit, it takes the one that brings the measure nearest to the
/// variance of the `returns` or, without returns, to a volatility of 1% a day.
pub fn realized_variances(
    mut measures: Vec<f64>,
    name: &str,
    returns: &[f64],
    options: &ReadOptions,
    remarks: &mut Remarks,
) -> Vec<f64> {
    let days_per_year = options.days_per_year.unwrap_or(TRADING_DAYS_PER_YEAR);
    let typical = median(measures.iter().copied().filter(|&value| value > 0.0));
    let reference = typical_variance(returns);
    let distance = |unit| {
        (to_variance(typical, unit, days_per_year) / reference)
            .ln()
            .abs()
    };
    let has_returns = returns.iter().any(|value| value.is_finite());

    let candidates: &[RealizedUnit] = if names_volatility(name) {
        &VOLATILITY_UNITS
    } else if has_returns {
        &VARIANCE_UNITS
    } else {
        &COMMON_VARIANCE_UNITS
    };
    let mut nearest = candidates[0];
    for &candidate in candidates {
        if distance(candidate).total_cmp(&distance(nearest)).is_lt() {
            nearest = candidate;
        }
    }

    let unit = options.realized_unit.unwrap_or(nearest);
    let remark = format!(
        "the realized measure from {name}, in the unit {unit} (`realized`, `realized_unit`)"
    );
    match options.realized_unit {
        Some(_) => remarks.decide(remark),
        None => remarks.guess(remark),
    }
    if has_returns && distance(unit) > MAX_REALIZED_RATIO.ln() {
        remarks.warn(format!(
            "as {unit}, {name} is far from the variance of the returns; check `realized_unit`"
        ));
    }
    for measure in &mut measures {
        *measure = to_variance(*measure, unit, days_per_year);
    }
    measures
}

/// Says whether a column's name makes its measure a volatility, and not a variance.
fn names_volatility(name: &str) -> bool {
    match role_of(name) {
        Some(role) => role == Role::RealizedVolatility,
        None => name.to_lowercase().contains("vol"),
    }
}

/// Estimates a typical day's variance in a way that crashes do not sway. Without returns it is 1.
fn typical_variance(returns: &[f64]) -> f64 {
    let squares = returns.iter().map(|r| r * r);
    let variance = median(squares.filter(|&square| square > 0.0)) / MEDIAN_SQUARED_NORMAL;
    if variance.is_normal() { variance } else { 1.0 }
}

/// Converts a measure to a daily variance in percent squared. A negative volatility stays negative,
/// so that it is found to be suspect.
fn to_variance(value: f64, unit: RealizedUnit, days_per_year: f64) -> f64 {
    match unit {
        RealizedUnit::PercentSquared => value,
        RealizedUnit::DecimalSquared => value * 1e4,
        RealizedUnit::DecimalSquaredTimes100 => value * 100.0,
        RealizedUnit::BasisPointsSquared => value / 1e4,
        RealizedUnit::Percent => value * value.abs(),
        RealizedUnit::Decimal => value * value.abs() * 1e4,
        RealizedUnit::AnnualPercent => value * value.abs() / days_per_year,
        RealizedUnit::AnnualDecimal => value * value.abs() * 1e4 / days_per_year,
    }
}
