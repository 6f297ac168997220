// The part of CUDA C++ that the kernels use, defined for the host's compiler. It is included ahead
// of each unmodified .cu file.
#pragma once
#include <math.h>

#include "machine.h"

#define __device__
#define __global__
#define __shared__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __align__(bytes) __attribute__((aligned(bytes)))
// The line tells one barrier from another, so that threads which wait at different ones are caught.
#define __syncthreads() emulator::barrier(__LINE__)

using emulator::blockDim, emulator::blockIdx, emulator::gridDim, emulator::threadIdx;

struct alignas(16) float4 {
    float x, y, z, w;
};

inline float4 make_float4(float x, float y, float z, float w) { return {x, y, z, w}; }

inline float __shfl_xor_sync(unsigned mask, float value, unsigned distance) {
    return emulator::shuffle(mask, value, distance);
}

inline double __longlong_as_double(long long bits) { return __builtin_bit_cast(double, bits); }

// These are exact here, and approximate on a GPU. They are macros because glibc has internal
// functions of the same names.
#define __expf(x) expf(x)
#define __logf(x) logf(x)
#define __fdividef(a, b) ((a) / (b))

namespace emulator {

// Pairs `call` with the size of the one argument that the kernel takes.
template <class Argument>
Kernel describe(void (*)(Argument), void (*call)(const void*)) {
    return {call, sizeof(Argument)};
}

// Calls a kernel on a copy of its argument. The original is in the host's memory, which a checked
// access may not read.
template <class Argument>
__attribute__((no_sanitize_thread)) void call_with(void (*kernel)(Argument), const void* bytes) {
    Argument argument;
    __builtin_memcpy(&argument, bytes, sizeof argument);
    kernel(argument);
}

}  // namespace emulator

// Exports the symbol emulated_NAME, through which cuModuleGetFunction finds a kernel.
#define EMULATE(name)                                                                            \
    extern "C" __attribute__((no_sanitize_thread)) void emulated_##name(emulator::Kernel* out) { \
        const auto call = [](const void* bytes) { emulator::call_with(name, bytes); };           \
        *out = emulator::describe(name, call);                                                   \
    }
