//! The GARCH family as forecasters.
//!
//! The estimation and the recursions are in [`crate::garch`]. This file batches the refits of all
//! series for it, chooses each series' order if asked to, and turns the variances of the days ahead
//! into forecasts of the target.

use std::collections::BTreeSet;

use ndarray::Array2;

use super::interface::{
    BatchForecaster, Context, FitCodec, FitError, FitResult, FitWarning, Fitted, Refits,
    ReturnModel, RowReader, Sample, Scheduling, SeriesSpans, Span, VarianceRecovery, fail_all,
    forecast_by_series, newest, parallel,
};
use super::shared::daily::Adjustments;
use crate::data::{Numerics, Past, Target};
use crate::garch::{
    self, Estimate, Family, Fitter, GarchSettings, InformationCriterion, MultiStep, Observed,
    Order, Process,
};
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;
use crate::support::reporter::Task;
use crate::support::settings::Keys;

/// The likelihood of fewer days than this is too flat to give useful estimates.
const MIN_DAYS: usize = 100;
/// A fit takes roughly this many seconds for each day and each pair of parameters.
const SECONDS_PER_DAY_AND_PAIR: f64 = 2e-8;
/// Choosing the order takes roughly as long as this many fits.
const FITS_PER_SELECTION: usize = 30;
/// With this many degrees of freedom, a t density is nearly normal.
const NEARLY_NORMAL_NU: f64 = 200.0;

/// The settings of a kind such as `garch`, `gjr` or `egarch`.
pub struct Garch {
    settings: GarchSettings,
    adjustments: Adjustments,
    /// Whether the square of the mean return is added, so that the forecast is of the squared
    /// return and not of its variance alone.
    squared_mean: bool,
}

/// What one fit has learned.
pub struct GarchFit {
    /// The process as [`Process::values`] writes it. Writing rounds its first state, so keeping
    /// this form makes a fresh fit forecast exactly as a restored one does.
    ///
    /// Where the order is chosen, the values are those of the highest order, with zeros for the
    /// lags that the chosen one lacks. So all series have the same parameters.
    stored_process: Vec<f64>,
    /// The order that was chosen, if the settings leave it open.
    chosen_order: Option<Order>,
    /// The factor from the process's variance to the proxy.
    level: f64,
}

/// One series that has all the columns that the model reads.
struct SeriesToFit<'a> {
    /// Its place in the panel.
    index: usize,
    observed: Observed<'a>,
    samples: &'a [Sample<'a>],
    order: Order,
}

/// A fit whose t density has settled on the returns that are zero, such as those of a peg.
struct CapturedFit {
    /// Its place among its series' samples.
    index: usize,
    percent_zero: usize,
}

/// Lists a series' captured fits. Version 1 of the numerics keeps them, and so does a fixed `nu`.
fn captured_fits(
    settings: &GarchSettings,
    series: &SeriesToFit,
    estimates: &[Result<Estimate, garch::FitError>],
) -> Vec<CapturedFit> {
    let mut captured = Vec::new();
    let numerics = series.samples[0].training.target().numerics;
    if numerics == Numerics::Version1 || settings.fixed.iter().any(|(name, _)| name == "nu") {
        return captured;
    }
    for (index, (sample, estimate)) in series.samples.iter().zip(estimates).enumerate() {
        let window = sample.training.window();
        if let Ok(estimate) = estimate
            && let Some(percent_zero) = estimate.captured_by_zeros(&series.observed, window)
        {
            captured.push(CapturedFit {
                index,
                percent_zero,
            });
        }
    }
    captured
}

impl Garch {
    /// Returns a family's model with the default settings.
    pub fn new(family: &'static Family) -> Self {
        Self {
            settings: GarchSettings::new(family),
            adjustments: Adjustments::default(),
            squared_mean: false,
        }
    }

