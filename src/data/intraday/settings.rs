//! The keys of `[data]` that concern trades and intraday bars.

use crate::data::cells::{DAY, SECOND, time_of_day};
use crate::support::choice::choice;
use crate::support::error::Result;
use crate::support::settings::Keys;

pub const MINUTE: i64 = 60 * SECOND;

choice!(BarStamp { Start = "start", End = "end" });

/// Nanoseconds from the day's midnight. One that opens the evening before has a negative `open`.
#[derive(Clone, Copy, PartialEq)]
pub struct Session {
    pub open: i64,
    pub close: i64,
}

impl Session {
    pub const WHOLE_DAY: Self = Self {
        open: 0,
        close: DAY,
    };

    fn parse(text: &str) -> Result<Self, String> {
        let hours = || {
            let (open, close) = text.split_once('-')?;
            let (open, close) = (
                time_of_day(open.trim(), false)?,
                if close.trim() == "24:00" {
                    DAY
                } else {
                    time_of_day(close.trim(), false)?
                },
            );
            Some(if close == 0 {
                Self { open, close: DAY }
            } else {
                Self {
                    open: if open < close { open } else { open - DAY },
                    close,
                }
            })
        };
        (text == "24h")
            .then_some(Self::WHOLE_DAY)
            .or_else(hours)
            .ok_or_else(|| format!("hours such as 09:30-16:00, or 24h, not {text:?}"))
    }
}

impl std::fmt::Display for Session {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let [open, close] = [self.open.rem_euclid(DAY), self.close].map(|time| time / MINUTE);
        write!(
            f,
            "{:02}:{:02}-{:02}:{:02}",
            open / 60,
            open % 60,
            close / 60,
            close % 60
        )
    }
}

#[derive(Clone, Default)]
pub struct Sampling {
    pub session: Option<Session>,
    pub bar_stamp: Option<BarStamp>,
    /// In nanoseconds.
    pub interval: Option<i64>,
    pub subsample: Option<bool>,
    pub exchange: Option<String>,
    pub outlier_window: Option<usize>,
}

impl Sampling {
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        let sampling = Self {
            session: keys.parsed("session", Session::parse)?,
            bar_stamp: keys.optional("bar_stamp")?,
            interval: keys.parsed("interval", interval)?,
            subsample: keys.optional("subsample")?,
            exchange: keys.optional("exchange")?,
            outlier_window: keys.optional("outlier_window")?,
        };
        keys.require(
            "outlier_window",
            matches!(sampling.outlier_window, None | Some(0 | 4..=1000)),
            "from 4 to 1000 trades, or 0 for no filter",
        )?;
        Ok(sampling)
    }
}

fn interval(text: &str) -> Result<i64, String> {
    let (count, unit) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit())
            .unwrap_or(text.len()),
    );
    let seconds = match unit.trim() {
        "s" | "sec" => Some(1),
        "" | "m" | "min" => Some(60),
        "h" => Some(3600),
        _ => None,
    };
    let seconds = seconds
        .zip(count.parse::<u32>().ok())
        .map(|(unit, count)| unit * i64::from(count));
    seconds
        .filter(|seconds| (1..=43_200).contains(seconds))
        .map(|seconds| seconds * SECOND)
        .ok_or_else(|| format!("from 1s to 12h, such as 30s or 5m, not {text:?}"))
}
