// The entry points of NVIDIA's driver that cudarc calls. As on a real GPU, a fault in a kernel
// shows only at the next call, and then fails every call until the context is released.
//
// Environment variables set the machine up. Each name starts with EMULATED_:
//
//   GPUS          The number of GPUs, by default 2.
//   CAPABILITY    Their compute capability: 75, which is the default, 80, 90, 100 or 120.
//   DRIVER        The driver's CUDA version, by default 12000 for 12.0.
//   MEMORY        The bytes on each GPU, by default 1 GiB.
//   LARGEST       An allocation of more bytes than this fails, as in fragmented memory.
//   FAIL_LAUNCH   GPU 0's launch of this number fails. The first is 1.
//   WRONG_GPU     This GPU returns slightly wrong numbers.
//   LOG           This file gets a line "GPU EVENT SIZE" for each launch, copy and refused
//                 allocation.
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <map>
#include <mutex>
#include <string>

#include "machine.h"

namespace {

using namespace emulator;
using std::string, std::to_string;

// These are the values of CUresult.
enum Result {
    SUCCESS = 0,
    INVALID_VALUE = 1,
    OUT_OF_MEMORY = 2,
    NO_DEVICE = 100,
    INVALID_DEVICE = 101,
    INVALID_CONTEXT = 201,
    INVALID_PTX = 218,
    UNSUPPORTED_PTX_VERSION = 222,
    INVALID_HANDLE = 400,
    NOT_FOUND = 500,
    LAUNCH_FAILED = 719,
};

// These are the values of CUdevice_attribute that the emulator answers.
enum DeviceAttribute {
    MULTIPROCESSOR_COUNT = 16,
    COMPUTE_CAPABILITY_MAJOR = 75,
    COMPUTE_CAPABILITY_MINOR = 76,
    MAX_SHARED_MEMORY_PER_BLOCK_OPTIN = 97,
    MEMORY_POOLS_SUPPORTED = 115,
};

// This is the one value of CUfunction_attribute that may be set.
constexpr int MAX_DYNAMIC_SHARED_SIZE_BYTES = 8;

// These limits of a launch are the same on every supported GPU.
constexpr unsigned MAX_BLOCK_THREADS = 1024;
constexpr unsigned MAX_GRID_X = 0x7fffffff;
constexpr unsigned MAX_GRID_Y_OR_Z = 65535;
constexpr int DEFAULT_SHARED_BYTES = 48 * 1024;

long setting(const char* name, long default_value) {
    const char* text = getenv((string("EMULATED_") + name).c_str());
    return text ? atol(text) : default_value;
}

// Returns the most shared memory that a block may ask for at a compute capability.
int shared_bytes_at(int capability) {
    switch (capability) {
        case 75: return 64 * 1024;
        case 80: return 163 * 1024;
        case 90:
        case 100: return 227 * 1024;
        default: return 99 * 1024;
    }
}

FILE* open_log() {
    const char* path = getenv("EMULATED_LOG");
    return path ? fopen(path, "a") : nullptr;
}

const int gpu_count = setting("GPUS", 2);
const int capability = setting("CAPABILITY", 75);
const int driver_version = setting("DRIVER", 12000);
const size_t memory_bytes = setting("MEMORY", 1 << 30);
const size_t max_allocation = setting("LARGEST", memory_bytes);
const int max_shared_bytes = shared_bytes_at(capability);
FILE* const log_file = open_log();

// The primary context of one GPU. It is reset when its last holder releases it.
struct Context {
    int gpu = 0;
    int holders = 0;
    size_t allocated_bytes = 0;
    long launches = 0;
    // The size of each buffer, by its address.
    std::map<uintptr_t, size_t> buffers;
    // The message of a failed launch. It is empty while all is well.
    string fault;
};

// A kernel that has been loaded into a context, with its limits.
struct Function {
    string name;
    Context* context;
    Kernel kernel;
    unsigned max_threads;
    int max_shared_bytes = DEFAULT_SHARED_BYTES;
};

// Loaded PTX. Only its declarations are read, since the kernels are compiled from their sources.
struct Module {
    string ptx;
    Context* context;
    std::map<string, Function> functions;
};

std::mutex driver_lock;
std::map<int, Context> contexts;
thread_local Context* current;
thread_local string last_error;

// Keeps the cause for cuGetErrorString, and returns the code.
Result fail(Result code, const string& cause) {
    last_error = cause;
    return code;
}

void log_event(const string& event, size_t size) {
    if (!log_file) return;
    fprintf(log_file, "%d %s %zu\n", current->gpu, event.c_str(), size);
    fflush(log_file);
}

// Returns the number after the first `label` between two positions of a text, or -1 if none is.
long number_after(const string& text, const string& label, size_t from = 0,
                  size_t to = string::npos) {
    const size_t position = text.find(label, from);
    return position < to ? atol(text.c_str() + position + label.size()) : -1;
}

bool is_device_range(const void* pointer, size_t bytes, Access access) {
    return host_access(current->gpu, uintptr_t(pointer), bytes, access);
}

Result refuse_copy() { return fail(INVALID_VALUE, "a copy reaches outside this GPU's buffers"); }

// Looks for a kernel that EMULATE has exported from this library, and tells whether it is there.
bool find_kernel(const string& name, Kernel* kernel) {
    Dl_info this_library;
    dladdr(reinterpret_cast<void*>(&find_kernel), &this_library);
    void* handle = dlopen(this_library.dli_fname, RTLD_NOW | RTLD_NOLOAD);
    void* describe = dlsym(handle, ("emulated_" + name).c_str());
    if (!describe) return false;
    reinterpret_cast<void (*)(Kernel*)>(describe)(kernel);
    return true;
}

bool is_valid_grid(Index grid) {
    if (grid.x == 0 || grid.y == 0 || grid.z == 0) return false;
    return grid.x <= MAX_GRID_X && grid.y <= MAX_GRID_Y_OR_Z && grid.z <= MAX_GRID_Y_OR_Z;
}

// The emulator has only blocks of one dimension.
bool is_valid_block(Index block, const Function& function) {
    return block.x > 0 && block.x <= function.max_threads && block.y == 1 && block.z == 1;
}

}  // namespace

