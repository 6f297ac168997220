//! The distribution of the standardised shock as weighted points, over which forecasts take their means.

use std::collections::BTreeMap;

use super::{Any, Density, Terms};

/// Rising values, each with its probability.
pub struct Shocks(Vec<(f64, f64)>);

impl Shocks {
    /// The trapezoid rule in `ln |z|` on each half of the line, which a corner at zero does not disturb.
    /// `shape` is as it is searched.
    pub fn of(density: Density, shape: &[f64]) -> Self {
        const STEP: f64 = 1.0 / 16.0;
        let k = density.constants(shape);
        let node = |z: f64| {
            let term = Any::term(density, &k, 1.0, z);
            (
                z,
                STEP * z.abs() * (k.constant + term.linear - k.weight * term.tail.ln()).exp(),
            )
        };
        let sizes = (-192..=144).map(|step| (f64::from(step) * STEP).exp());
        let line = sizes.clone().rev().map(|size| -size).chain(sizes);
        let mut nodes: Vec<(f64, f64)> = line.map(node).filter(|node| node.1 > 1e-200).collect();
        // What the rule leaves out: probability close to zero, and variance in the far tails as nu nears 2.
        let (mass, variance) = nodes.iter().fold((0.0, 0.0), |(m, v), (z, weight)| {
            (m + weight, v + weight * z * z)
        });
        nodes.insert(
            nodes.partition_point(|node| node.0 < 0.0),
            (0.0, 1.0 - mass),
        );
        if density.is_heavy() {
            let ends = [0, nodes.len() - 1];
            let tails: f64 = ends
                .iter()
                .map(|&end| nodes[end].1 * nodes[end].0.powi(2))
                .sum();
            ends.iter()
                .for_each(|&end| nodes[end].1 *= 1.0 + (1.0 - variance).max(0.0) / tails);
        }
        Self(nodes)
    }

    /// Standardised residuals. Those within a sixteenth of each other, on one side of zero, count at their mean.
    pub fn observed(residuals: &[f64]) -> Self {
        let mut bins: BTreeMap<i64, (f64, f64)> = BTreeMap::new();
        for z in residuals {
            let (sum, count) = bins.entry((z * 16.0).floor() as i64).or_default();
            (*sum, *count) = (*sum + z, *count + 1.0);
        }
        Self(
            bins.into_values()
                .map(|(sum, count)| (sum / count, count / residuals.len() as f64))
                .collect(),
        )
    }

    pub fn nodes(&self) -> &[(f64, f64)] {
        &self.0
    }

    pub fn mean(&self, of: impl Fn(f64) -> f64) -> f64 {
        self.0.iter().map(|&(z, weight)| weight * of(z)).sum()
    }

    /// The mean of `of` within each of `count` equally likely bands.
    pub fn strata(&self, count: usize, of: impl Fn(f64) -> f64) -> Vec<f64> {
        let (mut means, mut below) = (vec![0.0; count], 0.0);
        for &(z, weight) in self.0.iter().filter(|node| node.1 > 0.0) {
            let (value, mut left) = (of(z), weight * count as f64);
            while left > 0.0 {
                let band = (below as usize).min(count - 1);
                let taken = if band + 1 == count {
                    left
                } else {
                    left.min((band + 1) as f64 - below)
                };
                means[band] += taken * value;
                (below, left) = (below + taken, left - taken);
            }
        }
        means
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_density_has_mean_zero_unit_variance_and_its_known_mean_size() {
        let root = std::f64::consts::SQRT_2;
        // The normal, the t with 4 degrees of freedom and the Laplace in closed form; the skew-t by SciPy's `quad`.
        let cases: [(Density, &[f64], f64); 4] = [
            (Density::Normal, &[], root / std::f64::consts::PI.sqrt()),
            (Density::T, &[0.25], 1.0 / root),
            (Density::Ged, &[1.0], 1.0 / root),
            (Density::SkewT, &[0.2, -0.3], 0.735_269),
        ];
        for (density, shape, size) in cases {
            let shocks = Shocks::of(density, shape);
            assert!(
                shocks.mean(|z| z).abs() < 1e-5 && (shocks.mean(|z| z * z) - 1.0).abs() < 1e-5,
                "{density}"
            );
            assert!(
                (shocks.mean(f64::abs) - size).abs() < 1e-5,
                "{density}: {}",
                shocks.mean(f64::abs)
            );
            assert!(
                (crate::stats::mean(&shocks.strata(100, |z| z * z)) - 1.0).abs() < 1e-4,
                "{density}"
            );
        }
        assert!((Shocks::of(Density::T, &[1.0 / 2.05]).mean(|z| z * z) - 1.0).abs() < 1e-9);
    }
}
