//! The CUDA back end, without a GPU: the real kernel sources run under `emulator/`, driven by the unmodified binary.
//!
//! With `VOLGRID_REAL_GPU=1` the tests in `parity` use the machine's own driver instead.

#![cfg(target_os = "linux")]

mod emulator;
mod faults;
mod mistakes;
mod parity;
#[expect(dead_code, reason = "shared with the tests of the command line")]
#[path = "../cli/support/mod.rs"]
mod support;
