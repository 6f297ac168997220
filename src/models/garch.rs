//! The GARCH family as forecasters.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::daily::Adjustments;
use super::{Attempt, Context, Fit, Forecaster, ReturnModel, Sample, Span, by_series};
use crate::data::{Past, Target};
use crate::garch::{self, Estimate, Family, Fitter, Observed, Order, Outlook, Process, Settings};
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;
use crate::support::settings::Keys;

struct Garch {
    settings: Settings,
    adjustments: Adjustments,
    /// Forecast the squared return, and not its variance alone.
    squared_mean: bool,
}

/// One series' data, samples and order.
type Prepared<'a> = (Observed<'a>, &'a [Sample<'a>], Order);

pub fn build(family: &'static Family, keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    Ok(Box::new(Garch {
        settings: Settings::from_keys(family, keys)?,
        adjustments: Adjustments::from_keys(keys)?,
        squared_mean: keys.get("squared_mean", false)?,
    }))
}

impl Garch {
    /// An order is chosen once for each series, on its first sample.
    fn prepare<'a>(
        &self,
        samples: &'a [Vec<Sample>],
        context: &Context,
    ) -> Result<Vec<Result<Prepared<'a>, String>>> {
        let observe = |own: &'a Vec<Sample>| {
            Ok((
                self.settings.observed(&own[own.len() - 1].training)?,
                &own[..],
                self.settings.order,
            ))
        };
        let mut all: Vec<Result<Prepared, String>> = samples.iter().map(observe).collect();
        let Some(criterion) = self.settings.select else {
            return Ok(all);
        };
        let (series, windows): (Vec<_>, Vec<_>) = all
            .iter()
            .flatten()
            .map(|own| (&own.0, own.1[0].training.window()))
            .unzip();
        let rankings = garch::rank_orders(
            &self.settings,
            criterion,
            &series,
            &windows,
            context.devices,
        )?;
        for (own, ranking) in all.iter_mut().filter(|own| own.is_ok()).zip(rankings) {
            match (own, ranking) {
                (Ok((_, samples, order)), Ok(ranked)) => {
                    *order = ranked[0].order;
                    let series = samples[0].training.name();
                    context.reporter.note(format!(
                        "{series}: {} has order {order}, by {criterion}",
                        context.name
                    ));
                }
                (own, ranking) => *own = Err(ranking.err().unwrap_or_default()),
            }
        }
        Ok(all)
    }

    fn record(
        &self,
        settings: &Settings,
        observed: &Observed,
        past: &Past,
        mut estimate: Estimate,
    ) -> Attempt {
        estimate
            .process
            .prepare(observed, past.window(), past.target().longest());
        let process = &estimate.process;
        let level = self.adjustments.level(past, |_| {
            process.variances(observed, past.window()).split_off(1)
        })?;
        let mut values = process.values();
        if self.settings.select.is_some() {
            values = rearrange(&values, settings, &self.settings, past.target());
            values.extend(settings.order.0.map(|lags| lags as f64));
        }
        values.push(level);
        Ok(Fit {
            values,
            trouble: estimate.doubt(observed, past.window()),
            ..Fit::default()
        })
    }

    fn process(&self, values: &[f64], target: &Target) -> Process {
        match values
            .split_last_chunk::<3>()
            .filter(|_| self.settings.select.is_some())
        {
            Some((values, order)) => {
                let chosen = self
                    .settings
                    .with_order(Order(order.map(|lags| lags as usize)));
                Process::from_values(
                    chosen.spec(),
                    &rearrange(values, &self.settings, &chosen, target),
                )
            }
            None => Process::from_values(self.settings.spec(), values),
        }
    }

    fn walk(&self, span: &Span, observed: &Observed, last: &Past, key: RandomKey) -> Vec<f64> {
        let (Some((&level, values)), Some(first)) =
            (span.fit.values.split_last(), span.origins().next())
        else {
            return Vec::new();
        };
        let process = self.process(values, last.target());
        let outlook = Outlook::new(&process, last.target().longest(), key);
        let mut walk = process.walk(observed, first.window().start);
        let square = if self.squared_mean {
            process.params()[0].powi(2)
        } else {
            0.0
        };
        let ahead = |past: &Past| {
            walk.ahead(past.window().end, &outlook)
                .into_iter()
                .map(|h| h + square)
                .collect()
        };
        self.adjustments.forecast(span, level, ahead)
    }
}

