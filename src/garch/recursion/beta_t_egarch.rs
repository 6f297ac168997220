use super::state::inverse_volatility;
use super::{MOST, Param, Recursion, Role, State, Step, Unit};
use crate::device::Real;

/// Beta-t-EGARCH of Harvey (2013). The log volatility `l`, which is half the state, follows two scores of unit variance:
///
/// ```text
/// l' = lambda (1 - phi) + phi l + kappa u + kappa_tilde v        q = (nu + 1) / (nu - 2 + z^2)
/// u = sqrt((nu + 3) / (2 nu)) (q z^2 - 1)                        v = sqrt((nu - 2) (nu + 3) / (nu (nu + 1))) q z
/// ```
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
    const CEILING: &'static [f64] = &[];
    const MOST_LAGS: usize = 1;
    const READS_SHAPE: bool = true;

    #[inline(always)]
    fn step<V: Real>(params: &[V; MOST], x: V, e: V, _: V) -> Step<V> {
        let [_, kappa, tilde, _, n, ..] = *params;
        let (more, less, most) = (n + 1.0, n * -2.0 + 1.0, n * 3.0 + 1.0);
        // Twice the factors of u and v, since the state is twice the log volatility.
        let (size_gain, sign_gain) = ((most * 2.0).sqrt(), (less * most / more).sqrt() * 2.0);
        let inverse = inverse_volatility(x);
        let z = e * inverse;
        let square = z * z;
        let damping = n.fma(square, less).recip();
        let q = more * damping;
        let (u, v) = (size_gain * (q * square - 1.0), sign_gain * q * z);

        let (size, sign) = (kappa * size_gain, tilde * sign_gain);
        let by_z = q * damping * (size * less * 2.0).fma(z, sign * (less - n * square));
        let by_q = size.fma(z, sign) * z;
        let sign_gain_slope = (less.recip() * -2.0 + most.recip() * 3.0 - more.recip()) * 0.5;
        let by_n = by_q * damping * (-q * (square - 2.0) + 1.0)
            + u * (kappa * 1.5 / most)
            + v * (tilde * sign_gain_slope);
        let quiet = Self::expected(params, x);
        let by_param = [quiet.by_param[0], u, v, quiet.by_param[3], by_n];
        Step::new(
            by_q.fma(q, quiet.next - size),
            (by_z * -0.5).fma(z, quiet.by_state),
            by_z * inverse,
            by_param,
        )
    }

    #[inline(always)]
    fn expected<V: Real>(&[lambda, _, _, phi, ..]: &[V; MOST], x: V) -> Step<V> {
        let (zero, gain) = (x.like(0.0), phi * -2.0 + 2.0);
        Step::new(
            phi.fma(x, lambda * gain),
            phi,
            zero,
            [gain, zero, zero, x - lambda * 2.0],
        )
    }

    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        let kappa = 0.02 + 0.7 * reaction;
        vec![vec![-0.2, kappa, -0.4 * kappa, persistence]]
    }
}
