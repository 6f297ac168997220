//! What a pooled network reads on each day.
//!
//! Nearly every input is relative to the series' level, which is a running mean of its squared
//! returns. So one network suits all series. An input that a series lacks is all zeros, and the
//! first number of such an input says whether it is there.
//!
//! Stored networks were trained on exactly these numbers. Never change an input: add one under a
//! new name.

use std::ops::RangeInclusive;

use jiff::civil::Weekday;
use ndarray::Array2;

use super::earnings::{EARNINGS_HORIZONS, Earnings, expected_earnings};
use super::history::{History, positive_on};
use super::horizons::HORIZONS;
use super::running_mean::RunningMean;
use crate::data::Day;
use crate::support::choice::choice;

/// The weight of the newest squared return in the level, which so remembers about 50 days.
const LEVEL_RATE: f64 = 0.02;
/// A day counts in the level, and in other slow means, for at most this many times the mean.
const MAX_RATIO: f64 = 20.0;
/// This is added to a relative variance before its logarithm, so a day without a move has one.
const LOG_OFFSET: f64 = 0.02;
/// The logarithm of a relative variance is at most this.
const MAX_LOG: f64 = 6.0;
/// A compressed return lies at most this far from zero.
const MAX_COMPRESSED: f64 = 4.0;
/// A compressed return has about this size on average, which is subtracted to centre its size.
const MEAN_COMPRESSED_SIZE: f64 = 0.7;
/// The logarithm of the level is at most this, which is a daily volatility of nearly 6 percent.
const MAX_LOG_LEVEL: f64 = 3.5;
/// A measure with less than this share of the day's variance is not what it says it is. Some
/// indices, for instance, open at their last close.
const MIN_MEASURE_SHARE: f64 = 0.03;
/// The days by which an implied variance is divided.
const DAYS_PER_YEAR: f64 = 252.0;
/// The days of the year from just before Christmas to New Year's Eve, when markets are quiet.
const QUIET_DAYS: RangeInclusive<i16> = 356..=365;

choice! {
    /// A group of numbers that a pooled network reads on each day.
    #[non_exhaustive]
    pub enum PooledInput {
        /// The return, its size, and the means of its square over about a week and a month.
        Return = "return",
        /// The level of the variance itself, and two slower means beside it.
        Levels = "levels",
        /// The variance that the high and the low imply, and two means of it.
        Range = "range",
        /// The overnight return, and its size.
        Gap = "gap",
        /// The probability of earnings today, their size, and what they add within each horizon.
        Announcements = "announcements",
        /// Weekends, holidays, and the quiet end of the year.
        Calendar = "calendar",
        /// The realized variance, and two means of it.
        Realized = "realized",
        /// The implied variance.
        Implied = "implied",
    }
}

impl PooledInput {
    /// The inputs where the keys do not say, which are all that daily bars can give.
    pub(super) const DEFAULTS: [Self; 6] = [
        Self::Return,
        Self::Levels,
        Self::Range,
        Self::Gap,
        Self::Announcements,
        Self::Calendar,
    ];

    /// Counts the numbers in the group.
    fn width(self) -> usize {
        match self {
            Self::Return | Self::Range | Self::Realized => 4,
            Self::Levels | Self::Gap | Self::Calendar => 3,
            Self::Announcements => 2 + EARNINGS_HORIZONS,
            Self::Implied => 2,
        }
    }
}

/// Counts the numbers that a network with these inputs reads on each day.
pub fn total_width(inputs: &[PooledInput]) -> usize {
    inputs.iter().map(|input| input.width()).sum()
}

/// One series as a network reads it, with a row for each day.
pub struct InputTable {
    /// The numbers of each input, side by side.
    pub features: Array2<f32>,
    /// For each of [`HORIZONS`], the forecast on which the network learns a factor. It is the
    /// level, raised by what earnings are expected to add.
    pub bases: Array2<f32>,
}

