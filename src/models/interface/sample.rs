//! The data that one fit may see.

use super::error::FitError;
use super::fit::FitResult;
use crate::data::{Day, Frame, Panel, Past};

/// What one fit to one series may see. None of its views reaches past the origin.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    /// The days to estimate from.
    pub training: Past<'a>,
    /// The days on which to stop a training early, where the experiment sets any.
    pub validation: Option<Validation<'a>>,
    /// The first day that the fit forecasts from.
    pub origin: Day,
    /// The first day from which the fit's forecasts are scored. It is the origin, unless they only
    /// feed other models.
    pub first_scored: Day,
    /// Every series of the run, up to the last day that is known of this one.
    pub panel: Panel<'a>,
}

/// The validation days of a sample.
#[derive(Clone, Copy)]
pub struct Validation<'a> {
    /// The row of the first validation day.
    pub first_row: usize,
    /// The view from the last validation day.
    pub past: Past<'a>,
}

impl<'a> Sample<'a> {
    /// Makes a sample of one of `frames`, whose panel ends where the sample does.
    pub fn new(
        frames: &'a [Frame],
        origin: Day,
        training: Past<'a>,
        validation: Option<Validation<'a>>,
    ) -> Self {
        let mut sample = Self {
            training,
            validation,
            origin,
            first_scored: origin,
            panel: Panel::new(&[], origin),
        };
        if let Some(&last_known) = sample.known().days().last() {
            sample.panel = Panel::new(frames, last_known);
        }
        sample
    }

    /// Returns the view from the last day that the fit may use, for training or for validation.
    pub fn known(&self) -> Past<'a> {
        match self.validation {
            Some(validation) => validation.past,
            None => self.training,
        }
    }
}

/// Returns the last of one series' samples, of which there is always at least one.
///
/// A column in which no day depends on a later one can be worked out once, from this sample, and
/// then serves all the refits.
pub fn newest<'s, 'a>(samples: &'s [Sample<'a>]) -> &'s Sample<'a> {
    &samples[samples.len() - 1]
}

/// Returns the same failure for each of one series' samples.
pub fn fail_all<F>(samples: &[Sample], cause: &FitError) -> Vec<FitResult<F>> {
    samples.iter().map(|_| Err(cause.clone())).collect()
}
