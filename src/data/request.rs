//! The `[data]` table: which files to read, which part of them, and the answers to what reading would otherwise guess.

use std::path::{Path, PathBuf};

use encoding_rs::Encoding;
use jiff::tz::TimeZone;

use super::cells::{DateOrder, Mark};
use super::daily::{RealizedUnit, Values};
use super::dates::Dates;
use super::intraday::Sampling;
use super::join::Join;
use super::load::STANDARD_INPUT;
use super::range::Estimator;
use super::series::Unit;
use crate::support::error::{Error, Result};
use crate::support::settings::Keys;

#[derive(Clone, Default)]
pub struct Request {
    /// Absolute. With none, the built-in sample is read.
    pub paths: Vec<PathBuf>,
    pub series: Vec<String>,
    pub from: Dates,
    pub to: Dates,
    /// The settings are a finished run's, and may name series that this data lacks.
    pub is_replay: bool,
    pub column: Option<String>,
    pub realized: Option<String>,
    pub joins: Vec<Join>,
    /// Whether to read the volume. It is left alone otherwise, so that its spelling cannot spoil a file.
    pub volume: bool,
    pub range: Option<Estimator>,
    pub values: Option<Values>,
    pub unit: Option<Unit>,
    pub realized_unit: Option<RealizedUnit>,
    pub days_per_year: Option<f64>,
    pub date_order: Option<DateOrder>,
    pub decimal: Option<Mark>,
    pub encoding: Option<&'static Encoding>,
    pub sheet: Option<String>,
    /// The market's own clock.
    pub timezone: Option<TimeZone>,
    /// The clock of stamps that do not name theirs.
    pub file_timezone: Option<TimeZone>,
    pub sampling: Sampling,
}

impl Request {
    /// Relative paths start from `base`.
    pub fn from_keys(keys: &mut Keys, base: &Path) -> Result<Self> {
        let given: Vec<String> = keys.optional("path")?.unwrap_or_default();
        let paths: Vec<PathBuf> = given
            .iter()
            .map(|path| resolve(base, path))
            .collect::<Result<_>>()?;
        if !paths.is_empty() {
            keys.record(
                "path",
                &paths
                    .iter()
                    .map(|path| path.display().to_string())
                    .collect::<Vec<_>>(),
            );
        }
        let encoding = |label: &str| {
            Encoding::for_label_no_replacement(label.as_bytes())
                .ok_or("a known one, such as utf-8, windows-1252 or gbk".to_owned())
        };
        let request = Self {
            paths,
            series: keys.optional("series")?.unwrap_or_default(),
            from: keys.optional("from")?.unwrap_or_default(),
            to: keys.optional("to")?.unwrap_or_default(),
            is_replay: false,
            column: keys.optional("column")?,
            realized: keys.optional("realized")?,
            joins: Join::from_keys(keys, base)?,
            volume: false,
            range: keys.optional("range")?,
            values: keys.optional("values")?,
            unit: keys.optional("unit")?,
            realized_unit: keys.optional("realized_unit")?,
            days_per_year: keys.optional("days_per_year")?,
            date_order: keys.optional("date_order")?,
            decimal: keys.optional("decimal")?,
            encoding: keys.parsed("encoding", encoding)?,
            sheet: keys.optional("sheet")?,
            timezone: keys.parsed("timezone", time_zone)?,
            file_timezone: keys.parsed("file_timezone", time_zone)?,
            sampling: Sampling::from_keys(keys)?,
        };
        keys.require(
            "days_per_year",
            request
                .days_per_year
                .is_none_or(|days| (1.0..=366.0).contains(&days)),
            "from 1 to 366",
        )?;
        Ok(request)
    }
}

pub fn resolve(base: &Path, path: &str) -> Result<PathBuf> {
    if path == STANDARD_INPUT {
        Ok(path.into())
    } else {
        std::path::absolute(base.join(path)).map_err(Error::io(Path::new(path)))
    }
}

pub fn time_zone(name: &str) -> Result<TimeZone, String> {
    let parsed = jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(name);
    parsed.map_err(|_| format!("a zone such as America/New_York, UTC or +02:00, not {name:?}"))
}
