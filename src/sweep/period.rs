//! The days of one series that trials may use, and the folds into which they are cut.
//!
//! Every trial works before the test: it fits on the days up to a fold, and forecasts from each
//! day of the fold. The training days grow from one fold to the next.
//!
//! ```text
//! | training ...................... | fold 1 | fold 2 | test
//!                                                    ^ first_origin
//! ```

use std::ops::Range;

use super::search_settings::SearchSettings;
use crate::data::{Frame, Past};
use crate::models::{Sample, Validation};

/// As a number of days between fits, this means that there is one fit and no other.
pub const SINGLE_FIT: usize = 0;

/// What the experiment's schedule says of one series, in rows.
#[derive(Clone, Copy, Debug)]
pub struct Period {
    /// The test's first origin. No trial sees a later day.
    pub first_origin: usize,
    /// No fit sees this row or a later one. It is `usize::MAX` where there is no such limit.
    pub train_end: usize,
    /// The first of the days that the experiment names for validation.
    pub validation_start: Option<usize>,
    /// The days in a rolling window, or `None` for an expanding one.
    pub window: Option<usize>,
}

/// The fits that one trial makes to one series, oldest first.
#[derive(Default)]
pub(super) struct FoldFits<'a> {
    /// What each fit may see.
    pub samples: Vec<Sample<'a>>,
    /// The origins that each fit forecasts from.
    pub origins: Vec<Range<usize>>,
}

impl Period {
    /// Returns the row at which the window of the test's first fit starts. Trials use no earlier
    /// day, because other models have no forecasts there.
    fn start(&self) -> usize {
        let Some(window) = self.window else {
            return 0;
        };
        let first_fit_end = (self.first_origin + 1).min(self.train_end);
        first_fit_end.saturating_sub(window)
    }

    /// Returns the first row that no trial knows. Days that are named for validation may lie
    /// after `train_end`.
    fn end(&self) -> usize {
        let test_start = self.first_origin + 1;
        match self.validation_start {
            Some(_) => test_start,
            None => test_start.min(self.train_end),
        }
    }

    /// Returns the view of all that a trial knows of the series.
    pub(super) fn known<'a>(&self, frame: &'a Frame) -> Past<'a> {
        frame.past(0..self.end())
    }

    /// Returns the origins of each fold.
    ///
    /// A fold's fit ends on its first origin. So every training target ends before any validation
    /// target begins, and no further gap is needed between them.
    pub(super) fn folds(&self, settings: &SearchSettings) -> Vec<Range<usize>> {
        let start = self.first_validation_row(settings);
        let days = self.end() - start;
        let edge = |fold: usize| start + days * fold / settings.folds;
        let mut folds = Vec::new();
        for fold in 0..settings.folds {
            folds.push(edge(fold)..edge(fold + 1));
        }
        folds
    }

    fn first_validation_row(&self, settings: &SearchSettings) -> usize {
        let start = self.start();
        let end = self.end();
        match self.validation_start {
            Some(row) => row.clamp(start, end),
            None if settings.folds == 1 => {
                start + ((end - start) as f64 * (1.0 - settings.holdout)) as usize
            }
            // The days are cut into one more block than there are folds, and the first only trains.
            None => start + (end - start) / (settings.folds + 1),
        }
    }

    /// Counts the days that all folds together train on, which is what a trial's cost grows with.
    pub fn training_days(&self, settings: &SearchSettings) -> usize {
        let mut days = 0;
        for fold in self.folds(settings) {
            days += self.training_rows(fold.start).len();
        }
        days
    }

    /// Returns the rows of the fit that is made on `origin`.
    fn training_rows(&self, origin: usize) -> Range<usize> {
        self.start()..(origin + 1).min(self.train_end).min(self.end())
    }

    /// Lays out a trial's fits to `frame`, which is one of the run's `frames`. There is one every
    /// `refit` days within each fold or, with [`SINGLE_FIT`], one for each fold.
    pub(super) fn fits<'a>(
        &self,
        frames: &'a [Frame],
        frame: &'a Frame,
        settings: &SearchSettings,
        refit: usize,
    ) -> FoldFits<'a> {
        let step = if refit == SINGLE_FIT {
            usize::MAX
        } else {
            refit
        };
        // Days that the experiment names for validation also stop a training early, as they do in
        // the test, provided that a single fit is judged on them.
        let is_single_fit = settings.folds == 1 && refit == SINGLE_FIT;

        let mut fits = FoldFits::default();
        for fold in self.folds(settings) {
            for origin in fold.clone().step_by(step) {
                let rows = self.training_rows(origin);
                let validation = match self.validation_start {
                    Some(first_row) if is_single_fit => Some(Validation {
                        first_row,
                        past: frame.past(rows.start..self.end()),
                    }),
                    _ => None,
                };
                let day = frame.series.days[origin];
                let sample = Sample::new(frames, day, frame.past(rows), validation);
                let end = fold.end.min(origin.saturating_add(step));
                fits.samples.push(sample);
                fits.origins.push(origin..end);
            }
        }
        fits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIX_HUNDRED_DAYS: Period = Period {
        first_origin: 599,
        train_end: usize::MAX,
        validation_start: None,
        window: None,
    };

    fn with_folds(folds: usize) -> SearchSettings {
        SearchSettings {
            folds,
            holdout: 0.25,
            ..SearchSettings::default()
        }
    }

    #[test]
    fn folds_are_those_of_scikit_learns_time_series_split() {
        assert_eq!(
            SIX_HUNDRED_DAYS.folds(&with_folds(5)),
            [100..200, 200..300, 300..400, 400..500, 500..600]
        );
    }

    #[test]
    fn folds_keep_to_the_training_days_and_the_window() {
        let limited = Period {
            train_end: 400,
            ..SIX_HUNDRED_DAYS
        };
        assert_eq!(limited.folds(&with_folds(1))[0], 300..400);

        let rolling = Period {
            window: Some(300),
            ..SIX_HUNDRED_DAYS
        };
        assert_eq!(rolling.folds(&with_folds(2)), [400..500, 500..600]);
    }

    #[test]
    fn days_that_are_named_for_validation_are_the_folds() {
        let named = Period {
            train_end: 400,
            validation_start: Some(500),
            window: Some(250),
            ..SIX_HUNDRED_DAYS
        };
        assert_eq!(named.folds(&with_folds(2)), [500..550, 550..600]);
        assert_eq!(named.training_rows(550), 150..400);
    }
}
