//! The `[backtest]` table: which days are tested, and what each fit may see.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use toml_edit::Value;

use crate::data::{Dates, Day, Frame, Request, Series};
use crate::models::Sample;
use crate::support::error::Result;
use crate::support::reporter::Reporter;
use crate::support::settings::{Keys, Setting};
use crate::sweep::Period;

const FEWEST_TEST_DAYS: usize = 250;

/// The days in a rolling window; `None` for an expanding one.
#[derive(Clone, Copy)]
pub struct Window(pub Option<usize>);

impl Setting for Window {
    fn from_toml(value: &Value) -> Result<Self, String> {
        match usize::from_toml(value) {
            Ok(days @ 20..) => Ok(Self(Some(days))),
            _ if value.as_str() == Some("expanding") => Ok(Self(None)),
            _ => Err("\"expanding\" or a number of days from 20".to_owned()),
        }
    }

    fn to_toml(&self) -> Value {
        self.0
            .map_or_else(|| "expanding".into(), |days| days.to_toml())
    }
}

/// A test's start that came from a share of the days, with what it was worked out from.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SharedStart {
    share: f64,
    from: Option<Day>,
    to: Option<Day>,
    /// Stand for `from` and `to` where they name series.
    #[serde(default)]
    named: [Option<u64>; 2],
    start: Day,
}

pub struct Schedule {
    /// A series' first origin is on or after its day.
    test_start: Dates,
    /// The earliest of them.
    pub earliest_test: Day,
    /// Where `test_start` was not given.
    pub shared_start: Option<SharedStart>,
    window: Window,
    train_end: Option<Day>,
    validation_start: Option<Day>,
}

impl Schedule {
    /// `earlier` is from the run that this one brings up to date. The same share of the same period keeps
    /// the same start, so that a file that has grown extends the test and does not move it.
    /// By default the test starts after `pretrained_through`, where that leaves enough days.
    pub fn from_keys(
        keys: &mut Keys,
        request: &Request,
        series: &[Series],
        earlier: Option<SharedStart>,
        pretrained_through: Option<Day>,
        reporter: &Reporter,
    ) -> Result<Self> {
        let given: Dates = keys.optional("test_start")?.unwrap_or_default();
        let names: Vec<_> = series.iter().map(Series::names).collect();
        if !request.is_replay {
            given.warn_of_strangers("test_start", &names, reporter);
        }
        let given_share = keys.optional("test_share")?;
        let share = given_share.unwrap_or(0.3);
        keys.require("test_share", share > 0.0 && share < 1.0, "between 0 and 1")?;
        let mut calendar: Vec<Day> = series
            .iter()
            .flat_map(|series| series.days.iter().copied())
            .collect();
        calendar.sort();
        calendar.dedup();
        let start = calendar
            .get((calendar.len().saturating_sub(1) as f64 * (1.0 - share)) as usize)
            .copied()
            .unwrap_or(Day::Row(1));
        let unseen = pretrained_through
            .filter(|_| given_share.is_none())
            .map(|day| &calendar[calendar.partition_point(|&own| own <= day)..]);
        let start = unseen
            .filter(|days| days.len() >= FEWEST_TEST_DAYS)
            .map_or(start, |days| start.max(days[0]));
        let named = [&request.from, &request.to].map(Dates::named_identity);
        let fresh = SharedStart {
            share,
            named,
            from: request.from.shared,
            to: request.to.shared,
            start,
        };
        let still_holds = |kept: &SharedStart| {
            SharedStart { start, ..*kept } == fresh
                && (calendar.first()..calendar.last()).contains(&Some(&kept.start))
        };
        let shared = earlier.filter(still_holds).unwrap_or(fresh);
        let is_shared = names.iter().any(|&name| given.of(name).is_none());
        let test_start = given.or(shared.start, &names);
        if is_shared && shared.start != start {
            reporter.status(format!(
                "the test still starts on {}, as in the run that this one updates; --test-start moves it",
                shared.start
            ));
        }
        keys.record("test_start", &test_start);
        let schedule = Self {
            earliest_test: names
                .iter()
                .filter_map(|&name| test_start.of(name))
                .min()
                .unwrap_or(shared.start),
            test_start,
            shared_start: is_shared.then_some(shared),
            window: keys.get("window", Window(None))?,
            train_end: keys.optional("train_end")?,
            validation_start: keys.optional("validation_start")?,
        };
        for series in series {
            let days = [
                Some(schedule.test_start(series)),
                schedule.train_end,
                schedule.validation_start,
            ];
            for (key, day) in ["test_start", "train_end", "validation_start"]
                .into_iter()
                .zip(days)
            {
                day.map_or(Ok(()), |day| day.check_like(key, series.days[0]))
                    .map_err(|cause| keys.error(key, format!("{}: {cause}", series.name)))?;
            }
        }
        keys.require(
            "validation_start",
            schedule.validation_start < Some(schedule.earliest_test),
            format!("before test_start, {}", schedule.earliest_test),
        )?;
        Ok(schedule)
    }

    pub fn test_start(&self, series: &Series) -> Day {
        self.test_start
            .of(series.names())
            .unwrap_or(self.earliest_test)
    }

    /// Each fit's sample of one of the `frames`, every `refit` days from the row `first`; with 0, only there.
    pub fn samples<'a>(
        &self,
        frames: &'a [Frame],
        frame: &'a Frame,
        first: usize,
        refit: usize,
    ) -> Vec<Sample<'a>> {
        let limit = self.train_end_row(frame);
        let mut samples = Vec::new();
        for origin in (first..frame.rows()).step_by(if refit == 0 { usize::MAX } else { refit }) {
            let end = limit.min(origin + 1);
            let start = self.window.0.map_or(0, |days| end.saturating_sub(days));
            // Later fits validate on as many of their newest days as the first did.
            let validation = self
                .validation_row(frame)
                .map(|row| (row + origin - first, frame.past(start..origin + 1)));
            samples.push(Sample::new(
                frames,
                frame.series.days[origin],
                frame.past(start..end),
                validation,
            ));
            if end == limit {
                break;
            }
        }
        samples
    }

    pub fn period(&self, frame: &Frame, first_origin: usize) -> Period {
        Period {
            first_origin,
            train_end: self.train_end_row(frame),
            validation_start: self.validation_row(frame),
            window: self.window.0,
        }
    }

    fn train_end_row(&self, frame: &Frame) -> usize {
        self.train_end
            .map_or(usize::MAX, |day| frame.series.rows_through(day))
    }

    fn validation_row(&self, frame: &Frame) -> Option<usize> {
        self.validation_start.map(|day| frame.series.row_from(day))
    }

    /// The training and validation rows that lie before the first origin.
    pub fn fit_rows(&self, frame: &Frame, first: usize) -> [Range<usize>; 2] {
        let validation = self
            .validation_row(frame)
            .unwrap_or(usize::MAX)
            .min(first + 1);
        [
            0..self.train_end.map_or(validation, |day| {
                validation.min(frame.series.rows_through(day))
            }),
            validation..first + 1,
        ]
    }
}
