//! Sorts ticks into trading days, and measures each day as soon as its series moves on to another.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::clean::{self, Point};
use super::measures::{Grid, Measures};
use super::session::Market;
use super::settings::MINUTE;
use super::ticks::{Rule, Tick};
use crate::data::cells::{DAY, Mark, Number};
use crate::data::day::Day;
use crate::data::input::Reading;
use crate::data::range::Bar;
use crate::support::error::Result;

pub struct Measured {
    pub bar: Bar,
    pub measures: Measures,
    pub observations: usize,
    /// From the first observation to the last.
    pub span: i64,
}

/// How many rows were read, and how many each rule took.
#[derive(Default)]
pub struct Removed {
    rows: usize,
    by_rule: [usize; 7],
}

impl Removed {
    pub fn report(&self, trades: bool) -> String {
        let [
            price,
            session,
            exchange,
            corrected,
            condition,
            merged,
            outliers,
        ] = self.by_rule;
        let kept = self.rows - self.by_rule.iter().sum::<usize>();
        let (what, own) = match trades {
            true => (
                "trades",
                format!(
                    ", {exchange} on other exchanges, {corrected} corrected, {condition} with a special sale condition, {outliers} outliers"
                ),
            ),
            false => ("bars", String::new()),
        };
        format!(
            "kept {kept} of {} {what}: {price} without a price, {session} outside the session{own}, {merged} merged by timestamp",
            self.rows
        )
    }
}

#[derive(Default)]
struct Track {
    today: Option<Date>,
    points: Vec<Point>,
    /// For bars: the time and open of the first, and the day's high and low.
    extremes: Option<(i64, [f64; 3])>,
    days: BTreeMap<Date, Measured>,
}

pub struct Days<'a> {
    market: &'a Market,
    decimal: Mark,
    reading: Reading<'a>,
    grid: Grid,
    tracks: Vec<Track>,
    removed: Removed,
}

/// The neighbours of Brownlees and Gallo's filter.
const OUTLIER_WINDOW: usize = 60;

impl<'a> Days<'a> {
    pub fn new(market: &'a Market, decimal: Mark, reading: Reading<'a>) -> Self {
        let sampling = &reading.request.sampling;
        // Nothing is known between the ends of two bars.
        let interval = sampling
            .interval
            .unwrap_or(5 * MINUTE)
            .max(market.bar.unwrap_or(0));
        let step = market.bar.unwrap_or(0).max(MINUTE);
        let grid = Grid {
            interval,
            offsets: if sampling.subsample != Some(false) && interval % step == 0 {
                interval / step
            } else {
                1
            },
        };
        let how = if grid.offsets > 1 {
            format!(", averaged over {} offsets", grid.offsets)
        } else {
            String::new()
        };
        reading.remarks.guess(format!(
            "rv is from {} s returns{how}, without the night (--interval, --no-subsample)",
            interval / (MINUTE / 60)
        ));
        Self {
            market,
            decimal,
            reading,
            grid,
            tracks: Vec::new(),
            removed: Removed::default(),
        }
    }

    #[inline(always)]
    pub fn add(&mut self, tick: &Tick, opening: impl Fn() -> Number) -> Result<()> {
        let (market, request) = (self.market, self.reading.request);
        let fail = |cause: &str| self.reading.error_at(tick.line, cause);
        let (date, time) = market.place(&tick.stamp).ok_or_else(|| {
            fail("there is no such date in the order that the rows before it have")
        })?;
        if tick.proves.is_some_and(|mark| mark != self.decimal) {
            return Err(fail(
                "its decimal mark is not that of the rows before it; fix the cell, or set --decimal",
            ));
        }
        // A bar counts at its last instant, and a trade at the very close still belongs to the session.
        let time = match market.bar {
            Some(length) => time - 1 + if market.stamped_at_end { 0 } else { length },
            None => {
                time - i64::from(
                    time == market.session.close
                        && market.session.close - market.session.open < DAY,
                )
            }
        };
        let (date, time) = match time - market.session.open {
            since @ 0..DAY => (date, since),
            since if since < 0 => (date.yesterday().unwrap_or(date), since + DAY),
            since => (date.tomorrow().unwrap_or(date), since - DAY),
        };
        if request
            .to
            .shared
            .is_some_and(|to| to.date().is_some() && Day::Date(date) > to)
        {
            return Ok(());
        }
        self.removed.rows += 1;
        // An hourly bar may run past the close, and counts if it starts before it.
        let length = market.session.close - market.session.open;
        let outside = time - market.bar.map_or(0, |bar| bar - 1) >= length;
        if let Some(rule) = tick
            .fails
            .filter(|&rule| rule == Rule::NoPrice || !outside)
            .or(outside.then_some(Rule::Session))
        {
            self.removed.by_rule[rule as usize] += 1;
            return Ok(());
        }

        let series = tick.series as usize;
        if series >= self.tracks.len() {
            self.tracks.resize_with(series + 1, Track::default);
        }
        if self.tracks[series].today != Some(date) {
            self.close(series);
            if self.tracks[series].days.contains_key(&date) {
                return Err(self.reading.error_at(
                    tick.line,
                    format!("the rows go back to {date}; sort the file by time"),
                ));
            }
            self.tracks[series].today = Some(date);
        }
        let price = |part: usize| tick.price(part).with(self.decimal);
        let (high, low, close, track) = (price(0), price(1), price(2), &mut self.tracks[series]);
        track.points.push(Point { time, price: close });
        if market.bar.is_some() {
            let (first, own) = track.extremes.get_or_insert((i64::MAX, [close, high, low]));
            if time < *first {
                (*first, own[0]) = (time, opening().with(self.decimal));
            }
            (own[1], own[2]) = (own[1].max(high), own[2].min(low));
        }
        Ok(())
    }

    #[inline(never)]
    fn close(&mut self, series: usize) {
        let track = &mut self.tracks[series];
        let (Some(date), points) = (track.today.take(), &mut track.points) else {
            return;
        };
        self.removed.by_rule[Rule::Merged as usize] += clean::merge(points);
        if self.market.bar.is_none() {
            self.removed.by_rule[Rule::Outlier as usize] += clean::remove_outliers(
                points,
                self.reading
                    .request
                    .sampling
                    .outlier_window
                    .unwrap_or(OUTLIER_WINDOW),
            );
        }
        if let (Some(first), Some(last)) = (points.first(), points.last()) {
            let from_trades = || {
                points
                    .iter()
                    .fold([first.price; 3], |[open, high, low], point| {
                        [open, high.max(point.price), low.min(point.price)]
                    })
            };
            let [open, high, low] = track
                .extremes
                .take()
                .map_or_else(from_trades, |(_, own)| own);
            let measures = Measures::new(open, points, self.grid);
            track.days.insert(
                date,
                Measured {
                    bar: [open, high, low, last.price],
                    measures,
                    observations: points.len(),
                    span: last.time - first.time,
                },
            );
        }
        points.clear();
    }

    pub fn finish(mut self) -> (Vec<BTreeMap<Date, Measured>>, Removed) {
        (0..self.tracks.len()).for_each(|series| self.close(series));
        (
            self.tracks.into_iter().map(|track| track.days).collect(),
            self.removed,
        )
    }
}
