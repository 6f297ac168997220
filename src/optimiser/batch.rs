//! Running many searches in rounds, with one call to the objective for each round.

use rayon::prelude::*;

use super::objective::{Evaluation, Objective, Want};
use super::search::{Outcome, Search};
use super::table;
use crate::support::error::Result;

/// A thread takes at least this many searches' results at a time. A CPU's batch is smaller and
/// stays on its thread, while a GPU's is so large that one thread would keep the GPU waiting.
const MIN_SEARCHES_PER_THREAD: usize = 256;

/// A converged search counts as higher by this much log-likelihood, so that it wins a near tie and
/// a fit is not flagged for the sake of a rounding error.
const CONVERGENCE_BONUS: f64 = 1e-4;

/// A search replaces an earlier one of its task only if it is higher by more than this.
const MIN_IMPROVEMENT: f64 = 1e-6;

/// A search, and the task whose log-likelihood it climbs.
pub struct TaskSearch<'a> {
    /// The number by which the [`Objective`] knows the task.
    pub task: usize,
    pub search: Search<'a>,
}

/// Runs every search to its end, and enters each in `best[task]` if it beats what is there.
///
/// The searches of one task must lie together. An entry stays `None` where no search of its task
/// reached a finite log-likelihood. Call it again with the same `best` to try further starts.
pub fn maximise<'a>(
    objective: &dyn Objective,
    mut searches: Vec<TaskSearch<'a>>,
    best: &mut [Option<Search<'a>>],
) -> Result<()> {
    let mut round = Round::default();
    while let Some(want) = next_want(&searches) {
        round.run(objective, &mut searches, want)?;
        abandon_duplicates(&mut searches);
    }
    for TaskSearch { task, search } in searches {
        let is_better = match &best[task] {
            Some(incumbent) => merit(&search) > merit(incumbent) + MIN_IMPROVEMENT,
            None => true,
        };
        if search.loglik.is_finite() && is_better {
            best[task] = Some(search);
        }
    }
    Ok(())
}

/// Chooses what the next round evaluates, or returns `None` when every search is over.
///
/// A search's last request is an outer product. Holding those back until no gradient is wanted
/// fills the device's lanes in both kinds of round.
fn next_want(searches: &[TaskSearch]) -> Option<Want> {
    let mut next = None;
    for TaskSearch { search, .. } in searches {
        match search.request() {
            Some(request) if request.want == Want::Gradient => return Some(Want::Gradient),
            Some(request) => next = Some(request.want),
            None => (),
        }
    }
    next
}

/// The buffers in which a round's requests are gathered. They are kept from round to round.
#[derive(Default)]
struct Round {
    tasks: Vec<usize>,
    /// The requested points, end to end.
    points: Vec<f64>,
}

impl Round {
    /// Answers every search that is waiting for `want`. At least one is.
    fn run(
        &mut self,
        objective: &dyn Objective,
        searches: &mut [TaskSearch],
        want: Want,
    ) -> Result<()> {
        self.tasks.clear();
        self.points.clear();
        let mut waiting = Vec::new();
        for TaskSearch { task, search } in searches {
            if let Some(request) = search.request()
                && request.want == want
            {
                self.tasks.push(*task);
                self.points.extend_from_slice(request.point);
                waiting.push(search);
            }
        }

        let width = self.points.len() / self.tasks.len();
        let points = table::view_rows(&self.points, width);
        let results = objective.evaluate(&self.tasks, points, want)?;
        let results = table::flatten(results.view());
        waiting
            .into_par_iter()
            .zip(results.par_chunks_exact(want.row_len(width)))
            .with_min_len(MIN_SEARCHES_PER_THREAD)
            .for_each(|(search, row)| search.receive(Evaluation::new(row, width)));
        Ok(())
    }
}

/// Ends each search that is climbing a peak on which a better search of its task already stands.
fn abandon_duplicates(searches: &mut [TaskSearch]) {
    for rivals in searches.chunk_by_mut(|left, right| left.task == right.task) {
        for i in 0..rivals.len() {
            let has_met = |j: usize| j != i && rivals[i].search.has_met(&rivals[j].search);
            if (0..rivals.len()).any(has_met) {
                rivals[i].search.abandon();
            }
        }
    }
}

/// Returns the figure by which the finished searches of one task are compared.
fn merit(search: &Search) -> f64 {
    match search.outcome() {
        Outcome::Converged => search.loglik + CONVERGENCE_BONUS,
        Outcome::Failed(_) => search.loglik,
    }
}
