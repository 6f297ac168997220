//! One network for many series: `pooled` trains it on a run's panel, and `pretrained` is the one that volgrid ships.

mod announcements;
mod bundle;
mod inputs;
mod sequences;
mod trainings;

use std::borrow::Cow;

use rayon::prelude::*;

use self::bundle::{Bundle, daily_path};
use self::trainings::Trainings;
use super::daily::Adjustments;
use super::training::FLOPS_PER_SECOND;
use super::{Attempt, Context, Fit, Forecaster, Sample, Span, by_series};
use crate::data::{Day, Past, Target};
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::settings::Keys;

/// The network has an output for each of these; other horizons lie between them.
const HORIZONS: [usize; 8] = [1, 2, 3, 5, 10, 22, 44, 66];
const LONGEST: usize = HORIZONS[HORIZONS.len() - 1];

const DAILY_ONLY: &str = "it was trained on daily returns, and these rows are further apart";

struct Pooled {
    /// `None` for the pretrained networks as they are.
    trainings: Option<Trainings>,
    adjustments: Adjustments,
}

pub fn build(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    Ok(Box::new(Pooled {
        trainings: Some(Trainings::from_keys(keys)?),
        adjustments: Adjustments::from_keys(keys)?,
    }))
}

pub fn pretrained(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    Ok(Box::new(Pooled {
        trainings: None,
        adjustments: Adjustments::from_keys(keys)?,
    }))
}

pub fn pretrained_through() -> Option<Day> {
    Bundle::pretrained()
        .ok()
        .map(|bundle| bundle.card.trained_through)
}

/// Why the pretrained networks cannot be scored from this origin on.
pub fn pretrained_obstacle(target: &Target, first_origin: Day) -> Option<String> {
    too_far(target).or_else(|| match pretrained_through()? {
        _ if first_origin.date().is_none() => {
            Some("without dates, nothing shows that it was not trained on these days".to_owned())
        }
        last if first_origin <= last => Some(format!(
            "it was trained on days up to {last}, and can be scored only on later ones"
        )),
        _ => None,
    })
}

fn too_far(target: &Target) -> Option<String> {
    (target.longest() > LONGEST).then(|| format!("it forecasts up to {LONGEST} days ahead"))
}

/// The pretrained forecast of the mean squared return at each horizon, from each day; NaN but for the last `days`.
pub fn pretrained_now(past: &Past, days: usize, reporter: &Reporter) -> Result<Vec<f64>> {
    let (bundle, end) = (Bundle::pretrained()?, past.window().end);
    if !past.is_daily() {
        reporter.warn(format!(
            "{}: do not trust the pretrained model here: {DAILY_ONLY}",
            past.name()
        ));
    }
    if past.origin() <= bundle.card.trained_through {
        let (name, last) = (past.name(), bundle.card.trained_through);
        reporter.warn(format!(
            "{name}: the pretrained model has seen days up to {last}, so this is no test of it"
        ));
    }
    let (first, horizons) = (end.saturating_sub(days), &past.target().horizons);
    let mut all = vec![f64::NAN; first * horizons.len()];
    for path in bundle
        .forecasts(past, first..end)?
        .iter()
        .map(|own| daily_path(own, LONGEST))
    {
        all.extend(
            horizons
                .iter()
                .map(|&horizon| path.iter().take(horizon).sum::<f64>() / horizon as f64),
        );
    }
    Ok(all)
}

/// On each day, how much a day of quarterly results is known to add to the variance, in usual days. An index has none.
pub fn sizes_of_results(past: &Past) -> Vec<f64> {
    let announced = past
        .has_returns()
        .then(|| inputs::announced(inputs::View::new(past, 0)))
        .flatten();
    announced.map_or(vec![0.0; past.window().end], |all| {
        all.iter().map(|day| (2.0 * day[1]).exp_m1()).collect()
    })
}

impl Pooled {
    fn obstacle(&self, first: &Sample) -> Option<String> {
        let target = first.training.target();
        match self.pretrained_through() {
            _ if !first.training.has_returns() => Some("it needs prices or returns".to_owned()),
            Some(_) if !first.training.is_daily() => Some(DAILY_ONLY.to_owned()),
            Some(_) => pretrained_obstacle(target, first.origin),
            None => too_far(target),
        }
    }

