//! The kinds `pooled` and `pretrained` as forecasters.
//!
//! The networks serve all series. What a fit to one series adds is the level, which brings their
//! forecasts to that series' proxy.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::ops::Range;

use ndarray::Array2;

use super::bundle::Bundle;
use super::horizons::{daily_variances, horizon_obstacle};
use super::pretrained::{pretrained_bundle, pretrained_obstacle, pretrained_through};
use super::trainings::{PanelTraining, TrainedFiles};
use crate::data::{Day, Past, Target};
use crate::models::interface::{
    BatchForecaster, Context, FitCodec, FitResult, Fitted, Obstacle, Refits, RowReader, Sample,
    Scheduling, SeriesSpans, Span, fail_all, forecast_by_series, newest, parallel,
};
use crate::models::shared::daily::Adjustments;
use crate::support::error::{Error, Result};
use crate::support::settings::Keys;

/// A series needs this many returns, which 100 prices give, for its running means to settle.
const MIN_DAYS: usize = 99;
/// The pretrained networks' level is fitted again once in a year of trading days by default.
const PRETRAINED_REFIT: usize = 250;
/// Running the pretrained networks takes roughly this many seconds for each day of a series.
const PRETRAINED_SECONDS_PER_DAY: f64 = 2e-6;

#[derive(Debug, thiserror::Error)]
#[error("{model} needs prices or returns")]
struct NeedsReturns {
    model: String,
}

/// The settings of the kinds `pooled` and `pretrained`. The default is `pretrained`.
#[derive(Default)]
pub struct Pooled {
    /// How the networks are trained. Without it, the pretrained ones are used as they are.
    training: Option<PanelTraining>,
    adjustments: Adjustments,
}

/// What one fit to one series has learned.
pub struct PooledFit {
    /// The networks that were trained for it, or `None` for the pretrained ones.
    pub networks: Option<TrainedFiles>,
    /// The factor from the networks' forecast to the proxy.
    pub level: f64,
}

/// The outcome of one training on the panel, and the first origin that may use it.
struct DatedTraining {
    origin: Day,
    outcome: FitResult<Fitted<TrainedFiles>>,
}

impl Pooled {
    /// Reads the keys of a `[[model]]` table of the kind `pooled`.
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        Ok(Self {
            training: Some(PanelTraining::from_keys(keys)?),
            adjustments: Adjustments::from_keys(keys)?,
        })
    }

    /// Reads the keys of a `[[model]]` table of the kind `pretrained`.
    pub fn pretrained_from_keys(keys: &mut Keys) -> Result<Self> {
        Ok(Self {
            training: None,
            adjustments: Adjustments::from_keys(keys)?,
        })
    }

    /// Says why the series whose first sample this is cannot be forecast, if there is a reason.
    fn obstacle(&self, first: &Sample) -> Option<Obstacle> {
        let target = first.training.target();
        if !first.training.has_returns() {
            Some(Obstacle::NoReturns)
        } else if self.pretrained_through().is_none() {
            horizon_obstacle(target)
        } else if !first.training.is_daily() {
            Some(Obstacle::NotDaily)
        } else {
            pretrained_obstacle(target, first.first_scored)
        }
    }

    /// Trains once for the series' first refits, once for their second, and so on.
    ///
    /// Each training takes the sample with the earliest origin, so that no series looks ahead. Of
    /// several such samples it takes the one with the longest window.
    fn train(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<DatedTraining>> {
        let Some(training) = &self.training else {
            return Ok(Vec::new());
        };
        let mut usable: Vec<&Vec<Sample>> = panel.iter().collect();
        usable.retain(|samples| self.obstacle(&samples[0]).is_none());

        let mut trainings = Vec::new();
        loop {
            let refit = trainings.len();
            let candidates = usable.iter().filter_map(|samples| samples.get(refit));
            let earliest = candidates
                .min_by_key(|sample| (sample.origin, Reverse(sample.training.window().len())));
            let Some(sample) = earliest else {
                return Ok(trainings);
            };
            trainings.push(DatedTraining {
                origin: sample.origin,
                outcome: training.train(sample, context)?,
            });
        }
    }

    /// Gives each sample the newest training that it may use, and a level of its own.
    fn fit_series(
        &self,
        samples: &[Sample],
        trainings: &[DatedTraining],
        context: &Context,
    ) -> Result<Refits<PooledFit>> {
        if let Some(obstacle) = self.obstacle(&samples[0]) {
            return Ok(fail_all(samples, &obstacle.into()));
        }
        let training_for = |sample: &Sample| {
            let mut all = trainings.iter();
            all.rposition(|training| training.origin <= sample.origin)
        };

        let mut refits = Vec::new();
        for group in samples.chunk_by(|one, next| training_for(one) == training_for(next)) {
            let networks = match training_for(&group[0]) {
                Some(index) => trainings[index].outcome.clone().map(|fit| fit.map(Some)),
                None => Ok(Fitted::new(None)),
            };
            match networks {
                Ok(networks) => refits.extend(self.fit_levels(group, &networks, context)?),
                Err(cause) => refits.extend(fail_all(group, &cause)),
            }
        }
        Ok(refits)
    }

    /// Completes the fits of samples that use the same networks.
    fn fit_levels(
        &self,
        samples: &[Sample],
        networks: &Fitted<Option<TrainedFiles>>,
        context: &Context,
    ) -> Result<Refits<PooledFit>> {
        let last = newest(samples).training;
        let mut next_day_variances = Vec::new();
        if self.adjustments.fixed_level(last.target()).is_none() {
            let bundle = load_bundle(networks.fit.as_ref(), context)?;
            let forecasts = bundle.forecast(&last, 0..last.window().end, context.devices.isa())?;
            next_day_variances = forecasts.column(0).to_vec();
        }

        let mut refits = Vec::new();
        for sample in samples {
            let on_window = || next_day_variances[sample.training.window()].to_vec();
            refits.push(match self.adjustments.level(&sample.training, on_window) {
                Ok(level) => Ok(networks
                    .clone()
                    .map(|networks| PooledFit { networks, level })),
                Err(cause) => Err(cause),
            });
        }
        Ok(refits)
    }

    fn forecast_series(
        &self,
        series: SeriesSpans<PooledFit>,
        context: &Context,
    ) -> Result<Vec<Array2<f64>>> {
        if !series.last.has_returns() {
            let model = context.name.to_owned();
            return Err(Error::in_file(series.last.name(), NeedsReturns { model }));
        }
        // The networks run once for all consecutive spans that use them.
        let groups = series
            .spans
            .chunk_by(|span, next| span.fit.networks == next.fit.networks);

        let mut tables = Vec::new();
        for group in groups {
            let origins = rows_covering(group);
            let bundle = load_bundle(group[0].fit.networks.as_ref(), context)?;
            let forecasts =
                bundle.forecast(&series.last, origins.clone(), context.devices.isa())?;
            let days_ahead = |past: &Past| {
                let origin = past.window().end - 1;
                let means = forecasts.row(origin - origins.start);
                daily_variances(means, past.target().longest())
            };
            for span in group {
                tables.push(self.adjustments.forecast(span, span.fit.level, days_ahead));
            }
        }
        Ok(tables)
    }
}

