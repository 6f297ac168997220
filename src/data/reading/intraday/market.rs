//! When the market is open, on whose clock, and what a bar's stamp means.
//!
//! Whatever the options leave open is inferred from the sample's activity through the day.

use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::activity::Activity;
use super::sample::TickSample;
use super::ticks::Tick;
use crate::data::reading::cells::{DAY, DateOrder, LocalTime, MINUTE, SECOND, Stamp, on_clock};
use crate::data::reading::context::Context;
use crate::data::reading::options::{BarStamp, Session};

/// The sessions that are recognised without being given, each with its market's zone.
const KNOWN_SESSIONS: [(&str, Session); 9] = [
    ("America/New_York", hours(930, 1600)),
    ("Europe/London", hours(800, 1630)),
    ("Europe/Berlin", hours(900, 1730)),
    ("Asia/Tokyo", hours(900, 1500)),
    ("Asia/Tokyo", hours(900, 1530)),
    ("Asia/Hong_Kong", hours(930, 1600)),
    ("Asia/Shanghai", hours(930, 1500)),
    ("Asia/Kolkata", hours(915, 1530)),
    ("Australia/Sydney", hours(1000, 1600)),
];

/// The sample is thinned to about this many ticks, since its activity is taken for many clocks.
const ACTIVITY_TICKS: usize = 30_000;

/// Stamps are taken to be in UTC if that puts this much more of the activity in a given session.
const MIN_UTC_GAIN: f64 = 0.02;

/// Makes a session from two times that are written as `hhmm`.
const fn hours(open: i64, close: i64) -> Session {
    Session {
        open: (open / 100 * 60 + open % 100) * MINUTE,
        close: (close / 100 * 60 + close % 100) * MINUTE,
    }
}

/// A moment within a trading day.
pub struct SessionTime {
    /// The trading day, which is the date on which its session closes.
    pub date: Date,
    /// The nanoseconds since that session opened.
    pub since_open: i64,
}

/// All that is needed to put a tick in its trading day.
#[derive(Clone)]
pub struct Market {
    pub session: Session,
    /// The length of a bar in nanoseconds, or `None` for trades.
    pub bar_length: Option<i64>,
    bar_stamp: BarStamp,
    date_order: DateOrder,
    /// The year near which years of two digits are put.
    near_year: i16,
    /// The zone of the stamps that name none.
    file_zone: Option<TimeZone>,
    /// The market's zone. Without one, stamps are taken as they are written.
    zone: Option<TimeZone>,
}

impl Market {
    /// Works out the market from the options and the sample, and remarks on what it found.
    pub fn find(sample: &TickSample, bar_length: Option<i64>, context: &Context) -> Self {
        let parsed = &context.parsed;
        let as_given = Self {
            session: parsed.session.unwrap_or(Session::WHOLE_DAY),
            bar_length,
            bar_stamp: BarStamp::Start,
            date_order: sample.date_order,
            near_year: sample.first_year,
            file_zone: parsed.file_timezone.clone(),
            zone: parsed.timezone.clone(),
        };
        let mut market = match parsed.session {
            Some(_) => as_given.settle_file_zone(&sample.ticks),
            None => as_given.recognise_session(&sample.ticks),
        };
        context.guess(market.describe(&sample.ticks[0].stamp));

        if let Some(length) = bar_length {
            let inferred = market.infer_bar_stamp(length, &sample.ticks);
            market.bar_stamp = context.options.bar_stamp.unwrap_or(inferred);
            context.guess(format!(
                "bars of {} s, stamped at their {} (`bar_stamp`)",
                length / SECOND,
                market.bar_stamp
            ));
        }
        market
    }

    /// Finds out whether the stamps are on the market's clock or in UTC, where the hours are given.
    fn settle_file_zone(self, ticks: &[Tick]) -> Self {
        if self.session.length() >= DAY || self.file_zone.is_some() {
            return self;
        }
        let in_utc = Self {
            file_zone: Some(TimeZone::UTC),
            ..self.clone()
        };
        let share_in_utc = in_utc.activity(ticks).share(self.session);
        let share_as_written = self.activity(ticks).share(self.session);
        if share_in_utc > share_as_written + MIN_UTC_GAIN {
            in_utc
        } else {
            self
        }
    }

