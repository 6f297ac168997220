//! What a pooled network reads. Every input is relative to the series' own level, so one network suits all series.
//!
//! Stored networks were trained on exactly these numbers. Never change an input: add one under a new name.

use jiff::civil::Weekday;

use super::HORIZONS;
use super::announcements::{self, Seen};
use crate::data::{Day, IMPLIED, OVERNIGHT, Past};
use crate::stats::loss::ZERO_FLOOR;
use crate::support::choice::choice;

choice!(
    #[derive(serde::Serialize, serde::Deserialize)]
    #[serde(rename_all = "lowercase")]
    Input {
        /// The signed return, its size, and two fast means of its square.
        Return = "return",
        /// The level itself, and two slower ones.
        Levels = "levels",
        Range = "range",
        /// The overnight return.
        Gap = "gap",
        /// The chance of quarterly results today and within each horizon, and their usual size.
        Announcements = "announcements",
        /// Weekends, and the quiet end of the year.
        Calendar = "calendar",
        Realized = "realized",
        Implied = "implied",
    }
);

impl Input {
    pub const USUAL: [Self; 6] = [
        Self::Return,
        Self::Levels,
        Self::Range,
        Self::Gap,
        Self::Announcements,
        Self::Calendar,
    ];

    pub fn width(self) -> usize {
        match self {
            Self::Return | Self::Range | Self::Realized => 4,
            Self::Levels | Self::Gap | Self::Calendar => 3,
            Self::Announcements => 2 + ANNOUNCED,
            Self::Implied => 2,
        }
    }
}

/// The horizons that next results can lie beyond.
const ANNOUNCED: usize = HORIZONS.len() - 1;

/// Some days of a series, perhaps without some of its columns.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub days: &'a [Day],
    pub returns: &'a [f64],
    pub range: Option<&'a [f64]>,
    pub gaps: Option<&'a [f64]>,
    realized: Option<&'a [f64]>,
    implied: Option<&'a [f64]>,
}

impl<'a> View<'a> {
    pub fn new(past: &Past<'a>, first_row: usize) -> Self {
        let from = |column: Option<&'a [f64]>| column.map(|own| &own[first_row..]);
        Self {
            days: &past.days()[first_row..],
            returns: &past.returns()[first_row..],
            range: from(past.range()),
            gaps: from(past.extra(OVERNIGHT)),
            realized: from(past.realized()),
            implied: from(past.extra(IMPLIED)),
        }
    }
}

/// An exponential mean that is a plain one until it has seen enough.
#[derive(Clone, Copy)]
struct Mean {
    rate: f64,
    seen: f64,
    value: f64,
}

impl Mean {
    fn new(rate: f64) -> Self {
        Self {
            rate,
            seen: 0.0,
            value: ZERO_FLOOR,
        }
    }

    fn add(&mut self, x: f64) -> f64 {
        self.seen += 1.0;
        self.value =
            (self.value + self.rate.max(self.seen.recip()) * (x - self.value)).max(ZERO_FLOOR);
        self.value
    }

    /// Counts a value for no more than `most` times the mean, and gives its ratio to the mean before.
    fn add_tamed(&mut self, x: f64, most: f64) -> f64 {
        let before = self.value;
        // A price that stood still must not hold the mean down once it moves.
        self.add(if self.seen < 10.0 {
            x
        } else {
            x.min(most * before.max(0.01))
        });
        if self.seen > 1.0 { x / before } else { 1.0 }
    }
}

/// A measure of the day's variance, brought to the level of the squared return.
struct Measure {
    own: Mean,
    of_returns: Mean,
    recent: [Mean; 2],
}

impl Measure {
    fn new() -> Self {
        Self {
            own: Mean::new(0.004),
            of_returns: Mean::new(0.004),
            recent: [0.25, 0.05].map(Mean::new),
        }
    }

    /// `None` where it is missing, or is too small a part of the day to be what it says: some indices open at their last close.
    fn see(&mut self, value: Option<f64>, square: f64) -> Option<[f64; 3]> {
        let value = value.filter(|value| value.is_finite())?;
        self.own.add_tamed(value, 20.0);
        self.of_returns.add_tamed(square, 20.0);
        let share = self.own.value / self.of_returns.value;
        let [fast, slow] = self.recent.each_mut().map(|mean| mean.add(value));
        (share > 0.03).then(|| [value, fast, slow].map(|own| own / share))
    }
}

/// A row for each day.
pub struct Table {
    pub features: Vec<f32>,
    /// The forecast at each of [`HORIZONS`] that the network learns a factor on.
    pub bases: Vec<f32>,
}

