//! A seeded network and data set, for checks and benchmarks.

use std::sync::Arc;

use super::networks::{Dataset, Member, Scaler, State};
use super::recipe::{Link, Loss, Recipe, Schedule};
use super::shape::Shape;
use crate::support::random::RandomKey;

/// `days` rows whose targets are a known function of the first feature today and two days before. Every 17th is unknown.
pub fn member(shape: &Shape, days: usize, key: RandomKey) -> Member {
    let features: Vec<f32> = (0..days * shape.inputs)
        .map(|i| key.child(1).normal(i as u64) as f32)
        .collect();
    let bases: Vec<f32> = (0..days * shape.outputs)
        .map(|i| 0.5 + key.child(2).uniform(i as u64) as f32)
        .collect();
    let target = |(i, base): (usize, &f32)| {
        let on = |back: usize| features[(i / shape.outputs).saturating_sub(back) * shape.inputs];
        if i % 17 == 16 {
            f32::NAN
        } else {
            base * (0.5 * on(0) - 0.4 * on(2)).exp()
        }
    };
    let targets = bases.iter().enumerate().map(target).collect();
    Member {
        data: Arc::new(Dataset {
            features,
            targets,
            bases,
        }),
        scaler: Scaler {
            shift: vec![0.1; shape.inputs],
            scale: vec![0.9; shape.inputs],
        },
        recipe: Recipe {
            loss: Loss::Qlike,
            link: Link::Exponential,
            error_scale: 0.8,
            huber_delta: 0.4,
            dropout: 0.0,
            learning_rate: 0.01,
            schedule: Schedule::Constant,
            weight_decay: 0.01,
            clip: 1.0,
        },
        key,
    }
}

/// Weights of which none is zero, so that every path carries a gradient.
pub fn state(shape: &Shape, key: RandomKey) -> State {
    let bound = 2.0 / (*shape.hidden.first().unwrap_or(&8) as f64 + 4.0).sqrt();
    State::new(
        (0..shape.weights())
            .map(|i| ((key.child(3).uniform(i as u64) - 0.5) * bound) as f32)
            .collect(),
    )
}

/// The first `count` rows that have a whole window.
pub fn rows(shape: &Shape, count: usize) -> Vec<u32> {
    (shape.steps as u32 - 1..).take(count).collect()
}
