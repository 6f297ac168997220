//! Beta-t-EGARCH of Harvey (2013), in which the log volatility `l` follows two scores of the t
//! density. Both have unit variance: `u` responds to a shock's size, and `v` to its sign.
//!
//! ```text
//! l' = lambda (1 - phi) + phi l + kappa u + kappa_tilde v
//! u  = sqrt((nu + 3) / (2 nu)) (q z^2 - 1)
//! v  = sqrt((nu - 2) (nu + 3) / (nu (nu + 1))) q z
//! q  = (nu + 1) / (nu - 2 + z^2)
//! ```
//!
//! The state is the log variance `x = 2 l`, so `u` and `v` in the code are twice those above. The
//! code works in `n = 1 / nu`.

use super::equation::{Recursion, Step, padded};
use super::state::{Params, State, inverse_volatility};
use crate::device::Real;
use crate::garch::param::{Param, Role, Unit};

/// The score-driven recursion in the log variance.
pub struct BetaTEgarch;

impl Recursion for BetaTEgarch {
    const NAME: &'static str = "beta-t-egarch";
    const PTX: &'static str = include_str!("../../../kernels/ptx/beta_t_egarch.ptx");
    const STATE: State = State::Log;
    const PARAMS: &'static [Param] = &[
        Param::new("lambda", -10.0, 10.0).measured_in(Unit::Intercept),
        Param::new("kappa", 0.0, 2.0).acting_as(Role::Size),
        Param::new("kappa_tilde", -2.0, 2.0).acting_as(Role::Sign),
        Param::new("phi", 0.0, 0.9999).acting_as(Role::Memory),
    ];
    /// The bound on `phi` is the only limit on the persistence.
    const CEILING: &'static [f64] = &[];
    const MAX_LAGS: usize = 1;
    const READS_SHAPE: bool = true;

    #[inline(always)]
    fn step<V: Real>(params: &Params<V>, x: V, e: V, _measure: V) -> Step<V> {
        let [_lambda, kappa, kappa_tilde, _phi, n, ..] = *params;
        let one_plus_n = n + 1.0;
        let one_less_2n = n * -2.0 + 1.0;
        let one_plus_3n = n * 3.0 + 1.0;
        let u_factor = (one_plus_3n * 2.0).sqrt();
        let v_factor = (one_less_2n * one_plus_3n / one_plus_n).sqrt() * 2.0;

        let inverse = inverse_volatility(x);
        let z = e * inverse;
        let square = z * z;
        let damping = n.fma(square, one_less_2n).recip();
        let q = one_plus_n * damping;
        let u = u_factor * (q * square - 1.0);
        let v = v_factor * q * z;

        // The shock adds `q (size_weight z^2 + sign_weight z) - size_weight` to the state.
        let size_weight = kappa * u_factor;
        let sign_weight = kappa_tilde * v_factor;
        let sign_term = sign_weight * (one_less_2n - n * square);
        let by_z = q * damping * (size_weight * one_less_2n * 2.0).fma(z, sign_term);
        let by_q = size_weight.fma(z, sign_weight) * z;
        let ln_v_factor_by_n =
            (one_less_2n.recip() * -2.0 + one_plus_3n.recip() * 3.0 - one_plus_n.recip()) * 0.5;
        let by_n = by_q * damping * (-q * (square - 2.0) + 1.0)
            + u * (kappa * 1.5 / one_plus_3n)
            + v * (kappa_tilde * ln_v_factor_by_n);

        let without_shock = Self::expected(params, x);
        let [by_lambda, _, _, by_phi, ..] = without_shock.by_param;
        Step {
            next: by_q.fma(q, without_shock.next - size_weight),
            by_state: (by_z * -0.5).fma(z, without_shock.by_state),
            by_shock: by_z * inverse,
            by_param: padded([by_lambda, u, v, by_phi, by_n]),
        }
    }

    /// Both scores have a mean of zero.
    #[inline(always)]
    fn expected<V: Real>(params: &Params<V>, x: V) -> Step<V> {
        let [lambda, _kappa, _kappa_tilde, phi, ..] = *params;
        let zero = x.like(0.0);
        let by_lambda = phi * -2.0 + 2.0;
        Step {
            next: phi.fma(x, lambda * by_lambda),
            by_state: phi,
            by_shock: zero,
            by_param: padded([by_lambda, zero, zero, x - lambda * 2.0]),
        }
    }

    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        let lambda = -0.2;
        let kappa = 0.02 + 0.7 * reaction;
        let kappa_tilde = -0.4 * kappa;
        vec![vec![lambda, kappa, kappa_tilde, persistence]]
    }
}
