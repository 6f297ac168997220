//! Rows on which the market was closed: days that were filled in, and the head or the tail of a
//! stock that is not yet or no longer traded. They would count as calm.
//!
//! The flat days of a peg, a coin or a thin stock are real, so a row is never left out only because
//! its price stands still.

use std::ops::Range;

use jiff::civil::Weekday;

use super::hindsight::{OPENING_ROWS, rows_that_differ};
use super::policy::{Certainty, Fault, Place, Policy};
use crate::data::reading::raw_series::RawSeries;
use crate::stats::median;
use crate::support::text::count;

/// The days on which some markets are closed, each with the share of a working day's moves that it
/// may still have. Currencies trade for an hour or two on some Sundays.
const WEEKEND: [(Weekday, f64); 3] = [
    (Weekday::Friday, 0.1),
    (Weekday::Saturday, 0.1),
    (Weekday::Sunday, 0.25),
];

/// The share of a working day's moves that Sundays and Mondays may have where weekends are filled
/// backward.
const MAX_BACK_FILLED_SHARE: f64 = 0.1;

/// A day of the week is closed only if at least this many moves were to be expected on it.
const MIN_EXPECTED_MOVES: f64 = 3.0;

/// Its moves must also fall short of those by this many standard deviations.
const MIN_SHORTFALL: f64 = 3.5;

/// A stock that trades on fewer of the working days than this is thin, and its idle days are real.
const MIN_LIQUID_SHARE: f64 = 0.8;

/// Copied rows are holidays if there are this many, and not a vendor's occasional slip.
const MIN_COPIES: usize = 5;

/// They must also be this share of the rows, which is four days a year.
const MIN_COPIED_SHARE: f64 = 0.015;

/// A flat head or tail has at least this many rows, or half as many if its volume is zero.
const MIN_TAIL_ROWS: usize = 10;

/// A tail is judged against this many rows before it, about a year.
const ROWS_BEFORE_TAIL: usize = 250;

/// Those rows must have at least this many moves.
const MIN_MOVES_BEFORE_TAIL: usize = 20;

/// A tail is cut if its probability is below this, given how often the price stood still before.
const MAX_TAIL_PROBABILITY: f64 = 1e-6;

/// A price whose moves are typically below this many percent is pegged, and may stand still.
const MAX_PEGGED_MOVE: f64 = 0.1;

/// A series with what its file shows of its trading.
pub struct Activity<'a> {
    series: &'a RawSeries,
    volumes: Option<&'a [f64]>,
}

/// The rows that were filled in.
#[derive(Default)]
pub struct Filled {
    pub rows: Vec<usize>,
    /// Whether they repeat the day after them, and not the day before.
    pub is_backward: bool,
    /// The rows up to which the file did not yet show what it shows in the end.
    pub hindsight_rows: Vec<usize>,
}

/// Which kinds of row a file fills forward.
#[derive(Clone, Copy, Default, PartialEq)]
struct Filling {
    /// Whether each day of the [`WEEKEND`] is filled.
    weekend: [bool; 3],
    copies: bool,
}

/// How many rows of some kind there were, and how many of them were not idle.
#[derive(Clone, Copy, Default)]
struct Tally {
    rows: f64,
    active: f64,
}

impl Tally {
    fn share(self) -> f64 {
        self.active / self.rows
    }

    /// Says whether these rows are far too seldom active to be days like the `working` ones.
    fn is_closed(self, working: Self, max_share: f64) -> bool {
        let expected = self.rows * working.share();
        let deviation = (expected * (1.0 - working.share())).sqrt();
        expected >= MIN_EXPECTED_MOVES
            && self.active <= max_share * expected
            && expected - self.active > MIN_SHORTFALL * deviation
    }
}

impl<'a> Activity<'a> {
    /// Looks at a series that still has its companion columns.
    pub fn of(series: &'a RawSeries) -> Self {
        let volumes = series.companions.volumes.as_deref();
        Self { series, volumes }
    }

    /// Says whether a row has a volume, a range or a realized measure of its own.
    fn shows_trading(&self, row: usize) -> bool {
        let is_new = |column: &[f64]| column[row] > 0.0 && column[row] != column[row - 1];
        let has_new_range = self.series.bars.as_ref().is_some_and(|bars| {
            let (bar, before) = (bars[row], bars[row - 1]);
            bar.high > bar.low && (bar.high != before.high || bar.low != before.low)
        });
        has_new_range
            || self.volumes.is_some_and(is_new)
            || self.series.realized.as_deref().is_some_and(is_new)
    }

    /// Says whether a row after the first repeats the value before it, or is a return of zero, and
    /// shows no trading.
    fn is_idle(&self, row: usize) -> bool {
        let values = &self.series.values;
        let is_flat =
            values[row] == values[row - 1] || (self.series.holds_returns() && values[row] == 0.0);
        is_flat && !self.shows_trading(row)
    }

