//! Corsi's (2009) heterogeneous autoregression and its variants, with one least-squares regression for each horizon:
//!
//! ```text
//! target = b0 + bd day + bw week + bm month + ...      the measure's mean over the last 1, 5 and 22 days
//! ```

use rayon::prelude::*;

use super::{Attempt, Context, Fit, Forecaster, Sample, Span, by_series};
use crate::data::{Feature, Past, Proxy, Target, fill_forward};
use crate::stats::linear::dot;
use crate::stats::loss::ZERO_FLOOR;
use crate::stats::mean;
use crate::stats::running::RunningRegression;
use crate::support::choice::choice;
use crate::support::error::{Error, Result};
use crate::support::settings::Keys;

choice!(Variant {
    Plain = "plain",
    /// In logarithms of the means, times `exp(s^2 / 2)`.
    Log = "log",
    /// HAR-J adds the day's jump.
    Jump = "jump",
    /// SHAR splits the day into its rises and falls.
    Semivariance = "semivariance",
    /// HARQ trusts the day less when it is measured badly: it adds `sqrt(quarticity) day`.
    Quarticity = "quarticity",
});

choice!(Measure { Realized = "realized", Range = "range", SquaredReturn = "squared-return" });

const MONTH: usize = 22;
/// What follows each horizon's coefficients in a fit.
const SUMMARY: [&str; 4] = ["residual_variance", "lowest", "highest", "mean"];

struct Har {
    variant: Variant,
    /// `None`: the proxy where that is realized variance or the range, and else the squared return.
    measure: Option<Measure>,
    regressors: Vec<Feature>,
    filter: bool,
}

pub fn build(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    Ok(Box::new(Har {
        variant: keys.get("variant", Variant::Plain)?,
        measure: keys.optional("measure")?,
        regressors: keys.get("regressors", Vec::new())?,
        filter: keys.get("filter", true)?,
    }))
}

impl Har {
    fn terms(&self) -> Vec<String> {
        let daily: &[&str] = match self.variant {
            Variant::Plain | Variant::Log => &["day"],
            Variant::Jump => &["day", "jump"],
            Variant::Semivariance => &["rises", "falls"],
            Variant::Quarticity => &["day", "quarticity"],
        };
        let own = ["constant"]
            .iter()
            .chain(daily)
            .chain(&["week", "month"])
            .map(|&name| name.to_owned());
        own.chain(self.regressors.iter().map(Feature::to_string))
            .collect()
    }

    fn transform(&self, variance: f64) -> f64 {
        // Not `max`, which would turn a missing value into the floor.
        if self.variant != Variant::Log {
            variance
        } else if variance < ZERO_FLOOR {
            ZERO_FLOOR.ln()
        } else {
            variance.ln()
        }
    }

    /// A row of [`Self::terms`] for each day, from that day and earlier ones; NaN where one is unknown.
    fn design(&self, past: &Past) -> Result<Vec<Vec<f64>>, String> {
        let filled = |column: Option<&[f64]>, what: &str| {
            column
                .map(|days| fill_forward(days.to_vec()))
                .ok_or(format!("the data has no {what}"))
        };
        let measure = match (self.measure, past.target().proxy) {
            (Some(Measure::Realized), _) | (None, Proxy::Realized) => {
                filled(past.realized(), "realized variance")?
            }
            (Some(Measure::Range), _) | (None, Proxy::Range) => {
                filled(past.range(), "highs and lows")?
            }
            _ => past.returns().iter().map(|r| r * r).collect(),
        };
        let extra = |name: &str| filled(past.extra(name), &format!("column {name}"));
        let over = |days: usize| -> Vec<f64> {
            (1..=measure.len())
                .map(|end| {
                    end.checked_sub(days)
                        .map_or(f64::NAN, |start| self.transform(mean(&measure[start..end])))
                })
                .collect()
        };
        let mut columns = vec![vec![1.0; measure.len()]];
        columns.extend(match self.variant {
            Variant::Plain | Variant::Log => vec![over(1)],
            Variant::Jump => vec![over(1), extra("jump")?],
            Variant::Semivariance => vec![extra("rv_up")?, extra("rv_down")?],
            Variant::Quarticity => vec![
                over(1),
                extra("rq")?
                    .iter()
                    .zip(&measure)
                    .map(|(quarticity, day)| quarticity.sqrt() * day)
                    .collect(),
            ],
        });
        columns.extend([over(5), over(MONTH)]);
        for feature in &self.regressors {
            columns.push(feature.column(past)?);
        }
        Ok((0..measure.len())
            .map(|day| columns.iter().map(|column| column[day]).collect())
            .collect())
    }

