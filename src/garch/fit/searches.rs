//! Which searches are run for a batch of windows, and in what order.
//!
//! A window that has a parent starts warm from it. Any other, and any whose warm search fails,
//! starts cold from the best point of each region of the grid.

use super::cusps::searches_from_cusps;
use super::task::{Batch, Task};
use crate::garch::likelihood::Precision;
use crate::garch::model::Window;
use crate::optimiser::{Outcome, Search, TaskSearch, Want, maximise, table};
use crate::support::error::Result;

/// Returns the best search of each task, or `None` where no start has a finite likelihood.
pub fn best_searches<'a>(batch: &Batch<'a>) -> Result<Vec<Option<Search<'a>>>> {
    let mut best = vec![None; batch.tasks.len()];
    maximise(batch, warm_searches(batch), &mut best)?;

    let mut unsolved = Vec::new();
    for (task, search) in best.iter().enumerate() {
        if search.as_ref().map(Search::outcome) != Some(Outcome::Converged) {
            unsolved.push(task);
        }
    }
    maximise(batch, cold_searches(batch, &unsolved)?, &mut best)?;

    let mut from_cusps = Vec::new();
    for task in unsolved {
        if let Some(search) = &best[task] {
            from_cusps.extend(searches_from_cusps(batch, task, search)?);
        }
    }
    maximise(batch, from_cusps, &mut best)?;
    Ok(best)
}

/// Starts a search from the parameters and the curvature of each task's parent.
fn warm_searches<'a>(batch: &Batch<'a>) -> Vec<TaskSearch<'a>> {
    let mut searches = Vec::new();
    for (index, task) in batch.tasks.iter().enumerate() {
        if let Some(parent) = task.parent {
            let point = batch.spec.standard(&task.window, &parent.process.params);
            let point = task.with_fixed_values(batch.spec, point);
            searches.push(TaskSearch {
                task: index,
                search: Search::warm(&task.plan.problem, point, parent.curvature.clone()),
            });
        }
    }
    searches
}

/// Starts a search from the best point of each region, for each of the tasks with these indices.
fn cold_searches<'a>(batch: &Batch<'a>, indices: &[usize]) -> Result<Vec<TaskSearch<'a>>> {
    let tasks: Vec<&Task> = indices.iter().map(|&index| &batch.tasks[index]).collect();
    let mut logliks = Vec::new();
    for same_plan in tasks.chunk_by(|left, right| std::ptr::eq(left.plan, right.plan)) {
        logliks.extend(screen(batch, same_plan)?);
    }

    let mut searches = Vec::new();
    let mut unread = &logliks[..];
    for (&index, task) in indices.iter().zip(tasks) {
        for region in &task.plan.regions {
            let (region_logliks, rest) = unread.split_at(region.len());
            unread = rest;
            if let Some(highest) = position_of_highest(region_logliks) {
                let point = task.with_fixed_values(batch.spec, region[highest].clone());
                searches.push(TaskSearch {
                    task: index,
                    search: Search::cold(&task.plan.problem, point),
                });
            }
        }
    }
    Ok(searches)
}

/// Returns the log-likelihood at every starting point, task after task, for tasks of one plan.
fn screen(batch: &Batch, tasks: &[&Task]) -> Result<Vec<f64>> {
    let Batch {
        likelihood, spec, ..
    } = *batch;
    let plan = tasks[0].plan;
    let starts = plan.regions.concat();

    let logliks = if plan.restriction.fixed.is_empty() {
        let windows: Vec<Window> = tasks.iter().map(|task| task.window).collect();
        let points = table::from_rows(starts.concat(), spec.width());
        likelihood.grid(spec, &windows, points.view(), Precision::Screen)?
    } else {
        // A fixed value that has a unit is another number in each window, so there is no one grid.
        let mut windows = Vec::new();
        let mut points = Vec::new();
        for task in tasks {
            for start in &starts {
                windows.push(task.window);
                points.extend(task.with_fixed_values(spec, start.clone()));
            }
        }
        let points = table::from_rows(points, spec.width());
        likelihood.evaluate(spec, &windows, points.view(), Want::Value)?
    };
    Ok(table::flatten(logliks.view()).into_owned())
}

/// Returns the position of the highest finite value. Of equal ones it takes the last.
fn position_of_highest(values: &[f64]) -> Option<usize> {
    let finite = (0..values.len()).filter(|&i| values[i].is_finite());
    finite.max_by(|&i, &j| values[i].total_cmp(&values[j]))
}