    /// Reads the keys of a `[[model]]` table.
    pub fn from_keys(family: &'static Family, keys: &mut Keys) -> Result<Self> {
        let defaults = Self::new(family);
        Ok(Self {
            settings: GarchSettings::from_keys(family, keys)?,
            adjustments: Adjustments::from_keys(keys)?,
            squared_mean: keys.get("squared_mean", defaults.squared_mean)?,
        })
    }

    fn chooses_order(&self) -> bool {
        self.settings.select.is_some()
    }

    /// Chooses each series' order once, on its first sample. A series for which no order can be
    /// fitted is dropped, and gets that failure in `outcomes`.
    fn choose_orders<'a>(
        &self,
        criterion: InformationCriterion,
        all_series: Vec<SeriesToFit<'a>>,
        outcomes: &mut [Refits<GarchFit>],
        context: &Context,
    ) -> Result<Vec<SeriesToFit<'a>>> {
        let mut observed = Vec::new();
        let mut windows = Vec::new();
        for series in &all_series {
            observed.push(&series.observed);
            windows.push(series.samples[0].training.window());
        }
        let devices = context.devices;
        let rankings = garch::rank_orders(&self.settings, criterion, &observed, &windows, devices)?;

        let mut kept = Vec::new();
        for (series, ranking) in all_series.into_iter().zip(rankings) {
            match ranking {
                Ok(best_first) => {
                    let order = best_first[0].order;
                    context.reporter.note(format!(
                        "{}: {} has order {order}, by {criterion}",
                        series.samples[0].training.name(),
                        context.name
                    ));
                    kept.push(SeriesToFit { order, ..series });
                }
                Err(cause) => outcomes[series.index] = fail_all(series.samples, &cause.into()),
            }
        }
        Ok(kept)
    }

    /// Fits every sample of some series that have the same order, in one batch.
    fn fit_batch(
        &self,
        order: Order,
        batch: &[&SeriesToFit],
        task: &Task,
        context: &Context,
    ) -> Result<Vec<Refits<GarchFit>>> {
        let settings = self.settings.with_order(order);
        let mut windows = Vec::new();
        for series in batch {
            let samples = series.samples.iter();
            windows.push(samples.map(|sample| sample.training.window()).collect());
        }
        let observed = batch.iter().map(|series| &series.observed);
        let fitter = Fitter::new(settings.spec(), observed, context.devices);
        let on_done = |fits: usize| task.advance(fits);
        let estimates = fitter.refit(&settings.restriction(), &windows, &on_done)?;

        let mut captured = Vec::new();
        for (series, estimates) in batch.iter().zip(&estimates) {
            captured.push(captured_fits(&settings, series, estimates));
        }
        let mut refits = parallel::map(batch.iter().zip(estimates), |(series, estimates)| {
            self.complete_series(&settings, series, estimates)
        });
        if captured.iter().any(|fits| !fits.is_empty()) {
            self.refit_captured(&settings, &fitter, batch, &captured, &mut refits)?;
        }
        Ok(refits)
    }

    /// Replaces each series' `captured` fits by ones whose tails are held to those of the normal
    /// density, which estimates a variance whatever the returns look like.
    fn refit_captured(
        &self,
        settings: &GarchSettings,
        fitter: &Fitter,
        batch: &[&SeriesToFit],
        captured: &[Vec<CapturedFit>],
        refits: &mut [Refits<GarchFit>],
    ) -> Result<()> {
        let mut held = settings.clone();
        held.fixed.push(("nu".to_owned(), NEARLY_NORMAL_NU));
        let mut windows = Vec::new();
        for (series, fits) in batch.iter().zip(captured) {
            let samples = fits.iter().map(|fit| &series.samples[fit.index]);
            windows.push(samples.map(|sample| sample.training.window()).collect());
        }
        let all_estimates = fitter.refit(&held.restriction(), &windows, &|_| {})?;

        for (position, estimates) in all_estimates.into_iter().enumerate() {
            let series = batch[position];
            for (fit, estimate) in captured[position].iter().zip(estimates) {
                let training = &series.samples[fit.index].training;
                let mut outcome = match estimate {
                    Ok(estimate) => self.complete(settings, &series.observed, training, estimate),
                    Err(cause) => Err(cause.into()),
                };
                if let Ok(fitted) = &mut outcome {
                    let percent_zero = fit.percent_zero;
                    fitted
                        .warning
                        .get_or_insert(FitWarning::TailsHeld { percent_zero });
                }
                refits[position][fit.index] = outcome;
            }
        }
        Ok(())
    }

    fn complete_series(
        &self,
        settings: &GarchSettings,
        series: &SeriesToFit,
        estimates: Vec<Result<Estimate, garch::FitError>>,
    ) -> Refits<GarchFit> {
        let refits = series.samples.iter().zip(estimates);
        parallel::map(refits, |(sample, estimate)| {
            self.complete(settings, &series.observed, &sample.training, estimate?)
        })
    }

    /// Adds to an estimate what its forecasts need from the window. `settings` has its order.
    fn complete(
        &self,
        settings: &GarchSettings,
        observed: &Observed,
        training: &Past,
        mut estimate: Estimate,
    ) -> FitResult<Fitted<GarchFit>> {
        let target = training.target();
        let process = &mut estimate.process;
        process.prepare(observed, training.window(), target.longest());
        let next_day_variances = || process.variances(observed, training.window()).split_off(1);

        let mut fit = GarchFit {
            level: self.adjustments.level(training, next_day_variances)?,
            stored_process: process.values(),
            chosen_order: None,
        };
        if self.chooses_order() {
            fit.stored_process = rearrange(&fit.stored_process, settings, &self.settings, target);
            fit.chosen_order = Some(settings.order);
        }
        let warning = estimate.warning(observed, training.window());
        Ok(Fitted::with_warning(fit, warning.map(FitWarning::Garch)))
    }

    fn process(&self, fit: &GarchFit, target: &Target) -> Result<Process, garch::FitError> {
        let Some(order) = fit.chosen_order else {
            return Process::from_values(self.settings.spec(), &fit.stored_process);
        };
        let chosen = self.settings.with_order(order);
        let values = rearrange(&fit.stored_process, &self.settings, &chosen, target);
        Process::from_values(chosen.spec(), &values)
    }

    /// Returns what is added to each day's variance.
    fn squared_mean_of(&self, process: &Process) -> f64 {
        if self.squared_mean {
            process.mu().powi(2)
        } else {
            0.0
        }
    }

    fn forecast_series(
        &self,
        series: SeriesSpans<GarchFit>,
        context: &Context,
    ) -> Result<Vec<Array2<f64>>> {
        let in_series = |cause| Error::in_file(series.last.name(), cause);
        let observed = self.settings.observed(&series.last).map_err(in_series)?;
        parallel::try_map(series.spans, |span| {
            self.forecast_span(span, &observed, context)
                .map_err(in_series)
        })
    }

    /// Filters from the start of the fit's window, and looks ahead from each origin on the way.
    fn forecast_span(
        &self,
        span: &Span<GarchFit>,
        observed: &Observed,
        context: &Context,
    ) -> Result<Array2<f64>, garch::FitError> {
        let process = self.process(span.fit, span.target())?;
        let multi_step = MultiStep::new(
            &process,
            span.target().longest(),
            RandomKey(context.seed),
            context.devices.isa(),
        );
        let squared_mean = self.squared_mean_of(&process);
        let mut walk = process.walk(observed, span.last().window().start);
        Ok(self.adjustments.forecast(span, span.fit.level, |past| {
            let mut variances = walk.ahead(past.window().end, &multi_step);
            for variance in &mut variances {
                *variance += squared_mean;
            }
            variances
        }))
    }
}

