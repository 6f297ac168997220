//! The emulator catches what it is there to catch: mistakes are planted, and each must be reported.

#![expect(
    unsafe_code,
    reason = "these tests drive cudarc directly, to make mistakes that volgrid's types rule out"
)]

use std::sync::Mutex;

use cudarc::driver::{
    CudaContext, DevicePtr, DeviceRepr, DriverError, LaunchConfig, PushKernelArg,
};

use crate::emulator::{build, desk, emulated_with, library};
use crate::support::{Workspace, files_under, repository};

#[derive(Clone, Copy)]
#[repr(C)]
struct Planted {
    input: u64,
    output: u64,
    mistake: u32,
}

// SAFETY: plain numbers, laid out as in planted.cu.
unsafe impl DeviceRepr for Planted {}

#[derive(Clone, Copy)]
struct Trial {
    mistake: u32,
    config: LaunchConfig,
    declared_bytes: usize,
    input_gpu: usize,
    input: Option<u64>,
}

const SOUND: Trial = Trial {
    mistake: 0,
    config: LaunchConfig {
        grid_dim: (2, 1, 1),
        block_dim: (64, 1, 1),
        shared_mem_bytes: 256,
    },
    declared_bytes: size_of::<Planted>(),
    input_gpu: 0,
    input: None,
};

/// Runs `planted.cu` on ones, in a context of its own.
fn attempt(trial: Trial) -> Result<Vec<f32>, String> {
    static ALONE: Mutex<()> = Mutex::new(());
    let _alone = ALONE.lock();
    // SAFETY: the library is ours. Once it is loaded, cudarc finds it by its name.
    std::mem::forget(unsafe { libloading::Library::new(library().join("libcuda.so")) }.unwrap());
    let launch = || -> Result<Vec<f32>, DriverError> {
        // SAFETY: each context has one stream.
        let open = |gpu| {
            CudaContext::new(gpu).inspect(|context| unsafe { context.disable_event_tracking() })
        };
        let home = open(trial.input_gpu)?.default_stream();
        let (input, stream) = (
            home.clone_htod(&[1f32; 128])?.leak(),
            open(0)?.default_stream(),
        );
        let ptx = format!(
            ".version 8.0\n.target sm_75\n.entry planted(.param .b8 p[{}])\n.maxntid 64, 1, 1\n{{}}",
            trial.declared_bytes
        );
        let kernel = stream
            .context()
            .load_module(cudarc::nvrtc::Ptx::from_src(ptx))?
            .load_function("planted")?;
        // SAFETY: any bits are an f32.
        let output = unsafe { stream.alloc::<f32>(128) }?;
        assert!(
            stream
                .clone_dtoh(&output)?
                .iter()
                .all(|fresh| fresh.is_nan())
        );
        let argument = Planted {
            input: trial.input.unwrap_or(input),
            output: output.device_ptr(&stream).0,
            mistake: trial.mistake,
        };
        // SAFETY: the emulator stops a kernel before any access that it should not make.
        unsafe {
            stream
                .launch_builder(&kernel)
                .arg(&argument)
                .launch(trial.config)
        }?;
        stream.clone_dtoh(&output)
    };
    launch().map_err(|error| error.error_string().unwrap().to_string_lossy().into_owned())
}

#[track_caller]
fn assert_caught(trial: Trial, expected: &str) {
    let outcome = attempt(trial);
    assert!(
        outcome
            .as_ref()
            .is_err_and(|message| message.contains(expected)),
        "expected {expected}, found {outcome:?}"
    );
}

#[test]
#[ignore = "needs g++"]
fn each_mistake_in_a_kernel_is_caught_and_the_sound_kernel_passes() {
    let reports = [
        "race in shared memory: a read after another thread's write",
        "race in shared memory",
        "race in global memory: a write after another block's write",
        "out-of-bounds write of global memory",
        "out-of-bounds read of global memory",
        "out-of-bounds write of shared memory",
        "read of global memory that was never written",
        "only some threads of a block reach a barrier",
        "only some lanes of a warp reach a shuffle",
        "misaligned",
    ];
    for (index, report) in reports.into_iter().enumerate() {
        assert_caught(
            Trial {
                mistake: index as u32 + 1,
                ..SOUND
            },
            report,
        );
    }
    assert_eq!(attempt(SOUND).unwrap()[64..69], [3.0, 1.0, 4.0, 4.0, 4.0]);
}

#[test]
#[ignore = "needs g++"]
fn each_mistake_in_a_launch_is_caught() {
    let host = [1f32; 128];
    assert_caught(
        Trial {
            declared_bytes: 16,
            ..SOUND
        },
        "takes 24 bytes in its source and 16 in its PTX",
    );
    assert_caught(
        Trial {
            input: Some(host.as_ptr().addr() as u64),
            ..SOUND
        },
        "is not device memory",
    );
    assert_caught(
        Trial {
            input_gpu: 1,
            ..SOUND
        },
        "belongs to GPU 1",
    );
    assert_caught(
        Trial {
            config: LaunchConfig {
                block_dim: (128, 1, 1),
                ..SOUND.config
            },
            ..SOUND
        },
        "the block is empty or too large",
    );
    assert_caught(
        Trial {
            config: LaunchConfig {
                grid_dim: (1, 65_536, 1),
                ..SOUND.config
            },
            ..SOUND
        },
        "the grid is empty or too large",
    );
    assert_caught(
        Trial {
            config: LaunchConfig {
                shared_mem_bytes: 50_000,
                ..SOUND.config
            },
            ..SOUND
        },
        "too much shared memory",
    );
}

#[test]
#[ignore = "needs g++"]
fn mistakes_planted_in_the_real_kernels_are_caught_before_any_use() {
    let edits = [
        (
            "lstm/layer.cuh",
            "day++) {\n            __syncthreads();",
            "day++) {",
            "lstm_pass: ",
        ),
        (
            "likelihood/plain.cuh",
            "if (!live) return;",
            "if (!live) launch.out[own + 1] = 0;",
            "out-of-bounds write",
        ),
        (
            "lstm/layout.cuh",
            "Goal goal;",
            "Goal goal;\n    u64 forgotten;",
            "bytes in its source",
        ),
    ];
    for (file, sound, wrong, report) in edits {
        let copy = Workspace::new();
        files_under(&repository("kernels"))
            .into_iter()
            .for_each(|(path, bytes)| copy.write(path.to_str().unwrap(), bytes));
        assert_eq!(copy.read(file).matches(sound).count(), 1, "{file}");
        copy.write(file, copy.read(file).replace(sound, wrong));
        let ran = emulated_with(
            &build(&copy.path("")),
            &desk(),
            "fit prices.csv --device cuda:0",
            &[],
        );
        assert!(
            ran.status == Some(1) && ran.stderr.contains(report),
            "{file}: {}",
            ran.stderr
        );
    }
}
