//! The fused layers against candle's own.

use candle_core::{DType, Tensor, Var};
use candle_nn::rnn::Direction;
use candle_nn::{AdamW, LSTMConfig, Module, Optimizer, ParamsAdamW, RNN, VarBuilder, VarMap};

use super::*;
use crate::nn::recipe::Dropout;
use crate::nn::shape::{Matrix, Role};

/// The same network from candle-nn's own layers, loaded by name from a checkpoint.
struct Reference {
    variables: VarMap,
    layers: Vec<Vec<(Matrix, candle_nn::LSTM)>>,
    dense: Vec<candle_nn::Linear>,
    head: candle_nn::Linear,
}

impl Reference {
    fn new(shape: &Shape, member: &Member, weights: &[f32]) -> Self {
        let mut variables = VarMap::new();
        let builder = VarBuilder::from_varmap(&variables, DType::F32, &CANDLE);
        let (levels, depth) = (shape.levels(), shape.hidden.len());
        let layer = |layer_idx: usize, own: Matrix| {
            let direction = if own.role == Role::Reverse {
                Direction::Backward
            } else {
                Direction::Forward
            };
            let config = LSTMConfig {
                layer_idx,
                direction,
                ..Default::default()
            };
            (
                own,
                candle_nn::lstm(own.inputs, own.hidden(), config, builder.pp("lstm")).unwrap(),
            )
        };
        let layers = (0..depth)
            .map(|index| levels[index].iter().map(|&own| layer(index, own)).collect())
            .collect();
        let dense = |(index, &width): (usize, &usize)| {
            candle_nn::linear(
                levels[depth + index][0].inputs,
                width,
                builder.pp("dense").pp(index),
            )
            .unwrap()
        };
        let dense = shape.dense.iter().enumerate().map(dense).collect();
        let head =
            candle_nn::linear(shape.head().inputs, shape.outputs, builder.pp("head")).unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        let saved = Checkpoint {
            shape: shape.clone(),
            scaler: member.scaler.clone(),
            state: State::new(weights.to_vec()),
            progress: Progress::default(),
        };
        saved.save(file.path(), member.key).unwrap();
        variables.load(file.path()).unwrap();
        Self {
            variables,
            layers,
            dense,
            head,
        }
    }

    /// The learned variables, sorted by name.
    fn learned(&self) -> Vec<Var> {
        let named: std::collections::BTreeMap<_, _> = self
            .variables
            .data()
            .lock()
            .unwrap()
            .clone()
            .into_iter()
            .collect();
        named
            .into_iter()
            .filter(|(name, _)| !name.contains("bias_hh"))
            .map(|(_, variable)| variable)
            .collect()
    }

