//! Builds the stand-in `libcuda`, and runs the binary against it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use rayon::prelude::*;

use crate::support::{Outcome, Workspace, files_under, price_lines, repository};

/// One training takes each path of the trainer: several refits and seeds, dropout, a short last batch, early stopping.
pub const EXPERIMENT: &str = "[data]\npath = 'prices.csv'\nfrom = 2017-12-01\n[backtest]\ntest_start = 2018-11-20\n\
    [[model]]\nkind = 'garch'\ndensity = 'normal'\nrefit = 9\n[[model]]\nkind = 'gjr'\n\
    [[model]]\nkind = 'lstm'\ncorrects = 'gjr'\nhidden = 4\nlookback = 5\nbatch = 40\nseeds = 2\nepochs = 6\npatience = 3\n\
    dropout = 0.1\nlearning_rate = 0.02\nrefit = 15\n";

pub fn desk() -> Workspace {
    let desk = Workspace::new();
    desk.write("prices.csv", price_lines().join("\n"));
    desk.write("small.toml", EXPERIMENT);
    desk
}

/// The folder that holds the library built from the kernels as they are.
pub fn library() -> &'static Path {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    FOLDER.get_or_init(|| build(&repository("kernels")))
}

fn compile(arguments: impl IntoIterator<Item = impl AsRef<std::ffi::OsStr>>) -> String {
    let flags = [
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
    let ran = Outcome::of(Command::new("g++").args(flags).args(arguments));
    assert_eq!(ran.status, Some(0), "{}", ran.stderr);
    ran.stdout
}

/// Builds from a folder like `kernels/`, unless that was done before.
pub fn build(kernels: &Path) -> PathBuf {
    let (own, inputs) = (repository("tests/gpu"), files_under(kernels));
    let key = xxhash_rust::xxh3::xxh3_64(
        format!(
            "{inputs:?}{:?}{}",
            files_under(&own.join("emulator")),
            include_str!("../planted.cu")
        )
        .as_bytes(),
    );
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("libcuda-{key:016x}"));
    if folder.exists() {
        return folder;
    }
    let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let text = |path: &Path| path.display().to_string();
    let mut units: Vec<(PathBuf, bool)> = ["driver", "memory", "threads"]
        .map(|name| (own.join(format!("emulator/{name}.cpp")), false))
        .into();
    let mut wrap = |source: PathBuf, entries: Vec<&str>| {
        let unit = scratch
            .path()
            .join(source.file_name().unwrap())
            .with_extension("cpp");
        let registered: String = entries
            .iter()
            .map(|name| format!("EMULATE({name})\n"))
            .collect();
        std::fs::write(
            &unit,
            format!(
                "#include {:?}\n#include {source:?}\n{registered}",
                own.join("emulator/cuda.h")
            ),
        )
        .unwrap();
        units.push((unit, true));
    };
    wrap(own.join("planted.cu"), vec!["planted"]);
    for (ptx, bytes) in inputs.iter().filter(|(path, _)| path.starts_with("ptx")) {
        let entries = std::str::from_utf8(bytes)
            .unwrap()
            .split(".entry ")
            .skip(1)
            .map(|rest| rest.split('(').next().unwrap());
        wrap(
            kernels.join(ptx.file_name().unwrap()).with_extension("cu"),
            entries.collect(),
        );
    }
    // The sanitisers' run-time libraries are not linked: memory.cpp supplies the hooks.
    let checked = [
        "-fsanitize=thread,alignment",
        "--param=tsan-instrument-func-entry-exit=0",
        "-fno-tree-loop-distribute-patterns",
    ];
    // Most units are the same from build to build, so objects are kept under a hash of what the compiler sees.
    let object = |(unit, is_kernel): &(PathBuf, bool)| {
        let source = compile(["-E", "-P", &text(unit), "-I", &text(kernels)]);
        let key = xxhash_rust::xxh3::xxh3_64(format!("{source}{checked:?}").as_bytes());
        let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("unit-{key:016x}.o"));
        if !kept.exists() {
            let object = text(
                &scratch
                    .path()
                    .join(unit.file_name().unwrap())
                    .with_extension("o"),
            );
            compile(
                ["-c", &text(unit), "-o", &object, "-I", &text(kernels)]
                    .iter()
                    .chain(checked.iter().filter(|_| *is_kernel)),
            );
            std::fs::rename(object, &kept).unwrap();
        }
        text(&kept)
    };
    let link = [
        "-shared",
        "-Wl,-soname,libcuda.so,-Bsymbolic,-z,defs",
        "-ldl",
        "-o",
        &text(&scratch.path().join("libcuda.so")),
    ]
    .map(str::to_owned);
    compile([units.par_iter().map(object).collect(), link.to_vec()].concat());
    // Another process may have finished the same build first.
    assert!(std::fs::rename(scratch.path(), &folder).is_ok() || folder.exists());
    folder
}

/// Runs volgrid on the emulator; `settings` are those at the head of `driver.cpp`.
pub fn emulated(desk: &Workspace, arguments: &str, settings: &[(&str, &str)]) -> Outcome {
    emulated_with(library(), desk, arguments, settings)
}

pub fn emulated_with(
    library: &Path,
    desk: &Workspace,
    arguments: &str,
    settings: &[(&str, &str)],
) -> Outcome {
    let mut command = desk.command(&arguments.split(' ').collect::<Vec<_>>());
    Outcome::of(
        command.env("LD_LIBRARY_PATH", library).envs(
            settings
                .iter()
                .map(|(name, value)| (format!("EMULATED_{name}"), value)),
        ),
    )
}

/// Two runs made the same forecasts, but for rounding.
#[track_caller]
pub fn assert_same_forecasts(desk: &Workspace, first: &str, second: &str) {
    let [first, second] =
        [first, second].map(|folder| desk.read(&format!("{folder}/forecasts.csv")));
    assert!(first.lines().count() == second.lines().count() && first.contains(",lstm,"));
    for (a, b) in first.lines().zip(second.lines()).skip(1) {
        let [x, y] = [a, b].map(|line| line.split(',').nth(4).unwrap().parse::<f64>().unwrap());
        assert!((x / y - 1.0).abs() < 1e-3, "{a} is not {b}");
    }
}
