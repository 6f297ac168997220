// Device memory, and the hooks that -fsanitize=thread calls before each load and store of a kernel.
//
// A buffer lies between guard pages and starts filled with NaN, and its addresses are never used
// again. Each word has a shadow that says which GPU it belongs to, and which threads last wrote and
// read it in which epoch. The epoch advances at every launch, block and barrier.
//
// Two accesses are ordered only by a launch, or by a barrier of their common block. Any other pair
// of which one writes is a race, whichever order the threads happened to run in.
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "machine.h"

// This is more than any GPU has, so that an overrun is still recognised as one of shared memory.
constexpr size_t POOL_BYTES = 1 << 20;
// The shared memory of the running block. The kernels know it by this name.
alignas(16) unsigned char shared_pool[POOL_BYTES];

// The linker puts these at the two ends of this library's image, which holds the kernels' constants
// and the thread's indices.
extern "C" char __ehdr_start __attribute__((visibility("hidden")));
extern "C" char _end __attribute__((visibility("hidden")));

namespace emulator {
namespace {

// All buffers come from one range of addresses, of which only the pages in use take memory.
constexpr size_t ARENA_BYTES = size_t(8) << 30;
// Accesses are tracked in words of the size of a float.
constexpr size_t WORD_BYTES = 4;
// NVIDIA's driver aligns each buffer to this many bytes.
constexpr size_t BUFFER_ALIGNMENT = 256;
// Memory that is filled with this byte reads as NaN, both as floats and as doubles.
constexpr int NAN_BYTE = 0xff;
// This stands for the reader of a word that more than one thread has read in an epoch.
constexpr uint16_t SEVERAL_THREADS = 0xffff;

// What is known of one word of memory. An epoch of 0 means never.
struct Shadow {
    uint32_t write_epoch;
    uint32_t read_epoch;
    uint16_t writer;
    uint16_t reader;
    // This is the GPU's number plus one, and 0 outside every buffer.
    uint16_t owner;
};

void* reserve(size_t bytes, int protection) {
    return mmap(nullptr, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

const size_t page_bytes = sysconf(_SC_PAGESIZE);
const uintptr_t arena = uintptr_t(reserve(ARENA_BYTES, PROT_NONE));
// The first page is the lower guard of the first buffer.
size_t arena_used = page_bytes;

constexpr size_t SHADOW_BYTES = ARENA_BYTES / WORD_BYTES * sizeof(Shadow);
Shadow* const arena_shadows = static_cast<Shadow*>(reserve(SHADOW_BYTES, PROT_READ | PROT_WRITE));
Shadow pool_shadows[POOL_BYTES / WORD_BYTES];

uint32_t epoch = 1;
// These are the epochs in which the running launch and the running block began.
uint32_t launch_epoch;
uint32_t block_epoch;
// These are the running launch's GPU, as in Shadow::owner, and the shared memory that it asked for.
uint16_t launch_owner;
size_t launch_shared_bytes;

size_t round_up(size_t value, size_t step) { return (value + step - 1) / step * step; }

size_t words_in(size_t bytes) { return round_up(bytes, WORD_BYTES) / WORD_BYTES; }

// An address below the arena wraps around to a huge offset, so one comparison is enough.
bool in_arena(uintptr_t address) { return address - arena < ARENA_BYTES; }

bool in_library_image(uintptr_t address) {
    return address >= uintptr_t(&__ehdr_start) && address < uintptr_t(&_end);
}

Shadow* shadow_of(uintptr_t address) { return arena_shadows + (address - arena) / WORD_BYTES; }

const char* name_of(Access access) { return access == Access::WRITE ? "write" : "read"; }

// Tells whether nothing orders an earlier access with what the running thread does now. Accesses
// before `first_epoch` are ordered with everything.
inline bool is_unordered(uint32_t access_epoch, uint16_t thread, uint32_t first_epoch) {
    if (access_epoch < first_epoch) return false;
    const bool by_another_block = access_epoch < block_epoch;
    const bool by_another_thread_since_the_barrier = access_epoch == epoch && thread != threadIdx.x;
    return by_another_block || by_another_thread_since_the_barrier;
}

// Names who made an unordered access.
const char* rival_in(uint32_t access_epoch) {
    return access_epoch < block_epoch ? "block" : "thread";
}

// Faults if an access races with an earlier one, and else records it. `first_epoch` is the first in
// which something that runs alongside could have touched this memory.
inline void check_order(Shadow& word, Access access, uint32_t first_epoch, const char* memory) {
    const uint16_t thread = threadIdx.x;
    if (is_unordered(word.write_epoch, word.writer, first_epoch)) {
        const char* rival = rival_in(word.write_epoch);
        fault("race in %s memory: a %s after another %s's write", memory, name_of(access), rival);
    }

    if (access == Access::WRITE) {
        if (is_unordered(word.read_epoch, word.reader, first_epoch)) {
            const char* rival = rival_in(word.read_epoch);
            fault("race in %s memory: a write after another %s's read", memory, rival);
        }
        word.write_epoch = epoch;
        word.writer = thread;
        return;
    }

    // A read by an earlier block stays on record: no later write in this launch is ordered with it.
    if (word.read_epoch >= first_epoch && word.read_epoch < block_epoch) return;
    const bool has_other_reader = word.read_epoch == epoch && word.reader != thread;
    word.reader = has_other_reader ? SEVERAL_THREADS : thread;
    word.read_epoch = epoch;
}

inline void check_shared(size_t offset, size_t bytes, Access access) {
    if (offset + bytes > launch_shared_bytes) {
        fault("out-of-bounds %s of shared memory at byte %zu of %zu", name_of(access), offset,
              launch_shared_bytes);
    }
    Shadow* const words = pool_shadows + offset / WORD_BYTES;
    const size_t count = words_in(offset % WORD_BYTES + bytes);
    for (size_t i = 0; i < count; i++) {
        if (access == Access::READ && words[i].write_epoch < block_epoch) {
            fault("read of shared memory that was never written");
        }
        check_order(words[i], access, block_epoch, "shared");
    }
}

inline void check_global(uintptr_t address, size_t bytes, Access access) {
    Shadow* const words = shadow_of(address);
    const size_t count = words_in(address % WORD_BYTES + bytes);
    for (size_t i = 0; i < count; i++) {
        Shadow& word = words[i];
        if (word.owner == 0) fault("out-of-bounds %s of global memory", name_of(access));
        if (word.owner != launch_owner) {
            fault("%s of a buffer that belongs to GPU %d", name_of(access), word.owner - 1);
        }
        if (access == Access::READ && word.write_epoch == 0) {
            fault("read of global memory that was never written");
        }
        check_order(word, access, launch_epoch, "global");
    }
}

// Checks one load or store of a kernel.
inline void check_access(const void* pointer, size_t bytes, Access access) {
    const uintptr_t address = uintptr_t(pointer);
    const size_t pool_offset = address - uintptr_t(shared_pool);
    if (pool_offset < POOL_BYTES) {
        check_shared(pool_offset, bytes, access);
    } else if (in_arena(address)) {
        check_global(address, bytes, access);
    } else {
        const bool reads_a_constant = access == Access::READ && in_library_image(address);
        if (!reads_a_constant && !on_thread_stack(address)) {
            fault("%s of %p, which is not device memory", name_of(access), pointer);
        }
    }
}

}  // namespace

uintptr_t allocate(int gpu, size_t bytes) {
    const size_t mapped_bytes = round_up(bytes, page_bytes);
    if (arena_used + mapped_bytes + page_bytes > ARENA_BYTES) return 0;
    void* first_page = reinterpret_cast<void*>(arena + arena_used);
    arena_used += mapped_bytes + page_bytes;
    mprotect(first_page, mapped_bytes, PROT_READ | PROT_WRITE);
    memset(first_page, NAN_BYTE, mapped_bytes);

    // The buffer ends as close to the upper guard page as the driver's alignment allows.
    const uintptr_t guard_page = uintptr_t(first_page) + mapped_bytes;
    const uintptr_t address = guard_page - round_up(bytes, BUFFER_ALIGNMENT);
    Shadow* const words = shadow_of(address);
    for (size_t i = 0; i < words_in(bytes); i++) words[i].owner = gpu + 1;
    return address;
}

void release(uintptr_t address, size_t bytes) {
    memset(shadow_of(address), 0, words_in(bytes) * sizeof(Shadow));
    void* first_page = reinterpret_cast<void*>(address / page_bytes * page_bytes);
    const size_t mapped_bytes = round_up(bytes, page_bytes);
    madvise(first_page, mapped_bytes, MADV_DONTNEED);
    mprotect(first_page, mapped_bytes, PROT_NONE);
}

bool host_access(int gpu, uintptr_t address, size_t bytes, Access access) {
    if (!in_arena(address) || bytes > ARENA_BYTES - (address - arena)) return false;
    Shadow* const words = shadow_of(address);
    for (size_t i = 0; i < words_in(bytes); i++) {
        if (words[i].owner != gpu + 1) return false;
        if (access == Access::WRITE) words[i].write_epoch = epoch;
    }
    return true;
}

void begin_launch(int gpu, size_t shared_bytes) {
    epoch++;
    launch_epoch = epoch;
    launch_owner = gpu + 1;
    launch_shared_bytes = shared_bytes;
}

void begin_block() {
    epoch++;
    block_epoch = epoch;
    memset(shared_pool, NAN_BYTE, launch_shared_bytes);
}

void pass_barrier() { epoch++; }

}  // namespace emulator

using emulator::Access, emulator::check_access;

// Defines the hooks for the loads and stores of one size.
#define DEFINE_HOOKS(bytes)                                                                     \
    void __tsan_read##bytes(void* pointer) { check_access(pointer, bytes, Access::READ); }      \
    void __tsan_write##bytes(void* pointer) { check_access(pointer, bytes, Access::WRITE); }    \
    void __tsan_unaligned_read##bytes(void* pointer) { __tsan_read##bytes(pointer); }           \
    void __tsan_unaligned_write##bytes(void* pointer) { __tsan_write##bytes(pointer); }

extern "C" {

DEFINE_HOOKS(1)
DEFINE_HOOKS(2)
DEFINE_HOOKS(4)
DEFINE_HOOKS(8)
DEFINE_HOOKS(16)

void __tsan_read_range(void* pointer, size_t bytes) { check_access(pointer, bytes, Access::READ); }

void __tsan_write_range(void* pointer, size_t bytes) {
    check_access(pointer, bytes, Access::WRITE);
}

void __tsan_init() {}

// -fsanitize=alignment calls this. A GPU faults on a float4 that is not on a 16-byte boundary.
void __ubsan_handle_type_mismatch_v1(void* /*type*/, void* pointer) {
    emulator::fault("misaligned access at %p", pointer);
}

}  // extern "C"
