//! The command, with a user's kinds added.

use std::process::ExitCode;

use crate::models::custom::{KINDS, Maker, Settings};
use crate::nn::candle::Network;

/// The `volgrid` command with further kinds of model. They are trained, swept, checkpointed and scored as `lstm` is,
/// and take its keys for features and training.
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
#[derive(Default)]
#[must_use]
pub struct Program {
    kinds: Vec<(&'static str, Maker)>,
}

impl Program {
    /// With volgrid's own kinds.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `kind`. `make` is called for each `[[model]]` of that kind, and for each combination of its grid.
    pub fn network<N: Network>(
        mut self,
        kind: &'static str,
        make: impl Fn(&mut Settings) -> N + Send + Sync + 'static,
    ) -> Self {
        self.kinds.push((kind, Box::new(move |settings| Box::new(make(settings)))));
        self
    }

    /// Does what [`main`](crate::main) does. A process runs one command, so call it once.
    pub fn main(self) -> ExitCode {
        KINDS.get_or_init(|| self.kinds);
        super::main()
    }
}
