// How networks lie in device memory; src/nn/backend/cuda/plan.rs works the sizes out.
//
// A block takes one tile of 16 windows of one network, and owns one slot of the stash. A value for all 16 windows
// is four float4 "quads". Thread t works on quad t % 4 of unit t / 4, so it holds 4 gates x 4 windows in registers.
//
//   weights   [column][unit] float4       the four gates; columns are inputs, hidden state, bias
//   x         [day][column][quad]         inputs, the day before's hidden state, and 1
//   gates     [day][gate][unit][quad]     activations; the backward pass replaces them with their gradients
//   cells     [day][unit][quad]
//   by_input  [day][input][quad]          the loss's gradient by the layer's inputs
//   carried   [2][unit][quad]             gradients by the hidden and cell states, where registers cannot hold them
//
// A dense layer or the head is laid out as a layer without a hidden state: output o is "gate" o / units of unit o % units.
// A reverse layer counts its days back from the window's last.
#pragma once
#include "../common.cuh"

constexpr u32 TILE = 16, QUADS = 4;
constexpr u32 MOST_THREADS = 256;

// Where a layer above takes the outputs of day 0, and leaves their gradient. Offsets wrap, so a stride can run backwards.
struct Outlet {
    u32 x, x_stride, by_input, by_input_stride;

    DEVICE u32 handed(u32 day, u32 at) const { return x + day * x_stride + at; }
    DEVICE u32 given(u32 day, u32 at) const { return by_input + day * by_input_stride + at; }
};

struct Layer {
    u32 inputs, units, columns, days;
    // Where its weights start: here in float4, and in the host's flat vector, which keys the dropout masks.
    u32 weights, host_offset;
    // Whether its weights stay in shared memory for the whole time loop.
    u32 resident;
    // Its first block in a launch of lstm_weight_gradient.
    u32 first_block;
    // Offsets into the slot, in float4.
    u32 x, gates, cells, by_input, carried;
    // The rows of its matrix, and the first day whose outputs the layers above take.
    u32 rows, first_handed, outlet_count;
    Outlet outlets[2];
};

enum Loss : u32 { QLIKE, MSE, MAE, HUBER };
enum Link : u32 { EXPONENTIAL, LINEAR };
enum Activation : u32 { TANH, RELU };

// One network's part in a call.
struct Job {
    u64 features, targets;
    u32 member, first_row, rows, first_step, first_loss;
    Loss loss;
    Link link;
    float error_scale, huber_delta, clip;
};

// One optimiser step of one network; see Step in src/nn/recipe.rs.
struct Step {
    float rate, second_correction, kept;
    u32 dropout_seed, dropout_threshold;
    float dropout_gain;
};

enum Goal : u32 { GRADIENT, LOSS, OUTPUTS };

struct NetworkLaunch {
    // `recurrent` LSTM layers, of which the first `directions` read the windows; dense layers; and the head at `depth`.
    const Layer* layers;
    const Job* jobs;
    const Step* steps;
    const u32* rows;
    const float *features, *targets, *bases;
    // [member][shift, scale][input]
    const float* scalers;
    // [member][weight]
    float4 *weights, *first_moments, *second_moments, *gradients;
    // [slot][...]
    float4 *stash, *tile_gradients;
    // [member][block of lstm_sum_tiles]
    float* squares;
    // A loss for each tile, or the outputs of each row.
    float* results;
    u32 directions, recurrent, depth;
    Activation activation;
    u32 outputs, weight_quads, slot_quads;
    u32 batch, step, first_job, first_tile, tiles;
    Goal goal;
};

// The rows of the current batch; none where this network's epoch is over.
DEVICE u32 batch_rows(const NetworkLaunch& launch, const Job& job) {
    const u64 taken = u64(launch.step) * launch.batch;
    return taken < job.rows ? least(launch.batch, job.rows - u32(taken)) : 0;
}

DEVICE float4 splat(float x) { return make_float4(x, x, x, x); }

#define QUAD_OPERATOR(op)                                                   \
    DEVICE float4 operator op(float4 a, float4 b) {                         \
        return make_float4(a.x op b.x, a.y op b.y, a.z op b.z, a.w op b.w); \
    }                                                                       \
    DEVICE float4 operator op(float a, float4 b) { return splat(a) op b; }
QUAD_OPERATOR(+)
QUAD_OPERATOR(-)
QUAD_OPERATOR(*)
QUAD_OPERATOR(/)

// The sum of one value from each thread, in a fixed order, for every thread. It uses the start of shared memory.
DEVICE float block_sum(float value) {
    float* warps = shared_at<float>();
#pragma unroll
    for (u32 distance = 16; distance > 0; distance /= 2) value += __shfl_xor_sync(WHOLE_WARP, value, distance);
    __syncthreads();
    if (threadIdx.x % 32 == 0) warps[threadIdx.x / 32] = value;
    __syncthreads();
    float sum = 0;
    for (u32 warp = 0; warp < blockDim.x / 32; warp++) sum += warps[warp];
    return sum;
}
