//! What a walk's forecasts amount to: scores on common days, and the forecast from the last day.

use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;

use crate::backtest::Walk;
use crate::data::{Day, Frame, Proxy, Target};
use crate::stats::loss::{ZERO_FLOOR, qlike};

/// Losses are NaN, which is written as nothing, where no day could be scored.
#[derive(Serialize)]
pub struct Score {
    pub series: String,
    pub model: String,
    pub horizon: usize,
    pub n: usize,
    pub qlike: f64,
    pub mse: f64,
    pub rmse: f64,
    pub mae: f64,
    /// QLIKE over the baseline's.
    pub relative_qlike: f64,
}

#[derive(Serialize)]
pub struct Outlook {
    pub series: String,
    pub model: String,
    pub horizon: usize,
    pub origin: Day,
    /// In the target's form.
    pub forecast: f64,
    /// In percent.
    pub annualised_volatility: f64,
}

/// By series, horizon and model.
pub fn test_scores(walk: &Walk) -> Vec<Score> {
    let each = walk.frames.par_iter().zip(&walk.first_origins);
    each.flat_map_iter(|(frame, &first)| score(walk, frame, first, first..frame.rows())).collect()
}

/// The same forecasts against each proxy of `also_score`, for the series that have it.
pub fn further_scores(walk: &Walk) -> Vec<(Proxy, Vec<Score>)> {
    let against = |target: &Target| {
        let own = |(frame, &first): (&Frame, &usize)| {
            let mut other = Frame::new(frame.series.clone(), target).ok()?;
            other.forecasts = frame.forecasts.clone();
            Some(score(walk, &other, first, first..frame.rows()))
        };
        (target.proxy, walk.frames.par_iter().zip(&walk.first_origins).filter_map(own).flatten().collect())
    };
    walk.experiment.target.further().iter().map(against).collect()
}

/// The first fit's losses on its training days, and on the validation days.
pub fn fit_scores(walk: &Walk) -> [Vec<Score>; 2] {
    [0, 1].map(|sample| {
        let own = |(frame, &first): (&Frame, &usize)| {
            score(walk, frame, first, walk.experiment.schedule.fit_rows(frame, first)[sample].clone())
        };
        walk.frames.par_iter().zip(&walk.first_origins).flat_map_iter(own).filter(|score| score.n > 0).collect()
    })
}

/// Scores the origins in `rows` whose target ends within them too, and that every model forecast.
fn score(walk: &Walk, frame: &Frame, first_origin: usize, rows: Range<usize>) -> Vec<Score> {
    let (mut models, target, known) = (walk.models_of(frame), &frame.target, frame.past(0..rows.end));
    // Pretrained weights are in use where the test starts after their last day. They are not scored on days that they saw.
    let seen = |day: Day| rows.start < frame.series.rows_through(day) && frame.series.days[first_origin] > day;
    let experiment = walk.experiment.models.iter();
    let barred: Vec<_> = experiment.filter(|own| own.plain.forecaster.pretrained_through().is_some_and(seen)).collect();
    models.retain(|(name, _)| barred.iter().all(|own| own.name != *name));
    let mut scores = Vec::new();
    for (column, &horizon) in target.horizons.iter().enumerate() {
        let at = |row: usize| row * target.horizons.len() + column;
        let common = |&(row, actual): &(usize, f64)| {
            actual.is_finite() && models.iter().all(|(_, forecasts)| forecasts[at(row)].is_finite())
        };
        let days: Vec<(usize, f64)> =
            rows.clone().map(|row| (row, known.actual(row, horizon))).filter(common).collect();
        let mean = |forecasts: &[f64], loss: &dyn Fn(f64, f64) -> f64| {
            days.iter().map(|&(row, actual)| loss(actual, forecasts[at(row)])).sum::<f64>() / days.len() as f64
        };
        let mean_qlike = |forecasts: &[f64]| mean(forecasts, &|actual, forecast| qlike(actual, forecast, ZERO_FLOOR));
        let error = |actual, forecast| {
            target.present(forecast, horizon, &frame.series) - target.present(actual, horizon, &frame.series)
        };
        let baseline =
            frame.forecasts.get(&walk.experiment.baseline).map_or(f64::NAN, |forecasts| mean_qlike(forecasts));
        scores.extend(models.iter().map(|&(model, forecasts)| {
            let (qlike, mse) = (mean_qlike(forecasts), mean(forecasts, &|a, f| error(a, f).powi(2)));
            let (series, model, mae) =
                (frame.series.name.clone(), model.to_owned(), mean(forecasts, &|a, f| error(a, f).abs()));
            Score {
                series,
                model,
                horizon,
                n: days.len(),
                qlike,
                mse,
                rmse: mse.sqrt(),
                mae,
                relative_qlike: qlike / baseline,
            }
        }));
    }
    scores
}

impl Outlook {
    /// From a model's mean daily variance at each horizon, on the series' last day.
    pub fn all(frame: &Frame, model: &str, variances: &[f64]) -> Vec<Self> {
        let (series, target) = (&frame.series, &frame.target);
        let outlook = |(&horizon, &variance): (&usize, &f64)| Self {
            series: series.name.clone(),
            model: model.to_owned(),
            horizon,
            origin: frame.whole().origin(),
            forecast: target.present(variance, horizon, series),
            annualised_volatility: series.annualised(variance),
        };
        target.horizons.iter().zip(variances).map(outlook).collect()
    }
}

/// The forecasts from each series' last day, by series, model and horizon.
pub fn outlooks(walk: &Walk) -> Vec<Outlook> {
    let mut outlooks = Vec::new();
    for frame in &walk.frames {
        for (model, forecasts) in walk.models_of(frame) {
            outlooks.extend(Outlook::all(frame, model, &forecasts[forecasts.len() - frame.target.horizons.len()..]));
        }
    }
    outlooks
}
