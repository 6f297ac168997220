// One layer through time, for one tile.
//
// A resident layer has a thread for each unit and quad. Its weights are staged once, its cell state and carried
// gradients stay in registers, and its hidden state goes round through shared memory.
// Any other layer walks its units in passes and keeps those in the stash, where each is written and read by the same thread.
#pragma once
#include "cell.cuh"
#include "products.cuh"

// Positions are unit * QUADS + quad, which for a resident layer is the thread's index.
struct LayerPass {
    const Layer layer;
    const float4* weights;
    float4* slot;
    const Dropout dropout;

    DEVICE u32 positions() const { return layer.units * QUADS; }
    DEVICE float4* x(u32 day) const { return slot + layer.x + day * layer.columns * QUADS; }
    DEVICE float4* gates(u32 day) const { return slot + layer.gates + day * 4 * positions(); }
    DEVICE float4* cells(u32 day) const { return slot + layer.cells + day * positions(); }
    DEVICE float4* by_input(u32 day) const { return slot + layer.by_input + day * layer.inputs * QUADS; }
    // The head takes only the last days.
    DEVICE bool hands(u32 outlet, u32 day) const { return outlet < layer.outlet_count && day >= layer.first_handed; }

    // Stores what the backward pass and the layer above need of one day.
    DEVICE void keep(u32 day, u32 at, const float4 (&activations)[4], float4 cell, float4 state, bool training) const {
        if (training) {
#pragma unroll
            for (u32 g = 0; g < 4; g++) gates(day)[g * positions() + at] = activations[g];
        }
        if (training || !layer.resident) {
            cells(day)[at] = cell;
            if (day + 1 < layer.days) x(day + 1)[layer.inputs * QUADS + at] = state;
        }
#pragma unroll
        for (u32 i = 0; i < 2; i++) {
            if (hands(i, day)) slot[layer.outlets[i].handed(day, at)] = dropout.apply(layer, day, at / QUADS, state);
        }
    }

    DEVICE void forward_resident(bool training) const {
        const u32 at = threadIdx.x, day_quads = layer.columns * QUADS, input_quads = layer.inputs * QUADS;
        float4* near_weights = shared_at<float4>();
        float4 *today = near_weights + layer.columns * layer.units, *tomorrow = today + day_quads;
        __syncthreads();
        stage(near_weights, layer.units, weights, layer.units, layer.columns, layer.units);
        // Both days start as the first, which gives each its column of ones.
        stage(today, day_quads, x(0), 0, 2, day_quads);
        float4 cell = splat(0);
        for (u32 day = 0; day < layer.days; day++) {
            __syncthreads();
            // Tomorrow's inputs are asked for now and stored after the product, which hides their latency.
            const u32 coming_quads = day + 1 < layer.days ? input_quads : 0;
            const float4 coming = at < coming_quads ? x(day + 1)[at] : splat(0);
            if (at < positions()) {
                float4 sums[4] = {};
                multiply(near_weights + at / QUADS, layer.units, today + at % QUADS, layer.columns, sums);
                const float4 state = cell_forward(sums, cell);
                tomorrow[input_quads + at] = state;
                keep(day, at, sums, cell, state, training);
            }
            if (at < coming_quads) tomorrow[at] = coming;
            for (u32 i = at + blockDim.x; i < coming_quads; i += blockDim.x) tomorrow[i] = x(day + 1)[i];
            float4* const spent = today;
            today = tomorrow;
            tomorrow = spent;
        }
    }

    DEVICE void forward_tiled(bool training) const {
        for (u32 day = 0; day < layer.days; day++) {
            multiply_tiled(layer, weights, x(day), [&](u32 unit, float4 (&sums)[4]) {
                const u32 at = unit * QUADS + threadIdx.x % QUADS;
                float4 cell = day > 0 ? cells(day - 1)[at] : splat(0);
                const float4 state = cell_forward(sums, cell);
                keep(day, at, sums, cell, state, training);
            });
        }
    }

    // Replaces one position's gates in the stash with their gradients, and leaves those in `d` too.
    DEVICE void gate_gradients(u32 day, u32 at, float4 by_state, float4& by_cell, float4 (&d)[4]) const {
#pragma unroll
        for (u32 i = 0; i < 2; i++) {
            if (hands(i, day)) by_state = by_state + dropout.apply(layer, day, at / QUADS, slot[layer.outlets[i].given(day, at)]);
        }
#pragma unroll
        for (u32 g = 0; g < 4; g++) d[g] = gates(day)[g * positions() + at];
        cell_backward(d, day > 0 ? cells(day - 1)[at] : splat(0), cells(day)[at], by_state, by_cell);
#pragma unroll
        for (u32 g = 0; g < 4; g++) gates(day)[g * positions() + at] = d[g];
    }

    DEVICE void backward_resident(bool wants_inputs) const {
        const u32 at = threadIdx.x;
        float4 *near_weights = shared_at<float4>(), *near_d = near_weights + layer.columns * layer.units;
        __syncthreads();
        stage(near_weights, layer.units, weights, layer.units, layer.columns, layer.units);
        float4 by_state = splat(0), by_cell = splat(0);
        for (u32 day = layer.days; day-- > 0;) {
            float4 d[4];
            if (at < positions()) gate_gradients(day, at, by_state, by_cell, d);
            __syncthreads();
            if (at < positions()) {
#pragma unroll
                for (u32 g = 0; g < 4; g++) near_d[g * positions() + at] = d[g];
            }
            __syncthreads();
            float4 sums[4] = {};
            multiply_back(near_weights + layer.inputs * layer.units, layer.units, near_d, layer.units, sums);
            by_state = own_column(sums);
            for (u32 first = 0; wants_inputs && first < layer.inputs; first += blockDim.x / QUADS) {
                float4 parts[4] = {};
                multiply_back(near_weights + first * layer.units, layer.inputs - first, near_d, layer.units, parts);
                const float4 sum = own_column(parts);
                if (first + at / QUADS < layer.inputs) by_input(day)[first * QUADS + at] = sum;
            }
        }
    }

    DEVICE void backward_tiled(bool wants_inputs) const {
        float4 *by_states = slot + layer.carried, *by_cells = by_states + positions();
        __syncthreads();
        for (u32 day = layer.days; day-- > 0;) {
            const bool last = day + 1 == layer.days;
            for (u32 at = threadIdx.x; at < positions(); at += blockDim.x) {
                float4 d[4], by_cell = last ? splat(0) : by_cells[at];
                gate_gradients(day, at, last ? splat(0) : by_states[at], by_cell, d);
                by_cells[at] = by_cell;
            }
            if (day > 0) multiply_back_tiled(layer, weights, layer.inputs, layer.units, gates(day), by_states);
            if (wants_inputs) multiply_back_tiled(layer, weights, 0, layer.inputs, gates(day), by_input(day));
        }
    }
};
