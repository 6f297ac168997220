//! Implied volatility as a forecast.
//!
//! An annual volatility in percent, such as the VIX, is turned into a daily variance, and then
//! multiplied by a fitted level for each horizon.

use ndarray::Array2;

use super::interface::{
    BatchForecaster, Context, FitCodec, FitError, FitResult, Fitted, Refits, RowReader, Sample,
    Scheduling, Span, fail_all, newest, parallel,
};
use super::shared::means::best_factor;
use crate::data::{IMPLIED, Past, Target};
use crate::support::error::{Error, Result};
use crate::support::settings::Keys;

/// The first level is the mean of at least this many ratios.
const MIN_TARGETS: usize = 20;

/// The settings of the kind `implied`.
pub struct Implied {
    /// The days in a year, by which the annual variance is divided.
    days_per_year: f64,
    /// Whether a level is fitted. Options carry a premium, and cover the night that a proxy may
    /// omit.
    rescale: bool,
}

impl Default for Implied {
    fn default() -> Self {
        Self {
            days_per_year: 252.0,
            rescale: true,
        }
    }
}

/// What one fit has learned.
pub struct ImpliedFit {
    /// For each horizon, the factor from the implied variance to the target.
    levels: Vec<f64>,
}

/// For each origin, the target at one horizon over the implied variance.
struct Ratios {
    horizon: usize,
    by_origin: Vec<f64>,
}

impl Implied {
    /// Reads the keys of a `[[model]]` table.
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        let defaults = Self::default();
        Ok(Self {
            days_per_year: keys.within("days_per_year", defaults.days_per_year, 1.0..=366.0)?,
            rescale: keys.get("rescale", defaults.rescale)?,
        })
    }

    /// Converts an annual volatility, which counts as missing unless it is positive.
    fn daily_variance(&self, volatility: f64) -> f64 {
        if volatility > 0.0 {
            volatility * volatility / self.days_per_year
        } else {
            f64::NAN
        }
    }

    /// Fits every sample of one series, from ratios that are worked out once.
    fn fit_series(&self, samples: &[Sample], context: &Context) -> Result<Refits<ImpliedFit>> {
        let past = newest(samples).training;
        let Some(volatilities) = past.extra(IMPLIED) else {
            return Ok(fail_all(samples, &FitError::NoImplied));
        };
        let mut ratios = Vec::new();
        for &horizon in &past.target().horizons {
            let mut by_origin = Vec::with_capacity(volatilities.len());
            for (row, &volatility) in volatilities.iter().enumerate() {
                by_origin.push(past.actual(row, horizon) / self.daily_variance(volatility));
            }
            ratios.push(Ratios { horizon, by_origin });
        }
        context.fit_each(samples, |sample| self.fit_window(&sample.training, &ratios))
    }

    fn fit_window(&self, training: &Past, ratios: &[Ratios]) -> FitResult<Fitted<ImpliedFit>> {
        let mut levels = vec![1.0; ratios.len()];
        if self.rescale {
            let window = training.window();
            for (level, ratios) in levels.iter_mut().zip(ratios) {
                // Only the targets that end within the window are known to this fit.
                let end = window.end.saturating_sub(ratios.horizon).max(window.start);
                let known = ratios.by_origin[window.start..end].iter().copied();
                *level = best_factor(known).ok_or(FitError::NoImpliedWithTarget)?;
            }
        }
        Ok(Fitted::new(ImpliedFit { levels }))
    }

    /// Forecasts from the latest implied volatility that is known at each origin.
    fn forecast_span(&self, span: &Span<ImpliedFit>) -> Result<Array2<f64>> {
        let mut forecasts = span.blank_forecasts();
        for (past, mut row) in span.origins().zip(forecasts.rows_mut()) {
            let Some(volatilities) = past.extra(IMPLIED) else {
                return Err(Error::in_file(past.name(), FitError::NoImplied));
            };
            let Some(&latest) = volatilities.iter().rfind(|&&volatility| volatility > 0.0) else {
                continue;
            };
            let variance = self.daily_variance(latest);
            for (forecast, level) in row.iter_mut().zip(&span.fit.levels) {
                *forecast = level * variance;
            }
        }
        Ok(forecasts)
    }
}

impl BatchForecaster for Implied {
    type Fit = ImpliedFit;

    fn min_days(&self, longest_horizon: usize) -> usize {
        if self.rescale {
            longest_horizon + MIN_TARGETS
        } else {
            1
        }
    }

    fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Refits<ImpliedFit>>> {
        parallel::try_map(panel, |samples| self.fit_series(samples, context))
    }

    fn forecast(&self, spans: &[Span<ImpliedFit>], _context: &Context) -> Result<Vec<Array2<f64>>> {
        spans.iter().map(|span| self.forecast_span(span)).collect()
    }
}

impl Scheduling for Implied {}

impl FitCodec for Implied {
    fn parameter_names(&self, target: &Target) -> Vec<String> {
        target.for_each_horizon(&["level"])
    }

    fn to_row(&self, fit: &ImpliedFit) -> Vec<f64> {
        fit.levels.clone()
    }

    fn read_row(&self, row: &mut RowReader, target: &Target) -> ImpliedFit {
        ImpliedFit {
            levels: row.values(target.horizons.len()),
        }
    }
}
