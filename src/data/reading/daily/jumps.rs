//! Prices that jump for no reason of the market's: a lone bad price, a change of unit, a split.
//!
//! A jump is measured against the moves before it. Where its repair also rests on later days, the
//! days until those are known are recorded as having hindsight. The thresholds were chosen on large
//! US stocks, and docs/repairs.md has the rates at which they err.

use std::collections::BTreeSet;

use super::policy::{Certainty, Fault, MAX_PLACES_LISTED, Place, Policy};
use super::rescale::{Step, divide_row, undo_steps};
use crate::data::reading::range::percent_change;
use crate::data::reading::raw_series::RawSeries;
use crate::stats::{mean, median};
use crate::support::text::list_some;

/// No move below this ratio, which is 15 percent, is looked at.
const MIN_JUMP_RATIO: f64 = 1.162;

/// The typical move is the median of the last this many, about a month's.
const TYPICAL_MOVES: usize = 20;

/// Those moves are looked for among this many rows, since a thin stock stands still on most days.
const TYPICAL_ROWS: usize = 80;

/// With fewer earlier moves than this, the typical one is taken to be [`ASSUMED_MOVE`].
const MIN_TYPICAL_MOVES: usize = 5;

/// The typical move of a wild stock, in percent.
const ASSUMED_MOVE: f64 = 4.0;

/// A jump is reversed if less than this share of it is left after the next day.
const MAX_LEFT_BY_REVERSAL: f64 = 0.15;

/// A reversed jump of this many typical moves is likely a bad price.
const LIKELY_SPIKE_MOVES: f64 = 15.0;

/// It is certainly one at this many typical moves, if it is also [`MIN_SPLIT_RETURN`] or more.
const CERTAIN_SPIKE_MOVES: f64 = 25.0;

/// It is also certain from this many percent, a factor of 2.7, which no true spike reached.
const CERTAIN_SPIKE_RETURN: f64 = 100.0;

/// The factors by which a price's unit may change, as from pence to pounds or to a new currency.
const UNIT_FACTORS: [f64; 5] = [1e2, 1e3, 1e4, 1e5, 1e6];

/// A move of this many percent, a factor of 20, is named even if nothing explains it.
const MIN_ABSURD_RETURN: f64 = 300.0;

/// The day of a change of unit has a true move too, of at most this many typical ones.
const MAX_TRUE_MOVES: f64 = 8.0;

/// That true move may always be the first of these many percent, and never more than the second.
const TRUE_MOVE_BOUNDS: (f64, f64) = (10.0, 25.0);

/// The ratios in which shares are commonly split or merged.
const SPLIT_FACTORS: [f64; 16] = [
    1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0, 12.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0,
];

/// A return below this size, in percent, is no split. One of three for two gives 40.5.
const MIN_SPLIT_RETURN: f64 = 35.0;

/// A rise below this size, in percent, is no merger either. Shares are not merged two for three.
const MIN_MERGER_RETURN: f64 = 55.0;

/// A split or a change of unit is more than this many typical moves.
const MIN_SPLIT_MOVES: f64 = 10.0;

/// A crash is followed by turmoil and a split is not, which shows within this many days.
const AFTERMATH_DAYS: usize = 3;

/// A split's distance from a round factor, plus the mean move in its aftermath, is below this share
/// of the jump.
const MAX_UNEXPLAINED: f64 = 0.12;

/// The share for three for two where there is no volume, since true falls of a third are common.
const MAX_UNEXPLAINED_OF_SMALL_SPLIT: f64 = 0.07;

/// News brings more than this many times the usual volume, beyond what more shares would bring.
const NEWS_VOLUME: f64 = 4.0;

/// From this factor on, a jump is too large to be taken for news whatever its volume.
const MIN_FACTOR_BEYOND_NEWS: f64 = 4.0;

