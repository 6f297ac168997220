//! The lower tail of each density, from which value at risk and expected shortfall follow.

use std::f64::consts::SQRT_2;

use statrs::function::beta::inv_beta_reg;
use statrs::function::erf::erfc_inv;
use statrs::function::gamma::{gamma_ur, ln_gamma};

use super::constants::Constants;
use super::kind::Density;

/// The logarithm of a gamma quantile is looked for between these values, in this many halvings,
/// which leave an error of about 3e-12.
const MIN_LN_GAMMA_QUANTILE: f64 = -100.0;
const MAX_LN_GAMMA_QUANTILE: f64 = 4.0;
const HALVINGS: usize = 45;

/// The lower tail of the standardised shock at one probability. Both figures are in standard
/// deviations, and are NaN where the shape is that of no density.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tail {
    /// The value below which the shock falls with that probability.
    pub quantile: f64,
    /// The mean of the shocks below the quantile.
    pub mean_below: f64,
}

/// A quantile, and the integral of `z` times the density up to it.
struct Cut {
    quantile: f64,
    integral: f64,
}

impl Tail {
    /// Works out the tail of a density at a probability below one half.
    pub(in crate::garch) fn new(density: Density, shape: &[f64], probability: f64) -> Self {
        let constants = Constants::new(density, shape);
        if !constants.constant.is_finite() {
            return Self {
                quantile: f64::NAN,
                mean_below: f64::NAN,
            };
        }
        let inverse_nu = shape.first().copied().unwrap_or(0.0);
        let cut = match density {
            Density::Normal => normal(constants.constant, probability),
            Density::StudentT => student_t(inverse_nu.recip(), constants.constant, probability),
            Density::SkewT => skew_t(inverse_nu.recip(), &constants, probability),
            Density::Ged => generalised_error(inverse_nu, &constants, probability),
        };
        Self {
            quantile: cut.quantile,
            mean_below: cut.integral / probability,
        }
    }
}

/// Under the normal, the integral of `z` up to a quantile is minus the density there.
fn normal(ln_constant: f64, probability: f64) -> Cut {
    let z = -SQRT_2 * erfc_inv(2.0 * probability);
    Cut {
        quantile: z,
        integral: -(ln_constant - z * z / 2.0).exp(),
    }
}

/// Under the t with unit variance, `(nu - 2) / (nu - 2 + z^2)` has a beta distribution. This holds
/// at any probability, and not only below one half.
fn student_t(nu: f64, ln_constant: f64, probability: f64) -> Cut {
    let both_tails = 2.0 * probability.min(1.0 - probability);
    let ratio = inv_beta_reg(nu / 2.0, 0.5, both_tails);
    let size = ((nu - 2.0) * (1.0 / ratio - 1.0)).sqrt();
    Cut {
        quantile: size.copysign(probability - 0.5),
        integral: -ln_constant.exp() * (nu - 2.0) / (nu - 1.0) * ratio.powf((nu - 1.0) / 2.0),
    }
}

/// The variable `b z + a` is a t that is stretched by `1 - lambda` to the left of its mode, and by
/// `1 + lambda` to the right.
fn skew_t(nu: f64, constants: &Constants<f64>, probability: f64) -> Cut {
    let skew = constants.skew();
    let ln_t_constant = constants.constant - skew.b.ln();
    let left = 1.0 - skew.lambda;
    let right = 1.0 + skew.lambda;

    let stretched = if probability < left / 2.0 {
        let cut = student_t(nu, ln_t_constant, probability / left);
        Cut {
            quantile: left * cut.quantile,
            integral: left * left * cut.integral,
        }
    } else {
        let to_mode = student_t(nu, ln_t_constant, 0.5).integral;
        let cut = student_t(nu, ln_t_constant, 0.5 + (probability - left / 2.0) / right);
        Cut {
            quantile: right * cut.quantile,
            integral: left * left * to_mode + right * right * (cut.integral - to_mode),
        }
    };
    Cut {
        quantile: (stretched.quantile - skew.a) / skew.b,
        integral: (stretched.integral - skew.a * probability) / skew.b,
    }
}

/// The variable `|z / scale|^nu / 2` has a gamma distribution, whose quantile is found by halving.
fn generalised_error(inverse_nu: f64, constants: &Constants<f64>, probability: f64) -> Cut {
    let mut low = MIN_LN_GAMMA_QUANTILE;
    let mut high = MAX_LN_GAMMA_QUANTILE;
    for _ in 0..HALVINGS {
        let middle = (low + high) / 2.0;
        if gamma_ur(inverse_nu, middle.exp()) > 2.0 * probability {
            low = middle;
        } else {
            high = middle;
        }
    }
    let scale = constants.ged().ln_scale.exp() * 2f64.powf(inverse_nu);
    let ln_gamma_ratio = ln_gamma(2.0 * inverse_nu) - ln_gamma(inverse_nu);
    Cut {
        quantile: -scale * (inverse_nu * low).exp(),
        integral: -0.5 * scale * ln_gamma_ratio.exp() * gamma_ur(2.0 * inverse_nu, low.exp()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_and_tail_means_are_those_of_the_arch_package() {
        // These are its distributions' `ppf` at 0.05, and the mean of `ppf` below by quadrature.
        let cases: [(Density, &[f64], f64, f64); 5] = [
            (Density::Normal, &[], -1.644854, -2.062713),
            (Density::StudentT, &[0.2], -1.560850, -2.238684),
            (Density::SkewT, &[0.2, -0.3], -1.732380, -2.607165),
            (Density::SkewT, &[0.125, 0.95], -1.108202, -1.156653),
            (Density::Ged, &[0.8], -1.648583, -2.246557),
        ];
        for (density, shape, quantile, mean_below) in cases {
            let tail = Tail::new(density, shape, 0.05);
            let case = format!("{density} {shape:?}: {tail:?}");
            assert!((tail.quantile - quantile).abs() < 1e-5, "{case}");
            assert!((tail.mean_below - mean_below).abs() < 1e-5, "{case}");
        }
    }
}
