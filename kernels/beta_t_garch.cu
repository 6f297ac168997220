#include "likelihood/kernels.cuh"

// Beta-t-GARCH, in terms of n = 1 / nu; the twin of src/garch/recursion/beta_t_garch.rs.
struct BetaTGarch : Recursion<VARIANCE, 3, 0b110, true> {
    template <class T>
    static DEVICE Step<T, READS> step(const T* p, T h, T e, T) {
        const T omega = p[0], alpha = p[1], beta = p[2], n = p[3];
        const T inverse = 1 / ((1 - 2 * n) * h + n * e * e), share = e * e * inverse, rest = h * inverse;
        const T news = (1 + n) * h * share, gain = alpha * (1 + n);
        const T by_state = beta + gain * n * share * share, by_shock = 2 * gain * (1 - 2 * n) * e * rest * rest;
        const T by_n = alpha * (h * share - news * (share - 2 * rest));
        return {omega + alpha * news + beta * h, by_state, by_shock, {1, news, h, by_n}};
    }

    template <class T>
    static DEVICE Step<T, READS> expected(const T* p, T h) {
        const T persistence = p[1] + p[2];
        return {p[0] + persistence * h, persistence, 0, {1, h, h, 0}};
    }
};

LIKELIHOOD_KERNELS(beta_t_garch, BetaTGarch)
