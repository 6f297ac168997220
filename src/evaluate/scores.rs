//! Mean losses, and the two tests that say whether a model's lead is more than luck.

use serde::Serialize;

use super::losses::{Losses, ModelLosses};
use super::settings::ComparisonSettings;
use super::table::ForecastTable;
use crate::stats::comparison::diebold_mariano;
use crate::stats::confidence_set::{self, DRAWS};
use crate::support::random::RandomKey;

/// A model is in the confidence set if its p-value is at least this, which makes it a 90% set.
const CONFIDENCE_SET_LEVEL: f64 = 0.1;

/// One model's mean losses on one series at one horizon. A figure that is not available is NaN.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// The name of the series.
    pub series: String,
    /// The name of the model.
    pub model: String,
    /// The number of days that each forecast covers.
    pub horizon: usize,
    /// The number of days that were scored, which is the same for every model. Files call it `n`.
    #[serde(rename = "n")]
    pub days: usize,
    /// The mean of `a/f - ln(a/f) - 1`, for the actual variance `a` and the forecast variance `f`.
    pub qlike: f64,
    /// The mean squared error, in the target's form.
    pub mse: f64,
    /// The square root of `mse`.
    pub rmse: f64,
    /// The mean absolute error, in the target's form.
    pub mae: f64,
    /// The ratio of `qlike` to the baseline's.
    pub relative_qlike: f64,
    /// The ratio of `mse` to the baseline's.
    pub relative_mse: f64,
    /// The ratio of `rmse` to the baseline's.
    pub relative_rmse: f64,
    /// The ratio of `mae` to the baseline's.
    pub relative_mae: f64,
    /// QLIKE in the form `ln f + a/f`, which many papers report. It ranks models as `qlike` does.
    pub log_qlike: f64,
    /// The QLIKE less the baseline's, which is the same in both forms.
    pub qlike_difference: f64,
    /// The p-value of the Diebold-Mariano test that the QLIKE equals the baseline's. It is `None`
    /// in scores that are never tested, such as those of one year.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dm_p: Option<f64>,
    /// The highest level at which the model is in the model confidence set. It is `None` where
    /// `dm_p` is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mcs_p: Option<f64>,
}

impl Score {
    /// Says whether the model is in the 90% model confidence set, or gives `None` where there is
    /// no set, as with too few days.
    pub fn in_confidence_set(&self) -> Option<bool> {
        match self.mcs_p {
            Some(p_value) if p_value >= 0.0 => Some(p_value >= CONFIDENCE_SET_LEVEL),
            _ => None,
        }
    }
}

/// Scores and tests every model of a table, by horizon and then by model.
pub fn test_scores(table: &ForecastTable, settings: &ComparisonSettings) -> Vec<Score> {
    let mut all_scores = Vec::new();
    for at_horizon in &table.horizons {
        let losses = Losses::new(table, at_horizon);
        let mut scores = overall_scores(&losses, &settings.baseline);
        add_tests(&mut scores, &losses, settings);
        all_scores.append(&mut scores);
    }
    all_scores
}

/// Returns one series' scores at a horizon, the least QLIKE first, without those that have none.
pub fn ranked_by_qlike(scores: &[Score], horizon: usize) -> Vec<&Score> {
    let mut ranked: Vec<&Score> = scores.iter().collect();
    ranked.retain(|score| score.horizon == horizon && score.qlike.is_finite());
    ranked.sort_by(|first, second| first.qlike.total_cmp(&second.qlike));
    ranked
}

/// Scores each model on all days of `losses`, without tests.
pub(super) fn overall_scores(losses: &Losses, baseline: &str) -> Vec<Score> {
    let all_days: Vec<usize> = (0..losses.rows.len()).collect();
    scores_on(losses, &all_days, baseline)
}

