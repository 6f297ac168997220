//! The trait for the modelling itself: fitting batches of samples, and forecasting from the fits.

use ndarray::Array2;

use super::context::Context;
use super::fit::Refits;
use super::sample::Sample;
use super::span::Span;
use crate::data::{Day, Target};
use crate::garch::Process;
use crate::support::error::Result;

/// A model with its settings. It is handed whole batches, so that refits can share work and fill a
/// device. One value serves every series and refit, so it keeps nothing from call to call.
pub trait BatchForecaster: Send + Sync + 'static {
    /// What one fit has learned. With the settings and the data, it is all that a forecast needs.
    type Fit: Send + Sync + 'static;

    /// Returns the days of history that the first fit needs.
    fn min_days(&self, longest_horizon: usize) -> usize;

    /// Fits every sample of every series, and returns the outcomes in the same arrangement.
    ///
    /// Each series has at least one sample, and its samples come oldest first. An error of the
    /// whole call stops the run, so the failure of one fit belongs among the outcomes.
    fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Refits<Self::Fit>>>;

    /// Returns a table of origins by horizons for each span. An entry is the mean daily variance
    /// over the horizon, in percent squared, or NaN where the model cannot say.
    ///
    /// The spans of one series follow one another, oldest first.
    fn forecast(&self, spans: &[Span<Self::Fit>], context: &Context) -> Result<Vec<Array2<f64>>>;

    /// Names the models whose forecasts this one reads. They are run before it.
    fn needs(&self) -> Vec<&str> {
        Vec::new()
    }

    /// Says whether it can forecast its training days far better than any others. A model that
    /// learned from such forecasts would trust them too much.
    fn memorises(&self) -> bool {
        false
    }

    /// Returns the last day that its given weights have seen, if it starts from any.
    fn pretrained_through(&self) -> Option<Day> {
        None
    }

    /// Returns the distribution of the next return, if the fit is a model of that.
    fn return_model(&self, _fit: &Self::Fit, _target: &Target) -> Option<ReturnModel> {
        None
    }
}

/// A fit as a model of the return itself, from which value at risk and news impact follow.
pub struct ReturnModel {
    /// The mean, the variance recursion and the density, with their estimated parameters.
    pub process: Process,
    /// How the next return's variance follows from the one-day forecast. It is `None` where the
    /// target has no such horizon, or where the forecast includes returns that are already known.
    pub from_forecast: Option<VarianceRecovery>,
}

/// Undoes what a model did to the next return's variance to forecast the target.
#[derive(Clone, Copy, Debug)]
pub struct VarianceRecovery {
    /// The factor from the proxy's level back to that of the returns.
    pub factor: f64,
    /// The square of the mean return where the forecast includes it, and otherwise zero.
    pub squared_mean: f64,
}

impl VarianceRecovery {
    /// Returns the variance of the next return, in percent squared.
    pub fn variance(self, one_day_forecast: f64) -> f64 {
        one_day_forecast * self.factor - self.squared_mean
    }
}
