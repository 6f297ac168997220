//! Fitting many windows at once: from a grid where nothing is known, and warm from an earlier window where something is.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::inference::{self, StandardErrors};
use super::likelihood::{self, Likelihood, Precision};
use super::optimiser::{Outcome, Plan, Search, Task, best_searches};
use super::process::{Observed, Process};
use super::restriction::Restriction;
use super::spec::Spec;
use super::window::Window;
use crate::device::Devices;
use crate::support::error::Result;

/// Reported estimates are exact to about a millionth of a standard error.
const REPORT_TOLERANCE: f64 = 1e-13;
/// Refits are exact to about a thousandth of one.
const REFIT_TOLERANCE: f64 = 1e-7;
/// A refit starts warm only from a window that ends less than this many days earlier.
const WARM_DAYS: usize = 64;

#[derive(Clone)]
pub struct Estimate {
    /// In the unit of the returns.
    pub process: Process,
    pub loglik: f64,
    pub outcome: Outcome,
    window: Window,
    curvature: Vec<f64>,
}

impl Estimate {
    /// The returns that it was fitted to.
    pub fn days(&self) -> usize {
        self.window.len
    }

    /// Why it should not be fully trusted.
    pub fn doubt(&self, observed: &Observed, window: Range<usize>) -> Option<String> {
        let (spec, rows) = (&self.process.spec, observed.known(window));
        let tails_at_limit =
            spec.density.is_heavy() && self.process.params()[spec.shape_index()] < 2.0501;
        let mut doubt = match self.outcome.trouble() {
            Some(cause) => format!("did not converge: {cause}"),
            None if tails_at_limit => {
                "has nu at its limit of 2.05, where the variance is not determined".to_owned()
            }
            None => return None,
        };
        let zeros = observed.returns[rows.clone()]
            .iter()
            .filter(|&&r| r == 0.0)
            .count();
        if zeros * 5 > rows.len() {
            doubt += &format!(
                "; {}% of the returns are zero, which only the normal density can bear",
                100 * zeros / rows.len()
            );
        }
        Some(doubt)
    }
}

/// An estimate, or why the window has none.
pub type Attempt = Result<Estimate, String>;

/// One fit to make.
struct Job<'a> {
    series: usize,
    rows: Range<usize>,
    plan: &'a Plan<'a>,
    parent: Option<&'a Estimate>,
}

/// One model, and series that stay on the devices while it is fitted to windows of them.
pub struct Fitter<'a> {
    spec: Spec,
    devices: &'a Devices,
    /// Each with the place of its first return among `values`.
    series: Vec<(&'a Observed<'a>, usize)>,
    values: Arc<Vec<f64>>,
    /// Made when a device first has work.
    uploads: Vec<OnceLock<Box<dyn Likelihood>>>,
}