/// Scores each model on some days, which are indices into [`Losses::rows`], without tests.
pub(super) fn scores_on(losses: &Losses, days: &[usize], baseline: &str) -> Vec<Score> {
    let baseline_means = match losses.index_of(baseline) {
        Some(index) => MeanLosses::over(&losses.models[index], days),
        None => MeanLosses::UNKNOWN,
    };
    let log_form_offset = mean_over(days, |day| log_form_offset(losses, day));

    let mut scores = Vec::new();
    for model in &losses.models {
        let means = MeanLosses::over(model, days);
        let relative_mse = loss_ratio(means.mse, baseline_means.mse);
        scores.push(Score {
            series: losses.table.series.clone(),
            model: model.name.to_owned(),
            horizon: losses.at_horizon.horizon,
            days: days.len(),
            qlike: means.qlike,
            mse: means.mse,
            rmse: means.mse.sqrt(),
            mae: means.mae,
            relative_qlike: loss_ratio(means.qlike, baseline_means.qlike),
            relative_mse,
            relative_rmse: relative_mse.sqrt(),
            relative_mae: loss_ratio(means.mae, baseline_means.mae),
            log_qlike: means.qlike + log_form_offset,
            qlike_difference: means.qlike - baseline_means.qlike,
            dm_p: None,
            mcs_p: None,
        });
    }
    scores
}

/// Fills in the p-values of scores that are in the order of the models of `losses`.
fn add_tests(scores: &mut [Score], losses: &Losses, settings: &ComparisonSettings) {
    let overlap = losses.overlap();
    let qlikes: Vec<&[f64]> = losses.models.iter().map(|model| &model.qlike[..]).collect();
    let key = RandomKey(settings.seed).child(overlap as u64);
    let mut set_p_values = None;
    let mut baseline = None;
    if losses.allow_tests() {
        set_p_values = confidence_set::p_values(&qlikes, overlap, DRAWS, key);
        baseline = losses.index_of(&settings.baseline);
    }

    for (index, score) in scores.iter_mut().enumerate() {
        let against_baseline = match baseline {
            Some(baseline) if baseline != index => {
                diebold_mariano(qlikes[index], qlikes[baseline], overlap)
            }
            _ => None,
        };
        score.dm_p = Some(against_baseline.map_or(f64::NAN, |test| test.p));
        score.mcs_p = Some(set_p_values.as_ref().map_or(f64::NAN, |all| all[index]));
    }
}

/// The three mean losses of one model, from which all other figures of a [`Score`] follow.
struct MeanLosses {
    qlike: f64,
    mse: f64,
    mae: f64,
}

impl MeanLosses {
    /// Stands for a baseline that has no forecasts here, and makes every relative loss NaN.
    const UNKNOWN: Self = Self {
        qlike: f64::NAN,
        mse: f64::NAN,
        mae: f64::NAN,
    };

    /// Averages a model's losses over some days, which are indices into [`Losses::rows`].
    fn over(model: &ModelLosses, days: &[usize]) -> Self {
        Self {
            qlike: mean_over(days, |day| model.qlike[day]),
            mse: mean_over(days, |day| model.errors[day] * model.errors[day]),
            mae: mean_over(days, |day| model.errors[day].abs()),
        }
    }
}

/// Averages a value over some days, adding them up in their order.
pub(super) fn mean_over(days: &[usize], value_on: impl Fn(usize) -> f64) -> f64 {
    days.iter().map(|&day| value_on(day)).sum::<f64>() / days.len() as f64
}

/// Returns `ln a + 1`, by which the two forms of QLIKE differ. No forecast affects it.
fn log_form_offset(losses: &Losses, day: usize) -> f64 {
    let actual = losses.at_horizon.actual[losses.rows[day]];
    let variance = losses.table.variance(actual).max(losses.at_horizon.floor);
    variance.ln() + 1.0
}

/// Divides a loss by the baseline's. Under version 1 of the numerics QLIKE can be negative, and a
/// ratio then means nothing.
fn loss_ratio(loss: f64, baseline_loss: f64) -> f64 {
    if baseline_loss > 0.0 && loss >= 0.0 {
        loss / baseline_loss
    } else {
        f64::NAN
    }
}
