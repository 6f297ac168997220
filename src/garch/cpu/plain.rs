//! The likelihood loop for a first-order model with a constant mean, for one vector of lanes, all in registers.
//!
//! The state's derivative by each parameter is carried forward beside the state, so the gradient
//! is exact and costs two multiply-adds a parameter and day. Arrays are sized for the largest model;
//! the compiler unrolls the loops over them and drops the entries that a model does not use.

use pulp::Simd;

use super::lanes::{Lanes, PRODUCT_DAYS};
use super::tile::Tiles;
use crate::device::{Real, Wide};
use crate::garch::density::{Constants, Density, SHAPES, Terms};
use crate::garch::recursion::{DELTA, MOST, Recursion, State, Step};
use crate::garch::spec::{Init, Spec};

/// The most parameters that a recursion without a measure reads.
const OWN: usize = 5;
/// With `mu` and the shape.
const WIDEST: usize = 1 + OWN + SHAPES;

struct Model<S: Simd, const N: usize> {
    params: [Wide<S, N>; MOST],
    density: Density,
    constants: Constants<Wide<S, N>>,
    scale: Wide<S, N>,
    /// The shock is `r * scale + shift`.
    shift: Wide<S, N>,
    len: Wide<S, N>,
}

/// A state, and its derivatives by `mu` and what the recursion reads.
#[derive(Clone, Copy)]
struct Tracked<V> {
    x: V,
    slopes: [V; 1 + OWN],
}

struct Totals<S: Simd, const N: usize> {
    linear: Wide<S, N>,
    ln_h: Wide<S, N>,
    ln_tail: Wide<S, N>,
    gradient: [Wide<S, N>; WIDEST],
    outer: [[Wide<S, N>; WIDEST]; WIDEST],
}

#[inline(always)]
pub fn run<
    S: Simd,
    const N: usize,
    R: Recursion,
    D: Terms,
    const GRADIENT: bool,
    const OUTER: bool,
>(
    lanes: Lanes<S, N>,
    spec: &Spec,
    returns: &[f64],
    out: &mut [f64],
) {
    let (zero, shape) = (Wide::splat(lanes.simd, 0.0), 1 + R::PARAMS.len());
    let mut params = [zero; MOST];
    for (slot, param) in params
        .iter_mut()
        .enumerate()
        .take(R::PARAMS.len() + usize::from(R::READS_SHAPE))
    {
        *param = lanes.entry(1 + slot);
    }
    let (mu, (scale, shift)) = (lanes.entry(0), lanes.standardiser(0));
    let constants = lanes.constants(spec);
    let model = Model {
        params,
        density: spec.density,
        constants,
        scale,
        shift: shift - mu,
        len: lanes.len(),
    };
    let mut tiles = Tiles::new(&lanes, returns, 0);
    let mut state = if spec.init == Init::Sample {
        sample_start::<S, N, R>(&model, mu, &mut tiles)
    } else {
        let level = match spec.init {
            Init::Backcast => Tracked::of::<R>(&params, lanes.backcast(), zero),
            _ => Tracked::resting::<R>(&params),
        };
        level.after(&R::expected(&params, level.x))
    };

    let mut totals = Totals {
        linear: zero,
        ln_h: zero,
        ln_tail: zero,
        gradient: [zero; WIDEST],
        outer: [[zero; WIDEST]; WIDEST],
    };
    let shortest = tiles.shortest;
    for first in tiles.starts() {
        for (index, days) in tiles
            .load(lanes.simd, first)
            .chunks(PRODUCT_DAYS)
            .enumerate()
        {
            let day = first + index * PRODUCT_DAYS;
            // Only the cheapest loops gain from a second copy without masks.
            if const { D::SHAPES < SHAPES && !R::READS_SHAPE } && day + days.len() <= shortest {
                advance::<S, N, R, D, GRADIENT, OUTER, false>(
                    &model,
                    days,
                    day,
                    &mut state,
                    &mut totals,
                );
            } else {
                advance::<S, N, R, D, GRADIENT, OUTER, true>(
                    &model,
                    days,
                    day,
                    &mut state,
                    &mut totals,
                );
            }
        }
    }

    let (k, width) = (&model.constants, spec.width());
    let loglik =
        k.constant * model.len + totals.linear - totals.ln_h * 0.5 - k.weight * totals.ln_tail;
    let slopes = k.with_tail(model.len, totals.ln_tail);
    totals.gradient[shape] = totals.gradient[shape] + slopes[0];
    totals.gradient[shape + 1] = totals.gradient[shape + 1] + slopes[1];
    // Reading lanes by index needs memory; copies keep the running totals themselves in registers.
    let (gradient, outer) = (totals.gradient, totals.outer);
    for (lane, out) in out
        .chunks_exact_mut(out.len() / lanes.pairs.len())
        .enumerate()
    {
        out[0] = loglik.lane(lane);
        for i in 0..if GRADIENT { width } else { 0 } {
            out[1 + i] = gradient[i].lane(lane);
            for j in 0..if OUTER { i + 1 } else { 0 } {
                out[1 + width + i * (i + 1) / 2 + j] = outer[i][j].lane(lane);
            }
        }
    }
}

