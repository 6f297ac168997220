//! The recommended forecast: a mean of the baseline and the pretrained model, corrected by the series' own history.
//!
//! It fits both itself, so it is the same in any line-up.

mod correction;

use rayon::prelude::*;

use self::correction::{Anchor, Columns, VALUES};
use super::{Attempt, Context, Fit, Forecaster, Sample, Span, by_series, pooled};
use crate::data::{Day, IMPLIED, Past, Proxy, Target};
use crate::support::error::{Error, Result};
use crate::support::settings::{Keys, TomlFile};

/// The first values of a fit. The baseline's follow, and then each horizon's correction.
const SHARES: [&str; 3] = ["pretrained", "pretrained_level", "correction"];

/// The pretrained model's weight has halved this many days further ahead. A long horizon's loss comes from rare
/// turmoil after calm, against which the baseline's higher forecasts insure.
const FADING_DAYS: f64 = 22.0;

struct Blend {
    gjr: Box<dyn Forecaster>,
    log_har: Box<dyn Forecaster>,
    network: Box<dyn Forecaster>,
    /// The weight of the pretrained model and that of the correction, where they are not left to the data.
    pretrained: Option<f64>,
    correction: Option<f64>,
    penalty: f64,
}

pub fn build(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    let usual = |kind: &str, text: &str| {
        let kind = super::Kinds::default()
            .named(kind)
            .ok_or_else(|| Error::Failed(format!("blend lacks {kind}")))?;
        (kind.build)(&mut TomlFile::parse("blend", text)?.keys())
    };
    let mut share = |key: &'static str| {
        let share: Option<f64> = keys.optional(key)?;
        keys.require(
            key,
            share.is_none_or(|share| (0.0..=1.0).contains(&share)),
            "from 0 to 1",
        )
        .map(|()| share)
    };
    Ok(Box::new(Blend {
        gjr: usual("gjr", "")?,
        log_har: usual("har", "variant = 'log'\nfilter = false")?,
        network: usual("pretrained", "")?,
        pretrained: share("pretrained")?,
        correction: share("correction")?,
        penalty: keys.within("penalty", 40.0, 1e-3..=1e9)?,
    }))
}

impl Blend {
    fn baseline(&self, target: &Target) -> &dyn Forecaster {
        if target.proxy == Proxy::Realized {
            &*self.log_har
        } else {
            &*self.gjr
        }
    }

    /// The weight of the pretrained model one day ahead, and that of the correction, which counts for more where it has more to add.
    /// `results` is how much a day of quarterly results adds to the series' variance, in usual days.
    fn shares(&self, training: &Past, with_network: bool, results: f64) -> [f64; 2] {
        let informed = training.realized().is_some() || training.extra(IMPLIED).is_some();
        // The network knows stocks, and is trusted more with a series that behaves as one.
        let trusted = 0.5 + 0.3 * (results / 2.0).min(1.0);
        let [pretrained, correction] = match training.target().proxy {
            Proxy::Realized => [0.3, 0.9],
            _ => [trusted, if informed { 0.6 } else { 0.3 }],
        };
        [
            if with_network {
                self.pretrained.unwrap_or(pretrained)
            } else {
                0.0
            },
            self.correction.unwrap_or(correction),
        ]
    }

