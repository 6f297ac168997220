//! The emulator catches what it is there to catch: mistakes are planted, and each must be reported.

#![expect(
    unsafe_code,
    reason = "these tests drive cudarc directly, to make mistakes that volgrid's types rule out"
)]

use std::sync::{Arc, Mutex};

use cudarc::driver::{
    CudaContext, CudaStream, DevicePtr, DeviceRepr, DriverError, LaunchConfig, PushKernelArg,
};
use cudarc::nvrtc::Ptx;

use crate::emulator::{build_library, emulate_with, library};
use crate::support::*;

/// The values that the kernel reads and writes: one for each thread of two blocks of 64.
const VALUES: usize = 128;

/// What `planted.cu` can be told to do wrong. The order is that of its enum `Mistake`.
#[derive(Clone, Copy)]
#[repr(u32)]
enum Mistake {
    None,
    NoBarrier,
    NoSecondBarrier,
    BlocksShareAWord,
    WritePastTheEnd,
    ReadBeforeTheStart,
    SharedOverrun,
    ReadFreshMemory,
    DivergentBarrier,
    DivergentShuffle,
    Misaligned,
}

/// The kernel's argument, with the device addresses of its input and output.
#[derive(Clone, Copy)]
#[repr(C)]
struct Planted {
    input: u64,
    output: u64,
    mistake: Mistake,
}

// SAFETY: its fields are plain numbers, laid out as in planted.cu.
unsafe impl DeviceRepr for Planted {}

/// How to launch the kernel of `planted.cu` on GPU 0.
#[derive(Clone, Copy)]
struct Setup {
    mistake: Mistake,
    config: LaunchConfig,
    /// The size of the kernel's argument, as its PTX declares it.
    declared_bytes: usize,
    /// The GPU on which the input is allocated.
    input_gpu: usize,
    /// An address to pass in place of that of the input.
    input_override: Option<u64>,
}

/// A launch in which nothing is wrong.
const SOUND: Setup = Setup {
    mistake: Mistake::None,
    config: LaunchConfig {
        grid_dim: (2, 1, 1),
        block_dim: (64, 1, 1),
        shared_mem_bytes: 256,
    },
    declared_bytes: size_of::<Planted>(),
    input_gpu: 0,
    input_override: None,
};

fn open_stream(gpu: usize) -> Result<Arc<CudaStream>, DriverError> {
    let context = CudaContext::new(gpu)?;
    // SAFETY: each context has one stream, so no events are needed to order streams.
    unsafe { context.disable_event_tracking() };
    Ok(context.default_stream())
}

/// Runs the kernel on an input of ones, and returns its output.
fn launch(setup: Setup) -> Result<Vec<f32>, DriverError> {
    let input_stream = open_stream(setup.input_gpu)?;
    let input = input_stream.clone_htod(&[1_f32; VALUES])?.leak();

    // The emulator reads only a kernel's declaration from the PTX, so this one has no body.
    let declaration = format!(
        ".version 8.0\n.target sm_75\n.entry planted(.param .b8 p[{}])\n.maxntid 64, 1, 1\n{{}}",
        setup.declared_bytes
    );
    let stream = open_stream(0)?;
    let module = stream.context().load_module(Ptx::from_src(declaration))?;
    let kernel = module.load_function("planted")?;

    // SAFETY: any bits are a valid f32.
    let output = unsafe { stream.alloc::<f32>(VALUES) }?;
    assert!(
        stream
            .clone_dtoh(&output)?
            .iter()
            .all(|fresh| fresh.is_nan())
    );
    let (output_address, _) = output.device_ptr(&stream);
    let argument = Planted {
        input: setup.input_override.unwrap_or(input),
        output: output_address,
        mistake: setup.mistake,
    };
    // SAFETY: the emulator stops a kernel before any access that it should not make.
    unsafe {
        stream
            .launch_builder(&kernel)
            .arg(&argument)
            .launch(setup.config)
    }?;
    stream.clone_dtoh(&output)
}

/// Launches the kernel in a fresh context, and returns its output or the emulator's report.
fn launch_in_fresh_context(setup: Setup) -> Result<Vec<f32>, String> {
    // A fault sticks to a GPU's context until all its users have left, so tests take turns.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    // SAFETY: the initialisers of the emulator only read settings and reserve memory.
    let driver = unsafe { libloading::Library::new(library().join("libcuda.so")) }.unwrap();
    // It stays loaded, so that cudarc finds it by its name.
    std::mem::forget(driver);
    launch(setup).map_err(|error| error.error_string().unwrap().to_string_lossy().into_owned())
}

