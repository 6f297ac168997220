//! The lower tail of each density, in closed form.

use statrs::function::beta::inv_beta_reg;
use statrs::function::erf::erfc_inv;
use statrs::function::gamma::gamma_ur;

use super::Density;

/// For the t with unit variance: a quantile, and the integral of z up to it.
fn student(nu: f64, chance: f64, ln_constant: f64) -> (f64, f64) {
    let share = inv_beta_reg(nu / 2.0, 0.5, 2.0 * chance.min(1.0 - chance));
    let z = ((nu - 2.0) * (1.0 / share - 1.0))
        .sqrt()
        .copysign(chance - 0.5);
    (
        z,
        -ln_constant.exp() * (nu - 2.0) / (nu - 1.0) * share.powf((nu - 1.0) / 2.0),
    )
}

impl Density {
    /// The quantile at a chance below a half, and the mean beneath it. `shape` is as it is searched.
    pub fn tail(self, shape: &[f64], chance: f64) -> [f64; 2] {
        let (k, inverse_nu) = (self.constants(shape), shape.first().copied().unwrap_or(0.0));
        if !k.constant.is_finite() {
            return [f64::NAN; 2];
        }
        let (z, below) = match self {
            Self::Normal => {
                let z = -std::f64::consts::SQRT_2 * erfc_inv(2.0 * chance);
                (z, -(k.constant - z * z / 2.0).exp())
            }
            Self::T => student(inverse_nu.recip(), chance, k.constant),
            Self::SkewT => {
                // b z + a is the t stretched by 1 - lambda to the left of its mode, and by 1 + lambda to the right.
                let [a, _, _, b, _, _, lambda] = k.own;
                let (t, left) = (
                    |chance| student(inverse_nu.recip(), chance, k.constant - b.ln()),
                    1.0 - lambda,
                );
                let (y, below) = if chance < left / 2.0 {
                    let (y, below) = t(chance / left);
                    (left * y, left * left * below)
                } else {
                    let (right, half) = (1.0 + lambda, t(0.5).1);
                    let (y, below) = t(0.5 + (chance - left / 2.0) / right);
                    (
                        right * y,
                        left * left * half + right * right * (below - half),
                    )
                };
                ((y - a) / b, (below - a * chance) / b)
            }
            Self::Ged => {
                // |z / c|^nu / 2 has a gamma distribution. Its logarithm is found by halving.
                let (mut low, mut high) = (-100.0, 4.0);
                for _ in 0..45 {
                    let middle: f64 = (low + high) / 2.0;
                    *if gamma_ur(inverse_nu, middle.exp()) > 2.0 * chance {
                        &mut low
                    } else {
                        &mut high
                    } = middle;
                }
                let (scale, ratio) = (
                    k.own[1].exp() * 2f64.powf(inverse_nu),
                    super::ln_gamma(2.0 * inverse_nu) - super::ln_gamma(inverse_nu),
                );
                (
                    -scale * (inverse_nu * low).exp(),
                    -0.5 * scale * ratio.exp() * gamma_ur(2.0 * inverse_nu, f64::exp(low)),
                )
            }
        };
        [z, below / chance]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_and_tail_means_are_archs() {
        // Its distributions' `ppf` at 0.05, and the mean of `ppf` beneath by quadrature.
        let cases: [(Density, &[f64], [f64; 2]); 5] = [
            (Density::Normal, &[], [-1.644854, -2.062713]),
            (Density::T, &[0.2], [-1.560850, -2.238684]),
            (Density::SkewT, &[0.2, -0.3], [-1.732380, -2.607165]),
            (Density::SkewT, &[0.125, 0.95], [-1.108202, -1.156653]),
            (Density::Ged, &[0.8], [-1.648583, -2.246557]),
        ];
        for (density, shape, expected) in cases {
            let found = density.tail(shape, 0.05);
            assert!(
                (0..2).all(|at| (found[at] - expected[at]).abs() < 1e-5),
                "{density} {shape:?}: {found:?}"
            );
        }
    }
}
