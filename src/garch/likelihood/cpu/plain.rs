//! The likelihood loop for a first-order model with a constant mean, which runs in registers.
//!
//! The state's derivative by each parameter is carried forward beside the state. So the gradient is
//! exact, and costs two multiply-adds for each parameter and day. Arrays are sized for the largest
//! model; the compiler unrolls the loops over them, and drops the entries that a model leaves out.
//!
//! A point here is `mu`, then the recursion's parameters, and then the shape. The loop is compiled
//! for an instruction set `S`, a number of vectors `N`, a recursion `R` and a density `D`, and for
//! whether the `GRADIENT` and the `OUTER` product of the scores are wanted.
//!
//! A day's log-likelihood is `constant + linear - ln(h) / 2 - weight ln(tail / h)`. `linear` is the
//! part that is summed as it is, such as the normal density's `-e^2 / (2 h)`. `tail` is the part
//! whose logarithm is needed, such as the t density's `h + e^2 / (nu - 2)`. It is multiplied up
//! over several days, which then share one logarithm.
//!
//! The portable instruction set and realized GARCH never use this loop. They take the general one.

#![expect(
    clippy::needless_range_loop,
    reason = "constant ranges unroll, while iterators over vectors may not be inlined"
)]

use pulp::Simd;

use super::lanes::{Lanes, PRODUCT_DAYS, RETURNS};
use super::tile::Tiles;
use crate::device::{Real, Wide};
use crate::garch::density::{Constants, DayTerms, Density, MAX_SHAPES};
use crate::garch::model::{Init, MU, Spec};
use crate::garch::recursion::{DELTA, MAX_PARAMS, Params, Recursion, State, Step};

/// The most parameters that an update reads in this loop, with `1 / nu` if it reads the shape.
const MAX_PLAIN_PARAMS: usize = 5;

/// The length of the longest point.
const MAX_WIDTH: usize = 1 + MAX_PLAIN_PARAMS + MAX_SHAPES;

/// What stays the same from day to day.
struct Model<S: Simd, const N: usize> {
    params: Params<Wide<S, N>>,
    density: Density,
    constants: Constants<Wide<S, N>>,
    /// The shock of a return `r` is `r * scale + shift`, which standardises it and subtracts `mu`.
    scale: Wide<S, N>,
    shift: Wide<S, N>,
    /// The number of days in each lane's window.
    days: Wide<S, N>,
}

/// A state with its derivatives.
#[derive(Clone, Copy)]
struct Tracked<V> {
    x: V,
    /// The derivatives by `mu`, and then by each parameter that the update reads.
    slopes: [V; 1 + MAX_PLAIN_PARAMS],
}

/// The sums over the days so far.
struct Totals<S: Simd, const N: usize> {
    /// The sum of the days' `linear` parts.
    linear: Wide<S, N>,
    /// The sum of `ln h`.
    ln_variance: Wide<S, N>,
    /// The sum of `ln(tail / h)`.
    ln_tail: Wide<S, N>,
    gradient: [Wide<S, N>; MAX_WIDTH],
    /// Only the lower triangle is used.
    outer: [[Wide<S, N>; MAX_WIDTH]; MAX_WIDTH],
}

/// Evaluates one group of lanes, and writes a row of `results` for each lane that is used.
#[inline(always)]
pub fn run<
    S: Simd,
    const N: usize,
    R: Recursion,
    D: DayTerms,
    const GRADIENT: bool,
    const OUTER: bool,