/// Adds up to [`PRODUCT_DAYS`] days, of which the first is `day`. With `RAGGED`, lanes past their end add exactly nothing.
#[inline(always)]
#[expect(
    clippy::needless_range_loop,
    reason = "constant ranges unroll; iterators over vectors may not inline"
)]
fn advance<
    S: Simd,
    const N: usize,
    R: Recursion,
    D: Terms,
    const GRADIENT: bool,
    const OUTER: bool,
    const RAGGED: bool,
>(
    model: &Model<S, N>,
    days: &[Wide<S, N>],
    day: usize,
    state: &mut Tracked<Wide<S, N>>,
    totals: &mut Totals<S, N>,
) {
    let (zero, one) = (model.len.like(0.0), model.len.like(1.0));
    let shape = 1 + R::PARAMS.len();
    let (mut h_product, mut tail_product, mut linear, mut lowest) = (one, one, zero, one);
    let mut today = zero.like(day as f64);
    for &r in days {
        let e = r.fma(model.scale, model.shift);
        let (step, variance) = (
            R::step(&model.params, state.x, e, zero),
            R::STATE.variance(&model.params, state.x),
        );
        let term = D::term(model.density, &model.constants, variance.value, e);
        macro_rules! live {
            ($value:expr, $otherwise:expr) => {
                if RAGGED {
                    today.if_less(model.len, $value, $otherwise)
                } else {
                    $value
                }
            };
        }
        h_product = h_product * live!(variance.value, one);
        lowest = lowest.min(h_product);
        if D::TAIL {
            tail_product = tail_product * live!(term.tail, one);
        }
        if D::LINEAR {
            linear = linear + live!(term.linear, zero);
        }
        if GRADIENT {
            let by_state = live!(term.by_variance * variance.slope, zero);
            // The part of each score that does not pass through the state.
            let mut score = [zero; WIDEST];
            score[0] = -live!(term.by_shock, zero);
            if R::STATE == State::Power {
                score[1 + DELTA] = live!(term.by_variance * variance.by_power, zero);
            }
            for i in 0..D::SHAPES {
                score[shape + i] = live!(term.by_shape[i], zero);
            }
            for i in 0..WIDEST {
                if i == 0
                    || i >= shape && i < shape + D::SHAPES
                    || i == 1 + DELTA && R::STATE == State::Power
                {
                    totals.gradient[i] = totals.gradient[i] + score[i];
                }
                if i < shape + usize::from(R::READS_SHAPE) {
                    // Past its end a lane's log variance can run away, and zero times its slope would be NaN.
                    let slope = if R::STATE == State::Log {
                        live!(state.slopes[i], zero)
                    } else {
                        state.slopes[i]
                    };
                    totals.gradient[i] = by_state.fma(slope, totals.gradient[i]);
                    score[i] = by_state.fma(slope, score[i]);
                }
            }
            if OUTER {
                let slopes = model.constants.with_tail(
                    one,
                    if D::TAIL {
                        (term.tail / variance.value).ln()
                    } else {
                        zero
                    },
                );
                for i in 0..D::SHAPES {
                    score[shape + i] = score[shape + i] + live!(slopes[i], zero);
                }
                for i in 0..WIDEST {
                    for j in 0..WIDEST {
                        if j <= i && i < shape + D::SHAPES {
                            totals.outer[i][j] = score[i].fma(score[j], totals.outer[i][j]);
                        }
                    }
                }
            }
        }
        *state = state.after(&step);
        today = today + 1.0;
    }
    // Two negative variances would make a positive product.
    totals.ln_h = totals.ln_h + zero.if_less(lowest, h_product, zero).ln();
    totals.linear = totals.linear + linear;
    if D::TAIL {
        totals.ln_tail = totals.ln_tail + (tail_product / h_product).ln();
    }
}

