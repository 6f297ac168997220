//! The three register-blocked matrix products of a layer.
//!
//! Lanes run across the windows of a batch, so any width works without padding and the weights are
//! broadcast from where they lie, with no packing. The loops step by hand: iterators over chunks divide when they start.
//! Each product is a function of its own: inlined, it would spill its sums to make room for the caller's constants.

use pulp::Simd;

/// One value for every window of a tile, in `V` vectors.
pub type Across<S, const V: usize> = [<S as Simd>::f32s; V];

/// Runs `$body` on blocks of `0..$len`, taking the largest of the sizes that fits each time. A block of 6 does not
/// leave 2 behind, since two blocks of 4 are faster.
macro_rules! in_blocks {
    ($len:expr, $at:ident, $size:ident in [$($n:literal $(if $enabled:expr)?),+], $body:expr) => {
        let mut $at = 0;
        $(while true $(&& $enabled)? && ($len - $at) / $n > 0 && ($n, $len - $at) != (6, 8) {
            const $size: usize = $n;
            $body;
            $at += $n;
        })+
    };
}

/// Enough sums to hide the latency of a fused multiply-add, and few enough to stay in registers.
macro_rules! in_rows {
    ($len:expr, $at:ident, $size:ident, $body:expr) => {
        in_blocks!(
            $len,
            $at,
            $size in [12 if V == 1, 8 if V == 1 || S::REGISTER_COUNT >= 32, 6 if V == 2 && S::REGISTER_COUNT < 32, 4, 1],
            $body
        )
    };
}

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

/// `out[r] = sum over k of matrix[r][k] x[k]`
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
            in_rows!(out.len(), first, N, {
                let mut rows = [matrix; N];
                for i in 0..N {
                    rows[i] = &matrix[(first + i) * columns..][..columns];
                }
                let mut sums = [[simd.splat_f32s(0.0); V]; N];
                for k in 0..columns {
                    for i in 0..N {
                        accumulate(simd, &mut sums[i], rows[i][k], &x[k]);
                    }
                }
                out[first..first + N].copy_from_slice(&sums);
            });
        },
    )
}

/// `out[k] = sum over r of matrix[r][skip + k] d[r]`
#[inline(never)]
pub fn multiply_transposed<S: Simd, const V: usize>(
    simd: S,
    (matrix, columns): (&[f32], usize),
    skip: usize,
    d: &[Across<S, V>],
    out: &mut [Across<S, V>],
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            in_rows!(out.len(), first, N, {
                let (mut sums, mut at) = ([[simd.splat_f32s(0.0); V]; N], skip + first);
                for d in d {
                    let weights = &matrix[at..at + N];
                    for i in 0..N {
                        accumulate(simd, &mut sums[i], weights[i], d);
                    }
                    at += columns;
                }
                out[first..first + N].copy_from_slice(&sums);
            });
        },
    )
}

/// `gradient[r][k] += sum over days and windows of d[day][r] x[day][k]`. A day of `d` takes `stride` places.
#[inline(never)]
pub fn add_outer<S: Simd, const V: usize>(
    simd: S,
    (d, stride): (&[Across<S, V>], usize),
    (x, columns): (&[Across<S, V>], usize),
    gradient: &mut [f32],
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let (rows, days) = (gradient.len() / columns, d.len() / stride);
            in_blocks!(rows, row, R in [4, 1], {
                in_blocks!(columns, column, C in [6 if S::REGISTER_COUNT >= 32, 3, 2, 1], {
                    let (mut sums, mut d_at, mut x_at) = ([[simd.splat_f32s(0.0); C]; R], row, column);
                    for _ in 0..days {
                        let (d, x) = (&d[d_at..d_at + R], &x[x_at..x_at + C]);
                        for part in 0..V {
                            for i in 0..R {
                                for j in 0..C {
                                    sums[i][j] = simd.mul_add_e_f32s(d[i][part], x[j][part], sums[i][j]);
                                }
                            }
                        }
                        (d_at, x_at) = (d_at + stride, x_at + columns);
                    }
                    for i in 0..R {
                        let out = &mut gradient[(row + i) * columns + column..][..C];
                        for j in 0..C {
                            out[j] += simd.reduce_sum_f32s(sums[i][j]);
                        }
                    }
                });
            });
        },
    )
}