>(
    lanes: Lanes<S, N>,
    spec: &Spec,
    values: &[f64],
    results: &mut [f64],
) {
    let zero = Wide::splat(lanes.simd, 0.0);
    let mu = lanes.entry(MU);
    let model = Model::new::<R>(&lanes, spec, mu);
    let mut tiles = Tiles::new(&lanes, values, RETURNS);
    let mut state = if spec.init == Init::Sample {
        sample_start::<S, N, R>(&model, mu, &mut tiles)
    } else {
        let level = match spec.init {
            Init::Backcast => Tracked::of_variance::<R>(&model.params, lanes.backcast(), zero),
            _ => Tracked::long_run::<R>(&model.params),
        };
        level.after(&R::expected(&model.params, level.x))
    };

    let mut totals = Totals {
        linear: zero,
        ln_variance: zero,
        ln_tail: zero,
        gradient: [zero; MAX_WIDTH],
        outer: [[zero; MAX_WIDTH]; MAX_WIDTH],
    };
    let shortest = tiles.shortest;
    for tile_start in tiles.first_days() {
        let tile = tiles.load(lanes.simd, tile_start);
        for (index, returns) in tile.chunks(PRODUCT_DAYS).enumerate() {
            let first_day = tile_start + index * PRODUCT_DAYS;
            // Only the cheapest loops gain enough from a second copy that has no masks.
            if const { D::SHAPES < MAX_SHAPES && !R::READS_SHAPE }
                && first_day + returns.len() <= shortest
            {
                totals.add_days::<R, D, GRADIENT, OUTER, false>(
                    &model, returns, first_day, &mut state,
                );
            } else {
                totals.add_days::<R, D, GRADIENT, OUTER, true>(
                    &model, returns, first_day, &mut state,
                );
            }
        }
    }

    // The terms that depend on the shape alone are added once, for all the days.
    let constants = &model.constants;
    let loglik = constants.constant * model.days + totals.linear
        - totals.ln_variance * 0.5
        - constants.weight * totals.ln_tail;
    let shape_index = 1 + R::PARAMS.len();
    let [by_nu, by_skew] = constants.shape_slopes(model.days, totals.ln_tail);
    totals.gradient[shape_index] = totals.gradient[shape_index] + by_nu;
    totals.gradient[shape_index + 1] = totals.gradient[shape_index + 1] + by_skew;

    // Reading a lane by its index needs memory. Copies keep the running totals in registers.
    let gradient = totals.gradient;
    let outer = totals.outer;
    let width = spec.width();
    let row_len = results.len() / lanes.used.len();
    for (lane, row) in results.chunks_exact_mut(row_len).enumerate() {
        row[0] = loglik.lane(lane);
        if !GRADIENT {
            continue;
        }
        for i in 0..width {
            row[1 + i] = gradient[i].lane(lane);
            if OUTER {
                for j in 0..i + 1 {
                    row[1 + width + i * (i + 1) / 2 + j] = outer[i][j].lane(lane);
                }
            }
        }
    }
}

impl<S: Simd, const N: usize> Model<S, N> {
    #[inline(always)]
    fn new<R: Recursion>(lanes: &Lanes<S, N>, spec: &Spec, mu: Wide<S, N>) -> Self {
        let mut params = [Wide::splat(lanes.simd, 0.0); MAX_PARAMS];
        for slot in 0..R::PARAMS.len() + usize::from(R::READS_SHAPE) {
            params[slot] = lanes.entry(1 + slot);
        }
        let standardiser = lanes.standardiser(RETURNS);
        Self {
            params,
            density: spec.density,
            constants: lanes.constants(spec),
            scale: standardiser.scale,
            shift: standardiser.shift - mu,
            days: lanes.days(),
        }
    }
}

/// Tells the lanes whose window includes today from those that are past their end. Without
/// `RAGGED`, every window is known to include today, and the mask costs nothing.
#[derive(Clone, Copy)]
struct Mask<V, const RAGGED: bool> {
    today: V,
    days: V,
}

impl<V: Real, const RAGGED: bool> Mask<V, RAGGED> {
    /// Returns `value` in the lanes whose window includes today, and `neutral` in the others.
    #[inline(always)]
    fn keep(self, value: V, neutral: V) -> V {
        if RAGGED {
            self.today.if_less(self.days, value, neutral)
        } else {
            value
        }
    }
}

