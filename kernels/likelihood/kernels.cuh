// The kernels of one recursion: NAME_general for any model, and one for each level of a plain first-order model.
#pragma once
#include "general.cuh"
#include "plain.cuh"

#define LIKELIHOOD_KERNEL(name, ...)                                                             \
    extern "C" __global__ void __launch_bounds__(BLOCK, 1) name(const LikelihoodLaunch launch) { \
        __VA_ARGS__(launch);                                                                     \
    }

#define GENERAL_KERNEL(name, R) LIKELIHOOD_KERNEL(name##_general, general_likelihood<R>)

#define LIKELIHOOD_KERNELS(name, R)                                           \
    GENERAL_KERNEL(name, R)                                                   \
    LIKELIHOOD_KERNEL(name##_screen, plain_likelihood<R, float, VALUE>)       \
    LIKELIHOOD_KERNEL(name##_value, plain_likelihood<R, double, VALUE>)       \
    LIKELIHOOD_KERNEL(name##_gradient, plain_likelihood<R, double, GRADIENT>) \
    LIKELIHOOD_KERNEL(name##_outer, plain_likelihood<R, double, OUTER>)
