//! How each model does across the series of a panel.
//!
//! Losses differ in size from one series to the next, so only their ratios to the baseline's are
//! summarised, and by the median, which one odd series cannot move.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use serde::Serialize;

use super::scores::Score;
use crate::stats::median;

/// A QLIKE ratio must be below this to count as a win. A network that only repeats the baseline
/// differs from it by rounding.
pub const MAX_WINNING_RATIO: f64 = 1.0 - 1e-6;

/// One model's scores at one horizon, summarised over the series of a panel.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PanelScore {
    /// The name of the model.
    pub model: String,
    /// The number of days that each forecast covers.
    pub horizon: usize,
    /// The number of series on which its QLIKE could be set against the baseline's. Files call it
    /// `series`.
    #[serde(rename = "series")]
    pub series_count: usize,
    /// The median over the series of its QLIKE as a ratio to the baseline's.
    pub median_relative_qlike: f64,
    /// The same for its mean squared error.
    pub median_relative_mse: f64,
    /// The share of the series, from 0 to 1, on which its QLIKE is below the baseline's.
    pub share_won: f64,
    /// Of the series that have a model confidence set, the share whose set holds the model.
    pub share_in_set: f64,
    /// Holds each series' QLIKE ratio, the least first, for the plot of their spread.
    #[serde(skip)]
    pub(crate) sorted_ratios: Vec<f64>,
}

impl PanelScore {
    /// Orders two models by their median QLIKE ratio, the better one first.
    pub(crate) fn compare_median_qlike(&self, other: &Self) -> Ordering {
        self.median_relative_qlike
            .total_cmp(&other.median_relative_qlike)
    }
}

/// What the scores that are summarised together have in common. Groups sort by these fields.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Group {
    horizon: usize,
    model_index: Option<usize>,
}

/// Summarises the scores of all series, by horizon and then in the order of `models`.
pub fn panel_scores(scores: &[Score], models: &[String]) -> Vec<PanelScore> {
    let mut groups: BTreeMap<Group, Vec<&Score>> = BTreeMap::new();
    for score in scores {
        if score.relative_qlike.is_finite() {
            let group = Group {
                horizon: score.horizon,
                model_index: models.iter().position(|name| *name == score.model),
            };
            groups.entry(group).or_default().push(score);
        }
    }
    groups.values().map(|scores| summarise(scores)).collect()
}

/// `scores` are those of one model and horizon, and there is at least one.
fn summarise(scores: &[&Score]) -> PanelScore {
    let mut sorted_ratios = Vec::new();
    let mut won = 0;
    let mut with_set = 0;
    let mut in_set = 0;
    for score in scores {
        sorted_ratios.push(score.relative_qlike);
        won += usize::from(score.relative_qlike < MAX_WINNING_RATIO);
        if let Some(is_in_set) = score.in_confidence_set() {
            with_set += 1;
            in_set += usize::from(is_in_set);
        }
    }
    sorted_ratios.sort_by(f64::total_cmp);

    let share = |count: usize| count as f64 / scores.len() as f64;
    PanelScore {
        model: scores[0].model.clone(),
        horizon: scores[0].horizon,
        series_count: scores.len(),
        median_relative_qlike: median(sorted_ratios.iter().copied()),
        median_relative_mse: median(scores.iter().map(|score| score.relative_mse)),
        share_won: share(won),
        share_in_set: share(in_set) / share(with_set),
        sorted_ratios,
    }
}
