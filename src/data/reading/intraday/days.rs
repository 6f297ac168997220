//! Sorting ticks into trading days.
//!
//! A day is measured as soon as its series moves on to another, and its ticks are then dropped. So
//! memory holds only one day of each series, however long the table is.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::clean::{Point, merge_simultaneous, remove_outliers};
use super::error::{IntradayError, MAX_ROWS_PER_DAY};
use super::market::{Market, SessionTime};
use super::measures::{Grid, Measures};
use super::tally::{Rule, Tally};
use super::ticks::{Price, Tick};
use crate::data::reading::cells::{DecimalMark, MINUTE, Number, SECOND};
use crate::data::reading::context::Context;
use crate::data::reading::range::Bar;
use crate::data::series::Day;
use crate::support::error::Result;

/// Five minutes is the usual compromise between noise and precision.
const DEFAULT_INTERVAL: i64 = 5 * MINUTE;

/// The number of neighbours that Brownlees and Gallo's filter takes by default.
const DEFAULT_OUTLIER_WINDOW: usize = 60;

/// What is kept of a trading day.
pub struct MeasuredDay {
    pub bar: Bar,
    pub measures: Measures,
    /// The number of prices that were left after cleaning.
    pub observations: usize,
    /// The nanoseconds from the first of them to the last.
    pub span: i64,
}

/// The measured days of one series.
pub type MeasuredDays = BTreeMap<Date, MeasuredDay>;

/// A day's open, high and low so far, as its bars give them.
struct Extremes {
    /// The time of the earliest bar, whose open is the day's.
    first_time: i64,
    open: f64,
    high: f64,
    low: f64,
}

/// The state of one series.
#[derive(Default)]
struct SeriesDays {
    /// The day whose ticks are being collected.
    today: Option<Date>,
    /// That day's prices so far, which for bars are their closes.
    points: Vec<Point>,
    /// That day's extremes, if the ticks are bars.
    extremes: Option<Extremes>,
    measured: MeasuredDays,
}

/// Takes ticks in the order of their table, and gives measured days.
pub struct DayCollector<'a> {
    market: &'a Market,
    decimal: DecimalMark,
    context: &'a Context<'a>,
    grid: Grid,
    /// The last date that is asked for. Later ticks are skipped without being counted.
    last_date: Option<Date>,
    series: Vec<SeriesDays>,
    tally: Tally,
}

impl<'a> DayCollector<'a> {
    /// Chooses the sampling grid, and starts with no ticks.
    pub fn new(market: &'a Market, decimal: DecimalMark, context: &'a Context<'a>) -> Self {
        Self {
            market,
            decimal,
            context,
            grid: choose_grid(market, context),
            last_date: context.options.to.shared.and_then(Day::date),
            series: Vec::new(),
            tally: Tally::default(),
        }
    }

    /// Adds a tick. `read_open` gives its open, and is called only for a day's earliest bar so far.
    #[inline(always)]
    pub fn add(&mut self, tick: &Tick, read_open: impl Fn() -> Number) -> Result<()> {
        let Some(SessionTime { date, since_open }) = self.market.place(&tick.stamp) else {
            return Err(self.context.error_at(tick.line, IntradayError::NoSuchDate));
        };
        if tick.proves.is_some_and(|mark| mark != self.decimal) {
            return Err(self
                .context
                .error_at(tick.line, IntradayError::OtherDecimalMark));
        }
        if self.last_date.is_some_and(|last| date > last) {
            return Ok(());
        }
        self.tally.rows += 1;
        let broken_rule = match tick.broken_rule {
            Some(Rule::NoPrice) => Some(Rule::NoPrice),
            _ if !self.market.is_open(since_open) => Some(Rule::OutsideSession),
            later_rule => later_rule,
        };
        if let Some(rule) = broken_rule {
            self.tally.remove(rule, 1);
            return Ok(());
        }

        let index = tick.series as usize;
        if self
            .series
            .get(index)
            .is_none_or(|series| series.today != Some(date))
        {
            self.start_day(index, date, tick.line)?;
        }
        let series = &mut self.series[index];
        if series.points.len() == MAX_ROWS_PER_DAY {
            return Err(self
                .context
                .error_at(tick.line, IntradayError::TooManyRows { date }));
        }
        let close = tick.price(Price::Close).read_with(self.decimal);
        series.points.push(Point {
            time: since_open,
            price: close,
        });

        if self.market.bar_length.is_some() {
            let high = tick.price(Price::High).read_with(self.decimal);
            let low = tick.price(Price::Low).read_with(self.decimal);
            let extremes = series.extremes.get_or_insert(Extremes {
                first_time: i64::MAX,
                open: close,
                high,
                low,
            });
            if since_open < extremes.first_time {
                extremes.first_time = since_open;
                extremes.open = read_open().read_with(self.decimal);
            }
            extremes.high = extremes.high.max(high);
            extremes.low = extremes.low.min(low);
        }
        Ok(())
    }