impl InputTable {
    /// Works out every day's inputs, each from that day and earlier ones. No input may be listed
    /// twice.
    pub fn new(history: History, inputs: &[PooledInput]) -> Self {
        let days = history.returns.len();
        let mut earnings_by_day = Vec::new();
        if inputs.contains(&PooledInput::Announcements) {
            earnings_by_day = expected_earnings(history);
        }

        let mut features = Array2::zeros((days, total_width(inputs)));
        let mut bases = Array2::zeros((days, HORIZONS.len()));
        let mut level = RunningMean::new(LEVEL_RATE);
        let mut means = Means::new();
        let mut values = Vec::new();
        for (row, &r) in history.returns.iter().enumerate() {
            let unit = history.unit(row);
            level.add_capped(r * r, MAX_RATIO, unit);
            let today = Today {
                history: &history,
                row,
                square: r * r,
                level: level.get(),
                unit,
                earnings: earnings_by_day.get(row).copied().unwrap_or_default(),
            };
            values.clear();
            for &input in inputs {
                means.advance(input, &today, &mut values);
            }
            for (feature, &value) in features.row_mut(row).iter_mut().zip(&values) {
                *feature = value as f32;
            }
            for (column, base) in bases.row_mut(row).iter_mut().enumerate() {
                *base = today.base(column) as f32;
            }
        }
        Self { features, bases }
    }
}

/// The day whose inputs are being worked out.
struct Today<'a> {
    history: &'a History<'a>,
    row: usize,
    /// The square of the day's return.
    square: f64,
    /// The series' level, with this day in it.
    level: f64,
    /// See [`History::unit`].
    unit: f64,
    earnings: Earnings,
}

impl Today<'_> {
    /// Returns the logarithm of a variance relative to the level, within bounds.
    fn relative_log(&self, variance: f64) -> f64 {
        (variance / self.level + LOG_OFFSET).ln().min(MAX_LOG)
    }

    /// Returns a return in standard deviations, with its tails pulled in.
    fn compress(&self, r: f64) -> f64 {
        let standardised = r / self.level.sqrt();
        standardised.asinh().clamp(-MAX_COMPRESSED, MAX_COMPRESSED)
    }

    /// Returns the base for this column of [`HORIZONS`]. The longest shares the one before it.
    fn base(&self, column: usize) -> f64 {
        let log_factor = self.earnings.log_variance_factors[column.min(EARNINGS_HORIZONS - 1)];
        self.level * log_factor.exp()
    }

    /// Returns the input for a measure of the day's variance, such as the range.
    fn measure_input(&self, reading: Option<Reading>) -> [f64; 4] {
        let Some(reading) = reading else {
            return [0.0; 4];
        };
        [
            1.0,
            self.relative_log(reading.day),
            self.relative_log(reading.week),
            self.relative_log(reading.month),
        ]
    }

    fn implied_input(&self) -> [f64; 2] {
        let Some(volatility) = positive_on(self.history.implied, self.row) else {
            return [0.0; 2];
        };
        let variance = volatility * volatility / DAYS_PER_YEAR;
        [1.0, self.relative_log(variance)]
    }
}

/// The running means that the inputs keep from day to day.
struct Means {
    /// These four are means of the squared return, named for about how long they remember.
    week: RunningMean,
    month: RunningMean,
    year: RunningMean,
    four_years: RunningMean,
    range: Measure,
    gap: Measure,
    realized: Measure,
}

impl Means {
    fn new() -> Self {
        Self {
            week: RunningMean::new(0.2),
            month: RunningMean::new(0.06),
            year: RunningMean::new(0.005),
            four_years: RunningMean::new(0.001),
            range: Measure::new(),
            gap: Measure::new(),
            realized: Measure::new(),
        }
    }

    /// Adds today to the means that `input` keeps, and appends its numbers to `values`.
    fn advance(&mut self, input: PooledInput, today: &Today, values: &mut Vec<f64>) {
        let history = today.history;
        match input {
            PooledInput::Return => values.extend(self.return_input(today)),
            PooledInput::Levels => values.extend(self.levels_input(today)),
            PooledInput::Range => {
                let variance = positive_on(history.range, today.row);
                values.extend(today.measure_input(self.range.read(variance, today)));
            }
            PooledInput::Gap => values.extend(self.gap_input(today)),
            PooledInput::Announcements => {
                values.push(today.earnings.today);
                values.push(today.earnings.log_volatility_factor);
                values.extend(today.earnings.log_variance_factors);
            }
            PooledInput::Calendar => values.extend(calendar_input(history.days, today.row)),
            PooledInput::Realized => {
                let variance = positive_on(history.realized, today.row);
                values.extend(today.measure_input(self.realized.read(variance, today)));
            }
            PooledInput::Implied => values.extend(today.implied_input()),
        }
    }

