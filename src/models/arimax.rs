//! ARIMAX on the daily proxy, in the target's form: a regression on yesterday's features, with ARIMA errors.
//!
//! Beyond tomorrow a feature is not known, and is expected to return to its mean as an AR(1) would.

use std::ops::Range;

use rayon::prelude::*;

use super::{Attempt, Context, Fit, Forecaster, Sample, Span, by_series};
use crate::data::{Feature, Form, Past, Target, fill_forward};
use crate::stats::arma::{self, Arma};
use crate::stats::loss::ZERO_FLOOR;
use crate::stats::{self, linear::dot};
use crate::support::error::{Error, Result};
use crate::support::settings::Keys;

struct Arimax {
    arma: [usize; 2],
    differenced: bool,
    regressors: Vec<Feature>,
}

pub fn build(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    let [p @ 0..=22, d @ 0..=1, q @ 0..=22] = keys.get("order", vec![1usize, 0, 1])?[..] else {
        return Err(keys.error(
            "order",
            "order must be p,d,q, with p and q up to 22 and d 0 or 1",
        ));
    };
    Ok(Box::new(Arimax {
        arma: [p, q],
        differenced: d == 1,
        regressors: keys.get("regressors", Vec::new())?,
    }))
}

/// One series' days. Each column is NaN until its first known day, and has no gap after it.
struct Days {
    levels: Vec<f64>,
    features: Vec<Vec<f64>>,
    /// What is regressed, and on what: differences, or levels and a constant.
    y: Vec<f64>,
    x: Vec<Vec<f64>>,
}

impl Days {
    fn known(&self, rows: Range<usize>) -> Range<usize> {
        let first = self
            .x
            .iter()
            .chain([&self.y])
            .map(|column| column.partition_point(|value| value.is_nan()))
            .max();
        first.unwrap_or(0).clamp(rows.start, rows.end)..rows.end
    }

    fn x(&self, rows: &Range<usize>) -> Vec<&[f64]> {
        self.x.iter().map(|column| &column[rows.clone()]).collect()
    }
}

fn power(target: &Target) -> f64 {
    if target.form == Form::Volatility {
        0.5
    } else {
        1.0
    }
}

impl Arimax {
    fn days(&self, past: &Past) -> Result<Days, String> {
        let levels = fill_forward(
            past.proxy()
                .iter()
                .map(|variance| variance.powf(power(past.target())))
                .collect(),
        );
        let features: Vec<Vec<f64>> = self
            .regressors
            .iter()
            .map(|own| own.column(past))
            .collect::<Result<_, _>>()?;
        let earlier = |column: &[f64]| [&[f64::NAN], &column[..column.len() - 1]].concat();
        let change = |column: Vec<f64>| match self.differenced {
            true => column
                .iter()
                .zip(earlier(&column))
                .map(|(now, before)| now - before)
                .collect(),
            false => column,
        };
        let constant = (!self.differenced).then(|| vec![1.0; levels.len()]);
        let x = constant
            .into_iter()
            .chain(features.iter().map(|column| change(earlier(column))))
            .collect();
        Ok(Days {
            y: change(levels.clone()),
            x,
            levels,
            features,
        })
    }

    fn fit_window(&self, days: &Days, past: Past) -> Attempt {
        let rows = days.known(past.window());
        let (mut values, converged) = arma::fit(&days.y[rows.clone()], &days.x(&rows), self.arma)?;
        for column in &days.features {
            let own = &column[rows.clone()];
            let mean = stats::mean(own);
            let moved: Vec<f64> = own.iter().map(|value| value - mean).collect();
            values.extend([
                mean,
                stats::dot(&moved, &moved[1..]) / stats::dot(&moved, &moved),
            ]);
        }
        // A hundredth of the mean variance.
        values.push(
            (stats::mean(&days.levels[rows]) * 0.01f64.powf(power(past.target()))).max(ZERO_FLOOR),
        );
        Ok(Fit {
            values,
            trouble: (!converged).then(|| "did not converge".to_owned()),
            ..Fit::default()
        })
    }