// This opens every call that needs a context. It takes the lock, and reports an earlier fault.
#define REQUIRE_CONTEXT                                                  \
    const std::lock_guard<std::mutex> guard(driver_lock);                \
    if (!current) return fail(INVALID_CONTEXT, "no context is current"); \
    if (!current->fault.empty()) return fail(LAUNCH_FAILED, current->fault);

extern "C" {

Result cuInit(unsigned /*flags*/) { return gpu_count ? SUCCESS : fail(NO_DEVICE, "no GPU"); }

Result cuDriverGetVersion(int* version) {
    *version = driver_version;
    return SUCCESS;
}

Result cuGetErrorString(Result, const char** text) {
    *text = last_error.c_str();
    return SUCCESS;
}

Result cuDeviceGetCount(int* count) {
    *count = gpu_count;
    return SUCCESS;
}

Result cuDeviceGet(int* gpu, int ordinal) {
    *gpu = ordinal;
    return ordinal < gpu_count ? SUCCESS : fail(INVALID_DEVICE, "no such GPU");
}

Result cuDeviceGetName(char* name, int capacity, int /*gpu*/) {
    snprintf(name, capacity, "CPU emulation");
    return SUCCESS;
}

Result cuDeviceTotalMem_v2(size_t* bytes, int /*gpu*/) {
    *bytes = memory_bytes;
    return SUCCESS;
}

Result cuDeviceGetAttribute(int* value, int attribute, int /*gpu*/) {
    switch (attribute) {
        case MULTIPROCESSOR_COUNT: *value = 2; break;
        case COMPUTE_CAPABILITY_MAJOR: *value = capability / 10; break;
        case COMPUTE_CAPABILITY_MINOR: *value = capability % 10; break;
        case MAX_SHARED_MEMORY_PER_BLOCK_OPTIN: *value = max_shared_bytes; break;
        case MEMORY_POOLS_SUPPORTED: *value = 1; break;
        default: return fail(INVALID_VALUE, "the emulator lacks attribute " + to_string(attribute));
    }
    return SUCCESS;
}

Result cuCtxGetCurrent(Context** context) {
    *context = current;
    return SUCCESS;
}

Result cuCtxSetCurrent(Context* context) {
    current = context;
    return SUCCESS;
}

Result cuDevicePrimaryCtxRetain(Context** context, int gpu) {
    const std::lock_guard<std::mutex> guard(driver_lock);
    Context& primary = contexts[gpu];
    primary.gpu = gpu;
    primary.holders++;
    *context = &primary;
    return SUCCESS;
}

Result cuDevicePrimaryCtxRelease_v2(int gpu) {
    const std::lock_guard<std::mutex> guard(driver_lock);
    Context& primary = contexts[gpu];
    primary.holders--;
    if (primary.holders == 0) {
        for (const auto& [address, bytes] : primary.buffers) release(address, bytes);
        primary = {};
    }
    return SUCCESS;
}

// Every call finishes its work before it returns, so there is only a fault to wait for.
Result cuStreamSynchronize(void* /*stream*/) {
    REQUIRE_CONTEXT
    return SUCCESS;
}

Result cuMemGetInfo_v2(size_t* free_bytes, size_t* total_bytes) {
    REQUIRE_CONTEXT
    *free_bytes = memory_bytes - current->allocated_bytes;
    *total_bytes = memory_bytes;
    return SUCCESS;
}

Result cuMemAllocAsync(uintptr_t* address, size_t bytes, void* /*stream*/) {
    REQUIRE_CONTEXT
    const bool fits = bytes <= max_allocation && bytes <= memory_bytes - current->allocated_bytes;
    *address = fits ? allocate(current->gpu, bytes) : 0;
    if (!*address) {
        log_event("refused", bytes);
        return fail(OUT_OF_MEMORY, "out of memory");
    }
    current->buffers[*address] = bytes;
    current->allocated_bytes += bytes;
    return SUCCESS;
}

Result cuMemFreeAsync(uintptr_t address, void* /*stream*/) {
    REQUIRE_CONTEXT
    if (!current->buffers.count(address)) {
        return fail(INVALID_VALUE, "a buffer is freed on a GPU that does not hold it");
    }
    const size_t bytes = current->buffers[address];
    release(address, bytes);
    current->allocated_bytes -= bytes;
    current->buffers.erase(address);
    return SUCCESS;
}

Result cuMemcpyHtoDAsync_v2(void* to, const void* from, size_t bytes, void* /*stream*/) {
    REQUIRE_CONTEXT
    if (!is_device_range(to, bytes, Access::WRITE)) return refuse_copy();
    memcpy(to, from, bytes);
    log_event("upload", bytes);
    return SUCCESS;
}

Result cuMemcpyDtoHAsync_v2(void* to, const void* from, size_t bytes, void* /*stream*/) {
    REQUIRE_CONTEXT
    if (!is_device_range(from, bytes, Access::READ)) return refuse_copy();
    memcpy(to, from, bytes);
    if (setting("WRONG_GPU", -1) == current->gpu) {
        // This flips a high bit of the last number's mantissa, be it a float or a double.
        static_cast<char*>(to)[bytes - 2] ^= 1;
    }
    log_event("download", bytes);
    return SUCCESS;
}

Result cuMemcpyDtoDAsync_v2(void* to, const void* from, size_t bytes, void* /*stream*/) {
    REQUIRE_CONTEXT
    if (!is_device_range(from, bytes, Access::READ)) return refuse_copy();
    if (!is_device_range(to, bytes, Access::WRITE)) return refuse_copy();
    memcpy(to, from, bytes);
    log_event("copy", bytes);
    return SUCCESS;
}

Result cuModuleLoadData(Module** module, const char* ptx) {
    REQUIRE_CONTEXT
    const long target = number_after(ptx, ".target sm_");
    if (target < 0 || target > capability) return fail(INVALID_PTX, "the PTX is for a newer GPU");

    // CUDA 12.n knows PTX up to 8.n.
    const long ptx_major = number_after(ptx, ".version ");
    const long ptx_minor = number_after(ptx, ".version 8.");
    const long driver_minor = driver_version % 1000 / 10;
    if (ptx_major != 8 || ptx_minor > driver_minor) {
        return fail(UNSUPPORTED_PTX_VERSION, "the PTX is newer than the driver");
    }
    *module = new Module{ptx, current, {}};
    return SUCCESS;
}

Result cuModuleUnload(Module* module) {
    delete module;
    return SUCCESS;
}

Result cuModuleGetFunction(Function** function, Module* module, const char* kernel_name) {
    REQUIRE_CONTEXT
    const string name = kernel_name;
    const string& ptx = module->ptx;
    const size_t entry = ptx.find(".entry " + name + "(");
    Kernel kernel;
    if (entry == string::npos || !find_kernel(name, &kernel)) {
        return fail(NOT_FOUND, "no kernel " + name);
    }

    // A declaration reads: .entry NAME(.param .b8 p[BYTES]) .maxntid THREADS, 1, 1 {
    const long declared_bytes = number_after(ptx, "[", entry, ptx.find(')', entry));
    if (declared_bytes != long(kernel.argument_bytes)) {
        const string in_source = to_string(kernel.argument_bytes) + " bytes in its source";
        const string in_ptx = to_string(declared_bytes) + " in its PTX";
        return fail(INVALID_VALUE, name + " takes " + in_source + " and " + in_ptx);
    }
    const long launch_bound = number_after(ptx, ".maxntid ", entry, ptx.find('{', entry));
    const unsigned max_threads = launch_bound < 0 ? MAX_BLOCK_THREADS : unsigned(launch_bound);

    module->functions[name] = {name, module->context, kernel, max_threads};
    *function = &module->functions[name];
    return SUCCESS;
}

Result cuFuncSetAttribute(Function* function, int attribute, int value) {
    REQUIRE_CONTEXT
    if (attribute != MAX_DYNAMIC_SHARED_SIZE_BYTES || value > max_shared_bytes) {
        return fail(INVALID_VALUE, "more shared memory than the GPU has");
    }
    function->max_shared_bytes = value;
    return SUCCESS;
}

Result cuLaunchKernel(Function* function, unsigned grid_x, unsigned grid_y, unsigned grid_z,
                      unsigned block_x, unsigned block_y, unsigned block_z, unsigned shared_bytes,
                      void* /*stream*/, void** arguments, void** /*extra*/) {
    REQUIRE_CONTEXT
    const string& name = function->name;
    const Index grid = {grid_x, grid_y, grid_z};
    const Index block = {block_x, block_y, block_z};
    if (function->context != current) {
        return fail(INVALID_HANDLE, name + " was loaded on another GPU");
    }
    if (!is_valid_grid(grid)) {
        return fail(INVALID_VALUE, name + ": the grid is empty or too large");
    }
    if (!is_valid_block(block, *function)) {
        return fail(INVALID_VALUE, name + ": the block is empty or too large");
    }
    if (shared_bytes > unsigned(function->max_shared_bytes)) {
        return fail(INVALID_VALUE, name + ": too much shared memory");
    }

    log_event(name, size_t(grid.x) * grid.y * grid.z);
    current->launches++;
    if (current->gpu == 0 && current->launches == setting("FAIL_LAUNCH", 0)) {
        current->fault = name + ": injected failure";
        return SUCCESS;
    }
    begin_launch(current->gpu, shared_bytes);
    const char* fault = run_grid(function->kernel, arguments[0], grid, block.x);
    if (fault) current->fault = name + ": " + fault;
    return SUCCESS;
}

}  // extern "C"
