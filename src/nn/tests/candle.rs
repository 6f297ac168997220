use std::sync::Arc;

use candle_core::{Result, Tensor, Var};

use super::*;
use crate::nn::candle::layers::{Body, Layers};
use crate::nn::candle::{Graph, Network, Pass, fused};

/// Each built-in candle network, with the sizes of `usual`.
pub fn shapes(usual: &Shape) -> Vec<Shape> {
    let cases: [(Body, &[usize], bool, &[usize]); 5] = [
        (Body::Flat, &[], false, &[]),
        (Body::Flat, &[], false, &[12]),
        (Body::Rnn, &[10], true, &[]),
        (Body::Gru, &[8], false, &[6]),
        (
            Body::ConvLstm {
                filters: 6,
                kernel: 2,
            },
            &[6, 4],
            true,
            &[],
        ),
    ];
    let shape = |(body, hidden, bidirectional, dense): (Body, &[usize], bool, &[usize])| {
        let layers = Layers {
            body,
            hidden: hidden.into(),
            bidirectional,
            dense: dense.into(),
            activation: Activation::Tanh,
        };
        let graph = Graph::trace(
            format!("{layers:?}"),
            Box::new(layers),
            usual.steps,
            usual.inputs,
        )
        .unwrap();
        Shape {
            graph: Some(Arc::new(graph)),
            hidden: Vec::new(),
            ..usual.clone()
        }
    };
    cases.map(shape).into()
}

#[test]
fn gradients_agree_with_finite_differences() {
    for shape in shapes(&shape(2, &[], 2, 5, 1, 20)) {
        let (mut member, state) = (
            example::member(&shape, 40, RandomKey(1)),
            example::state(&shape, RandomKey(1)),
        );
        member.recipe = Recipe {
            clip: f32::INFINITY,
            dropout: 0.2,
            ..member.recipe
        };
        let rows = example::rows(&shape, 20);
        // The first step's loss, with its dropout masks, and its gradient.
        let step = |weights: Vec<f32>| {
            let members = vec![(member.clone(), State::new(weights))];
            let mut networks =
                networks::open(&Device::Cpu(Isa::available()[0]), &shape, members).unwrap();
            (
                networks.train(&[(0, &rows)]).unwrap()[0],
                networks.state(0).unwrap().moments[0].clone(),
            )
        };
        let (picked, tenths) = (
            (0..shape.weights()).step_by(shape.weights() / 60 + 1),
            step(state.weights.clone()).1,
        );
        let slope = |at: usize| {
            let [up, down] = [0.02, -0.02].map(|change| {
                let mut weights = state.weights.clone();
                weights[at] += change;
                step(weights).0
            });
            ((up - down) / 0.04) as f32
        };
        let (found, expected): (Vec<f32>, Vec<f32>) =
            picked.map(|at| (10.0 * tenths[at], slope(at))).unzip();
        assert_close(&found, &expected, 2e-3, &format!("{shape:?}"));
    }
}

#[test]
fn the_fused_operation_agrees_with_autograd_on_every_instruction_set() {
    let random = |key: u64, dimensions: &[usize]| {
        let values = (0..dimensions.iter().product::<usize>())
            .map(|at| 0.5 * RandomKey(key).normal(at as u64) as f32);
        Var::from_vec(values.collect(), dimensions, &CANDLE).unwrap()
    };
    let (inputs, weights, slopes) = (
        random(1, &[37, 6, 3]),
        random(2, &[20, 9]),
        random(3, &[37, 6, 5]),
    );
    let results = |outputs: Tensor| {
        let gradients = (&outputs * slopes.as_tensor())
            .unwrap()
            .sum_all()
            .unwrap()
            .backward()
            .unwrap();
        [
            &outputs,
            gradients.get(&inputs).unwrap(),
            gradients.get(&weights).unwrap(),
        ]
        .map(|own| own.flatten_all().unwrap().to_vec1::<f32>().unwrap())
    };
    let expected = results(fused::unfused(&inputs, &weights).unwrap());
    for isa in Isa::available() {
        // The second backward pass finds the activations used up, and the second operation finds used memory.
        let fused = fused::Fused::new(isa);
        let outputs = fused.layer(&inputs, &weights).unwrap();
        let runs = [
            results(outputs.clone()),
            results(outputs),
            results(fused.layer(&inputs, &weights).unwrap()),
        ];
        for (found, expected) in runs.iter().flat_map(|run| run.iter().zip(&expected)) {
            assert_close(found, expected, 1e-5, isa.name());
        }
    }
}

#[test]
fn a_fused_stack_trains_as_its_layers_do_one_by_one() {
    let shape = shapes(&shape(2, &[], 2, 5, 1, 37)).pop().unwrap();
    // A dropout this small drops nothing here, but keeps the layers apart.
    let [stacked, apart] = [0.0, 1e-6].map(|dropout| {
        let mut member = example::member(&shape, 100, RandomKey(1));
        member.recipe = Recipe {
            dropout,
            ..member.recipe
        };
        let members = vec![(member, example::state(&shape, RandomKey(1)))];
        let mut networks =
            networks::open(&Device::Cpu(Isa::available()[0]), &shape, members).unwrap();
        networks.train(&[(0, &example::rows(&shape, 80))]).unwrap();
        networks.state(0).unwrap().moments[0].clone()
    });
    assert_ne!(stacked, apart);
    assert_close(&stacked, &apart, 1e-4, "mean gradients");
}

struct Written(fn(&Tensor, &Pass) -> Result<Tensor>);

impl Network for Written {
    fn forward(&self, windows: &Tensor, pass: &Pass) -> Result<Tensor> {
        self.0(windows, pass)
    }
}

#[test]
fn a_network_that_would_train_wrongly_is_refused() {
    let cases = [
        (Written(|x, _| Ok(x.clone())), "not (2, width)"),
        (
            Written(|x, _| x.broadcast_sub(&x.mean(0)?)?.flatten_from(1)),
            "the rest of its batch",
        ),
        (
            Written(|x, _| candle_nn::ops::dropout(x, 0.5)?.flatten_from(1)),
            "chance",
        ),
        (
            Written(|x, pass| pass.lstm("a", x, 3)?.detach().mean(1)),
            "no gradient reaches a.weight_ih_l0",
        ),
        (Written(|x, pass| pass.lstm("a", x, 6000)), "100 million"),
    ];
    for (network, expected) in cases {
        let cause = Graph::trace(String::new(), Box::new(network), 20, 2).unwrap_err();
        assert!(cause.contains(expected), "{cause}");
    }
}
