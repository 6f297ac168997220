//! When a company's next earnings are due, judged from its prices alone.
//!
//! Earnings come about every 91 calendar days, on nearly the same day as 52 weeks before, and move
//! the price several times as much as an ordinary day does. The days of earnings are the hidden
//! states of a semi-Markov chain. The forward recursion gives the probability of each day ahead.
//! Once a quarter, a backward pass settles the days from which next year's dates are expected.
//!
//! The constants were chosen by QLIKE on 88 US stocks up to 2016. The pretrained networks were
//! trained on what this file gives, so none of them may change.

use crate::stats::{self, linear};

/// The fewest calendar days from one announcement to the next.
const MIN_INTERVAL: usize = 56;
/// The likeliest number of calendar days between them, which is 13 weeks.
const QUARTER: usize = 91;
/// The most calendar days between them.
const MAX_INTERVAL: usize = 126;
/// The weekdays in a quarter.
const WEEKDAYS_PER_QUARTER: f64 = 65.0;
/// An announcement's anniversary is 52 weeks later, on the same day of the week.
const YEAR: usize = 364;
/// Next year's announcement lies at most this many days to either side of the anniversary.
const LEEWAY: usize = 14;
/// The calendar starts this many days early, in whole weeks, so the first year has one before it.
const LEAD_IN: usize = YEAR + LEEWAY;
/// The backward pass covers this many days, and settles the oldest quarter of them. That is just in
/// time for those days' anniversaries to enter the forward recursion.
const SMOOTHED_DAYS: usize = YEAR - LEEWAY - MAX_INTERVAL - 5;
/// The weight of a weekday that is no anniversary.
const SURPRISE_WEIGHT: f64 = 0.002;
/// The weight of last year's dates against those of the years before.
const LAST_YEAR_WEIGHT: f64 = 0.9;

/// An interval's weight falls by a factor of e for each this many days from a quarter.
const INTERVAL_SCALE: f64 = 18.0;
/// This is added to every interval's weight, so that none is ruled out.
const INTERVAL_FLOOR: f64 = 0.02;
/// An interval of whole weeks is this many times as likely as its neighbours.
const WHOLE_WEEKS_FACTOR: f64 = 4.0;
/// A shift's weight falls by a factor of e for each this many days from the anniversary.
const SHIFT_SCALE: f64 = 7.0;

/// Earnings multiply the variance of the overnight return by this.
const GAP_VARIANCE_FACTOR: f64 = 8.0;
/// They multiply the variance of the day's return by this, where the overnight return is known.
const CHANGE_VARIANCE_FACTOR: f64 = 6.0;
/// They multiply it by this where the day's return has to stand for the overnight one too.
const LONE_CHANGE_VARIANCE_FACTOR: f64 = 32.0;

/// One trading day. Each of its sizes is a square, relative to its recent mean.
pub struct TradingDay {
    /// The calendar days since the Monday on or before the series' first day.
    pub day: usize,
    /// The size of the return from close to close.
    pub change: f64,
    /// The size of the range from low to high.
    pub range: Option<f64>,
    /// The size of the overnight return.
    pub gap: Option<f64>,
}

impl TradingDay {
    /// Returns how many times likelier these sizes are with earnings than without. The sizes
    /// overlap in what they tell, so each logarithm has a weight of at most 1.
    fn likelihood_ratio(&self) -> f64 {
        // A range of twice its mean speaks neither for earnings nor against them.
        let of_range = match self.range {
            Some(range) => (range.clamp(0.2, 8.0) / 2.0).ln(),
            None => 0.0,
        };
        let log_ratio = match self.gap {
            Some(gap) => {
                let of_gap = log_density_ratio(gap, GAP_VARIANCE_FACTOR);
                let of_change = log_density_ratio(self.change, CHANGE_VARIANCE_FACTOR);
                0.8 * of_gap + of_range + 0.3 * of_change
            }
            None => log_density_ratio(self.change, LONE_CHANGE_VARIANCE_FACTOR) + 0.5 * of_range,
        };
        log_ratio.exp()
    }
}

/// Compares two t densities with 4 degrees of freedom at a value with this `square`. It returns the
/// logarithm of the one whose variance is `factor` over the one whose variance is 1.
fn log_density_ratio(square: f64, factor: f64) -> f64 {
    2.5 * ((2.0 + square) / (2.0 + square / factor)).ln() - 0.5 * factor.ln()
}

/// What is known about earnings at the end of a trading day.
pub struct Probabilities<'a> {
    /// The probability that the day had earnings, before its prices were seen.
    pub prior: f64,
    /// The same probability after they were seen.
    pub posterior: f64,
    /// For each weekday from tomorrow on, the probability that it is the next with earnings.
    pub ahead: &'a mut dyn Iterator<Item = f64>,
}

