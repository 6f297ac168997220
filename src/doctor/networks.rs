//! The seeded work that checks a device's LSTM kernels.
//!
//! The kernels take different paths by a layer's width, by its direction, and by whether a batch
//! fills its tiles. The shapes here are small, and between them take every path.

use super::answer::{Answer, Depth};
use crate::device::{Device, Isa};
use crate::nn::{
    self, Activation, GroupMember, Link, Loss, MemberRows, NetworkGroup, Recipe, Shape, example,
};
use crate::support::error::Result;
use crate::support::random::RandomKey;

/// The length of each member's data set, which is enough for the rows of every check.
const DAYS: usize = 130;

/// What single-precision rounding can explain after one step, relative to the largest value.
const ONE_STEP_TOLERANCE: f64 = 2e-5;

/// The same after a whole training, in which the differences compound.
const WHOLE_TRAINING_TOLERANCE: f64 = 1e-3;

/// A member takes at most this many steps in the whole training. Its count is divided by this, so
/// that it does not dwarf the weights beside it.
const MAX_TRAINING_STEPS: f64 = 30.0;

/// Does the work on `device`.
pub fn answers(device: &Device, host_isa: Isa, depth: Depth) -> Result<Vec<Answer>> {
    let mut answers = one_step(device, host_isa, &basic_shape())?;
    if depth == Depth::Full {
        for shape in further_shapes() {
            answers.extend(one_step(device, host_isa, &shape)?);
        }
        answers.push(whole_training(device, host_isa)?);
    }
    Ok(answers)
}

/// Returns one small layer, with a batch that ends within a tile.
fn basic_shape() -> Shape {
    Shape {
        inputs: 2,
        hidden: vec![5],
        outputs: 3,
        steps: 4,
        scored: 1,
        batch: 19,
        ..Shape::default()
    }
}

/// Returns shapes for the paths that the basic one does not take. A layer is *resident* on a GPU if
/// its weights stay in shared memory.
fn further_shapes() -> [Shape; 8] {
    let smallest = Shape {
        inputs: 1,
        hidden: vec![1],
        outputs: 1,
        steps: 1,
        batch: 1,
        ..basic_shape()
    };
    let scored_daily_with_more_inputs_than_threads = Shape {
        inputs: 11,
        hidden: vec![7, 3],
        outputs: 5,
        steps: 5,
        scored: 5,
        batch: 16,
        ..basic_shape()
    };
    let ragged_in_every_size = Shape {
        inputs: 3,
        hidden: vec![33, 20],
        outputs: 2,
        steps: 3,
        scored: 2,
        batch: 37,
        ..basic_shape()
    };
    let resident_only_above_64_kib = Shape {
        hidden: vec![64],
        outputs: 1,
        steps: 3,
        batch: 5,
        ..basic_shape()
    };
    let narrow_between_two_never_resident = Shape {
        inputs: 3,
        hidden: vec![70, 6, 67],
        outputs: 1,
        steps: 3,
        batch: 18,
        ..basic_shape()
    };
    let bidirectional_and_resident = Shape {
        hidden: vec![5, 3],
        bidirectional: true,
        dense: vec![6],
        outputs: 2,
        ..basic_shape()
    };
    let bidirectional_and_never_resident = Shape {
        hidden: vec![66, 4, 65],
        bidirectional: true,
        outputs: 1,
        steps: 3,
        batch: 3,
        ..basic_shape()
    };
    let dense_wider_and_narrower_than_a_block = Shape {
        inputs: 3,
        hidden: vec![6],
        dense: vec![41, 3],
        activation: Activation::Relu,
        outputs: 2,
        scored: 3,
        batch: 17,
        ..basic_shape()
    };
    [
        smallest,
        scored_daily_with_more_inputs_than_threads,
        ragged_in_every_size,
        resident_only_above_64_kib,
        narrow_between_two_never_resident,
        bidirectional_and_resident,
        bidirectional_and_never_resident,
        dense_wider_and_narrower_than_a_block,
    ]
}

