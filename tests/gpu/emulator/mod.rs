//! Runs the binary against a stand-in for `libcuda`. `machine.h` describes how that works, and
//! `build.rs` compiles it.

mod build;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

pub use self::build::{build_library, kernel_names};
use crate::support::{Outcome, Workspace, repository};

/// Names and values that set up the emulated machine. The head of `driver.cpp` lists them.
pub type MachineSettings<'a> = [(&'a str, &'a str)];

/// Returns the folder that holds the library for the kernels as they are, and builds it if need be.
pub fn library() -> &'static Path {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    FOLDER.get_or_init(|| build_library(&repository("kernels")))
}

/// Runs volgrid on the emulator.
pub fn emulate(workspace: &Workspace, arguments: &str, settings: &MachineSettings) -> Outcome {
    emulate_with(library(), workspace, arguments, settings)
}

/// Runs volgrid on the build of the emulator that is in the folder `library`.
pub fn emulate_with(
    library: &Path,
    workspace: &Workspace,
    arguments: &str,
    settings: &MachineSettings,
) -> Outcome {
    let mut command = workspace.command(arguments);
    command.env("LD_LIBRARY_PATH", library);
    for (name, value) in settings {
        command.env(format!("EMULATED_{name}"), value);
    }
    Outcome::of(&mut command)
}

/// One launch of a kernel, from the file that the setting `LOG` names.
pub struct Launch {
    pub gpu: usize,
    pub kernel: String,
}

/// Reads the launches in a log, in their order.
pub fn launches(workspace: &Workspace, log: &str) -> Vec<Launch> {
    let mut launches = Vec::new();
    for line in workspace.read(log).lines() {
        let mut words = line.split(' ');
        let gpu = words.next().unwrap().parse().unwrap();
        let event = words.next().unwrap();
        if !["upload", "download", "copy", "refused"].contains(&event) {
            launches.push(Launch {
                gpu,
                kernel: event.to_owned(),
            });
        }
    }
    launches
}

/// Counts the launches in a log of the kernels whose names start with `kernel`, on one GPU.
pub fn count_launches(workspace: &Workspace, log: &str, gpu: usize, kernel: &str) -> usize {
    let mut matching = launches(workspace, log);
    matching.retain(|launch| launch.gpu == gpu && launch.kernel.starts_with(kernel));
    matching.len()
}