    /// Every refit of one series. Running sums make each a solve of a few unknowns, whatever its window.
    fn fit_series(&self, samples: &[Sample]) -> Result<Vec<Attempt>, String> {
        let past = samples[samples.len() - 1].training;
        let design = self.design(&past)?;
        let prepare = |&horizon: &usize| {
            let known = |(day, row): (usize, &Vec<f64>)| {
                if row.iter().all(|term| term.is_finite()) {
                    past.actual(day, horizon)
                } else {
                    f64::NAN
                }
            };
            let targets: Vec<f64> = design.iter().enumerate().map(known).collect();
            (
                horizon,
                RunningRegression::new(
                    &design,
                    targets.iter().map(|&target| self.transform(target)),
                ),
                targets,
            )
        };
        let regressions: Vec<_> = past.target().horizons.iter().map(prepare).collect();
        let fit = |sample: &Sample| {
            let (window, mut values) = (sample.training.window(), Vec::new());
            for (horizon, regression, targets) in &regressions {
                // A row's month lies in the window, and its target ends there.
                let end = window.end.saturating_sub(*horizon);
                let rows = (window.start + MONTH - 1).min(end)..end;
                let (coefficients, residual_variance) = regression.over(rows.clone())?;
                let known = targets[rows].iter().filter(|target| !target.is_nan());
                let (low, high, sum, n) = known.fold(
                    (f64::MAX, 0f64, 0.0, 0.0),
                    |(low, high, sum, n), &target| {
                        (low.min(target), high.max(target), sum + target, n + 1.0)
                    },
                );
                values.extend(coefficients.into_iter().chain([
                    residual_variance,
                    low,
                    high,
                    sum / n,
                ]));
            }
            Ok(Fit {
                values,
                ..Fit::default()
            })
        };
        Ok(samples.par_iter().map(fit).collect())
    }

    /// `values` are one horizon's. Without the filter, a forecast is still no lower than the window's lowest target.
    fn predict(&self, values: &[f64], row: &[f64]) -> f64 {
        let (coefficients, &[residual_variance, low, high, mean]) = values.split_at(row.len())
        else {
            return f64::NAN;
        };
        let fitted = dot(coefficients, row);
        let forecast = if self.variant == Variant::Log {
            (fitted + residual_variance / 2.0).exp()
        } else {
            fitted
        };
        let low = low.max(ZERO_FLOOR);
        if self.filter && (forecast < low || forecast > high) {
            mean
        } else if forecast <= 0.0 {
            low
        } else {
            forecast
        }
    }
}

impl Forecaster for Har {
    fn needs(&self) -> Vec<&str> {
        self.regressors.iter().filter_map(Feature::model).collect()
    }

    fn fewest_days(&self, longest_horizon: usize) -> usize {
        MONTH + longest_horizon + 50
    }

    fn value_names(&self, target: &Target) -> Vec<String> {
        target.for_each_horizon(&[self.terms(), SUMMARY.map(str::to_owned).into()].concat())
    }

    fn fit(&self, samples: &[Vec<Sample>], _: &Context) -> Result<Vec<Vec<Attempt>>> {
        Ok(samples
            .par_iter()
            .map(|own| {
                self.fit_series(own)
                    .unwrap_or_else(|cause| vec![Err(cause); own.len()])
            })
            .collect())
    }

    fn forecast(&self, spans: &[Span], _: &Context) -> Result<Vec<Vec<f64>>> {
        let series = |(last, spans): (Past, &[Span])| {
            let design = self
                .design(&last)
                .map_err(|cause| Error::in_file(last.name(), cause))?;
            let each = self.terms().len() + SUMMARY.len();
            let day = |span: &Span, past: Past| {
                span.fit
                    .values
                    .chunks(each)
                    .map(|values| self.predict(values, &design[past.window().end - 1]))
                    .collect::<Vec<_>>()
            };
            Ok(spans
                .iter()
                .map(|span| span.origins().flat_map(|past| day(span, past)).collect())
                .collect())
        };
        Ok(by_series(spans)
            .into_par_iter()
            .map(series)
            .collect::<Result<Vec<Vec<_>>>>()?
            .concat())
    }
}
