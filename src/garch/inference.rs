//! Standard errors of the estimates.

use super::likelihood::{Likelihood, Sums, Want};
use super::recursion::State;
use super::restriction::Restriction;
use super::spec::Spec;
use super::window::Window;
use crate::stats::linear::{Cholesky, dot, times};
use crate::support::error::Result;

/// One entry for each parameter, in the unit of the returns. NaN where there is none: for a fixed
/// parameter, and for those on a bound where the Hessian with them is not negative definite.
pub struct StandardErrors {
    pub hessian: Vec<f64>,
    pub outer: Vec<f64>,
    /// The sandwich of Bollerslev and Wooldridge (1992), which holds when the density is wrong.
    pub robust: Vec<f64>,
}

/// The Hessian is the central difference of the exact gradient; all the points of all the fits go in one batch.
pub fn standard_errors(
    likelihood: &dyn Likelihood,
    spec: &Spec,
    restriction: &Restriction,
    at: &[(Window, Vec<f64>)],
) -> Result<Vec<StandardErrors>> {
    let width = spec.width();
    // At a corner the gradient jumps, so there the mean's difference spans many returns.
    let nudge = |index: usize, value: f64| match spec.has_corners() && index < spec.mean_width() {
        true => 1e-2,
        false => 1e-6 * value.abs().max(1e-3),
    };
    let (mut windows, mut points) = (Vec::new(), Vec::new());
    for (window, point) in at {
        for (index, sign) in (0..width).flat_map(|index| [(index, -1.0), (index, 1.0)]) {
            windows.push(*window);
            points.extend(point.iter().enumerate().map(|(i, &x)| {
                if i == index {
                    x + sign * nudge(i, x)
                } else {
                    x
                }
            }));
        }
    }
    let gradients = likelihood.evaluate(spec, &windows, &points, Want::Gradient)?;
    // Beside a cusp one day's score would drown all the others.
    let aside = if spec.family.state == State::Power && restriction.free(spec).contains(&0) {
        1e-4
    } else {
        0.0
    };
    let (windows, points): (Vec<Window>, Vec<_>) = at
        .iter()
        .map(|(window, point)| (*window, [&[point[0] + aside], &point[1..]].concat()))
        .unzip();
    let outers = likelihood.evaluate(spec, &windows, &points.concat(), Want::Outer)?;

    let stride = Want::Gradient.stride(width);
    let each = gradients
        .chunks_exact(2 * width * stride)
        .zip(outers.chunks_exact(Want::Outer.stride(width)));
    let errors = at
        .iter()
        .zip(each)
        .map(|((window, point), (around, outer))| {
            let gradient = |k: usize, j: usize| {
                Sums {
                    values: &around[k * stride..][..stride],
                    width,
                }
                .gradient()[j]
            };
            let slope = |i: usize, j: usize| {
                (gradient(2 * i, j) - gradient(2 * i + 1, j)) / (2.0 * nudge(i, point[i]))
            };
            // Where one of two differences is wide, the other is the exact one.
            let entry = |i: usize, j: usize| match (i.min(j), i.max(j)) {
                (low, high) if spec.has_corners() && low < spec.mean_width() => slope(high, low),
                _ => (slope(i, j) + slope(j, i)) / 2.0,
            };
            let information: Vec<f64> = (0..width * width)
                .map(|k| entry(k / width, k % width))
                .collect();
            from_matrices(
                spec,
                restriction,
                (window, point),
                &information,
                Sums {
                    values: outer,
                    width,
                },
            )
        });
    Ok(errors.collect())
}

fn from_matrices(
    spec: &Spec,
    restriction: &Restriction,
    (window, point): (&Window, &[f64]),
    information: &[f64],
    sums: Sums,
) -> StandardErrors {
    let (width, free) = (spec.width(), restriction.free(spec));
    let invert = |kept: &[usize]| {
        let part: Vec<f64> = kept
            .iter()
            .flat_map(|i| kept.iter().map(move |j| information[i * width + j]))
            .collect();
        Cholesky::new(&part, kept.len())
    };
    let mut kept = free.clone();
    if invert(&kept).is_none() {
        let at: Vec<f64> = free.iter().map(|&index| point[index]).collect();
        for bound in restriction
            .constraints(spec)
            .iter()
            .filter(|constraint| constraint.slack(&at) < 1e-10)
        {
            kept.retain(|index| bound.entries().all(|entry| free[entry] != *index));
        }
        // Nor has a parameter that does nothing, as gamma beside an alpha of zero in APARCH.
        kept.retain(|index| information[index * (width + 1)] != 0.0);
    }
    let slopes: Vec<Vec<f64>> = kept
        .iter()
        .map(|&index| spec.natural_slopes(window, point, index))
        .collect();
    // `variance` takes a parameter's slopes by the kept entries, and the matrix's inverse times those.
    let errors = |matrix: Option<Cholesky>, variance: &dyn Fn(&[f64], &[f64]) -> f64| {
        let mut errors = vec![f64::NAN; width];
        for (matrix, &index) in matrix
            .iter()
            .flat_map(|matrix| kept.iter().map(move |index| (matrix, index)))
        {
            let own: Vec<f64> = slopes.iter().map(|slopes| slopes[index]).collect();
            let mut solved = own.clone();
            matrix.solve(&mut solved);
            errors[index] = variance(&own, &solved).sqrt();
        }
        errors
    };
    let outer = sums.outer(&kept);
    StandardErrors {
        hessian: errors(invert(&kept), &dot),
        outer: errors(Cholesky::new(&outer, kept.len()), &dot),
        robust: errors(invert(&kept), &|_, solved| {
            dot(solved, &times(&outer, solved))
        }),
    }
}
