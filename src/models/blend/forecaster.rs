//! Fitting a blend's three parts, and forecasting from them.

use std::sync::Arc;

use ndarray::{Array2, ArrayView1};

use super::baseline::{Baseline, BaselineFit};
use super::correction::{Anchor, Correction, Observation, Terms};
use super::fit::BlendFit;
use super::stored::Corrections;
use super::weights::Weights;
use crate::data::{Day, Numerics, Past, Target};
use crate::models::interface::{
    BatchForecaster, Context, FitCodec, FitError, Refits, RowReader, Sample, Scheduling,
    SeriesSpans, Span, fail_all, forecast_by_series, newest, parallel,
};
use crate::models::pooled::{Pooled, PooledFit, earnings_sizes, pretrained_through};
use crate::support::error::Result;
use crate::support::settings::Keys;

/// By default the corrections are fitted again after half a year of trading days.
const DEFAULT_CORRECTION_REFIT: usize = 125;
/// A fit takes roughly this many seconds for each day, and as many again for each horizon.
const SECONDS_PER_DAY: f64 = 2e-6;
/// This many refits are corrected at a time, since each needs forecasts for its whole window.
const REFITS_PER_CHUNK: usize = 64;

/// The settings of the kind `blend`.
pub struct Blend {
    baseline: Baseline,
    pretrained: Pooled,
    weights: Weights,
    /// The correction's ridge penalty, in independent observations.
    penalty: f64,
    /// The fewest days between fits of the corrections, if given. Zero means one fit only.
    correction_refit: Option<usize>,
}

impl Default for Blend {
    fn default() -> Self {
        Self {
            baseline: Baseline::default(),
            pretrained: Pooled::default(),
            weights: Weights::default(),
            penalty: 40.0,
            correction_refit: None,
        }
    }
}

/// The refits of the baseline and of the pretrained model to one series.
struct Parts<'s, 'a> {
    samples: &'s [Sample<'a>],
    baseline: Refits<BaselineFit>,
    pretrained: Refits<PooledFit>,
}

/// A fit whose corrections are still to be fitted, with its training days.
struct Uncorrected<'f, 'a> {
    training: Past<'a>,
    fit: &'f mut BlendFit,
}

