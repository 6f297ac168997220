//! The fused LSTM's work: shapes that between them take every path of the kernels.

use super::{Answer, Depth};
use crate::device::Device;
use crate::nn::{self, Activation, Link, Loss, Networks, Recipe, Rows, Shape, example};
use crate::support::error::Result;
use crate::support::random::RandomKey;

pub fn answers(device: &Device, depth: Depth) -> Result<Vec<Answer>> {
    let shape = |inputs, hidden: &[usize], outputs, steps, scored, batch| Shape {
        inputs,
        hidden: hidden.to_vec(),
        outputs,
        steps,
        scored,
        batch,
        ..Shape::default()
    };
    let shapes = [
        shape(2, &[5], 3, 4, 1, 19),
        shape(1, &[1], 1, 1, 1, 1),
        // A loss on every day, and more inputs than a block has threads for.
        shape(11, &[7, 3], 5, 5, 5, 16),
        shape(3, &[33, 20], 2, 3, 2, 37),
        // On chip only where a block may have more than 64 KiB.
        shape(2, &[64], 1, 3, 1, 5),
        // Tiled on any GPU, with a narrow layer between two wide ones.
        shape(3, &[70, 6, 67], 1, 3, 1, 18),
        // Both directions, on chip and tiled; dense layers narrower and wider than a block.
        Shape {
            bidirectional: true,
            dense: vec![6],
            ..shape(2, &[5, 3], 2, 4, 1, 19)
        },
        Shape {
            bidirectional: true,
            ..shape(2, &[66, 4, 65], 1, 3, 1, 3)
        },
        Shape {
            dense: vec![41, 3],
            activation: Activation::Relu,
            ..shape(3, &[6], 2, 4, 3, 17)
        },
    ];
    let mut answers = Vec::new();
    for shape in &shapes[..if depth == Depth::Full {
        shapes.len()
    } else {
        1
    }] {
        answers.extend(one_step(device, shape)?);
    }
    if depth == Depth::Full {
        answers.push(whole_training(device, &shape(2, &[9], 2, 6, 1, 24))?);
    }
    Ok(answers)
}

/// Networks that differ in data, weights, loss, dropout and clipping.
fn group(device: &Device, shape: &Shape, size: usize) -> Result<Box<dyn Networks>> {
    let member = |index: usize| {
        let mut member = example::member(shape, 130, RandomKey(index as u64));
        if index % 2 == 1 {
            let (loss, link) = match shape.steps % 3 {
                0 => (Loss::Mse, Link::Exponential),
                1 => (Loss::Huber, Link::Linear),
                _ => (Loss::Mae, Link::Exponential),
            };
            member.recipe = Recipe {
                loss,
                link,
                dropout: 0.25,
                clip: 0.05,
                ..member.recipe
            };
        }
        (member, example::state(shape, RandomKey(index as u64)))
    };
    nn::open(device, shape, (0..size).map(member).collect())
}

fn answer(name: String, values: impl IntoIterator<Item = f64>, tolerance: f64) -> Answer {
    let values: Vec<f64> = values.into_iter().collect();
    Answer {
        name,
        floor: values
            .iter()
            .fold(0.0, |largest, value| value.abs().max(largest)),
        values,
        tolerance,
    }
}

fn one_step(device: &Device, shape: &Shape) -> Result<[Answer; 2]> {
    let (mut networks, rows) = (group(device, shape, 2)?, example::rows(shape, shape.batch));
    let work: [Rows; 2] = [(1, &rows), (0, &rows[rows.len() / 3..])];
    let mut forward: Vec<f64> = networks
        .predict(&work)?
        .concat()
        .into_iter()
        .map(f64::from)
        .collect();
    forward.extend(networks.loss(&work)?);
    forward.extend(networks.train(&work)?);
    // After one step the first moment is a tenth of the clipped gradient.
    let gradients = [
        &networks.state(0)?.moments[0][..],
        &networks.state(1)?.moments[0],
    ]
    .concat();
    let name = |what: &str| {
        format!(
            "lstm {:?}{}: {what}",
            [&shape.hidden[..], &shape.dense].concat(),
            if shape.bidirectional {
                " both ways"
            } else {
                ""
            }
        )
    };
    Ok([
        answer(name("outputs and losses"), forward, 2e-5),
        answer(name("gradient"), gradients.into_iter().map(f64::from), 2e-5),
    ])
}

fn whole_training(device: &Device, shape: &Shape) -> Result<Answer> {
    let (mut networks, mut rows) = (group(device, shape, 3)?, example::rows(shape, 110));
    let mut values = Vec::new();
    for epoch in 0..6 {
        RandomKey(epoch).shuffle(&mut rows);
        // Epochs of different lengths, and a member that stops early.
        let work: [Rows; 3] = [(0, &rows), (2, &rows[..50]), (1, &rows[..73])];
        values.extend(networks.train(&work[..if epoch < 4 { 3 } else { 2 }])?);
        networks.keep(if epoch < 2 { &[0, 1, 2] } else { &[2] })?;
    }
    for member in 0..3 {
        let state = networks.state(member)?;
        values.extend(
            state
                .weights
                .into_iter()
                .chain(state.best)
                .map(f64::from)
                .chain([state.step as f64 / 30.0]),
        );
    }
    Ok(answer("lstm: whole training".to_owned(), values, 1e-3))
}
