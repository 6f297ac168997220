#include "likelihood/kernels.cuh"

// h' = omega + alpha e^2 + beta h; the twin of src/garch/recursion/garch.rs.
struct Garch : Recursion<VARIANCE, 3, 0b110> {
    template <class T>
    static DEVICE Step<T, READS> step(const T* p, T h, T e, T) {
        const T omega = p[0], alpha = p[1], beta = p[2];
        return {omega + alpha * (e * e) + beta * h, beta, 2 * alpha * e, {1, e * e, h}};
    }

    template <class T>
    static DEVICE Step<T, READS> expected(const T* p, T h) {
        const T persistence = p[1] + p[2];
        return {p[0] + persistence * h, persistence, 0, {1, h, h}};
    }
};

LIKELIHOOD_KERNELS(garch, Garch)