    fn return_input(&mut self, today: &Today) -> [f64; 4] {
        let compressed = today.compress(today.history.returns[today.row]);
        [
            compressed,
            compressed.abs() - MEAN_COMPRESSED_SIZE,
            today.relative_log(self.week.add(today.square, today.unit)),
            today.relative_log(self.month.add(today.square, today.unit)),
        ]
    }

    fn levels_input(&mut self, today: &Today) -> [f64; 3] {
        let capped_square = today.square.min(MAX_RATIO * today.level);
        // All levels below 1 look alike. An index or a currency is calmer than any stock, and the
        // network must not expect it to become like one. So only a wild series is rescaled here.
        let log_level = (today.level / today.unit.max(1.0))
            .ln()
            .clamp(0.0, MAX_LOG_LEVEL);
        [
            log_level - 1.0,
            today.relative_log(self.year.add(capped_square, today.unit)),
            today.relative_log(self.four_years.add(capped_square, today.unit)),
        ]
    }

    fn gap_input(&mut self, today: &Today) -> [f64; 3] {
        let Some(gaps) = today.history.gaps else {
            return [0.0; 3];
        };
        let gap = gaps[today.row];
        let Some(reading) = self.gap.read(Some(gap * gap), today) else {
            return [0.0; 3];
        };
        let size = today.compress(reading.day.sqrt());
        let sign = if gap < 0.0 { -1.0 } else { 1.0 };
        [1.0, size * sign, size - MEAN_COMPRESSED_SIZE]
    }
}

/// Follows a measure of the day's variance, such as the range, which covers only a share of it.
struct Measure {
    /// The mean of the measure over about a year.
    year: RunningMean,
    /// The mean of the squared return over the same days.
    year_of_squares: RunningMean,
    week: RunningMean,
    month: RunningMean,
}

/// A measure and its recent means, all brought to the level of the squared return.
struct Reading {
    day: f64,
    week: f64,
    month: f64,
}

impl Measure {
    fn new() -> Self {
        Self {
            year: RunningMean::new(0.004),
            year_of_squares: RunningMean::new(0.004),
            week: RunningMean::new(0.25),
            month: RunningMean::new(0.05),
        }
    }

    /// Adds a day with this measure. There is no reading where the measure is missing, or
    /// covers too small a share of the variance.
    fn read(&mut self, variance: Option<f64>, today: &Today) -> Option<Reading> {
        let variance = variance.filter(|variance| variance.is_finite())?;
        self.year.add_capped(variance, MAX_RATIO, today.unit);
        self.year_of_squares
            .add_capped(today.square, MAX_RATIO, today.unit);
        let share = self.year.get() / self.year_of_squares.get();
        let reading = Reading {
            day: variance / share,
            week: self.week.add(variance, today.unit) / share,
            month: self.month.add(variance, today.unit) / share,
        };
        if share > MIN_MEASURE_SHARE {
            Some(reading)
        } else {
            None
        }
    }
}

/// Says whether the day is a Friday before a closed weekend, whether the market was closed
/// yesterday, and what share of the coming week is quiet.
fn calendar_input(days: &[Day], row: usize) -> [f64; 3] {
    let today = days[row];
    let Some(date) = today.date() else {
        return [0.0; 3];
    };
    // A market that never closes has a row for every calendar day.
    let recent = &days[row.saturating_sub(7)..=row];
    let ever_closes = recent[0].days_until(today) >= recent.len() as i64;
    let was_closed = row > 0 && days[row - 1].days_until(today) > 1;
    let coming_week = date.day_of_year() + 1..=date.day_of_year() + 7;
    let quiet_days = coming_week.filter(|day| QUIET_DAYS.contains(day)).count();
    [
        f64::from(ever_closes && date.weekday() == Weekday::Friday),
        f64::from(was_closed),
        quiet_days as f64 / 7.0,
    ]
}
