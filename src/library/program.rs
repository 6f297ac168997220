//! volgrid with a program's own kinds of model.

use std::path::Path;
use std::process::ExitCode;

use super::backtest::Backtest;
use super::error::Error;
use super::experiment::Experiment;
use super::forecaster::{Adapter, Forecaster};
use super::reader::Reader;
use super::settings::{self, Settings};
use super::stderr::WarningsToStderr;
use crate::backtest::ExperimentFile;
use crate::data;
use crate::engine::Runtime;
use crate::models::{self, Kinds, Model};
use crate::nn::candle::Network;

/// volgrid, with any kinds of model that you add.
///
/// The kinds reach an experiment through [`Experiment::kinds_of`], and the command line through
/// [`main`](Self::main).
#[derive(Clone, Default)]
#[must_use]
pub struct Program {
    pub(super) kinds: Kinds,
}

impl Program {
    /// Starts with volgrid's own kinds.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a forecaster as `kind`. `make` is called for each model of that kind, and for each
    /// combination of its grid. [`Forecaster`] has an example.
    pub fn forecaster<F: Forecaster>(
        mut self,
        kind: &'static str,
        make: impl Fn(&mut Settings) -> F + Send + Sync + 'static,
    ) -> Self {
        self.kinds.add(kind, move |keys| {
            let forecaster = settings::read(kind, keys, &make)?.model;
            Ok(Model::simple(Adapter::new(forecaster)))
        });
        self
    }

    /// Adds a candle network as `kind`. It is trained, swept and checkpointed as `lstm` is, and
    /// takes the same keys for its features and its training.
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
    ///     let program = Program::new().network("averaged", |settings| Averaged {
    ///         width: settings.integer("width", 16, 1..=256),
    ///     });
    ///     program.main()
    /// }
    /// ```
    pub fn network<N: Network>(
        mut self,
        kind: &'static str,
        make: impl Fn(&mut Settings) -> N + Send + Sync + 'static,
    ) -> Self {
        self.kinds.add(kind, move |keys| {
            models::network_model(keys, |keys, shape| {
                let network = settings::read(kind, keys, &make)?;
                models::on_candle(keys, shape, network.description, Box::new(network.model))
            })
        });
        self
    }

    /// Does what `volgrid run INPUT --out OUT` does, on the GPUs if there are any, and on rayon's
    /// threads. `input` is a data file, a folder of them, or an experiment file. Only warnings are
    /// printed, to standard error.
    ///
    /// [`Experiment::run`] does the same with typed settings, in memory, and with fuller results.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let experiment = folder.path().join("two.toml");
    /// # let out = folder.path().join("run");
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
    /// Where the command would fail. A model or a series that fails alone is a warning.
    pub fn backtest(
        &self,
        input: impl AsRef<Path>,
        out: impl AsRef<Path>,
    ) -> Result<Backtest, Error> {
        let input = input.as_ref();
        let runtime = Runtime::new()
            .folder(out)
            .observer(WarningsToStderr)
            .on_callers_threads();
        let mut experiment = Experiment::new().name(data::stem(input));
        let mut reader = Reader::file(input);
        if ExperimentFile::is_one(input) {
            experiment = Experiment::from_file(input)?;
            reader = experiment.reader()?;
        }
        let data = reader.read(&runtime)?;
        let run = experiment.kinds_of(self).run(&data, &runtime)?;
        Ok(Backtest::summarise(&run))
    }

    /// Runs the `volgrid` command on the process's arguments. It starts threads and catches
    /// signals, so call it once, and first. The status is 0 when done, 1 on failure and 2 on wrong
    /// usage.
    pub fn main(self) -> ExitCode {
        crate::cli::main(&self.kinds)
    }
}
