//! The results of a run: its backtest, the comparison of its models, and the best of its trials.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::comparison::Comparison;
use super::sweep::{Leader, leaders};
use crate::backtest::Backtest;
use crate::evaluate::{InSampleScore, Score, in_sample_scores, scores_against};
use crate::support::choice::Choice;

/// All that a run found. It keeps the backtest, from which the run's files and page are made.
#[derive(Serialize)]
pub struct RunResults {
    #[serde(skip)]
    backtest: Backtest,
    #[serde(flatten)]
    comparison: Comparison,
    #[serde(rename = "also_scored")]
    further_scores: BTreeMap<&'static str, Vec<Score>>,
    leaders: Vec<Leader>,
}

impl RunResults {
    /// Scores a finished backtest.
    pub(crate) fn new(backtest: Backtest) -> Self {
        let comparison = Comparison::of_backtest(&backtest);
        let mut further_scores = BTreeMap::new();
        for target in backtest.experiment.target.further() {
            let scores = scores_against(&backtest, &target, &comparison.findings().settings);
            further_scores.insert(target.proxy.word(), scores);
        }
        Self {
            leaders: leaders(&backtest.leaderboards),
            backtest,
            comparison,
            further_scores,
        }
    }

    /// Returns the series, with every model's fits and its forecasts from every origin.
    pub(crate) fn backtest(&self) -> &Backtest {
        &self.backtest
    }

    /// Returns the comparison of the models on the test, against the target's proxy.
    pub fn comparison(&self) -> &Comparison {
        &self.comparison
    }

    /// Returns the scores of the same forecasts against each proxy that `also_score` names, by that
    /// proxy's word. A series that lacks a proxy has no scores under it.
    pub fn further_scores(&self) -> &BTreeMap<&'static str, Vec<Score>> {
        &self.further_scores
    }

    /// Returns the best trials of each model that has a grid.
    pub fn leaders(&self) -> &[Leader] {
        &self.leaders
    }

    /// Computes the losses of each model's first fit on its training days, and then on its
    /// validation days. The work is done anew on every call.
    pub fn in_sample_scores(&self) -> Vec<InSampleScore> {
        in_sample_scores(&self.backtest)
    }
}

/// This leaves out the backtest, which holds every day of every series.
impl fmt::Debug for RunResults {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("RunResults")
            .field("comparison", &self.comparison)
            .field("further_scores", &self.further_scores)
            .field("leaders", &self.leaders)
            .finish_non_exhaustive()
    }
}
