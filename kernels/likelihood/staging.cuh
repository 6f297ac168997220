// Brings a block's returns through shared memory, standardised on the way.
//
// Shared memory: Stretch[BLOCK], then a tile with a row for each of the block's windows. The whole block fills
// the tile, consecutive threads reading consecutive days, so reads coalesce however the windows lie. Each
// thread then walks the row of its own window. A row has a power of two of days and one of padding: threads on
// different rows hit different banks, and threads on the same row get a broadcast.
#pragma once
#include "launch.cuh"

// With a window for each thread a row has 16 days; with one window for the block, 1024.
constexpr u32 TILE_VALUES = BLOCK * 17;

// The part of a window that the tile needs.
struct Stretch {
    u64 len;
    Column returns;
};

template <class T>
class Staging {
    const double* returns;
    const Stretch* windows;
    T* tile;
    u32 rows, row, shift, longest;

public:
    // 0 for the spare threads of the last block, which only help to fill the tile.
    u32 len;
    T backcast;

    DEVICE Staging(const double* returns, const Window* block_windows, u32 rows, u32 row, bool live)
        : returns(returns), windows(shared_at<Stretch>()), tile(shared_at<T>(BLOCK * sizeof(Stretch))), rows(rows),
          row(row), shift(4), longest(0) {
        if (threadIdx.x < rows) {
            shared_at<Stretch>()[threadIdx.x] = {block_windows[threadIdx.x].len, block_windows[threadIdx.x].returns};
        }
        __syncthreads();
        for (u32 i = 0; i < rows; i++) longest = windows[i].len > longest ? u32(windows[i].len) : longest;
        while (rows * ((2u << shift) + 1) <= TILE_VALUES) shift++;
        len = live ? u32(windows[row].len) : 0;
        backcast = T(block_windows[row].backcast);
    }

    // Calls visit(returns, count) on each run of RUN days of this thread's window. Runs start at multiples of
    // RUN whatever the tile's length, so a result does not depend on what shares the block. All threads must call it.
    template <u32 RUN, class Visit>
    DEVICE void for_each_run(Visit visit) const {
        const u32 days = 1u << shift;
        for (u32 first = 0; first < longest; first += days) {
            __syncthreads();
            for (u32 i = threadIdx.x; i < rows << shift; i += BLOCK) {
                const Stretch& window = windows[i >> shift];
                const Column& own = window.returns;
                const u32 day = first + (i & (days - 1));
                if (day < window.len) {
                    tile[i + (i >> shift)] = T((returns[own.start + day] - own.centre) * own.scale);
                }
            }
            __syncthreads();
            for (u32 day = 0; day < days && first + day < len; day += RUN) {
                visit(tile + row * (days + 1) + day, least(RUN, len - first - day));
            }
        }
    }
};
