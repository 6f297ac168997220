//! A network of your own: one head of attention over the states of an LSTM.
//!
//! ```sh
//! cargo run --release --example attention -- run examples/attention.toml
//! ```

use std::process::ExitCode;

use volgrid::candle_core::{Result, Tensor};
use volgrid::candle_nn::{Module, linear_no_bias, ops::softmax};
use volgrid::{Network, Pass, Program};

struct Attention {
    width: usize,
}

impl Network for Attention {
    fn forward(&self, windows: &Tensor, pass: &Pass) -> Result<Tensor> {
        let states = pass.lstm("encoder", windows, self.width)?;
        // The newest day asks which days of the window matter.
        let newest = states.narrow(1, states.dim(1)? - 1, 1)?.contiguous()?;
        let query =
            linear_no_bias(self.width, self.width, pass.weights("query"))?.forward(&newest)?;
        let scores = (states.broadcast_mul(&query)?.sum_keepdim(2)? / (self.width as f64).sqrt())?;
        let attended = states.broadcast_mul(&softmax(&scores, 1)?)?.sum(1)?;
        pass.dropout(&Tensor::cat(&[newest.squeeze(1)?, attended], 1)?)
    }
}

fn main() -> ExitCode {
    Program::new()
        .network("attention", |settings| Attention {
            width: settings.integer("width", 16, 1..=256),
        })
        .main()
}
