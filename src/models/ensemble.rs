//! A weighted mean of other models' forecasts.
//!
//! The mean is taken in the target's form, so it is a mean of volatilities where the target is
//! one. There is nothing to fit: weights that follow the members' losses are worked out afresh at
//! each origin, from the targets that have ended by then.

use ndarray::{Array2, ArrayView2, s};
use toml_edit::Value;

use super::interface::{
    BatchForecaster, Context, FitCodec, FitError, Fitted, Refits, RowReader, Sample, Scheduling,
    SeriesSpans, Span, forecast_by_series,
};
use super::shared::power;
use crate::data::{Past, Target};
use crate::stats::loss::Criterion;
use crate::stats::mean;
use crate::support::error::{Error, Result};
use crate::support::settings::{Expected, Keys, Setting};

/// How an ensemble weights its members.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum EnsembleWeights {
    /// Every member has the same weight.
    Equal,
    /// Each member has the weight at its place in the list. They need not sum to 1.
    Fixed(Vec<f64>),
    /// A member's weight is in inverse proportion to a power of its recent loss (Bates and Granger
    /// 1969).
    Recent,
}

impl Setting for EnsembleWeights {
    fn from_toml(value: &Value) -> Result<Self, Expected> {
        match value.as_str() {
            Some("equal") => Ok(Self::Equal),
            Some("recent") => Ok(Self::Recent),
            _ => match Vec::from_toml(value) {
                Ok(weights) => Ok(Self::Fixed(weights)),
                Err(_) => Err(Expected::rule(r#""equal", "recent" or a list of numbers"#)),
            },
        }
    }

    fn to_toml(&self) -> Value {
        match self {
            Self::Equal => "equal".into(),
            Self::Fixed(weights) => weights.to_toml(),
            Self::Recent => "recent".into(),
        }
    }
}

/// The settings of the kind `ensemble`.
pub struct Ensemble {
    /// The names of the models to average.
    members: Vec<String>,
    weights: EnsembleWeights,
    /// The loss that recent weights follow.
    loss: Criterion,
    /// How many of the latest known targets count as recent.
    window: usize,
    /// The power of the loss in recent weights. Zero makes them equal.
    sharpness: f64,
}

impl Default for Ensemble {
    fn default() -> Self {
        Self {
            members: Vec::new(),
            weights: EnsembleWeights::Equal,
            loss: Criterion::Qlike,
            window: 66,
            sharpness: 1.0,
        }
    }
}

/// The members' losses at one horizon, from the origins at which all of them can be scored.
struct Losses {
    /// The rows of those origins, in order.
    origins: Vec<usize>,
    /// For each member, its loss from each of those origins.
    by_member: Vec<Vec<f64>>,
}

impl Ensemble {
    /// Reads the keys of a `[[model]]` table.
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        let defaults = Self::default();
        let members = keys.get("models", defaults.members)?;
        keys.require(
            "models",
            !members.is_empty(),
            "a list of the models to average",
        )?;
        let weights = keys.get("weights", defaults.weights)?;
        if let EnsembleWeights::Fixed(given) = &weights {
            let are_valid = given.len() == members.len()
                && given.iter().all(|&weight| weight >= 0.0)
                && given.iter().sum::<f64>() > 0.0;
            keys.require(
                "weights",
                are_valid,
                "one for each of the models, none negative and not all zero",
            )?;
        }
        Ok(Self {
            members,
            weights,
            loss: keys.get("loss", defaults.loss)?,
            window: keys.within("window", defaults.window, 1..=100_000)?,
            sharpness: keys.within("sharpness", defaults.sharpness, 0.0..=1000.0)?,
        })
    }

    fn forecast_series(&self, series: SeriesSpans<()>) -> Result<Vec<Array2<f64>>> {
        let combined = self.combine(&series.last)?;
        let mut tables = Vec::new();
        for span in series.spans {
            tables.push(combined.slice(s![span.rows(), ..]).to_owned());
        }
        Ok(tables)
    }

    /// Returns the ensemble's forecasts from every day of `past`, as origins by horizons.
    fn combine(&self, past: &Past) -> Result<Array2<f64>> {
        let horizons = &past.target().horizons;
        let power = power::of_target(past.target());
        let mut combined = Array2::from_elem((past.window().end, horizons.len()), f64::NAN);
        for (column, &horizon) in horizons.iter().enumerate() {
            let forecasts = self.member_forecasts(past, column)?;
            let weights = self.weights_by_origin(past, horizon, forecasts.view());
            for (origin, average) in combined.column_mut(column).iter_mut().enumerate() {
                let weights = weights.row(origin);
                let weighted_sum: f64 = weights
                    .iter()
                    .zip(forecasts.row(origin))
                    .map(|(weight, forecast)| weight * forecast.powf(power))
                    .sum();
                *average = (weighted_sum / weights.iter().sum::<f64>()).powf(power.recip());
            }
        }
        Ok(combined)
    }

    /// Gathers the forecasts at the horizon in this column of the target, as origins by members.
    fn member_forecasts(&self, past: &Past, column: usize) -> Result<Array2<f64>> {
        let mut gathered = Array2::zeros((past.window().end, self.members.len()));
        for (index, member) in self.members.iter().enumerate() {
            let Some(forecasts) = past.forecasts(member) else {
                let model = member.clone();
                return Err(Error::in_file(past.name(), FitError::NoForecasts { model }));
            };
            gathered.column_mut(index).assign(&forecasts.column(column));
        }
        Ok(gathered)
    }

    /// Returns the weights for one horizon, as origins by members. A row need not sum to 1.
    fn weights_by_origin(
        &self,
        past: &Past,
        horizon: usize,
        forecasts: ArrayView2<f64>,
    ) -> Array2<f64> {
        match &self.weights {
            EnsembleWeights::Equal => Array2::ones(forecasts.dim()),
            EnsembleWeights::Fixed(weights) => {
                Array2::from_shape_fn(forecasts.dim(), |(_, member)| weights[member])
            }
            EnsembleWeights::Recent => self.recent_weights(past, horizon, forecasts),
        }
    }

    /// Gives the best member a weight of 1. The weights are equal until a first loss is known.
    fn recent_weights(
        &self,
        past: &Past,
        horizon: usize,
        forecasts: ArrayView2<f64>,
    ) -> Array2<f64> {
        let losses = self.losses(past, horizon, forecasts);
        // The losses are squared errors, whose mean is the square of the RMSE.
        let exponent = match self.loss {
            Criterion::Rmse => self.sharpness / 2.0,
            _ => self.sharpness,
        };
        let mut weights = Array2::ones(forecasts.dim());
        let mut recent_losses = vec![0.0; self.members.len()];
        for (origin, mut row) in weights.rows_mut().into_iter().enumerate() {
            // A loss is known once its target has ended.
            let known = losses
                .origins
                .partition_point(|scored| scored + horizon <= origin);
            if known == 0 {
                continue;
            }
            let first_recent = known.saturating_sub(self.window);
            for (recent, all) in recent_losses.iter_mut().zip(&losses.by_member) {
                *recent = mean(&all[first_recent..known]).max(f64::MIN_POSITIVE);
            }
            let least = recent_losses.iter().copied().fold(f64::MAX, f64::min);
            for (weight, recent) in row.iter_mut().zip(&recent_losses) {
                *weight = (least / recent).powf(exponent);
            }
        }
        weights
    }

    fn losses(&self, past: &Past, horizon: usize, forecasts: ArrayView2<f64>) -> Losses {
        let mut losses = Losses {
            origins: Vec::new(),
            by_member: vec![Vec::new(); self.members.len()],
        };
        for (origin, row) in forecasts.rows().into_iter().enumerate() {
            let actual = past.actual(origin, horizon);
            if actual.is_finite() && row.iter().all(|&forecast| forecast > 0.0) {
                losses.origins.push(origin);
                for (of_member, &forecast) in losses.by_member.iter_mut().zip(row) {
                    of_member.push(self.loss_of(past, origin, actual, forecast));
                }
            }
        }
        losses
    }

    /// Scores one forecast of a variance. Errors are taken in the target's form.
    fn loss_of(&self, past: &Past, origin: usize, actual: f64, forecast: f64) -> f64 {
        let power = power::of_target(past.target());
        match self.loss {
            // Below the floor the QLIKE of version 1 can be negative, which would give no weight.
            Criterion::Qlike => past.qlike_at(origin, actual.max(past.floor_at(origin)), forecast),
            Criterion::Mse | Criterion::Rmse => (forecast.powf(power) - actual.powf(power)).powi(2),
            Criterion::Mae => (forecast.powf(power) - actual.powf(power)).abs(),
        }
    }
}

impl BatchForecaster for Ensemble {
    type Fit = ();

    fn min_days(&self, _longest_horizon: usize) -> usize {
        1
    }

    fn fit(&self, panel: &[Vec<Sample>], _context: &Context) -> Result<Vec<Refits<()>>> {
        let mut all_series = Vec::new();
        for samples in panel {
            all_series.push(vec![Ok(Fitted::new(())); samples.len()]);
        }
        Ok(all_series)
    }

    fn forecast(&self, spans: &[Span<()>], _context: &Context) -> Result<Vec<Array2<f64>>> {
        forecast_by_series(spans, |series| self.forecast_series(series))
    }

    fn needs(&self) -> Vec<&str> {
        self.members.iter().map(String::as_str).collect()
    }
}

impl Scheduling for Ensemble {
    fn default_refit(&self) -> usize {
        0
    }
}

impl FitCodec for Ensemble {
    fn parameter_names(&self, _target: &Target) -> Vec<String> {
        Vec::new()
    }

    fn to_row(&self, _fit: &()) -> Vec<f64> {
        Vec::new()
    }

    fn read_row(&self, _row: &mut RowReader, _target: &Target) {}
}