pub fn table(view: View, inputs: &[Input]) -> Table {
    let announced = inputs
        .contains(&Input::Announcements)
        .then(|| announced(view))
        .flatten();
    let (mut level, mut fast, mut slow) = (
        Mean::new(0.02),
        [0.2, 0.06].map(Mean::new),
        [0.005, 0.001].map(Mean::new),
    );
    let [mut range, mut gap, mut realized] = [(); 3].map(|()| Measure::new());
    let (mut features, mut bases) = (Vec::new(), Vec::new());
    for (row, &r) in view.returns.iter().enumerate() {
        level.add_tamed(r * r, 20.0);
        let (level, square, on) = (level.value, r * r, |column: Option<&[f64]>| {
            column.map(|own| own[row])
        });
        let (log, signed) = (
            |variance: f64| (variance / level + 0.02).ln().min(6.0),
            |r: f64| (r / level.sqrt()).asinh().clamp(-4.0, 4.0),
        );
        let measure = |own: Option<[f64; 3]>| {
            own.map_or([0.0; 4], |[day, fast, slow]| {
                [1.0, log(day), log(fast), log(slow)]
            })
        };
        let due = announced
            .as_ref()
            .map_or([0.0; 2 + ANNOUNCED], |all| all[row]);
        for input in inputs {
            let values: &[f64] = match input {
                Input::Return => {
                    let [week, month] = fast.each_mut().map(|mean| log(mean.add(square)));
                    &[signed(r), signed(r).abs() - 0.7, week, month]
                }
                Input::Levels => {
                    let [year, years] = slow
                        .each_mut()
                        .map(|mean| log(mean.add(square.min(20.0 * level))));
                    // An index or a currency is calmer than any stock, and is not expected to become like one.
                    &[level.ln().clamp(0.0, 3.5) - 1.0, year, years]
                }
                Input::Range => {
                    &measure(range.see(on(view.range).filter(|&own| own > 0.0), square))
                }
                Input::Realized => {
                    &measure(realized.see(on(view.realized).filter(|&own| own > 0.0), square))
                }
                Input::Gap => {
                    let night = on(view.gaps).unwrap_or(f64::NAN);
                    &gap.see(Some(night * night), square)
                        .map_or([0.0; 3], |[day, ..]| {
                            let size = signed(day.sqrt());
                            [1.0, size * if night < 0.0 { -1.0 } else { 1.0 }, size - 0.7]
                        })
                }
                Input::Announcements => &due,
                Input::Calendar => &calendar(view.days, row),
                Input::Implied => &on(view.implied)
                    .filter(|&own| own > 0.0)
                    .map_or([0.0; 2], |own| [1.0, log(own * own / 252.0)]),
            };
            features.extend(values.iter().map(|&value| value as f32));
        }
        bases.extend(
            (0..HORIZONS.len())
                .map(|index| (level * due[2 + index.min(ANNOUNCED - 1)].exp()) as f32),
        );
    }
    Table { features, bases }
}

/// Whether it is a Friday, whether the market was shut yesterday, and how much of the coming week is between the years.
fn calendar(days: &[Day], row: usize) -> [f64; 3] {
    let Some(date) = days[row].date() else {
        return [0.0; 3];
    };
    let recent = &days[row.saturating_sub(7)..=row];
    let shuts = recent[0].days_until(days[row]) >= recent.len() as i64;
    let after_pause = row > 0 && days[row - 1].days_until(days[row]) > 1;
    let quiet = (date.day_of_year() + 1..=date.day_of_year() + 7)
        .filter(|day| (356..=365).contains(day))
        .count();
    [
        f64::from(shuts && date.weekday() == Weekday::Friday),
        f64::from(after_pause),
        quiet as f64 / 7.0,
    ]
}

/// For each day: the chance that it had results, their size, and the log of what they add within each horizon.
/// `None` without dates. Nothing is expected of a series once it has traded on many weekends.
pub fn announced(view: View) -> Option<Vec<[f64; 2 + ANNOUNCED]>> {
    let (first, mut usual) = (*view.days.first()?, [0.0133; 3].map(Mean::new));
    let weekday = first.date()?.weekday().to_monday_zero_offset() as usize;
    let see = |(row, r): (usize, &f64)| {
        let mut relative = |index: usize, value: Option<f64>| {
            value.map(|value| usual[index].add_tamed(value, 5.0))
        };
        let change = relative(0, Some(r * r)).unwrap_or(1.0);
        let range = relative(
            1,
            view.range
                .map(|own| own[row])
                .filter(|&own| own > 0.0 && own.is_finite()),
        );
        let gap = relative(
            2,
            view.gaps
                .map(|own| own[row].powi(2))
                .filter(|own| own.is_finite()),
        );
        let gap = gap.filter(|_| usual[2].value > 0.03 * usual[0].value);
        Seen {
            day: weekday + first.days_until(view.days[row]) as usize,
            change,
            range,
            gap,
        }
    };
    let days: Vec<Seen> = view.returns.iter().enumerate().map(see).collect();
    // The size of results is the slope of a day's relative square on their chance beforehand, shrunk toward none.
    let (mut all, mut mean, mut products, mut squares, mut weekends) =
        (Vec::new(), Mean::new(0.004), 0.0, 0.0, 0);
    let mut level = Mean::new(0.05);
    announcements::follow(&days, |due| {
        let relative = level
            .add_tamed(view.returns[all.len()].powi(2), 8.0)
            .min(60.0);
        products = 0.9995 * products + due.before * (relative - mean.add(relative));
        squares = 0.9995 * squares + due.before * (due.before - 1.0 / 63.0).max(0.0);
        weekends += usize::from(days[all.len()].day % 7 >= 5);
        let size = if weekends * 5 > all.len() + 20 {
            0.0
        } else {
            (products / (squares + 0.25)).max(0.0)
        };
        let (mut row, mut within, mut taken) = ([0.0; 2 + ANNOUNCED], 0.0, 0);
        (row[0], row[1]) = (due.after * size.min(1.0), 0.5 * size.ln_1p());
        for (value, horizon) in row[2..].iter_mut().zip(HORIZONS) {
            within += due
                .ahead
                .take(horizon - std::mem::replace(&mut taken, horizon))
                .sum::<f64>();
            *value = (size * within / horizon as f64).ln_1p();
        }
        all.push(row);
    });
    Some(all)
}