    /// Says whether an idle row repeats a range and a volume, which trading never does.
    fn is_copy(&self, row: usize) -> bool {
        let bars = self.series.bars.as_ref();
        bars.is_some_and(|bars| bars[row].high > bars[row].low)
            && self.volumes.is_some_and(|volumes| volumes[row] > 0.0)
    }

    /// Says whether there was volume on the row `active`, and none on the row `idle`.
    fn volume_stops(&self, active: usize, idle: usize) -> bool {
        self.volumes
            .is_some_and(|volumes| volumes[active] > 0.0 && volumes[idle] == 0.0)
    }

    /// Finds the rows that were filled in, from either side.
    pub fn filled(&self) -> Filled {
        let backward = self.filled_backward();
        if backward.is_backward {
            return backward;
        }
        let mut forward = self.filled_forward();
        forward.hindsight_rows.extend(backward.hindsight_rows);
        forward
    }

    /// Finds the weekends that hold Monday's value, so that Saturdays move and Mondays do not.
    fn filled_backward(&self) -> Filled {
        let (days, values) = (&self.series.days, &self.series.values);
        if !values.windows(3).any(|v| v[0] == v[1] && v[1] == v[2]) {
            return Filled::default();
        }
        let [mut saturdays, mut sundays, mut mondays, mut working] = [Tally::default(); 4];
        let mut is_backward = false;
        let mut answers = Vec::with_capacity(days.len());
        let mut rows = Vec::new();
        for (row, day) in days.iter().enumerate() {
            let Some(weekday) = day.date().map(|date| date.weekday()) else {
                return Filled::default();
            };
            let tally = match weekday {
                Weekday::Saturday => &mut saturdays,
                Weekday::Sunday => &mut sundays,
                Weekday::Monday => &mut mondays,
                _ => &mut working,
            };
            if row > 0 {
                tally.rows += 1.0;
                tally.active += f64::from(values[row] != values[row - 1]);
            }
            let is_closed = |tally: Tally| tally.is_closed(working, MAX_BACK_FILLED_SHARE);
            is_backward = is_closed(sundays)
                && is_closed(mondays)
                && saturdays.share() > working.share() / 2.0;
            answers.push(is_backward);
            let is_weekend = matches!(weekday, Weekday::Saturday | Weekday::Sunday);
            if is_weekend && values.get(row + 1) == Some(&values[row]) {
                rows.push(row);
            }
        }
        Filled {
            rows,
            is_backward,
            hindsight_rows: rows_that_differ(&answers),
        }
    }

    /// Finds the weekends that were filled forward, and the holidays where the file shows them.
    fn filled_forward(&self) -> Filled {
        let days = &self.series.days;
        let mut fillings = Vec::with_capacity(days.len());
        fillings.push(Filling::default());
        let mut is_liquid = Vec::with_capacity(days.len());
        is_liquid.push(true);
        // Each idle row, with its day of the weekend and whether the file shows that none traded.
        let mut idle_rows = Vec::new();
        let mut working = Tally::default();
        let mut weekend = [Tally::default(); 3];
        let mut filling = Filling::default();
        let mut copies = 0;
        let mut last_active = None;
        for (row, day) in days.iter().enumerate().skip(1) {
            let Some(weekday) = day.date().map(|date| date.weekday()) else {
                return Filled::default();
            };
            let weekend_day = WEEKEND.iter().position(|&(day, _)| day == weekday);
            let tally = weekend_day.map_or(&mut working, |index| &mut weekend[index]);
            tally.rows += 1.0;
            if self.is_idle(row) {
                let is_shown = last_active.is_some_and(|active| {
                    self.shows_trading(active) || self.volume_stops(active, row)
                });
                idle_rows.push((row, weekend_day, is_shown));
                copies += usize::from(self.is_copy(row));
            } else {
                tally.active += 1.0;
                last_active = Some(row);
            }
            if let Some(index) = weekend_day {
                filling.weekend[index] = weekend[index].is_closed(working, WEEKEND[index].1);
            }
            is_liquid.push(working.share() >= MIN_LIQUID_SHARE);
            filling.copies = filling.weekend == [false; 3]
                && copies >= MIN_COPIES
                && copies as f64 >= MIN_COPIED_SHARE * row as f64
                && is_liquid[row];
            fillings.push(filling);
        }

        let mut rows = Vec::new();
        for (row, weekend_day, is_shown) in idle_rows {
            let is_closed = is_shown && is_liquid[row.max(OPENING_ROWS).min(days.len() - 1)];
            if weekend_day.is_some_and(|index| filling.weekend[index])
                || (is_closed && filling.weekend.contains(&true))
                || (filling.copies && self.is_copy(row))
            {
                rows.push(row);
            }
        }
        Filled {
            rows,
            is_backward: false,
            hindsight_rows: rows_that_differ(&fillings),
        }
    }

