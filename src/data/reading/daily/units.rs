//! The unit of returns and of realized measures.

use super::absurd::TOTAL_LOSS;
use super::calendar::TRADING_DAYS_PER_YEAR;
use super::hindsight::rows_that_differ;
use crate::data::reading::names::{Role, role_of};
use crate::data::reading::options::{ReadOptions, RealizedUnit};
use crate::data::reading::remarks::Remarks;
use crate::data::series::ReturnUnit;
use crate::stats::{mean_square, median};

/// One return in ten is larger than about this many standard deviations. It is 1.64 for normal
/// returns, and less for those with fat tails.
const TOP_DECILE_DEVIATIONS: f64 = 1.5;

/// The standard deviations from which returns are in percent, and from which in basis points.
const UNIT_THRESHOLDS: [f64; 2] = [0.1, 10.0];

/// A guess is close if the standard deviation is within these bounds around each threshold.
const CLOSE_CALLS: [(f64, f64); 2] = [(0.05, 0.2), (7.0, 15.0)];

/// The units below, between and above the thresholds.
const RETURN_UNITS: [ReturnUnit; 3] = [
    ReturnUnit::Decimal,
    ReturnUnit::Percent,
    ReturnUnit::BasisPoints,
];

/// The endings by which a name gives its unit. In front, as in `pct_change`, they often head
/// decimals.
const UNIT_ENDINGS: [(&str, ReturnUnit); 8] = [
    ("pct", ReturnUnit::Percent),
    ("percent", ReturnUnit::Percent),
    ("percentage", ReturnUnit::Percent),
    ("bps", ReturnUnit::BasisPoints),
    ("basispoints", ReturnUnit::BasisPoints),
    ("decimal", ReturnUnit::Decimal),
    ("decimals", ReturnUnit::Decimal),
    ("fraction", ReturnUnit::Decimal),
];

/// The ways to end a name in `bp` that are neither the ticker BP nor the currency GBP.
const BASIS_POINT_ENDINGS: [&str; 5] = ["_bp", " bp", "(bp)", "[bp]", " in bp)"];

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

/// A column of returns, with all that hints at their unit.
pub struct ReturnColumn<'a> {
    pub name: &'a str,
    pub has_percent_signs: bool,
    /// Whether its rows are a week or more apart.
    pub is_sparse: bool,
    /// The returns in order of date, with NaN for those that are missing.
    pub values: &'a [f64],
}

impl ReturnColumn<'_> {
    /// Returns the unit, and the rows up to which the returns would have suggested another.
    pub fn unit(&self, options: &ReadOptions, remarks: &mut Remarks) -> (ReturnUnit, Vec<usize>) {
        let mut hindsight_rows = Vec::new();
        let unit = match options.unit {
            Some(unit) => unit,
            None if self.has_percent_signs => ReturnUnit::Percent,
            None if options.follows_format_1 => {
                ReturnUnit::guess(mean_square(self.values, 0.0).sqrt())
            }
            None if unit_in_name(self.name).is_some() => {
                let unit = self.likely_unit(options);
                if let Some(other) = self.guesses().pop().filter(|&other| other != unit) {
                    remarks.warn(format!(
                        "the name {} gives the unit {unit}, though the values alone suggest \
                         `unit = {other}`",
                        self.name
                    ));
                }
                unit
            }
            None => {
                let guesses = self.guesses();
                let unit = guesses.last().copied().unwrap_or(ReturnUnit::Percent);
                hindsight_rows = rows_that_differ(&guesses);
                self.warn_if_close(unit, remarks);
                unit
            }
        };
        let name = self.name;
        let remark = format!("returns from {name}, in the unit {unit} (`values`, `unit`)");
        match options.unit {
            Some(_) => remarks.decide(remark),
            None => remarks.guess(remark),
        }
        (unit, hindsight_rows)
    }

    /// Returns the unit without a remark. A guess passes over -1, which may be a frequent code.
    pub fn likely_unit(&self, options: &ReadOptions) -> ReturnUnit {
        let of_signs = self.has_percent_signs.then_some(ReturnUnit::Percent);
        if let Some(unit) = options.unit.or(of_signs).or(unit_in_name(self.name)) {
            return unit;
        }
        let mut values = self.values.to_vec();
        values.retain(|&value| value != TOTAL_LOSS);
        let others = ReturnColumn {
            values: &values,
            ..*self
        };
        others.guesses().pop().unwrap_or(ReturnUnit::Percent)
    }

    /// Returns the guess after each row. It goes by the top decile of the sizes that are not zero,
    /// which a few wild values cannot move.
    fn guesses(&self) -> Vec<ReturnUnit> {
        let mut guesses = Vec::with_capacity(self.values.len());
        let mut moves = 0;
        let mut above = [0; 2];
        for value in self.values {
            moves += usize::from(value.is_normal());
            let mut passed = 0;
            for (count, threshold) in above.iter_mut().zip(UNIT_THRESHOLDS) {
                *count += usize::from(value.abs() >= TOP_DECILE_DEVIATIONS * threshold);
                passed += usize::from(*count * 10 > moves);
            }
            guesses.push(RETURN_UNITS[passed]);
        }
        guesses
    }

    /// Says whether the standard deviation is at least this, by the measure of the guess.
    fn spreads_beyond(&self, deviation: f64) -> bool {
        let is_above = |value: &&f64| value.abs() >= TOP_DECILE_DEVIATIONS * deviation;
        let moves = self.values.iter().filter(|value| value.is_normal()).count();
        self.values.iter().filter(is_above).count() * 10 > moves
    }

    fn warn_if_close(&self, unit: ReturnUnit, remarks: &mut Remarks) {
        for (index, (low, high)) in CLOSE_CALLS.into_iter().enumerate() {
            if !self.spreads_beyond(low) || self.spreads_beyond(high) {
                continue;
            }
            let (other, effect) = match unit == RETURN_UNITS[index] {
                // Returns over a week or a month are larger, and so are far from the next unit.
                true if self.is_sparse => continue,
                true => (RETURN_UNITS[index + 1], "large"),
                false => (RETURN_UNITS[index], "small"),
            };
            remarks.warn_seriously(format!(
                "the unit of {} is a close guess: it is taken as {unit}, and if it is {other} \
                 every volatility is 100 times too {effect}; settle it with `unit = {unit}` or \
                 `unit = {other}`",
                self.name
            ));
        }
    }
}

/// Returns the unit that a column's name gives, as `Return (%)` and `ret_bps` do.
fn unit_in_name(name: &str) -> Option<ReturnUnit> {
    if name.contains(['%', '％']) {
        return Some(ReturnUnit::Percent);
    }
    if BASIS_POINT_ENDINGS.iter().any(|end| name.ends_with(end)) {
        return Some(ReturnUnit::BasisPoints);
    }
    let mut letters = name.to_lowercase();
    letters.retain(char::is_alphanumeric);
    for (ending, unit) in UNIT_ENDINGS {
        // A name that is nothing but the ending may be a ticker.
        if letters.ends_with(ending) && letters != ending {
            return Some(unit);
        }
    }
    None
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
