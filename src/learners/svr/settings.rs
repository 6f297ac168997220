//! The settings of a support vector regression.

use crate::support::choice::choice;

choice! {
    /// How the likeness `K(a, b)` of two rows is measured.
    #[non_exhaustive]
    pub enum Kernel {
        /// The radial basis function, `exp(-gamma |a - b|^2)`.
        Rbf = "rbf",
        /// The inner product of the rows, which makes the regression linear.
        Linear = "linear",
    }
}

/// Sets the width of the tube, which is the band around the fit in which an error costs nothing.
#[derive(Clone, Copy, Debug)]
pub enum Tube {
    /// The tube is the narrowest that leaves at most this share of the rows outside it
    /// (Schölkopf, Smola, Williamson and Bartlett 2000).
    Nu(f64),
    /// The tube reaches this far to either side, in the targets' unit.
    Epsilon(f64),
}

/// The settings of a support vector regression.
#[derive(Clone, Copy, Debug)]
pub struct Svr {
    /// How the likeness of two rows is measured.
    pub kernel: Kernel,
    /// How fast the RBF kernel falls with the squared distance. The linear kernel ignores it.
    pub gamma: f64,
    /// The cost of a unit of error outside the tube. A higher cost gives a less smooth fit.
    pub c: f64,
    /// How wide the tube is.
    pub tube: Tube,
    /// The violation of the optimality conditions that may remain, in the targets' unit.
    pub tolerance: f64,
}

impl Svr {
    /// Says whether every number that is used is finite and not negative, and C is above zero.
    pub(super) fn is_valid(&self) -> bool {
        let in_range = |value: f64| (0.0..f64::INFINITY).contains(&value);
        let (Tube::Nu(tube_size) | Tube::Epsilon(tube_size)) = self.tube;
        self.c > 0.0
            && in_range(self.c)
            && in_range(tube_size)
            && in_range(self.tolerance)
            && (self.kernel == Kernel::Linear || in_range(self.gamma))
    }
}
