// Runs a grid block by block, on one host thread.
//
// Each thread of a block is a fiber with a small stack, which runs until it reaches a barrier, a
// shuffle or its end, and then jumps back to the scheduler. Those jumps use _setjmp and _longjmp,
// which leave the signal mask alone and so save the system call that swapcontext makes.
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/mman.h>
#include <ucontext.h>

#include <algorithm>

#include "machine.h"

namespace emulator {

Index threadIdx, blockIdx, blockDim, gridDim;

namespace {

constexpr unsigned MAX_THREADS = 1024;
constexpr unsigned WARP_SIZE = 32;
constexpr unsigned WHOLE_WARP = 0xffffffffu;
// This is no power of two, or the tops of all the stacks would share one set of the cache.
constexpr size_t STACK_BYTES = 64 * 1024 + 448;
// A fault's message leaves this many bytes for the thread's and the block's indices.
constexpr size_t LOCATION_BYTES = 64;

// Why a fiber last returned to the scheduler.
enum class Stop { NOT_YET_RUN, AT_BARRIER, AT_SHUFFLE, AT_END };

struct Fiber {
    // This is where it carries on.
    jmp_buf resume_point;
    // A fiber is kept from block to block, and started anew only after a fault has abandoned it.
    bool is_started;
    Stop stop;
    // This is the line of the source that has its last barrier.
    int barrier_line;
    // These are the arguments and the result of its last shuffle.
    unsigned shuffle_distance;
    float sent;
    float received;
};

char* reserve_stacks() {
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    void* stacks = mmap(nullptr, MAX_THREADS * STACK_BYTES, PROT_READ | PROT_WRITE, flags, -1, 0);
    return static_cast<char*>(stacks);
}

Fiber fibers[MAX_THREADS];
char* const stacks = reserve_stacks();
jmp_buf scheduler;
const Kernel* running_kernel;
const void* running_argument;
// This is the first fault of the running launch. It is empty while there is none.
char fault_message[256];

Fiber& running_fiber() { return fibers[threadIdx.x]; }

char* running_stack() { return stacks + threadIdx.x * STACK_BYTES; }

// Hands control to the scheduler, and returns when that resumes this fiber.
void yield(Stop stop) {
    running_fiber().stop = stop;
    if (!_setjmp(running_fiber().resume_point)) _longjmp(scheduler, 1);
}

// The body of every fiber. It runs the kernel once for each block that it serves.
void fiber_main() {
    while (true) {
        running_kernel->call(running_argument);
        yield(Stop::AT_END);
    }
}

// Runs a thread up to its next stop or fault.
void resume(unsigned thread) {
    threadIdx = {thread, 0, 0};
    if (_setjmp(scheduler)) return;
    Fiber& fiber = running_fiber();
    if (fiber.is_started) _longjmp(fiber.resume_point, 1);

    // Only makecontext can start a function on another stack.
    fiber.is_started = true;
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack = {running_stack(), 0, STACK_BYTES};
    makecontext(&context, fiber_main, 0);
    setcontext(&context);
}

// Records a fault that the scheduler finds, and that belongs to no single thread.
void record_fault(const char* message) {
    snprintf(fault_message, sizeof fault_message, "%s", message);
}

bool has_faulted() { return fault_message[0] != 0; }

// Gives each lane of a warp the value that its partner sent.
void exchange_values(Fiber* warp) {
    for (unsigned lane = 0; lane < WARP_SIZE; lane++) {
        const unsigned partner = (lane ^ warp[lane].shuffle_distance) % WARP_SIZE;
        warp[lane].received = warp[partner].sent;
    }
}

// Runs a warp through its shuffles, up to a barrier, its end or a fault.
void run_warp(unsigned first_thread) {
    const unsigned end_thread = std::min(first_thread + WARP_SIZE, blockDim.x);
    while (true) {
        unsigned shuffling_lanes = 0;
        for (unsigned thread = first_thread; thread < end_thread; thread++) {
            resume(thread);
            if (has_faulted()) return;
            if (fibers[thread].stop == Stop::AT_SHUFFLE) shuffling_lanes++;
        }
        if (shuffling_lanes == 0) return;
        if (shuffling_lanes != WARP_SIZE) {
            record_fault("only some lanes of a warp reach a shuffle");
            return;
        }
        exchange_values(fibers + first_thread);
    }
}

// Tells whether the block's threads have all ended, or all wait at the same barrier.
bool all_stopped_together() {
    const Fiber& first = fibers[0];
    for (unsigned thread = 1; thread < blockDim.x; thread++) {
        const Fiber& other = fibers[thread];
        if (other.stop != first.stop) return false;
        const bool is_same_line = other.barrier_line == first.barrier_line;
        if (first.stop == Stop::AT_BARRIER && !is_same_line) return false;
    }
    return true;
}

// Runs the block at blockIdx from barrier to barrier, up to its end or a fault.
void run_block() {
    begin_block();
    while (true) {
        for (unsigned first_thread = 0; first_thread < blockDim.x; first_thread += WARP_SIZE) {
            run_warp(first_thread);
            if (has_faulted()) return;
        }
        if (!all_stopped_together()) {
            record_fault("only some threads of a block reach a barrier");
            return;
        }
        if (fibers[0].stop == Stop::AT_END) return;
        pass_barrier();
    }
}

}  // namespace

void barrier(int line) {
    running_fiber().barrier_line = line;
    yield(Stop::AT_BARRIER);
}

float shuffle(unsigned mask, float value, unsigned distance) {
    if (mask != WHOLE_WARP) fault("the emulator has only shuffles of a whole warp");
    running_fiber().sent = value;
    running_fiber().shuffle_distance = distance;
    yield(Stop::AT_SHUFFLE);
    return running_fiber().received;
}

void fault(const char* format, ...) {
    va_list values;
    va_start(values, format);
    const size_t capacity = sizeof fault_message - LOCATION_BYTES;
    const int length = vsnprintf(fault_message, capacity, format, values);
    va_end(values);
    snprintf(fault_message + length, LOCATION_BYTES, ", in thread %u of block (%u, %u, %u)",
             threadIdx.x, blockIdx.x, blockIdx.y, blockIdx.z);
    _longjmp(scheduler, 1);
}

bool on_thread_stack(uintptr_t address) {
    return address - uintptr_t(running_stack()) < STACK_BYTES;
}

const char* run_grid(const Kernel& kernel, const void* argument, Index grid, unsigned threads) {
    running_kernel = &kernel;
    running_argument = argument;
    gridDim = grid;
    blockDim = {threads, 1, 1};
    fault_message[0] = 0;

    const uint64_t blocks = uint64_t(grid.x) * grid.y * grid.z;
    for (uint64_t block = 0; block < blocks; block++) {
        blockIdx.x = block % grid.x;
        blockIdx.y = block / grid.x % grid.y;
        blockIdx.z = block / grid.x / grid.y;
        run_block();
        if (has_faulted()) {
            for (Fiber& fiber : fibers) fiber.is_started = false;
            return fault_message;
        }
    }
    return nullptr;
}

}  // namespace emulator
