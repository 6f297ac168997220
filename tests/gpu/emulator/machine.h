// A stand-in for libcuda that runs the real kernel sources on the CPU and reports their mistakes.
//
//   driver.cpp    has the driver's entry points, with its devices, limits and injected faults.
//   memory.cpp    has the device memory, and checks every load and store that a kernel makes.
//   threads.cpp   runs each thread as a fiber, and switches between them at barriers and shuffles.
//
// This header is what those files offer each other. One lock in driver.cpp serialises every call,
// so two host threads never use any of it at once.
#pragma once
#include <stddef.h>
#include <stdint.h>

namespace emulator {

struct Index {
    unsigned x, y, z;
};

// These are CUDA's built-in variables, for the thread that is running.
extern Index threadIdx, blockIdx, blockDim, gridDim;

// A compiled kernel. Each takes one struct as its only argument.
struct Kernel {
    void (*call)(const void* argument);
    size_t argument_bytes;
};

enum class Access { READ, WRITE };

// The following are in threads.cpp.

// Waits until every thread of the block has reached the barrier on this line of the source.
void barrier(int line);

// Returns the value that the lane at this distance passes, as __shfl_xor_sync does.
float shuffle(unsigned mask, float value, unsigned distance);

// Ends the launch from within one of its threads, with a message formatted as by printf.
[[noreturn]] void fault(const char* format, ...) __attribute__((format(printf, 1, 2)));

// Runs a kernel over a grid of blocks. Returns the message of the first fault, or else null.
const char* run_grid(const Kernel& kernel, const void* argument, Index grid, unsigned threads);

// Tells whether an address is on the stack of the thread that is running.
bool on_thread_stack(uintptr_t address);

// The following are in memory.cpp.

// Returns the address of a new buffer on a GPU, or 0 if the emulator has run out of addresses.
uintptr_t allocate(int gpu, size_t bytes);

// Frees a buffer. Any later use of its addresses is a fault.
void release(uintptr_t address, size_t bytes);

// Tells whether a range lies within a GPU's buffers, so that the host may copy it. After a write,
// kernels may read the range.
bool host_access(int gpu, uintptr_t address, size_t bytes, Access access);

// These tell the check for races of the events that order accesses.
void begin_launch(int gpu, size_t shared_bytes);
void begin_block();
void pass_barrier();

}  // namespace emulator
