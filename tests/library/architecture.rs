//! The rules of `docs/architecture.md` that the compiler cannot check.

use std::fs;
use std::path::{Path, PathBuf};

/// The modules of `src/`, from the bottom up. Each may import only from those before it.
const LAYERS: [&str; 18] = [
    "support",
    "stats",
    "data",
    "device",
    "optimiser",
    "garch",
    "nn",
    "learners",
    "doctor",
    "models",
    "sweep",
    "backtest",
    "evaluate",
    "results",
    "report",
    "engine",
    "cli",
    "library",
];

/// The layers that talk to a user.
const DOORS: [&str; 2] = ["cli", "library"];

/// One line of the product's code. Comments and unit tests are left out.
struct Line {
    layer: &'static str,
    path: PathBuf,
    text: String,
}

impl Line {
    fn is_in(&self, file: &str) -> bool {
        self.path.ends_with(file)
    }
}

fn collect_lines(layer: &'static str, path: &Path, lines: &mut Vec<Line>) {
    // `stats/sizes.rs` holds the tests that measure the sizes of the hypothesis tests.
    if path.file_stem().is_some_and(|stem| stem == "tests") || path.ends_with("stats/sizes.rs") {
        return;
    }
    if path.is_dir() {
        for entry in fs::read_dir(path).unwrap() {
            collect_lines(layer, &entry.unwrap().path(), lines);
        }
    } else if path.extension().is_some_and(|ending| ending == "rs") {
        let source = fs::read_to_string(path).unwrap();
        for text in source.lines().take_while(|text| *text != "mod tests {") {
            if !text.trim_start().starts_with("//") {
                lines.push(Line {
                    layer,
                    path: path.to_owned(),
                    text: text.to_owned(),
                });
            }
        }
    }
}

fn source_lines() -> Vec<Line> {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut lines = Vec::new();
    for entry in fs::read_dir(source).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            let layer = LAYERS.iter().find(|layer| path.ends_with(layer));
            let layer = layer.unwrap_or_else(|| panic!("{path:?} has no place in LAYERS"));
            collect_lines(layer, &path, &mut lines);
        }
    }
    assert!(!lines.is_empty());
    lines
}

#[track_caller]
fn assert_no_line(breaks_rule: impl Fn(&Line) -> bool) {
    let mut offenders = String::new();
    for line in source_lines() {
        if breaks_rule(&line) {
            offenders += &format!("\n{}: {}", line.path.display(), line.text.trim());
        }
    }
    assert!(offenders.is_empty(), "{offenders}");
}

fn contains_any(text: &str, needles: &[&str]) -> bool {
    needles.iter().any(|needle| text.contains(needle))
}

#[test]
fn a_layer_imports_only_from_those_below_it() {
    assert_no_line(|line| {
        let mut higher = LAYERS.iter().skip_while(|&&layer| layer != line.layer);
        higher.next();
        line.text.contains("crate::") && higher.any(|layer| names_module(&line.text, layer))
    });
}

/// Says whether the line has `crate::module`, or `module` within `crate::{...}`.
fn names_module(text: &str, module: &str) -> bool {
    for path in text.split("crate::").skip(1) {
        let mut words = path.split(|c: char| !c.is_alphanumeric() && c != '_');
        let is_named = if path.starts_with('{') {
            words.any(|word| word == module)
        } else {
            words.next() == Some(module)
        };
        if is_named {
            return true;
        }
    }
    false
}

#[test]
fn nothing_below_the_doors_prints_or_changes_the_process() {
    let forbidden = [
        "print!",
        "println!",
        "stdout()",
        "stderr()",
        "ProgressBar",
        "clap::",
        "signal_hook",
        "set_hook",
        "build_global",
        "process::exit",
        "set_var",
        "size_candle_pools(",
    ];
    assert_no_line(|line| {
        // This file defines the one function that sets variables. Only the command calls it.
        let is_exempt = DOORS.contains(&line.layer) || line.is_in("device/threads.rs");
        !is_exempt && contains_any(&line.text, &forbidden)
    });
}

#[test]
fn no_static_holds_state_that_can_change() {
    let mutable = ["mut ", "Mutex", "RwLock", "Atomic", "Cell<", "Cache"];
    assert_no_line(|line| {
        let declaration = line.text.trim_start().trim_start_matches("pub ");
        line.text.contains("thread_local!")
            || (declaration.starts_with("static ") && contains_any(declaration, &mutable))
    });
}

#[test]
fn no_message_below_the_command_names_a_flag() {
    assert_no_line(|line| {
        let mut after_dashes = line.text.split("--").skip(1);
        let has_flag = after_dashes.any(|rest| rest.starts_with(|c: char| c.is_ascii_lowercase()));
        // Slurm's own options are no flags of volgrid's.
        let is_exempt = line.layer == "cli" || line.path.to_string_lossy().contains("slurm");
        has_flag && !is_exempt
    });
}
