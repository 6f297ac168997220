// The likelihood loop for any order, mean and regressors; the twin of src/garch/model/filter.rs and
// src/garch/likelihood/cpu/general.rs.
//
// Its sizes are known only at the launch, so a thread keeps its rows in `scratch`: entry i of thread t lies at
// i * threads + t, and a warp's accesses coalesce. A row is a value and its derivative by each entry of the point.
// In order: the states ahead, the ARMA means ahead, the day's state, its shock, its score, and the sums.
#pragma once
#include "launch.cuh"

struct Rows {
    double* first;
    u64 threads;

    DEVICE double& operator[](u32 entry) const { return first[entry * threads]; }
    DEVICE Rows from(u32 entry) const { return {first + entry * threads, threads}; }
    DEVICE void clear(u32 entries) const {
#pragma unroll 1
        for (u32 i = 0; i < entries; i++) (*this)[i] = 0;
    }
};

template <class R>
struct Filter {
    const double* point;
    u32 lags, ar, ma, regressors, row, mean_row;
    Rows states, means, state, shock;

    DEVICE Filter(const LikelihoodLaunch& launch, const double* point, Rows scratch)
        : point(point), lags(launch.lags), ar(launch.ar), ma(launch.ma), regressors(launch.regressors),
          row(launch.want == VALUE ? 1 : 1 + launch.width), mean_row(launch.want == VALUE ? 1 : 2 + ar + ma),
          states(scratch), means(states.from((lags + 1) * row)), state(means.from((mean_lags() + 1) * mean_row)),
          shock(state.from(row)) {
        scratch.clear((lags + 2) * row + (mean_lags() + 2) * mean_row);
    }

    DEVICE u32 mean_lags() const { return ar > ma ? ar : ma; }

    // The place in the point of what the update of one lag reads. Slot PARAMS is the shape, after the slopes.
    DEVICE u32 place(int slot, u32 lag) const {
        u32 place = 1 + ar + ma + slot;
#pragma unroll
        for (int earlier = 0; earlier < R::PARAMS; earlier++) {
            if (earlier < slot && R::LAGGED >> earlier & 1) place += lags - 1;
        }
        return place + (slot == R::PARAMS ? regressors : R::LAGGED >> slot & 1 ? lag : 0);
    }

    DEVICE void load(u32 lag, double* params) const {
#pragma unroll
        for (int slot = 0; slot < R::READS; slot++) params[slot] = slot == 0 && lag > 0 ? 0 : point[place(slot, lag)];
    }

    // For each lag, makes its row that of `skip` lags later plus `share` of a step from the latest state and shock.
    template <class Update>
    DEVICE void add(u32 skip, double share, Update update) const {
#pragma unroll 1
        for (u32 lag = 0; lag < lags; lag++) {
            double params[R::READS];
            load(lag, params);
            const Step<double, R::READS> step = update(params);
            const Rows own = states.from(lag * row), later = own.from(skip * row);
            own[0] = later[0] + share * step.next;
            if (row == 1) continue;
#pragma unroll 1
            for (u32 i = 1; i < row; i++) own[i] = later[i] + share * step.by_state * state[i];
#pragma unroll 1
            for (u32 i = 1; i < mean_row; i++) own[i] += share * step.by_shock * shock[i];
#pragma unroll
            for (int slot = 0; slot < R::READS; slot++) {
                if (slot > 0 || lag == 0) own[1 + place(slot, lag)] += share * step.by_param[slot];
            }
        }
    }

    template <class Regressor>
    DEVICE void add_regressors(Regressor regressor) const {
#pragma unroll 1
        for (u32 i = 0; i < regressors; i++) {
            const u32 index = place(R::PARAMS, 0) - regressors + i;
            const double value = regressor(i);
            states[0] += point[index] * value;
            if (row > 1) states[1 + index] += value;
        }
    }

    DEVICE void add_unknown_day() const {
        const double x = state[0];
        add(0, 1, [&](const double* params) { return R::expected(params, x); });
    }

    // All days before the sample are alike, so a day ahead gets the contributions of its own lag and all longer ones.
    DEVICE void finish_start() const {
#pragma unroll 1
        for (u32 i = lags * row; i-- > 0;) states[i] += states[i + row];
        add_regressors([](u32) { return R::STATE == LOG ? 0.0 : 1.0; });
    }

    // The update is affine, so one from zero gives the level, and one from there gives its derivatives.
    DEVICE void set_resting_level() const {
        double gap = 1, params[R::READS];
#pragma unroll 1
        for (u32 lag = 0; lag < lags; lag++) {
            load(lag, params);
            gap -= R::expected(params, 0.0).by_state;
        }
#pragma unroll 1
        for (u32 pass = 0; pass < 2; pass++) {
            add_unknown_day();
            finish_start();
#pragma unroll 1
            for (u32 i = pass; i < (pass ? row : 1); i++) state[i] = states[i] / gap;
            states.clear(lags * row);
        }
    }

    DEVICE void advance_mean(double deviation) const {
#pragma unroll 1
        for (u32 i = 0; i < mean_row; i++) shock[i] = (i == 0 ? deviation : i == 1 ? -1 : 0) - means[i];
#pragma unroll 1
        for (u32 lag = 0; lag < mean_lags(); lag++) {
            const Rows own = means.from(lag * mean_row);
            const double weight = lag < ma ? point[1 + ar + lag] : 0;
#pragma unroll 1
            for (u32 i = 0; i < mean_row; i++) own[i] = own[mean_row + i] + weight * shock[i];
            if (lag < ar) own[0] += point[1 + lag] * deviation;
            if (lag < ar && mean_row > 1) {
                own[1] -= point[1 + lag];
                own[2 + lag] += deviation;
            }
            if (lag < ma && mean_row > 1) own[2 + ar + lag] += shock[0];
        }
    }
};

