//! Regression trees: random forests and gradient boosting. A fit is the same, bit for bit, on any number of threads.

mod bins;
mod boosting;
mod forest;
mod histogram;
mod sorted;
mod stored;
#[cfg(test)]
mod tests;
mod tree;

use rayon::prelude::*;

use super::Rows;
use crate::support::choice::choice;
pub use boosting::Boosting;
pub use forest::Forest;
use tree::Tree;

choice!(
    /// QLIKE is the gamma deviance, for targets of 0 or more.
    Objective { Qlike = "qlike", Mse = "mse" }
);

/// What turns a score into a forecast.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Link {
    Identity,
    Log,
}

impl Link {
    /// Keeps forecasts positive and finite where targets of 0 pull the score down without end.
    const LOG_LIMIT: f64 = 300.0;

    fn score(self, forecast: f64) -> f64 {
        match self {
            Self::Identity => forecast,
            Self::Log => forecast
                .max(0.0)
                .ln()
                .clamp(-Self::LOG_LIMIT, Self::LOG_LIMIT),
        }
    }

    fn forecast(self, score: f64) -> f64 {
        match self {
            Self::Identity => score,
            Self::Log => score.clamp(-Self::LOG_LIMIT, Self::LOG_LIMIT).exp(),
        }
    }
}

/// A fitted model. A row's score is `base` plus its leaf of each tree.
#[derive(Clone, Debug, PartialEq)]
pub struct Trees {
    link: Link,
    base: f64,
    trees: Vec<Tree>,
    importances: Vec<f64>,
}

/// A tree, and the gain of its splits on each feature.
type Grown = (Tree, Vec<f64>);

impl Trees {
    fn new(link: Link, base: f64, width: usize, grown: Vec<Grown>) -> Self {
        let gains: Vec<f64> = (0..width)
            .map(|feature| grown.iter().map(|(_, gains)| gains[feature]).sum())
            .collect();
        let total: f64 = gains.iter().sum();
        let importances = gains
            .iter()
            .map(|gain| if total.is_normal() { gain / total } else { 0.0 })
            .collect();
        Self {
            link,
            base,
            trees: grown.into_iter().map(|(tree, _)| tree).collect(),
            importances,
        }
    }

    /// A forecast for each row, in the target's unit; NaN unless `width` is that of the fit.
    pub fn predict(&self, features: &[f64], width: usize) -> Vec<f64> {
        const BLOCK: usize = 1024;
        let count = features.len().checked_div(width).unwrap_or(0);
        if width != self.importances.len() {
            return vec![f64::NAN; count];
        }
        let mut scores = vec![self.base; count];
        scores
            .par_chunks_mut(BLOCK)
            .enumerate()
            .for_each(|(block, scores)| {
                for tree in &self.trees {
                    let rows = features[block * BLOCK * width..].chunks_exact(width);
                    scores
                        .iter_mut()
                        .zip(rows)
                        .for_each(|(score, row)| *score += tree.leaf_of(row));
                }
            });
        scores
            .into_iter()
            .map(|score| self.link.forecast(score))
            .collect()
    }

    /// Each feature's share of the gain of all splits; zeros if there is no split.
    pub fn importances(&self) -> &[f64] {
        &self.importances
    }

    /// The number of trees. Early stopping leaves none if no round beats the mean.
    #[cfg(test)]
    pub fn count(&self) -> usize {
        self.trees.len()
    }
}

/// The rows that have both a target and all their features.
fn whole(rows: Rows) -> Rows {
    let count = rows
        .features
        .len()
        .checked_div(rows.width)
        .unwrap_or(usize::MAX)
        .min(rows.targets.len());
    Rows {
        features: &rows.features[..count * rows.width],
        width: rows.width,
        targets: &rows.targets[..count],
    }
}

fn column(rows: Rows<'_>, feature: usize) -> impl Iterator<Item = f64> {
    rows.features
        .chunks_exact(rows.width)
        .map(move |row| row[feature])
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len().max(1) as f64
}

/// A share of `count` items, rounded down, but one at least.
fn share_of(count: usize, share: f64) -> usize {
    ((count as f64 * share) as usize).max(1).min(count)
}

/// Moves the items that pass to the front, keeping the order on both sides, and counts them. It does not
/// branch on the test, which no processor could predict.
fn partition<T: Copy>(items: &mut [T], spare: &mut [T], passes: impl Fn(T) -> bool) -> usize {
    let mut passed = 0;
    for at in 0..items.len() {
        let item = items[at];
        items[passed] = item;
        spare[at - passed] = item;
        passed += usize::from(passes(item));
    }
    let failed = &mut items[passed..];
    failed.copy_from_slice(&spare[..failed.len()]);
    passed
}
