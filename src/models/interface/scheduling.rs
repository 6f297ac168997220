//! What sweeps and backtests ask of a forecaster in order to plan its work.

use super::context::Context;
use super::fit::FitResult;
use super::sample::Sample;
use crate::data::Target;
use crate::nn::{Shape, TrainingJob};

/// A fit by least squares takes roughly this many seconds for each day of its window.
const DEFAULT_SECONDS_PER_DAY: f64 = 2e-7;

/// A key by which a sweep sorts trials of equal cost, so that those which share work follow one
/// another. Only its order has a meaning.
pub type Affinity = [u64; 3];

/// How a forecaster's fits are to be scheduled. The defaults suit one that is cheap, runs on the
/// CPU and fits each series by itself.
pub trait Scheduling {
    /// Returns the days between fits where the experiment does not say. Zero means one fit only.
    fn default_refit(&self) -> usize {
        1
    }

    /// Does the same for a forecaster whose default depends on the target's numerics.
    fn default_refit_for(&self, _target: &Target) -> usize {
        self.default_refit()
    }

    /// Estimates the seconds that one CPU thread takes for a fit to this many days.
    fn cost(&self, _target: &Target, days: usize) -> f64 {
        DEFAULT_SECONDS_PER_DAY * days as f64
    }

    /// Says whether its fits go to the GPUs, where there are any.
    fn has_gpu_path(&self) -> bool {
        false
    }

    /// Says whether a training with more epochs carries on from one with fewer.
    fn continues(&self) -> bool {
        true
    }

    /// Returns its place among trials of equal cost.
    fn affinity(&self) -> Affinity {
        Affinity::default()
    }

    /// Says whether one fit serves all series.
    fn is_pooled(&self) -> bool {
        false
    }

    /// Names the series that a pooled model does not train on, and on which a grid judges it.
    fn held_out(&self) -> &[String] {
        &[]
    }

    /// Gives access to its trainings, if a sweep may run them beside those of other trials.
    fn networks(&self) -> Option<&dyn Networks> {
        None
    }
}

/// The trainings of which a forecaster's fits consist. A sweep gathers those of many trials into
/// one launch, after which each fit only has to find its finished checkpoints.
pub trait Networks {
    /// Returns the shape of the networks. Only networks of one shape can be trained together.
    fn shape(&self, target: &Target) -> Shape;

    /// Returns the trainings for each of one series' samples.
    fn jobs(&self, samples: &[Sample], context: &Context) -> Vec<FitResult<Vec<TrainingJob>>>;
}
