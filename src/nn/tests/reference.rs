//! A fused network built again from candle-nn's layers, as the reference for the kernels.
//!
//! It takes its weights by name from a checkpoint, so it also shows that a checkpoint's tensors
//! mean what their PyTorch names say.

use std::collections::BTreeMap;
use std::path::Path;

use candle_core::{DType, Device, Result, Tensor, Var};
use candle_nn::rnn::Direction;
use candle_nn::{LSTM, LSTMConfig, Linear, Module, RNN, VarBuilder, VarMap};
use ndarray::{Array2, s};

use crate::nn::candle::fused::flat_values;
use crate::nn::dropout::Dropout;
use crate::nn::layout::{Matrix, Role};
use crate::nn::{
    Activation, Checkpoint, LearningCurve, Link, Loss, NetworkSetup, NetworkState, Shape,
};
use crate::support::store::Store;

/// One direction of one LSTM layer.
struct LstmLayer {
    matrix: Matrix,
    lstm: LSTM,
}

/// The network, with the data and the recipe that it is scored by.
pub struct Reference {
    shape: Shape,
    setup: NetworkSetup,
    variables: VarMap,
    lstm_levels: Vec<Vec<LstmLayer>>,
    dense_layers: Vec<Linear>,
    head: Linear,
}

impl Reference {
    /// Builds the network that has this flat vector of weights.
    pub fn new(shape: &Shape, setup: &NetworkSetup, weights: &[f32]) -> Result<Self> {
        let mut variables = VarMap::new();
        let builder = VarBuilder::from_varmap(&variables, DType::F32, &Device::Cpu);
        let levels = shape.levels();
        let (recurrent_levels, dense_levels) = levels.split_at(shape.hidden.len());

        let mut lstm_levels = Vec::new();
        for (depth, level) in recurrent_levels.iter().enumerate() {
            let mut layers = Vec::new();
            for &matrix in level {
                layers.push(LstmLayer::new(matrix, depth, builder.pp("lstm"))?);
            }
            lstm_levels.push(layers);
        }
        let mut dense_layers = Vec::new();
        for (index, &width) in shape.dense.iter().enumerate() {
            let inputs = dense_levels[index][0].inputs;
            let layer = candle_nn::linear(inputs, width, builder.pp("dense").pp(index))?;
            dense_layers.push(layer);
        }
        let head = candle_nn::linear(shape.head().inputs, shape.outputs, builder.pp("head"))?;

        let checkpoint = Checkpoint {
            shape: shape.clone(),
            scaler: setup.scaler.clone(),
            state: NetworkState::new(weights.to_vec()),
            curve: LearningCurve::default(),
        };
        let folder = tempfile::tempdir()?;
        let store = Store::in_folder(folder.path());
        let name = Path::new("network.safetensors");
        checkpoint.save(&store, name, setup.key).unwrap();
        variables.load(store.location(name))?;
        Ok(Self {
            shape: shape.clone(),
            setup: setup.clone(),
            variables,
            lstm_levels,
            dense_layers,
            head,
        })
    }

    /// Returns the variables that are learned, sorted by name. An LSTM's second bias is not.
    pub fn learned_variables(&self) -> Vec<Var> {
        let mut by_name = BTreeMap::new();
        for (name, variable) in self.variables.data().lock().unwrap().iter() {
            if !name.contains("bias_hh") {
                by_name.insert(name.clone(), variable.clone());
            }
        }
        by_name.into_values().collect()
    }

    /// Returns the values of the learned variables, one after another.
    pub fn learned_values(&self) -> Result<Vec<f32>> {
        let mut values = Vec::new();
        for variable in self.learned_variables() {
            values.extend(flat_values(&variable)?);
        }
        Ok(values)
    }

    /// Returns the gradient of `loss`, in the order of [`Self::learned_values`].
    pub fn gradient(&self, loss: &Tensor) -> Result<Vec<f32>> {
        let gradients = loss.backward()?;
        let mut values = Vec::new();
        for variable in self.learned_variables() {
            values.extend(flat_values(gradients.get(&variable).unwrap())?);
        }
        Ok(values)
    }

