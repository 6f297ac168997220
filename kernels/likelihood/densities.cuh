// The twins of src/garch/density/{constants,terms}.rs. A day's log-likelihood is
//     constant + linear - ln(h) / 2 - weight ln(tail / h)
// All threads of a launch have the same density, so choosing it day by day makes no warp diverge.
#pragma once
#include "recursion.cuh"

enum Density : u32 { NORMAL, STUDENT_T, SKEW_T, GED };
constexpr int SHAPES = 2, CONSTANTS = 13;

// The terms that depend on the shape alone. The host works them out and appends them to each point.
template <class T>
struct Constants {
    T constant, constant_slopes[SHAPES], weight, weight_slope, spread, own[7];

    static DEVICE Constants at(const double* k) {
        return {T(k[0]), {T(k[1]), T(k[2])}, T(k[3]), T(k[4]), T(k[5]),
                {T(k[6]), T(k[7]), T(k[8]), T(k[9]), T(k[10]), T(k[11]), T(k[12])}};
    }

    // The slope of `days constant - weight ln_tail` through the constants.
    DEVICE T with_tail(int shape, T days, T ln_tail) const {
        return shape == 0 ? constant_slopes[0] * days - weight_slope * ln_tail : constant_slopes[1] * days;
    }
};

template <class T>
struct Term {
    T linear, tail, by_variance, by_shock, by_shape[SHAPES];
};

template <class T>
DEVICE Term<T> student_t(const Constants<T>& k, T h, T e) {
    const T scaled = e * k.spread;
    const T tail = h + scaled * e;
    // One division serves for both 1/h and 1/tail, and a grid needs neither.
    const T both = 1 / (h * tail);
    const T pull = k.weight * scaled * (both * h);
    const T share = pull * e;
    return {0, tail, (share - T(0.5)) * (both * tail), -2 * pull, {share * (2 * k.spread * k.weight_slope), 0}};
}

template <class T>
DEVICE Term<T> skew_t(const Constants<T>& k, T h, T e) {
    const T a = k.own[0], b = k.own[3], lambda = k.own[6];
    const T inverse = 1 / root(h), z = e * inverse, moved = b * z + a;
    const T side = moved < 0 ? 1 / (1 - lambda) : 1 / (1 + lambda), y = moved * side;
    const T ratio = 1 + k.spread * y * y, pull = k.weight * k.spread * y / ratio;
    const T by_moved = -2 * pull * side, by_z = by_moved * b;
    const T by_nu = by_moved * (k.own[4] * z + k.own[1]) + pull * y * (2 * k.spread * k.weight_slope);
    const T by_skew = by_moved * (k.own[5] * z + k.own[2] - size_of(y));
    return {0, ratio * h, T(-0.5) * (by_z * z + 1) * inverse * inverse, by_z * inverse, {by_nu, by_skew}};
}

template <class T>
DEVICE Term<T> generalised_error(const Constants<T>& k, T h, T e) {
    const T nu = k.own[0], square = e * e + h * T(1e-30), inverse = 1 / h;
    const T logarithm = ln(square * inverse) / 2 - k.own[1];
    const T linear = T(-0.5) * exponential(logarithm * nu), pull = linear * nu;
    return {linear, h, T(-0.5) * (pull + 1) * inverse, pull * e / square, {-pull * (nu * logarithm + k.own[2]), 0}};
}

template <class T>
DEVICE Term<T> density_term(Density density, const Constants<T>& k, T h, T e) {
    if (density == STUDENT_T) return student_t(k, h, e);
    if (density == SKEW_T) return skew_t(k, h, e);
    if (density == GED) return generalised_error(k, h, e);
    const T inverse = 1 / h, linear = T(-0.5) * e * e * inverse;
    return {linear, h, -(linear + T(0.5)) * inverse, -e * inverse, {0, 0}};
}
