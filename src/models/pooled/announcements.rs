//! When a company's next results are due, from its prices alone.
//!
//! Results come about every 91 calendar days, on nearly the same day as 52 weeks before, and move the price several
//! times as much as a usual day. The days of results are the hidden states of a semi-Markov chain: the forward
//! recursion gives the chance of each day ahead, and a backward pass now and then settles the days that next year's
//! dates are expected from. The constants were chosen by QLIKE on 88 US stocks up to 2016.

use crate::stats::{dot, linear};

/// Calendar days between results.
const SHORTEST: usize = 56;
const QUARTER: usize = 91;
const LONGEST: usize = 126;
/// An anniversary is 52 weeks later, give or take two.
const YEAR: usize = 364;
const LEEWAY: usize = 14;
/// The backward pass runs this far, once a quarter, and settles its oldest quarter.
const REVIEWED: usize = YEAR - LEEWAY - LONGEST - 5;
/// The weight of a day that is no anniversary, and of last year against the years before.
const SURPRISE: f64 = 0.002;
const LAST_YEAR: f64 = 0.9;

/// A trading day. Its sizes are squares, each relative to its usual level.
pub struct Seen {
    /// Calendar days since a Monday on or before the first day.
    pub day: usize,
    pub change: f64,
    pub range: Option<f64>,
    pub gap: Option<f64>,
}

impl Seen {
    /// How much likelier it is with results than without.
    fn evidence(&self) -> f64 {
        // Of two t densities with 4 degrees of freedom, one with `factor` times the variance.
        let wider = |square: f64, factor: f64| {
            2.5 * ((2.0 + square) / (2.0 + square / factor)).ln() - 0.5 * factor.ln()
        };
        let range = self
            .range
            .map_or(0.0, |range| (range.clamp(0.2, 8.0) / 2.0).ln());
        match self.gap {
            Some(gap) => 0.8 * wider(gap, 8.0) + range + 0.3 * wider(self.change, 6.0),
            None => wider(self.change, 32.0) + 0.5 * range,
        }
        .exp()
    }
}

/// What is known at the end of a trading day.
pub struct Due<'a> {
    /// The chance that it had results: before it was seen, and after.
    pub before: f64,
    pub after: f64,
    /// The chance of each weekday from tomorrow being the next with results.
    pub ahead: &'a mut dyn Iterator<Item = f64>,
}

fn is_weekday(day: usize) -> bool {
    day % 7 < 5
}

/// The weight of each interval from [`SHORTEST`] on. Whole weeks are likelier.
fn intervals() -> Vec<f64> {
    let weight = |days: usize| {
        ((days.abs_diff(QUARTER) as f64 / -18.0).exp() + 0.02)
            * if days.is_multiple_of(7) { 4.0 } else { 1.0 }
    };
    (SHORTEST..=LONGEST).map(weight).collect()
}

/// The chance of each day around the one a year ago being today's counterpart. Dates slip by a week every few years.
fn counterparts() -> Vec<f64> {
    let weight = |shift: i32| {
        let favour = match shift {
            0 => 15.0,
            -7 => 18.0,
            -1 | 1 => 6.75,
            7 | -14 | 14 => 4.0,
            _ => 1.0,
        };
        favour * (f64::from(shift.abs()) / -7.0).exp()
    };
    let weights: Vec<f64> = (-(LEEWAY as i32)..=LEEWAY as i32).map(weight).collect();
    weights
        .iter()
        .map(|own| own / weights.iter().sum::<f64>())
        .collect()
}

/// One calendar day of the forward recursion.
#[derive(Clone, Copy)]
struct Filtered {
    chance: f64,
    evidence: f64,
    /// The mean evidence, by which the chances were divided.
    scale: f64,
    /// The total weight of the days that could follow it.
    successors: f64,
}

