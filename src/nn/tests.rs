use std::path::Path;
use std::time::Duration;

use candle_core::{DType, Tensor, Var};
use candle_nn::{AdamW, LSTMConfig, Module, Optimizer, ParamsAdamW, RNN, VarBuilder, VarMap};

use super::checkpoint::Progress;
use super::networks::{self, Dropout, State, Step};
use super::*;
use crate::console::Console;
use crate::device::{Device, Devices, Isa};
use crate::random::Key;

const CANDLE: candle_core::Device = candle_core::Device::Cpu;

fn shape(inputs: usize, hidden: &[usize], outputs: usize, steps: usize, scored: usize, batch: usize) -> Shape {
    Shape { inputs, hidden: hidden.to_vec(), outputs, steps, scored, batch }
}

/// The same network from candle-nn's own layers, loaded by name from a checkpoint.
struct Reference {
    variables: VarMap,
    layers: Vec<candle_nn::LSTM>,
    head: candle_nn::Linear,
}

impl Reference {
    fn new(shape: &Shape, member: &Member, weights: &[f32]) -> Self {
        let mut variables = VarMap::new();
        let builder = VarBuilder::from_varmap(&variables, DType::F32, &CANDLE);
        let layer = |(layer_idx, matrix): (usize, super::shape::Matrix)| {
            candle_nn::lstm(
                matrix.inputs,
                matrix.hidden(),
                LSTMConfig { layer_idx, ..Default::default() },
                builder.pp("lstm"),
            )
            .unwrap()
        };
        let layers = shape.layers().into_iter().enumerate().map(layer).collect();
        let head = candle_nn::linear(shape.head().inputs, shape.outputs, builder.pp("head")).unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        let saved = Checkpoint {
            shape: shape.clone(),
            scaler: member.scaler.clone(),
            state: State::new(weights.to_vec()),
            progress: Progress::default(),
        };
        saved.save(file.path(), member.key).unwrap();
        variables.load(file.path()).unwrap();
        Self { variables, layers, head }
    }

    /// The learned variables, sorted by name.
    fn learned(&self) -> Vec<Var> {
        let named: std::collections::BTreeMap<_, _> =
            self.variables.data().lock().unwrap().clone().into_iter().collect();
        named.into_iter().filter(|(name, _)| !name.contains("bias_hh")).map(|(_, variable)| variable).collect()
    }

    /// The last outputs and the mean loss.
    fn run(
        &self,
        shape: &Shape,
        member: &Member,
        rows: &[u32],
        dropout: Dropout,
    ) -> candle_core::Result<(Vec<f32>, Tensor)> {
        let days = |values: &[f32], days: usize, width: usize| {
            let windows = rows.iter().flat_map(|&row| &values[(row as usize + 1 - days) * width..][..days * width]);
            Tensor::from_vec(windows.copied().collect(), (rows.len(), days, width), &CANDLE)
        };
        let mut x = ((days(&member.data.features, shape.steps, shape.inputs)? - 0.1)? * 0.9)?;
        for (layer, matrix) in self.layers.iter().zip(shape.layers()) {
            let (hidden, steps) = (matrix.hidden(), shape.steps);
            let factor = |i: usize| {
                dropout.factor(dropout.site(matrix.offset, i / hidden % steps, i % hidden), (i / hidden / steps) as u32)
            };
            let mask = Tensor::from_vec(
                (0..rows.len() * steps * hidden).map(factor).collect(),
                (rows.len(), steps, hidden),
                &CANDLE,
            )?;
            x = (layer.states_to_tensor(&layer.seq(&x)?)? * mask)?;
        }
        let outputs = self.head.forward(&x.narrow(1, shape.steps - shape.scored, shape.scored)?.contiguous()?)?;
        let table = |convert: fn(f32) -> f32| {
            days(&member.data.targets.iter().map(|&a| convert(a)).collect::<Vec<_>>(), shape.scored, shape.outputs)
        };
        let (actual, known) = (table(|a| a.max(0.0))?, table(|a| f32::from(!a.is_nan()))?);
        let forecast = (days(&member.data.bases, shape.scored, shape.outputs)? * outputs.exp()?)?;
        let losses = match member.recipe.loss {
            Loss::Qlike => ((actual / forecast)? + &outputs)?,
            Loss::Mse => ((forecast - actual)?.sqr()? * f64::from(member.recipe.mse_scale))?,
        };
        Ok((outputs.narrow(1, shape.scored - 1, 1)?.flatten_all()?.to_vec1()?, (losses * known)?.mean_all()?))
    }
}

