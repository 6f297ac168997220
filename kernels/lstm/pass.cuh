// A whole network on one tile: gather, layers, head, loss, and back; the twin of src/nn/backend/tile.rs.
#pragma once
#include "dense.cuh"
#include "layer.cuh"

struct TilePass {
    const NetworkLaunch& launch;
    const Job& job;
    // The tile's first row in launch.rows, and how many it has.
    const u32 first_row, count;
    float4* const slot;

    // Reads the windows from the series, and sets every layer's first hidden state and column of ones.
    DEVICE void gather() const {
        const Layer first = launch.layers[0];
        const float *shifts = launch.scalers + job.member * 2 * first.inputs, *scales = shifts + first.inputs;
        // Blocks are multiples of TILE, so a thread stays on one window. Spare windows repeat the first.
        const u32 window = threadIdx.x % TILE, row = launch.rows[first_row + (window < count ? window : 0)];
        const float* features = launch.features + job.features + u64(row + 1 - first.days) * first.inputs;
        float* x = reinterpret_cast<float*>(slot + first.x);
        for (u32 i = threadIdx.x / TILE; i < first.days * first.inputs; i += blockDim.x / TILE) {
            const u32 day = i / first.inputs, input = i - day * first.inputs;
            const float value = (features[i] - shifts[input]) * scales[input];
            x[(day * first.columns + input) * TILE + window] = value;
            if (launch.directions == 2) {
                float* reversed = reinterpret_cast<float*>(slot + launch.layers[1].x);
                reversed[((first.days - 1 - day) * first.columns + input) * TILE + window] = value;
            }
        }
        for (u32 index = 0; index <= launch.depth; index++) {
            const Layer layer = launch.layers[index];
            const u32 ones = (layer.columns - 1) * QUADS;
            for (u32 i = layer.inputs * QUADS + threadIdx.x; i < ones; i += blockDim.x) slot[layer.x + i] = splat(0);
            for (u32 i = threadIdx.x; i < layer.days * QUADS; i += blockDim.x) {
                slot[layer.x + i / QUADS * layer.columns * QUADS + ones + i % QUADS] = splat(1);
            }
        }
    }

    // Takes one output of one window, `days_back` before its last day: adds its loss and gives its slope.
    DEVICE float score(u32 window, u32 days_back, u32 output, float value, float& loss) const {
        if (window >= count || output >= launch.outputs) return 0;
        if (launch.goal == OUTPUTS) {
            const u64 day = u64(first_row + window + 1) * launch.layers[launch.depth].days - 1 - days_back;
            launch.results[day * launch.outputs + output] = value;
            return 0;
        }
        const u64 at = job.targets + u64(launch.rows[first_row + window] - days_back) * launch.outputs + output;
        const float actual = launch.targets[at];
        if (actual != actual) return 0;
        // Comparisons, because fminf would hide the NaN of a diverged network.
        const float growth = launch.bases[at] * (job.link == LINEAR ? 1 : expf(value > 80 ? 80 : value < -80 ? -80 : value));
        const float forecast = job.link == LINEAR ? growth * value : growth;
        if (job.loss == QLIKE) {
            loss += actual / forecast + value;
            return 1 - actual / forecast;
        }
        const float error = job.error_scale * (forecast - actual), delta = job.huber_delta;
        const float held = error > delta ? delta : error < -delta ? -delta : error;
        const float slope = job.loss == MSE ? 2 * error : job.loss == HUBER ? held : error < 0 ? -1 : 1;
        loss += job.loss == MSE ? error * error : job.loss == HUBER ? held * (error - 0.5f * held) : slope * error;
        return slope * job.error_scale * growth;
    }

    // Gives this thread's share of the loss. For a gradient it goes back as far as the head's inputs.
    DEVICE float head(const float4* all_weights) const {
        const Layer head = launch.layers[launch.depth];
        const float4* weights = all_weights + head.weights;
        const u32 quad = threadIdx.x % QUADS;
        float loss = 0;
        for (u32 day = 0; day < head.days; day++) {
            float4* slopes = slot + head.gates + day * 4 * head.units * QUADS;
            multiply_tiled(head, weights, slot + head.x + day * head.columns * QUADS, [&](u32 unit, float4 (&sums)[4]) {
#pragma unroll
                for (u32 g = 0; g < 4; g++) {
                    const u32 output = g * head.units + unit, back = head.days - 1 - day;
                    float4 slope;
                    slope.x = score(4 * quad, back, output, sums[g].x, loss);
                    slope.y = score(4 * quad + 1, back, output, sums[g].y, loss);
                    slope.z = score(4 * quad + 2, back, output, sums[g].z, loss);
                    slope.w = score(4 * quad + 3, back, output, sums[g].w, loss);
                    slopes[output * QUADS + quad] = slope;
                }
            });
            if (launch.goal == GRADIENT) {
                multiply_back_tiled(head, weights, 0, head.inputs, slopes, slot + head.by_input + day * head.inputs * QUADS);
            }
        }
        return loss;
    }
};

// Block (x, y) takes tile x of job y, both counted from the launch's first.
DEVICE void tile_pass(const NetworkLaunch& launch) {
    const Job& job = launch.jobs[launch.first_job + blockIdx.y];
    const u32 tile = launch.first_tile + blockIdx.x, rows = batch_rows(launch, job);
    if (tile * TILE >= rows) return;
    float4* slot = launch.stash + u64(blockIdx.y * launch.tiles + blockIdx.x) * launch.slot_quads;
    const TilePass pass = {launch, job, job.first_row + launch.step * launch.batch + tile * TILE, least(TILE, rows - tile * TILE), slot};
    const float4* weights = launch.weights + u64(job.member) * launch.weight_quads;
    const bool training = launch.goal == GRADIENT;
    Dropout dropout = {};
    if (training) {
        const Step& step = launch.steps[job.first_step + launch.step];
        dropout = {step.dropout_seed, step.dropout_threshold, step.dropout_gain, tile * TILE + threadIdx.x % QUADS * 4};
    }
    const auto layer_pass = [&](u32 index) {
        return LayerPass{launch.layers[index], weights + launch.layers[index].weights, slot, dropout};
    };
    const auto dense_pass = [&](u32 index) {
        return DensePass{launch.layers[index], weights + launch.layers[index].weights, slot, launch.activation};
    };

    pass.gather();
    for (u32 index = 0; index < launch.recurrent; index++) {
        const LayerPass own = layer_pass(index);
        if (own.layer.resident) own.forward_resident(training);
        else own.forward_tiled(training);
    }
    for (u32 index = launch.recurrent; index < launch.depth; index++) dense_pass(index).forward();
    const float loss = block_sum(pass.head(weights));
    if (threadIdx.x == 0 && launch.goal != OUTPUTS) {
        launch.results[job.first_loss + launch.step * ceil_div(launch.batch, TILE) + tile] = loss;
    }
    for (u32 index = launch.depth; training && index-- > launch.recurrent;) dense_pass(index).backward();
    for (u32 index = launch.recurrent; training && index-- > 0;) {
        const LayerPass own = layer_pass(index);
        if (own.layer.resident) own.backward_resident(index >= launch.directions);
        else own.backward_tiled(index >= launch.directions);
    }
}
