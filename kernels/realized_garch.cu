#include "likelihood/kernels.cuh"

// x' = omega + gamma y + beta x, and y = xi + phi x + tau(z) + u; the twin of src/garch/recursion/realized.rs.
struct Realized : Recursion<LOG, 8, 0b110> {
    template <class T>
    static DEVICE Step<T, READS> step(const T* p, T x, T, T y) {
        return {p[0] + p[1] * y + p[2] * x, p[2], 0, {1, y, x}};
    }

    template <class T>
    static DEVICE Step<T, READS> expected(const T* p, T x) {
        const T gamma = p[1], beta = p[2], phi = p[4], y = p[3] + phi * x;
        return {p[0] + gamma * y + beta * x, beta + gamma * phi, 0, {1, y, x, gamma, gamma * x}};
    }

    static constexpr bool MEASURED = true;

    static DEVICE Step<double, READS> measurement(const double* p, double x, double e, double y) {
        const double xi = p[3], phi = p[4], tau1 = p[5], tau2 = p[6], sigma = p[7];
        const double inverse = inverse_volatility(x), z = e * inverse, excess = z * z - 1;
        const double u = y - (xi + phi * x + tau1 * z + tau2 * excess), pull = u / (sigma * sigma);
        const double by_z = pull * (tau1 + 2 * tau2 * z), loglik = -(u * pull + 1.8378770664093453) / 2 - ln(sigma);
        return {loglik, pull * phi - by_z * z / 2, by_z * inverse,
                {0, 0, 0, pull, pull * x, pull * z, pull * excess, (u * pull - 1) / sigma}};
    }
};

GENERAL_KERNEL(realized_garch, Realized)