    /// Returns the outputs, with the shape `(windows, scored days, outputs)`.
    pub fn outputs(&self, rows: &[u32], dropout: Dropout) -> Result<Tensor> {
        let Shape { steps, scored, .. } = self.shape;
        let scaler = &self.setup.scaler;
        let shift = Tensor::new(&scaler.shift[..], &Device::Cpu)?;
        let scale = Tensor::new(&scaler.scale[..], &Device::Cpu)?;
        let features = windows(&self.setup.data.features, rows, steps)?;
        let mut sequence = features.broadcast_sub(&shift)?.broadcast_mul(&scale)?;

        let mut summary = sequence.clone();
        for level in &self.lstm_levels {
            let mut sequences = Vec::new();
            let mut ends = Vec::new();
            for layer in level {
                let states = layer.states(&sequence, dropout)?;
                ends.push(states.narrow(1, steps - scored, scored)?);
                sequences.push(layer.reorder_days(&states)?);
            }
            sequence = Tensor::cat(&sequences, 2)?;
            summary = Tensor::cat(&ends, 2)?.contiguous()?;
        }
        for layer in &self.dense_layers {
            summary = match self.shape.activation {
                Activation::Tanh => layer.forward(&summary)?.tanh()?,
                Activation::Relu => layer.forward(&summary)?.relu()?,
            };
        }
        self.head.forward(&summary)
    }

    /// Returns the mean loss, in which a missing target counts as zero.
    pub fn loss(&self, rows: &[u32], dropout: Dropout) -> Result<Tensor> {
        let NetworkSetup { data, recipe, .. } = &self.setup;
        let scored = self.shape.scored;
        let known_targets = data.targets.mapv(|target| target.max(0.0));
        let is_known = data.targets.mapv(|target| f32::from(!target.is_nan()));
        let actual = windows(&known_targets, rows, scored)?;

        let outputs = self.outputs(rows, dropout)?;
        let factors = match recipe.link {
            Link::Exponential => outputs.exp()?,
            Link::Linear => outputs.clone(),
        };
        let forecast = (windows(&data.bases, rows, scored)? * factors)?;
        let error_size = ((&forecast - &actual)? * f64::from(recipe.error_scale))?.abs()?;
        let losses = match recipe.loss {
            Loss::Qlike => ((actual / forecast)? + &outputs)?,
            Loss::Mse => error_size.sqr()?,
            Loss::Mae => error_size,
            Loss::Huber => {
                let delta = f64::from(recipe.huber_delta);
                let quadratic = (error_size.sqr()? / 2.0)?;
                let linear = ((&error_size - delta / 2.0)? * delta)?;
                error_size.lt(delta)?.where_cond(&quadratic, &linear)?
            }
        };
        (losses * windows(&is_known, rows, scored)?)?.mean_all()
    }
}

impl LstmLayer {
    fn new(matrix: Matrix, depth: usize, builder: VarBuilder) -> Result<Self> {
        let direction = if matrix.role == Role::Reverse {
            Direction::Backward
        } else {
            Direction::Forward
        };
        let config = LSTMConfig {
            layer_idx: depth,
            direction,
            ..LSTMConfig::default()
        };
        let lstm = candle_nn::lstm(matrix.inputs, matrix.hidden(), config, builder)?;
        Ok(Self { matrix, lstm })
    }

    /// Turns the calendar's order of days into the layer's, or back.
    fn reorder_days(&self, sequence: &Tensor) -> Result<Tensor> {
        if self.matrix.role == Role::Reverse {
            sequence.contiguous()?.flip(&[1])
        } else {
            sequence.contiguous()
        }
    }

    /// Returns the state on each day after dropout, in the layer's order of days.
    fn states(&self, sequence: &Tensor, dropout: Dropout) -> Result<Tensor> {
        let states = self.lstm.seq(&self.reorder_days(sequence)?)?;
        let states = self.lstm.states_to_tensor(&states)?;
        let (windows, days, units) = states.dims3()?;
        let mut mask = Vec::new();
        for window in 0..windows {
            for day in 0..days {
                for unit in 0..units {
                    let site = dropout.site(self.matrix.offset, day, unit);
                    mask.push(dropout.factor(site, window as u32));
                }
            }
        }
        states * Tensor::from_vec(mask, (windows, days, units), &Device::Cpu)?
    }
}

/// Cuts from a table the `days` rows that end with each of `last_rows`.
fn windows(table: &Array2<f32>, last_rows: &[u32], days: usize) -> Result<Tensor> {
    let mut values: Vec<f32> = Vec::new();
    for &row in last_rows {
        let end = row as usize + 1;
        values.extend(table.slice(s![end - days..end, ..]));
    }
    Tensor::from_vec(values, (last_rows.len(), days, table.ncols()), &Device::Cpu)
}