#[track_caller]
fn assert_caught(setup: Setup, expected: &str) {
    match launch_in_fresh_context(setup) {
        Ok(_) => panic!("nothing reported {expected:?}"),
        Err(report) => assert_contains(&report, expected),
    }
}

#[test]
#[ignore = "needs g++"]
fn each_mistake_in_a_kernel_is_caught_and_the_sound_kernel_passes() {
    for (mistake, report) in [
        (
            Mistake::NoBarrier,
            "race in shared memory: a read after another thread's write",
        ),
        (Mistake::NoSecondBarrier, "race in shared memory"),
        (
            Mistake::BlocksShareAWord,
            "race in global memory: a write after another block's write",
        ),
        (
            Mistake::WritePastTheEnd,
            "out-of-bounds write of global memory",
        ),
        (
            Mistake::ReadBeforeTheStart,
            "out-of-bounds read of global memory",
        ),
        (
            Mistake::SharedOverrun,
            "out-of-bounds write of shared memory",
        ),
        (
            Mistake::ReadFreshMemory,
            "read of global memory that was never written",
        ),
        (
            Mistake::DivergentBarrier,
            "only some threads of a block reach a barrier",
        ),
        (
            Mistake::DivergentShuffle,
            "only some lanes of a warp reach a shuffle",
        ),
        (Mistake::Misaligned, "misaligned"),
    ] {
        assert_caught(Setup { mistake, ..SOUND }, report);
    }
    // Two rounds of sums turn a block of ones into 1, 3, 4, 4, ..., and then pairs are swapped.
    let output = launch_in_fresh_context(SOUND).unwrap();
    assert_eq!(output[64..69], [3.0, 1.0, 4.0, 4.0, 4.0]);
}

#[test]
#[ignore = "needs g++"]
fn each_mistake_in_a_launch_is_caught() {
    let mut wrong_size = SOUND;
    wrong_size.declared_bytes = 16;
    assert_caught(wrong_size, "takes 24 bytes in its source and 16 in its PTX");

    let on_host = [1_f32; VALUES];
    let mut host_input = SOUND;
    host_input.input_override = Some(on_host.as_ptr().addr() as u64);
    assert_caught(host_input, "is not device memory");

    let mut other_gpu = SOUND;
    other_gpu.input_gpu = 1;
    assert_caught(other_gpu, "belongs to GPU 1");

    let mut large_block = SOUND;
    large_block.config.block_dim = (128, 1, 1);
    assert_caught(large_block, "the block is empty or too large");

    let mut large_grid = SOUND;
    large_grid.config.grid_dim = (1, 65_536, 1);
    assert_caught(large_grid, "the grid is empty or too large");

    let mut much_shared_memory = SOUND;
    much_shared_memory.config.shared_mem_bytes = 50_000;
    assert_caught(much_shared_memory, "too much shared memory");
}

/// A change that spoils a file of `kernels/`, and what the emulator must say of it.
struct Sabotage {
    file: &'static str,
    sound: &'static str,
    spoilt: &'static str,
    report: &'static str,
}

const SABOTAGES: [Sabotage; 3] = [
    Sabotage {
        file: "lstm/layer.cuh",
        sound: "day++) {\n            __syncthreads();",
        spoilt: "day++) {",
        report: "lstm_pass: ",
    },
    Sabotage {
        file: "likelihood/plain.cuh",
        sound: "if (!live) return;",
        spoilt: "if (!live) launch.out[own + 1] = 0;",
        report: "out-of-bounds write",
    },
    Sabotage {
        file: "lstm/layout.cuh",
        sound: "Goal goal;",
        spoilt: "Goal goal;\n    u64 forgotten;",
        report: "bytes in its source",
    },
];

#[test]
#[ignore = "needs g++"]
fn mistakes_planted_in_the_real_kernels_are_caught_before_any_use() {
    for Sabotage {
        file,
        sound,
        spoilt,
        report,
    } in SABOTAGES
    {
        let kernels = Workspace::copy_of("kernels");
        let source = kernels.read(file);
        assert_eq!(source.matches(sound).count(), 1, "{file}");
        kernels.write(file, source.replace(sound, spoilt));

        let library = build_library(&kernels.path(""));
        let workspace = Workspace::with_prices();
        let outcome = emulate_with(&library, &workspace, "fit prices.csv --device cuda:0", &[]);
        outcome.assert_failure(FAILURE, report);
    }
}
