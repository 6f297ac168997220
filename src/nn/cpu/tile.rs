//! A whole network on one tile of windows: gather, layers, head, loss, and back.

use pulp::{Simd, WithSimd};

use super::dense;
use super::lstm::{self, Pass};
use super::memory::Layer;
use crate::device::F32;
use crate::nn::networks::Member;
use crate::nn::shape::{Role, Shape};

/// How many windows a vector holds.
pub struct Lanes;

impl WithSimd for Lanes {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        S::F32_LANES
    }
}

pub enum Goal<'a> {
    /// Adds the gradient of the summed loss.
    Gradient(&'a mut [f32]),
    Loss,
    /// Appends each window's outputs.
    Outputs(&'a mut Vec<f32>),
}

/// Its windows fill `V` vectors.
pub struct Tile<'a, const V: usize> {
    pub shape: &'a Shape,
    pub member: &'a Member,
    pub stack: &'a mut [Vec<Layer>],
    pub pass: Pass<'a>,
    /// At most a tile of them.
    pub rows: &'a [u32],
    pub goal: Goal<'a>,
}

impl<const V: usize> WithSimd for Tile<'_, V> {
    /// The summed loss.
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self {
            shape,
            member,
            stack,
            pass,
            rows,
            goal,
        } = self;
        let (tile, top) = (V * S::F32_LANES, stack.len() - 1);
        stack[0]
            .iter_mut()
            .for_each(|first| gather(shape, member, rows, tile, first));
        for index in 0..=top {
            let (level, above) = stack[index..].split_at_mut(1);
            for layer in &mut level[0] {
                if layer.matrix.hidden() > 0 {
                    lstm::forward::<S, V>(
                        simd,
                        pass,
                        layer,
                        &mut above[0],
                        matches!(goal, Goal::Gradient(_)),
                    );
                    continue;
                }
                dense::forward::<S, V>(simd, pass.weights, layer);
                if index < top {
                    dense::activate::<S, V>(simd, shape.activation, layer, &mut above[0][0]);
                }
            }
        }
        let head = &mut stack[top][0];
        if let Goal::Outputs(outputs) = goal {
            let all = &*head.gates.floats();
            outputs.extend((0..rows.len()).flat_map(|lane| all[lane..].iter().step_by(tile)));
            return 0.0;
        }
        let loss = score::<S, V>(simd, shape, member, rows, head);
        if let Goal::Gradient(gradient) = goal {
            for index in (0..=top).rev() {
                let (level, above) = stack[index..].split_at_mut(1);
                for layer in &mut level[0] {
                    if layer.matrix.hidden() > 0 {
                        lstm::backward::<S, V>(simd, pass, layer, &mut above[0], gradient);
                        continue;
                    }
                    if index < top {
                        dense::take_slopes::<S, V>(simd, shape.activation, layer, &mut above[0][0]);
                    }
                    dense::backward::<S, V>(simd, pass.weights, layer, gradient);
                }
            }
        }
        loss
    }
}

fn gather(shape: &Shape, member: &Member, rows: &[u32], tile: usize, first: &mut Layer) {
    let (day_len, x) = (first.matrix.columns * tile, first.x.floats());
    for (day, x) in x.chunks_exact_mut(day_len).take(shape.steps).enumerate() {
        let back = if first.matrix.role == Role::Reverse {
            day
        } else {
            shape.steps - 1 - day
        };
        let scaler = member.scaler.shift.iter().zip(&member.scaler.scale);
        for (feature, (lanes, (shift, scale))) in x.chunks_exact_mut(tile).zip(scaler).enumerate() {
            // Spare lanes repeat the first row: whatever they held before might not be finite.
            for (lane, value) in lanes.iter_mut().enumerate() {
                let row = *rows.get(lane).unwrap_or(&rows[0]) as usize - back;
                *value = (member.data.features[row * shape.inputs + feature] - shift) * scale;
            }
        }
    }
}

/// Sums the loss, and replaces each of the head's outputs with the loss's slope there.
#[inline(always)]
fn score<S: Simd, const V: usize>(
    simd: S,
    shape: &Shape,
    member: &Member,
    rows: &[u32],
    head: &mut Layer,
) -> f64 {
    let (data, mut sum) = (&member.data, 0.0);
    for (index, outputs) in head.gates.values::<S, V>().iter_mut().enumerate() {
        let mut factors = *outputs;
        for factor in &mut factors {
            *factor = F32(simd, *factor).exp().1;
        }
        let factors: &[f32] = bytemuck::cast_slice(&factors);
        let (outputs, spare) = bytemuck::cast_slice_mut::<_, f32>(outputs).split_at_mut(rows.len());
        spare.fill(0.0);
        for ((output, factor), &row) in outputs.iter_mut().zip(factors).zip(rows) {
            let at = (row as usize + 1 - shape.scored) * shape.outputs + index;
            let (loss, slope) =
                member
                    .recipe
                    .score(data.targets[at], data.bases[at], *output, *factor);
            sum += f64::from(loss);
            *output = slope;
        }
    }
    sum
}
