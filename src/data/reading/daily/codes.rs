//! Numbers that stand for a missing value, such as -99.99 and -999.
//!
//! A number is a code only if it is spelled like one and is also far from the values before it. So
//! a price of 99.99 among prices near 100 stays, as does a return of -66 basis points.

use super::policy::{Certainty, Fault, Place, Policy};
use crate::data::reading::remarks::Remarks;
use crate::data::series::Day;
use crate::stats::median;

/// The rows of nines that vendors write, with either sign.
const NINES: [f64; 16] = [
    99.9,
    99.99,
    99.999,
    99.9999,
    999.0,
    999.9,
    999.99,
    999.999,
    9999.0,
    9999.9,
    9999.99,
    99_999.0,
    99_999.99,
    999_999.0,
    9_999_999.0,
    99_999_999.0,
];

/// CRSP's codes for a missing return, their longer forms, and Kenneth French's -99.99 in decimals.
const NEGATIVE_CODES: [f64; 12] = [
    -44.0, -55.0, -66.0, -77.0, -88.0, -99.0, -666.0, -777.0, -888.0, -7777.0, -8888.0, -0.9999,
];

/// The null of log files in geophysics, and the lowest integers of 16 and 32 bits.
const PROGRAM_CODES: [f64; 5] = [
    -999.25,
    -32_767.0,
    -32_768.0,
    -2_147_483_647.0,
    -2_147_483_648.0,
];

/// These are also real returns in percent, as on a day at a limit of 10%.
const SMALL_CODES: [f64; 4] = [-9.0, -9.9, -9.99, -9.999];

/// Programs write the largest number that they have, which is never less than this.
const MIN_HUGE_CODE: f64 = 1e30;

/// A code is this many times the typical value, which for normal returns is 8 standard deviations.
const MIN_CODE_RATIO: f64 = 12.0;

/// A value of -99.9 or less needs only this ratio if it is a row of nines.
const MIN_NINES_RATIO: f64 = 5.0;

/// One of the [`SMALL_CODES`] needs this ratio, so that it is a code only among decimal returns.
const MIN_SMALL_CODE_RATIO: f64 = 100.0;

/// The typical value is the median of this many before the code, or of the series' first.
const REFERENCE_VALUES: usize = 60;

/// A negative price within this share of the one before it may be a midpoint, and is no code.
const MIDPOINT_TOLERANCE: f64 = 0.25;

/// Finds the codes in a column that is in order of date, and announces them. If the policy allows,
/// they become NaN.
pub fn blank_codes(
    values: &mut [f64],
    day_of: impl Fn(usize) -> Day,
    name: &str,
    policy: Policy,
    remarks: &mut Remarks,
) {
    let mut places = Vec::new();
    for row in find_codes(values) {
        let day = day_of(row);
        let code = match values[row] {
            huge if huge.abs() >= MIN_HUGE_CODE => format!("{huge:e}"),
            code => code.to_string(),
        };
        places.push(Place::new(day, format!("{day} ({code})")));
        if policy.repairs(Certainty::Certain) {
            values[row] = f64::NAN;
        }
    }
    let fault = Fault {
        certainty: Certainty::Certain,
        problem: &format!("a code for a missing value in {name}"),
        remedy: "it is taken as missing",
    };
    policy.announce(&fault, &places, remarks);
}

/// Returns the rows that hold a code.
fn find_codes(values: &[f64]) -> Vec<usize> {
    if !values.iter().any(|&value| min_ratio(value).is_some()) {
        return Vec::new();
    }
    let is_ordinary = |value: f64| value.is_normal() && min_ratio(value).is_none();
    let ordinary: Vec<f64> = values.iter().copied().filter(|&v| is_ordinary(v)).collect();

    let mut rows = Vec::new();
    let mut earlier = 0;
    for (row, &value) in values.iter().enumerate() {
        let Some(ratio) = min_ratio(value) else {
            earlier += usize::from(value.is_normal());
            continue;
        };
        let end = earlier.max(REFERENCE_VALUES).min(ordinary.len());
        let reference = &ordinary[end.saturating_sub(REFERENCE_VALUES)..end];
        let Some(&previous) = ordinary.get(earlier.saturating_sub(1)) else {
            break;
        };
        let typical = median(reference.iter().map(|value| value.abs()));
        let is_far = value.abs() > ratio * typical.max(lasting_size(reference, previous));
        let is_below_prices = value < 0.0
            && reference.len() == REFERENCE_VALUES
            && reference.iter().all(|&other| other > 0.0)
            && (value.abs() / previous - 1.0).abs() > MIDPOINT_TOLERANCE
            && !SMALL_CODES.contains(&value);
        if is_far || is_below_prices {
            rows.push(row);
        }
    }
    rows
}

/// Returns the size of the `previous` value where the `reference` may be prices, which can soar
/// far above their median. Otherwise it is zero.
fn lasting_size(reference: &[f64], previous: f64) -> f64 {
    match reference.iter().all(|&value| value > 0.0) {
        true => previous,
        false => 0.0,
    }
}

/// Returns how many times the typical value this one must be to count as a code, if it is spelled
/// like one.
#[inline]
fn min_ratio(value: f64) -> Option<f64> {
    if value > -0.99 && value < 99.0 {
        None
    } else if NINES.contains(&-value) {
        Some(MIN_NINES_RATIO)
    } else if NINES.contains(&value)
        || NEGATIVE_CODES.contains(&value)
        || PROGRAM_CODES.contains(&value)
        || value.abs() >= MIN_HUGE_CODE
    {
        Some(MIN_CODE_RATIO)
    } else if SMALL_CODES.contains(&value) {
        Some(MIN_SMALL_CODE_RATIO)
    } else {
        None
    }
}
