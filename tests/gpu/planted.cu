// One sound kernel that can be told to make each mistake that the emulator must catch.
// mistakes.rs launches it, and has the same enum and struct.
#include "common.cuh"

enum Mistake : u32 {
    NONE,
    NO_BARRIER,
    NO_SECOND_BARRIER,
    BLOCKS_SHARE_A_WORD,
    WRITE_PAST_THE_END,
    READ_BEFORE_THE_START,
    SHARED_OVERRUN,
    READ_FRESH_MEMORY,
    DIVERGENT_BARRIER,
    DIVERGENT_SHUFFLE,
    MISALIGNED,
};

struct Planted {
    const float* in;
    float* out;
    Mistake mistake;
};

// Returns the value at `index` of the input, unless the mistake is one of reading.
__device__ float read_input(const Planted& launch, u32 index) {
    switch (launch.mistake) {
        case READ_FRESH_MEMORY: return launch.out[index];
        case READ_BEFORE_THE_START: return (launch.in - 1)[index];
        case MISALIGNED: return reinterpret_cast<const float4*>(launch.in + 1)->x;
        default: return launch.in[index];
    }
}

// Each block of 64 threads adds to every value its left neighbour, twice, and then swaps pairs.
extern "C" __global__ void planted(const Planted launch) {
    const Mistake mistake = launch.mistake;
    const u32 thread = threadIdx.x;
    const u32 index = blockIdx.x * blockDim.x + thread;
    float value = read_input(launch, index);
    if (mistake == DIVERGENT_BARRIER && thread < 32) __syncthreads();

    float* values = shared_at<float>();
    const u32 slot = mistake == SHARED_OVERRUN ? thread + 1 : thread;
    for (u32 round = 0; round < 2; round++) {
        values[slot] = value;
        // The emulator runs threads in rising order, so the first round's answer is right even
        // without this barrier. The race must be reported all the same.
        if (mistake != NO_BARRIER) __syncthreads();
        if (thread > 0) value += values[thread - 1];
        if (mistake != NO_SECOND_BARRIER) __syncthreads();
    }

    const bool skips_shuffle = mistake == DIVERGENT_SHUFFLE && thread == 5;
    if (!skips_shuffle) value = __shfl_xor_sync(WHOLE_WARP, value, 1);

    u32 destination = index;
    if (mistake == BLOCKS_SHARE_A_WORD) destination = thread;
    if (mistake == WRITE_PAST_THE_END) destination = index + 1;
    launch.out[destination] = value;
}
