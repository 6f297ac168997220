//! The optimiser on the likelihood of a normal sample, whose peak is known in closed form.
//!
//! A point is the mean and the variance. This is also the smallest example of an [`Objective`].

use ndarray::{Array2, ArrayView2};

use super::*;
use crate::stats::{mean, mean_square};
use crate::support::error::Result;
use crate::support::random::RandomKey;

const MEAN: usize = 0;
const VARIANCE: usize = 1;

/// Each task is one sample.
struct NormalSamples(Vec<Vec<f64>>);

impl Objective for NormalSamples {
    fn evaluate(
        &self,
        tasks: &[usize],
        points: ArrayView2<f64>,
        want: Want,
    ) -> Result<Array2<f64>> {
        let mut results = Array2::zeros((tasks.len(), want.row_len(points.ncols())));
        for (row, &task) in tasks.iter().enumerate() {
            let variance = points[[row, VARIANCE]];
            for observation in &self.0[task] {
                let error = observation - points[[row, MEAN]];
                let by_mean = error / variance;
                let by_variance = (error * error / variance - 1.0) / (2.0 * variance);
                let terms = [
                    -(variance.ln() + error * error / variance) / 2.0,
                    by_mean,
                    by_variance,
                    by_mean * by_mean,
                    by_variance * by_mean,
                    by_variance * by_variance,
                ];
                for (sum, term) in results.row_mut(row).iter_mut().zip(terms) {
                    *sum += term;
                }
            }
        }
        Ok(results)
    }
}

/// Draws 400 numbers with a mean of 1 and a variance of 4.
fn sample(seed: u64) -> Vec<f64> {
    let key = RandomKey(seed);
    (0..400).map(|i| 1.0 + 2.0 * key.normal(i)).collect()
}

/// Estimates both entries, with a positive variance and under these further constraints.
fn problem(further: &[Constraint]) -> Problem {
    let mut constraints = vec![Constraint::at_least(&[0.0, 1.0], 1e-6)];
    constraints.extend_from_slice(further);
    Problem {
        free: vec![MEAN, VARIANCE],
        constraints,
        kinked: 0,
        tolerance: 1e-13,
    }
}

/// Searches each sample from two starts, and returns the best search of each.
fn solve<'a>(problem: &'a Problem, samples: &[Vec<f64>]) -> Vec<Option<Search<'a>>> {
    let mut searches = Vec::new();
    for task in 0..samples.len() {
        for start in [[0.0, 1.0], [0.0, 20.0]] {
            let search = Search::cold(problem, start.to_vec());
            searches.push(TaskSearch { task, search });
        }
    }
    let mut best = vec![None; samples.len()];
    maximise(&NormalSamples(samples.to_vec()), searches, &mut best).unwrap();
    best
}

/// Returns the peak of one sample's likelihood, which the search must have confirmed.
fn peak(problem: &Problem, sample: &[f64]) -> Vec<f64> {
    let search = solve(problem, &[sample.to_vec()]).remove(0).unwrap();
    assert_eq!(search.outcome(), Outcome::Converged);
    search.point
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-6, "{found} is not {expected}");
}

#[test]
fn the_peak_is_the_samples_mean_and_variance() {
    let sample = sample(1);
    let point = peak(&problem(&[]), &sample);
    assert_close(point[MEAN], mean(&sample));
    assert_close(point[VARIANCE], mean_square(&sample, mean(&sample)));
}

#[test]
fn a_bound_that_binds_is_met_exactly() {
    let sample = sample(2);
    let mean_of_two_or_more = Constraint::at_least(&[1.0, 0.0], 2.0);
    let point = peak(&problem(&[mean_of_two_or_more]), &sample);
    assert_eq!(point[MEAN], 2.0);
    assert_close(point[VARIANCE], mean_square(&sample, 2.0));
}

#[test]
fn the_gradient_is_normal_to_a_constraint_that_binds() {
    let sample = sample(3);
    let sum_of_three_or_less = Constraint::at_least(&[-1.0, -1.0], -3.0);
    let point = peak(&problem(&[sum_of_three_or_less]), &sample);
    assert_close(point[MEAN] + point[VARIANCE], 3.0);

    let variance = point[VARIANCE];
    let by_mean = (mean(&sample) - point[MEAN]) / variance;
    let by_variance = (mean_square(&sample, point[MEAN]) / variance - 1.0) / (2.0 * variance);
    assert!(by_mean > 0.0);
    assert_close(by_mean, by_variance);
}

#[test]
fn an_entry_that_is_not_free_keeps_its_starting_value() {
    let sample = sample(4);
    let variance_only = Problem {
        free: vec![VARIANCE],
        constraints: vec![Constraint::at_least(&[1.0], 1e-6)],
        ..problem(&[])
    };
    let point = peak(&variance_only, &sample);
    assert_eq!(point[MEAN], 0.0);
    assert_close(point[VARIANCE], mean_square(&sample, 0.0));
}

#[test]
fn a_task_has_the_same_bits_alone_and_beside_one_that_has_no_likelihood() {
    let problem = problem(&[]);
    let best = solve(&problem, &[sample(5), vec![f64::NAN], sample(6)]);
    assert_eq!(best[0].as_ref().unwrap().point, peak(&problem, &sample(5)));
    assert!(best[1].is_none());
    assert_eq!(best[2].as_ref().unwrap().point, peak(&problem, &sample(6)));
}