    /// For each span of one series, its origins and horizons.
    fn anchors(&self, spans: &[Span], context: &Context) -> Result<Vec<Vec<Anchor>>> {
        let target = spans[0].last.target();
        let forecast = |member: &dyn Forecaster, places: std::ops::Range<usize>| {
            let part = |span: &Span| Fit {
                values: span.fit.values[places.clone()].to_vec(),
                ..Fit::default()
            };
            let fits: Vec<Fit> = spans.iter().map(part).collect();
            member.forecast(
                &spans
                    .iter()
                    .zip(&fits)
                    .map(|(span, fit)| Span { fit, ..*span })
                    .collect::<Vec<_>>(),
                context,
            )
        };
        let end = spans[0].fit.values.len() - target.horizons.len() * VALUES;
        let baselines = forecast(self.baseline(target), SHARES.len()..end)?;
        let used = spans.iter().any(|span| span.fit.values[0] > 0.0);
        let networks = if used {
            forecast(&*self.network, 1..2)?
        } else {
            baselines.clone()
        };
        let of_span = |(span, (baselines, networks)): (&Span, (Vec<f64>, Vec<f64>))| {
            let anchor = |((baseline, network), &horizon): ((f64, f64), &usize)| {
                let (share, network) = (
                    span.fit.values[0] / (1.0 + (horizon - 1) as f64 / FADING_DAYS),
                    if network > 0.0 { network } else { baseline },
                );
                let mean = share * network + (1.0 - share) * baseline;
                Anchor {
                    log: mean.ln(),
                    root: mean.sqrt(),
                    disagreement: if used {
                        (network / baseline).ln()
                    } else {
                        f64::NAN
                    },
                }
            };
            baselines
                .into_iter()
                .zip(networks)
                .zip(target.horizons.iter().cycle())
                .map(anchor)
                .collect()
        };
        Ok(spans
            .iter()
            .zip(baselines.into_iter().zip(networks))
            .map(of_span)
            .collect())
    }

    /// Completes one series' fits with their corrections, from the forecasts on their own windows.
    fn correct(
        &self,
        samples: &[Sample],
        attempts: &mut [Attempt],
        context: &Context,
    ) -> Result<()> {
        let last = samples[samples.len() - 1].training;
        let (columns, horizons) = (Columns::new(&last), &last.target().horizons);
        let actuals: Vec<f64> = (0..last.window().end)
            .flat_map(|row| horizons.iter().map(move |&days| last.actual(row, days)))
            .collect();
        let mut sound: Vec<(Past, &mut Fit)> = samples
            .iter()
            .zip(attempts)
            .filter_map(|(sample, attempt)| Some((sample.training, attempt.as_mut().ok()?)))
            .collect();
        // Some at a time, since each has a forecast for every day of its window.
        for some in sound.chunks_mut(64) {
            let spans: Vec<Span> = some
                .iter()
                .map(|(past, fit)| Span::new(fit, past.window().start, *past))
                .collect();
            let anchors = self.anchors(&spans, context)?;
            some.par_iter_mut()
                .zip(anchors)
                .for_each(|((past, fit), anchors)| {
                    let (window, first) =
                        (past.window(), fit.values.len() - horizons.len() * VALUES);
                    for ((column, &horizon), values) in horizons
                        .iter()
                        .enumerate()
                        .zip(fit.values[first..].chunks_mut(VALUES))
                    {
                        let day = |row: usize| {
                            let anchor = anchors[(row - window.start) * horizons.len() + column];
                            Some((
                                row,
                                anchor,
                                actuals[row * horizons.len() + column] / anchor.root.powi(2),
                            ))
                            .filter(|day| day.2.is_finite())
                        };
                        let days: Vec<_> = (window.start..window.end.saturating_sub(horizon))
                            .filter_map(day)
                            .collect();
                        values.copy_from_slice(&columns.fit(&days, horizon, self.penalty));
                    }
                });
        }
        Ok(())
    }
}

impl Forecaster for Blend {
    fn fewest_days(&self, longest_horizon: usize) -> usize {
        self.gjr
            .fewest_days(longest_horizon)
            .max(self.log_har.fewest_days(longest_horizon))
    }

    fn default_refit(&self) -> usize {
        125
    }

    fn cost(&self, target: &Target, days: usize) -> f64 {
        2e-6 * (days * (1 + target.horizons.len())) as f64
    }

    fn has_gpu_path(&self) -> bool {
        true
    }

    fn pretrained_through(&self) -> Option<Day> {
        pooled::pretrained_through().filter(|_| self.pretrained != Some(0.0))
    }

