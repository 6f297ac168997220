//! A program that adds a kind of network to volgrid: one head of attention over an LSTM's states.
//!
//! It has all of volgrid's commands, and its experiments may use `kind = "attention"`:
//!
//! ```sh
//! cargo run --release --example attention -- run examples/attention.toml
//! ```

use std::process::ExitCode;

use volgrid::candle_core::{Result, Tensor};
use volgrid::candle_nn::{Module, linear_no_bias, ops::softmax};
use volgrid::{Network, Pass, Program, Settings};

/// The axes of the LSTM's states, whose shape is (batch, days, width).
const DAY_AXIS: usize = 1;
const WIDTH_AXIS: usize = 2;

/// The network's settings. It holds no weights, since volgrid keeps those and lends them to a pass.
struct Attention {
    /// The number of the LSTM's units.
    width: usize,
}

impl Attention {
    /// Reads the keys of a `[[model]]` table. Each key that is read here can be swept in a grid.
    fn from_settings(settings: &mut Settings) -> Self {
        Self {
            width: settings.integer("width", 16, 1..=256),
        }
    }
}

impl Network for Attention {
    /// Summarises each window as its newest state, beside a weighted mean of all its states.
    fn forward(&self, windows: &Tensor, pass: &Pass) -> Result<Tensor> {
        let states = pass.lstm("encoder", windows, self.width)?;
        let last_day = states.dim(DAY_AXIS)? - 1;
        let newest = states.narrow(DAY_AXIS, last_day, 1)?.contiguous()?;

        // The newest day asks which days of the window matter, by scaled dot-product attention.
        let projection = linear_no_bias(self.width, self.width, pass.weights("query"))?;
        let query = projection.forward(&newest)?;
        let products = states.broadcast_mul(&query)?.sum_keepdim(WIDTH_AXIS)?;
        let scores = (products / (self.width as f64).sqrt())?;
        let day_weights = softmax(&scores, DAY_AXIS)?;
        let attended = states.broadcast_mul(&day_weights)?.sum(DAY_AXIS)?;

        let summary = Tensor::cat(&[newest.squeeze(DAY_AXIS)?, attended], 1)?;
        pass.dropout(&summary)
    }
}

fn main() -> ExitCode {
    Program::new()
        .network("attention", Attention::from_settings)
        .main()
}