/// Returns the networks in these files, or the pretrained ones if there are no files.
fn load_bundle(files: Option<&TrainedFiles>, context: &Context) -> Result<Cow<'static, Bundle>> {
    let Some(files) = files else {
        return pretrained_bundle().map(Cow::Borrowed);
    };
    let name = context.shared_folder().join(&files.bundle);
    Bundle::load(context.store, &name).map(Cow::Owned)
}

/// Returns the shortest range of rows that holds the origins of all these spans.
fn rows_covering(spans: &[Span<PooledFit>]) -> Range<usize> {
    let mut rows = spans[0].rows();
    for span in spans {
        rows.start = rows.start.min(span.rows().start);
        rows.end = rows.end.max(span.rows().end);
    }
    rows
}

impl BatchForecaster for Pooled {
    type Fit = PooledFit;

    fn min_days(&self, _longest_horizon: usize) -> usize {
        MIN_DAYS
    }

    fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Refits<PooledFit>>> {
        let trainings = self.train(panel, context)?;
        parallel::try_map(panel, |samples| {
            self.fit_series(samples, &trainings, context)
        })
    }

    fn forecast(&self, spans: &[Span<PooledFit>], context: &Context) -> Result<Vec<Array2<f64>>> {
        forecast_by_series(spans, |series| self.forecast_series(series, context))
    }

    fn pretrained_through(&self) -> Option<Day> {
        match &self.training {
            Some(training) if training.start.is_none() => None,
            _ => pretrained_through(),
        }
    }
}

impl Scheduling for Pooled {
    /// A training on a whole panel is dear, so by default there is only one.
    fn default_refit(&self) -> usize {
        match self.training {
            Some(_) => 0,
            None => PRETRAINED_REFIT,
        }
    }

    fn cost(&self, _target: &Target, days: usize) -> f64 {
        let seconds_per_day = match &self.training {
            Some(training) => training.seconds_per_day(),
            None => PRETRAINED_SECONDS_PER_DAY,
        };
        days as f64 * seconds_per_day
    }

    fn has_gpu_path(&self) -> bool {
        self.training.is_some()
    }

    fn continues(&self) -> bool {
        match &self.training {
            Some(on_panel) => on_panel.training.continues(),
            None => true,
        }
    }

    fn is_pooled(&self) -> bool {
        self.training.is_some()
    }

    fn held_out(&self) -> &[String] {
        match &self.training {
            Some(training) => &training.held_out,
            None => &[],
        }
    }
}

impl FitCodec for Pooled {
    fn parameter_names(&self, _target: &Target) -> Vec<String> {
        vec!["level".to_owned()]
    }

    fn to_row(&self, fit: &PooledFit) -> Vec<f64> {
        vec![fit.level]
    }

    /// The bundle comes first, and the checkpoints follow it.
    fn files(&self, fit: &PooledFit) -> Vec<String> {
        let mut files = Vec::new();
        if let Some(networks) = &fit.networks {
            files.push(networks.bundle.clone());
            files.extend_from_slice(&networks.checkpoints);
        }
        files
    }

    fn read_row(&self, row: &mut RowReader, _target: &Target) -> PooledFit {
        let networks = match row.files() {
            [] => None,
            [bundle, checkpoints @ ..] => Some(TrainedFiles {
                bundle: bundle.clone(),
                checkpoints: checkpoints.to_vec(),
            }),
        };
        PooledFit {
            networks,
            level: row.value(),
        }
    }
}