/// Repairs or names each jump of a series of prices. It returns the number by which the prices must
/// then be multiplied to be in terms of the shares after the last split.
pub fn mend_jumps(series: &mut RawSeries, volumes: Option<&[f64]>, policy: Policy) -> f64 {
    let mut rows = BTreeSet::new();
    for (before, pair) in series.values.windows(2).enumerate() {
        if pair[1] > pair[0] * MIN_JUMP_RATIO || pair[0] > pair[1] * MIN_JUMP_RATIO {
            rows.insert(before + 1);
        }
    }
    let mut jumps = Jumps {
        series,
        volumes,
        policy,
        rows,
    };
    jumps.mend_lone_prices();
    jumps.mend_units();
    let scale = jumps.mend_splits();
    jumps.name_the_rest();
    scale
}

/// What speaks against a price whose jump the next day takes back.
#[derive(Clone, Copy)]
enum Spike {
    /// It lies outside the day's range, or beyond any true spike.
    Impossible,
    /// Only its size does, which a true move has very seldom.
    Huge,
    /// Only its size does, which a true move has now and then.
    Large,
}

struct Jumps<'a> {
    series: &'a mut RawSeries,
    volumes: Option<&'a [f64]>,
    policy: Policy,
    /// The rows whose jump from the row before has no explanation yet.
    rows: BTreeSet<usize>,
}

