//! A program's own forecaster, and what fits it among volgrid's.

use rayon::prelude::*;

use crate::data::{self, Past, Target};
use crate::models::{self, Attempt, Context, Fit, Sample, Span};
use crate::support::error::Result;

/// A model of your own. [`Program::forecaster`](super::Program::forecaster) makes it a kind, which is refitted, swept,
/// saved and scored as volgrid's own are. Each call is shown only the days up to its origin.
///
/// One value serves all series and refits, on several threads and in any order. So keep nothing from one call to the
/// next, or a later day will leak into an earlier forecast.
///
/// ```
/// use volgrid::{Forecaster, History, Program};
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
/// # let folder = tempfile::tempdir()?;
/// # let (experiment, out) = (folder.path().join("shrunk.toml"), folder.path().join("run"));
/// let models = r#"
///     [[model]]
///     kind = "shrunk"
///     grid = { days = [10, 20, 60] }
///
///     [[model]]
///     kind = "historical"
/// "#;
/// std::fs::write(&experiment, models)?;
/// let program = Program::new().forecaster("shrunk", |settings| Shrunk { days: settings.integer("days", 20, 1..=500) });
/// let scores = program.backtest(&experiment, &out)?.scores;
/// assert!(scores[0].model == "shrunk" && scores[0].qlike < scores[1].qlike);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Forecaster: Send + Sync + 'static {
    /// No history that it is shown has fewer days.
    fn fewest_days(&self) -> usize {
        1
    }

    /// The names of what [`fit`](Self::fit) returns. The report draws each over the refits.
    fn parameters(&self) -> Vec<String> {
        Vec::new()
    }

    /// Estimates the parameters, on each day of the test unless the experiment sets `refit`.
    ///
    /// # Errors
    ///
    /// The text is shown as a warning, and the fit before stays in use. Where the first fit fails, the model is left out.
    fn fit(&self, _history: &History) -> Result<Vec<f64>, String> {
        Ok(Vec::new())
    }

    /// The mean daily variance of the next `horizon` days, in percent squared, whatever form the target has.
    /// A value that is not positive counts as no forecast. The first fit also forecasts its own training days, for
    /// the scores in sample and for models that learn from this one.
    fn forecast(&self, parameters: &[f64], history: &History, horizon: usize) -> f64;
}

/// One series from the start of the fit's window to the origin, oldest day first. A missing value is NaN.
pub struct History<'a>(Past<'a>);

impl<'a> History<'a> {
    fn window(&self, column: &'a [f64]) -> &'a [f64] {
        &column[self.0.window()]
    }

    /// 100 times the log price change.
    pub fn returns(&self) -> &'a [f64] {
        self.window(self.0.returns())
    }

    /// Each day's variance by the target's proxy, in percent squared: what a forecast is scored against.
    pub fn proxy(&self) -> &'a [f64] {
        self.window(self.0.proxy())
    }

    /// The realized variance in percent squared, where the data has it.
    pub fn realized(&self) -> Option<&'a [f64]> {
        Some(self.window(self.0.realized()?))
    }

    /// The variance from each day's high and low, likewise.
    pub fn range(&self) -> Option<&'a [f64]> {
        Some(self.window(self.0.range()?))
    }

    /// The implied volatility, in percent a year.
    pub fn implied(&self) -> Option<&'a [f64]> {
        self.column(data::IMPLIED)
    }

    /// An entry of `join` in `[data]`.
    pub fn column(&self, name: &str) -> Option<&'a [f64]> {
        Some(self.window(self.0.extra(name)?))
    }
}

pub(super) struct Adapter<F>(pub F);

impl<F: Forecaster> Adapter<F> {
    fn history<'a>(&self, past: Past<'a>) -> Option<History<'a>> {
        (past.window().len() >= self.0.fewest_days().max(1)).then_some(History(past))
    }
}

impl<F: Forecaster> models::Forecaster for Adapter<F> {
    fn fewest_days(&self, _: usize) -> usize {
        self.0.fewest_days().max(1)
    }

    fn value_names(&self, _: &Target) -> Vec<String> {
        self.0.parameters()
    }

    fn fit(&self, samples: &[Vec<Sample>], _: &Context) -> Result<Vec<Vec<Attempt>>> {
        let named = self.0.parameters().len();
        Ok(models::fit_each(samples, |past| {
            let too_short = || {
                format!(
                    "it needs {} days, and its window has {}",
                    self.0.fewest_days(),
                    past.window().len()
                )
            };
            match self.0.fit(&self.history(past).ok_or_else(too_short)?)? {
                values if values.iter().any(|own| !own.is_finite()) => {
                    Err(format!("its fit gives {values:?}"))
                }
                values if values.len() == named => Ok(Fit {
                    values,
                    ..Fit::default()
                }),
                values => Err(format!(
                    "its fit gives {} parameters, and it names {named}",
                    values.len()
                )),
            }
        }))
    }

    fn forecast(&self, spans: &[Span], _: &Context) -> Result<Vec<Vec<f64>>> {
        let walk = |span: &Span| {
            let mut forecasts = Vec::new();
            for past in span.origins() {
                let forecast = |&horizon: &usize| {
                    self.history(past).map_or(f64::NAN, |history| {
                        self.0.forecast(&span.fit.values, &history, horizon)
                    })
                };
                forecasts.extend(past.target().horizons.iter().map(forecast));
            }
            forecasts
        };
        Ok(spans.par_iter().map(walk).collect())
    }
}
