#include "likelihood/kernels.cuh"

// Beta-t-EGARCH, in terms of x = ln h and n = 1 / nu; the twin of src/garch/recursion/beta_t_egarch.rs.
struct BetaTEgarch : Recursion<LOG, 4, 0b1110, true> {
    template <class T>
    static DEVICE Step<T, READS> step(const T* p, T x, T e, T) {
        const T kappa = p[1], tilde = p[2], n = p[4], more = 1 + n, less = 1 - 2 * n, most = 1 + 3 * n;
        const T size_gain = root(2 * most), sign_gain = 2 * root(less * most / more);
        const T inverse = inverse_volatility(x), z = e * inverse, damping = 1 / (less + n * z * z), q = more * damping;
        const T u = size_gain * (q * z * z - 1), v = sign_gain * q * z;
        const T size = kappa * size_gain, sign = tilde * sign_gain;
        const T by_z = q * damping * (2 * size * less * z + sign * (less - n * z * z));
        const T by_gains = u * kappa * T(1.5) / most + v * tilde * (3 / most - 2 / less - 1 / more) / 2;
        const T by_n = (size * z + sign) * z * damping * (1 - q * (z * z - 2)) + by_gains;
        const auto quiet = expected(p, x);
        return {quiet.next + kappa * u + tilde * v, quiet.by_state - by_z * z / 2, by_z * inverse,
                {quiet.by_param[0], u, v, quiet.by_param[3], by_n}};
    }

    template <class T>
    static DEVICE Step<T, READS> expected(const T* p, T x) {
        const T lambda = p[0], phi = p[3], gain = 2 - 2 * phi;
        return {lambda * gain + phi * x, phi, 0, {gain, 0, 0, x - 2 * lambda, 0}};
    }
};

LIKELIHOOD_KERNELS(beta_t_egarch, BetaTEgarch)
