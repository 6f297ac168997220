//! Each model's loss on each day that is scored, from which the scores and the tests are made.

use super::table::{ForecastTable, HorizonTable};
use crate::data::Numerics;
use crate::stats::comparison::is_testable;
use crate::stats::is_constant;
use crate::support::choice::choice;

choice! {
    /// The loss on which two models are compared.
    #[non_exhaustive]
    pub enum PairLoss {
        /// The loss is `a/f - ln(a/f) - 1`, for the actual variance `a` and the forecast `f`.
        Qlike = "qlike",
        /// The loss is the squared error, in the target's form.
        Mse = "mse",
    }
}

/// The daily losses of one series at one horizon. A day is known by its index in `rows`.
pub struct Losses<'a> {
    pub(super) table: &'a ForecastTable,
    pub(super) at_horizon: &'a HorizonTable,
    /// Holds the scored rows of the table that have an actual and a forecast from every model.
    pub rows: Vec<usize>,
    /// Is in the order of the table's models.
    pub models: Vec<ModelLosses<'a>>,
}

/// One model's losses, with a value for each of [`Losses::rows`].
pub struct ModelLosses<'a> {
    pub name: &'a str,
    /// Is `a/f - ln(a/f) - 1`, for the actual variance `a` and the forecast variance `f`.
    pub qlike: Vec<f64>,
    /// Is the forecast less the actual, in the target's form.
    pub errors: Vec<f64>,
}

impl<'a> Losses<'a> {
    /// Computes the losses at one of the horizons of `table`.
    pub fn new(table: &'a ForecastTable, at_horizon: &'a HorizonTable) -> Self {
        let rows = at_horizon.common_rows(table.scored_rows());
        let mut models = Vec::new();
        for model in at_horizon.models() {
            let mut losses = ModelLosses {
                name: model.name,
                qlike: Vec::with_capacity(rows.len()),
                errors: Vec::with_capacity(rows.len()),
            };
            for &row in &rows {
                let actual = at_horizon.actual[row];
                let forecast = model.values[row];
                let loss = table.numerics.qlike(
                    table.variance(actual),
                    table.variance(forecast),
                    at_horizon.floor,
                );
                losses.qlike.push(loss);
                losses.errors.push(forecast - actual);
            }
            models.push(losses);
        }
        Self {
            table,
            at_horizon,
            rows,
            models,
        }
    }

    /// Returns the index of the model with this name.
    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.models.iter().position(|model| model.name == name)
    }

    /// Says whether the actuals are constant, or zero on all but too few days for a test. The least
    /// loss then only shows which forecast is nearest to one number, and no lead means anything.
    pub fn are_degenerate(&self) -> bool {
        let mut moves = Vec::with_capacity(self.rows.len());
        for &row in &self.rows {
            let variance = self.table.variance(self.at_horizon.actual[row]);
            if variance > 0.0 {
                moves.push(variance);
            }
        }
        let are_mostly_zero = 2 * moves.len() < self.rows.len();
        if are_mostly_zero {
            return !is_testable(moves.len(), self.overlap());
        }
        moves.len() > 1 && moves.len() == self.rows.len() && is_constant(&moves)
    }

    /// Says whether the models may be tested against each other. Version 1 tested any losses.
    pub(super) fn allow_tests(&self) -> bool {
        self.table.numerics == Numerics::Version1 || !self.are_degenerate()
    }

    /// Returns the number of consecutive origins whose targets share a day. Their losses are
    /// correlated, which every test must allow for.
    pub(super) fn overlap(&self) -> usize {
        self.at_horizon.horizon.div_ceil(self.table.spacing)
    }
}

impl ModelLosses<'_> {
    /// Returns each day's loss of one kind.
    pub fn daily(&self, loss: PairLoss) -> Vec<f64> {
        match loss {
            PairLoss::Qlike => self.qlike.clone(),
            PairLoss::Mse => self.errors.iter().map(|error| error * error).collect(),
        }
    }
}
