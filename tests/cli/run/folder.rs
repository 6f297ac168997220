//! Running again into the same folder: after a crash, on newer or revised data, or by mistake.

use std::path::PathBuf;
use std::process::Stdio;
use std::time::SystemTime;

use super::small_workspace;
use crate::support::*;

/// Returns the paths of the networks' checkpoints in a run folder, within the workspace.
fn network_checkpoints(workspace: &Workspace, folder: &str) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for name in workspace.files(folder).keys() {
        if name.to_string_lossy().contains("seed") {
            paths.push(PathBuf::from(folder).join(name));
        }
    }
    paths
}

fn modification_times(workspace: &Workspace, names: &[PathBuf]) -> Vec<SystemTime> {
    let mut times = Vec::new();
    for name in names {
        times.push(workspace.path(name).metadata().unwrap().modified().unwrap());
    }
    times
}

/// Tells whether a checkpoint has appeared or changed.
fn has_saved_since(before: &Files, now: &Files) -> bool {
    for (name, bytes) in now {
        if has_extension(name, "safetensors") && before.get(name) != Some(bytes) {
            return true;
        }
    }
    false
}

/// Starts a run into the folder `killed`, and kills it as soon as it has saved a checkpoint.
fn kill_after_a_checkpoint(workspace: &Workspace) {
    let before = workspace.files("killed/checkpoints");
    let mut command = workspace.command("run small.toml --out killed --checkpoint-every 0");
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    while !has_saved_since(&before, &workspace.files("killed/checkpoints")) {
        assert!(
            child.try_wait().unwrap().is_none(),
            "the run ended before it was killed"
        );
    }
    workspace.assert_fails(
        "run small.toml --out killed",
        FAILURE,
        "another volgrid is writing",
    );
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn a_killed_run_ends_byte_for_byte_as_an_uninterrupted_one() {
    let workspace = small_workspace(300);
    workspace.succeed("run small.toml --out whole");
    for _ in 0..4 {
        kill_after_a_checkpoint(&workspace);
    }

    // The test proves nothing unless some network was stopped part of the way.
    let finished = workspace.files("whole/checkpoints");
    let mut unfinished = workspace.files("killed/checkpoints");
    unfinished.retain(|name, bytes| finished.contains_key(name) && finished[name] != *bytes);
    assert!(!unfinished.is_empty());
    workspace.assert_fails("forecast killed", FAILURE, "has not finished");

    workspace.succeed("run small.toml --out killed");
    workspace.assert_same_folder("killed", "whole");
}

#[test]
fn saved_models_forecast_from_newer_data_and_a_grown_file_reuses_them() {
    // The shorter file ends on the day of a refit, so the further days need none.
    const FURTHER_DAYS: usize = 5;
    let lines = price_lines();
    let shorter = &lines[..669];
    let longer = &lines[..669 + FURTHER_DAYS];

    let workspace = small_workspace(3);
    workspace.write_lines("prices.csv", shorter);
    let first = workspace.json("run small.toml");
    assert_eq!(workspace.json("forecast runs/small"), first["forecasts"]);

    workspace.write_lines("newer.csv", longer);
    let before = workspace.files("runs/small");
    let from_saved = workspace.json("forecast runs/small --data newer.csv");
    workspace.assert_folder_holds("runs/small", &before);
    assert_ne!(from_saved[0]["origin"], first["forecasts"][0]["origin"]);

    let networks = network_checkpoints(&workspace, "runs/small");
    assert_eq!(networks.len(), 6);
    let trained_at = modification_times(&workspace, &networks);
    workspace.write_lines("prices.csv", longer);
    let grown = workspace.json("run small.toml");
    assert_eq!(modification_times(&workspace, &networks), trained_at);
    let added_days = number(&grown["scores"][0]["n"]) - number(&first["scores"][0]["n"]);
    assert_eq!(added_days, FURTHER_DAYS as f64);
    assert_eq!(grown["forecasts"], from_saved);
}

#[test]
fn revised_data_gives_what_a_fresh_run_does() {
    let workspace = small_workspace(3);
    workspace.succeed("run small.toml --out old");
    let mut lines = price_lines();
    lines[300] = format!("{},2300,2400,2200,2300,2300,1", date_of(&lines[300]));
    workspace.write_lines("prices.csv", &lines);
    workspace.succeed("run small.toml --out old");
    workspace.succeed("run small.toml --out fresh");
    workspace.assert_same_folder("old", "fresh");
}

#[test]
fn a_damaged_checkpoint_is_named_and_trained_again() {
    let workspace = small_workspace(3);
    workspace.succeed("run small.toml --out run");
    let undamaged = workspace.files("run");
    let newest = network_checkpoints(&workspace, "run").pop().unwrap();
    let bytes = std::fs::read(workspace.path(&newest)).unwrap();
    workspace.write(&newest, &bytes[..bytes.len() / 2]);

    workspace.assert_fails("forecast run", FAILURE, "damaged");
    assert_contains(
        &workspace.succeed("run small.toml --out run").stderr,
        "damaged",
    );
    workspace.assert_folder_holds("run", &undamaged);
}

#[test]
fn folders_of_others_are_never_overwritten() {
    let workspace = small_workspace(1);
    workspace.write("mine/scores.csv", "precious");
    workspace.assert_fails("run small.toml --out mine", FAILURE, "did not write");
    assert_eq!(workspace.files("mine").len(), 1);

    workspace.succeed("run small.toml --out run");
    let before = workspace.files("run");
    workspace.write_lines("elsewhere/prices.csv", &price_lines_from(200));
    workspace.assert_fails("run elsewhere/prices.csv --out run", FAILURE, "other data");
    workspace.assert_fails(
        "run prices.csv --out run",
        FAILURE,
        "a run of the experiment",
    );
    workspace.assert_folder_holds("run", &before);
}

#[test]
fn a_failed_or_narrower_run_does_not_move_the_test_of_a_later_one() {
    let workspace = small_workspace(1);
    let fresh = workspace.json("run small.toml --out fresh");
    workspace.assert_fails(
        "run small.toml --to 2016-05-01",
        FAILURE,
        "no model gave a forecast",
    );
    workspace.succeed("run small.toml --to 2017-06-01");
    assert_eq!(workspace.json("run small.toml"), fresh);
}
