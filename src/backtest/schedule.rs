//! Which days are tested, when models are fitted, and what each fit may see.
//!
//! ```text
//! | training days ......... | validation days ... | test: an origin on each day ...... |
//!                ^ train_end ^ validation_start   ^ test_start
//! ```
//!
//! Without `train_end`, each fit is estimated on the days up to its origin. Without
//! `validation_start`, a model that needs validation days takes them from its training days.

use std::ops::Range;

use super::options::{BacktestOptions, Window};
use super::test_start::{Calendar, SharedStart};
use crate::data::{Day, DayBySeries, DayKindError, Frame, ReadOptions, Series};
use crate::models::{Sample, Validation};
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::settings::require;
use crate::sweep::{Period, SINGLE_FIT};

/// A date that was given for a series without dates, or a row's number for one with them.
#[derive(Debug, thiserror::Error)]
#[error("{series}: {cause}")]
struct WrongKindOfDay {
    series: String,
    cause: DayKindError,
}

/// The `[backtest]` table's days, with the test's start settled for every series.
pub struct Schedule {
    /// A series' first origin is on or after its day.
    pub(super) test_start: DayBySeries,
    /// The earliest of those days.
    pub earliest_test: Day,
    /// The start that was worked out from a share of the days, if any series uses it.
    pub(super) shared_start: Option<SharedStart>,
    window: Window,
    train_end: Option<Day>,
    validation_start: Option<Day>,
}

/// The rows of a series that the test's first fit was shaped by.
#[derive(Clone, Debug)]
pub struct FitRows {
    /// The rows before the validation days, up to `train_end`.
    pub training: Range<usize>,
    /// The rows from `validation_start` to the first origin. Without that setting there are none.
    pub validation: Range<usize>,
}

impl Schedule {
    /// Settles the test's start, and checks the days against the series.
    ///
    /// `earlier` is from the run that this one brings up to date. `pretrained_through` is the last
    /// day that the experiment's pretrained weights have seen.
    pub(super) fn resolve(
        options: &BacktestOptions,
        read_options: &ReadOptions,
        all_series: &[Series],
        earlier: Option<SharedStart>,
        pretrained_through: Option<Day>,
        reporter: &Reporter,
    ) -> Result<Self> {
        let given = options.test_start.clone().unwrap_or_default();
        let names: Vec<_> = all_series.iter().map(Series::names).collect();
        // A finished run may name series that the newer data lacks.
        if !read_options.is_replay {
            given.warn_of_unknown("test_start", &names, reporter);
        }

        let calendar = Calendar::new(all_series);
        let share = options.test_share;
        let fresh = SharedStart::new(&calendar, share, read_options, pretrained_through);
        let shared = match earlier {
            Some(earlier) if earlier.still_holds(&fresh, &calendar) => earlier,
            _ => fresh,
        };
        let uses_shared = names.iter().any(|&name| given.of(name).is_none());
        if uses_shared && shared.start != fresh.start {
            reporter.status(format!(
                "the test still starts on {}, as in the run that this one updates; \
                 `test_start` moves it",
                shared.start
            ));
        }

        let test_start = given.or(shared.start, &names);
        let starts = names.iter().filter_map(|&name| test_start.of(name));
        let schedule = Self {
            earliest_test: starts.min().unwrap_or(shared.start),
            test_start,
            shared_start: uses_shared.then_some(shared),
            window: options.window,
            train_end: options.train_end,
            validation_start: options.validation_start,
        };
        schedule.check(all_series)?;
        Ok(schedule)
    }

    fn check(&self, all_series: &[Series]) -> Result<()> {
        for series in all_series {
            check_kind_of_day("test_start", Some(self.test_start(series)), series)?;
            check_kind_of_day("train_end", self.train_end, series)?;
            check_kind_of_day("validation_start", self.validation_start, series)?;
        }
        let test = self.earliest_test;
        let is_before_test = self.validation_start.is_none_or(|start| start < test);
        let rule = format_args!("before test_start, {test}");
        require("validation_start", is_before_test, rule)
    }

    /// Returns the day on or after which a series has its first origin.
    pub(super) fn test_start(&self, series: &Series) -> Day {
        let day = self.test_start.of(series.names());
        day.unwrap_or(self.earliest_test)
    }

    /// Returns what each of a model's fits to `frame` may see, oldest first. `frames` are all the
    /// run's series.
    ///
    /// There is a fit every `refit` days from the first origin, unless that is [`SINGLE_FIT`].
    /// Fits end once they have reached `train_end`, because later ones would learn nothing new.
    pub(super) fn samples<'a>(
        &self,
        frames: &'a [Frame],
        frame: &'a Frame,
        first_origin: usize,
        refit: usize,
    ) -> Vec<Sample<'a>> {
        let train_end = self.train_end_row(frame);
        let validation_start = self.validation_row(frame);
        let step = if refit == SINGLE_FIT {
            usize::MAX
        } else {
            refit
        };

        let mut samples = Vec::new();
        for origin in (first_origin..frame.rows()).step_by(step) {
            let Range { start, end } = self.training_rows(frame, origin);
            // A later fit validates on as many of its newest days as the first fit did.
            let validation = validation_start.map(|row| Validation {
                first_row: row + origin - first_origin,
                past: frame.past(start..origin + 1),
            });
            let day = frame.series.days[origin];
            samples.push(Sample::new(frames, day, frame.past(start..end), validation));
            if end == train_end {
                break;
            }
        }
        samples
    }

    /// Returns the rows that the fit which is made on `origin` is estimated on.
    pub(super) fn training_rows(&self, frame: &Frame, origin: usize) -> Range<usize> {
        let end = self.train_end_row(frame).min(origin + 1);
        end.saturating_sub(self.window.days().unwrap_or(usize::MAX))..end
    }

    /// Returns the rows of a series that the trials of a grid may use.
    pub(super) fn period(&self, frame: &Frame, first_origin: usize) -> Period {
        Period {
            first_origin,
            train_end: self.train_end_row(frame),
            validation_start: self.validation_row(frame),
            window: self.window.days(),
        }
    }

    /// Returns the training and the validation rows, up to and including the first origin.
    pub fn fit_rows(&self, frame: &Frame, first_origin: usize) -> FitRows {
        let end = first_origin + 1;
        let validation_start = self.validation_row(frame).unwrap_or(end).min(end);
        FitRows {
            training: 0..validation_start.min(self.train_end_row(frame)),
            validation: validation_start..end,
        }
    }

    /// Returns the first row that no fit is estimated on, or `usize::MAX` without such a limit.
    pub(super) fn train_end_row(&self, frame: &Frame) -> usize {
        match self.train_end {
            Some(day) => frame.series.rows_through(day),
            None => usize::MAX,
        }
    }

    fn validation_row(&self, frame: &Frame) -> Option<usize> {
        Some(frame.series.row_from(self.validation_start?))
    }
}

/// Checks that the day of `key`, if it has one, is a date exactly where the series has dates.
fn check_kind_of_day(key: &'static str, day: Option<Day>, series: &Series) -> Result<()> {
    let (Some(day), Some(&first_day)) = (day, series.days.first()) else {
        return Ok(());
    };
    day.check_like(key, first_day).map_err(|cause| {
        let series = series.name.clone();
        Error::setting(key, WrongKindOfDay { series, cause })
    })
}
