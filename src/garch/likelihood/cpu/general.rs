//! The likelihood loop for any order, mean and regressors, on one vector of lanes.
//!
//! The number of parameters is known only when it runs, so the derivatives live in memory, in the
//! rows of a [`Filter`]. Lanes that are past the end of their window add exactly nothing.

use pulp::Simd;

use super::lanes::{Lanes, PRODUCT_DAYS, RETURNS, Standardiser};
use super::tile::Tiles;
use crate::device::{Real, Wide};
use crate::garch::density::{AnyDensity, DayTerms};
use crate::garch::model::{Derivatives, Filter, Init, MAX_COLUMNS, MU, Spec};
use crate::garch::recursion::{DELTA, Recursion, State};
use crate::optimiser::Want;

/// This loop takes one vector at a time.
type Vector<S> = Wide<S, 1>;

/// A reader of one column, and the way to standardise what it reads.
struct ColumnReader<'a, S: Simd> {
    tiles: Tiles<'a, S, 1>,
    standardiser: Standardiser<Vector<S>>,
}

/// A reader of the returns and of the model's columns.
struct DayReader<'a, S: Simd> {
    readers: Vec<ColumnReader<'a, S>>,
    /// The latest day's value from each reader.
    values: [Vector<S>; 1 + MAX_COLUMNS],
}

/// One day's standardised data.
struct Day<'a, V> {
    r: V,
    /// The realized measure if the model reads one, and then the regressors.
    columns: &'a [V],
}

impl<'a, S: Simd> DayReader<'a, S> {
    /// Prepares to read each lane's window out of the uploaded `values`.
    #[inline(always)]
    fn new(lanes: &Lanes<S, 1>, spec: &Spec, values: &'a [f64]) -> Self {
        let mut readers = Vec::with_capacity(1 + spec.columns());
        for column in RETURNS..=spec.columns() {
            readers.push(ColumnReader {
                tiles: Tiles::new(lanes, values, column),
                standardiser: lanes.standardiser(column),
            });
        }
        Self {
            readers,
            values: [Wide::splat(lanes.simd, 0.0); 1 + MAX_COLUMNS],
        }
    }

    /// Counts the days of the longest window.
    #[inline(always)]
    fn longest(&self) -> usize {
        self.readers[RETURNS].tiles.longest
    }

    /// Reads one day. The caller must take the days in order, from the first.
    #[inline(always)]
    fn read(&mut self, day: usize) -> Day<'_, Vector<S>> {
        for (value, reader) in self.values.iter_mut().zip(&mut self.readers) {
            let Standardiser { scale, shift } = reader.standardiser;
            *value = reader.tiles.day(scale.simd(), day).fma(scale, shift);
        }
        Day {
            r: self.values[RETURNS],
            columns: &self.values[1..self.readers.len()],
        }
    }
}

impl<V: Real> Day<'_, V> {
    /// Returns the log realized variance, or zero for a recursion that reads none.
    #[inline(always)]
    fn measure<R: Recursion>(&self) -> V {
        if R::READS_MEASURE {
            self.columns[0]
        } else {
            self.r.like(0.0)
        }
    }
}

