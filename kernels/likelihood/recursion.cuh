// What a recursion's file builds on; the twin of src/garch/recursion/{equation,state}.rs.
#pragma once
#include "../common.cuh"

DEVICE double ln(double x) { return log(x); }
DEVICE float ln(float x) { return __logf(x); }
DEVICE double exponential(double x) { return exp(x); }
DEVICE float exponential(float x) { return __expf(x); }
DEVICE double root(double x) { return sqrt(x); }
DEVICE float root(float x) { return sqrtf(x); }

template <class T>
DEVICE T size_of(T x) { return x < 0 ? -x : x; }

// From a log variance.
template <class T>
DEVICE T inverse_volatility(T x) { return exponential(T(-0.5) * x); }

// One update and its partial derivatives by what it reads.
template <class T, int READS>
struct Step {
    T next, by_state, by_shock, by_param[READS];
};

enum State { VARIANCE, VOLATILITY, POWER, LOG };
// The place of the power among the parameters of a POWER recursion.
constexpr int DELTA = 4;

// `LAGGED` has a bit for each parameter that comes once for each lag. With `READS_SHAPE`, 1/nu follows the parameters.
template <State STATE_, int PARAMS_, u32 LAGGED_, bool READS_SHAPE = false>
struct Recursion {
    static constexpr State STATE = STATE_;
    static constexpr int PARAMS = PARAMS_, READS = PARAMS_ + READS_SHAPE;
    static constexpr u32 LAGGED = LAGGED_;
    static constexpr bool MEASURED = false;
};

// A function's value, with its derivatives by its argument and by delta.
template <class T>
struct Mapped {
    T value, slope, by_power;
};

template <class T>
DEVICE Mapped<T> power(T base, T exponent, T exponent_by_power) {
    const T logarithm = ln(base), value = exponential(logarithm * exponent);
    return {value, value * exponent / base, value * logarithm * exponent_by_power};
}

template <class R, class T>
DEVICE Mapped<T> variance_of([[maybe_unused]] const T* p, T x) {
    if constexpr (R::STATE == VARIANCE) return {x, 1, 0};
    else if constexpr (R::STATE == VOLATILITY) return {x * size_of(x), 2 * x, 0};
    else if constexpr (R::STATE == POWER) return power(x, 2 / p[DELTA], -2 / (p[DELTA] * p[DELTA]));
    else {
        const T inverse = inverse_volatility(x), h = 1 / (inverse * inverse);
        return {h, h, 0};
    }
}

template <class R, class T>
DEVICE Mapped<T> state_of([[maybe_unused]] const T* p, T h) {
    if constexpr (R::STATE == VARIANCE) return {h, 1, 0};
    else if constexpr (R::STATE == VOLATILITY) return {root(h), T(0.5) / root(h), 0};
    else if constexpr (R::STATE == POWER) return power(h, p[DELTA] / 2, T(0.5));
    else return {ln(h), 1 / h, 0};
}
