//! The activations of one tile of windows, which are allocated once and used for batch after batch.
//!
//! In every buffer the innermost index is the window, so the comments below leave it out:
//! `[day][unit]` holds, for each day and unit, one value for each window of the tile.

use pulp::Simd;

use crate::nn::layout::{Level, Matrix};

/// The size of a cache line in bytes, which is also that of the widest vector.
const CACHE_LINE_BYTES: usize = 64;

/// One value for every window of a tile, in `V` vectors.
pub type Across<S, const V: usize> = [<S as Simd>::f32s; V];

/// Numbers that start on a cache line, so that no vector straddles two.
pub struct Buffer {
    storage: Vec<f32>,
    /// The index of the first aligned number of `storage`.
    start: usize,
    len: usize,
}

impl Buffer {
    fn zeroed(len: usize) -> Self {
        let storage = vec![0.0; len + CACHE_LINE_BYTES / size_of::<f32>()];
        let bytes_to_next_line = storage.as_ptr().addr().wrapping_neg() % CACHE_LINE_BYTES;
        Self {
            start: bytes_to_next_line / size_of::<f32>(),
            storage,
            len,
        }
    }

    /// Returns its content as single numbers.
    #[inline(always)]
    pub fn floats(&mut self) -> &mut [f32] {
        &mut self.storage[self.start..][..self.len]
    }

    /// Returns its content with the windows of the tile gathered in vectors.
    #[inline(always)]
    pub fn values<S: Simd, const V: usize>(&mut self) -> &mut [Across<S, V>] {
        let vectors = bytemuck::cast_slice_mut::<f32, S::f32s>(self.floats());
        let (values, _) = vectors.as_chunks_mut();
        values
    }
}

/// Whether the backward pass works out the gradient by a layer's inputs. Nothing needs it where the
/// inputs are data.
#[derive(Clone, Copy, PartialEq)]
pub enum InputGradient {
    Wanted,
    Skipped,
}

/// One layer's activations and gradients. The buffers that only an LSTM has are otherwise empty.
pub struct Layer {
    pub matrix: Matrix,
    /// `[day][column]` is what the matrix multiplies: the day's inputs, the hidden state of the day
    /// before, and a 1 for the bias. One spare day at the end takes the last hidden state.
    pub x: Buffer,
    /// `[day][row]` holds an LSTM's gates or a dense layer's outputs. The backward pass replaces
    /// them with their gradients.
    pub gates: Buffer,
    /// `[day + 1][unit]` is the cell state after each day. The first day starts from zeros.
    pub cells: Buffer,
    /// `[day][unit]` is the tanh of the cell state after each day.
    pub cell_tanh: Buffer,
    /// `[day][input]` is the gradient by the layer's inputs. It is empty if that is skipped.
    pub by_input: Buffer,
    /// The gradients by the hidden state and then by the cell state, on their way back in time.
    pub carried: Buffer,
}

impl Layer {
    /// Allocates a layer for tiles of `tile` windows.
    fn new(matrix: Matrix, tile: usize, input_gradient: InputGradient) -> Self {
        let days = matrix.days;
        let hidden = matrix.hidden();

        let mut x = Buffer::zeroed((days + 1) * matrix.columns * tile);
        let bias_column = (matrix.columns - 1) * tile;
        for day in x.floats().chunks_exact_mut(matrix.columns * tile) {
            day[bias_column..].fill(1.0);
        }
        let by_input_len = match input_gradient {
            InputGradient::Wanted => days * matrix.inputs * tile,
            InputGradient::Skipped => 0,
        };
        Self {
            matrix,
            x,
            gates: Buffer::zeroed(days * gate_stride(&matrix) * tile),
            cells: Buffer::zeroed((days + 1) * hidden * tile),
            cell_tanh: Buffer::zeroed(days * hidden * tile),
            by_input: Buffer::zeroed(by_input_len),
            carried: Buffer::zeroed(2 * hidden * tile),
        }
    }
}

/// Returns the distance from one day's gates to the next's. For an LSTM it is made odd, since with
/// a power of two all days would compete for the same cache sets.
pub fn gate_stride(matrix: &Matrix) -> usize {
    matrix.rows + usize::from(matrix.is_recurrent())
}

/// A whole network's layers for one tile, level by level.
pub type TileMemory = Vec<Vec<Layer>>;

/// Allocates a network for tiles of `tile` windows. `first_level` says whether the gradient by the
/// network's inputs is wanted; every higher level needs the gradient by its own.
pub fn allocate(levels: &[Level], tile: usize, first_level: InputGradient) -> TileMemory {
    let mut memory = Vec::new();
    let mut input_gradient = first_level;
    for level in levels {
        let mut layers = Vec::new();
        for &matrix in level {
            layers.push(Layer::new(matrix, tile, input_gradient));
        }
        memory.push(layers);
        input_gradient = InputGradient::Wanted;
    }
    memory
}

/// Returns the layers of the level at `depth`, and those of the level above. The top has none
/// above.
#[inline(always)]
pub fn level_and_next(levels: &mut [Vec<Layer>], depth: usize) -> (&mut [Layer], &mut [Layer]) {
    let (lower, higher) = levels.split_at_mut(depth + 1);
    match higher.first_mut() {
        Some(next) => (&mut lower[depth], next),
        None => (&mut lower[depth], &mut []),
    }
}
