//! The three matrix products of a layer, which take most of a training's time.
//!
//! Each works on a block of outputs at a time, whose sums stay in registers. The block's size is a
//! constant, so the compiler unrolls the loops over it.
//!
//! Two things here are for speed alone. The loops step their indices by hand, because an iterator
//! over chunks divides when it starts. And no product is inlined, because it would then spill its
//! sums to make room for the caller's constants. Each one therefore enters the instruction set
//! again, with `simd.vectorize`.

use pulp::Simd;

use super::memory::Across;

/// With this many vector registers, as AVX-512 and NEON have, the larger blocks fit. AVX2 has 16.
const MANY_REGISTERS: usize = 32;

/// Rows that lie `stride` places apart in one slice.
#[derive(Clone, Copy)]
pub struct Strided<'a, T> {
    pub values: &'a [T],
    pub stride: usize,
}

impl<'a, T> Strided<'a, T> {
    /// Views `values` as rows that start at every multiple of `stride`.
    #[inline(always)]
    pub fn new(values: &'a [T], stride: usize) -> Self {
        Self { values, stride }
    }
}

/// Covers `0..$len` with blocks, and runs `$body` on each with `$first` as its first index and the
/// constant `$size` as its size. It takes the first of the enabled sizes that still fits.
macro_rules! in_blocks {
    ($len:expr, $first:ident, $size:ident in [$($n:literal $(if $on:expr)?),+], $body:expr) => {
        let mut $first = 0;
        $(while true $(&& $on)? && block_fits($n, $len - $first) {
            const $size: usize = $n;
            $body;
            $first += $n;
        })+
    };
}

/// Says whether to take a block of `size` where `remaining` indices are left. A block of 6 is not
/// taken out of 8, since two blocks of 4 are faster.
#[inline(always)]
fn block_fits(size: usize, remaining: usize) -> bool {
    remaining >= size && !(size == 6 && remaining == 8)
}

/// Does [`in_blocks`] with sizes that give enough sums to hide the latency of a fused
/// multiply-add, and few enough to stay in registers. Each output of a block takes `V` of them.
macro_rules! in_output_blocks {
    ($len:expr, $first:ident, $size:ident, $body:expr) => {
        in_blocks!(
            $len,
            $first,
            $size in [
                12 if V == 1,
                8 if V == 1 || S::REGISTER_COUNT >= MANY_REGISTERS,
                6 if V == 2 && S::REGISTER_COUNT < MANY_REGISTERS,
                4,
                1
            ],
            $body
        )
    };
}

/// Adds `weight * value` to `sum`, for every window of the tile.
#[inline(always)]
fn accumulate<S: Simd, const V: usize>(
    simd: S,
    sum: &mut Across<S, V>,
    weight: f32,
    value: &Across<S, V>,
) {
    let weight = simd.splat_f32s(weight);
    for part in 0..V {
        sum[part] = simd.mul_add_e_f32s(weight, value[part], sum[part]);
    }
}

/// Sets `out[r]` to the sum over `k` of `matrix[r][k] * x[k]`. This is one day's forward pass.
#[inline(never)]
pub fn multiply<S: Simd, const V: usize>(
    simd: S,
    matrix: &[f32],
    x: &[Across<S, V>],
    out: &mut [Across<S, V>],
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let columns = x.len();
            in_output_blocks!(out.len(), first, BLOCK, {
                let mut rows = [matrix; BLOCK];
                for i in 0..BLOCK {
                    rows[i] = &matrix[(first + i) * columns..][..columns];
                }
                let mut sums = [[simd.splat_f32s(0.0); V]; BLOCK];
                for k in 0..columns {
                    for i in 0..BLOCK {
                        accumulate(simd, &mut sums[i], rows[i][k], &x[k]);
                    }
                }
                out[first..first + BLOCK].copy_from_slice(&sums);
            });
        },
    )
}

/// Sets `out[k]` to the sum over `r` of `matrix[r][first_column + k] * by_row[r]`. This passes one
/// day's gradient back to some of the matrix's columns.
#[inline(never)]
pub fn multiply_transposed<S: Simd, const V: usize>(
    simd: S,
    matrix: Strided<f32>,
    first_column: usize,
    by_row: &[Across<S, V>],
    out: &mut [Across<S, V>],
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            in_output_blocks!(out.len(), first, BLOCK, {
                let mut sums = [[simd.splat_f32s(0.0); V]; BLOCK];
                let mut start = first_column + first;
                for slope in by_row {
                    let weights = &matrix.values[start..start + BLOCK];
                    for i in 0..BLOCK {
                        accumulate(simd, &mut sums[i], weights[i], slope);
                    }
                    start += matrix.stride;
                }
                out[first..first + BLOCK].copy_from_slice(&sums);
            });
        },
    )
}

/// Adds to `gradient[r][k]` the sum over days and windows of `by_row[day][r] * x[day][k]`. This is
/// the gradient by the weights. The stride of `x` is the number of the matrix's columns.
#[inline(never)]
pub fn add_outer<S: Simd, const V: usize>(
    simd: S,
    by_row: Strided<Across<S, V>>,
    x: Strided<Across<S, V>>,
    gradient: &mut [f32],
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let columns = x.stride;
            let rows = gradient.len() / columns;
            let days = by_row.values.len() / by_row.stride;
            let has_many_registers = S::REGISTER_COUNT >= MANY_REGISTERS;
            in_blocks!(rows, row, ROWS in [4, 1], {
                in_blocks!(columns, column, COLUMNS in [6 if has_many_registers, 3, 2, 1], {
                    let mut sums = [[simd.splat_f32s(0.0); COLUMNS]; ROWS];
                    let mut slopes_start = row;
                    let mut inputs_start = column;
                    for _ in 0..days {
                        let slopes = &by_row.values[slopes_start..slopes_start + ROWS];
                        let inputs = &x.values[inputs_start..inputs_start + COLUMNS];
                        for part in 0..V {
                            for i in 0..ROWS {
                                for j in 0..COLUMNS {
                                    let slope = slopes[i][part];
                                    let input = inputs[j][part];
                                    sums[i][j] = simd.mul_add_e_f32s(slope, input, sums[i][j]);
                                }
                            }
                        }
                        slopes_start += by_row.stride;
                        inputs_start += columns;
                    }
                    for i in 0..ROWS {
                        let out = &mut gradient[(row + i) * columns + column..][..COLUMNS];
                        for j in 0..COLUMNS {
                            out[j] += simd.reduce_sum_f32s(sums[i][j]);
                        }
                    }
                });
            });
        },
    )
}
