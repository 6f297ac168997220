//! The densities as their papers write them, with their quantiles.

use std::f64::consts::{PI, TAU};

use statrs::distribution::{ContinuousCDF, Gamma, Normal, StudentsT};
use statrs::function::gamma::gamma;

use crate::garch::Density;

/// A density of the standardised shock, at one shape.
#[derive(Clone, Copy)]
pub struct TextbookDensity {
    pub kind: Density,
    pub nu: f64,
    /// The skew, which is zero for the symmetric t.
    pub lambda: f64,
}

/// The constants of the skewed t, under the names that Hansen (1994) gives them.
struct Hansen {
    a: f64,
    b: f64,
    c: f64,
}

impl TextbookDensity {
    /// Returns the density at `z`.
    pub fn at(&self, z: f64) -> f64 {
        let Self { nu, lambda, .. } = *self;
        match self.kind {
            Density::Normal => (-z * z / 2.0).exp() / TAU.sqrt(),
            Density::Ged => {
                let scale = self.ged_scale();
                let normaliser = scale * 2f64.powf(1.0 + 1.0 / nu) * gamma(1.0 / nu);
                nu * (-(z / scale).abs().powf(nu) / 2.0).exp() / normaliser
            }
            Density::StudentT | Density::SkewT => {
                let Hansen { a, b, c } = self.hansen();
                let is_left_of_mode = z < -a / b;
                let stretch = if is_left_of_mode {
                    1.0 - lambda
                } else {
                    1.0 + lambda
                };
                let y = (b * z + a) / stretch;
                b * c * (1.0 + y * y / (nu - 2.0)).powf(-(nu + 1.0) / 2.0)
            }
        }
    }

    /// Returns this many equally likely shocks, at evenly spaced quantiles.
    pub fn equally_likely_shocks(&self, count: usize) -> Vec<f64> {
        let middle_of_band = |band: usize| self.quantile((band as f64 + 0.5) / count as f64);
        (0..count).map(middle_of_band).collect()
    }

    fn quantile(&self, probability: f64) -> f64 {
        let Self { nu, lambda, .. } = *self;
        match self.kind {
            Density::Normal => Normal::standard().inverse_cdf(probability),
            Density::Ged => {
                let of_size = Gamma::new(1.0 / nu, 1.0).unwrap();
                let half_power = of_size.inverse_cdf((2.0 * probability - 1.0).abs());
                (2.0 * half_power).powf(1.0 / nu) * self.ged_scale() * (probability - 0.5).signum()
            }
            Density::StudentT | Density::SkewT => {
                let Hansen { a, b, .. } = self.hansen();
                let past_mode = probability - (1.0 - lambda) / 2.0;
                let stretch = if past_mode < 0.0 {
                    1.0 - lambda
                } else {
                    1.0 + lambda
                };
                let student = StudentsT::new(0.0, 1.0, nu).unwrap();
                let t = student.inverse_cdf(0.5 + past_mode / stretch);
                (stretch * t * ((nu - 2.0) / nu).sqrt() - a) / b
            }
        }
    }

    fn hansen(&self) -> Hansen {
        let Self { nu, lambda, .. } = *self;
        let c = gamma((nu + 1.0) / 2.0) / (gamma(nu / 2.0) * (PI * (nu - 2.0)).sqrt());
        let a = 4.0 * lambda * c * (nu - 2.0) / (nu - 1.0);
        let b = (1.0 + 3.0 * lambda * lambda - a * a).sqrt();
        Hansen { a, b, c }
    }

    /// Returns the scale that gives the generalised error density unit variance.
    fn ged_scale(&self) -> f64 {
        let nu = self.nu;
        (2f64.powf(-2.0 / nu) * gamma(1.0 / nu) / gamma(3.0 / nu)).sqrt()
    }
}
