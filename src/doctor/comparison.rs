//! Comparing a device's answers with those of the portable CPU path.
//!
//! That path is the reference because it is plain Rust, which needs no particular processor and no
//! driver. The unit tests compare it in turn with the textbook's formulas and with candle.

use serde::Serialize;

use super::answer::{Answer, Depth};
use super::{likelihood, networks};
use crate::device::{Device, Isa};
use crate::support::error::Result;

/// How closely a device agreed with the portable CPU path on one piece of work.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// What was computed, such as `gjr t: exact grid`.
    pub name: String,
    /// The largest relative difference. It is NaN if any value is NaN or missing.
    pub difference: f64,
    /// The largest difference that rounding can explain.
    pub tolerance: f64,
    /// Whether the difference is within the tolerance.
    pub passed: bool,
}

impl Check {
    fn new(found: &[f64], expected: Answer) -> Self {
        let difference = largest_difference(found, &expected);
        Self {
            name: expected.name,
            difference,
            tolerance: expected.tolerance,
            passed: difference <= expected.tolerance,
        }
    }
}

fn largest_difference(found: &[f64], expected: &Answer) -> f64 {
    if found.len() != expected.values.len() {
        return f64::NAN;
    }
    let mut differences = Vec::new();
    for (value, reference) in found.iter().zip(&expected.values) {
        differences.push(((value - reference) / (reference.abs() + expected.floor)).abs());
    }
    // `f64::max` would hide a NaN. In the total order, a NaN without a sign is the largest of all.
    let largest = differences.into_iter().max_by(f64::total_cmp);
    largest.unwrap_or(f64::NAN)
}

/// Gives the same work to `device` and to the portable CPU path, and compares their answers. If the
/// device is a GPU, the CPU's part of its work uses `host_isa`.
pub fn compare(device: &Device, host_isa: Isa, depth: Depth) -> Result<Vec<Check>> {
    let found = answers(device, host_isa, depth)?;
    let expected = answers(&Device::Cpu(Isa::Portable), Isa::Portable, depth)?;
    let mut checks = Vec::new();
    for (found, expected) in found.iter().zip(expected) {
        checks.push(Check::new(&found.values, expected));
    }
    Ok(checks)
}

/// Returns the first check that did not pass.
pub fn first_failure(checks: &[Check]) -> Option<&Check> {
    checks.iter().find(|check| !check.passed)
}

fn answers(device: &Device, host_isa: Isa, depth: Depth) -> Result<Vec<Answer>> {
    let mut answers = likelihood::answers(device, host_isa, depth)?;
    answers.extend(networks::answers(device, host_isa, depth)?);
    Ok(answers)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn agrees_with_one_and_two(found: &[f64]) -> bool {
        let expected = Answer {
            name: String::new(),
            values: vec![1.0, 2.0],
            floor: 1.0,
            tolerance: 1e-6,
        };
        Check::new(found, expected).passed
    }

    #[test]
    fn a_difference_within_the_tolerance_passes() {
        assert!(agrees_with_one_and_two(&[1.0, 2.000_001]));
    }

    #[test]
    fn a_wrong_missing_or_nan_value_fails() {
        assert!(!agrees_with_one_and_two(&[1.0, 2.1]));
        assert!(!agrees_with_one_and_two(&[1.0]));
        assert!(!agrees_with_one_and_two(&[]));
        assert!(!agrees_with_one_and_two(&[f64::NAN, 2.0]));
        assert!(!agrees_with_one_and_two(&[1.0, -f64::NAN]));
    }
}