impl<'a> Fitter<'a> {
    pub fn new(
        spec: Spec,
        series: impl IntoIterator<Item = &'a Observed<'a>>,
        devices: &'a Devices,
    ) -> Self {
        let mut values = Vec::new();
        let place = |own: &'a Observed| {
            values.extend_from_slice(own.returns);
            (own, values.len() - own.returns.len())
        };
        let series: Vec<_> = series.into_iter().map(place).collect();
        for column in 0..spec.columns() {
            series
                .iter()
                .for_each(|(own, _)| values.extend_from_slice(&own.columns[column]));
        }
        let values = Arc::new(values);
        let uploads = devices.all().iter().map(|_| OnceLock::new()).collect();
        Self {
            spec,
            devices,
            series,
            values,
            uploads,
        }
    }

    /// Fits each series whole.
    pub fn fit(&self, restriction: &Restriction) -> Result<Vec<Attempt>> {
        let whole: Vec<_> = self
            .series
            .iter()
            .map(|(own, _)| 0..own.returns.len())
            .collect();
        self.fit_each(std::slice::from_ref(restriction), &whole)
    }

    /// Fits one window of each series under every restriction, which runs fastest in the results.
    pub fn fit_each(
        &self,
        restrictions: &[Restriction],
        windows: &[Range<usize>],
    ) -> Result<Vec<Attempt>> {
        let plans: Vec<Plan> = restrictions
            .iter()
            .map(|own| Plan::new(&self.spec, own, REPORT_TOLERANCE))
            .collect();
        let jobs = windows.iter().enumerate().flat_map(|(series, rows)| {
            plans.iter().map(move |plan| Job {
                series,
                rows: rows.clone(),
                plan,
                parent: None,
            })
        });
        self.solve(&jobs.collect::<Vec<_>>(), &|_| ())
    }

    /// Fits each series' windows, which come in the order of their last day. `done` hears of finished fits.
    ///
    /// Windows form groups of [`WARM_DAYS`]. A group's first is fitted from the grid, every eighth from that
    /// one, and the rest from the eighth before them. So a fit depends on earlier windows alone, and not
    /// on how many follow or on how the work is shared out.
    pub fn refit(
        &self,
        restriction: &Restriction,
        windows: &[Vec<Range<usize>>],
        done: &(dyn Fn(usize) + Sync),
    ) -> Result<Vec<Vec<Attempt>>> {
        let mut rounds: [Vec<(usize, usize, Option<usize>)>; 3] = Default::default();
        for (series, own) in windows.iter().enumerate() {
            let mut anchor = 0;
            for (index, days) in own.iter().enumerate() {
                if days.end >= own[anchor].end + WARM_DAYS {
                    anchor = index;
                }
                match index - anchor {
                    0 => rounds[0].push((series, index, None)),
                    since if since % 8 == 0 => rounds[1].push((series, index, Some(anchor))),
                    since => rounds[2].push((series, index, Some(index - since % 8))),
                }
            }
        }
        let plan = &Plan::new(&self.spec, restriction, REFIT_TOLERANCE);
        let mut fits: Vec<Vec<Attempt>> = windows
            .iter()
            .map(|own| vec![Err(String::new()); own.len()])
            .collect();
        for round in rounds {
            let job = |&(series, index, parent): &(usize, usize, Option<usize>)| {
                let parent = parent.and_then(|parent| fits[series][parent].as_ref().ok());
                let parent = parent.filter(|fit| fit.outcome == Outcome::Converged);
                Job {
                    series,
                    rows: windows[series][index].clone(),
                    plan,
                    parent,
                }
            };
            let solved = self.solve(&round.iter().map(job).collect::<Vec<_>>(), done)?;
            for ((series, index, _), attempt) in round.into_iter().zip(solved) {
                fits[series][index] = attempt;
            }
        }
        Ok(fits)
    }

    pub fn standard_errors(
        &self,
        restriction: &Restriction,
        estimates: &[&Estimate],
    ) -> Result<Vec<StandardErrors>> {
        self.in_batches(estimates, |likelihood, batch| {
            let at: Vec<_> = batch
                .iter()
                .map(|fit| {
                    (
                        fit.window,
                        self.spec.standard(&fit.window, fit.process.params()),
                    )
                })
                .collect();
            inference::standard_errors(likelihood, &self.spec, restriction, &at)
        })
    }

    /// The log-likelihood of an estimate's window at other parameters, which lie end to end in the returns' unit.
    pub fn surface(&self, estimate: &Estimate, params: &[f64]) -> Result<Vec<f64>> {
        let window = estimate.window;
        let all: Vec<&[f64]> = params.chunks_exact(self.spec.width()).collect();
        self.in_batches(&all, |likelihood, batch| {
            let points: Vec<f64> = batch
                .iter()
                .flat_map(|params| self.spec.standard(&window, params))
                .collect();
            let logliks = likelihood.grid(&self.spec, &[window], &points, Precision::Exact)?;
            Ok(logliks
                .into_iter()
                .map(|loglik| window.natural_loglik(loglik))
                .collect())
        })
    }

    fn in_batches<J: Sync, T: Send>(
        &self,
        jobs: &[J],
        work: impl Fn(&dyn Likelihood, &[J]) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<T>> {
        let devices = self.devices.all();
        self.devices
            .in_batches(jobs, likelihood::batch(&devices[0]), |device, batch| {
                let likelihood = match self.uploads[device].get() {
                    Some(likelihood) => likelihood,
                    None => likelihood::upload(&devices[device], &self.values)
                        .map(|own| self.uploads[device].get_or_init(|| own))?,
                };
                work(&**likelihood, batch)
            })
    }

    fn solve(&self, jobs: &[Job], done: &(dyn Fn(usize) + Sync)) -> Result<Vec<Attempt>> {
        let window = |job: &Job| {
            let (observed, offset) = self.series[job.series];
            let rows = observed.known(job.rows.clone());
            if rows.len() <= job.plan.problem.free.len() {
                return Err(format!(
                    "{} returns are too few for {} parameters",
                    rows.len(),
                    job.plan.problem.free.len()
                ));
            }
            Window::new(
                &self.values,
                offset + rows.start..offset + rows.end,
                &self.spec,
            )
        };
        let windows: Vec<_> = jobs.par_iter().map(window).collect();
        let valid: Vec<_> = windows
            .iter()
            .zip(jobs)
            .filter_map(|(window, job)| Some((window.as_ref().ok()?, job)))
            .collect();
        let solved = self.in_batches(&valid, |likelihood, batch| {
            let tasks: Vec<Task> = batch
                .iter()
                .map(|&(window, job)| {
                    let warm = job
                        .parent
                        .map(|parent| (parent.process.params(), &parent.curvature[..]));
                    Task {
                        window,
                        returns: &self.values[window.returns.start..][..window.len],
                        plan: job.plan,
                        warm,
                    }
                })
                .collect();
            let searches = best_searches(likelihood, &self.spec, &tasks)?;
            done(batch.len());
            Ok(batch
                .iter()
                .zip(searches)
                .map(|(&(window, job), search)| self.estimate(window, job, search))
                .collect())
        })?;
        let mut solved = solved.into_iter();
        Ok(windows
            .into_iter()
            .filter_map(|window| window.map_or_else(|cause| Some(Err(cause)), |_| solved.next()))
            .collect())
    }

    fn estimate(&self, window: &Window, job: &Job, search: Option<Search>) -> Attempt {
        let search = search.ok_or("the likelihood is not finite at any starting point")?;
        let (observed, mut params) = (
            self.series[job.series].0,
            self.spec.natural(window, &search.point),
        );
        job.plan
            .restriction
            .fixed
            .iter()
            .for_each(|&(index, value)| params[index] = value);
        Ok(Estimate {
            process: Process::new(
                self.spec,
                params,
                window,
                observed,
                observed.known(job.rows.clone()),
            ),
            loglik: window.natural_loglik(search.loglik),
            outcome: search.outcome(),
            window: *window,
            curvature: search.curvature,
        })
    }
}