impl<S: Simd, const N: usize> Totals<S, N> {
    /// Adds up to [`PRODUCT_DAYS`] days, and moves the state past them. With `RAGGED`, lanes that
    /// are past their end add exactly nothing.
    #[inline(always)]
    fn add_days<
        R: Recursion,
        D: DayTerms,
        const GRADIENT: bool,
        const OUTER: bool,
        const RAGGED: bool,
    >(
        &mut self,
        model: &Model<S, N>,
        returns: &[Wide<S, N>],
        first_day: usize,
        state: &mut Tracked<Wide<S, N>>,
    ) {
        let zero = model.days.like(0.0);
        let one = model.days.like(1.0);
        // No recursion in this loop reads a realized measure.
        let no_measure = zero;
        let shape_index = 1 + R::PARAMS.len();
        let mut variance_product = one;
        let mut lowest_product = one;
        let mut tail_product = one;
        let mut linear = zero;
        let mut today = zero.like(first_day as f64);
        for &r in returns {
            let mask = Mask::<_, RAGGED> {
                today,
                days: model.days,
            };
            let e = r.fma(model.scale, model.shift);
            let step = R::step(&model.params, state.x, e, no_measure);
            let variance = R::STATE.variance(&model.params, state.x);
            let term = D::term(model.density, &model.constants, variance.value, e);

            variance_product = variance_product * mask.keep(variance.value, one);
            lowest_product = lowest_product.min(variance_product);
            if D::HAS_TAIL {
                tail_product = tail_product * mask.keep(term.tail, one);
            }
            if D::HAS_LINEAR {
                linear = linear + mask.keep(term.linear, zero);
            }

            if GRADIENT {
                // The score starts as the part that does not pass through the state.
                let by_state = mask.keep(term.by_variance * variance.slope, zero);
                let mut score = [zero; MAX_WIDTH];
                score[MU] = -mask.keep(term.by_shock, zero);
                if R::STATE == State::Power {
                    score[1 + DELTA] = mask.keep(term.by_variance * variance.by_power, zero);
                }
                for i in 0..D::SHAPES {
                    score[shape_index + i] = mask.keep(term.by_shape[i], zero);
                }
                self.add_score::<R, D, RAGGED>(&mut score, by_state, state, mask);

                if OUTER {
                    // The outer product needs each day's whole score, with the constants' part.
                    let ln_tail = if D::HAS_TAIL {
                        (term.tail / variance.value).ln()
                    } else {
                        zero
                    };
                    let shape_slopes = model.constants.shape_slopes(one, ln_tail);
                    for i in 0..D::SHAPES {
                        let slope = mask.keep(shape_slopes[i], zero);
                        score[shape_index + i] = score[shape_index + i] + slope;
                    }
                    self.add_outer_product(&score, shape_index + D::SHAPES);
                }
            }
            *state = state.after(&step);
            today = today + 1.0;
        }

        // Two negative variances would make a positive product, so each partial one is checked.
        let checked_product = zero.if_less(lowest_product, variance_product, zero);
        self.ln_variance = self.ln_variance + checked_product.ln();
        self.linear = self.linear + linear;
        if D::HAS_TAIL {
            self.ln_tail = self.ln_tail + (tail_product / variance_product).ln();
        }
    }

    /// Adds a day's score to the gradient. `score` comes in as its direct part, and leaves with the
    /// part that passes through the state added.
    #[inline(always)]
    fn add_score<R: Recursion, D: DayTerms, const RAGGED: bool>(
        &mut self,
        score: &mut [Wide<S, N>; MAX_WIDTH],
        by_state: Wide<S, N>,
        state: &Tracked<Wide<S, N>>,
        mask: Mask<Wide<S, N>, RAGGED>,
    ) {
        let shape_index = 1 + R::PARAMS.len();
        for i in 0..MAX_WIDTH {
            let is_shape = i >= shape_index && i < shape_index + D::SHAPES;
            let is_power = i == 1 + DELTA && R::STATE == State::Power;
            if i == MU || is_shape || is_power {
                self.gradient[i] = self.gradient[i] + score[i];
            }
            if i < shape_index + usize::from(R::READS_SHAPE) {
                // Past its end a lane's log variance can run away, and zero times its slope would
                // be NaN.
                let slope = if R::STATE == State::Log {
                    mask.keep(state.slopes[i], by_state.like(0.0))
                } else {
                    state.slopes[i]
                };
                self.gradient[i] = by_state.fma(slope, self.gradient[i]);
                score[i] = by_state.fma(slope, score[i]);
            }
        }
    }