impl Jumps<'_> {
    /// Returns the move into `row`, in percent.
    fn change(&self, row: usize) -> f64 {
        percent_change(self.series.values[row - 1], self.series.values[row])
    }

    /// Returns the typical size of the moves before `row`, in percent.
    fn typical_move(&self, row: usize) -> f64 {
        let mut sizes = Vec::with_capacity(TYPICAL_MOVES);
        for earlier in (row.saturating_sub(TYPICAL_ROWS).max(1)..row).rev() {
            let size = self.change(earlier).abs();
            if size > 0.0 && size < MIN_ABSURD_RETURN {
                sizes.push(size);
            }
            if sizes.len() == TYPICAL_MOVES {
                break;
            }
        }
        match sizes.len() {
            ..MIN_TYPICAL_MOVES => sizes.into_iter().fold(ASSUMED_MOVE, f64::max),
            _ => median(sizes),
        }
    }

    /// Returns the day's volume over the usual one before it, if the file has volumes.
    fn relative_volume(&self, row: usize) -> Option<f64> {
        let volumes = self.volumes?;
        let earlier = &volumes[row.saturating_sub(TYPICAL_MOVES)..row];
        let ratio = volumes[row] / median(earlier.iter().copied());
        ratio.is_normal().then_some(ratio)
    }

    /// Says whether the move into `later` takes back the one into `row`.
    fn is_reversed_by(&self, row: usize, later: usize) -> bool {
        let change = self.change(row);
        (change + self.change(later)).abs() < MAX_LEFT_BY_REVERSAL * change.abs()
    }

    fn mend_lone_prices(&mut self) {
        let mut impossible = Vec::new();
        let mut huge = Vec::new();
        let mut large = Vec::new();
        for row in self.rows.clone() {
            let has_next_day = row + 1 < self.series.days.len();
            if !(self.rows.contains(&row) && has_next_day && self.is_reversed_by(row, row + 1)) {
                continue;
            }
            let spike = self.judge_spike(row);
            // Even a true spike is no split, though one by a factor of 100 may be a change of unit.
            if spike.is_some() || self.change(row).abs() < MIN_ABSURD_RETURN {
                self.rows.remove(&row);
                self.rows.remove(&(row + 1));
            }
            let Some(spike) = spike else {
                self.note_hindsight_if_split_like(row);
                continue;
            };
            let ratio = self.series.values[row] / self.series.values[row - 1];
            let (places, certainty) = match spike {
                Spike::Impossible => (&mut impossible, Certainty::Certain),
                Spike::Huge => (&mut huge, Certainty::Certain),
                Spike::Large => (&mut large, Certainty::Likely),
            };
            places.push(Place::of_jump(self.series.days[row], ratio));
            if self.policy.repairs(certainty) {
                self.replace_price(row);
                self.series.hindsight_days.push(self.series.days[row]);
            }
        }
        let mut fault = Fault {
            certainty: Certainty::Certain,
            problem: "a lone bad price, which the next day reverts",
            remedy: "it is replaced, and the forecast from that day is not scored",
        };
        let remarks = &mut self.series.remarks;
        self.policy.announce(&fault, &impossible, remarks);
        self.policy.announce_with_doubt(&fault, &huge, remarks);
        fault.certainty = Certainty::Likely;
        fault.problem = "a likely bad price, which the next day reverts";
        self.policy.announce_with_doubt(&fault, &large, remarks);
    }

    /// Says how sure it is that the price of `row`, whose jump is reversed, is wrong.
    fn judge_spike(&self, row: usize) -> Option<Spike> {
        let size = self.change(row).abs();
        let moves = size / self.typical_move(row);
        if moves < LIKELY_SPIKE_MOVES {
            return None;
        }
        let mut is_outside_range = false;
        let mut is_traded_through = false;
        if let Some(bars) = &self.series.bars
            && bars[row].low > 0.0
        {
            let bar = bars[row];
            let above = percent_change(bar.high, bar.close);
            is_outside_range = above.max(percent_change(bar.close, bar.low)) > size / 2.0;
            is_traded_through = percent_change(bar.low, bar.high) > size / 2.0;
        }
        let is_huge = size > MIN_SPLIT_RETURN && moves > CERTAIN_SPIKE_MOVES;
        let is_news = self.relative_volume(row).is_some_and(|v| v > NEWS_VOLUME);
        if size > CERTAIN_SPIKE_RETURN || is_outside_range {
            Some(Spike::Impossible)
        } else if is_huge && !is_news {
            Some(Spike::Huge)
        } else {
            (!is_news && !is_traded_through).then_some(Spike::Large)
        }
    }

    /// Gives a bad price its right unit if that is all that it lacks. Otherwise the price before it
    /// takes its place, and any open, high or low that shares its fault becomes missing.
    fn replace_price(&mut self, row: usize) {
        if let Some(ratio) = self.unit_ratio(row) {
            return divide_row(self.series, row, ratio);
        }
        let bad = self.series.values[row];
        let mut good = self.series.values[row - 1];
        if let Some(bars) = &mut self.series.bars {
            let is_sound =
                |part| percent_change(good, part).abs() < percent_change(bad, part).abs();
            let mut bar = bars[row].map(|part| if is_sound(part) { part } else { f64::NAN });
            if bar.low <= bar.high {
                good = good.clamp(bar.low, bar.high);
            }
            bar.close = good;
            bars[row] = bar;
        }
        self.series.values[row] = good;
    }

    /// Returns the power of ten by which the unit changes on `row`. It needs no later day.
    fn unit_ratio(&self, row: usize) -> Option<f64> {
        let change = self.change(row);
        if change.abs() < MIN_ABSURD_RETURN {
            return None;
        }
        let typical = self.typical_move(row);
        let (factor, distance) = nearest_factor(change, &UNIT_FACTORS);
        let tolerance = (MAX_TRUE_MOVES * typical).clamp(TRUE_MOVE_BOUNDS.0, TRUE_MOVE_BOUNDS.1);
        // A coin that is already collapsing can lose 99% in a day.
        let is_collapsing = row > 1
            && self.rows.contains(&(row - 1))
            && (MIN_MERGER_RETURN..MIN_ABSURD_RETURN).contains(&self.change(row - 1).abs());
        let stands_out = change.abs() > MIN_SPLIT_MOVES * typical && !is_collapsing;
        (stands_out && distance < tolerance).then(|| in_direction_of(change, factor))
    }

    fn mend_units(&mut self) {
        let mut steps = Vec::new();
        for &row in &self.rows {
            steps.extend(self.unit_ratio(row).map(|ratio| Step { row, ratio }));
        }
        let fault = Fault {
            certainty: Certainty::Certain,
            problem: "a change of unit, such as pence to pounds",
            remedy: "all prices are put in the unit of the first",
        };
        self.undo(&steps, &fault);
    }

    /// Returns the last price as it was over the last price as it is now.
    fn mend_splits(&mut self) -> f64 {
        let mut steps = Vec::new();
        for row in self.rows.clone() {
            self.note_hindsight_if_split_like(row);
            if let Some((ratio, max_aftermath)) = self.split_like(row)
                && self.aftermath(row) < max_aftermath
            {
                steps.push(Step { row, ratio });
            }
        }
        let fault = Fault {
            certainty: Certainty::Likely,
            problem: "a likely unadjusted split",
            remedy: "the prices are adjusted for it",
        };
        let last_price = self.series.values[self.series.days.len() - 1];
        self.undo(&steps, &fault);
        last_price / self.series.values[self.series.days.len() - 1]
    }

    /// Judges a jump by what is known on its own day. If it may be a split, this returns the ratio,
    /// and the mean move that the next days must stay below.
    fn split_like(&self, row: usize) -> Option<(f64, f64)> {
        let change = self.change(row);
        if (-MIN_SPLIT_RETURN..MIN_MERGER_RETURN).contains(&change)
            || change.abs() < MIN_SPLIT_MOVES * self.typical_move(row)
        {
            return None;
        }
        let (factor, distance) = nearest_factor(change, &SPLIT_FACTORS);
        let ratio = in_direction_of(change, factor);
        let share = match self.relative_volume(row) {
            Some(volume)
                if factor < MIN_FACTOR_BEYOND_NEWS && volume * ratio.min(1.0) > NEWS_VOLUME =>
            {
                return None;
            }
            None if factor == SPLIT_FACTORS[0] => MAX_UNEXPLAINED_OF_SMALL_SPLIT,
            _ => MAX_UNEXPLAINED,
        };
        let max_aftermath = share * change.abs() - distance;
        (max_aftermath > 0.0).then_some((ratio, max_aftermath))
    }

    /// Returns the mean size of the moves just after `row`, apart from one that takes the jump
    /// back. A typical move stands in for each day that has not come yet.
    fn aftermath(&self, row: usize) -> f64 {
        let mut sizes = [self.typical_move(row); AFTERMATH_DAYS];
        for (size, later) in sizes.iter_mut().zip(row + 1..self.series.days.len()) {
            if !self.is_reversed_by(row, later) {
                *size = self.change(later).abs();
            }
        }
        mean(&sizes)
    }

    /// Where splits are repaired, whether this jump is one is open until its aftermath is known.
    fn note_hindsight_if_split_like(&mut self, row: usize) {
        if self.policy.repairs(Certainty::Likely) && self.split_like(row).is_some() {
            let open_days = self.series.days[row..].iter().take(AFTERMATH_DAYS);
            self.series.hindsight_days.extend(open_days);
        }
    }

    fn undo(&mut self, steps: &[Step], fault: &Fault) {
        undo_steps(self.series, steps, fault, self.policy);
        for step in steps {
            self.rows.remove(&step.row);
        }
    }

    /// Warns of each jump that is absurd, or that is huge and has no later day to confirm it.
    fn name_the_rest(&mut self) {
        let mut days = Vec::new();
        for &row in &self.rows {
            let size = self.change(row).abs();
            let is_unconfirmed = row + 1 == self.series.days.len()
                && size > MIN_SPLIT_RETURN
                && size > CERTAIN_SPIKE_MOVES * self.typical_move(row);
            let day = self.series.days[row];
            if (size > MIN_ABSURD_RETURN || is_unconfirmed) && self.policy.keeps(day) {
                let ratio = self.series.values[row] / self.series.values[row - 1];
                days.push(Place::of_jump(day, ratio));
            }
        }
        if !days.is_empty() {
            self.series.remarks.warn_seriously(format!(
                "a jump that may be a bad price, and is kept: {}",
                list_some(&days, MAX_PLACES_LISTED)
            ));
        }
    }
}

/// Returns the factor whose log change is nearest to the size of `change`, and how many percent
/// lie between the two.
fn nearest_factor(change: f64, factors: &[f64]) -> (f64, f64) {
    let mut nearest = (f64::NAN, f64::INFINITY);
    for &factor in factors {
        let distance = (change.abs() - percent_change(1.0, factor)).abs();
        if distance < nearest.1 {
            nearest = (factor, distance);
        }
    }
    nearest
}

/// Returns the factor for a rise, and its reciprocal for a fall.
fn in_direction_of(change: f64, factor: f64) -> f64 {
    if change < 0.0 { factor.recip() } else { factor }
}
