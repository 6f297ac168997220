//! A sweep repeats no work, and ends with the same results however it is stopped, split or widened.

use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use super::{assert_same_results, network_experiment, staged_experiment, statuses, workspace_for};
use crate::support::*;

/// Starts volgrid without waiting for it.
fn start(workspace: &Workspace, arguments: &str) -> Child {
    let mut command = workspace.command(arguments);
    command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// Returns the absolute paths of the checkpoints in a folder, in the order of their names.
fn checkpoints(workspace: &Workspace, folder: &str) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for name in workspace.files(folder).keys() {
        if has_extension(name, "safetensors") {
            paths.push(workspace.path(folder).join(name));
        }
    }
    paths
}

/// Returns an experiment whose trials are nearly free: an EWMA with each of these decays.
fn ewma_experiment(lambdas: &[f64]) -> String {
    let model = model_table("ewma", "ewma", &format!("grid.lambda = {lambdas:?}"));
    format!("data.path = 'prices.csv'{model}")
}

/// Sweeps `x.toml`, and asserts how many trials it runs and how many it reuses.
#[track_caller]
fn assert_sweep_counts(workspace: &Workspace, run: usize, reused: usize) {
    let notes = workspace.succeed("sweep x.toml").stderr;
    assert_contains(&notes, &format!("trials: {run} run, {reused} reused"));
}

#[test]
fn a_sweep_killed_at_twenty_moments_ends_as_an_uninterrupted_one_on_one_thread() {
    const ATTEMPTS: u32 = 20;
    let workspace = workspace_for(&staged_experiment(90));
    let started = Instant::now();
    workspace.succeed("run x.toml --out whole --threads 1");
    let whole_time = started.elapsed();
    let after_halving = ["ok", "ok", "stopped", "stopped", "stopped", "stopped"];
    assert_eq!(statuses(&workspace, "whole", "lstm"), after_halving);

    let mut killed_while_running = 0;
    for attempt in 0..ATTEMPTS {
        let mut child = start(
            &workspace,
            "run x.toml --out parts --threads 2 --checkpoint-every 0",
        );
        // The attempts get from 1 to 20 slices of time, shuffled. That is most of the whole run.
        let slices = 1 + attempt * 7 % ATTEMPTS;
        std::thread::sleep(whole_time * slices / 250);
        if child.try_wait().unwrap().is_none() {
            killed_while_running += 1;
        }
        child.kill().unwrap();
        child.wait().unwrap();
    }
    assert!(killed_while_running >= 5, "{killed_while_running}");

    workspace.succeed("run x.toml --out parts --threads 2");
    assert_same_results(&workspace, "whole", "parts");
}

#[test]
fn shards_in_any_order_merge_to_the_same_results() {
    const STAGES: usize = 3;
    let workspace = workspace_for(&staged_experiment(6));
    workspace.succeed("run x.toml --out whole");
    for _ in 0..STAGES {
        let mut shards = Vec::new();
        for shard in ["2/3", "0/3", "1/3"] {
            shards.push(start(
                &workspace,
                &format!("sweep x.toml --out parts --shard {shard}"),
            ));
        }
        for shard in shards {
            assert!(shard.wait_with_output().unwrap().status.success());
        }
    }
    workspace.assert_same_file("whole/trials.csv", "parts/trials.csv");
    assert_eq!(workspace.json("status parts")["state"], "finished");

    let notes = workspace.succeed("run x.toml --out parts").stderr;
    assert_contains(&notes, "trials: 0 run, 11 reused");
    assert_same_results(&workspace, "whole", "parts");
}

#[test]
fn a_wider_grid_or_a_longer_file_reuses_trials_and_other_data_does_not() {
    let workspace = workspace_for(&ewma_experiment(&[0.9, 0.94]));
    let mut lines = price_lines();
    workspace.write_lines("prices.csv", &lines[..650]);
    assert_sweep_counts(&workspace, 2, 0);

    workspace.write("x.toml", ewma_experiment(&[0.8, 0.94, 0.97, 0.9]));
    assert_sweep_counts(&workspace, 2, 2);

    workspace.write_lines("prices.csv", &lines);
    assert_sweep_counts(&workspace, 0, 4);

    lines.remove(300);
    workspace.write_lines("prices.csv", &lines);
    assert_sweep_counts(&workspace, 4, 0);

    // A look-back that is too long for the history fails alone.
    workspace.write("x.toml", network_experiment("epochs = [1]\nlookback = [5]"));
    assert_sweep_counts(&workspace, 1, 0);
    workspace.write(
        "x.toml",
        network_experiment("epochs = [1]\nlookback = [5, 450]"),
    );
    assert_sweep_counts(&workspace, 1, 1);
}

