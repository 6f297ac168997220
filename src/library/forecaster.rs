//! A program's own forecaster, and the adapter that lets it run among volgrid's.

use crate::data::{self, Past};
use crate::models::{FitError, FitResult, RowReader, SimpleForecaster};

/// A model of your own. [`Program::forecaster`](super::Program::forecaster) makes it a kind, which
/// is refitted, swept, saved and scored as volgrid's own are. Each call is shown only the days up
/// to its origin.
///
/// One value serves all series and refits, on several threads and in any order. So keep nothing
/// from one call to the next, or a later day will leak into an earlier forecast.
///
/// ```
/// use volgrid::model::Model;
/// use volgrid::{Experiment, Forecaster, History, Program, Reader, Runtime};
///
/// /// The last days' variance, shrunk toward that of the whole window.
/// struct Shrunk {
///     days: usize,
/// }
///
/// fn mean(values: &[f64]) -> f64 {
///     let known = values.iter().filter(|value| !value.is_nan());
///     known.clone().sum::<f64>() / known.count() as f64
/// }
///
/// impl Forecaster for Shrunk {
///     fn fewest_days(&self) -> usize {
///         self.days
///     }
///
///     fn parameters(&self) -> Vec<String> {
///         vec!["level".to_owned()]
///     }
///
///     fn fit(&self, history: &History) -> Result<Vec<f64>, String> {
///         Ok(vec![mean(history.proxy())])
///     }
///
///     fn forecast(&self, parameters: &[f64], history: &History, _horizon: usize) -> f64 {
///         let proxy = history.proxy();
///         0.8 * mean(&proxy[proxy.len() - self.days..]) + 0.2 * parameters[0]
///     }
/// }
///
/// let program = Program::new().forecaster("shrunk", |settings| Shrunk {
///     days: settings.integer("days", 20, 1..=500),
/// });
///
/// let runtime = Runtime::new();
/// let run = Experiment::new()
///     .kinds_of(&program)
///     .model(Model::new("shrunk").grid("days", [10, 20, 60]))
///     .model(Model::historical())
///     .run(&Reader::sample().read(&runtime)?, &runtime)?;
/// assert!(run.scores()[0].qlike < run.scores()[1].qlike);
/// # Ok::<(), volgrid::Error>(())
/// ```
pub trait Forecaster: Send + Sync + 'static {
    /// Returns the days of history that the model needs. It is never shown fewer.
    fn fewest_days(&self) -> usize {
        1
    }

    /// Names the numbers that [`fit`](Self::fit) returns. The report draws each over the refits.
    fn parameters(&self) -> Vec<String> {
        Vec::new()
    }

    /// Estimates the parameters. It is called on each day of the test, unless the experiment sets
    /// `refit`.
    ///
    /// # Errors
    ///
    /// The text is shown as a warning, and the fit before stays in use. Where the first fit fails,
    /// the model is left out.
    fn fit(&self, _history: &History) -> Result<Vec<f64>, String> {
        Ok(Vec::new())
    }

    /// Forecasts the mean daily variance of the next `horizon` days, in percent squared, whatever
    /// form the target has. A value that is not positive counts as no forecast.
    ///
    /// The first fit also forecasts its own training days, for the scores in sample and for models
    /// that learn from this one.
    fn forecast(&self, parameters: &[f64], history: &History, horizon: usize) -> f64;
}

/// One series from the start of the fit's window to the origin, oldest day first. A missing value
/// is NaN.
pub struct History<'a>(Past<'a>);

impl<'a> History<'a> {
    /// Returns the days. They are rows' numbers where the data has no dates.
    pub fn days(&self) -> &'a [data::Day] {
        self.within_window(self.0.days())
    }

    /// Returns each day's return, which is 100 times the log price change.
    pub fn returns(&self) -> &'a [f64] {
        self.within_window(self.0.returns())
    }

    /// Returns each day's variance by the target's proxy, in percent squared. Forecasts are scored
    /// against this.
    pub fn proxy(&self) -> &'a [f64] {
        self.within_window(self.0.proxy())
    }

    /// Returns the realized variance in percent squared, where the data has it.
    pub fn realized(&self) -> Option<&'a [f64]> {
        Some(self.within_window(self.0.realized()?))
    }

    /// Returns the variance that each day's high and low imply, where the data has them.
    pub fn range(&self) -> Option<&'a [f64]> {
        Some(self.within_window(self.0.range()?))
    }

    /// Returns the implied volatility in percent a year, where the data has it.
    pub fn implied(&self) -> Option<&'a [f64]> {
        self.column(data::IMPLIED)
    }

    /// Returns a column that was joined to the data.
    pub fn column(&self, name: &str) -> Option<&'a [f64]> {
        Some(self.within_window(self.0.extra(name)?))
    }

    fn within_window<T>(&self, column: &'a [T]) -> &'a [T] {
        &column[self.0.window()]
    }
}

/// The ways in which a program's fit can break the contract of [`Forecaster`].
#[derive(Debug, thiserror::Error)]
enum BrokenFit {
    #[error("it needs {needed} days, and its window has {found}")]
    TooFewDays { needed: usize, found: usize },
    #[error("its fit gives {0:?}")]
    NotFinite(Vec<f64>),
    #[error("its fit gives {found} parameters, and it names {named}")]
    WrongCount { found: usize, named: usize },
}

/// Runs a program's [`Forecaster`] as one of the engine's.
pub(super) struct Adapter<F> {
    forecaster: F,
    parameter_names: Vec<String>,
    min_days: usize,
}

impl<F: Forecaster> Adapter<F> {
    pub fn new(forecaster: F) -> Self {
        Self {
            parameter_names: forecaster.parameters(),
            min_days: forecaster.fewest_days().max(1),
            forecaster,
        }
    }
}

impl<F: Forecaster> SimpleForecaster for Adapter<F> {
    /// A program names its parameters at run time, so they cannot be a struct's fields.
    type Fit = Vec<f64>;

    fn min_days(&self, _longest_horizon: usize) -> usize {
        self.min_days
    }

    fn fit(&self, past: &Past) -> FitResult<Vec<f64>> {
        if past.window().len() < self.min_days {
            return Err(FitError::custom(BrokenFit::TooFewDays {
                needed: self.min_days,
                found: past.window().len(),
            }));
        }
        let outcome = self.forecaster.fit(&History(*past));
        let parameters = outcome.map_err(FitError::custom)?;
        if parameters.iter().any(|value| !value.is_finite()) {
            return Err(FitError::custom(BrokenFit::NotFinite(parameters)));
        }
        if parameters.len() != self.parameter_names.len() {
            return Err(FitError::custom(BrokenFit::WrongCount {
                found: parameters.len(),
                named: self.parameter_names.len(),
            }));
        }
        Ok(parameters)
    }

    fn forecast(&self, parameters: &Vec<f64>, past: &Past, horizon: usize) -> f64 {
        if past.window().len() < self.min_days {
            return f64::NAN;
        }
        self.forecaster
            .forecast(parameters, &History(*past), horizon)
    }

    fn parameter_names(&self) -> Vec<String> {
        self.parameter_names.clone()
    }

    fn to_row(&self, parameters: &Vec<f64>) -> Vec<f64> {
        parameters.clone()
    }

    fn read_row(&self, row: &mut RowReader) -> Vec<f64> {
        row.values(self.parameter_names.len())
    }
}