/// The mean over the window of one step from the mean squared residual.
#[inline(always)]
fn sample_start<S: Simd, const N: usize, R: Recursion>(
    model: &Model<S, N>,
    mu: Wide<S, N>,
    tiles: &mut Tiles<S, N>,
) -> Tracked<Wide<S, N>> {
    let zero = model.len.like(0.0);
    // Standardised returns have a mean square of 1, and a mean of 0 wherever mu is free.
    let level = Tracked::of::<R>(&model.params, mu * mu + 1.0, mu * 2.0);
    let mut sum = Tracked {
        x: zero,
        slopes: [zero; 1 + OWN],
    };
    let mut today = zero;
    for first in tiles.starts() {
        for &r in tiles.load(zero.simd(), first) {
            let day = level.after(&R::step(
                &model.params,
                level.x,
                r.fma(model.scale, model.shift),
                zero,
            ));
            let weight = today.if_less(model.len, model.len.recip(), zero);
            sum.x = day.x.fma(weight, sum.x);
            for i in 0..=OWN {
                sum.slopes[i] = day.slopes[i].fma(weight, sum.slopes[i]);
            }
            today = today + 1.0;
        }
    }
    sum
}

impl<V: Real> Tracked<V> {
    /// The state of a variance that depends on `mu` alone.
    #[inline(always)]
    fn of<R: Recursion>(params: &[V; MOST], variance: V, by_mu: V) -> Self {
        let (level, mut slopes) = (R::STATE.of(params, variance), [variance.like(0.0); 1 + OWN]);
        (slopes[0], slopes[1 + DELTA]) = (level.slope * by_mu, level.by_power);
        Self {
            x: level.value,
            slopes,
        }
    }

    /// The state that an unknown shock leaves as it is.
    #[inline(always)]
    fn resting<R: Recursion>(params: &[V; MOST]) -> Self {
        let zero = params[0].like(0.0);
        let origin = R::expected(params, zero);
        let gain = (-origin.by_state + 1.0).recip();
        let (there, mut slopes) = (R::expected(params, origin.next * gain), [zero; 1 + OWN]);
        for i in 0..OWN {
            slopes[1 + i] = there.by_param[i] * gain;
        }
        Self {
            x: origin.next * gain,
            slopes,
        }
    }

    #[inline(always)]
    fn after(&self, step: &Step<V>) -> Self {
        let mut slopes = [step.by_state.fma(self.slopes[0], -step.by_shock); 1 + OWN];
        for i in 0..OWN {
            slopes[1 + i] = step.by_state.fma(self.slopes[1 + i], step.by_param[i]);
        }
        Self {
            x: step.next,
            slopes,
        }
    }
}