/// Says whether a day, counted from a Monday, is one from Monday to Friday.
pub fn is_weekday(day: usize) -> bool {
    day % 7 < 5
}

/// Calls `visit` with each of `days` in turn, and with what is known at its end. The days must be
/// in order.
pub fn follow(days: &[TradingDay], mut visit: impl FnMut(&TradingDay, Probabilities)) {
    let (Some(first_day), Some(last_day)) = (days.first(), days.last()) else {
        return;
    };
    let first = first_day.day + LEAD_IN;
    let last = last_day.day + LEAD_IN;
    let mut chain = Chain::new(first, last);
    let mut remaining = days.iter().peekable();
    for today in first..=last {
        let traded = remaining.next_if(|next| next.day + LEAD_IN == today);
        let prior = chain.next_announcement[today];
        chain.weigh_furthest_day(today);
        let posterior = chain.advance(today, traded.map_or(1.0, TradingDay::likelihood_ratio));
        if (today - first).is_multiple_of(QUARTER) {
            chain.settle_oldest_quarter(today);
        }

        if let Some(trading_day) = traded {
            let weekdays = (today + 1..=today + MAX_INTERVAL).filter(|&day| is_weekday(day));
            let probabilities = Probabilities {
                prior,
                posterior,
                ahead: &mut weekdays.map(|day| chain.next_announcement[day]),
            };
            visit(trading_day, probabilities);
        }
    }
}

/// What the forward recursion found on one calendar day, which the backward pass needs.
#[derive(Clone, Copy)]
struct Filtered {
    /// The probability that the day had earnings, given the days up to it.
    probability: f64,
    likelihood_ratio: f64,
    /// The mean likelihood ratio, by which the probabilities were divided.
    scale: f64,
    /// The total weight of the days on which the following announcement could fall.
    successors: f64,
}

/// The state of the recursions. Apart from the two kernels, each list has an entry for every
/// calendar day.
struct Chain {
    /// The kernel that [`interval_weights`] gives.
    intervals: Vec<f64>,
    /// The kernel that [`shift_probabilities`] gives.
    shifts: Vec<f64>,
    /// The settled probability of earnings on the day, mixed with that of earlier years.
    remembered: Vec<f64>,
    /// The probability that the day is the counterpart of one of last year's announcements.
    anniversary: Vec<f64>,
    /// The day's weight as a date of earnings, whatever the interval that leads to it.
    weight: Vec<f64>,
    /// For a day that is still to come, the probability that it is the next with earnings.
    next_announcement: Vec<f64>,
    filtered: Vec<Filtered>,
}

impl Chain {
    /// Starts with the next announcement equally likely on each weekday of the first quarter.
    fn new(first: usize, last: usize) -> Self {
        let length = last + MAX_INTERVAL + 1;
        let unseen = Filtered {
            probability: 0.0,
            likelihood_ratio: 1.0,
            scale: 1.0,
            successors: 1.0,
        };
        let mut chain = Self {
            intervals: interval_weights(),
            shifts: shift_probabilities(),
            remembered: vec![0.0; length],
            anniversary: vec![0.0; length],
            weight: vec![0.0; length],
            next_announcement: vec![0.0; length],
            filtered: vec![unseen; length],
        };
        for day in first..first + MAX_INTERVAL {
            if is_weekday(day) {
                chain.weight[day] = SURPRISE_WEIGHT;
                if day < first + QUARTER {
                    chain.next_announcement[day] = 1.0 / WEEKDAYS_PER_QUARTER;
                }
            }
        }
        chain
    }

    /// Works out the weight of the furthest day on which an announcement could follow today's.
    fn weigh_furthest_day(&mut self, today: usize) {
        let furthest = today + MAX_INTERVAL;
        let last_year = &self.remembered[furthest - YEAR - LEEWAY..];
        self.anniversary[furthest] = linear::dot(&self.shifts, last_year);
        if is_weekday(furthest) {
            self.weight[furthest] = SURPRISE_WEIGHT + self.anniversary[furthest];
        }
    }

    /// Takes one step of the forward recursion, and returns the probability of earnings today.
    fn advance(&mut self, today: usize, likelihood_ratio: f64) -> f64 {
        let prior = self.next_announcement[today];
        let scale = 1.0 - prior + prior * likelihood_ratio;
        let probability = prior * likelihood_ratio / scale;
        let successor_weights = &self.weight[today + MIN_INTERVAL..];
        let successors = stats::dot(&self.intervals, successor_weights);
        self.filtered[today] = Filtered {
            probability,
            likelihood_ratio,
            scale,
            successors,
        };

        // If today had no earnings, they are still to come. The days ahead are scaled to exactly
        // that probability, so that rounding cannot build up.
        let ahead = &mut self.next_announcement[today + 1..=today + MAX_INTERVAL];
        let rescaling = (1.0 - probability).max(0.0) / ahead.iter().sum::<f64>().max(1e-300);
        for day in ahead {
            *day *= rescaling;
        }

        // If today had earnings, the following ones come after one of the intervals.
        let following = &mut self.next_announcement[today + MIN_INTERVAL..];
        let weights = self.intervals.iter().zip(successor_weights);
        for (day, (interval, weight)) in following.iter_mut().zip(weights) {
            *day += probability / successors * interval * weight;
        }
        probability
    }

