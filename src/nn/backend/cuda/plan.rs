//! The sizes and offsets of one shape of network on a GPU, which the host works out once.
//!
//! `kernels/lstm/layout.cuh` draws the layout. One block of threads takes one *tile* of 16 windows,
//! and keeps its activations in one *slot* of a large buffer, the *stash*. Sizes here count quads
//! of four `f32`. The constants must equal those in `kernels/lstm`.

use bytemuck::Zeroable;

use super::launch::{Layer, Outlet, Quad};
use crate::nn::layout::{GATES, Level, Matrix};
use crate::nn::shape::Shape;

/// The number of windows that one block takes.
pub const TILE: usize = 16;

/// One value for every window of a tile fills this many quads. Each has a thread of its own.
const QUADS: usize = 4;

/// The threads of a block come in warps of this size.
pub const WARP: usize = 32;

/// The largest block of `lstm_pass`, which the kernel is compiled for.
const MAX_THREADS: usize = 256;

/// A layer that is not resident brings its matrix into shared memory this many lines at a time.
const CHUNK: usize = 32;

/// A block of `lstm_weight_gradient` sums a *patch* of a matrix, which has this many columns.
const PATCH_COLUMNS: usize = 32;

/// A patch has this many units.
const PATCH_UNITS: usize = 16;

/// The block brings this many days into shared memory at a time.
const PATCH_DAYS: usize = 2;

/// The block has a thread for every four columns of each unit.
pub const PATCH_THREADS: usize = PATCH_COLUMNS / 4 * PATCH_UNITS;

/// The block's shared memory holds those days' inputs and gate gradients, each with one quad of
/// padding against bank conflicts.
pub const PATCH_BYTES: usize =
    PATCH_DAYS * (PATCH_COLUMNS + GATES * PATCH_UNITS) * (QUADS + 1) * size_of::<Quad>();

/// The threads in a block of `lstm_sum_tiles` or `lstm_adamw`. Each takes one quad of weights.
pub const UPDATE_THREADS: usize = 256;

/// How networks of one shape lie in a GPU's memory, and how large their launches are.
#[derive(Default)]
pub struct Plan {
    /// The LSTM layers, then the dense ones, and then the head.
    pub layers: Vec<Layer>,
    /// The threads in a block of `lstm_pass`.
    pub threads: usize,
    /// The shared memory of such a block, which is what its most demanding layer needs.
    pub shared_bytes: usize,
    /// The size of one network's weights.
    pub weight_quads: usize,
    /// The size of one tile's activations.
    pub slot_quads: usize,
    /// The number of patches in all layers, and so of blocks of `lstm_weight_gradient` for a tile.
    pub patches: usize,
    /// For each weight of the host's flat vector, its index among the device's numbers.
    device_indices: Vec<u32>,
}

impl Plan {
    /// Plans for a GPU that gives a block at most `shared_limit` bytes of shared memory.
    pub fn new(shape: &Shape, shared_limit: usize) -> Self {
        let widest = shape.hidden.iter().copied().max().unwrap_or(1);
        let mut plan = Self {
            threads: (widest * QUADS).next_multiple_of(WARP).min(MAX_THREADS),
            ..Self::default()
        };
        let levels = shape.levels();
        for (depth, level) in levels.iter().enumerate() {
            for matrix in level {
                plan.add_layer(matrix, depth, shared_limit);
            }
        }
        plan.connect_levels(&levels);
        plan
    }

    /// Returns how many blocks of `lstm_sum_tiles` or `lstm_adamw` cover one network's weights.
    pub fn update_blocks(&self) -> usize {
        self.weight_quads.div_ceil(UPDATE_THREADS)
    }

    /// Makes room for a layer of the level at `depth`, among the weights and in the slot.
    fn add_layer(&mut self, matrix: &Matrix, depth: usize, shared_limit: usize) {
        let Matrix { columns, days, .. } = *matrix;
        // A dense layer is laid out as an LSTM is, with its outputs in place of the gates.
        let units = matrix.rows.div_ceil(GATES);

        // An LSTM layer is resident if it has a thread for each unit and quad, and fits on the
        // chip.
        let is_resident = matrix.is_recurrent()
            && units * QUADS <= self.threads
            && resident_bytes(columns, units) <= shared_limit;
        let shared_bytes = if is_resident {
            resident_bytes(columns, units)
        } else {
            chunked_bytes(self.threads, units)
        };
        self.shared_bytes = self.shared_bytes.max(shared_bytes);

        let state_units = if matrix.is_recurrent() { units } else { 0 };
        // Nothing needs the gradient by the data.
        let inputs_with_gradient = if depth > 0 { matrix.inputs } else { 0 };
        // A resident layer carries the gradients by its two states in registers.
        let carried_values = if is_resident { 0 } else { 2 * state_units };
        let layer = Layer {
            inputs: matrix.inputs as u32,
            units: units as u32,
            columns: columns as u32,
            days: days as u32,
            weights: self.weight_quads as u32,
            host_offset: matrix.offset as u32,
            resident: is_resident.into(),
            first_block: self.patches as u32,
            x: self.reserve_in_slot(days * columns),
            gates: self.reserve_in_slot(days * GATES * units),
            cells: self.reserve_in_slot(days * state_units),
            by_input: self.reserve_in_slot(days * inputs_with_gradient),
            carried: self.reserve_in_slot(carried_values),
            rows: matrix.rows as u32,
            ..Layer::zeroed()
        };
        self.layers.push(layer);
        self.place_weights(matrix, units);
        self.patches += columns.div_ceil(PATCH_COLUMNS) * units.div_ceil(PATCH_UNITS);
    }

