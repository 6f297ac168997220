//! When the market is open, on whose clock, and what a bar's stamp means.

use jiff::civil::Date;
use jiff::tz::{Offset, TimeZone};

use super::settings::{BarStamp, MINUTE, Session};
use super::ticks::Tick;
use crate::data::cells::{DAY, DateOrder, SECOND, Stamp};
use crate::data::input::Reading;

/// Sessions that are recognised by their rush at the open and the close, in minutes.
const KNOWN: [(&str, i64, i64); 9] = [
    ("America/New_York", 570, 960),
    ("Europe/London", 480, 990),
    ("Europe/Berlin", 540, 1050),
    ("Asia/Tokyo", 540, 900),
    ("Asia/Tokyo", 540, 930),
    ("Asia/Hong_Kong", 570, 960),
    ("Asia/Shanghai", 570, 900),
    ("Asia/Kolkata", 555, 930),
    ("Australia/Sydney", 600, 960),
];

/// A stamp's date and time on the clock `to`. It stays as it is if either clock is unknown.
pub fn on_clock(
    date: Date,
    stamp: &Stamp,
    from: Option<&TimeZone>,
    to: Option<&TimeZone>,
) -> (Date, i64) {
    let convert = || {
        let (to, local) = (
            to?,
            date.at(0, 0, 0, 0)
                .checked_add(jiff::SignedDuration::from_nanos(stamp.time))
                .ok()?,
        );
        let instant = match stamp.offset {
            Some(seconds) => Offset::from_seconds(seconds)
                .ok()?
                .to_timestamp(local)
                .ok()?,
            None => from?.to_timestamp(local).ok()?,
        };
        let there = to.to_datetime(instant);
        Some((
            there.date(),
            there
                .time()
                .duration_since(jiff::civil::Time::midnight())
                .as_nanos() as i64,
        ))
    };
    convert().unwrap_or((date, stamp.time))
}

#[derive(Clone)]
pub struct Market {
    pub session: Session,
    /// A bar's length; `None` for trades.
    pub bar: Option<i64>,
    pub stamped_at_end: bool,
    /// The order of the dates, and a year to put short years near.
    dates: (DateOrder, i16),
    file_zone: Option<TimeZone>,
    zone: Option<TimeZone>,
}

impl Market {
    pub fn find(
        sample: &[Tick],
        dates: (DateOrder, i16),
        are_bars: Option<bool>,
        reading: Reading,
    ) -> Self {
        let (request, remarks) = (reading.request, reading.remarks);
        let (file_zone, zone) = (request.file_timezone.clone(), request.timezone.clone());
        let given = Self {
            session: request.sampling.session.unwrap_or(Session::WHOLE_DAY),
            bar: bar_length(sample, are_bars),
            stamped_at_end: false,
            dates,
            file_zone,
            zone,
        };
        let mut market = match request.sampling.session {
            // The hours were given, but perhaps not whether the stamps are on the market's clock or in UTC.
            Some(session) if session.close - session.open < DAY && given.file_zone.is_none() => {
                let in_utc = Self {
                    file_zone: Some(TimeZone::UTC),
                    ..given.clone()
                };
                if in_utc.activity(sample).share(session)
                    > given.activity(sample).share(session) + 0.02
                {
                    in_utc
                } else {
                    given
                }
            }
            Some(_) => given,
            None => given.recognise(sample),
        };
        let converts = market.zone.is_some()
            && (market.file_zone.is_some() || sample[0].stamp.offset.is_some());
        let name = |zone: &Option<TimeZone>| {
            zone.as_ref()
                .map_or("their own zone", |zone| {
                    zone.iana_name().unwrap_or("the given offset")
                })
                .to_owned()
        };
        let clock = if converts {
            format!(
                "in {}, from stamps in {}",
                name(&market.zone),
                name(&market.file_zone)
            )
        } else {
            "on the file's clock".to_owned()
        };
        let hours = if market.session == Session::WHOLE_DAY {
            "a day is all 24 hours".to_owned()
        } else {
            format!("the session is {}", market.session)
        };
        remarks.guess(format!(
            "{hours} {clock} (--session, --timezone, --file-timezone)"
        ));
        if let Some(length) = market.bar {
            // The session's first bar is its busiest by far, and is stamped either at the open or one bar later.
            let (activity, open) = (market.activity(sample), market.session.open);
            let at = |time: i64| activity.between(time, time + MINUTE);
            let by_volume = market.session.close - open < DAY
                && length >= MINUTE
                && at(open) < 0.5 * at(open + length);
            market.stamped_at_end = request
                .sampling
                .bar_stamp
                .map_or(by_volume, |stamp| stamp == BarStamp::End);
            remarks.guess(format!(
                "bars of {} s, stamped at their {} (--bar-stamp)",
                length / SECOND,
                if market.stamped_at_end {
                    "end"
                } else {
                    "start"
                }
            ));
        }
        market
    }

