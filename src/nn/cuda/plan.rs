//! The sizes and offsets of one shape of network on a GPU; `kernels/lstm/layout.cuh` draws the layout.
//! Sizes are in quads of four `f32`.

use bytemuck::{Pod, Zeroable};

use crate::nn::shape::{Matrix, Shape};

pub type Quad = [f32; 4];

/// The constants of the same names in `kernels/lstm`.
pub const TILE: usize = 16;
const QUADS: usize = 4;
const MOST_THREADS: usize = 256;
const CHUNK: usize = 32;
const PATCH_COLUMNS: usize = 32;
const PATCH_UNITS: usize = 16;
pub const PATCH_THREADS: usize = 128;
pub const PATCH_BYTES: usize =
    2 * (PATCH_COLUMNS + 4 * PATCH_UNITS) * (QUADS + 1) * size_of::<Quad>();
pub const UPDATE_THREADS: usize = 256;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Layer {
    inputs: u32,
    units: u32,
    columns: u32,
    days: u32,
    weights: u32,
    host_offset: u32,
    resident: u32,
    first_block: u32,
    x: u32,
    gates: u32,
    cells: u32,
    by_input: u32,
    carried: u32,
    rows: u32,
    first_handed: u32,
    outlet_count: u32,
    outlets: [Outlet; 2],
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Outlet {
    x: u32,
    x_stride: u32,
    by_input: u32,
    by_input_stride: u32,
}

#[derive(Default)]
pub struct Plan {
    /// The LSTM layers, the dense ones, then the head.
    pub layers: Vec<Layer>,
    /// The block of `lstm_pass`.
    pub threads: usize,
    pub shared_bytes: usize,
    pub weight_quads: usize,
    pub slot_quads: usize,
    /// Blocks of `lstm_weight_gradient` for each tile.
    pub patches: usize,
    /// For each of the host's weights, its place among the device's.
    places: Vec<u32>,
}

impl Plan {
    /// A layer is resident if it has a thread for each unit and quad, and fits in `shared_limit` bytes.
    pub fn new(shape: &Shape, shared_limit: usize) -> Self {
        let widest = shape.hidden.iter().copied().max().unwrap_or(1);
        let mut plan = Self {
            threads: (widest * QUADS).next_multiple_of(32).min(MOST_THREADS),
            ..Self::default()
        };
        let levels = shape.levels();
        for (index, level) in levels.iter().enumerate() {
            level
                .iter()
                .for_each(|&matrix| plan.add(matrix, index > 0, shared_limit));
        }
        let mut first = 0;
        for pair in levels.windows(2) {
            let first_above = first + pair[0].len();
            for (own, matrix) in (first..).zip(&pair[0]) {
                (first_above..)
                    .zip(&pair[1])
                    .for_each(|above| plan.connect((own, matrix), above));
            }
            first = first_above;
        }
        plan
    }

    /// Tells a layer where one above it takes its outputs. Offsets wrap, so a stride can run backwards.
    fn connect(&mut self, (index, own): (usize, &Matrix), (index_above, above): (usize, &Matrix)) {
        let first_handed = (own.days - above.days) as u32;
        let (start, direction) = if own.opposes(above) {
            (own.days as u32 - 1, u32::MAX)
        } else {
            (first_handed.wrapping_neg(), 1)
        };
        let walk = |offset: u32, columns: usize| {
            let day = (columns * QUADS) as u32;
            (
                (offset + (own.first_output() * QUADS) as u32)
                    .wrapping_add(start.wrapping_mul(day)),
                direction.wrapping_mul(day),
            )
        };
        let ((x, x_stride), (by_input, by_input_stride)) = (
            walk(self.layers[index_above].x, above.columns),
            walk(self.layers[index_above].by_input, above.inputs),
        );
        let layer = &mut self.layers[index];
        layer.outlets[layer.outlet_count as usize] = Outlet {
            x,
            x_stride,
            by_input,
            by_input_stride,
        };
        (layer.first_handed, layer.outlet_count) = (first_handed, layer.outlet_count + 1);
    }

    fn add(&mut self, matrix: Matrix, passes_back: bool, shared_limit: usize) {
        let (
            Matrix {
                offset,
                rows,
                columns,
                inputs,
                days,
                ..
            },
            recurrent,
        ) = (matrix, matrix.hidden() > 0);
        let units = rows.div_ceil(4);
        // Beside the weights: two days of x on the way forward, and a day of gate gradients on the way back.
        let on_chip = (columns * units + (2 * columns).max(4 * units) * QUADS) * size_of::<Quad>();
        let resident = recurrent && units * QUADS <= self.threads && on_chip <= shared_limit;
        let tiled = (CHUNK * self.threads / QUADS + 4 * units.min(CHUNK) * QUADS)
            .max(CHUNK * (self.threads / QUADS + QUADS));
        self.shared_bytes = self.shared_bytes.max(if resident {
            on_chip
        } else {
            tiled * size_of::<Quad>()
        });

        let mut take = |values: usize| {
            self.slot_quads += values * QUADS;
            (self.slot_quads - values * QUADS) as u32
        };
        self.layers.push(Layer {
            inputs: inputs as u32,
            units: units as u32,
            columns: columns as u32,
            days: days as u32,
            weights: self.weight_quads as u32,
            host_offset: offset as u32,
            resident: resident.into(),
            first_block: self.patches as u32,
            x: take(days * columns),
            gates: take(days * 4 * units),
            cells: take(if recurrent { days * units } else { 0 }),
            by_input: take(if passes_back { days * inputs } else { 0 }),
            carried: take(if recurrent && !resident { 2 * units } else { 0 }),
            rows: rows as u32,
            ..Layer::zeroed()
        });
        let place = |row: usize, column: usize| {
            (4 * (self.weight_quads + column * units + row % units) + row / units) as u32
        };
        let places: Vec<u32> = (0..rows * columns)
            .map(|at| place(at / columns, at % columns))
            .collect();
        self.places.extend(places);
        self.weight_quads += columns * units;
        self.patches += columns.div_ceil(PATCH_COLUMNS) * units.div_ceil(PATCH_UNITS);
    }

    /// A dense layer's spare rows are zero, and stay so because their gradient is.
    pub fn to_device(&self, weights: &[f32]) -> Vec<Quad> {
        let mut quads = vec![[0.0; 4]; self.weight_quads];
        self.places
            .iter()
            .zip(weights)
            .for_each(|(&place, &weight)| quads.as_flattened_mut()[place as usize] = weight);
        quads
    }

    pub fn to_host(&self, quads: &[Quad]) -> Vec<f32> {
        self.places
            .iter()
            .map(|&place| quads.as_flattened()[place as usize])
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_fits_every_supported_gpu() {
        // The most shared memory of a block, in KiB: sm_75; sm_86, 89 and 120; sm_80; sm_90 and 100.
        for limit in [64, 99, 163, 227].map(|kib| kib * 1024) {
            for hidden in (1..=70).chain([128, 257]) {
                for (inputs, layers) in [(1, 1), (16, 2), (900, 1)] {
                    let plan = Plan::new(
                        &Shape {
                            inputs,
                            hidden: vec![hidden; layers],
                            outputs: 66,
                            steps: 30,
                            scored: 1,
                            batch: 64,
                            ..Shape::default()
                        },
                        limit,
                    );
                    assert!(
                        plan.shared_bytes <= limit && plan.threads <= MOST_THREADS,
                        "{hidden} units in {limit} bytes"
                    );
                    assert!(
                        hidden > 32
                            || inputs > 16
                            || plan.layers[..layers]
                                .iter()
                                .all(|layer| layer.resident == 1)
                    );
                }
            }
        }
    }
}
