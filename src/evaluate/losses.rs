//! Each model's loss on each day that is scored, from which the scores and the tests are made.

use super::table::{ForecastTable, HorizonTable};
use crate::stats::loss::qlike;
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
                let loss = qlike(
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