    /// Moves a series on to `date`. A day that has been measured already cannot be taken up again.
    #[inline(never)]
    fn start_day(&mut self, index: usize, date: Date, line: usize) -> Result<()> {
        if index >= self.series.len() {
            self.series.resize_with(index + 1, SeriesDays::default);
        }
        self.finish_day(index);
        if self.series[index].measured.contains_key(&date) {
            return Err(self
                .context
                .error_at(line, IntradayError::OutOfOrder { date }));
        }
        self.series[index].today = Some(date);
        Ok(())
    }

    /// Cleans and measures the day that a series has been collecting.
    fn finish_day(&mut self, index: usize) {
        let series = &mut self.series[index];
        let Some(date) = series.today.take() else {
            return;
        };
        let points = &mut series.points;
        self.tally.remove(Rule::Merged, merge_simultaneous(points));
        if self.market.bar_length.is_none() {
            let window = self.context.options.outlier_window;
            let outliers = remove_outliers(points, window.unwrap_or(DEFAULT_OUTLIER_WINDOW));
            self.tally.remove(Rule::Outlier, outliers);
        }
        if !points.is_empty() {
            let day = measure_day(points, series.extremes.take(), self.grid);
            series.measured.insert(date, day);
        }
        points.clear();
    }

    /// Measures the last day of each series, accounts for every row, and returns each series' days.
    pub fn finish(mut self) -> Vec<MeasuredDays> {
        for index in 0..self.series.len() {
            self.finish_day(index);
        }
        self.context.guess(match self.market.bar_length {
            Some(_) => self.tally.describe_bars(),
            None => self.tally.describe_trades(),
        });
        self.series
            .into_iter()
            .map(|series| series.measured)
            .collect()
    }
}

/// Chooses the grid, and remarks on it. Nothing is known between the ends of two bars, so neither
/// the interval nor the step between offset grids is shorter than a bar.
fn choose_grid(market: &Market, context: &Context) -> Grid {
    let bar_length = market.bar_length.unwrap_or(0);
    let interval = context
        .parsed
        .interval
        .unwrap_or(DEFAULT_INTERVAL)
        .max(bar_length);
    let step = bar_length.max(MINUTE);
    let subsamples = context.options.subsample.unwrap_or(true) && interval % step == 0;
    let offsets = if subsamples { interval / step } else { 1 };

    let averaging = match offsets {
        1 => String::new(),
        _ => format!(", averaged over {offsets} offsets"),
    };
    context.guess(format!(
        "rv is from {} s returns{averaging}, without the night (`interval`, `subsample = false`)",
        interval / SECOND
    ));
    Grid { interval, offsets }
}

/// Measures a day that has at least one point. Without `extremes` from bars, the points give them.
fn measure_day(points: &[Point], extremes: Option<Extremes>, grid: Grid) -> MeasuredDay {
    let first = points[0];
    let last = points[points.len() - 1];
    let prices = points.iter().map(|point| point.price);
    let close = last.price;
    let bar = match extremes {
        Some(Extremes {
            open, high, low, ..
        }) => Bar {
            open,
            high,
            low,
            close,
        },
        None => Bar {
            open: first.price,
            high: prices.clone().fold(first.price, f64::max),
            low: prices.fold(first.price, f64::min),
            close,
        },
    };
    MeasuredDay {
        bar,
        measures: Measures::new(bar.open, points, grid),
        observations: points.len(),
        span: last.time - first.time,
    }
}
