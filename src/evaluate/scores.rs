//! Losses on common days, and their means.

use std::ops::Range;

use serde::Serialize;

use super::Terms;
use super::sheet::{Column, Sheet};
use crate::stats::comparison::diebold_mariano;
use crate::stats::confidence_set::{self, DRAWS};
use crate::stats::loss::qlike;
use crate::support::random::RandomKey;

/// A model is in the confidence set if its p-value is at least this.
pub const SET_LEVEL: f64 = 0.1;

/// A figure is NaN, which is written as nothing, where it is not available.
#[derive(Clone, Serialize)]
pub struct Score {
    pub series: String,
    pub model: String,
    pub horizon: usize,
    pub n: usize,
    pub qlike: f64,
    pub mse: f64,
    pub rmse: f64,
    pub mae: f64,
    /// Over the baseline's.
    pub relative_qlike: f64,
    pub relative_mse: f64,
    pub relative_rmse: f64,
    pub relative_mae: f64,
    /// QLIKE as `ln f + a/f`, and that less the baseline's.
    pub log_qlike: f64,
    pub qlike_difference: f64,
    /// On QLIKE, against the baseline.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dm_p: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mcs_p: Option<f64>,
}

/// Each model's loss on each common day of one horizon.
pub struct Losses<'a> {
    pub sheet: &'a Sheet,
    pub column: &'a Column,
    pub rows: Vec<usize>,
    pub qlikes: Vec<Vec<f64>>,
    pub errors: Vec<Vec<f64>>,
    /// The part of QLIKE that no forecast affects.
    fixed: Vec<f64>,
}

impl<'a> Losses<'a> {
    pub fn new(sheet: &'a Sheet, column: &'a Column, rows: Range<usize>) -> Self {
        let rows = column.common(rows);
        let each = |loss: &dyn Fn(f64, f64) -> f64| -> Vec<Vec<f64>> {
            column
                .models
                .iter()
                .map(|own| {
                    rows.iter()
                        .map(|&row| loss(column.actual[row], own.values[row]))
                        .collect()
                })
                .collect()
        };
        Self {
            qlikes: each(&|actual, forecast| {
                qlike(
                    sheet.variance(actual),
                    sheet.variance(forecast),
                    column.floor,
                )
            }),
            errors: each(&|actual, forecast| forecast - actual),
            fixed: rows
                .iter()
                .map(|&row| sheet.variance(column.actual[row]).max(column.floor).ln() + 1.0)
                .collect(),
            sheet,
            column,
            rows,
        }
    }

    /// Over the common days at these places.
    pub fn scores(&self, places: &[usize], baseline: &str) -> Vec<Score> {
        let mean = |values: &[f64], of: fn(f64) -> f64| {
            places.iter().map(|&at| of(values[at])).sum::<f64>() / places.len() as f64
        };
        let means = |model: usize| {
            [
                mean(&self.qlikes[model], |own| own),
                mean(&self.errors[model], |own| own * own),
                mean(&self.errors[model], f64::abs),
            ]
        };
        let (base, fixed) = (
            self.place(baseline).map_or([f64::NAN; 3], means),
            mean(&self.fixed, |own| own),
        );
        let score = |model: usize| {
            let own @ [qlike, mse, mae] = means(model);
            // With a proxy of zero QLIKE can be negative, and a ratio then means nothing.
            let relative = |loss: usize| {
                if base[loss] > 0.0 && own[loss] >= 0.0 {
                    own[loss] / base[loss]
                } else {
                    f64::NAN
                }
            };
            Score {
                series: self.sheet.name.clone(),
                model: self.column.models[model].name.clone(),
                horizon: self.column.horizon,
                n: places.len(),
                qlike,
                mse,
                rmse: mse.sqrt(),
                mae,
                relative_qlike: relative(0),
                relative_mse: relative(1),
                relative_rmse: relative(1).sqrt(),
                relative_mae: relative(2),
                log_qlike: qlike + fixed,
                qlike_difference: qlike - base[0],
                dm_p: None,
                mcs_p: None,
            }
        };
        (0..self.column.models.len()).map(score).collect()
    }

    fn place(&self, model: &str) -> Option<usize> {
        self.column.models.iter().position(|own| own.name == model)
    }

    pub fn overall(&self, baseline: &str) -> Vec<Score> {
        self.scores(&(0..self.rows.len()).collect::<Vec<_>>(), baseline)
    }

    /// With their tests.
    pub fn tested(&self, terms: Terms) -> Vec<Score> {
        let (horizon, base) = (self.sheet.overlap(self.column), self.place(terms.baseline));
        let all: Vec<&[f64]> = self.qlikes.iter().map(Vec::as_slice).collect();
        let set = confidence_set::p_values(
            &all,
            horizon,
            DRAWS,
            RandomKey(terms.seed).child(horizon as u64),
        );
        let test = |(model, score): (usize, Score)| {
            let against = base
                .filter(|&base| base != model)
                .and_then(|base| diebold_mariano(all[model], all[base], horizon));
            Score {
                dm_p: Some(against.map_or(f64::NAN, |test| test.p)),
                mcs_p: Some(set.as_ref().map_or(f64::NAN, |set| set[model])),
                ..score
            }
        };
        self.overall(terms.baseline)
            .into_iter()
            .enumerate()
            .map(test)
            .collect()
    }
}