/// Lays out the stored process of one order as that of another. Lags that it lacks are zero.
fn rearrange(
    values: &[f64],
    from: &GarchSettings,
    to: &GarchSettings,
    target: &Target,
) -> Vec<f64> {
    let given_names = process_names(from, target);
    let mut rearranged = Vec::new();
    for name in process_names(to, target) {
        match given_names.iter().position(|given| *given == name) {
            Some(index) => rearranged.push(values[index]),
            None => rearranged.push(0.0),
        }
    }
    rearranged
}

fn process_names(settings: &GarchSettings, target: &Target) -> Vec<String> {
    Process::value_names(&settings.spec(), target.longest())
}

impl BatchForecaster for Garch {
    type Fit = GarchFit;

    fn min_days(&self, _longest_horizon: usize) -> usize {
        MIN_DAYS
    }

    fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Refits<GarchFit>>> {
        let mut outcomes = Vec::new();
        outcomes.resize_with(panel.len(), Vec::new);
        let mut all_series = Vec::new();
        for (index, samples) in panel.iter().enumerate() {
            match self.settings.observed(&newest(samples).training) {
                Ok(observed) => all_series.push(SeriesToFit {
                    index,
                    observed,
                    samples,
                    order: self.settings.order,
                }),
                Err(cause) => outcomes[index] = fail_all(samples, &FitError::Garch(cause)),
            }
        }
        if let Some(criterion) = self.settings.select {
            all_series = self.choose_orders(criterion, all_series, &mut outcomes, context)?;
        }

        let total_fits = panel.iter().map(Vec::len).sum();
        let task = context.reporter.start_task(context.name, total_fits);
        let orders: BTreeSet<Order> = all_series.iter().map(|series| series.order).collect();
        for order in orders {
            let mut batch: Vec<&SeriesToFit> = all_series.iter().collect();
            batch.retain(|series| series.order == order);
            let fitted = self.fit_batch(order, &batch, &task, context)?;
            for (series, refits) in batch.iter().zip(fitted) {
                outcomes[series.index] = refits;
            }
        }
        Ok(outcomes)
    }