    fn bundle(&self, fit: &Fit, context: &Context) -> Result<Cow<'static, Bundle>> {
        match fit.files.first() {
            Some(file) => Bundle::load(&context.shared_folder().join(file)).map(Cow::Owned),
            None => Bundle::pretrained().map(Cow::Borrowed),
        }
    }

    /// The trainings, each with its date: the earliest origin among the series' first fits, among their second, and so on.
    fn train(&self, samples: &[&Vec<Sample>], context: &Context) -> Result<Vec<(Day, Attempt)>> {
        let Some(trainings) = &self.trainings else {
            return Ok(Vec::new());
        };
        let earliest = |index: usize| {
            let each = samples.iter().filter_map(|own| own.get(index));
            each.min_by_key(|sample| {
                (
                    sample.origin,
                    std::cmp::Reverse(sample.training.window().len()),
                )
            })
        };
        (0..)
            .map_while(earliest)
            .map(|sample| Ok((sample.origin, trainings.train(sample, context)?)))
            .collect()
    }

    /// Gives each sample the newest training that it knows, and its own level.
    fn fit_series(
        &self,
        samples: &[Sample],
        trained: &[(Day, Attempt)],
        context: &Context,
    ) -> Result<Vec<Attempt>> {
        let newest = |sample: &Sample| trained.iter().rposition(|own| own.0 <= sample.origin);
        let mut attempts = Vec::new();
        for alike in samples.chunk_by(|a, b| newest(a) == newest(b)) {
            let shared =
                newest(&alike[0]).map_or(Ok(Fit::default()), |index| trained[index].1.clone());
            let last = alike[alike.len() - 1].training;
            let forecasts = match &shared {
                Ok(fit) if self.adjustments.fixed_level(last.target()).is_none() => self
                    .bundle(fit, context)?
                    .forecasts(&last, 0..last.window().end)?,
                _ => Vec::new(),
            };
            attempts.extend(alike.iter().map(|Sample { training, .. }| {
                let fit = shared.clone()?;
                let one_day = |_: &[f64]| {
                    forecasts[training.window()]
                        .iter()
                        .map(|own| own[0])
                        .collect()
                };
                Ok(Fit {
                    values: vec![self.adjustments.level(training, one_day)?],
                    ..fit
                })
            }));
        }
        Ok(attempts)
    }
}

impl Forecaster for Pooled {
    fn fewest_days(&self, _: usize) -> usize {
        99
    }

    fn default_refit(&self) -> usize {
        if self.trainings.is_some() { 0 } else { 250 }
    }

    fn cost(&self, _: &Target, days: usize) -> f64 {
        let of = |Trainings {
                      shape,
                      training,
                      thinned,
                      ..
                  }: &Trainings| {
            let passes =
                (training.epochs * training.seeds) as f64 * if *thinned { 2.1 } else { 1.0 };
            passes * shape.flops() as f64 / shape.scored as f64 / FLOPS_PER_SECOND
        };
        days as f64 * self.trainings.as_ref().map_or(2e-6, of)
    }

    fn has_gpu_path(&self) -> bool {
        self.trainings.is_some()
    }

    fn pools(&self) -> Option<&[String]> {
        self.trainings.as_ref().map(|own| &own.hold_out[..])
    }

    fn pretrained_through(&self) -> Option<Day> {
        pretrained_through().filter(|_| {
            self.trainings
                .as_ref()
                .is_none_or(|own| own.start.is_some())
        })
    }

    fn continues(&self) -> bool {
        self.trainings
            .as_ref()
            .is_none_or(|own| own.training.continues())
    }

    fn value_names(&self, _: &Target) -> Vec<String> {
        vec!["level".to_owned()]
    }

    fn fit(&self, samples: &[Vec<Sample>], context: &Context) -> Result<Vec<Vec<Attempt>>> {
        let trained = self.train(
            &samples
                .iter()
                .filter(|own| self.obstacle(&own[0]).is_none())
                .collect::<Vec<_>>(),
            context,
        )?;
        let series = |own: &Vec<Sample>| match self.obstacle(&own[0]) {
            Some(cause) => Ok(vec![Err(cause); own.len()]),
            None => self.fit_series(own, &trained, context),
        };
        samples.par_iter().map(series).collect()
    }

    fn forecast(&self, spans: &[Span], context: &Context) -> Result<Vec<Vec<f64>>> {
        let series = |(last, spans): (Past, &[Span])| {
            if !last.has_returns() {
                return Err(Error::in_file(
                    last.name(),
                    format!("{} needs prices or returns", context.name),
                ));
            }
            let mut all = Vec::new();
            for alike in spans.chunk_by(|a, b| a.fit.files == b.fit.files) {
                let origins = alike
                    .iter()
                    .map(Span::rows)
                    .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
                    .unwrap_or(0..0);
                let forecasts = self
                    .bundle(alike[0].fit, context)?
                    .forecasts(&last, origins.clone())?;
                let ahead = |past: &Past| {
                    daily_path(
                        &forecasts[past.window().end - 1 - origins.start],
                        past.target().longest(),
                    )
                };
                all.extend(
                    alike
                        .iter()
                        .map(|span| self.adjustments.forecast(span, span.fit.values[0], ahead)),
                );
            }
            Ok(all)
        };
        Ok(by_series(spans)
            .into_par_iter()
            .map(series)
            .collect::<Result<Vec<Vec<_>>>>()?
            .concat())
    }
}
