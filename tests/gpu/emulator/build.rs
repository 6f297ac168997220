//! Compiles the emulator and the kernels into `libcuda.so` with g++.
//!
//! That takes long, so both the library and its object files are kept in Cargo's folder for tests,
//! under hashes of their sources.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use crate::support::{Outcome, files_under, repository};

const CACHE: &str = env!("CARGO_TARGET_TMPDIR");

/// `_FORTIFY_SOURCE` is off because it forbids the jumps between stacks that `threads.cpp` makes.
const COMPILER_FLAGS: [&str; 9] = [
    "-std=c++17",
    "-O2",
    "-fPIC",
    "-Wall",
    "-Wextra",
    "-Werror",
    "-Wno-unknown-pragmas",
    "-fno-strict-aliasing",
    "-U_FORTIFY_SOURCE",
];

/// These make a kernel call a hook before each load and store. The sanitisers' run-time libraries
/// are not linked, since `memory.cpp` supplies the hooks. The last flag keeps loops from turning
/// into calls of `memset` and `memcpy`, which would go unchecked.
const KERNEL_FLAGS: [&str; 3] = [
    "-fsanitize=thread,alignment",
    "--param=tsan-instrument-func-entry-exit=0",
    "-fno-tree-loop-distribute-patterns",
];

const LINKER_FLAGS: [&str; 3] = [
    "-shared",
    "-Wl,-soname,libcuda.so,-Bsymbolic,-z,defs",
    "-ldl",
];

/// A C++ file to compile, with the flags that it needs beyond the common ones.
struct Unit {
    source: PathBuf,
    flags: &'static [&'static str],
}

/// Returns the names of the kernels that a PTX file defines.
pub fn kernel_names(ptx: &[u8]) -> Vec<&str> {
    let mut names = Vec::new();
    for definition in std::str::from_utf8(ptx).unwrap().split(".entry ").skip(1) {
        let (name, _) = definition.split_once('(').unwrap();
        names.push(name);
    }
    names
}

fn compiler() -> Command {
    let mut command = Command::new("g++");
    command.args(COMPILER_FLAGS);
    command
}

/// Runs the compiler, which must succeed, and returns what it printed.
fn run_compiler(command: &mut Command) -> String {
    let outcome = Outcome::of(command);
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    outcome.stdout
}

/// Writes a C++ file that includes an unmodified `.cu` file and registers these kernels of it.
fn wrap_kernels(cuda_source: &Path, kernels: &[&str], scratch: &Path) -> Unit {
    let header = repository("tests/gpu/emulator/cuda.h");
    let mut text = format!("#include {header:?}\n#include {cuda_source:?}\n");
    for kernel in kernels {
        text += &format!("EMULATE({kernel})\n");
    }
    let source = scratch
        .join(cuda_source.file_name().unwrap())
        .with_extension("cpp");
    fs::write(&source, text).unwrap();
    Unit {
        source,
        flags: &KERNEL_FLAGS,
    }
}

/// Returns the emulator's files, and a wrapper for `planted.cu` and for each source that has PTX.
fn all_units(kernels: &Path, scratch: &Path) -> Vec<Unit> {
    let mut units = Vec::new();
    for name in ["driver", "memory", "threads"] {
        let source = repository(&format!("tests/gpu/emulator/{name}.cpp"));
        units.push(Unit { source, flags: &[] });
    }
    units.push(wrap_kernels(
        &repository("tests/gpu/planted.cu"),
        &["planted"],
        scratch,
    ));
    for (name, ptx) in files_under(&kernels.join("ptx")) {
        let cuda_source = kernels.join(name).with_extension("cu");
        units.push(wrap_kernels(&cuda_source, &kernel_names(&ptx), scratch));
    }
    units
}

/// Compiles a unit, unless the cache has its object file, and returns the path of that file.
fn object_file(unit: &Unit, kernels: &Path, scratch: &Path) -> PathBuf {
    // The key is of the preprocessed text, so an edited header rebuilds only the units that use it.
    let mut preprocess = compiler();
    preprocess
        .args(["-E", "-P"])
        .arg(&unit.source)
        .arg("-I")
        .arg(kernels);
    let text = run_compiler(&mut preprocess);
    let key = xxh3_64(format!("{text}{KERNEL_FLAGS:?}").as_bytes());

    let cached = Path::new(CACHE).join(format!("unit-{key:016x}.o"));
    if !cached.exists() {
        let object = scratch
            .join(unit.source.file_name().unwrap())
            .with_extension("o");
        let mut compile = compiler();
        compile
            .args(unit.flags)
            .arg("-c")
            .arg(&unit.source)
            .arg("-I")
            .arg(kernels);
        run_compiler(compile.arg("-o").arg(&object));
        fs::rename(object, &cached).unwrap();
    }
    cached
}

/// Builds the library from a folder like `kernels/`, unless it is cached, and returns its folder.
pub fn build_library(kernels: &Path) -> PathBuf {
    let sources = format!(
        "{:?}{:?}{}",
        files_under(kernels),
        files_under(&repository("tests/gpu/emulator")),
        include_str!("../planted.cu")
    );
    let folder = Path::new(CACHE).join(format!("libcuda-{:016x}", xxh3_64(sources.as_bytes())));
    if folder.exists() {
        return folder;
    }

    let scratch = tempfile::tempdir_in(CACHE).unwrap();
    let objects: Vec<PathBuf> = all_units(kernels, scratch.path())
        .par_iter()
        .map(|unit| object_file(unit, kernels, scratch.path()))
        .collect();
    let library = scratch.path().join("libcuda.so");
    run_compiler(
        compiler()
            .args(objects)
            .args(LINKER_FLAGS)
            .arg("-o")
            .arg(library),
    );

    // Another process may have finished the same build first.
    assert!(fs::rename(scratch.path(), &folder).is_ok() || folder.exists());
    folder
}
