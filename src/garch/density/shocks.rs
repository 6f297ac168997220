//! The distribution of the standardised shock as a list of weighted points.
//!
//! A forecast several days ahead needs the mean of some function of a future shock. With the
//! distribution in this form, any such mean is a short sum.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::constants::Constants;
use super::kind::Density;
use super::terms::{AnyDensity, DayTerms};

/// The quadrature's step in `ln |z|`, and the steps that it takes: from `|z|` of about 6e-6 to 8e3.
const LOG_STEP: f64 = 1.0 / 16.0;
const LOG_STEPS: RangeInclusive<i32> = -192..=144;

/// Points less probable than this are dropped, since a function of them may overflow.
const MIN_PROBABILITY: f64 = 1e-200;

/// Residuals are gathered into this many bins for each standard deviation.
const BINS_PER_UNIT: f64 = 16.0;

/// One value that the shock can take.
#[derive(Clone, Copy)]
pub struct Node {
    pub z: f64,
    pub probability: f64,
}

/// A discrete distribution, whose nodes are in rising order.
pub struct Shocks {
    nodes: Vec<Node>,
}

/// The residuals that fall into one bin.
#[derive(Default)]
struct Bin {
    sum: f64,
    count: f64,
}

impl Shocks {
    /// Approximates a density by the trapezoid rule in `ln |z|` on each half of the line, which a
    /// corner at zero does not disturb.
    pub fn of_density(density: Density, shape: &[f64]) -> Self {
        let constants = Constants::new(density, shape);
        let sizes = LOG_STEPS.map(|step| (f64::from(step) * LOG_STEP).exp());
        let negatives = sizes.clone().rev().map(|size| -size);

        let mut nodes = Vec::new();
        let mut mass = 0.0;
        let mut variance = 0.0;
        for z in negatives.chain(sizes) {
            let term = AnyDensity::term(density, &constants, 1.0, z);
            let ln_density = constants.constant + term.linear - constants.weight * term.tail.ln();
            let probability = LOG_STEP * z.abs() * ln_density.exp();
            if probability > MIN_PROBABILITY {
                nodes.push(Node { z, probability });
                mass += probability;
                variance += probability * z * z;
            }
        }

        // The rule leaves out some probability close to zero, and, as nu nears 2, some variance in
        // the far tails. Both are put back.
        let at_zero = Node {
            z: 0.0,
            probability: 1.0 - mass,
        };
        nodes.insert(nodes.partition_point(|node| node.z < 0.0), at_zero);
        if density.has_power_tails() {
            add_variance_at_ends(&mut nodes, (1.0 - variance).max(0.0));
        }
        Self { nodes }
    }

    /// Takes the distribution of standardised residuals. Those in one bin count at their mean, and
    /// no bin spans zero.
    pub fn of_residuals(residuals: &[f64]) -> Self {
        let mut bins: BTreeMap<i64, Bin> = BTreeMap::new();
        for z in residuals {
            let bin = bins.entry((z * BINS_PER_UNIT).floor() as i64).or_default();
            bin.sum += z;
            bin.count += 1.0;
        }
        let mut nodes = Vec::with_capacity(bins.len());
        for bin in bins.into_values() {
            nodes.push(Node {
                z: bin.sum / bin.count,
                probability: bin.count / residuals.len() as f64,
            });
        }
        Self { nodes }
    }

    /// Lists the values that the shock can take, lowest first.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// Returns the mean of a function of the shock.
    pub fn mean(&self, function: impl Fn(f64) -> f64) -> f64 {
        let weighted = |node: &Node| node.probability * function(node.z);
        self.nodes.iter().map(weighted).sum()
    }

    /// Cuts the distribution into `count` equally likely bands, and returns the mean of a function
    /// of the shock within each.
    pub fn band_means(&self, count: usize, function: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut means = vec![0.0; count];
        // Probability is counted in bands here, so that each band holds exactly 1.
        let mut filled = 0.0;
        for node in self.nodes.iter().filter(|node| node.probability > 0.0) {
            let value = function(node.z);
            let mut remaining = node.probability * count as f64;
            while remaining > 0.0 {
                let band = (filled as usize).min(count - 1);
                let taken = if band + 1 == count {
                    remaining
                } else {
                    remaining.min((band + 1) as f64 - filled)
                };
                means[band] += taken * value;
                filled += taken;
                remaining -= taken;
            }
        }
        means
    }
}

/// Makes the two outermost nodes more probable, until they carry this much more variance.
fn add_variance_at_ends(nodes: &mut [Node], missing_variance: f64) {
    let last = nodes.len() - 1;
    let variance_of = |node: Node| node.probability * node.z.powi(2);
    let variance_at_ends = variance_of(nodes[0]) + variance_of(nodes[last]);
    for end in [0, last] {
        nodes[end].probability *= 1.0 + missing_variance / variance_at_ends;
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, SQRT_2};

    use super::*;
    use crate::stats;

    #[test]
    fn every_density_has_mean_zero_unit_variance_and_its_known_mean_size() {
        // The normal, the t with 4 degrees of freedom and the Laplace have closed forms. The skewed
        // t's figure is from SciPy's `quad`.
        let cases: [(Density, &[f64], f64); 4] = [
            (Density::Normal, &[], SQRT_2 / PI.sqrt()),
            (Density::StudentT, &[0.25], 1.0 / SQRT_2),
            (Density::Ged, &[1.0], 1.0 / SQRT_2),
            (Density::SkewT, &[0.2, -0.3], 0.735_269),
        ];
        for (density, shape, mean_size) in cases {
            let shocks = Shocks::of_density(density, shape);
            assert!(shocks.mean(|z| z).abs() < 1e-5, "{density}");
            assert!((shocks.mean(|z| z * z) - 1.0).abs() < 1e-5, "{density}");

            let found = shocks.mean(f64::abs);
            assert!((found - mean_size).abs() < 1e-5, "{density}: {found}");

            let variance_over_bands = stats::mean(&shocks.band_means(100, |z| z * z));
            assert!((variance_over_bands - 1.0).abs() < 1e-4, "{density}");
        }
    }

    #[test]
    fn the_heaviest_tails_keep_their_unit_variance() {
        let shocks = Shocks::of_density(Density::StudentT, &[1.0 / 2.05]);
        assert!((shocks.mean(|z| z * z) - 1.0).abs() < 1e-9);
    }
}