    /// The known session, on the file's clock or with the stamps in UTC, that fits the activity best; or else the whole day.
    fn recognise(self, sample: &[Tick]) -> Self {
        let mut best = (0.0, self.clone());
        for (name, open, close) in KNOWN {
            let session = Session {
                open: open * MINUTE,
                close: close * MINUTE,
            };
            let zone = self.zone.clone().or_else(|| TimeZone::get(name).ok());
            let local = Self {
                session,
                ..self.clone()
            };
            let elsewhere = Self {
                session,
                zone,
                file_zone: self.file_zone.clone().or(Some(TimeZone::UTC)),
                ..self.clone()
            };
            for market in [local, elsewhere] {
                let fit = market.activity(sample).fit(session);
                if fit > best.0 {
                    best = (fit, market);
                }
            }
        }
        best.1
    }

    /// A tick's date and time on the market's clock. `None` if its date does not exist.
    #[inline]
    pub fn place(&self, stamp: &Stamp) -> Option<(Date, i64)> {
        let date = stamp.date.date(self.dates.0, self.dates.1)?;
        Some(if self.zone.is_none() {
            (date, stamp.time)
        } else {
            on_clock(date, stamp, self.file_zone.as_ref(), self.zone.as_ref())
        })
    }

    fn activity(&self, sample: &[Tick]) -> Activity {
        let by_volume = sample.iter().any(|tick| tick.weight > 0.0);
        let mut minutes = vec![0.0; (DAY / MINUTE) as usize];
        for tick in sample.iter().step_by(sample.len() / 30_000 + 1) {
            if let Some((_, time)) = self.place(&tick.stamp) {
                minutes[(time / MINUTE) as usize] += if by_volume {
                    f64::from(tick.weight)
                } else {
                    1.0
                };
            }
        }
        Activity(minutes)
    }
}

/// The weight of the sample in each minute of the day.
struct Activity(Vec<f64>);

impl Activity {
    fn between(&self, from: i64, to: i64) -> f64 {
        (from / MINUTE..to / MINUTE)
            .map(|minute| self.0[minute.rem_euclid(DAY / MINUTE) as usize])
            .sum()
    }

    fn share(&self, session: Session) -> f64 {
        self.between(session.open, session.close) / self.between(0, DAY)
    }

    /// How sharply the activity steps up at the open and down after the close, from 0 to 1; 0 unless both are clear and most is inside.
    fn fit(&self, session: Session) -> f64 {
        let (Session { open, close }, half_hour) = (session, 30 * MINUTE);
        let step = |inside: i64, outside: i64| {
            let [inside, outside] =
                [inside, outside].map(|from| self.between(from, from + half_hour));
            if inside > 3.0 * outside {
                inside / (inside + outside)
            } else {
                0.0
            }
        };
        // The closing auction prints a little late. A trickle before the open is no rush.
        let sharpness =
            step(open, open - half_hour) * step(close - half_hour, close + half_hour / 2);
        let pace = self.between(open, close) * half_hour as f64 / (close - open) as f64;
        let busy = self
            .between(open, open + half_hour)
            .min(self.between(close - half_hour, close))
            > pace / 4.0;
        if busy && self.share(session) > 0.75 {
            sharpness * self.share(session)
        } else {
            0.0
        }
    }
}

/// The commonest step between a series' stamps, if the rows are bars: their columns say so, or nearly all keep that step.
fn bar_length(sample: &[Tick], are_bars: Option<bool>) -> Option<i64> {
    let own: Vec<&Stamp> = sample
        .iter()
        .filter(|tick| tick.series == sample[0].series)
        .map(|tick| &tick.stamp)
        .take(20_000)
        .collect();
    let mut steps: Vec<i64> = own
        .windows(2)
        .filter(|pair| pair[0].date == pair[1].date)
        .map(|pair| (pair[1].time - pair[0].time).abs())
        .collect();
    steps.sort_unstable();
    let commonest = steps
        .chunk_by(|a, b| a == b)
        .filter(|run| run[0] >= SECOND)
        .max_by_key(|run| run.len())?;
    are_bars
        .unwrap_or(commonest.len() * 10 > steps.len() * 7 && steps[0] > 0)
        .then_some(commonest[0])
}
