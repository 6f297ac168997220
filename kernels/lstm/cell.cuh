// One LSTM cell on four windows, and dropout; the twins of src/nn/simd/lstm.rs.
//
//     i, f, o = sigmoid(W [x, h, 1])    g = tanh(W [x, h, 1])    c' = f c + i g    h' = o tanh(c')
#pragma once
#include "layout.cuh"

// Two instructions of the special function unit. The error is about 1e-7, and NaN stays NaN.
DEVICE float sigmoid(float x) { return __fdividef(1.0f, 1.0f + __expf(-x)); }
DEVICE float4 sigmoid(float4 x) { return make_float4(sigmoid(x.x), sigmoid(x.y), sigmoid(x.z), sigmoid(x.w)); }
DEVICE float4 squash(float4 x) { return 2.0f * sigmoid(2.0f * x) - splat(1.0f); }

// Turns `gates` into activations, moves `cell` on a day, and gives the hidden state.
DEVICE float4 cell_forward(float4 (&gates)[4], float4& cell) {
    gates[0] = sigmoid(gates[0]);
    gates[1] = sigmoid(gates[1]);
    gates[2] = squash(gates[2]);
    gates[3] = sigmoid(gates[3]);
    cell = gates[1] * cell + gates[0] * gates[2];
    return gates[3] * squash(cell);
}

// Turns the activations in `gates` into the gradients of their inputs, and moves `by_cell` back a day.
DEVICE void cell_backward(float4 (&gates)[4], float4 before, float4 after, float4 by_state, float4& by_cell) {
    const float4 i = gates[0], f = gates[1], g = gates[2], o = gates[3], squashed = squash(after);
    const float4 dc = by_cell + by_state * o * (1.0f - squashed * squashed);
    gates[0] = dc * g * (i - i * i);
    gates[1] = dc * before * (f - f * f);
    gates[2] = dc * i * (1.0f - g * g);
    gates[3] = by_state * squashed * (o - o * o);
    by_cell = dc * f;
}

DEVICE u32 mix32(u32 x) {
    x = (x ^ (x >> 16)) * 0x7feb352du;
    x = (x ^ (x >> 15)) * 0x846ca68bu;
    return x ^ (x >> 16);
}

// The masks are a hash of their place, so the backward pass draws them again and none is stored.
struct Dropout {
    u32 seed, threshold;
    float gain;
    // The place in the batch of this thread's first window.
    u32 first_slot;

    DEVICE float4 apply(const Layer& layer, u32 day, u32 unit, float4 value) const {
        if (threshold == 0) return value;
        const u32 site = mix32(mix32(seed + layer.host_offset + unit) + day) + first_slot;
        const auto factor = [&](u32 window) { return mix32(site + window) >= threshold ? gain : 0.0f; };
        return value * make_float4(factor(0), factor(1), factor(2), factor(3));
    }
};
