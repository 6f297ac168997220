//! A walk's forecasts as sheets, and the figures that only a walk has.

use rayon::prelude::*;
use serde::Serialize;

use super::Terms;
use super::ranking::{CalibrationTest, calibrations};
use super::risk::{CHANCES, Tails, UNKNOWN};
use super::scores::{Losses, Score};
use super::sheet::{Column, Forecasts, Market, Sheet};
use crate::backtest::Walk;
use crate::data::{Day, Form, Frame, Proxy, Target};
use crate::stats::loss::ZERO_FLOOR;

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
    /// The same at every horizon. `None` without returns.
    pub one_day_risk: Option<Risk>,
}

/// Losses, in percent.
#[derive(Clone, Copy, Serialize)]
pub struct Risk {
    pub method: &'static str,
    pub value_at_risk_99: f64,
    pub expected_shortfall_99: f64,
    pub value_at_risk_95: f64,
    pub expected_shortfall_95: f64,
}

impl Sheet {
    /// A frame's first `end` days, with these models' mean daily variances, and without their densities.
    pub fn of_frame(frame: &Frame, models: &[(&str, &[f64])], first: usize, end: usize) -> Self {
        let (series, target, known) = (&frame.series, &frame.target, frame.past(0..end));
        let column = |(index, &horizon): (usize, &usize)| {
            let present = |variance: f64| target.present(variance, horizon, series);
            let forecasts = |&(name, all): &(&str, &[f64])| Forecasts {
                name: name.to_owned(),
                values: all
                    .iter()
                    .skip(index)
                    .step_by(target.horizons.len())
                    .take(end)
                    .map(|&own| present(own))
                    .collect(),
                tails: None,
            };
            let unit = present(1.0).powi(if target.form == Form::Volatility {
                2
            } else {
                1
            });
            Column {
                horizon,
                actual: (0..end)
                    .map(|row| present(known.actual(row, horizon)))
                    .collect(),
                models: models.iter().map(forecasts).collect(),
                floor: ZERO_FLOOR * unit,
                to_annual: Some(series.days_per_year / unit),
            }
        };
        let next_returns = known
            .returns()
            .iter()
            .copied()
            .chain([f64::NAN])
            .skip(1)
            .collect();
        Self {
            name: series.name.clone(),
            days: series.days[..end].to_vec(),
            first,
            spacing: 1,
            form: target.form,
            columns: target.horizons.iter().enumerate().map(column).collect(),
            market: series.has_returns().then_some(Market {
                next_returns,
                days_per_year: series.days_per_year,
            }),
        }
    }

    /// The forecasts from the last day, by model and horizon.
    pub fn outlooks(&self) -> Vec<Outlook> {
        let (Some(shortest), Some(&origin)) = (self.columns.first(), self.days.last()) else {
            return Vec::new();
        };
        let mut outlooks = Vec::new();
        for model in &shortest.models {
            let risk = |[
                [value_at_risk_99, expected_shortfall_99],
                [value_at_risk_95, expected_shortfall_95],
            ]: Tails| Risk {
                method: model.risk_method(),
                value_at_risk_99,
                expected_shortfall_99,
                value_at_risk_95,
                expected_shortfall_95,
            };
            let one_day_risk = model
                .tails_in(self)
                .and_then(|all| all.last().copied())
                .map(risk);
            outlooks.extend(self.columns.iter().map(|column| {
                let own = column.models.iter().find(|own| own.name == model.name);
                let forecast = own.map_or(f64::NAN, |own| own.values[self.days.len() - 1]);
                let annualised_volatility =
                    (self.variance(forecast) * column.to_annual.unwrap_or(f64::NAN)).sqrt();
                Outlook {
                    series: self.name.clone(),
                    model: model.name.clone(),
                    horizon: column.horizon,
                    origin,
                    forecast,
                    annualised_volatility,
                    one_day_risk,
                }
            }));
        }
        outlooks
    }
}