/// Opens a group whose members differ in data, weights, loss, dropout and clipping, so that one
/// member's settings cannot be taken for another's unnoticed.
fn open_mixed_group(
    device: &Device,
    host_isa: Isa,
    shape: &Shape,
    size: usize,
) -> Result<Box<dyn NetworkGroup>> {
    let mut members = Vec::new();
    for index in 0..size {
        let key = RandomKey(index as u64);
        let mut setup = example::setup(shape, DAYS, key);
        if index % 2 == 1 {
            vary_recipe(&mut setup.recipe, shape);
        }
        let state = example::state(shape, key);
        members.push(GroupMember { setup, state });
    }
    nn::open_group(device, host_isa, shape, members)
}

/// Turns on dropout and tight clipping, and changes the loss. The shape picks that loss, so that
/// the shapes between them have every one.
fn vary_recipe(recipe: &mut Recipe, shape: &Shape) {
    recipe.dropout = 0.25;
    recipe.clip = 0.05;
    recipe.loss = match shape.steps % 3 {
        0 => Loss::Mse,
        1 => Loss::Huber,
        _ => Loss::Mae,
    };
    if recipe.loss == Loss::Huber {
        recipe.link = Link::Linear;
    }
}

/// Has two members predict, validate and take one step. They are named out of order, and have
/// different numbers of rows.
fn one_step(device: &Device, host_isa: Isa, shape: &Shape) -> Result<Vec<Answer>> {
    let mut group = open_mixed_group(device, host_isa, shape, 2)?;
    let rows = example::rows(shape, shape.batch);
    let work = [
        MemberRows::new(1, &rows),
        MemberRows::new(0, &rows[rows.len() / 3..]),
    ];

    let mut outputs_and_losses = Vec::new();
    for outputs in group.predict(&work)? {
        outputs_and_losses.extend(outputs.into_iter().map(f64::from));
    }
    outputs_and_losses.extend(group.loss(&work)?);
    outputs_and_losses.extend(group.train(&work)?);

    // After one step, the first moment is a tenth of the clipped gradient.
    let mut gradients = Vec::new();
    for member in 0..work.len() {
        gradients.extend(group.state(member)?.first_moment.into_iter().map(f64::from));
    }

    let widths = [&shape.hidden[..], &shape.dense].concat();
    let directions = if shape.bidirectional {
        " both ways"
    } else {
        ""
    };
    let network = format!("lstm {widths:?}{directions}");
    let forward_name = format!("{network}: outputs and losses");
    let backward_name = format!("{network}: gradient");
    Ok(vec![
        answer(forward_name, outputs_and_losses, ONE_STEP_TOLERANCE),
        answer(backward_name, gradients, ONE_STEP_TOLERANCE),
    ])
}

/// Trains three members as the trainer would. Their epochs differ in length, one of them stops
/// early, and their best epochs differ.
fn whole_training(device: &Device, host_isa: Isa) -> Result<Answer> {
    const MEMBERS: usize = 3;
    let shape = Shape {
        hidden: vec![9],
        outputs: 2,
        steps: 6,
        batch: 24,
        ..basic_shape()
    };
    let mut group = open_mixed_group(device, host_isa, &shape, MEMBERS)?;
    let mut rows = example::rows(&shape, 110);
    let mut values = Vec::new();
    for epoch in 0..6 {
        RandomKey(epoch).shuffle(&mut rows);
        let mut work = vec![MemberRows::new(0, &rows), MemberRows::new(2, &rows[..50])];
        if epoch < 4 {
            work.push(MemberRows::new(1, &rows[..73]));
        }
        values.extend(group.train(&work)?);
        let improved: &[usize] = if epoch < 2 { &[0, 1, 2] } else { &[2] };
        group.keep_as_best(improved)?;
    }
    for member in 0..MEMBERS {
        let state = group.state(member)?;
        values.extend(state.weights.into_iter().map(f64::from));
        values.extend(state.best_weights.into_iter().map(f64::from));
        values.push(state.step as f64 / MAX_TRAINING_STEPS);
    }
    let name = "lstm: whole training".to_owned();
    Ok(answer(name, values, WHOLE_TRAINING_TOLERANCE))
}

/// Makes an answer whose differences count relative to its largest value. A small gradient is a sum
/// of large terms that cancel, so it cannot be held to its own size.
fn answer(name: String, values: Vec<f64>, tolerance: f64) -> Answer {
    let mut largest: f64 = 0.0;
    for value in &values {
        largest = value.abs().max(largest);
    }
    Answer {
        name,
        values,
        floor: largest,
        tolerance,
    }
}