    /// The outputs and the mean loss.
    fn run(
        &self,
        shape: &Shape,
        member: &Member,
        rows: &[u32],
        dropout: Dropout,
    ) -> candle_core::Result<(Vec<f32>, Tensor)> {
        let days = |values: &[f32], days: usize, width: usize| {
            let windows = rows
                .iter()
                .flat_map(|&row| &values[(row as usize + 1 - days) * width..][..days * width]);
            Tensor::from_vec(
                windows.copied().collect(),
                (rows.len(), days, width),
                &CANDLE,
            )
        };
        let mut x = ((days(&member.data.features, shape.steps, shape.inputs)? - 0.1)? * 0.9)?;
        let mut last = x.clone();
        for level in &self.layers {
            let (mut sequences, mut ends) = (Vec::new(), Vec::new());
            for (matrix, layer) in level {
                let (hidden, steps) = (matrix.hidden(), shape.steps);
                let factor = |i: usize| {
                    dropout.factor(
                        dropout.site(matrix.offset, i / hidden % steps, i % hidden),
                        (i / hidden / steps) as u32,
                    )
                };
                let mask = (0..rows.len() * steps * hidden).map(factor).collect();
                let mask = Tensor::from_vec(mask, (rows.len(), steps, hidden), &CANDLE)?;
                let turn = |x: &Tensor| {
                    if matrix.role == Role::Reverse {
                        x.contiguous()?.flip(&[1])
                    } else {
                        x.contiguous()
                    }
                };
                let states = (layer.states_to_tensor(&layer.seq(&turn(&x)?)?)? * mask)?;
                ends.push(states.narrow(1, steps - shape.scored, shape.scored)?);
                sequences.push(turn(&states)?);
            }
            (x, last) = (
                Tensor::cat(&sequences, 2)?,
                Tensor::cat(&ends, 2)?.contiguous()?,
            );
        }
        for layer in &self.dense {
            last = layer.forward(&last)?;
            last = if shape.activation == Activation::Tanh {
                last.tanh()?
            } else {
                last.relu()?
            };
        }
        let outputs = self.head.forward(&last)?;
        let table = |convert: fn(f32) -> f32| {
            days(
                &member
                    .data
                    .targets
                    .iter()
                    .map(|&a| convert(a))
                    .collect::<Vec<_>>(),
                shape.scored,
                shape.outputs,
            )
        };
        let (actual, known) = (table(|a| a.max(0.0))?, table(|a| f32::from(!a.is_nan()))?);
        let factors = if member.recipe.link == Link::Linear {
            outputs.clone()
        } else {
            outputs.exp()?
        };
        let forecast = (days(&member.data.bases, shape.scored, shape.outputs)? * factors)?;
        let size = ((&forecast - &actual)? * f64::from(member.recipe.error_scale))?.abs()?;
        let delta = f64::from(member.recipe.huber_delta);
        let losses = match member.recipe.loss {
            Loss::Qlike => ((actual / forecast)? + &outputs)?,
            Loss::Mse => size.sqr()?,
            Loss::Mae => size,
            Loss::Huber => size
                .lt(delta)?
                .where_cond(&(size.sqr()? / 2.0)?, &((size - delta / 2.0)? * delta)?)?,
        };
        Ok((
            outputs.flatten_all()?.to_vec1()?,
            (losses * known)?.mean_all()?,
        ))
    }
}

fn flat(tensors: impl IntoIterator<Item = Tensor>) -> Vec<f32> {
    tensors
        .into_iter()
        .flat_map(|tensor| tensor.flatten_all().unwrap().to_vec1::<f32>().unwrap())
        .collect()
}

/// Weights in the order of [`Reference::learned`].
fn as_learned(shape: &Shape, member: &Member, weights: &[f32]) -> Vec<f32> {
    flat(
        Reference::new(shape, member, weights)
            .learned()
            .iter()
            .map(|variable| variable.as_tensor().clone()),
    )
}

#[test]
fn outputs_and_gradients_agree_with_candle_autograd() {
    let cases = [
        (shape(1, &[1], 1, 1, 1, 1), Loss::Qlike, 0.0),
        (shape(1, &[20], 1, 9, 1, 64), Loss::Mse, 0.0),
        (shape(5, &[33], 3, 6, 1, 37), Loss::Qlike, 0.25),
        (shape(3, &[9, 1, 13], 5, 7, 4, 35), Loss::Mse, 0.2),
        (shape(2, &[6, 4], 2, 41, 41, 5), Loss::Qlike, 0.0),
        (
            Shape {
                bidirectional: true,
                ..shape(2, &[9, 5], 2, 7, 1, 35)
            },
            Loss::Huber,
            0.2,
        ),
        (
            Shape {
                bidirectional: true,
                dense: vec![11],
                ..shape(1, &[4], 1, 3, 1, 9)
            },
            Loss::Mae,
            0.0,
        ),
        (
            Shape {
                dense: vec![13, 6],
                activation: Activation::Relu,
                ..shape(2, &[7], 3, 5, 3, 40)
            },
            Loss::Huber,
            0.1,
        ),
    ];
    for (shape, loss, dropout) in cases {
        let (mut member, state) = (
            example::member(&shape, 200, RandomKey(1)),
            example::state(&shape, RandomKey(1)),
        );
        let link = if shape.dense.len() == 2 {
            Link::Linear
        } else {
            Link::Exponential
        };
        member.recipe = Recipe {
            loss,
            link,
            dropout,
            clip: f32::INFINITY,
            ..member.recipe
        };
        let rows = example::rows(&shape, shape.batch);
        let reference = Reference::new(&shape, &member, &state.weights);
        let (outputs, plain_loss) = reference
            .run(&shape, &member, &rows, Dropout::NONE)
            .unwrap();
        let (_, training_loss) = reference
            .run(
                &shape,
                &member,
                &rows,
                member.recipe.step(member.key, 0).dropout,
            )
            .unwrap();
        let gradients = training_loss.backward().unwrap();
        let gradient = flat(
            reference
                .learned()
                .iter()
                .map(|variable| gradients.get(variable).unwrap().clone()),
        );

        for isa in Isa::available() {
            let label = format!("{shape:?} on {}", isa.name());
            let mut networks = networks::open(
                &Device::Cpu(isa),
                &shape,
                vec![(member.clone(), state.clone())],
            )
            .unwrap();
            assert_close(
                &networks.predict(&[(0, &rows)]).unwrap()[0],
                &outputs,
                1e-5,
                &label,
            );
            let losses = [
                networks.loss(&[(0, &rows)]).unwrap()[0] as f32,
                networks.train(&[(0, &rows)]).unwrap()[0] as f32,
            ];
            assert_close(
                &losses,
                &flat([plain_loss.clone(), training_loss.clone()]),
                1e-5,
                &label,
            );
            // After one step the first moment is a tenth of the gradient.
            let found: Vec<f32> = networks.state(0).unwrap().moments[0]
                .iter()
                .map(|m| m * 10.0)
                .collect();
            assert_close(
                &as_learned(&shape, &member, &found),
                &gradient,
                1e-5,
                &label,
            );
        }
    }
}

