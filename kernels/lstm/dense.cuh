// A dense layer between the LSTM and the head, for one tile; the twin of src/nn/simd/dense.rs.
#pragma once
#include "cell.cuh"
#include "products.cuh"

// `value` where `sign` is positive or NaN, and else 0.
DEVICE float4 rectify(float4 sign, float4 value) {
    return make_float4(sign.x <= 0 ? 0 : value.x, sign.y <= 0 ? 0 : value.y, sign.z <= 0 ? 0 : value.z, sign.w <= 0 ? 0 : value.w);
}

struct DensePass {
    const Layer& layer;
    const float4* weights;
    float4* slot;
    const Activation activation;

    DEVICE void forward() const {
        for (u32 day = 0; day < layer.days; day++) {
            multiply_tiled(layer, weights, slot + layer.x + day * layer.columns * QUADS, [&](u32 unit, float4 (&sums)[4]) {
#pragma unroll
                for (u32 g = 0; g < 4; g++) {
                    const u32 output = g * layer.units + unit;
                    const float4 value = activation == TANH ? squash(sums[g]) : rectify(sums[g], sums[g]);
                    if (output < layer.rows) slot[layer.outlets[0].handed(day, output * QUADS + threadIdx.x % QUADS)] = value;
                }
            });
        }
    }

    DEVICE void backward() const {
        __syncthreads();
        for (u32 day = 0; day < layer.days; day++) {
            float4* slopes = slot + layer.gates + day * 4 * layer.units * QUADS;
            for (u32 at = threadIdx.x; at < 4 * layer.units * QUADS; at += blockDim.x) {
                float4 slope = splat(0);
                if (at < layer.rows * QUADS) {
                    const float4 value = slot[layer.outlets[0].handed(day, at)], given = slot[layer.outlets[0].given(day, at)];
                    slope = activation == TANH ? given * (1.0f - value * value) : rectify(value, given);
                }
                slopes[at] = slope;
            }
            multiply_back_tiled(layer, weights, 0, layer.inputs, slopes, slot + layer.by_input + day * layer.inputs * QUADS);
        }
    }
};