/// Calls `each` for every one of `days` in turn. They must be in order.
pub fn follow(days: &[Seen], mut each: impl FnMut(Due)) {
    // The calendar starts whole weeks early, so that the first year has one before it.
    const START: usize = YEAR + LEEWAY;
    let (Some(first), Some(last)) = (
        days.first().map(|own| own.day + START),
        days.last().map(|own| own.day + START),
    ) else {
        return;
    };
    let (intervals, counterparts, length) = (intervals(), counterparts(), last + LONGEST + 1);
    let [mut remembered, mut anniversary, mut weight, mut next] =
        [(); 4].map(|()| vec![0.0; length]);
    let mut filtered = vec![
        Filtered {
            chance: 0.0,
            evidence: 1.0,
            scale: 1.0,
            successors: 1.0
        };
        length
    ];
    for day in (first..first + LONGEST).filter(|&day| is_weekday(day)) {
        (weight[day], next[day]) = (
            SURPRISE,
            if day < first + QUARTER {
                1.0 / 65.0
            } else {
                0.0
            },
        );
    }
    let mut days = days.iter().peekable();
    for today in first..=last {
        let far = today + LONGEST;
        anniversary[far] = linear::dot(&counterparts, &remembered[far - START..]);
        weight[far] = if is_weekday(far) {
            SURPRISE + anniversary[far]
        } else {
            0.0
        };

        let seen = days.next_if(|own| own.day + START == today);
        let (before, evidence) = (next[today], seen.map_or(1.0, Seen::evidence));
        let scale = 1.0 - before + before * evidence;
        let (chance, successors) = (
            before * evidence / scale,
            dot(&intervals, &weight[today + SHORTEST..]),
        );
        filtered[today] = Filtered {
            chance,
            evidence,
            scale,
            successors,
        };
        // What remains sums to 1 - chance, which is kept exact so that rounding cannot build up.
        let remaining =
            (1.0 - chance).max(0.0) / next[today + 1..=far].iter().sum::<f64>().max(1e-300);
        next[today + 1..=far]
            .iter_mut()
            .for_each(|own| *own *= remaining);
        for ((own, interval), weight) in next[today + SHORTEST..]
            .iter_mut()
            .zip(&intervals)
            .zip(&weight[today + SHORTEST..])
        {
            *own += chance / successors * interval * weight;
        }

        if (today - first).is_multiple_of(QUARTER) {
            let oldest = today + 1 - REVIEWED;
            for (day, chance) in (oldest..)
                .zip(smooth(
                    &filtered[oldest..=today],
                    &weight[oldest..=far],
                    &intervals,
                ))
                .take(QUARTER)
            {
                remembered[day] = LAST_YEAR * chance + (1.0 - LAST_YEAR) * anniversary[day];
            }
        }
        if seen.is_some() {
            let ahead = &mut (today + 1..=far)
                .filter(|&day| is_weekday(day))
                .map(|day| next[day]);
            each(Due {
                before,
                after: chance,
                ahead,
            });
        }
    }
}

/// The chance that each of these days had results, given all of them. `weight` reaches [`LONGEST`] days further.
fn smooth(days: &[Filtered], weight: &[f64], intervals: &[f64]) -> Vec<f64> {
    let scales: Vec<f64> = days
        .iter()
        .scan(1.0, |product, day| {
            Some(*product * day.scale).inspect(|own| *product = *own)
        })
        .collect();
    // For each day, its weight times the likelihood of it and all later days if it had results.
    let mut onward: Vec<f64> = weight
        .iter()
        .map(|weight| weight / scales[days.len() - 1])
        .collect();
    let mut chances = vec![0.0; days.len()];
    for (index, day) in days.iter().enumerate().rev() {
        let later = dot(intervals, &onward[index + SHORTEST..]) / day.successors;
        (onward[index], chances[index]) = (
            weight[index] * day.evidence * later,
            day.chance * scales[index] * later,
        );
    }
    chances
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::RandomKey;

    #[test]
    fn an_uneven_calendar_is_learned_within_three_years_and_chances_sum_to_one() {
        let has_results = |day: usize| [24, 122, 206, 297].contains(&(day % YEAR));
        let see = |day: usize| {
            let [gap, change] = [1, 2].map(|key| {
                RandomKey(key).normal(day as u64).powi(2)
                    + if has_results(day) { 25.0 } else { 0.0 }
            });
            Seen {
                day,
                change,
                gap: Some(gap),
                range: Some(if has_results(day) { 4.0 } else { 1.0 }),
            }
        };
        let days: Vec<Seen> = (3..6 * YEAR)
            .filter(|&day| is_weekday(day) && day % 101 != 0)
            .map(see)
            .collect();
        let mut chances = Vec::new();
        follow(&days, |due| {
            assert!((due.ahead.sum::<f64>() - 1.0).abs() < 1e-9);
            chances.push(due.before);
        });
        assert_eq!(chances.len(), days.len());
        for (seen, chance) in days
            .iter()
            .zip(chances)
            .filter(|(seen, _)| seen.day > 3 * YEAR)
        {
            assert!(
                if has_results(seen.day) {
                    chance > 0.3
                } else {
                    chance < 0.25
                },
                "day {}: {chance}",
                seen.day
            );
        }
    }
}