template <class R>
DEVICE void general_likelihood(const LikelihoodLaunch& launch) {
    const u32 own = blockIdx.x * BLOCK + threadIdx.x, threads = launch.window_count * launch.points_per_window;
    if (own >= threads) return;
    const Window& window = launch.windows[own / launch.points_per_window];
    const double* point = launch.point(own);
    const auto k = Constants<double>::at(point + launch.width);
    const Filter<R> filter(launch, point, {launch.scratch + own, threads});
    const Rows score = filter.shock.from(filter.mean_row), sums = score.from(filter.row);
    sums.clear(launch.stride);
    const u32 len = u32(window.len), width = launch.width, shape = filter.place(R::PARAMS, 0);
    const auto read = [&](const Column& column, u32 day) {
        return (launch.values[column.start + day] - column.centre) * column.scale;
    };
    const auto measure = [&](u32 day) { return R::MEASURED ? read(window.columns[0], day) : 0.0; };
    const double mu = point[0];
    double first_lag[R::READS];
    filter.load(0, first_lag);

    if (launch.init == UNCONDITIONAL) {
        filter.set_resting_level();
    } else {
        // Standardised returns have a mean square of 1, and a mean of 0 wherever mu is free.
        const Mapped<double> level = state_of<R>(first_lag, launch.init == SAMPLE ? 1 + mu * mu : window.backcast);
        filter.state[0] = level.value;
        if (filter.row > 1 && R::STATE == POWER) filter.state[1 + filter.place(DELTA, 0)] = level.by_power;
        if (filter.row > 1 && launch.init == SAMPLE) {
            filter.state[1] = level.slope * 2 * mu;
            filter.shock[1] = -1;
        }
    }
    if (launch.init != SAMPLE) filter.add_unknown_day();
#pragma unroll 1
    for (u32 day = 0; launch.init == SAMPLE && day < len; day++) {
        const double x = filter.state[0], e = read(window.returns, day) - mu, y = measure(day);
        filter.add(0, 1.0 / len, [&](const double* params) { return R::step(params, x, e, y); });
    }
    filter.finish_start();

    double linear = 0, ln_h = 0, ln_tail = 0, h_product = 1, tail_product = 1;
    bool positive = true;
#pragma unroll 1
    for (u32 day = 0; day < len; day++) {
#pragma unroll 1
        for (u32 i = 0; i < filter.row; i++) filter.state[i] = filter.states[i];
        filter.advance_mean(read(window.returns, day) - mu);
        const double x = filter.state[0], e = filter.shock[0], y = measure(day);
        filter.add(1, 1, [&](const double* params) { return R::step(params, x, e, y); });
        filter.add_regressors([&](u32 i) { return read(window.columns[R::MEASURED + i], day); });

        const Mapped<double> variance = variance_of<R>(first_lag, x);
        const Term<double> term = density_term(launch.density, k, variance.value, e);
        Step<double, R::READS> measured = {};
        if constexpr (R::MEASURED) measured = R::measurement(first_lag, x, e, y);
        positive &= variance.value > 0;
        h_product *= variance.value;
        tail_product *= term.tail;
        linear += term.linear + measured.next;
        if (day % 16 == 15 || day + 1 == len) {
            ln_h += ln(h_product);
            ln_tail += ln(tail_product / h_product);
            h_product = tail_product = 1;
        }
        if (launch.want == VALUE) continue;

        const double by_state = term.by_variance * variance.slope + measured.by_state;
#pragma unroll 1
        for (u32 i = 0; i < width; i++) score[i] = by_state * filter.state[1 + i];
#pragma unroll 1
        for (u32 i = 1; i < filter.mean_row; i++) score[i - 1] += (term.by_shock + measured.by_shock) * filter.shock[i];
        if constexpr (R::STATE == POWER) score[filter.place(DELTA, 0)] += term.by_variance * variance.by_power;
        if constexpr (R::MEASURED) {
#pragma unroll
            for (int slot = 0; slot < R::PARAMS; slot++) score[filter.place(slot, 0)] += measured.by_param[slot];
        }
        if (shape < width) score[shape] += term.by_shape[0];
        if (shape + 1 < width) score[shape + 1] += term.by_shape[1];
#pragma unroll 1
        for (u32 i = 0; i < width; i++) sums[1 + i] += score[i];
        if (launch.want == GRADIENT) continue;

        if (shape < width) score[shape] += k.with_tail(0, 1, ln(term.tail / variance.value));
        if (shape + 1 < width) score[shape + 1] += k.with_tail(1, 1, 0);
#pragma unroll 1
        for (u32 i = 0, pair = 1 + width; i < width; i++) {
#pragma unroll 1
            for (u32 j = 0; j <= i; j++) sums[pair++] += score[i] * score[j];
        }
    }
    sums[0] = checked(k.constant * len + linear - ln_h / 2 - k.weight * ln_tail, positive);
    if (launch.want != VALUE && shape < width) sums[1 + shape] += k.with_tail(0, len, ln_tail);
    if (launch.want != VALUE && shape + 1 < width) sums[2 + shape] += k.with_tail(1, len, ln_tail);
#pragma unroll 1
    for (u32 i = 0; i < launch.stride; i++) launch.out[u64(own) * launch.stride + i] = sums[i];
}