    fn value_names(&self, target: &Target) -> Vec<String> {
        let baseline = self
            .baseline(target)
            .value_names(target)
            .into_iter()
            .map(|name| format!("baseline:{name}"));
        SHARES
            .map(str::to_owned)
            .into_iter()
            .chain(baseline)
            .chain(target.for_each_horizon(&correction::value_names()))
            .collect()
    }

    fn fit(&self, samples: &[Vec<Sample>], context: &Context) -> Result<Vec<Vec<Attempt>>> {
        let Some(target) = samples.first().map(|own| own[0].training.target()) else {
            return Ok(Vec::new());
        };
        let (baselines, networks) = (
            self.baseline(target).fit(samples, context)?,
            self.network.fit(samples, context)?,
        );
        let any_has_it = networks.iter().any(|own| own[0].is_ok());
        let series =
            |(samples, baselines, networks): (&Vec<Sample>, Vec<Attempt>, Vec<Attempt>)| {
                if let (Err(cause), Some(_)) = (&networks[0], self.pretrained_through()) {
                    // A weight that was asked for must not be ignored: a grid would find all weights equal.
                    if self.pretrained.is_some() {
                        return Ok(vec![
                            Err(format!(
                                "the pretrained model cannot have its weight: {cause}"
                            ));
                            samples.len()
                        ]);
                    }
                    context.reporter.note(match any_has_it {
                        true => {
                            format!(
                                "{}: {} does without pretrained: {cause}",
                                samples[0].training.name(),
                                context.name
                            )
                        }
                        false => {
                            format!("pretrained is left out, also of {}: {cause}", context.name)
                        }
                    });
                }
                let results = pooled::sizes_of_results(&samples[samples.len() - 1].training);
                let join = |(sample, (baseline, network)): (&Sample, (Attempt, &Attempt))| {
                    let (baseline, level) = (
                        baseline?,
                        network
                            .as_ref()
                            .ok()
                            .filter(|_| networks[0].is_ok())
                            .map(|own| own.values[0]),
                    );
                    let [pretrained, correction] = self.shares(
                        &sample.training,
                        level.is_some(),
                        results[sample.training.window().end - 1],
                    );
                    let none = vec![0.0; target.horizons.len() * VALUES];
                    Ok(Fit {
                        values: [
                            &[pretrained, level.unwrap_or(0.0), correction],
                            &baseline.values[..],
                            &none,
                        ]
                        .concat(),
                        ..baseline
                    })
                };
                let mut attempts: Vec<Attempt> = samples
                    .iter()
                    .zip(baselines.into_iter().zip(&networks))
                    .map(join)
                    .collect();
                self.correct(samples, &mut attempts, context)
                    .map(|()| attempts)
            };
        (samples, baselines, networks)
            .into_par_iter()
            .map(series)
            .collect()
    }

    fn forecast(&self, spans: &[Span], context: &Context) -> Result<Vec<Vec<f64>>> {
        let series = |(last, spans): (Past, &[Span])| {
            let (columns, horizons) = (Columns::new(&last), last.target().horizons.len());
            let walk = |(span, anchors): (&Span, Vec<Anchor>)| {
                let (share, corrections) = (
                    span.fit.values[2],
                    &span.fit.values[span.fit.values.len() - horizons * VALUES..],
                );
                if let Some(lacking) = columns.lacking(corrections) {
                    context.reporter.warn(format!(
                        "{}: {} was fitted with {lacking}, which this data lacks",
                        last.name(),
                        context.name
                    ));
                }
                let forecast = |(place, anchor): (usize, Anchor)| {
                    let factor = columns.factor(
                        &corrections[place % horizons * VALUES..][..VALUES],
                        span.first_row + place / horizons,
                        anchor,
                    );
                    anchor.root.powi(2) * (1.0 - share + share * factor)
                };
                anchors.into_iter().enumerate().map(forecast).collect()
            };
            Ok(spans
                .iter()
                .zip(self.anchors(spans, context)?)
                .map(walk)
                .collect())
        };
        Ok(by_series(spans)
            .into_par_iter()
            .map(series)
            .collect::<Result<Vec<Vec<_>>>>()?
            .concat())
    }
}
