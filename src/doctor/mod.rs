//! Trusting a device: it does seeded work, and its answers are compared with the portable CPU path's.

mod examination;
mod likelihood;
mod networks;
mod select;
mod throughput;

use serde::Serialize;

pub use examination::{Examination, Examined};
pub use select::Wanted;

use crate::device::{Device, Isa};
use crate::support::error::Result;

#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    /// One likelihood and one training step, before any use of a GPU.
    Quick,
    /// Every kernel, whole fits and a whole training.
    Full,
}

/// What a device answered to one piece of work.
struct Answer {
    name: String,
    values: Vec<f64>,
    /// A difference counts relative to the value's size plus this.
    floor: f64,
    tolerance: f64,
}

#[derive(Serialize)]
pub struct Check {
    pub name: String,
    /// The largest relative difference; NaN if any value is.
    pub difference: f64,
    pub tolerance: f64,
    pub passed: bool,
}

pub fn compare(device: &Device, depth: Depth) -> Result<Vec<Check>> {
    let answers = |device: &Device| {
        Ok::<_, crate::support::error::Error>(
            [
                likelihood::answers(device, depth)?,
                networks::answers(device, depth)?,
            ]
            .into_iter()
            .flatten(),
        )
    };
    Ok(answers(device)?
        .zip(answers(&Device::Cpu(Isa::Portable))?)
        .map(|(found, expected)| check(&found.values, expected))
        .collect())
}

fn check(
    found: &[f64],
    Answer {
        name,
        values,
        floor,
        tolerance,
    }: Answer,
) -> Check {
    let differences = found
        .iter()
        .zip(&values)
        .map(|(found, expected)| ((found - expected) / (expected.abs() + floor)).abs());
    // In the total order a NaN without its sign is the largest.
    let difference = differences
        .max_by(f64::total_cmp)
        .filter(|_| found.len() == values.len())
        .unwrap_or(f64::NAN);
    Check {
        name,
        difference,
        tolerance,
        passed: difference <= tolerance,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_missing_or_nan_value_fails_a_check() {
        let passes = |found: &[f64]| {
            check(
                found,
                Answer {
                    name: String::new(),
                    values: vec![1.0, 2.0],
                    floor: 1.0,
                    tolerance: 1e-6,
                },
            )
            .passed
        };
        assert!(passes(&[1.0, 2.000_001]));
        assert!(
            ![
                &[1.0, 2.1][..],
                &[1.0],
                &[],
                &[f64::NAN, 2.0],
                &[1.0, -f64::NAN]
            ]
            .into_iter()
            .any(passes)
        );
    }
}
