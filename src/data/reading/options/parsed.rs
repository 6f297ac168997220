//! The options that users give as text, in the form in which the reader uses them.

use std::fmt;
use std::ops::RangeInclusive;

use encoding_rs::Encoding;
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;

use crate::data::reading::cells::{DAY, MINUTE, SECOND, time_of_day};
use crate::support::settings::Expected;

/// A sampling interval is from one second to twelve hours.
const INTERVAL_SECONDS: RangeInclusive<i64> = 1..=43_200;

/// The meaning of each option of the same name that was given.
#[derive(Clone, Default)]
pub struct ParsedOptions {
    pub encoding: Option<&'static Encoding>,
    pub timezone: Option<TimeZone>,
    pub file_timezone: Option<TimeZone>,
    pub session: Option<Session>,
    /// The sampling interval, in nanoseconds.
    pub interval: Option<i64>,
}

/// The hours in which a market is open, in nanoseconds from the trading day's midnight.
#[derive(Clone, Copy, PartialEq)]
pub struct Session {
    /// The open is negative for a session that starts on the evening before.
    pub open: i64,
    pub close: i64,
}

impl Session {
    /// The session of a market that never closes.
    pub const WHOLE_DAY: Self = Self {
        open: 0,
        close: DAY,
    };

    /// Returns the time from the open to the close, in nanoseconds.
    #[inline(always)]
    pub fn length(self) -> i64 {
        self.close - self.open
    }

    /// Reads `open-close`. A close of 00:00 is the end of the day. Any other close that is not
    /// after the open means that the session opened on the evening before.
    fn from_hours(text: &str) -> Option<Self> {
        let (open, close) = text.split_once('-')?;
        let open = time_of_day(open.trim())?;
        let close = match close.trim() {
            "24:00" => DAY,
            time => time_of_day(time)?,
        };
        Some(if close == 0 {
            Self { open, close: DAY }
        } else if open < close {
            Self { open, close }
        } else {
            let open = open - DAY;
            Self { open, close }
        })
    }
}

impl fmt::Display for Session {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let open = self.open.rem_euclid(DAY) / MINUTE;
        let close = self.close / MINUTE;
        write!(f, "{:02}:{:02}-", open / 60, open % 60)?;
        write!(f, "{:02}:{:02}", close / 60, close % 60)
    }
}

/// Reads hours such as `09:30-16:00`, or `24h`.
pub fn parse_session(text: &str) -> Result<Session, Expected> {
    if text == "24h" {
        return Ok(Session::WHOLE_DAY);
    }
    Session::from_hours(text).ok_or_else(|| instead_of("hours such as 09:30-16:00, or 24h", text))
}

/// Reads a length of time such as `30s` or `5m`, as nanoseconds. A bare number counts minutes.
pub fn parse_interval(text: &str) -> Result<i64, Expected> {
    match interval_seconds(text) {
        Some(seconds) if INTERVAL_SECONDS.contains(&seconds) => Ok(seconds * SECOND),
        _ => Err(instead_of("from 1s to 12h, such as 30s or 5m", text)),
    }
}

/// Reads a whole number and its unit, as seconds.
fn interval_seconds(text: &str) -> Option<i64> {
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let (count, unit) = text.split_at(digits);
    let unit_seconds = match unit.trim() {
        "s" | "sec" => 1,
        "" | "m" | "min" => 60,
        "h" => 3600,
        _ => return None,
    };
    Some(unit_seconds * i64::from(count.parse::<u32>().ok()?))
}

/// Reads the name of a time zone, or a fixed offset from UTC.
pub fn parse_time_zone(name: &str) -> Result<TimeZone, Expected> {
    let zone = DateTimeParser::new().parse_time_zone(name);
    zone.map_err(|_| instead_of("a zone such as America/New_York, UTC or +02:00", name))
}

/// Reads the label of a text encoding, as the web's standard spells it.
pub fn parse_encoding(label: &str) -> Result<&'static Encoding, Expected> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| Expected::rule("a known one, such as utf-8, windows-1252 or gbk"))
}

fn instead_of(expected: &'static str, text: &str) -> Expected {
    let found = format!("{text:?}");
    Expected::InsteadOf { expected, found }
}
