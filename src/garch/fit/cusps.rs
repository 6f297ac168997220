//! Further searches for a recursion whose power is estimated below 1.
//!
//! With such a power the likelihood has a cusp wherever `mu` meets a return, and many of the cusps
//! are peaks. A search ends on whichever it meets first. So the cusps near that one are screened,
//! and new searches start from the most promising.

use super::task::{Batch, Task};
use crate::garch::likelihood::Precision;
use crate::garch::model::{Column, MU};
use crate::garch::recursion::State;
use crate::optimiser::{Evaluation, Search, TaskSearch, Want, table};
use crate::support::error::Result;

/// Cusps are looked for within this many standard errors of a mean from the best `mu` so far.
const REACH_IN_STANDARD_ERRORS: f64 = 3.0;

/// A candidate lies this far beside its cusp, because on the cusp itself the slope is infinite.
const OFFSET_FROM_CUSP: f64 = 1e-12;

/// Where a cusp points down, the peak is between it and the next. One gap in this many is tried.
const GAPS_PER_MIDPOINT: usize = 3;

/// The candidates are cut into this many stretches, and the highest of each is looked at closely.
/// Far from the present peak the other parameters have more to gain, so height alone would mislead.
const STRETCHES: usize = 16;

/// Searches start from this many of those, by the log-likelihood that their first step promises.
const MAX_SEARCHES: usize = 8;

/// Returns the searches to start from the cusps near `best`, the best search so far of the task at
/// this index. There are none where the likelihood has no cusps.
pub fn searches_from_cusps<'a>(
    batch: &Batch,
    task_index: usize,
    best: &Search<'a>,
) -> Result<Vec<TaskSearch<'a>>> {
    let Batch {
        likelihood, spec, ..
    } = *batch;
    let task = &batch.tasks[task_index];
    let has_cusps = spec.family.state == State::Power
        && best.point[spec.delta_index()] < 1.0
        && task.plan.problem.free.contains(&MU);
    if !has_cusps {
        return Ok(Vec::new());
    }

    let width = spec.width();
    let means = candidate_means(task, best.point[MU]);
    let points = with_each_mean(&best.point, &means);
    let points = table::view_rows(&points, width);
    let logliks = likelihood.grid(spec, &[task.window], points, Precision::Exact)?;

    let means = highest_of_each_stretch(&means, &table::flatten(logliks.view()));
    let points = with_each_mean(&best.point, &means);
    let windows = vec![task.window; means.len()];
    let rows = table::view_rows(&points, width);
    let results = likelihood.evaluate(spec, &windows, rows, Want::Gradient)?;
    let results = table::flatten(results.view());

    let mut branches = Vec::new();
    let result_rows = results.chunks_exact(Want::Gradient.row_len(width));
    for (point, row) in points.chunks_exact(width).zip(result_rows) {
        let search = best.branch_to_corner(point.to_vec(), Evaluation::new(row, width));
        if search.promised_loglik().is_finite() {
            branches.push(TaskSearch {
                task: task_index,
                search,
            });
        }
    }
    let promise = |branch: &TaskSearch| branch.search.promised_loglik();
    branches.sort_by(|left, right| promise(right).total_cmp(&promise(left)));
    branches.truncate(MAX_SEARCHES);
    Ok(branches)
}

/// Lists the values of the standardised `mu` to try: the cusps near `best_mu` in rising order, and
/// then some midpoints between them.
fn candidate_means(task: &Task, best_mu: f64) -> Vec<f64> {
    let Column { centre, scale, .. } = task.window.returns;
    let reach = REACH_IN_STANDARD_ERRORS / (task.window.len as f64).sqrt();
    let mut cusps = Vec::new();
    for r in task.returns {
        let mu = (r - centre) * scale + OFFSET_FROM_CUSP;
        if (mu - best_mu).abs() < reach {
            cusps.push(mu);
        }
    }
    cusps.sort_by(f64::total_cmp);
    cusps.dedup();

    let mut means = cusps.clone();
    for neighbours in cusps.windows(2).step_by(GAPS_PER_MIDPOINT) {
        means.push((neighbours[0] + neighbours[1]) / 2.0);
    }
    means
}

/// Lays copies of the point end to end, each with another of the `means` as its `mu`.
fn with_each_mean(point: &[f64], means: &[f64]) -> Vec<f64> {
    let mut points = point.repeat(means.len());
    for (copy, &mu) in points.chunks_exact_mut(point.len()).zip(means) {
        copy[MU] = mu;
    }
    points
}

/// Keeps the first mean with the highest finite log-likelihood in each stretch of the list.
fn highest_of_each_stretch(means: &[f64], logliks: &[f64]) -> Vec<f64> {
    let stretch_len = means.len().div_ceil(STRETCHES).max(1);
    let mut kept = Vec::new();
    for (means, logliks) in means.chunks(stretch_len).zip(logliks.chunks(stretch_len)) {
        let finite = (0..means.len()).filter(|&i| logliks[i].is_finite());
        if let Some(highest) = finite.min_by(|&i, &j| logliks[j].total_cmp(&logliks[i])) {
            kept.push(means[highest]);
        }
    }
    kept
}
