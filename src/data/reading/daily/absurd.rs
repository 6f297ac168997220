//! Returns that are absurd beside those before them, whether or not they are spelled like a code.
//!
//! A log return can truly be below -100%, and a peg can truly break by hundreds of its typical
//! moves. So only what no market does is taken as missing, and the rest is named.

use super::policy::{Certainty, Fault, MAX_PLACES_LISTED, Place, Policy};
use crate::data::reading::remarks::Remarks;
use crate::data::series::{Day, ReturnUnit};
use crate::stats::median;
use crate::support::text::list_some;

/// The decimal return that loses everything, which some vendors write for a missing one.
pub const TOTAL_LOSS: f64 = -1.0;

/// No return below this many percent is absurd, however calm the series.
const MIN_ABSURD_RETURN: f64 = 5.0;

/// A return of this many typical moves is absurd.
const MIN_ABSURD_MOVES: f64 = 200.0;

/// A loss of 100% or more is absurd from this many.
const MIN_TOTAL_LOSS_MOVES: f64 = 5.0;

/// An absurd return outside these many percent is neither a simple return nor a logarithmic one.
const POSSIBLE_RETURNS: std::ops::Range<f64> = -900.0..10_000.0;

/// The typical move is the median of this many before the return, or of the series' first.
const REFERENCE_MOVES: usize = 60;

/// Finds the absurd returns in a column that is in order of date, and announces them. If the policy
/// allows, those that are certainly wrong become NaN.
pub fn blank_absurd_returns(
    returns: &mut [f64],
    unit: ReturnUnit,
    day_of: impl Fn(usize) -> Day,
    name: &str,
    policy: Policy,
    remarks: &mut Remarks,
) {
    let total_loss = 100.0 * TOTAL_LOSS;
    let is_ordinary = |percent: &f64| percent.is_normal() && percent.abs() < -total_loss;
    let in_percent = returns.iter().map(|value| value * unit.percent());
    let ordinary: Vec<f64> = in_percent.filter(is_ordinary).collect();

    let mut certain = Vec::new();
    let mut doubtful = Vec::new();
    let mut ordinary_so_far = 0;
    for (row, value) in returns.iter_mut().enumerate() {
        let percent = *value * unit.percent();
        let earlier = ordinary_so_far;
        ordinary_so_far += usize::from(is_ordinary(&percent));
        if percent.is_nan() || percent.abs() < MIN_ABSURD_RETURN {
            continue;
        }
        let end = earlier.max(REFERENCE_MOVES).min(ordinary.len());
        let reference = &ordinary[end.saturating_sub(REFERENCE_MOVES)..end];
        let moves = percent.abs() / median(reference.iter().map(|other| other.abs()));
        let is_absurd =
            moves >= MIN_ABSURD_MOVES || (percent <= total_loss && moves >= MIN_TOTAL_LOSS_MOVES);
        if !is_absurd {
            continue;
        }
        let day = day_of(row);
        let place = Place::new(day, format!("{day} ({percent:.0}%)"));
        let goes_on = earlier < ordinary.len();
        if (percent == total_loss && goes_on) || !POSSIBLE_RETURNS.contains(&percent) {
            certain.push(place);
            if policy.repairs(Certainty::Certain) {
                *value = f64::NAN;
            }
        } else {
            doubtful.push(place);
        }
    }
    let fault = Fault {
        certainty: Certainty::Certain,
        problem: &format!("an impossible return in {name}"),
        remedy: "it is taken as missing",
    };
    policy.announce(&fault, &certain, remarks);
    if !doubtful.is_empty() {
        remarks.warn_seriously(format!(
            "a return in {name} that may be a code for a missing value, and is kept: {}",
            list_some(&doubtful, MAX_PLACES_LISTED)
        ));
    }
}
