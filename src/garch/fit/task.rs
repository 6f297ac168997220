//! A batch of windows to fit, as the objective that the optimiser climbs.

use ndarray::{Array2, ArrayView2};

use super::estimate::Estimate;
use super::plan::Plan;
use crate::garch::likelihood::Likelihood;
use crate::garch::model::{Spec, Window};
use crate::optimiser::{Objective, Want};
use crate::support::error::Result;

/// One window to fit under one plan.
pub struct Task<'a> {
    pub window: Window,
    /// The window's returns, as they were given.
    pub returns: &'a [f64],
    pub plan: &'a Plan<'a>,
    /// A converged fit to an earlier window, from which to start.
    pub parent: Option<&'a Estimate>,
}

impl Task<'_> {
    /// Returns the point with the fixed parameters at their values for this window.
    pub fn with_fixed_values(&self, spec: &Spec, mut point: Vec<f64>) -> Vec<f64> {
        let restriction = self.plan.restriction;
        restriction.fix_standard(spec, &self.window, &mut point);
        point
    }
}

/// The tasks that one device fits together. The optimiser knows each by its index.
pub struct Batch<'a> {
    pub likelihood: &'a dyn Likelihood,
    pub spec: &'a Spec,
    pub tasks: &'a [Task<'a>],
}

impl Objective for Batch<'_> {
    fn evaluate(
        &self,
        tasks: &[usize],
        points: ArrayView2<f64>,
        want: Want,
    ) -> Result<Array2<f64>> {
        let windows: Vec<Window> = tasks.iter().map(|&task| self.tasks[task].window).collect();
        self.likelihood.evaluate(self.spec, &windows, points, want)
    }
}