fn flat(tensors: impl IntoIterator<Item = Tensor>) -> Vec<f32> {
    tensors.into_iter().flat_map(|tensor| tensor.flatten_all().unwrap().to_vec1::<f32>().unwrap()).collect()
}

/// Weights in the order of [`Reference::learned`].
fn as_learned(shape: &Shape, member: &Member, weights: &[f32]) -> Vec<f32> {
    flat(Reference::new(shape, member, weights).learned().iter().map(|variable| variable.as_tensor().clone()))
}

#[track_caller]
fn assert_close(found: &[f32], expected: &[f32], tolerance: f32, label: &str) {
    let size = expected.iter().fold(0f32, |size, value| size.max(value.abs()));
    assert!(found.len() == expected.len() && size > 0.0, "{label}");
    for (i, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= tolerance * size, "{label}: entry {i} is {a}, not {b}");
    }
}

#[test]
fn outputs_and_gradients_agree_with_candle_autograd() {
    let cases = [
        (shape(1, &[1], 1, 1, 1, 1), Loss::Qlike, 0.0),
        (shape(1, &[20], 1, 9, 1, 64), Loss::Mse, 0.0),
        (shape(5, &[33], 3, 6, 1, 37), Loss::Qlike, 0.25),
        (shape(3, &[9, 1, 13], 5, 7, 4, 35), Loss::Mse, 0.2),
        (shape(2, &[6, 4], 2, 41, 41, 5), Loss::Qlike, 0.0),
    ];
    for (shape, loss, dropout) in cases {
        let (mut member, state) = (example::member(&shape, 200, Key(1)), example::state(&shape, Key(1)));
        member.recipe = Recipe { loss, dropout, clip: f32::INFINITY, ..member.recipe };
        let rows = example::rows(&shape, shape.batch);
        let reference = Reference::new(&shape, &member, &state.weights);
        let (outputs, plain_loss) = reference.run(&shape, &member, &rows, Dropout::NONE).unwrap();
        let (_, training_loss) = reference.run(&shape, &member, &rows, Step::new(&member, 0).dropout).unwrap();
        let gradients = training_loss.backward().unwrap();
        let gradient = flat(reference.learned().iter().map(|variable| gradients.get(variable).unwrap().clone()));

        for isa in Isa::available() {
            let label = format!("{shape:?} on {}", isa.name());
            let mut networks =
                networks::open(&Device::Cpu(isa), &shape, vec![(member.clone(), state.clone())]).unwrap();
            assert_close(&networks.predict(&[(0, &rows)]).unwrap()[0], &outputs, 1e-5, &label);
            let losses =
                [networks.loss(&[(0, &rows)]).unwrap()[0] as f32, networks.train(&[(0, &rows)]).unwrap()[0] as f32];
            assert_close(&losses, &flat([plain_loss.clone(), training_loss.clone()]), 1e-5, &label);
            // After one step the first moment is a tenth of the gradient.
            let found: Vec<f32> = networks.state(0).unwrap().moments[0].iter().map(|m| m * 10.0).collect();
            assert_close(&as_learned(&shape, &member, &found), &gradient, 1e-5, &label);
        }
    }
}

#[test]
fn an_epoch_with_a_short_last_batch_ends_where_candles_adamw_does() {
    let shape = shape(2, &[7], 2, 5, 1, 40);
    let (mut member, state) = (example::member(&shape, 200, Key(2)), example::state(&shape, Key(2)));
    member.recipe = Recipe { clip: f32::INFINITY, weight_decay: 0.3, ..member.recipe };
    let rows = example::rows(&shape, 163);
    let reference = Reference::new(&shape, &member, &state.weights);
    let mut optimiser =
        AdamW::new(reference.learned(), ParamsAdamW { lr: 0.01, weight_decay: 0.3, ..Default::default() }).unwrap();
    for batch in rows.chunks(shape.batch) {
        optimiser.backward_step(&reference.run(&shape, &member, batch, Dropout::NONE).unwrap().1).unwrap();
    }
    let expected = flat(reference.learned().iter().map(|variable| variable.as_tensor().clone()));
    for isa in Isa::available() {
        let mut networks = networks::open(&Device::Cpu(isa), &shape, vec![(member.clone(), state.clone())]).unwrap();
        networks.train(&[(0, &rows)]).unwrap();
        assert_close(&as_learned(&shape, &member, &networks.state(0).unwrap().weights), &expected, 1e-4, isa.name());
    }
}

