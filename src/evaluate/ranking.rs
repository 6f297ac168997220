//! Models against each other, against the truth, and across series.

use std::collections::BTreeMap;

use serde::Serialize;

use super::scores::{Losses, SET_LEVEL, Score};
use crate::stats::comparison::{Calibration, diebold_mariano, mincer_zarnowitz};
use crate::stats::median;

/// Diebold-Mariano. The statistic is negative where `model` loses less than `against`.
#[derive(Serialize)]
pub struct PairTest {
    pub series: String,
    pub horizon: usize,
    pub loss: &'static str,
    pub model: String,
    pub against: String,
    pub statistic: f64,
    pub p: f64,
}

/// Each pair once.
pub fn pairs(losses: &Losses) -> Vec<PairTest> {
    let squares: Vec<Vec<f64>> = losses
        .errors
        .iter()
        .map(|own| own.iter().map(|error| error * error).collect())
        .collect();
    let (models, horizon, mut tests) = (&losses.column.models, losses.column.horizon, Vec::new());
    for (loss, all) in [("qlike", &losses.qlikes), ("mse", &squares)] {
        for (a, b) in (0..models.len()).flat_map(|a| (a + 1..models.len()).map(move |b| (a, b))) {
            let (statistic, p) =
                diebold_mariano(&all[a], &all[b], losses.sheet.overlap(losses.column))
                    .map_or((f64::NAN, f64::NAN), |own| (own.statistic, own.p));
            let [model, against] = [a, b].map(|own| models[own].name.clone());
            tests.push(PairTest {
                series: losses.sheet.name.clone(),
                horizon,
                loss,
                model,
                against,
                statistic,
                p,
            });
        }
    }
    tests
}

/// Mincer-Zarnowitz, in the target's form.
#[derive(Serialize)]
pub struct CalibrationTest {
    pub series: String,
    pub model: String,
    pub horizon: usize,
    /// `weighted` or `ols`
    pub method: &'static str,
    #[serde(flatten)]
    pub fit: Calibration,
}

pub fn calibrations(losses: &Losses) -> Vec<CalibrationTest> {
    let common = |values: &[f64]| {
        losses
            .rows
            .iter()
            .map(|&row| values[row])
            .collect::<Vec<f64>>()
    };
    let (actual, horizon, mut tests) = (
        common(&losses.column.actual),
        losses.column.horizon,
        Vec::new(),
    );
    for model in &losses.column.models {
        for (method, weighted) in [("weighted", true), ("ols", false)] {
            let fit = mincer_zarnowitz(
                &actual,
                &common(&model.values),
                losses.sheet.overlap(losses.column),
                weighted,
            );
            tests.extend(fit.map(|fit| CalibrationTest {
                series: losses.sheet.name.clone(),
                model: model.name.clone(),
                horizon,
                method,
                fit,
            }));
        }
    }
    tests
}

/// A model over a panel.
#[derive(Serialize)]
pub struct Across {
    pub model: String,
    pub horizon: usize,
    pub series: usize,
    pub median_relative_qlike: f64,
    pub median_relative_mse: f64,
    /// Of the series: those on which its QLIKE is below the baseline's, and those on which it is in the confidence set.
    pub share_won: f64,
    pub share_in_set: f64,
    /// Each series' relative QLIKE, rising.
    #[serde(skip)]
    pub ratios: Vec<f64>,
}

/// By horizon, and then in the order of `models`.
pub fn across<'a>(scores: impl Iterator<Item = &'a Score>, models: &[String]) -> Vec<Across> {
    let mut groups: BTreeMap<(usize, Option<usize>), Vec<&Score>> = BTreeMap::new();
    for score in scores.filter(|score| score.relative_qlike.is_finite()) {
        groups
            .entry((
                score.horizon,
                models.iter().position(|name| *name == score.model),
            ))
            .or_default()
            .push(score);
    }
    let summarise = |own: Vec<&Score>| {
        let share = |holds: fn(&Score) -> bool| {
            own.iter().filter(|score| holds(score)).count() as f64 / own.len() as f64
        };
        let mut ratios: Vec<f64> = own.iter().map(|score| score.relative_qlike).collect();
        ratios.sort_by(f64::total_cmp);
        Across {
            model: own[0].model.clone(),
            horizon: own[0].horizon,
            series: own.len(),
            median_relative_qlike: median(ratios.iter().copied()),
            median_relative_mse: median(own.iter().map(|score| score.relative_mse)),
            // A network that repeats the baseline differs from it by rounding, which is no win.
            share_won: share(|score| score.relative_qlike < 1.0 - 1e-6),
            share_in_set: share(|score| score.mcs_p >= Some(SET_LEVEL))
                / share(|score| score.mcs_p >= Some(0.0)),
            ratios,
        }
    };
    groups.into_values().map(summarise).collect()
}