/// From the row `first` on, where the model has a density and a constant mean.
fn density_tails(walk: &Walk, index: usize, model: &str, first: usize) -> Option<Vec<Tails>> {
    let (frame, (forecaster, fits)) = (&walk.frames[index], walk.fits(index, model)?);
    let (forecasts, mut all) = (
        frame.forecasts.get(model)?,
        vec![UNKNOWN; frame.rows() - first],
    );
    for (place, dated) in fits.iter().enumerate() {
        let end = fits
            .get(place + 1)
            .map_or(frame.rows(), |next| frame.series.row_from(next.origin));
        let rows = frame.series.row_from(dated.origin).max(first)..end;
        if rows.is_empty() {
            continue;
        }
        let own = forecaster.return_model(&dated.fit, &frame.target)?;
        let ([factor, less], mean, tails) = (
            own.from_forecast?,
            own.process.constant_mean()?,
            CHANCES.map(|chance| own.process.tail(chance)),
        );
        for row in rows {
            let deviation = (forecasts[row * frame.target.horizons.len()] * factor - less).sqrt();
            all[row - first] = tails.map(|pair| pair.map(|z| -(mean + deviation * z)));
        }
    }
    Some(all)
}

/// One of the walk's frames, scored from the row `first`.
pub fn sheet_of(walk: &Walk, index: usize, first: usize) -> Sheet {
    let frame = &walk.frames[index];
    let mut sheet = Sheet::of_frame(frame, &walk.models_of(frame), first, frame.rows());
    sheet.columns[0]
        .models
        .iter_mut()
        .for_each(|model| model.tails = density_tails(walk, index, &model.name, first));
    sheet
}

/// By series, model and horizon.
pub fn outlooks(walk: &Walk) -> Vec<Outlook> {
    let each = walk.frames.par_iter().enumerate();
    each.flat_map_iter(|(index, frame)| sheet_of(walk, index, frame.rows() - 1).outlooks())
        .collect()
}

/// The same forecasts against each proxy of `also_score`, for the series that have it.
pub fn further_scores(walk: &Walk, terms: Terms) -> Vec<(Proxy, Vec<Score>)> {
    let against = |target: &Target| {
        let own = |(frame, &first): (&Frame, &usize)| {
            let sheet = Sheet::of_frame(
                &Frame::new(frame.series.clone(), target).ok()?,
                &walk.models_of(frame),
                first,
                frame.rows(),
            );
            Some(
                sheet
                    .columns
                    .iter()
                    .flat_map(|column| {
                        Losses::new(&sheet, column, first..frame.rows()).tested(terms)
                    })
                    .collect::<Vec<_>>(),
            )
        };
        (
            target.proxy,
            walk.frames
                .par_iter()
                .zip(&walk.first_origins)
                .filter_map(own)
                .flatten()
                .collect(),
        )
    };
    walk.experiment
        .target
        .further()
        .iter()
        .map(against)
        .collect()
}

/// The first fit's losses on its training days, and on the validation days.
pub fn fit_scores(walk: &Walk) -> [Vec<Score>; 2] {
    [0, 1].map(|sample| {
        in_sample(walk, sample, |losses| {
            losses.overall(&walk.experiment.baseline)
        })
    })
}

/// Its Mincer-Zarnowitz regressions on its training days.
pub fn fit_calibrations(walk: &Walk) -> Vec<CalibrationTest> {
    in_sample(walk, 0, calibrations)
}

/// Figures of the training or of the validation days: of origins whose targets end within them too.
fn in_sample<T: Send>(
    walk: &Walk,
    sample: usize,
    figures: impl Fn(&Losses) -> Vec<T> + Sync,
) -> Vec<T> {
    let own = |(frame, &first): (&Frame, &usize)| {
        let rows = walk.experiment.schedule.fit_rows(frame, first)[sample].clone();
        // Pretrained weights are in use where the test starts after their last day. They are not scored on days that they saw.
        let seen = |day: Day| {
            rows.start < frame.series.rows_through(day) && frame.series.days[first] > day
        };
        let mut models = walk.models_of(frame);
        let mut barred: Vec<&str> = Vec::new();
        for own in walk.experiment.levels().flatten() {
            if own.plain.forecaster.pretrained_through().is_some_and(seen)
                || own.needs().iter().any(|need| barred.contains(need))
            {
                barred.push(&own.name);
            }
        }
        models.retain(|(name, _)| !barred.contains(name));
        let sheet = Sheet::of_frame(frame, &models, rows.start, rows.end);
        let losses = sheet
            .columns
            .iter()
            .map(|column| Losses::new(&sheet, column, rows.clone()));
        losses
            .filter(|own| !own.rows.is_empty())
            .flat_map(|own| figures(&own))
            .collect::<Vec<_>>()
    };
    walk.frames
        .par_iter()
        .zip(&walk.first_origins)
        .flat_map_iter(own)
        .collect()
}
