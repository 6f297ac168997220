//! volgrid with a program's own kinds: as the command, or for one backtest.

use std::path::Path;
use std::process::ExitCode;

use super::forecaster::{Adapter, Forecaster};
use super::settings::{self, Settings};
use super::{Backtest, Error, backtest};
use crate::models::{self, Kinds};
use crate::nn::candle::Network;

/// volgrid, with any kinds of model that you add.
#[derive(Default)]
#[must_use]
pub struct Program {
    kinds: Kinds,
}

impl Program {
    /// With volgrid's own kinds.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `kind`. `make` is called for each `[[model]]` of that kind, and for each combination of its grid.
    /// [`Forecaster`] has an example.
    pub fn forecaster<F: Forecaster>(
        mut self,
        kind: &'static str,
        make: impl Fn(&mut Settings) -> F + Send + Sync + 'static,
    ) -> Self {
        self.kinds.add(kind, move |keys| {
            Ok(Box::new(Adapter(settings::read(kind, keys, &make)?.0)))
        });
        self
    }

    /// Adds a candle network as `kind`. It is trained, swept and checkpointed as `lstm` is, and takes its keys for
    /// features and training.
    ///
    /// ```no_run
    /// use volgrid::candle_core::{Result, Tensor};
    /// use volgrid::{Network, Pass, Program};
    ///
    /// /// An LSTM whose states are averaged over the window.
    /// struct Averaged {
    ///     width: usize,
    /// }
    ///
    /// impl Network for Averaged {
    ///     fn forward(&self, windows: &Tensor, pass: &Pass) -> Result<Tensor> {
    ///         pass.lstm("lstm", windows, self.width)?.mean(1)
    ///     }
    /// }
    ///
    /// fn main() -> std::process::ExitCode {
    ///     Program::new().network("averaged", |settings| Averaged { width: settings.integer("width", 16, 1..=256) }).main()
    /// }
    /// ```
    pub fn network<N: Network>(
        mut self,
        kind: &'static str,
        make: impl Fn(&mut Settings) -> N + Send + Sync + 'static,
    ) -> Self {
        self.kinds.add(kind, move |keys| {
            models::network(keys, |keys, shape| {
                let (network, description) = settings::read(kind, keys, &make)?;
                models::on_candle(keys, shape, description, Box::new(network))
            })
        });
        self
    }

    /// Does what `volgrid run INPUT --out OUT` does, on the GPUs if there are any, and on rayon's threads. `input` is
    /// a data file, a folder of them, or an experiment file. Only warnings are printed, to standard error.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let (experiment, out) = (folder.path().join("two.toml"), folder.path().join("run"));
    /// // Without a path in [data], the built-in S&P 500 sample is read.
    /// let text = r#"
    ///     target = { horizons = [1] }
    ///     backtest = { test_start = 2015-01-01, refit = 250 }
    ///
    ///     [[model]]
    ///     kind = "gjr"
    ///
    ///     [[model]]
    ///     kind = "historical"
    /// "#;
    /// std::fs::write(&experiment, text)?;
    ///
    /// let backtest = volgrid::Program::new().backtest(&experiment, &out)?;
    /// let [gjr, historical] = &backtest.scores[..] else { unreachable!() };
    /// assert!(gjr.qlike < historical.qlike && historical.dm_p < 0.01);
    /// println!("tomorrow: {:.1}% a year", backtest.forecasts[0].annualised_volatility);
    /// assert!(out.join("report.html").exists());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Where the command would fail. A model or series that fails alone is a warning.
    pub fn backtest(
        &self,
        input: impl AsRef<Path>,
        out: impl AsRef<Path>,
    ) -> Result<Backtest, Error> {
        backtest::run(&self.kinds, input.as_ref(), out.as_ref()).map_err(Error)
    }

    /// Runs the `volgrid` command on the process's arguments. It starts the threads and catches signals, so call it once,
    /// and first. The status is 0 when done, 1 on failure and 2 on wrong usage.
    pub fn main(self) -> ExitCode {
        crate::cli::main(&self.kinds)
    }
}
