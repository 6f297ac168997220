//! The choice of density, and the shape parameters that each one has.

use crate::garch::param::{Param, Unit};
use crate::support::choice::choice;

/// The most shape parameters that a density has.
pub const MAX_SHAPES: usize = 2;

// The GPU kernels number the densities in this order.
choice! {
    /// The density of the standardised shocks. Each has mean 0 and variance 1.
    #[non_exhaustive]
    pub enum Density {
        /// The normal density.
        Normal = "normal",
        /// Student's t, whose `nu` degrees of freedom give it heavy tails.
        StudentT = "t",
        /// The skewed t of Hansen (1994), with `nu` degrees of freedom and the skew `lambda`.
        SkewT = "skew-t",
        /// The generalised error density, which is the Laplace at `nu = 1` and the normal at 2.
        Ged = "ged",
    }
}

/// The t has a variance only above 2 degrees of freedom, and at 500 it is as good as normal.
const T_NU: Param = Param::new("nu", 1.0 / 500.0, 1.0 / 2.05).measured_in(Unit::Inverse);
const SKEW: Param = Param::new("lambda", -0.999, 0.999);

/// At a `nu` of 1 or less, the generalised error density has no derivative at zero.
const GED_NU: Param = T_NU.within(1.0 / 500.0, 1.0 / 1.01);

/// Searches start from these values of `nu`, which are typical of daily returns.
const STARTING_T_NU: f64 = 6.0;
const STARTING_GED_NU: f64 = 1.3;

impl Density {
    /// Lists its shape parameters.
    pub(in crate::garch) fn params(self) -> &'static [Param] {
        match self {
            Self::Normal => &[],
            Self::StudentT => &[T_NU],
            Self::SkewT => &[T_NU, SKEW],
            Self::Ged => &[GED_NU],
        }
    }

    /// Returns the shape from which searches start.
    pub(in crate::garch) fn starting_shape(self) -> &'static [f64] {
        match self {
            Self::Normal => &[],
            Self::StudentT => &[1.0 / STARTING_T_NU],
            Self::SkewT => &[1.0 / STARTING_T_NU, 0.0],
            Self::Ged => &[1.0 / STARTING_GED_NU],
        }
    }

    /// Says whether its tails fall as a power, so that the exponential of a shock has no mean.
    pub(in crate::garch) fn has_power_tails(self) -> bool {
        matches!(self, Self::StudentT | Self::SkewT)
    }
}
