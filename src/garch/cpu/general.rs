//! The likelihood loop for any order, mean and regressors, for one vector of lanes. Its derivatives live in memory.

use pulp::Simd;

use super::lanes::{Lanes, PRODUCT_DAYS};
use super::tile::Tiles;
use crate::device::{Real, Wide};
use crate::garch::density::{Any, Terms};
use crate::garch::filter::Filter;
use crate::garch::likelihood::Want;
use crate::garch::recursion::{DELTA, Recursion, State};
use crate::garch::spec::{Init, Spec};
use crate::garch::window::MOST_COLUMNS;

/// The returns and the model's columns, standardised.
struct Days<'a, S: Simd> {
    /// Each with its scale and shift.
    tiles: Vec<(Tiles<'a, S, 1>, Wide<S, 1>, Wide<S, 1>)>,
    values: [Wide<S, 1>; 1 + MOST_COLUMNS],
}

impl<S: Simd> Days<'_, S> {
    /// The return, and the columns after it. Days must be taken in order.
    #[inline(always)]
    fn at(&mut self, day: usize) -> (Wide<S, 1>, &[Wide<S, 1>]) {
        for (value, (tiles, scale, shift)) in self.values.iter_mut().zip(&mut self.tiles) {
            *value = tiles.day(scale.simd(), day).fma(*scale, *shift);
        }
        (self.values[0], &self.values[1..self.tiles.len()])
    }
}

#[inline(always)]
pub fn run<S: Simd, R: Recursion>(
    lanes: Lanes<S, 1>,
    spec: &Spec,
    values: &[f64],
    want: Want,
    out: &mut [f64],
) {
    let (zero, width, shape) = (
        Wide::splat(lanes.simd, 0.0),
        spec.width(),
        spec.shape_index(),
    );
    let (one, len, k) = (zero.like(1.0), lanes.len(), lanes.constants(spec));
    let mut days = Days {
        tiles: Vec::new(),
        values: [zero; 1 + MOST_COLUMNS],
    };
    for column in 0..=spec.columns() {
        let (scale, shift) = lanes.standardiser(column);
        days.tiles
            .push((Tiles::new(&lanes, values, column), scale, shift));
    }
    let longest = days.tiles[0].0.longest;
    let mut point = Vec::with_capacity(width);
    for index in 0..width {
        point.push(lanes.entry(index));
    }
    let mut filter = Filter::new(spec, point, want != Want::Value);

    let rest = vec![zero.like(spec.regressor_rest()); spec.regressors];
    match spec.init {
        Init::Backcast => filter.set_level::<R>(lanes.backcast(), zero),
        // Standardised returns have a mean square of 1, and a mean of 0 wherever mu is free.
        Init::Sample => {
            filter.set_level::<R>(lanes.entry(0) * lanes.entry(0) + 1.0, lanes.entry(0) * 2.0)
        }
        Init::Unconditional => filter.set_resting_level::<R>(&rest),
    }
    if spec.init == Init::Sample {
        for day in 0..longest {
            let ((r, columns), share) = (
                days.at(day),
                zero.like(day as f64).if_less(len, len.recip(), zero),
            );
            filter.add_sample_day::<R>(r, if R::MEASURED { columns[0] } else { zero }, share);
        }
    } else {
        filter.add_unknown_day::<R>();
    }
    filter.finish_start(&rest);

    let (params, places) = *filter.first_lag();
    // The log-likelihood's place holds the terms that need no logarithm.
    let mut sums = vec![zero; want.stride(width)];
    // A day's score, as a row.
    let mut score = vec![zero; 1 + width];
    let (mut ln_h, mut ln_tail) = (zero, zero);
    for first in (0..longest).step_by(PRODUCT_DAYS) {
        let (mut h_product, mut tail_product, mut lowest) = (one, one, one);
        for day in first..longest.min(first + PRODUCT_DAYS) {
            let ((r, columns), today) = (days.at(day), zero.like(day as f64));
            filter.advance::<R>(r, columns);
            let (x, e) = (filter.state[0], filter.shock[0]);
            let variance = R::STATE.variance(&params, x);
            let term = Any::term(spec.density, &k, variance.value, e);
            let measured =
                R::measurement(&params, x, e, if R::MEASURED { columns[0] } else { zero });
            h_product = h_product * today.if_less(len, variance.value, one);
            tail_product = tail_product * today.if_less(len, term.tail, one);
            lowest = lowest.min(h_product);
            sums[0] = sums[0] + today.if_less(len, term.linear + measured.next, zero);
            if want == Want::Value {
                continue;
            }
            let by_state = term.by_variance.fma(variance.slope, measured.by_state);
            for (score, &slope) in score.iter_mut().zip(&filter.state) {
                *score = by_state * slope;
            }
            for (score, &slope) in score.iter_mut().zip(&filter.shock) {
                *score = (term.by_shock + measured.by_shock).fma(slope, *score);
            }
            if R::STATE == State::Power {
                score[places[DELTA]] = term
                    .by_variance
                    .fma(variance.by_power, score[places[DELTA]]);
            }
            for slot in 0..if R::MEASURED { R::PARAMS.len() } else { 0 } {
                score[places[slot]] = score[places[slot]] + measured.by_param[slot];
            }
            for (score, &by_shape) in score[1 + shape..].iter_mut().zip(&term.by_shape) {
                *score = *score + by_shape;
            }
            let (gradient, outer) = sums[1..].split_at_mut(width);
            for (sum, &score) in gradient.iter_mut().zip(&score[1..]) {
                *sum = *sum + today.if_less(len, score, zero);
            }
            if want == Want::Outer {
                let slopes = k.with_tail(one, (term.tail / variance.value).ln());
                for (score, &slope) in score[1 + shape..].iter_mut().zip(&slopes) {
                    *score = *score + slope;
                }
                add_outer(outer, &mut score[1..], today, len);
            }
        }
        // Two negative variances would make a positive product.
        ln_h = ln_h + zero.if_less(lowest, h_product, zero).ln();
        ln_tail = ln_tail + (tail_product / h_product).ln();
    }
    sums[0] = k.constant * len + sums[0] - ln_h * 0.5 - k.weight * ln_tail;
    for (sum, &slope) in sums
        .iter_mut()
        .take(1 + width)
        .skip(1 + shape)
        .zip(&k.with_tail(len, ln_tail))
    {
        *sum = *sum + slope;
    }
    for (lane, out) in out.chunks_exact_mut(sums.len()).enumerate() {
        out.iter_mut()
            .zip(&sums)
            .for_each(|(out, sum)| *out = sum.lane(lane));
    }
}

#[inline(always)]
fn add_outer<V: Real>(mut outer: &mut [V], score: &mut [V], today: V, len: V) {
    for i in 0..score.len() {
        score[i] = today.if_less(len, score[i], len.like(0.0));
        let (row, rest) = outer.split_at_mut(i + 1);
        for (sum, &other) in row.iter_mut().zip(&*score) {
            *sum = score[i].fma(other, *sum);
        }
        outer = rest;
    }
}
