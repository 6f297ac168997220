#include "likelihood/kernels.cuh"

// h' = omega + (alpha + gamma [e < 0]) e^2 + beta h; the twin of src/garch/recursion/gjr.rs.
struct Gjr : Recursion<VARIANCE, 4, 0b1110> {
    template <class T>
    static DEVICE Step<T, READS> step(const T* p, T h, T e, T) {
        const T omega = p[0], alpha = p[1], gamma = p[2], beta = p[3];
        const T fall = e < 0 ? e : 0;
        const T slope = alpha * e + gamma * fall;
        return {omega + slope * e + beta * h, beta, 2 * slope, {1, e * e, fall * fall, h}};
    }

    template <class T>
    static DEVICE Step<T, READS> expected(const T* p, T h) {
        const T persistence = p[1] + p[2] / 2 + p[3];
        return {p[0] + persistence * h, persistence, 0, {1, h, h / 2, h}};
    }
};

LIKELIHOOD_KERNELS(gjr, Gjr)