    fn forecast(&self, spans: &[Span<GarchFit>], context: &Context) -> Result<Vec<Array2<f64>>> {
        forecast_by_series(spans, |series| self.forecast_series(series, context))
    }

    fn return_model(&self, fit: &GarchFit, target: &Target) -> Option<ReturnModel> {
        let process = self.process(fit, target).ok()?;
        let mut from_forecast = None;
        if target.horizons[0] == 1 && !self.adjustments.uses_known_returns(target) {
            from_forecast = Some(VarianceRecovery {
                factor: fit.level.recip(),
                squared_mean: self.squared_mean_of(&process),
            });
        }
        Some(ReturnModel {
            process,
            from_forecast,
        })
    }
}

impl Scheduling for Garch {
    fn cost(&self, _target: &Target, days: usize) -> f64 {
        let mut work = days * self.settings.parameter_count().pow(2);
        if self.chooses_order() {
            work *= FITS_PER_SELECTION;
        }
        SECONDS_PER_DAY_AND_PAIR * work as f64
    }

    fn has_gpu_path(&self) -> bool {
        true
    }
}

impl FitCodec for Garch {
    fn parameter_names(&self, target: &Target) -> Vec<String> {
        let mut names = process_names(&self.settings, target);
        if self.chooses_order() {
            names.extend(["p", "o", "q"].map(str::to_owned));
        }
        names.push("level".to_owned());
        names
    }

    fn to_row(&self, fit: &GarchFit) -> Vec<f64> {
        let mut row = fit.stored_process.clone();
        if let Some(order) = fit.chosen_order {
            row.extend([order.p as f64, order.o as f64, order.q as f64]);
        }
        row.push(fit.level);
        row
    }

    fn read_row(&self, row: &mut RowReader, target: &Target) -> GarchFit {
        let stored_process = row.values(process_names(&self.settings, target).len());
        let mut chosen_order = None;
        if self.chooses_order() {
            chosen_order = Some(Order {
                p: row.value() as usize,
                o: row.value() as usize,
                q: row.value() as usize,
            });
        }
        GarchFit {
            stored_process,
            chosen_order,
            level: row.value(),
        }
    }
}
