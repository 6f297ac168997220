mod candle;
mod fused;
mod training;

use super::networks;
use super::*;
use crate::device::{Device, Isa};
use crate::support::random::RandomKey;

const CANDLE: candle_core::Device = candle_core::Device::Cpu;

fn shape(
    inputs: usize,
    hidden: &[usize],
    outputs: usize,
    steps: usize,
    scored: usize,
    batch: usize,
) -> Shape {
    Shape {
        inputs,
        hidden: hidden.to_vec(),
        outputs,
        steps,
        scored,
        batch,
        ..Shape::default()
    }
}

#[track_caller]
fn assert_close(found: &[f32], expected: &[f32], tolerance: f32, label: &str) {
    let size = expected
        .iter()
        .fold(0f32, |size, value| size.max(value.abs()));
    assert!(found.len() == expected.len() && size > 0.0, "{label}");
    for (i, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!(
            (a - b).abs() <= tolerance * size,
            "{label}: entry {i} is {a}, not {b}"
        );
    }
}