impl Blend {
    /// Reads the keys of a `[[model]]` table.
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        let defaults = Self::default();
        Ok(Self {
            weights: Weights::from_keys(keys)?,
            penalty: keys.within("penalty", defaults.penalty, 1e-3..=1e9)?,
            correction_refit: keys.optional("correction_refit")?,
            ..defaults
        })
    }

    /// Notes each series that does without the pretrained model, or says so once if all do.
    fn note_missing_pretrained(&self, all_parts: &[Parts], context: &Context) {
        let model = context.name;
        let any_series_has_it = all_parts.iter().any(|parts| parts.pretrained[0].is_ok());
        for parts in all_parts {
            let Err(cause) = &parts.pretrained[0] else {
                continue;
            };
            let series = parts.samples[0].training.name();
            context.reporter.note(if any_series_has_it {
                format!("{series}: {model} does without pretrained: {cause}")
            } else {
                format!("pretrained is left out, also of {model}: {cause}")
            });
        }
    }

    fn fit_series(&self, parts: Parts, context: &Context) -> Result<Refits<BlendFit>> {
        let samples = parts.samples;
        // A weight that was asked for must not be ignored, or a grid would find all weights equal.
        if let Err(cause) = &parts.pretrained[0]
            && self.weights.pretrained.is_some()
            && self.pretrained_through().is_some()
        {
            let cause = Box::new(cause.clone());
            let failure = FitError::PretrainedWeightUnusable { cause };
            return Ok(fail_all(samples, &failure));
        }

        let mut refits = self.join_parts(parts);
        let mut uncorrected = Vec::new();
        for (sample, outcome) in samples.iter().zip(&mut refits) {
            if let Ok(fitted) = outcome {
                uncorrected.push(Uncorrected {
                    training: sample.training,
                    fit: &mut fitted.fit,
                });
            }
        }
        let last = newest(samples).training;
        let mut groups = self.group_by_correction(&mut uncorrected, last.target());
        self.fit_corrections(&last, &mut groups, context)?;
        Ok(refits)
    }

    /// Divides a series' refits into groups, each of which shares the corrections of its first.
    fn group_by_correction<'g, 'f, 'a>(
        &self,
        mut refits: &'g mut [Uncorrected<'f, 'a>],
        target: &Target,
    ) -> Vec<&'g mut [Uncorrected<'f, 'a>]> {
        let days_served = match self.correction_refit {
            Some(0) => usize::MAX,
            Some(days) => days,
            None if target.numerics == Numerics::Version1 => 0,
            None => DEFAULT_CORRECTION_REFIT,
        };
        let mut groups = Vec::new();
        while let Some(first) = refits.first() {
            let due = first.training.window().end.saturating_add(days_served);
            let served = refits.partition_point(|refit| refit.training.window().end < due);
            let (group, later) = refits.split_at_mut(served.max(1));
            groups.push(group);
            refits = later;
        }
        groups
    }

    /// Makes each refit's blend, so far without corrections. It fails where the baseline did. A
    /// series whose first refit lacks the pretrained model does without it throughout.
    fn join_parts(&self, parts: Parts) -> Refits<BlendFit> {
        let earnings_sizes = earnings_sizes(&newest(parts.samples).training);
        let series_has_pretrained = parts.pretrained[0].is_ok();
        let outcomes = parts.baseline.into_iter().zip(parts.pretrained);

        let mut refits = Vec::new();
        for (sample, (baseline, pretrained)) in parts.samples.iter().zip(outcomes) {
            let training = &sample.training;
            let mut pretrained_weight = 0.0;
            let mut level = 0.0;
            if series_has_pretrained && let Ok(pretrained) = pretrained {
                let earnings_size = earnings_sizes[training.window().end - 1];
                pretrained_weight = self.weights.of_pretrained(training.target(), earnings_size);
                level = pretrained.fit.level;
            }
            let blend_with = |baseline| BlendFit {
                pretrained_weight,
                pretrained: pretrained_fit(level),
                baseline,
                correction_weight: self.weights.of_correction(training),
                corrections: Corrections::InRow(Arc::default()),
            };
            refits.push(baseline.map(|fitted| fitted.map(blend_with)));
        }
        refits
    }

    /// Fits each group's corrections to its first refit's forecasts of its training days. `last` is
    /// the newest training window of the series.
    fn fit_corrections(
        &self,
        last: &Past,
        groups: &mut [&mut [Uncorrected]],
        context: &Context,
    ) -> Result<()> {
        let terms = Terms::new(last);
        let horizons = &last.target().horizons;
        let shape = (last.window().end, horizons.len());
        let actuals =
            Array2::from_shape_fn(shape, |(row, column)| last.actual(row, horizons[column]));

        for chunk in groups.chunks_mut(REFITS_PER_CHUNK) {
            let mut spans = Vec::new();
            for group in chunk.iter() {
                let Uncorrected { training, fit } = &group[0];
                spans.push(Span::new(&**fit, training.window().start, *training));
            }
            let anchors = self.anchors(&spans, context)?;
            parallel::try_map(chunk.iter_mut().zip(anchors), |(group, anchors)| {
                let training = group[0].training;
                let mut corrections = Vec::new();
                for (column, &horizon) in horizons.iter().enumerate() {
                    let anchors = anchors.column(column);
                    let known = observations(&training, horizon, anchors, actuals.column(column));
                    corrections.push(Correction::fit(&terms, &known, horizon, self.penalty));
                }
                let kept = Corrections::keep(corrections, &training, context)?;
                for refit in group.iter_mut() {
                    refit.fit.corrections = kept.clone();
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Returns the anchors of some spans of one series, each as origins by horizons.
    fn anchors(&self, spans: &[Span<BlendFit>], context: &Context) -> Result<Vec<Array2<Anchor>>> {
        let mut baseline_spans = Vec::new();
        let mut pretrained_spans = Vec::new();
        for span in spans {
            baseline_spans.push(span.with_fit(&span.fit.baseline));
            pretrained_spans.push(span.with_fit(&span.fit.pretrained));
        }
        let baselines = self.baseline.forecast(&baseline_spans, context)?;
        let mut pretrained = Vec::new();
        if spans.iter().any(|span| span.fit.pretrained_weight > 0.0) {
            pretrained = self.pretrained.forecast(&pretrained_spans, context)?;
        }

        let mut anchors = Vec::new();
        for (index, span) in spans.iter().enumerate() {
            anchors.push(span_anchors(span, &baselines[index], pretrained.get(index)));
        }
        Ok(anchors)
    }

    fn forecast_series(
        &self,
        series: SeriesSpans<BlendFit>,
        context: &Context,
    ) -> Result<Vec<Array2<f64>>> {
        let terms = Terms::new(&series.last);
        let mut anchors = self.anchors(series.spans, context)?.into_iter();
        let mut tables = Vec::new();
        let groups = series
            .spans
            .chunk_by(|span, next| span.fit.corrections.shares_file_with(&next.fit.corrections));
        for group in groups {
            let corrections = group[0].fit.corrections.load(&series.last, context)?;
            // The shortest horizon has the most days, so it uses every column that any does.
            if let Some(column) = corrections[0].missing_column(&terms) {
                context.reporter.warn(format!(
                    "{}: {} was fitted with {column}, which this data lacks",
                    series.last.name(),
                    context.name
                ));
            }
            for (span, anchors) in group.iter().zip(&mut anchors) {
                tables.push(correct_span(span, &anchors, &corrections, &terms));
            }
        }
        Ok(tables)
    }
}

/// Returns the fit of the pretrained networks that has this level.
fn pretrained_fit(level: f64) -> PooledFit {
    PooledFit {
        networks: None,
        level,
    }
}

/// Combines the two models' forecasts of one span. All tables are origins by horizons.
fn span_anchors(
    span: &Span<BlendFit>,
    baseline: &Array2<f64>,
    pretrained: Option<&Array2<f64>>,
) -> Array2<Anchor> {
    let horizons = &span.target().horizons;
    Array2::from_shape_fn(baseline.dim(), |(origin, column)| {
        let cell = [origin, column];
        let pretrained = pretrained.map(|forecasts| forecasts[cell]);
        span.fit
            .anchor(horizons[column], baseline[cell], pretrained)
    })
}

/// Returns the origins whose target at this horizon is known and ends within the training window.
/// `anchors` starts with that window, and `actuals` with the series.
fn observations(
    training: &Past,
    horizon: usize,
    anchors: ArrayView1<Anchor>,
    actuals: ArrayView1<f64>,
) -> Vec<Observation> {
    let window = training.window();
    let origins = window.start..window.end.saturating_sub(horizon);
    let mut observations = Vec::with_capacity(origins.len());
    for (row, &anchor) in origins.zip(anchors) {
        let ratio = actuals[row] / anchor.variance();
        if ratio.is_finite() {
            observations.push(Observation { row, anchor, ratio });
        }
    }
    observations
}

fn correct_span(
    span: &Span<BlendFit>,
    anchors: &Array2<Anchor>,
    corrections: &[Correction],
    terms: &Terms,
) -> Array2<f64> {
    let first_origin = span.rows().start;
    Array2::from_shape_fn(anchors.dim(), |(origin, column)| {
        let anchor = anchors[[origin, column]];
        let factor = corrections[column].factor(terms, first_origin + origin, anchor);
        span.fit.corrected(anchor, factor)
    })
}

impl BatchForecaster for Blend {
    type Fit = BlendFit;

    fn min_days(&self, longest_horizon: usize) -> usize {
        self.baseline.min_days(longest_horizon)
    }

    fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Refits<BlendFit>>> {
        let baselines = self.baseline.fit(panel, context)?;
        let pretrained = self.pretrained.fit(panel, context)?;
        let mut all_parts = Vec::new();
        for ((samples, baseline), pretrained) in panel.iter().zip(baselines).zip(pretrained) {
            all_parts.push(Parts {
                samples,
                baseline,
                pretrained,
            });
        }
        if self.weights.pretrained.is_none() && self.pretrained_through().is_some() {
            self.note_missing_pretrained(&all_parts, context);
        }
        parallel::try_map(all_parts, |parts| self.fit_series(parts, context))
    }

    fn forecast(&self, spans: &[Span<BlendFit>], context: &Context) -> Result<Vec<Array2<f64>>> {
        forecast_by_series(spans, |series| self.forecast_series(series, context))
    }

    fn pretrained_through(&self) -> Option<Day> {
        if self.weights.pretrained == Some(0.0) {
            return None;
        }
        pretrained_through()
    }
}

impl Scheduling for Blend {
    /// A blend is refitted as often as its baseline would be. Under version 1 the whole of it waits
    /// for the correction.
    fn default_refit_for(&self, target: &Target) -> usize {
        match target.numerics {
            Numerics::Version1 => DEFAULT_CORRECTION_REFIT,
            _ => self.default_refit(),
        }
    }

    fn cost(&self, target: &Target, days: usize) -> f64 {
        SECONDS_PER_DAY * (days * (1 + target.horizons.len())) as f64
    }

    fn has_gpu_path(&self) -> bool {
        true
    }
}

impl FitCodec for Blend {
    fn parameter_names(&self, target: &Target) -> Vec<String> {
        let weights = ["pretrained", "pretrained_level", "correction"];
        let mut names = Vec::from(weights.map(str::to_owned));
        for name in self.baseline.parameter_names(target) {
            names.push(format!("baseline:{name}"));
        }
        names.extend(Corrections::parameter_names(target));
        names
    }

    fn to_row(&self, fit: &BlendFit) -> Vec<f64> {
        let mut row = vec![
            fit.pretrained_weight,
            fit.pretrained.level,
            fit.correction_weight,
        ];
        row.extend(self.baseline.to_row(&fit.baseline));
        row.extend(fit.corrections.row());
        row
    }

    fn files(&self, fit: &BlendFit) -> Vec<String> {
        fit.corrections.files()
    }

    fn read_row(&self, row: &mut RowReader, target: &Target) -> BlendFit {
        BlendFit {
            pretrained_weight: row.value(),
            pretrained: pretrained_fit(row.value()),
            correction_weight: row.value(),
            baseline: self.baseline.read_row(row, target),
            corrections: Corrections::read(row, target),
        }
    }
}