    /// Adds the outer product of the first `width` entries of a day's score.
    #[inline(always)]
    fn add_outer_product(&mut self, score: &[Wide<S, N>; MAX_WIDTH], width: usize) {
        for i in 0..MAX_WIDTH {
            for j in 0..MAX_WIDTH {
                if j <= i && i < width {
                    self.outer[i][j] = score[i].fma(score[j], self.outer[i][j]);
                }
            }
        }
    }
}

/// Returns the first day's state under [`Init::Sample`]: the mean over the window of one step from
/// the mean squared residual.
#[inline(always)]
fn sample_start<S: Simd, const N: usize, R: Recursion>(
    model: &Model<S, N>,
    mu: Wide<S, N>,
    tiles: &mut Tiles<S, N>,
) -> Tracked<Wide<S, N>> {
    let zero = model.days.like(0.0);
    let no_measure = zero;
    // Standardised returns have a mean square of 1, and a mean of 0 wherever mu is free.
    let level = Tracked::of_variance::<R>(&model.params, mu * mu + 1.0, mu * 2.0);
    let mut mean = Tracked {
        x: zero,
        slopes: [zero; 1 + MAX_PLAIN_PARAMS],
    };
    let mut today = zero;
    for tile_start in tiles.first_days() {
        for &r in tiles.load(zero.simd(), tile_start) {
            let e = r.fma(model.scale, model.shift);
            let next = level.after(&R::step(&model.params, level.x, e, no_measure));
            let weight = today.if_less(model.days, model.days.recip(), zero);
            mean.x = next.x.fma(weight, mean.x);
            for i in 0..=MAX_PLAIN_PARAMS {
                mean.slopes[i] = next.slopes[i].fma(weight, mean.slopes[i]);
            }
            today = today + 1.0;
        }
    }
    mean
}

impl<V: Real> Tracked<V> {
    /// Returns the state of a variance that depends on no parameter but `mu`.
    #[inline(always)]
    fn of_variance<R: Recursion>(params: &Params<V>, variance: V, by_mu: V) -> Self {
        let level = R::STATE.of_variance(params, variance);
        let mut slopes = [variance.like(0.0); 1 + MAX_PLAIN_PARAMS];
        slopes[MU] = level.slope * by_mu;
        slopes[1 + DELTA] = level.by_power;
        Self {
            x: level.value,
            slopes,
        }
    }

    /// Returns the state that an unknown shock leaves as it is, `intercept / (1 - persistence)`.
    #[inline(always)]
    fn long_run<R: Recursion>(params: &Params<V>) -> Self {
        let zero = params[0].like(0.0);
        let from_zero = R::expected(params, zero);
        let gain = (-from_zero.by_state + 1.0).recip();
        let x = from_zero.next * gain;
        let from_level = R::expected(params, x);
        let mut slopes = [zero; 1 + MAX_PLAIN_PARAMS];
        for i in 0..MAX_PLAIN_PARAMS {
            slopes[1 + i] = from_level.by_param[i] * gain;
        }
        Self { x, slopes }
    }

    /// Takes a step, and applies the chain rule. The shock's derivative by `mu` is -1.
    #[inline(always)]
    fn after(&self, step: &Step<V>) -> Self {
        let by_mu = step.by_state.fma(self.slopes[MU], -step.by_shock);
        let mut slopes = [by_mu; 1 + MAX_PLAIN_PARAMS];
        for i in 0..MAX_PLAIN_PARAMS {
            slopes[1 + i] = step.by_state.fma(self.slopes[1 + i], step.by_param[i]);
        }
        Self {
            x: step.next,
            slopes,
        }
    }
}
