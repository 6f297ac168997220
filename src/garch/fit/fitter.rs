//! Fitting one model to many windows, which are shared out in batches over the devices.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndarray::ArrayView2;
use rayon::prelude::*;

use super::estimate::Estimate;
use super::inference::{self, StandardErrors};
use super::plan::Plan;
use super::refits;
use super::searches::best_searches;
use super::task::{Batch, Task};
use crate::device::Devices;
use crate::garch::error::FitError;
use crate::garch::forecast::Process;
use crate::garch::likelihood::{self, Likelihood, Precision};
use crate::garch::model::{Observed, Restriction, Spec, Window};
use crate::optimiser::{Search, table};
use crate::support::error::Result;

/// At this tolerance in log-likelihood, estimates are exact to about a millionth of a standard
/// error. It is for fits that are reported.
const REPORT_TOLERANCE: f64 = 1e-13;

/// At this one they are exact to about a thousandth, which is enough for a backtest's refits.
const REFIT_TOLERANCE: f64 = 1e-7;

/// An estimate, or why the window has none.
type Fitted = Result<Estimate, FitError>;

/// One series among the uploaded values.
struct Uploaded<'a> {
    observed: &'a Observed<'a>,
    /// The index of its first return.
    offset: usize,
}

/// One fit that has been asked for, before its window is checked.
struct Request<'a> {
    series: usize,
    rows: Range<usize>,
    plan: &'a Plan<'a>,
    parent: Option<&'a Estimate>,
}

/// A request whose window can be fitted.
struct Checked<'a> {
    request: &'a Request<'a>,
    window: &'a Window,
}

/// One model, and series that stay on the devices while it is fitted to windows of them.
///
/// A method's own error means that a device failed or the job was cancelled. A window that cannot
/// be fitted has a [`FitError`] in its place among the results, and does not stop the others.
pub struct Fitter<'a> {
    spec: Spec,
    devices: &'a Devices,
    series: Vec<Uploaded<'a>>,
    /// Every series' returns, and then each of the model's columns for the same days.
    values: Arc<Vec<f64>>,
    /// Each device's copy of the values, which is made when the device first has work.
    uploads: Vec<OnceLock<Box<dyn Likelihood>>>,
}

impl<'a> Fitter<'a> {
    /// Gathers the series, each of which must have the columns that the model reads.
    pub fn new(
        spec: Spec,
        series: impl IntoIterator<Item = &'a Observed<'a>>,
        devices: &'a Devices,
    ) -> Self {
        let mut values = Vec::new();
        let mut uploaded = Vec::new();
        for observed in series {
            let offset = values.len();
            values.extend_from_slice(observed.returns);
            uploaded.push(Uploaded { observed, offset });
        }
        for column in 0..spec.columns() {
            for series in &uploaded {
                values.extend_from_slice(&series.observed.columns[column]);
            }
        }
        Self {
            spec,
            devices,
            series: uploaded,
            values: Arc::new(values),
            uploads: devices.all().iter().map(|_| OnceLock::new()).collect(),
        }
    }

    /// Fits the whole of each series.
    pub fn fit(&self, restriction: &Restriction) -> Result<Vec<Fitted>> {
        let all_rows = |series: &Uploaded| series.observed.all_rows();
        let windows: Vec<Range<usize>> = self.series.iter().map(all_rows).collect();
        self.fit_each(std::slice::from_ref(restriction), &windows)
    }

    /// Fits one window of each series under every restriction. The results come series by series,
    /// and within each in the order of the restrictions.
    pub fn fit_each(
        &self,
        restrictions: &[Restriction],
        windows: &[Range<usize>],
    ) -> Result<Vec<Fitted>> {
        let mut plans = Vec::new();
        for restriction in restrictions {
            plans.push(Plan::new(&self.spec, restriction, REPORT_TOLERANCE));
        }
        let mut requests = Vec::new();
        for (series, rows) in windows.iter().enumerate() {
            for plan in &plans {
                requests.push(Request {
                    series,
                    rows: rows.clone(),
                    plan,
                    parent: None,
                });
            }
        }
        self.solve(&requests, &|_| ())
    }

    /// Fits many windows of each series, most of them starting from an earlier one's fit.
    ///
    /// A series' windows must come in the order of their last day. `on_done` is told the number of
    /// fits in each batch that finishes.
    pub fn refit(
        &self,
        restriction: &Restriction,
        windows: &[Vec<Range<usize>>],
        on_done: &(dyn Fn(usize) + Sync),
    ) -> Result<Vec<Vec<Fitted>>> {
        let plan = Plan::new(&self.spec, restriction, REFIT_TOLERANCE);
        // Every window is in one of the rounds, which replaces this error with its result.
        let mut fits: Vec<Vec<Fitted>> = Vec::new();
        for series_windows in windows {
            fits.push(vec![Err(FitError::NoFiniteStart); series_windows.len()]);
        }
        for round in refits::rounds(windows) {
            let mut requests = Vec::with_capacity(round.len());
            for refit in &round {
                let parent = match refit.parent.map(|parent| &fits[refit.series][parent]) {
                    Some(Ok(estimate)) if estimate.converged() => Some(estimate),
                    _ => None,
                };
                requests.push(Request {
                    series: refit.series,
                    rows: windows[refit.series][refit.window].clone(),
                    plan: &plan,
                    parent,
                });
            }
            let solved = self.solve(&requests, on_done)?;
            for (refit, fitted) in round.iter().zip(solved) {
                fits[refit.series][refit.window] = fitted;
            }
        }
        Ok(fits)
    }