    /// Takes the known session that fits the activity best, with the stamps either on the market's
    /// clock or in UTC. If none fits, the session stays the whole day.
    fn recognise_session(self, ticks: &[Tick]) -> Self {
        let mut best = self.clone();
        let mut best_fit = 0.0;
        for (zone_name, session) in KNOWN_SESSIONS {
            let as_written = Self {
                session,
                ..self.clone()
            };
            let converted = Self {
                zone: self.zone.clone().or_else(|| TimeZone::get(zone_name).ok()),
                file_zone: self.file_zone.clone().or(Some(TimeZone::UTC)),
                ..as_written.clone()
            };
            for market in [as_written, converted] {
                let fit = market.activity(ticks).fit(session);
                if fit > best_fit {
                    best = market;
                    best_fit = fit;
                }
            }
        }
        best
    }

    /// The session's first bar is its busiest by far. It is stamped either at the open, or one bar
    /// later if stamps mark the ends of bars.
    fn infer_bar_stamp(&self, bar_length: i64, ticks: &[Tick]) -> BarStamp {
        let activity = self.activity(ticks);
        let open = self.session.open;
        let at_open = activity.between(open, open + MINUTE);
        let one_bar_later = activity.between(open + bar_length, open + bar_length + MINUTE);
        let can_tell = self.session.length() < DAY && bar_length >= MINUTE;
        if can_tell && at_open < 0.5 * one_bar_later {
            BarStamp::End
        } else {
            BarStamp::Start
        }
    }

    /// Says which hours and clocks were settled on, and which options would change them.
    fn describe(&self, first_stamp: &Stamp) -> String {
        let hours = match self.session {
            Session::WHOLE_DAY => "a day is all 24 hours".to_owned(),
            session => format!("the session is {session}"),
        };
        let clock = match (&self.zone, &self.file_zone) {
            (Some(zone), Some(file_zone)) => {
                format!(
                    "in {}, from stamps in {}",
                    zone_name(zone),
                    zone_name(file_zone)
                )
            }
            (Some(zone), None) if first_stamp.offset.is_some() => {
                format!("in {}, from stamps in their own zone", zone_name(zone))
            }
            _ => "on the file's clock".to_owned(),
        };
        format!("{hours} {clock} (`session`, `timezone`, `file_timezone`)")
    }

    /// Weighs the ticks by their volumes, unless none has any.
    fn activity(&self, ticks: &[Tick]) -> Activity {
        let has_weights = ticks.iter().any(|tick| tick.weight > 0.0);
        let mut activity = Activity::new();
        for tick in ticks.iter().step_by(ticks.len() / ACTIVITY_TICKS + 1) {
            if let Some(local) = self.local_time(&tick.stamp) {
                let weight = if has_weights { tick.weight } else { 1.0 };
                activity.add(local.time, f64::from(weight));
            }
        }
        activity
    }

    /// Returns a stamp on the market's clock, or `None` if there is no such date.
    #[inline(always)]
    fn local_time(&self, stamp: &Stamp) -> Option<LocalTime> {
        let date = stamp.date.settle(self.date_order, self.near_year)?;
        Some(match &self.zone {
            Some(zone) => on_clock(date, stamp, self.file_zone.as_ref(), zone),
            None => LocalTime {
                date,
                time: stamp.time,
            },
        })
    }

    /// Puts a tick in its trading day, or gives `None` if there is no such date.
    ///
    /// A bar counts at its last nanosecond. A trade at the very close is moved one nanosecond back,
    /// so that it still belongs to the session.
    #[inline(always)]
    pub fn place(&self, stamp: &Stamp) -> Option<SessionTime> {
        let LocalTime { mut date, time } = self.local_time(stamp)?;
        let time = match (self.bar_length, self.bar_stamp) {
            (Some(length), BarStamp::Start) => time + length - 1,
            (Some(_), BarStamp::End) => time - 1,
            (None, _) if time == self.session.close && self.session.length() < DAY => time - 1,
            (None, _) => time,
        };
        let mut since_open = time - self.session.open;
        if since_open < 0 {
            date = date.yesterday().unwrap_or(date);
            since_open += DAY;
        } else if since_open >= DAY {
            date = date.tomorrow().unwrap_or(date);
            since_open -= DAY;
        }
        Some(SessionTime { date, since_open })
    }

    /// Says whether a tick is within the session. An hourly bar may run past the close, and counts
    /// if it starts before it.
    #[inline(always)]
    pub fn is_open(&self, since_open: i64) -> bool {
        let start = since_open - self.bar_length.map_or(0, |length| length - 1);
        start < self.session.length()
    }
}

fn zone_name(zone: &TimeZone) -> &str {
    zone.iana_name().unwrap_or("the given offset")
}
