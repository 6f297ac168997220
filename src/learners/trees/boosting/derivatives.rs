//! The first and second derivatives of the loss, which are all that a boosted tree sees of the
//! targets.

/// The grid of [`round_for_exact_sums`] is that of numbers this many times the largest possible
/// sum. That leaves every sum, and every difference of two, room to be exact.
const ROUNDING_HEADROOM: f64 = 4.0;

/// The derivatives of the loss by the score, for one row or summed over several. The alignment lets
/// one vector instruction add both.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub struct Derivatives {
    pub gradient: f64,
    pub hessian: f64,
}

impl Derivatives {
    pub fn plus(self, other: Self) -> Self {
        Self {
            gradient: self.gradient + other.gradient,
            hessian: self.hessian + other.hessian,
        }
    }

    pub fn minus(self, other: Self) -> Self {
        Self {
            gradient: self.gradient - other.gradient,
            hessian: self.hessian - other.hessian,
        }
    }

    /// Returns `max(|gradient| - l1, 0)`, which is what an L1 penalty leaves of the gradient.
    pub fn penalised_gradient_size(self, l1: f64) -> f64 {
        let size = self.gradient.abs() - l1;
        if size > 0.0 { size } else { 0.0 }
    }
}

/// Rounds the rows' derivatives to a grid on which every sum of them is exact.
///
/// A histogram that is found by subtraction then has true zeros in its empty bins, and two splits
/// that divide the rows alike have exactly the same gain.
pub fn round_for_exact_sums(rows: &mut [Derivatives]) {
    let mut largest_sum = Derivatives::default();
    for row in rows.iter() {
        largest_sum.gradient += row.gradient.abs();
        largest_sum.hessian += row.hessian.abs();
    }
    let shift = Derivatives {
        gradient: ROUNDING_HEADROOM * largest_sum.gradient,
        hessian: ROUNDING_HEADROOM * largest_sum.hessian,
    };
    // Adding a large number pushes out the low bits, and subtracting it again is exact.
    for row in rows {
        *row = row.plus(shift).minus(shift);
    }
}
