// What the host hands a likelihood kernel; the twin of `Launch` in src/garch/likelihood/cuda.rs.
//
// Thread t of the grid owns window t / points_per_window at one point, so there is no reduction between threads. It
// writes its own row of `out`: log-likelihood, gradient, and the lower triangle of the scores' outer product.
#pragma once
#include "densities.cuh"

constexpr u32 BLOCK = 64;

enum Want : u32 { VALUE, GRADIENT, OUTER };
enum Init : u32 { BACKCAST, SAMPLE, UNCONDITIONAL };

struct Column {
    u64 start;
    double centre, scale;
};

struct Window {
    u64 len;
    Column returns;
    double backcast;
    Column columns[4];
};

struct LikelihoodLaunch {
    const double* values;
    const Window* windows;
    // Each is followed by its density's constants.
    const double* points;
    double* out;
    // For the general loop alone.
    double* scratch;
    u32 window_count, points_per_window;
    // Whether all windows take the same points, or each its own.
    u32 same_points;
    Init init;
    Density density;
    Want want;
    u32 width, lags, ar, ma, regressors;
    // Numbers a thread in `out`.
    u32 stride;

    DEVICE const double* point(u32 thread) const {
        return points + u64(same_points ? thread % points_per_window : thread) * (width + CONSTANTS);
    }
};

// NaN unless every variance was positive and the sum is finite; x - x is 0 for finite x alone.
DEVICE double checked(double loglik, bool positive) {
    return positive && loglik - loglik == 0 ? loglik : __longlong_as_double(0x7ff8000000000000ll);
}
