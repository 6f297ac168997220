//! A trial's validation loss.
//!
//! The loss is averaged over origins and then over horizons. A trial has to forecast from every
//! origin whose target is known, or it fails. So all trials of a series are judged on the same
//! days.

use ndarray::{ArrayView1, ArrayView2, Axis};

use super::period::Period;
use super::search_settings::SearchSettings;
use crate::data::{Day, Frame, Numerics};
use crate::stats::floor::floor_of;
use crate::stats::loss::{Criterion, ZERO_FLOOR};
use crate::stats::mean;

/// Why forecasts have no loss.
#[derive(Debug, thiserror::Error)]
pub enum ScoringError {
    #[error("it has no finite forecast from {origin}")]
    NoForecast { origin: Day },
    #[error("no validation target ends before the test starts")]
    NoTarget,
}

/// Scores `forecasts`, which have a row for each origin of all folds and a column for each horizon.
///
/// RMSE is worked out for each fold, and those are averaged. Any other loss takes all days at once.
pub fn validation_loss(
    frame: &Frame,
    period: &Period,
    settings: &SearchSettings,
    forecasts: ArrayView2<f64>,
) -> Result<f64, ScoringError> {
    let scorer = Scorer {
        frame,
        period,
        criterion: settings.loss,
    };
    let folds = period.folds(settings);
    let first_origin = folds[0].start;
    if settings.loss != Criterion::Rmse {
        return scorer.over_horizons(first_origin, forecasts);
    }

    let mut fold_losses = Vec::new();
    for fold in folds {
        let rows = fold.start - first_origin..fold.end - first_origin;
        if rows.end > forecasts.nrows() {
            return Err(ScoringError::NoTarget);
        }
        let of_fold = forecasts.slice_axis(Axis(0), rows.into());
        fold_losses.push(scorer.over_horizons(fold.start, of_fold)?);
    }
    Ok(mean(&fold_losses))
}

/// Compares forecasts with the part of one series that a trial knows.
struct Scorer<'a> {
    frame: &'a Frame,
    period: &'a Period,
    criterion: Criterion,
}

impl Scorer<'_> {
    /// Averages the horizons' losses, for forecasts from consecutive origins.
    fn over_horizons(
        &self,
        first_origin: usize,
        forecasts: ArrayView2<f64>,
    ) -> Result<f64, ScoringError> {
        let horizons = &self.frame.target.horizons;
        let mut total = 0.0;
        for (&horizon, column) in horizons.iter().zip(forecasts.columns()) {
            total += self.over_origins(first_origin, horizon, column)?;
        }
        let loss = total / horizons.len() as f64;
        if loss.is_finite() {
            Ok(loss)
        } else {
            Err(ScoringError::NoTarget)
        }
    }

    /// Returns one horizon's loss, which is NaN where none of its targets is known.
    fn over_origins(
        &self,
        first_origin: usize,
        horizon: usize,
        forecasts: ArrayView1<f64>,
    ) -> Result<f64, ScoringError> {
        let known = self.period.known(self.frame);
        let mut actuals = Vec::with_capacity(forecasts.len());
        for row in first_origin..first_origin + forecasts.len() {
            actuals.push(known.actual(row, horizon));
        }
        // This is the floor of a test's scores, so a trial's loss is that of a backtest of its
        // days.
        let numerics = self.frame.target.numerics;
        let floor = match numerics {
            Numerics::Version1 => ZERO_FLOOR,
            Numerics::Version2 => floor_of(&actuals),
        };

        let mut sum = 0.0;
        let mut days = 0.0;
        for (index, (&forecast, &actual)) in forecasts.iter().zip(&actuals).enumerate() {
            if actual.is_nan() {
                continue;
            }
            let is_usable = forecast > 0.0 && forecast.is_finite();
            if !is_usable {
                let origin = self.frame.series.days[first_origin + index];
                return Err(ScoringError::NoForecast { origin });
            }
            days += 1.0;
            sum += match self.criterion {
                Criterion::Qlike => numerics.qlike(actual, forecast, floor),
                Criterion::Mse | Criterion::Rmse => self.error(forecast, actual, horizon).powi(2),
                Criterion::Mae => self.error(forecast, actual, horizon).abs(),
            };
        }
        if self.criterion == Criterion::Rmse {
            Ok(f64::sqrt(sum / days))
        } else {
            Ok(sum / days)
        }
    }

    /// Returns a forecast's error in the target's form. Both arguments are mean daily variances.
    fn error(&self, forecast: f64, actual: f64, horizon: usize) -> f64 {
        let Frame { target, series, .. } = self.frame;
        target.present(forecast, horizon, series) - target.present(actual, horizon, series)
    }
}