    /// Runs the backward pass from today, and remembers its oldest quarter for next year.
    fn settle_oldest_quarter(&mut self, today: usize) {
        let oldest = today + 1 - SMOOTHED_DAYS;
        let smoothed = smooth(
            &self.filtered[oldest..=today],
            &self.weight[oldest..=today + MAX_INTERVAL],
            &self.intervals,
        );
        for (day, probability) in (oldest..oldest + QUARTER).zip(smoothed) {
            self.remembered[day] =
                LAST_YEAR_WEIGHT * probability + (1.0 - LAST_YEAR_WEIGHT) * self.anniversary[day];
        }
    }
}

/// Returns the weight of each interval between announcements, from the shortest to the longest.
fn interval_weights() -> Vec<f64> {
    let mut weights = Vec::new();
    for days in MIN_INTERVAL..=MAX_INTERVAL {
        let distance = days.abs_diff(QUARTER) as f64;
        let mut weight = (distance / -INTERVAL_SCALE).exp() + INTERVAL_FLOOR;
        if days.is_multiple_of(7) {
            weight *= WHOLE_WEEKS_FACTOR;
        }
        weights.push(weight);
    }
    weights
}

/// Returns, for each day within the leeway of 52 weeks ago, the probability that it is the
/// counterpart of an announcement today.
fn shift_probabilities() -> Vec<f64> {
    let leeway = LEEWAY as i32;
    let mut weights = Vec::new();
    for shift in -leeway..=leeway {
        // Companies keep their day of the week, so the date slips by a week every few years.
        let preference = match shift {
            0 => 15.0,
            -7 => 18.0,
            -1 | 1 => 6.75,
            7 | -14 | 14 => 4.0,
            _ => 1.0,
        };
        weights.push(preference * (f64::from(shift.abs()) / -SHIFT_SCALE).exp());
    }
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

/// Returns the probability that each of `days` had earnings, given all of them. `weights` starts
/// with them, and reaches [`MAX_INTERVAL`] days further.
fn smooth(days: &[Filtered], weights: &[f64], intervals: &[f64]) -> Vec<f64> {
    let mut cumulative_scales = Vec::with_capacity(days.len());
    let mut total_scale = 1.0;
    for day in days {
        total_scale *= day.scale;
        cumulative_scales.push(total_scale);
    }

    // An entry is a day's weight, times the likelihood of it and all later days if it had earnings.
    let mut onward: Vec<f64> = weights.iter().map(|weight| weight / total_scale).collect();
    let mut probabilities = vec![0.0; days.len()];
    for (index, day) in days.iter().enumerate().rev() {
        let later = stats::dot(intervals, &onward[index + MIN_INTERVAL..]) / day.successors;
        onward[index] = weights[index] * day.likelihood_ratio * later;
        probabilities[index] = day.probability * cumulative_scales[index] * later;
    }
    probabilities
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::RandomKey;

    /// The announcements are 82 to 98 days apart, on the same days in every year.
    fn has_earnings(day: usize) -> bool {
        [24, 122, 206, 297].contains(&(day % YEAR))
    }

    fn simulate(day: usize) -> TradingDay {
        let jump = if has_earnings(day) { 25.0 } else { 0.0 };
        let range = if has_earnings(day) { 4.0 } else { 1.0 };
        TradingDay {
            day,
            change: RandomKey(2).normal(day as u64).powi(2) + jump,
            range: Some(range),
            gap: Some(RandomKey(1).normal(day as u64).powi(2) + jump),
        }
    }

    #[test]
    fn an_uneven_calendar_is_learned_within_three_years_and_probabilities_sum_to_one() {
        let is_open = |day: &usize| is_weekday(*day) && !day.is_multiple_of(101);
        let days: Vec<TradingDay> = (3..6 * YEAR).filter(is_open).map(simulate).collect();

        let mut visited = 0;
        follow(&days, |trading_day, probabilities| {
            visited += 1;
            assert!((probabilities.ahead.sum::<f64>() - 1.0).abs() < 1e-9);
            let day = trading_day.day;
            let prior = probabilities.prior;
            if day <= 3 * YEAR {
                return;
            }
            if has_earnings(day) {
                assert!(prior > 0.3, "day {day}: {prior}");
            } else {
                assert!(prior < 0.25, "day {day}: {prior}");
            }
        });
        assert_eq!(visited, days.len());
    }
}