    /// Makes room in the slot for this many values of each window, and returns where they start.
    fn reserve_in_slot(&mut self, values: usize) -> u32 {
        let start = self.slot_quads;
        self.slot_quads += values * QUADS;
        start as u32
    }

    /// Gives each weight of a layer its place. The host's order is `[gate][unit][column]`, and the
    /// device's is `[column][unit][gate]`.
    fn place_weights(&mut self, matrix: &Matrix, units: usize) {
        for row in 0..matrix.rows {
            let gate = row / units;
            let unit = row % units;
            for column in 0..matrix.columns {
                let quad = self.weight_quads + column * units + unit;
                self.device_indices.push((GATES * quad + gate) as u32);
            }
        }
        self.weight_quads += matrix.columns * units;
    }

    /// Tells each layer where the layers of the level above take its outputs.
    fn connect_levels(&mut self, levels: &[Level]) {
        let mut first_of_level = 0;
        for (level, level_above) in levels.iter().zip(&levels[1..]) {
            let first_above = first_of_level + level.len();
            for (index, matrix) in (first_of_level..).zip(level) {
                for (place, above) in level_above.iter().enumerate() {
                    let outlet = outlet(matrix, above, &self.layers[first_above + place]);
                    let layer = &mut self.layers[index];
                    layer.outlets[place] = outlet;
                    layer.outlet_count += 1;
                    layer.first_handed = (matrix.days - above.days) as u32;
                }
            }
            first_of_level = first_above;
        }
    }

    /// Arranges a flat vector of the host's as the device wants it.
    ///
    /// A dense layer's rows are filled up to whole quads with zeros. Their gradient is zero, so
    /// training leaves them so.
    pub fn to_device(&self, weights: &[f32]) -> Vec<Quad> {
        let mut quads = vec![Quad::default(); self.weight_quads];
        let numbers = quads.as_flattened_mut();
        for (&index, &weight) in self.device_indices.iter().zip(weights) {
            numbers[index as usize] = weight;
        }
        quads
    }

    /// Undoes [`Self::to_device`].
    pub fn to_host(&self, quads: &[Quad]) -> Vec<f32> {
        let numbers = quads.as_flattened();
        let indices = self.device_indices.iter();
        indices.map(|&index| numbers[index as usize]).collect()
    }
}

/// Returns the shared memory of a resident layer. Beside its weights, it holds two days of inputs
/// on the way forward, or one day of gate gradients on the way back.
fn resident_bytes(columns: usize, units: usize) -> usize {
    let working_values = (2 * columns).max(GATES * units);
    (columns * units + working_values * QUADS) * size_of::<Quad>()
}

/// Returns the shared memory of a layer that is not resident. It holds one chunk of the matrix, and
/// the values that the chunk multiplies.
fn chunked_bytes(threads: usize, units: usize) -> usize {
    let chunk_quads = CHUNK * (threads / QUADS);
    let forward_quads = CHUNK * QUADS;
    let backward_quads = GATES * units.min(CHUNK) * QUADS;
    (chunk_quads + forward_quads.max(backward_quads)) * size_of::<Quad>()
}

/// Works out where `above`, which lies in the slot as `placed_above`, takes the outputs of
/// `matrix`. It is [`Matrix::day_in`] as an offset and a stride.
fn outlet(matrix: &Matrix, above: &Matrix, placed_above: &Layer) -> Outlet {
    // The layer's first day is this day of `above`. It is negative if `above` starts later.
    let first_day = if matrix.opposes(above) {
        matrix.days as i64 - 1
    } else {
        above.days as i64 - matrix.days as i64
    };
    let direction = if matrix.opposes(above) { -1 } else { 1 };
    let within_day = (matrix.first_output() * QUADS) as i64;
    let x_day = (above.columns * QUADS) as i64;
    let by_input_day = (above.inputs * QUADS) as i64;
    // A negative number wraps as it becomes unsigned, and wraps back in the kernel's arithmetic.
    Outlet {
        x: (i64::from(placed_above.x) + within_day + first_day * x_day) as u32,
        x_stride: (direction * x_day) as u32,
        by_input: (i64::from(placed_above.by_input) + within_day + first_day * by_input_day) as u32,
        by_input_stride: (direction * by_input_day) as u32,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The most shared memory of a block on sm_75; on sm_86, 89 and 120; on sm_80; and on sm_90 and
    /// 100.
    const SHARED_LIMITS: [usize; 4] = [64 << 10, 99 << 10, 163 << 10, 227 << 10];

    fn assert_fits(inputs: usize, hidden: usize, layers: usize, shared_limit: usize) {
        let shape = Shape {
            inputs,
            hidden: vec![hidden; layers],
            outputs: 66,
            steps: 30,
            scored: 1,
            batch: 64,
            ..Shape::default()
        };
        let plan = Plan::new(&shape, shared_limit);
        assert!(plan.shared_bytes <= shared_limit, "{shape:?}");
        assert!(plan.threads <= MAX_THREADS, "{shape:?}");

        let is_small = hidden <= 32 && inputs <= 16;
        for layer in &plan.layers[..layers] {
            assert!(layer.resident == 1 || !is_small, "{shape:?}");
        }
    }

    #[test]
    fn every_shape_fits_every_supported_gpu_and_small_layers_are_resident() {
        for shared_limit in SHARED_LIMITS {
            for hidden in (1..=70).chain([128, 257]) {
                for (inputs, layers) in [(1, 1), (16, 2), (900, 1)] {
                    assert_fits(inputs, hidden, layers, shared_limit);
                }
            }
        }
    }
}
