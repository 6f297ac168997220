//! Repairs for which the file itself has the answer: in its close, its adjustment factor or its
//! returns.

use super::hindsight::OPENING_ROWS;
use super::policy::{Certainty, Fault, Place, Policy};
use super::rescale::{Step, undo_steps};
use crate::data::reading::range::percent_change;
use crate::data::reading::raw_series::{Factors, RawSeries};
use crate::data::reading::remarks::Remarks;
use crate::data::series::Day;

/// An adjusted close is compared with the close over this many days, about a month.
const COMPARED_DAYS: usize = 20;

/// Two returns are the same if they differ by less than this many percent, plus a tenth of their
/// size. That allows for prices that are rounded to cents.
const ROUNDING_PERCENT: f64 = 0.1;

/// An adjusted close that moves this many times as far as the close has had dividends subtracted
/// from it, so its ratios are no returns.
const MIN_INFLATION: f64 = 1.5;

/// A jump of this many percent is more than a dividend. A split of five for four gives 22.
const MIN_ADJUSTED_JUMP: f64 = 15.0;

/// A smaller split shows in the prices only if it is this many times their mean absolute move.
const MIN_USUAL_MOVES: f64 = 5.0;

/// A column of returns is trusted once it has agreed with this many of the prices' moves.
const MIN_AGREEMENTS: usize = 5;

/// An adjusted close and the close beside it, both in order of date.
pub struct Closes<'a> {
    pub adjusted_name: &'a str,
    pub adjusted: &'a mut [f64],
    pub name: &'a str,
    pub unadjusted: &'a [f64],
}

impl Closes<'_> {
    /// Mends an adjusted close that is broken where the close is sound.
    ///
    /// If the close has replaced it altogether, this returns the number of leading rows that gave
    /// no sign of the fault, and so have hindsight.
    pub fn mend(
        &mut self,
        day_of: impl Fn(usize) -> Day,
        policy: Policy,
        remarks: &mut Remarks,
    ) -> Option<usize> {
        let rows = self.adjusted.len();
        let is_broken = |&row: &usize| self.adjusted[row] <= 0.0 && self.unadjusted[row] > 0.0;
        let broken: Vec<usize> = (0..rows).filter(is_broken).collect();
        let is_inflated = self.is_inflated();
        if broken.is_empty() && !is_inflated {
            return None;
        }
        let sound_closes = self.unadjusted.iter().filter(|&&close| close > 0.0).count();
        let is_void = is_inflated || broken.starts_with(&[0, 1]) || !self.tracks_before(broken[0]);
        let is_replaced = is_void && sound_closes * 10 > rows * 9;

        let (adjusted_name, name) = (self.adjusted_name, self.name);
        let mut places = Vec::from_iter(broken.iter().map(|&row| Place::on(day_of(row))));
        let mut problem = format!("a zero or negative {adjusted_name} beside a sound {name}");
        if broken.is_empty() {
            problem = format!("{adjusted_name}, which moves far more than {name}");
            places.push(Place::new(day_of(rows - 1), format!("from {}", day_of(0))));
        }
        let remedy = match is_replaced {
            true => format!("the prices are taken from {name}, without dividends"),
            false => format!("such a day moves as {name} does"),
        };
        let fault = Fault {
            certainty: Certainty::Certain,
            problem: &problem,
            remedy: &remedy,
        };
        policy.announce(&fault, &places, remarks);
        if !policy.repairs(Certainty::Certain) {
            return None;
        }
        if is_replaced {
            self.adjusted.copy_from_slice(self.unadjusted);
            return Some(if is_inflated { 0 } else { broken[0] });
        }
        for row in broken.into_iter().filter(|&row| row > 0) {
            let price = self.unadjusted[row] * self.adjusted[row - 1] / self.unadjusted[row - 1];
            if price.is_normal() {
                self.adjusted[row] = price;
            }
        }
        None
    }

    /// Returns the day's return by the adjusted close, and by the close.
    fn returns_on(&self, row: usize) -> (f64, f64) {
        (
            percent_change(self.adjusted[row - 1], self.adjusted[row]),
            percent_change(self.unadjusted[row - 1], self.unadjusted[row]),
        )
    }

    /// Says whether the adjusted close magnifies four in five of the close's first moves.
    fn is_inflated(&self) -> bool {
        let mut moves = 0;
        let mut magnified = 0;
        for row in 1..self.adjusted.len().min(OPENING_ROWS) {
            let (adjusted, unadjusted) = self.returns_on(row);
            if adjusted.is_finite() && unadjusted.is_normal() {
                moves += 1;
                magnified += usize::from(adjusted / unadjusted > MIN_INFLATION);
            }
        }
        moves >= COMPARED_DAYS && magnified * 5 > moves * 4
    }

    /// Says whether the two mostly had the same returns in the month before `row`, or else in their
    /// first month.
    fn tracks_before(&self, row: usize) -> bool {
        let end = row.max(COMPARED_DAYS + 1).min(self.adjusted.len());
        let compared = end.saturating_sub(COMPARED_DAYS).max(1)..end;
        let agrees = |&row: &usize| {
            let (adjusted, unadjusted) = self.returns_on(row);
            are_same(adjusted, unadjusted)
        };
        compared.clone().filter(agrees).count() * 2 > compared.len()
    }
}

fn are_same(first: f64, second: f64) -> bool {
    (first - second).abs() < ROUNDING_PERCENT + 0.1 * second.abs()
}