    /// Returns the last row with trading, if a flat tail follows it that chance cannot explain.
    pub fn end_of_trading(&self) -> Option<usize> {
        let rows = self.series.days.len();
        let last = (1..rows).rfind(|&row| !self.is_idle(row))?;
        let tail = rows - 1 - last;
        let before = (last + 1).saturating_sub(ROWS_BEFORE_TAIL).max(1)..last + 1;
        self.is_untraded(tail, before, self.volume_stops(last, rows - 1))
            .then_some(last)
    }

    /// Returns the first row to keep, if a flat head precedes it that chance cannot explain. It is
    /// judged by the opening rows of what is kept, which count as known from the start.
    pub fn start_of_trading(&self) -> Option<usize> {
        let values = &self.series.values;
        let first_move = (1..values.len()).find(|&row| !self.is_idle(row))?;
        let after = first_move..values.len().min(first_move + OPENING_ROWS - 1);
        let volume_starts = self.volume_stops(first_move, 0);
        let is_head =
            values[0] == values[1] && self.is_untraded(first_move - 1, after, volume_starts);
        // The first move of a price needs the price before it.
        is_head.then(|| first_move - usize::from(!self.series.holds_returns()))
    }

    /// Says whether so many idle rows at one end are too many for a series that trades as it does
    /// on the rows `beside` them.
    fn is_untraded(&self, idle_rows: usize, beside: Range<usize>, lacks_volume: bool) -> bool {
        if idle_rows < MIN_TAIL_ROWS / if lacks_volume { 2 } else { 1 } {
            return false;
        }

        let returns = self.series.returns();
        let rows_without_return = self.series.days.len() - returns.len();
        let mut moves = Vec::new();
        let mut run = 0;
        for row in beside.clone() {
            if self.is_idle(row) {
                run += 1;
            } else {
                run = 0;
                moves.push(returns[row - rows_without_return].abs());
            }
            if run >= idle_rows {
                return false;
            }
        }
        let idle_share = 1.0 - moves.len() as f64 / beside.len() as f64;
        let is_improbable = moves.len() >= MIN_MOVES_BEFORE_TAIL
            && idle_share.powf(idle_rows as f64) < MAX_TAIL_PROBABILITY;
        // A rate can rest at its floor for years, and points say nothing about a peg.
        let may_rest = self.series.is_levels || median(moves) < MAX_PEGGED_MOVE;
        is_improbable && (lacks_volume || !may_rest)
    }
}

/// Warns that trading ended on the row `last`, and cuts the rows after it if the policy allows.
pub fn cut_tail(series: &mut RawSeries, last: usize, policy: Policy) {
    let day = series.days[last];
    let tail = count(series.days.len() - 1 - last, "row");
    if policy.repairs(Certainty::Certain) {
        series.keep_rows(0..last + 1);
        series.remarks.warn_seriously(format!(
            "trading ended on {day}: the {tail} after it never move and are left out, so a \
             forecast is from that day (`repair = false`)"
        ));
    } else {
        series.remarks.warn_seriously(format!(
            "trading ended on {day}: the {tail} after it never move, so a forecast from them is void"
        ));
    }
}

/// Announces the flat rows before the row `first`, and cuts them if the policy allows.
pub fn cut_head(series: &mut RawSeries, first: usize, policy: Policy) {
    let text = format!("{} before {}", count(first, "row"), series.days[first]);
    let fault = Fault {
        certainty: Certainty::Certain,
        problem: "a start that never moves, as before a listing",
        remedy: "it is left out",
    };
    let place = Place::new(series.days[first - 1], text);
    policy.announce(&fault, &[place], &mut series.remarks);
    if policy.repairs(Certainty::Certain) {
        series.first_return = None;
        series.keep_rows(first..series.days.len());
    }
}

/// Announces the filled rows, and leaves them out if the policy allows. It says whether any went.
pub fn drop_filled(series: &mut RawSeries, filled: &Filled, policy: Policy) -> bool {
    let mut days: Vec<_> = filled.rows.iter().map(|&row| series.days[row]).collect();
    days.retain(|&day| policy.keeps(day));
    if let (Some(first), Some(&last)) = (days.first(), days.last()) {
        let text = format!("{} from {first} to {last}", count(days.len(), "row"));
        let fault = Fault {
            certainty: Certainty::Certain,
            problem: match filled.is_backward {
                true => "weekends that were filled backward",
                false => "weekends or holidays that were filled forward",
            },
            remedy: "they are left out",
        };
        policy.announce(&fault, &[Place::new(last, text)], &mut series.remarks);
    }
    if !policy.repairs(Certainty::Certain) {
        return false;
    }
    for &row in &filled.hindsight_rows {
        series.hindsight_days.push(series.days[row]);
    }
    series.remove_rows(&filled.rows);
    !filled.rows.is_empty()
}
