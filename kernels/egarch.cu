#include "likelihood/kernels.cuh"

// x' = omega + alpha (|z| - sqrt(2 / pi)) + gamma z + beta x; the twin of src/garch/recursion/egarch.rs.
struct Egarch : Recursion<LOG, 4, 0b1110> {
    template <class T>
    static DEVICE Step<T, READS> step(const T* p, T x, T e, T) {
        const T omega = p[0], alpha = p[1], gamma = p[2], beta = p[3];
        const T inverse = inverse_volatility(x), z = e * inverse, slope = gamma + (e < 0 ? -alpha : alpha);
        const T news = size_of(z) - T(0.7978845608028654);
        return {omega + alpha * news + gamma * z + beta * x, beta - slope * z / 2, slope * inverse, {1, news, z, x}};
    }

    template <class T>
    static DEVICE Step<T, READS> expected(const T* p, T x) {
        return {p[0] + p[3] * x, p[3], 0, {1, 0, 0, x}};
    }
};

LIKELIHOOD_KERNELS(egarch, Egarch)
