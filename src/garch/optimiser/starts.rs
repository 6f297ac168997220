//! Where searches start, and which of a window's searches counts.

use super::{Outcome, Problem, Search, maximise};
use crate::garch::likelihood::{Likelihood, Precision, Sums, Want};
use crate::garch::recursion::{DELTA, State};
use crate::garch::restriction::Restriction;
use crate::garch::spec::Spec;
use crate::garch::window::{Column, Window};
use crate::support::error::Result;

/// What all fits under one restriction share.
pub struct Plan<'a> {
    pub restriction: &'a Restriction,
    pub problem: Problem,
    regions: Vec<Vec<Vec<f64>>>,
}

impl<'a> Plan<'a> {
    pub fn new(spec: &Spec, restriction: &'a Restriction, tolerance: f64) -> Self {
        let free = restriction.free(spec);
        let kinked = free
            .iter()
            .filter(|&&index| spec.has_corners() && index < spec.mean_width())
            .count();
        // Corners leave more than this undecided in any case.
        let tolerance = if kinked > 0 {
            tolerance.max(1e-7)
        } else {
            tolerance
        };
        let problem = Problem {
            free,
            constraints: restriction.constraints(spec),
            kinked,
            tolerance,
        };
        let mut regions = restriction.starts(spec);
        regions
            .iter_mut()
            .for_each(|region| region.retain_mut(|point| problem.admit(point)));
        Self {
            restriction,
            problem,
            regions,
        }
    }

    /// Whether the fixed values leave the other parameters any room.
    pub fn is_feasible(&self) -> bool {
        self.regions.iter().any(|region| !region.is_empty())
    }
}

pub struct Task<'a> {
    pub window: &'a Window,
    /// The window's own.
    pub returns: &'a [f64],
    pub plan: &'a Plan<'a>,
    /// The parameters and curvature of an earlier fit.
    pub warm: Option<(&'a [f64], &'a [f64])>,
}

impl Task<'_> {
    fn held(&self, spec: &Spec, mut point: Vec<f64>) -> Vec<f64> {
        self.plan.restriction.hold(spec, self.window, &mut point);
        point
    }
}

/// The best search of each task: warm where there is a parent and that converges, otherwise from the grid.
pub fn best_searches<'a>(
    likelihood: &dyn Likelihood,
    spec: &Spec,
    tasks: &[Task<'a>],
) -> Result<Vec<Option<Search<'a>>>> {
    let mut best: Vec<Option<Search>> = vec![None; tasks.len()];
    let warm = tasks.iter().enumerate().filter_map(|(owner, task)| {
        let (params, curvature) = task.warm?;
        let point = task.held(spec, spec.standard(task.window, params));
        Some((
            owner,
            Search::new(&task.plan.problem, point, Some(curvature.to_vec())),
        ))
    });
    keep_best(likelihood, spec, tasks, warm, &mut best)?;

    let cold: Vec<usize> = (0..tasks.len())
        .filter(|&i| {
            best[i]
                .as_ref()
                .is_none_or(|best| best.outcome() != Outcome::Converged)
        })
        .collect();
    let mut logliks = screen(
        likelihood,
        spec,
        &cold.iter().map(|&owner| &tasks[owner]).collect::<Vec<_>>(),
    )?
    .into_iter();
    let mut searches = Vec::new();
    for (owner, task) in cold.iter().map(|&owner| (owner, &tasks[owner])) {
        for region in &task.plan.regions {
            let finite = region
                .iter()
                .zip(&mut logliks)
                .filter(|(_, loglik)| loglik.is_finite());
            if let Some((point, _)) = finite.max_by(|a, b| a.1.total_cmp(&b.1)) {
                searches.push((
                    owner,
                    Search::new(&task.plan.problem, task.held(spec, point.clone()), None),
                ));
            }
        }
    }
    keep_best(likelihood, spec, tasks, searches.into_iter(), &mut best)?;
    try_cusps(likelihood, spec, tasks, cold, &mut best)?;
    Ok(best)
}

