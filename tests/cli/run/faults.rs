//! A write that fails, as on a full disk, and inputs that are past a limit.

use std::fs::{self, File};
use std::path::Path;

use crate::support::*;

/// Two quick models, of which one reads the other. The text ends within the table of the second.
const EXPERIMENT: &str = "
    data = { path = 'prices.csv', from = 2017-11-01 }
    target.horizons = [1]
    backtest = { test_start = 2018-11-01, refit = 20 }
    [[model]]
    kind = 'forest'
    corrects = 'har'
    trees = 2
    lookback = 1
    refit = 0
    [[model]]
    kind = 'har'
";

/// Has the next write of a file fail, by putting a folder where its unfinished copy would go.
fn with_write_failing(workspace: &Workspace, file: &Path, job: impl FnOnce()) {
    let obstacle = workspace.path(format!("run/{}.volgrid-partial", file.display()));
    fs::create_dir_all(&obstacle).unwrap();
    job();
    fs::remove_dir(obstacle).unwrap();
}

#[test]
fn an_update_whose_writes_fail_in_turn_leaves_the_earlier_forecasts() {
    let workspace = Workspace::with_prices();
    let updated = format!("{EXPERIMENT}measure = 'range'");
    workspace.write("x.toml", &updated);
    workspace.succeed("run x.toml --out fresh");
    let mut written = workspace.files("fresh");
    written.remove(Path::new(".volgrid-lock"));
    assert!(written.len() > 10);

    // The first pass starts each time from the finished run, and the second from the last failure.
    for starts_finished in [true, false] {
        for (index, file) in written.keys().enumerate() {
            if starts_finished || index == 0 {
                let _ = fs::remove_dir_all(workspace.path("run"));
                workspace.write("x.toml", EXPERIMENT);
                workspace.succeed("run x.toml --out run");
                workspace.write(
                    "earlier.json",
                    workspace.succeed("forecast run --json").stdout,
                );
                workspace.write("x.toml", &updated);
            }
            // A forest that an earlier attempt has saved is not written again.
            let is_forest = file.to_string_lossy().contains("2018-");
            if is_forest && workspace.path("run").join(file).exists() {
                continue;
            }
            with_write_failing(&workspace, file, || {
                let outcome = workspace.run("run x.toml --out run");
                outcome.assert_failure(FAILURE, &file.file_name().unwrap().to_string_lossy());
            });
            let forecasts = workspace.succeed("forecast run --json").stdout;
            assert_eq!(forecasts, workspace.read("earlier.json"), "{file:?}");
        }
    }
    assert_contains(&workspace.succeed("forecast run").stderr, "did not finish");

    workspace.succeed("run x.toml --out run");
    workspace.assert_same_folder("run", "fresh");
    assert_ne!(
        workspace.succeed("forecast run --json").stdout,
        workspace.read("earlier.json")
    );
}

#[test]
fn a_failed_update_of_a_format_1_run_leaves_its_forecasts() {
    let workspace = Workspace::new();
    workspace.copy_folder("tests/stored/format-1", "run");
    let earlier = workspace.json("forecast run");
    with_write_failing(&workspace, Path::new("scores.csv"), || {
        workspace.assert_fails("run run/experiment.toml --out run", FAILURE, "scores.csv");
    });
    assert_eq!(workspace.json("forecast run"), earlier);
}

#[test]
fn an_experiment_or_a_manifest_past_a_limit_is_refused() {
    let workspace = Workspace::new();
    workspace.write("run/run.json", "");
    for name in ["huge.toml", "run/run.json"] {
        // The file has a size and no content, so it takes no room.
        let file = File::create(workspace.path(name)).unwrap();
        file.set_len(1_000_000_000).unwrap();
    }
    workspace.assert_fails("run huge.toml", FAILURE, "larger than 16 MB");
    workspace.assert_fails("forecast run", FAILURE, "larger than 100 MB");

    for (text, cause) in [
        (
            format!("a = [{}]", "1,".repeat(300_000)),
            "more than 250000",
        ),
        ("[[model]]\n".repeat(10_001), "at most 10000 times"),
        (format!("a = {}", "[".repeat(100_000)), "line 1"),
        (format!("a = {}", "{a=".repeat(100_000)), "line 1"),
        (format!("{}a = 1", "a.".repeat(100_000)), "line 1"),
        (format!("[{}a]", "a.".repeat(100_000)), "line 1"),
    ] {
        workspace.write("x.toml", text);
        workspace.assert_fails("run x.toml", FAILURE, cause);
    }
    workspace.write(
        "run/run.json",
        format!(r#"{{"input": {}"#, "[".repeat(100_000)),
    );
    workspace.assert_fails("forecast run", FAILURE, "damaged");
}

#[test]
fn a_foreign_folder_is_refused_before_the_data_is_read() {
    let workspace = Workspace::new();
    workspace.write("mine/notes.txt", "precious");
    workspace.assert_fails("run missing.csv --out mine", FAILURE, "did not write");
}

#[test]
fn a_dry_run_fails_on_a_gpu_that_is_not_there() {
    let outcome = Workspace::new().run("run --dry-run --device cuda:63");
    assert!(!outcome.stderr.is_empty() && outcome.stdout.is_empty());
}