/// Turns each split's own ratio into a running factor by which prices are multiplied. A split that
/// the prices do not show is passed over, since they are adjusted for it already.
pub fn accumulate_splits(ratios: &[f64], prices: &[f64]) -> Vec<f64> {
    let change_on = |row: usize| percent_change(prices[row - 1], prices[row]);
    let mut factors = vec![1.0; ratios.len()];
    for row in 1..ratios.len() {
        factors[row] = factors[row - 1];
        let ratio = ratios[row];
        if !(ratio.is_normal() && ratio > 0.0) || ratio == 1.0 {
            continue;
        }
        let (size, jump) = (percent_change(1.0, ratio), change_on(row));
        let before = row.saturating_sub(COMPARED_DAYS).max(1)..row;
        let moves: f64 = before.clone().map(|row| change_on(row).abs()).sum();
        let is_large = size.abs() > MIN_ADJUSTED_JUMP;
        let stands_out = size.abs() * before.len() as f64 > MIN_USUAL_MOVES * moves;
        if (is_large || stands_out) && (jump + size).abs() < size.abs() / 2.0 {
            factors[row] *= ratio;
        } else if is_large && (jump - size).abs() < size.abs() / 2.0 {
            factors[row] /= ratio;
        }
    }
    factors
}

/// Adjusts the prices by their column of factors, and returns the number by which the vendor would
/// multiply the last price.
///
/// Vendors divide or multiply, and give a running product or each event's own factor. So at a large
/// change of the factor the jump of the price decides, and small changes follow the last large one.
pub fn apply_factors(series: &mut RawSeries, factors: &Factors, policy: Policy) -> f64 {
    let mut divides = factors.divides;
    let mut steps = Vec::new();
    let mut previous = f64::NAN;
    for (row, &factor) in factors.values.iter().enumerate() {
        if !(factor.is_normal() && factor > 0.0) {
            continue;
        }
        let change = factor / std::mem::replace(&mut previous, factor);
        if change == 1.0 || !change.is_normal() {
            continue;
        }
        let size = percent_change(1.0, change);
        if size.abs() > MIN_ADJUSTED_JUMP {
            let jump = percent_change(series.values[row - 1], series.values[row]);
            if jump.abs() < size.abs() / 2.0 {
                continue;
            }
            divides = (jump > 0.0) == (size > 0.0);
        } else if factor == 1.0 && row >= 2 && factors.values[row - 2] == 1.0 {
            continue;
        }
        let ratio = if divides { change } else { change.recip() };
        steps.push(Step { row, ratio });
    }
    let fault = Fault {
        certainty: Certainty::Certain,
        problem: &format!("a split or payout that {} records", factors.name),
        remedy: "the prices are adjusted by it",
    };
    undo_steps(series, &steps, &fault, policy);
    let is_applied = !steps.is_empty() && policy.repairs(Certainty::Certain);
    match is_applied && divides && factors.divides {
        true => previous.recip(),
        false => 1.0,
    }
}

/// Takes out each jump of the price that the file's own returns do not have.
///
/// The returns may be simple or logarithmic, in percent or in decimals. The spelling that has so
/// far come nearest to the prices is the one that is used.
pub fn apply_returns(series: &mut RawSeries, name: &str, given: &[f64], policy: Policy) {
    let prices = &series.values;
    let max_ratio = (MIN_ADJUSTED_JUMP / 100.0).exp();
    let is_jump = |pair: &[f64]| pair[1] > pair[0] * max_ratio || pair[0] > pair[1] * max_ratio;
    if !prices.windows(2).any(is_jump) {
        return;
    }
    let mut steps = Vec::new();
    let mut agreements = 0;
    let mut comparisons = 0;
    let mut wins = [0_usize; 4];
    for row in 1..prices.len() {
        // A zero may stand for a missing return.
        if !given[row].is_normal() {
            continue;
        }
        let change = percent_change(prices[row - 1], prices[row]);
        let readings = readings_in_percent(given[row]);
        let usual = (0..wins.len()).max_by_key(|&spelling| wins[spelling]);
        let stated = readings[usual.unwrap_or_default()];
        let is_trusted = agreements >= MIN_AGREEMENTS && agreements * 5 >= comparisons * 4;
        if is_trusted
            && (change - stated).abs() > MIN_ADJUSTED_JUMP
            && stated.abs() < change.abs() / 2.0
        {
            let ratio = ((change - stated) / 100.0).exp();
            steps.push(Step { row, ratio });
            continue;
        }
        let error = |spelling: &usize| (readings[*spelling] - change).abs();
        let nearest = (0..wins.len()).min_by(|a, b| error(a).total_cmp(&error(b)));
        let nearest = nearest.unwrap_or_default();
        comparisons += 1;
        if are_same(readings[nearest], change) {
            agreements += 1;
            wins[nearest] += 1;
        }
    }
    let fault = Fault {
        certainty: Certainty::Certain,
        problem: &format!("a jump of the price that {name} does not have"),
        remedy: &format!("that day's return is taken from {name}"),
    };
    undo_steps(series, &steps, &fault, policy);
}

/// Returns the log return in percent that a value means as a log return in percent or in decimals,
/// and as a simple return in percent or in decimals.
fn readings_in_percent(value: f64) -> [f64; 4] {
    [
        value,
        100.0 * value,
        100.0 * (value / 100.0).ln_1p(),
        100.0 * value.ln_1p(),
    ]
}
