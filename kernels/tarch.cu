#include "likelihood/kernels.cuh"

// s' = omega + (alpha + gamma [e < 0]) |e| + beta s; the twin of src/garch/recursion/tarch.rs.
struct Tarch : Recursion<VOLATILITY, 4, 0b1110> {
    template <class T>
    static DEVICE Step<T, READS> step(const T* p, T s, T e, T) {
        const T omega = p[0], alpha = p[1], gamma = p[2], beta = p[3];
        const T slope = e < 0 ? -(alpha + gamma) : alpha;
        return {omega + slope * e + beta * s, beta, slope, {1, size_of(e), e < 0 ? -e : 0, s}};
    }

    template <class T>
    static DEVICE Step<T, READS> expected(const T* p, T s) {
        const T persistence = p[1] + p[2] / 2 + p[3];
        return {p[0] + persistence * s, persistence, 0, {1, s, s / 2, s}};
    }
};

LIKELIHOOD_KERNELS(tarch, Tarch)