#[test]
fn clipping_holds_the_gradient_to_its_norm() {
    let shape = shape(2, &[7], 2, 5, 1, 40);
    let mut member = example::member(&shape, 60, Key(3));
    member.recipe.clip = 0.01;
    let mut networks =
        networks::open(&Device::Cpu(Isa::Portable), &shape, vec![(member, example::state(&shape, Key(3)))]).unwrap();
    networks.train(&[(0, &example::rows(&shape, 40))]).unwrap();
    let norm = networks.state(0).unwrap().moments[0].iter().map(|m| (10.0 * m).powi(2)).sum::<f32>().sqrt();
    assert!((norm - 0.01).abs() < 1e-6, "{norm}");
}

#[test]
fn dropout_keeps_its_share_and_the_mean() {
    let mut member = example::member(&shape(1, &[1], 1, 1, 1, 1), 1, Key(4));
    member.recipe.dropout = 0.3;
    let dropout = Step::new(&member, 5).dropout;
    let factors: Vec<f32> =
        (0..64_000).map(|i| dropout.factor(dropout.site(0, i / 64 % 25, i / 1600), i as u32 % 64)).collect();
    assert!((factors.iter().filter(|&&factor| factor == 0.0).count() as f32 / 64_000.0 - 0.3).abs() < 0.006);
    assert!((factors.iter().sum::<f32>() / 64_000.0 - 1.0).abs() < 0.01);
}

fn train(path: &Path, epochs: usize, patience: usize, change: impl Fn(&mut Recipe)) -> Result<Checkpoint, String> {
    let shape = shape(2, &[12], 1, 6, 1, 32);
    let (mut member, rows) = (example::member(&shape, 1000, Key(5)), example::rows(&shape, 900));
    change(&mut member.recipe);
    let job = Job {
        member,
        output_bias: vec![0.0],
        training: rows[..700].into(),
        validation: rows[700..].into(),
        epochs,
        patience,
        stem: path.into(),
    };
    let trainer = Trainer {
        devices: &Devices::cpu(Isa::available()[0]),
        console: &Console::new(true),
        shape: &shape,
        save_every: Duration::MAX,
    };
    trainer.train(&[&job], &|_| ()).unwrap().remove(0).map(|_| Checkpoint::load(&job.checkpoint(), &shape).unwrap())
}

#[test]
fn a_network_learns_a_known_function() {
    let folder = tempfile::tempdir().unwrap();
    let losses = train(&folder.path().join("a"), 40, 0, |recipe| recipe.loss = Loss::Mse).unwrap().progress.validation;
    assert!(losses[40] < 0.02 * losses[0], "{losses:?}");
}

#[test]
fn resumed_training_matches_uninterrupted() {
    let folder = tempfile::tempdir().unwrap();
    let [whole, parts] = ["whole", "parts"].map(|name| folder.path().join(name));
    let with_dropout = |recipe: &mut Recipe| recipe.dropout = 0.2;
    train(&whole, 7, 5, with_dropout).unwrap();
    assert_eq!(train(&parts, 3, 5, with_dropout).unwrap().progress.training.len(), 3);
    train(&parts, 7, 5, with_dropout).unwrap();
    let [whole, parts] =
        ["whole", "parts"].map(|name| std::fs::read(folder.path().join(format!("{name}-7.safetensors"))).unwrap());
    assert_eq!(whole, parts);
}

#[test]
fn early_stopping_keeps_the_best_epoch() {
    let folder = tempfile::tempdir().unwrap();
    let noisy = |recipe: &mut Recipe| recipe.learning_rate = 0.1;
    let stopped = train(&folder.path().join("a"), 500, 3, noisy).unwrap();
    let Progress { validation, best_epoch, .. } = stopped.progress;
    assert_eq!(validation.len(), best_epoch + 4);
    assert!(validation.iter().all(|&loss| loss >= validation[best_epoch]));
    assert_eq!(stopped.state.best, train(&folder.path().join("b"), best_epoch, 0, noisy).unwrap().state.weights);
}

#[test]
fn a_diverged_training_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let failed = train(&folder.path().join("a"), 9, 0, |recipe| {
        *recipe = Recipe { loss: Loss::Mse, learning_rate: 1e4, ..*recipe }
    });
    assert!(failed.is_err_and(|cause| cause.contains("diverged")));
}
