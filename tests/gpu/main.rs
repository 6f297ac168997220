//! Tests of the CUDA back end that need no GPU.
//!
//! `emulator/` builds a stand-in for NVIDIA's driver, which runs the real kernel sources on the CPU
//! and checks each of their memory accesses. The unmodified binary then loads that in place of the
//! driver. With `VOLGRID_REAL_GPU=1`, the tests in `parity` use the machine's driver instead.

#![cfg(target_os = "linux")]

mod emulator;
mod experiment;
mod faults;
mod mistakes;
mod parity;
#[expect(dead_code, reason = "shared with the tests of the command line")]
#[path = "../cli/support/mod.rs"]
mod support;