/// One order's values under the names of another; lags that it lacks are zero.
fn rearrange(values: &[f64], from: &Settings, to: &Settings, target: &Target) -> Vec<f64> {
    let [from, to] =
        [from, to].map(|settings| Process::value_names(&settings.spec(), target.longest()));
    to.iter()
        .map(|name| {
            from.iter()
                .position(|own| own == name)
                .map_or(0.0, |place| values[place])
        })
        .collect()
}

impl Forecaster for Garch {
    fn fewest_days(&self, _: usize) -> usize {
        100
    }

    fn cost(&self, _: &Target, days: usize) -> f64 {
        2e-8 * (days
            * self.settings.parameters().pow(2)
            * if self.settings.select.is_some() {
                30
            } else {
                1
            }) as f64
    }

    fn has_gpu_path(&self) -> bool {
        true
    }

    fn return_model(&self, fit: &Fit, target: &Target) -> Option<ReturnModel> {
        let (level, values) = fit.values.split_last()?;
        let process = self.process(values, target);
        let square = if self.squared_mean {
            process.params()[0].powi(2)
        } else {
            0.0
        };
        let plain = target.horizons[0] == 1 && !self.adjustments.uses_known_returns(target);
        Some(ReturnModel {
            process,
            from_forecast: plain.then_some([level.recip(), square]),
        })
    }

    fn value_names(&self, target: &Target) -> Vec<String> {
        let order = ["p", "o", "q"]
            .into_iter()
            .filter(|_| self.settings.select.is_some());
        [
            Process::value_names(&self.settings.spec(), target.longest()),
            order.chain(["level"]).map(str::to_owned).collect(),
        ]
        .concat()
    }

    fn fit(&self, samples: &[Vec<Sample>], context: &Context) -> Result<Vec<Vec<Attempt>>> {
        let prepared = self.prepare(samples, context)?;
        let failures = |(own, samples): (&Result<Prepared, String>, &Vec<Sample>)| {
            own.as_ref()
                .err()
                .map_or_else(Vec::new, |cause| vec![Err(cause.clone()); samples.len()])
        };
        let mut fits: Vec<Vec<Attempt>> = prepared.iter().zip(samples).map(failures).collect();
        let bar = context
            .reporter
            .bar(context.name, samples.iter().map(Vec::len).sum());
        for order in prepared
            .iter()
            .flatten()
            .map(|own| own.2)
            .collect::<BTreeSet<_>>()
        {
            let settings = self.settings.with_order(order);
            let alike = prepared.iter().zip(&mut fits).filter_map(|(own, fits)| {
                Some((own.as_ref().ok().filter(|own| own.2 == order)?, fits))
            });
            let (alike, fits): (Vec<&Prepared>, Vec<_>) = alike.unzip();
            let windows: Vec<Vec<_>> = alike
                .iter()
                .map(|own| {
                    own.1
                        .iter()
                        .map(|sample| sample.training.window())
                        .collect()
                })
                .collect();
            let fitter = Fitter::new(
                settings.spec(),
                alike.iter().map(|own| &own.0),
                context.devices,
            );
            let estimates = fitter.refit(&settings.restriction(), &windows, &|fits| {
                bar.advance(fits as u64)
            })?;
            (alike, fits, estimates).into_par_iter().for_each(
                |((observed, samples, _), fits, estimates)| {
                    let each = samples.par_iter().zip(estimates);
                    *fits = each
                        .map(|(sample, estimate)| {
                            self.record(&settings, observed, &sample.training, estimate?)
                        })
                        .collect();
                },
            );
        }
        Ok(fits)
    }

    fn forecast(&self, spans: &[Span], context: &Context) -> Result<Vec<Vec<f64>>> {
        let series = |(last, spans): (Past, &[Span])| {
            let observed = self
                .settings
                .observed(&last)
                .map_err(|cause| Error::in_file(last.name(), cause))?;
            Ok(spans
                .par_iter()
                .map(|span| self.walk(span, &observed, &last, RandomKey(context.seed)))
                .collect())
        };
        Ok(by_series(spans)
            .into_par_iter()
            .map(series)
            .collect::<Result<Vec<Vec<_>>>>()?
            .concat())
    }
}