    /// Works out the standard errors of estimates that this fitter made under this restriction.
    pub fn standard_errors(
        &self,
        restriction: &Restriction,
        estimates: &[&Estimate],
    ) -> Result<Vec<StandardErrors>> {
        self.in_batches(estimates, |likelihood, batch| {
            inference::standard_errors(likelihood, &self.spec, restriction, batch)
        })
    }

    /// Returns the log-likelihood of an estimate's window at other parameters. Each row of `params`
    /// is one set of them, in the unit of the returns.
    pub(in crate::garch) fn logliks_at(
        &self,
        estimate: &Estimate,
        params: ArrayView2<f64>,
    ) -> Result<Vec<f64>> {
        let spec = &self.spec;
        let window = estimate.window;
        let params = table::flatten(params);
        let rows: Vec<&[f64]> = params.chunks_exact(spec.width()).collect();
        self.in_batches(&rows, |likelihood, batch| {
            let mut points = Vec::with_capacity(batch.len() * spec.width());
            for params in batch {
                points.extend(spec.standard(&window, params));
            }
            let points = table::view_rows(&points, spec.width());
            let logliks = likelihood.grid(spec, &[window], points, Precision::Exact)?;
            let natural = logliks.iter().map(|&loglik| window.natural_loglik(loglik));
            Ok(natural.collect())
        })
    }

    /// Calls `work` on batches of the jobs, each with the likelihood of the device that takes it.
    fn in_batches<Job: Sync, T: Send>(
        &self,
        jobs: &[Job],
        work: impl Fn(&dyn Likelihood, &[Job]) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<T>> {
        let batch_size = likelihood::batch_size(&self.devices.all()[0]);
        self.devices.in_batches(jobs, batch_size, |device, batch| {
            work(self.likelihood_on(device)?, batch)
        })
    }

    /// Returns the likelihood on the device at this index, and uploads the data on first use.
    fn likelihood_on(&self, device: usize) -> Result<&dyn Likelihood> {
        let slot = &self.uploads[device];
        if let Some(likelihood) = slot.get() {
            return Ok(likelihood.as_ref());
        }
        let uploaded = likelihood::upload(&self.devices.all()[device], &self.values)?;
        Ok(slot.get_or_init(|| uploaded).as_ref())
    }

    /// Makes the requested fits, and returns them in the order of the requests.
    fn solve(&self, requests: &[Request], on_done: &(dyn Fn(usize) + Sync)) -> Result<Vec<Fitted>> {
        let windows: Vec<Result<Window, FitError>> = requests
            .par_iter()
            .map(|request| self.window_of(request))
            .collect();
        let mut checked = Vec::with_capacity(requests.len());
        for (request, window) in requests.iter().zip(&windows) {
            if let Ok(window) = window {
                checked.push(Checked { request, window });
            }
        }
        let solved = self.in_batches(&checked, |likelihood, batch| {
            let fits = self.solve_batch(likelihood, batch)?;
            on_done(batch.len());
            Ok(fits)
        })?;

        let mut solved = solved.into_iter();
        let mut fits = Vec::with_capacity(requests.len());
        for window in windows {
            match window {
                Ok(_) => fits.extend(solved.next()),
                Err(cause) => fits.push(Err(cause)),
            }
        }
        Ok(fits)
    }

    /// Finds a request's days among the uploaded values, and checks that they can be fitted.
    fn window_of(&self, request: &Request) -> Result<Window, FitError> {
        let Uploaded { observed, offset } = self.series[request.series];
        let rows = observed.known(request.rows.clone());
        let parameters = request.plan.problem.free.len();
        if rows.len() <= parameters {
            return Err(FitError::TooManyParameters {
                returns: rows.len(),
                parameters,
            });
        }
        let days = offset + rows.start..offset + rows.end;
        Window::new(&self.values, days, &self.spec)
    }

    /// Fits one batch on one device.
    fn solve_batch(&self, likelihood: &dyn Likelihood, batch: &[Checked]) -> Result<Vec<Fitted>> {
        let mut tasks = Vec::with_capacity(batch.len());
        for &Checked { request, window } in batch {
            tasks.push(Task {
                window: *window,
                returns: &self.values[window.returns.start..][..window.len],
                plan: request.plan,
                parent: request.parent,
            });
        }
        let searches = best_searches(&Batch {
            likelihood,
            spec: &self.spec,
            tasks: &tasks,
        })?;

        let mut fits = Vec::with_capacity(batch.len());
        for (checked, search) in batch.iter().zip(searches) {
            fits.push(match search {
                Some(search) => Ok(self.estimate(checked, search)),
                None => Err(FitError::NoFiniteStart),
            });
        }
        Ok(fits)
    }

    /// Puts a finished search's result into the unit of the returns.
    fn estimate(&self, checked: &Checked, search: Search) -> Estimate {
        let Checked { request, window } = *checked;
        let observed = self.series[request.series].observed;
        let rows = observed.known(request.rows.clone());
        let mut params = self.spec.natural(window, &search.point);
        // A fixed value comes back as it was given, without the rounding of two changes of unit.
        request.plan.restriction.fix_natural(&mut params);
        Estimate {
            process: Process::new(self.spec, params, window, observed, rows),
            loglik: window.natural_loglik(search.loglik),
            outcome: search.outcome(),
            window: *window,
            curvature: search.curvature,
        }
    }
}