/// With a power below 1 the likelihood has a cusp wherever `mu` meets a return, and many of them are peaks.
/// So those near the best search's `mu` are screened, and searches start from the most promising.
fn try_cusps<'a>(
    likelihood: &dyn Likelihood,
    spec: &Spec,
    tasks: &[Task<'a>],
    owners: Vec<usize>,
    best: &mut [Option<Search<'a>>],
) -> Result<()> {
    /// In standard errors of a mean.
    const REACH: f64 = 3.0;
    /// On the cusp itself the slope is infinite.
    const BESIDE: f64 = 1e-12;
    if spec.family.state != State::Power {
        return Ok(());
    }
    let mut searches = Vec::new();
    for (owner, task) in owners.iter().map(|&owner| (owner, &tasks[owner])) {
        let has_cusps = |own: &&Search| {
            own.point[spec.places(0)[DELTA]] < 1.0 && task.plan.problem.free.contains(&0)
        };
        let Some(search) = best[owner].as_ref().filter(has_cusps) else {
            continue;
        };
        let (Column { centre, scale, .. }, reach) =
            (task.window.returns, REACH / (task.window.len as f64).sqrt());
        let cusps = task.returns.iter().map(|r| (r - centre) * scale + BESIDE);
        let mut near: Vec<f64> = cusps
            .filter(|mu| (mu - search.point[0]).abs() < reach)
            .collect();
        near.sort_by(f64::total_cmp);
        near.dedup();
        // Where a cusp points down, the peak is between it and the next.
        near.extend(
            near.windows(2)
                .step_by(3)
                .map(|pair| (pair[0] + pair[1]) / 2.0)
                .collect::<Vec<_>>(),
        );
        let points: Vec<Vec<f64>> = near
            .iter()
            .map(|&mu| [&[mu], &search.point[1..]].concat())
            .collect();
        let logliks = likelihood.grid(spec, &[*task.window], &points.concat(), Precision::Exact)?;
        // Far from the present peak the other parameters have more to gain, so each stretch has its candidate.
        let scored: Vec<_> = logliks.into_iter().zip(points).collect();
        let stretches = scored.chunks(scored.len().div_ceil(16).max(1));
        let highest: Vec<Vec<f64>> = stretches
            .flat_map(|stretch| best_few(stretch.to_vec(), 1))
            .collect();
        let sums = likelihood.evaluate(
            spec,
            &vec![*task.window; highest.len()],
            &highest.concat(),
            Want::Gradient,
        )?;
        let begin = |(point, values): (Vec<f64>, &[f64])| {
            let mut own = Search::with_mean_held(search, point);
            own.receive(Sums {
                values,
                width: spec.width(),
            });
            (own.promise(), (owner, own))
        };
        let begun = highest
            .into_iter()
            .zip(sums.chunks_exact(Want::Gradient.stride(spec.width())))
            .map(begin);
        searches.extend(best_few(begun.collect(), 8));
    }
    keep_best(likelihood, spec, tasks, searches.into_iter(), best)
}

fn best_few<T>(mut scored: Vec<(f64, T)>, count: usize) -> Vec<T> {
    scored.retain(|own| own.0.is_finite());
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.into_iter().take(count).map(|own| own.1).collect()
}

/// The log-likelihood at each task's starting points.
fn screen(likelihood: &dyn Likelihood, spec: &Spec, tasks: &[&Task]) -> Result<Vec<f64>> {
    let mut logliks = Vec::new();
    for alike in tasks.chunk_by(|a, b| std::ptr::eq(a.plan, b.plan)) {
        let points = alike[0].plan.regions.concat();
        logliks.extend(if alike[0].plan.restriction.fixed.is_empty() {
            let windows: Vec<Window> = alike.iter().map(|task| *task.window).collect();
            likelihood.grid(spec, &windows, &points.concat(), Precision::Screen)?
        } else {
            // A fixed value with a unit is another number in each window.
            let pairs = alike.iter().flat_map(|task| {
                points
                    .iter()
                    .map(|point| (*task.window, task.held(spec, point.clone())))
            });
            let (windows, points): (Vec<_>, Vec<_>) = pairs.unzip();
            likelihood.evaluate(spec, &windows, &points.concat(), Want::Value)?
        });
    }
    Ok(logliks)
}

fn keep_best<'a>(
    likelihood: &dyn Likelihood,
    spec: &Spec,
    tasks: &[Task],
    searches: impl Iterator<Item = (usize, Search<'a>)>,
    best: &mut [Option<Search<'a>>],
) -> Result<()> {
    let mut searches: Vec<_> = searches
        .map(|(owner, search)| (owner, *tasks[owner].window, search))
        .collect();
    maximise(likelihood, spec, &mut searches)?;
    // A converged search wins a near tie, so that a fit is not flagged for the sake of a rounding error.
    let rank = |search: &Search| {
        search.loglik
            + if search.outcome() == Outcome::Converged {
                1e-4
            } else {
                0.0
            }
    };
    for (owner, _, search) in searches {
        if search.loglik.is_finite()
            && best[owner]
                .as_ref()
                .is_none_or(|best| rank(&search) > rank(best) + 1e-6)
        {
            best[owner] = Some(search);
        }
    }
    Ok(())
}
