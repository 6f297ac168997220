#include "likelihood/kernels.cuh"

// x' = omega + alpha (|e| - gamma e)^delta + beta x; the twin of src/garch/recursion/aparch.rs.
struct Aparch : Recursion<POWER, 5, 0b1110> {
    template <class T>
    static DEVICE Step<T, READS> step(const T* p, T x, T e, T) {
        const T omega = p[0], alpha = p[1], gamma = p[2], beta = p[3], delta = p[4];
        const T tilt = (e < 0 ? -1 : 1) - gamma, size = tilt * e;
        // A shock of zero adds nothing, and has no slopes.
        const T safe = size > T(1e-30) ? size : 1, logarithm = ln(safe);
        const T news = size > T(1e-30) ? exponential(logarithm * delta) : 0, by_size = alpha * delta * news / safe;
        const T next = omega + alpha * news + beta * x;
        return {next, beta, by_size * tilt, {1, news, -by_size * e, x, alpha * news * logarithm}};
    }

    template <class T>
    static DEVICE Step<T, READS> expected(const T* p, T x) {
        const T persistence = p[1] + p[3];
        return {p[0] + persistence * x, persistence, 0, {1, x, 0, x, 0}};
    }
};

LIKELIHOOD_KERNELS(aparch, Aparch)
