//! The likelihood's work: every recursion, density and start-up rule in both loops, on windows of ragged lengths.

use std::sync::Arc;

use super::{Answer, Depth};
use crate::device::{Device, Devices};
use crate::garch::simulate::{gjr_returns, observed};
use crate::garch::{
    self, Density, FAMILIES, Fitter, Init, Observed, Precision, Restriction, Spec, Want, Window,
};
use crate::support::choice::Choice;
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;

pub fn answers(device: &Device, depth: Depth) -> Result<Vec<Answer>> {
    let returns = gjr_returns(RandomKey(1), 1500);
    if depth == Depth::Quick {
        return Ok(sums(
            device,
            &returns,
            Spec::new(&FAMILIES[0], Density::T),
            &[Init::Backcast],
        )?
        .into());
    }
    let mut answers = Vec::new();
    for family in FAMILIES {
        for &density in Density::ALL
            .iter()
            .filter(|&&density| family.takes(density))
        {
            // The start does not involve the density.
            let (spec, inits) = (
                Spec::new(family, density),
                if density == Density::T {
                    Init::ALL
                } else {
                    &[Init::Backcast]
                },
            );
            answers.extend(sums(device, &returns, spec, inits)?);
            let extended = Spec {
                lags: family.most_lags.min(2),
                arma: [2, 1],
                regressors: 1,
                ..spec
            };
            answers.extend(sums(device, &returns, extended, inits)?.into_iter().skip(1));
        }
        answers.push(fit(device, &returns[..600], Spec::new(family, Density::T))?);
    }
    Ok(answers)
}

fn sums(device: &Device, returns: &[f64], spec: Spec, inits: &[Init]) -> Result<[Answer; 3]> {
    let values = Arc::new([returns, &observed(&spec, returns).columns.concat()].concat());
    let likelihood = garch::upload(device, &values)?;
    // More windows than a block has threads, and one longer than its longest tile. The general loop has no tile.
    let plain = spec.is_plain();
    let len = |i: usize| {
        if i == 3 && plain {
            1111
        } else {
            20 + if plain { 13 } else { 1 } * (i % 7)
        }
    };
    let window =
        |i: usize| Window::new(&values, 5 * i..5 * i + len(i), &spec).map_err(Error::Failed);
    let windows: Vec<Window> = (0..70).map(window).collect::<Result<_>>()?;
    let starts = Restriction::none(&spec).starts(&spec).concat();
    // The mean, the skew and the slopes start at zero, where mistakes in them would not show.
    let point = |i: usize| -> Vec<f64> {
        starts[i % starts.len()]
            .iter()
            .map(|&x| {
                if x == 0.0 {
                    0.004 * (1 + i % 9) as f64
                } else {
                    0.85 * x
                }
            })
            .collect()
    };
    let points: Vec<f64> = (0..windows.len()).flat_map(point).collect();
    let (few, width) = (&points[..11 * spec.width()], spec.width());
    let mut absurd = point(0);
    absurd[spec.mean_width()] = -1e9;

    let [mut screened, mut exact, mut gradients] = [Vec::new(), Vec::new(), Vec::new()];
    for spec in inits.iter().map(|&init| Spec { init, ..spec }) {
        screened.extend(likelihood.grid(&spec, &windows[..9], few, Precision::Screen)?);
        exact.extend(likelihood.grid(&spec, &windows[..9], few, Precision::Exact)?);
        exact.extend(likelihood.grid(&spec, &windows[3..4], &points[..width], Precision::Exact)?);
        exact.push(f64::from(
            likelihood
                .grid(&spec, &windows[..1], &absurd, Precision::Exact)?
                .iter()
                .all(|x| x.is_nan()),
        ));
        for want in [Want::Gradient, Want::Outer] {
            gradients.extend(likelihood.evaluate(&spec, &windows, &points, want)?);
        }
    }
    let answer = |what: &str, values, tolerance| Answer {
        name: format!(
            "{} {}{}: {what}",
            spec.family.name,
            spec.density,
            if spec.arma == [0, 0] {
                ""
            } else {
                ", extended"
            }
        ),
        values,
        floor: 1.0,
        tolerance,
    };
    Ok([
        answer("screening grid", screened, 1e-4),
        answer("exact grid", exact, 1e-11),
        answer("gradient and scores", gradients, 1e-8),
    ])
}

fn fit(device: &Device, returns: &[f64], spec: Spec) -> Result<Answer> {
    let (devices, observed): (_, Observed) =
        (Devices::from(device.clone()), observed(&spec, returns));
    let fit = Fitter::new(spec, [&observed], &devices)
        .fit(&Restriction::none(&spec))?
        .remove(0)
        .map_err(Error::Failed)?;
    let values = vec![if fit.outcome.trouble().is_none() {
        fit.loglik
    } else {
        f64::NAN
    }];
    Ok(Answer {
        name: format!("{} {}: whole fit", spec.family.name, spec.density),
        values,
        floor: 1.0,
        tolerance: 1e-6,
    })
}