#[test]
fn more_epochs_carry_on_from_fewer_and_a_damaged_checkpoint_is_named() {
    let workspace = workspace_for(&network_experiment("epochs = [7]"));
    workspace.succeed("sweep x.toml --out alone");

    workspace.write("x.toml", network_experiment("epochs = [4, 2]"));
    workspace.succeed("sweep x.toml --out shared");
    let after_four_epochs = &checkpoints(&workspace, "shared")[1];
    workspace.write(after_four_epochs, "cut");

    workspace.write("x.toml", network_experiment("epochs = [4, 2, 7]"));
    let notes = workspace.succeed("sweep x.toml --out shared").stderr;
    assert_contains(&notes, "-4.safetensors: the checkpoint is damaged");
    assert_contains(&notes, "1 run, 2 reused");

    let alone = &workspace.read_csv("alone/trials.csv")[0];
    let trials = workspace.read_csv("shared/trials.csv");
    let carried_on = rows_where(&trials, &[("epochs", "7")])[0];
    assert_eq!(carried_on.text("status"), alone.text("status"));
    assert_eq!(
        carried_on.number("validation_loss"),
        alone.number("validation_loss")
    );
    // Each curve has a row for the untrained network, and one for each epoch.
    assert_eq!(
        workspace.read_csv("shared/learning_curves.csv").len(),
        8 + 5 + 3
    );
}

#[test]
fn a_signal_saves_the_training_and_status_follows_it() {
    let workspace = workspace_for(&network_experiment("epochs = [1000000]"));
    let status = || workspace.run("status runs/x").stdout;
    let mut earlier_size = 0;
    for signal in ["-INT", "-TERM"] {
        // The interval is so long that only the signal can cause a save.
        let child = start(&workspace, "sweep x.toml --checkpoint-every 9999");
        wait_until("it runs", || status().contains("0 done, 1 running"));
        workspace.assert_fails("run x.toml", FAILURE, "another volgrid");

        Outcome::of(Command::new("kill").arg(signal).arg(child.id().to_string())).assert_success();
        let ended = child.wait_with_output().unwrap();
        assert_eq!(ended.status.code(), Some(FAILURE));
        assert_contains(&String::from_utf8_lossy(&ended.stderr), "interrupted");
        assert_contains(&status(), "stopped");
        assert_contains(&status(), "1 waiting");

        // A checkpoint grows with its learning curve, so its size shows that training went on.
        let size = checkpoints(&workspace, "runs/x")[0]
            .metadata()
            .unwrap()
            .len();
        assert!(size > earlier_size);
        earlier_size = size;
    }
}

#[test]
fn a_full_disk_is_an_error_and_leaves_earlier_results_whole() {
    // No file may grow past 8 kB, and a write that tries fails instead of raising a signal.
    const SWEEP_WITH_LITTLE_ROOM: &str = r#"trap '' XFSZ; ulimit -f 16; exec "$0" sweep x.toml"#;
    let lambdas: Vec<f64> = (8001..=8400).map(|step| f64::from(step) / 1e4).collect();
    let workspace = workspace_for(&ewma_experiment(&lambdas[..5]));
    workspace.succeed("sweep x.toml");
    let earlier = workspace.read("runs/x/trials.csv");

    workspace.write("x.toml", ewma_experiment(&lambdas));
    let mut shell = Command::new("sh");
    shell.args(["-c", SWEEP_WITH_LITTLE_ROOM, env!("CARGO_BIN_EXE_volgrid")]);
    Outcome::of(shell.current_dir(workspace.path(""))).assert_failure(FAILURE, "journal");
    assert_eq!(workspace.read("runs/x/trials.csv"), earlier);

    // The trials that fitted on the disk are reused too, and no half-written line is left.
    let notes = workspace.succeed("sweep x.toml").stderr;
    assert_lacks(&notes, "warning");
    assert_lacks(&notes, " 5 reused");
    workspace.succeed("sweep x.toml --out whole");
    workspace.assert_same_file("runs/x/trials.csv", "whole/trials.csv");
}