/// Evaluates one vector of lanes, and writes a row of `results` for each lane that is used.
#[inline(always)]
pub fn run<S: Simd, R: Recursion>(
    lanes: Lanes<S, 1>,
    spec: &Spec,
    values: &[f64],
    want: Want,
    results: &mut [f64],
) {
    let zero = Wide::splat(lanes.simd, 0.0);
    let one = zero.like(1.0);
    let width = spec.width();
    let shape_index = spec.shape_index();
    let days = lanes.days();
    let constants = lanes.constants(spec);
    let mut reader = DayReader::new(&lanes, spec, values);
    let longest = reader.longest();
    let mut filter = started_filter::<S, R>(&lanes, spec, want, &mut reader);
    let first_lag = *filter.first_lag();
    let params = &first_lag.params;

    // The sums have the layout of a row of results. Until the end, the log-likelihood's place holds
    // only the terms that need no logarithm.
    let mut sums = vec![zero; want.row_len(width)];
    let mut ln_variance = zero;
    let mut ln_tail = zero;
    // A day's score has the layout of a filter's row, whose first place is not used here.
    let mut score = vec![zero; 1 + width];

    for first_day in (0..longest).step_by(PRODUCT_DAYS) {
        let mut variance_product = one;
        let mut lowest_product = one;
        let mut tail_product = one;
        for day_number in first_day..longest.min(first_day + PRODUCT_DAYS) {
            let day = reader.read(day_number);
            let today = zero.like(day_number as f64);
            filter.advance::<R>(day.r, day.columns);
            let x = filter.state[0];
            let e = filter.shock[0];
            let variance = R::STATE.variance(params, x);
            let term = AnyDensity::term(spec.density, &constants, variance.value, e);
            let measurement = R::measurement(params, x, e, day.measure::<R>());

            variance_product = variance_product * today.if_less(days, variance.value, one);
            tail_product = tail_product * today.if_less(days, term.tail, one);
            lowest_product = lowest_product.min(variance_product);
            sums[0] = sums[0] + today.if_less(days, term.linear + measurement.next, zero);
            if want == Want::Value {
                continue;
            }

            // A parameter acts through the state, through the shock, and directly.
            let by_state = term.by_variance.fma(variance.slope, measurement.by_state);
            for (entry, &slope) in score.iter_mut().zip(&filter.state) {
                *entry = by_state * slope;
            }
            let by_shock = term.by_shock + measurement.by_shock;
            for (entry, &slope) in score.iter_mut().zip(&filter.shock) {
                *entry = by_shock.fma(slope, *entry);
            }
            if R::STATE == State::Power {
                let place = first_lag.places[DELTA];
                score[place] = term.by_variance.fma(variance.by_power, score[place]);
            }
            if R::READS_MEASURE {
                for slot in 0..R::PARAMS.len() {
                    let place = first_lag.places[slot];
                    score[place] = score[place] + measurement.by_param[slot];
                }
            }
            add_to(&mut score[1 + shape_index..], &term.by_shape);

            let (gradient, outer) = sums[1..].split_at_mut(width);
            for (sum, &entry) in gradient.iter_mut().zip(&score[1..]) {
                *sum = *sum + today.if_less(days, entry, zero);
            }
            if want == Want::Outer {
                // The outer product needs each day's whole score, with the constants' part.
                let shape_slopes = constants.shape_slopes(one, (term.tail / variance.value).ln());
                add_to(&mut score[1 + shape_index..], &shape_slopes);
                add_outer_product(outer, &mut score[1..], today, days);
            }
        }
        // Two negative variances would make a positive product, so each partial one is checked.
        ln_variance = ln_variance + zero.if_less(lowest_product, variance_product, zero).ln();
        ln_tail = ln_tail + (tail_product / variance_product).ln();
    }

    // The terms that depend on the shape alone are added once, for all the days.
    sums[0] = constants.constant * days + sums[0] - ln_variance * 0.5 - constants.weight * ln_tail;
    if want != Want::Value {
        let shape_slopes = constants.shape_slopes(days, ln_tail);
        add_to(&mut sums[1 + shape_index..1 + width], &shape_slopes);
    }
    for (lane, row) in results.chunks_exact_mut(sums.len()).enumerate() {
        for (result, sum) in row.iter_mut().zip(&sums) {
            *result = sum.lane(lane);
        }
    }
}

/// Makes a filter at the lanes' points, which stands before the first day.
#[inline(always)]
fn started_filter<S: Simd, R: Recursion>(
    lanes: &Lanes<S, 1>,
    spec: &Spec,
    want: Want,
    reader: &mut DayReader<S>,
) -> Filter<Vector<S>> {
    let zero = Wide::splat(lanes.simd, 0.0);
    let mut point = Vec::with_capacity(spec.width());
    for index in 0..spec.width() {
        point.push(lanes.entry(index));
    }
    let derivatives = match want {
        Want::Value => Derivatives::Skipped,
        Want::Gradient | Want::Outer => Derivatives::Tracked,
    };
    let mut filter = Filter::new(spec, point, derivatives);

    let regressor_means = vec![zero.like(spec.standard_regressor_mean()); spec.regressors];
    match spec.init {
        Init::Backcast => filter.set_level::<R>(lanes.backcast(), zero),
        Init::Sample => {
            // Standardised returns have a mean square of 1, and a mean of 0 wherever mu is free.
            let mu = lanes.entry(MU);
            filter.set_level::<R>(mu * mu + 1.0, mu * 2.0);
        }
        Init::Unconditional => filter.set_long_run_level::<R>(&regressor_means),
    }
    if spec.init == Init::Sample {
        let days = lanes.days();
        for day_number in 0..reader.longest() {
            let day = reader.read(day_number);
            let today = zero.like(day_number as f64);
            let share = today.if_less(days, days.recip(), zero);
            filter.add_sample_day::<R>(day.r, day.measure::<R>(), share);
        }
    } else {
        filter.add_unknown_day::<R>();
    }
    filter.finish_start(&regressor_means);
    filter
}

/// Adds each term to its sum, as far as the shorter of the two lists goes.
#[inline(always)]
fn add_to<V: Real>(sums: &mut [V], terms: &[V]) {
    for (sum, &term) in sums.iter_mut().zip(terms) {
        *sum = *sum + term;
    }
}

/// Adds the outer product of a day's score to a lower triangle, which lies row by row. The score is
/// first set to zero in the lanes whose window of `days` ended before `today`.
#[inline(always)]
fn add_outer_product<V: Real>(mut triangle: &mut [V], score: &mut [V], today: V, days: V) {
    for i in 0..score.len() {
        score[i] = today.if_less(days, score[i], days.like(0.0));
        let (row, later_rows) = triangle.split_at_mut(i + 1);
        for (sum, &other) in row.iter_mut().zip(&*score) {
            *sum = score[i].fma(other, *sum);
        }
        triangle = later_rows;
    }
}