#[test]
fn an_epoch_with_a_short_last_batch_ends_where_candles_adamw_does() {
    let shape = shape(2, &[7], 2, 5, 1, 40);
    let (mut member, state) = (
        example::member(&shape, 200, RandomKey(2)),
        example::state(&shape, RandomKey(2)),
    );
    member.recipe = Recipe {
        clip: f32::INFINITY,
        weight_decay: 0.3,
        ..member.recipe
    };
    let rows = example::rows(&shape, 163);
    let reference = Reference::new(&shape, &member, &state.weights);
    let mut optimiser = AdamW::new(
        reference.learned(),
        ParamsAdamW {
            lr: 0.01,
            weight_decay: 0.3,
            ..Default::default()
        },
    )
    .unwrap();
    for batch in rows.chunks(shape.batch) {
        optimiser
            .backward_step(
                &reference
                    .run(&shape, &member, batch, Dropout::NONE)
                    .unwrap()
                    .1,
            )
            .unwrap();
    }
    let expected = flat(
        reference
            .learned()
            .iter()
            .map(|variable| variable.as_tensor().clone()),
    );
    for isa in Isa::available() {
        let mut networks = networks::open(
            &Device::Cpu(isa),
            &shape,
            vec![(member.clone(), state.clone())],
        )
        .unwrap();
        networks.train(&[(0, &rows)]).unwrap();
        assert_close(
            &as_learned(&shape, &member, &networks.state(0).unwrap().weights),
            &expected,
            1e-4,
            isa.name(),
        );
    }
}

#[test]
fn clipping_holds_the_gradient_to_its_norm() {
    let shape = shape(2, &[7], 2, 5, 1, 40);
    let mut member = example::member(&shape, 60, RandomKey(3));
    member.recipe.clip = 0.01;
    let mut networks = networks::open(
        &Device::Cpu(Isa::Portable),
        &shape,
        vec![(member, example::state(&shape, RandomKey(3)))],
    )
    .unwrap();
    networks.train(&[(0, &example::rows(&shape, 40))]).unwrap();
    let norm = networks.state(0).unwrap().moments[0]
        .iter()
        .map(|m| (10.0 * m).powi(2))
        .sum::<f32>()
        .sqrt();
    assert!((norm - 0.01).abs() < 1e-6, "{norm}");
}

#[test]
fn dropout_keeps_its_share_and_the_mean() {
    let mut member = example::member(&shape(1, &[1], 1, 1, 1, 1), 1, RandomKey(4));
    member.recipe.dropout = 0.3;
    let dropout = member.recipe.step(member.key, 5).dropout;
    let factors: Vec<f32> = (0..64_000)
        .map(|i| dropout.factor(dropout.site(0, i / 64 % 25, i / 1600), i as u32 % 64))
        .collect();
    assert!(
        (factors.iter().filter(|&&factor| factor == 0.0).count() as f32 / 64_000.0 - 0.3).abs()
            < 0.006
    );
    assert!((factors.iter().sum::<f32>() / 64_000.0 - 1.0).abs() < 0.01);
}