    /// The forecasts of a span, and how many of its days were raised to the floor.
    fn walk(&self, span: &Span, days: &Days) -> (Vec<f64>, usize) {
        let (Some(last), Some((&floor, values))) =
            (span.origins().next_back(), span.fit.values.split_last())
        else {
            return (Vec::new(), 0);
        };
        let (params, features) = values.split_at(values.len() - 2 * self.regressors.len());
        let (model, rows, target) = (
            Arma::new(params, self.arma),
            days.known(last.window()),
            last.target(),
        );
        let (all_u, all_e) = model.errors(&days.y[rows.clone()], &days.x(&rows));
        let (mut forecasts, mut floored) = (Vec::new(), 0);
        for today in span.origins().map(|past| past.window().end - 1) {
            let seen = (today + 1).saturating_sub(rows.start);
            let recent =
                |errors: &[f64], lags: usize| errors[seen.saturating_sub(lags)..seen].to_vec();
            let (mut u, mut e) = (recent(&all_u, self.arma[0]), recent(&all_e, self.arma[1]));
            // What each day's level is regressed on; day 0 is today.
            let regressed = |day: usize| {
                let feature =
                    |(column, &[mean, decay]): (&Vec<f64>, &[f64; 2])| match day.checked_sub(1) {
                        Some(since) => mean + decay.powi(since as i32) * (column[today] - mean),
                        None => column[today.saturating_sub(1)],
                    };
                let own = days
                    .features
                    .iter()
                    .zip(features.as_chunks().0)
                    .map(feature);
                dot(
                    model.slopes,
                    &(!self.differenced)
                        .then_some(1.0)
                        .into_iter()
                        .chain(own)
                        .collect::<Vec<_>>(),
                )
            };
            let mut total = if self.differenced {
                days.levels[today] - regressed(0)
            } else {
                0.0
            };
            let mut path = Vec::new();
            for day in 1..=target.longest() {
                let error = model.next_error(&u, &e);
                u.push(error);
                e.push(0.0);
                total = error + if self.differenced { total } else { 0.0 };
                let level = if seen > 0 {
                    regressed(day) + total
                } else {
                    f64::NAN
                };
                floored += usize::from(level < floor && day == 1);
                path.push(if level < floor { floor } else { level }.powf(power(target).recip()));
            }
            forecasts.extend(
                target
                    .horizons
                    .iter()
                    .map(|&horizon| stats::mean(&path[..horizon])),
            );
        }
        (forecasts, floored)
    }
}

impl Forecaster for Arimax {
    fn needs(&self) -> Vec<&str> {
        self.regressors.iter().filter_map(Feature::model).collect()
    }

    fn fewest_days(&self, _: usize) -> usize {
        100 + 2 * (self.arma[0] + self.arma[1])
    }

    fn value_names(&self, _: &Target) -> Vec<String> {
        let numbered = |stem: &'static str, count: usize| {
            (1..=count).map(move |number| format!("{stem}{number}"))
        };
        let constant = (!self.differenced).then(|| "constant".to_owned());
        let slopes = constant
            .into_iter()
            .chain(self.regressors.iter().map(Feature::to_string));
        let features = self
            .regressors
            .iter()
            .flat_map(|own| [format!("{own}_mean"), format!("{own}_decay")]);
        slopes
            .chain(numbered("ar", self.arma[0]))
            .chain(numbered("ma", self.arma[1]))
            .chain(features)
            .chain(["floor".to_owned()])
            .collect()
    }

    fn fit(&self, samples: &[Vec<Sample>], _: &Context) -> Result<Vec<Vec<Attempt>>> {
        let series = |own: &Vec<Sample>| {
            let days = self.days(&own[own.len() - 1].training);
            own.par_iter()
                .map(|sample| self.fit_window(days.as_ref()?, sample.training))
                .collect()
        };
        Ok(samples.par_iter().map(series).collect())
    }

    fn forecast(&self, spans: &[Span], context: &Context) -> Result<Vec<Vec<f64>>> {
        let mut all = Vec::new();
        for (last, spans) in by_series(spans) {
            let days = self
                .days(&last)
                .map_err(|cause| Error::in_file(last.name(), cause))?;
            let (forecasts, floored): (Vec<_>, Vec<usize>) =
                spans.par_iter().map(|span| self.walk(span, &days)).unzip();
            if let floored @ 1.. = floored.iter().sum::<usize>() {
                let (series, model) = (last.name(), context.name);
                context.reporter.note(format!(
                    "{series}: {floored} of {model}'s one-day forecasts were raised to its floor"
                ));
            }
            all.extend(forecasts);
        }
        Ok(all)
    }
}
