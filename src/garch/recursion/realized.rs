use super::state::inverse_volatility;
use super::{MOST, Param, Recursion, Role, State, Step};
use crate::device::Real;

/// Log-linear realized GARCH of Hansen, Huang and Shek (2012), with `x = ln h` and `y` the log realized variance:
///
/// ```text
/// x' = omega + gamma y + beta x
/// y = xi + phi x + tau1 z + tau2 (z^2 - 1) + u        u normal, with deviation sigma_u
/// ```
pub struct Realized;

impl Recursion for Realized {
    const NAME: &'static str = "realized-garch";
    const PTX: &'static str = include_str!("../../../kernels/ptx/realized_garch.ptx");
    const STATE: State = State::Log;
    const PARAMS: &'static [Param] = &[
        Param::LOG_OMEGA,
        Param::new("gamma1", 0.0, 3.0).acting_as(Role::Size),
        Param::new("beta1", 0.0, 1.0).acting_as(Role::Memory),
        Param::new("xi", -15.0, 15.0),
        Param::new("phi", 0.0, 5.0),
        Param::new("tau1", -2.0, 2.0),
        Param::new("tau2", -2.0, 2.0),
        Param::new("sigma_u", 0.01, 10.0),
    ];
    const CEILING: &'static [f64] = &[];
    const MOST_LAGS: usize = 1;
    const MEASURED: bool = true;

    #[inline(always)]
    fn step<V: Real>(&[omega, gamma, beta, ..]: &[V; MOST], x: V, _: V, y: V) -> Step<V> {
        Step::new(
            beta.fma(x, gamma.fma(y, omega)),
            beta,
            x.like(0.0),
            [x.like(1.0), y, x],
        )
    }

    #[inline(always)]
    fn expected<V: Real>(&[omega, gamma, beta, xi, phi, ..]: &[V; MOST], x: V) -> Step<V> {
        let y = phi.fma(x, xi);
        let by_param = [x.like(1.0), y, x, gamma, gamma * x];
        Step::new(
            beta.fma(x, gamma.fma(y, omega)),
            gamma.fma(phi, beta),
            x.like(0.0),
            by_param,
        )
    }

    #[inline(always)]
    fn measurement<V: Real>(
        &[_, _, _, xi, phi, tau1, tau2, sigma]: &[V; MOST],
        x: V,
        e: V,
        y: V,
    ) -> Step<V> {
        let (zero, inverse) = (x.like(0.0), inverse_volatility(x));
        let z = e * inverse;
        let excess = z * z - 1.0;
        let u = y - tau2.fma(excess, tau1.fma(z, phi.fma(x, xi)));
        let pull = u / (sigma * sigma);
        let by_z = pull * (tau2 * 2.0).fma(z, tau1);
        let loglik = (u * pull + std::f64::consts::TAU.ln()) * -0.5 - sigma.ln();
        let by_param = [
            zero,
            zero,
            zero,
            pull,
            pull * x,
            pull * z,
            pull * excess,
            (u * pull - 1.0) / sigma,
        ];
        Step::new(
            loglik,
            (by_z * -0.5).fma(z, pull * phi),
            by_z * inverse,
            by_param,
        )
    }

    fn reaction(params: &[f64; MOST], x: f64, e: f64) -> (f64, f64) {
        let [_, gamma, _, _, _, tau1, tau2, sigma] = *params;
        let z = e * inverse_volatility(x);
        (
            Self::expected(params, x).next + gamma * (tau1 * z + tau2 * (z * z - 1.0)),
            (gamma * sigma).powi(2),
        )
    }

    /// The measure moves with the variance.
    fn shift(params: &mut [f64], shift: f64) {
        params[0] -= shift * params[1];
        params[3] += shift * (1.0 - params[4]);
    }

    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        let gamma = 0.25 + reaction;
        let start = |xi: f64| {
            vec![
                -gamma * xi,
                gamma,
                persistence - gamma,
                xi,
                1.0,
                -0.05,
                0.1,
                0.5,
            ]
        };
        vec![start(-0.2), start(-0.8)]
    }
}
