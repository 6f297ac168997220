// The likelihood loop for a first-order model with a constant mean; the twin of src/garch/likelihood/cpu/plain.rs.
// The state, its derivatives and all sums stay in the registers of the thread that owns the point.
#pragma once
#include "staging.cuh"

// A state, and its derivatives by mu and what the recursion reads.
template <class T, int READS>
struct Tracked {
    T x, slopes[1 + READS];

    DEVICE Tracked after(const Step<T, READS>& step) const {
        Tracked next = {step.next, {step.by_state * slopes[0] - step.by_shock}};
#pragma unroll
        for (int i = 0; i < READS; i++) next.slopes[1 + i] = step.by_state * slopes[1 + i] + step.by_param[i];
        return next;
    }
};

template <class R, class T>
DEVICE Tracked<T, R::READS> first_state(Init init, const Staging<T>& staging, T mu, const T* params) {
    Tracked<T, R::READS> level = {}, first = {};
    if (init == UNCONDITIONAL) {
        const auto origin = R::expected(params, T(0));
        const T gain = 1 / (1 - origin.by_state);
        level.x = origin.next * gain;
        const auto there = R::expected(params, level.x);
#pragma unroll
        for (int i = 0; i < R::READS; i++) level.slopes[1 + i] = there.by_param[i] * gain;
    } else {
        // Standardised returns have a mean square of 1, and a mean of 0 wherever mu is free.
        const Mapped<T> state = state_of<R>(params, init == SAMPLE ? 1 + mu * mu : staging.backcast);
        level.x = state.value;
        level.slopes[0] = init == SAMPLE ? state.slope * 2 * mu : 0;
        if constexpr (R::STATE == POWER) level.slopes[1 + DELTA] = state.by_power;
    }
    if (init != SAMPLE) return level.after(R::expected(params, level.x));
    const T share = 1 / T(staging.len);
    staging.template for_each_run<16>([&](const T* returns, u32 count) {
#pragma unroll 1
        for (u32 day = 0; day < count; day++) {
            const auto own = level.after(R::step(params, level.x, returns[day] - mu, T(0)));
            first.x += share * own.x;
#pragma unroll
            for (int i = 0; i <= R::READS; i++) first.slopes[i] += share * own.slopes[i];
        }
    });
    return first;
}

template <class R, class T, Want WANT>
DEVICE void plain_likelihood(const LikelihoodLaunch& launch) {
    // Room for both shape parameters; those that the density lacks are not written.
    constexpr int SHAPE = 1 + R::PARAMS, WIDEST = SHAPE + SHAPES, PAIRS = WIDEST * (WIDEST + 1) / 2;
    // Days multiplied together for one logarithm: as many as the type's range allows.
    constexpr u32 RUN = sizeof(T) == 8 ? 16 : 4;

    const u32 each = launch.points_per_window, last = launch.window_count * each - 1;
    const u32 block_first = blockIdx.x * BLOCK, own = least(block_first + threadIdx.x, last);
    const u32 first_window = block_first / each, rows = least(block_first + BLOCK - 1, last) / each - first_window + 1;
    const bool live = own == block_first + threadIdx.x;
    const Staging<T> staging(launch.values, launch.windows + first_window, rows, own / each - first_window, live);

    const double* point = launch.point(own);
    const auto k = Constants<T>::at(point + launch.width);
    const T mu = T(point[0]);
    T params[R::READS];
#pragma unroll
    for (int i = 0; i < R::READS; i++) params[i] = T(point[1 + i]);

    auto state = first_state<R>(launch.init, staging, mu, params);
    T linear = 0, ln_h = 0, ln_tail = 0, gradient[WIDEST] = {}, outer[PAIRS] = {};
    bool positive = true;
    staging.template for_each_run<RUN>([&](const T* returns, u32 count) {
        T h_product = 1, tail_product = 1;
#pragma unroll 1
        for (u32 day = 0; day < count; day++) {
            const Mapped<T> variance = variance_of<R>(params, state.x);
            const T h = variance.value, e = returns[day] - mu;
            const Term<T> term = density_term(launch.density, k, h, e);
            positive &= h > 0;
            h_product *= h;
            tail_product *= term.tail;
            linear += term.linear;
            if constexpr (WANT != VALUE) {
                T score[WIDEST] = {-term.by_shock};
                if constexpr (R::STATE == POWER) score[1 + DELTA] = term.by_variance * variance.by_power;
                score[SHAPE] = term.by_shape[0];
                score[SHAPE + 1] = term.by_shape[1];
#pragma unroll
                for (int i = 0; i <= R::READS; i++) score[i] += term.by_variance * variance.slope * state.slopes[i];
#pragma unroll
                for (int i = 0; i < WIDEST; i++) gradient[i] += score[i];
                if constexpr (WANT == OUTER) {
                    score[SHAPE] += k.with_tail(0, 1, ln(term.tail / h));
                    score[SHAPE + 1] += k.with_tail(1, 1, 0);
#pragma unroll
                    for (int i = 0; i < WIDEST; i++) {
#pragma unroll
                        for (int j = 0; j <= i; j++) outer[i * (i + 1) / 2 + j] += score[i] * score[j];
                    }
                }
            }
            state = state.after(R::step(params, state.x, e, T(0)));
        }
        ln_h += ln(h_product);
        ln_tail += ln(tail_product / h_product);
    });
    if (!live) return;

    const T days = T(staging.len);
    double* out = launch.out + u64(own) * launch.stride;
    out[0] = checked(k.constant * days + linear - ln_h / 2 - k.weight * ln_tail, positive);
    if constexpr (WANT != VALUE) {
        gradient[SHAPE] += k.with_tail(0, days, ln_tail);
        gradient[SHAPE + 1] += k.with_tail(1, days, ln_tail);
#pragma unroll
        for (u32 i = 0; i < WIDEST; i++) {
            if (i < launch.width) out[1 + i] = gradient[i];
        }
    }
    if constexpr (WANT == OUTER) {
#pragma unroll
        for (u32 i = 0; i < PAIRS; i++) {
            if (1 + launch.width + i < launch.stride) out[1 + launch.width + i] = outer[i];
        }
    }
}
