//! Run folders and sweeps that a release wrote are still read, and their work is reused.
//!
//! Checkpoints and trials are named by hashes of their settings and data. If a change alters a
//! hash, nothing fails for users: their work is silently done again. These tests make that loud.
//! `tests/stored/README.md` describes the samples.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use safetensors::SafeTensors;
use serde_json::Value;
use xxhash_rust::xxh3::Xxh3;

use crate::support::*;

/// How far a forecast from stored weights may move, as a share of it. Processors round differently.
const ROUNDING: f64 = 1e-5;
/// The same for a model that is estimated afresh, whose optimiser may stop elsewhere near the peak.
const REFIT_ROUNDING: f64 = 1e-3;

/// Returns a workspace whose folder `run` is a copy of a stored sample.
fn copy_of_run(sample: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.copy_folder(&format!("tests/stored/{sample}"), "run");
    workspace
}

/// Puts the workspace's copy of a stored experiment under the numerics that it was run with.
pub fn keep_first_numerics(workspace: &Workspace, experiment: &str) {
    let text = workspace.read(experiment);
    workspace.write(experiment, format!("numerics = 1\n{text}"));
}

/// Asserts that `volgrid forecast` gives `count` forecasts, as the stored `forecasts.csv` has them.
#[track_caller]
fn assert_forecasts_as_stored(workspace: &Workspace, count: usize) {
    let stored = workspace.read_csv("run/forecasts.csv");
    let forecasts = workspace.json("forecast run --to 2018-12-31");
    assert_eq!(items(&forecasts).len(), count);
    for forecast in items(&forecasts) {
        let horizon = forecast["horizon"].to_string();
        let conditions = [
            ("series", "sp500"),
            ("model", forecast["model"].as_str().unwrap()),
            ("horizon", &horizon),
            ("origin", "2018-12-31"),
        ];
        let expected = rows_where(&stored, &conditions)[0].number("forecast");
        assert_relatively_near(&forecast["forecast"], expected, ROUNDING);
    }
}

/// The checkpoints under a folder that are named by a hash, as they were before a command ran.
///
/// Training is deterministic, so a network that is trained again has the same bytes as before. Only
/// its file's time gives it away, and so each file is first dated far back.
pub struct WatchedCheckpoints {
    folder: PathBuf,
    before: Files,
}

impl WatchedCheckpoints {
    /// Starts to watch a folder, which must hold `count` such checkpoints.
    #[track_caller]
    pub fn new(folder: PathBuf, count: usize) -> Self {
        let before = hashed_checkpoints(&folder);
        assert_eq!(before.len(), count);
        for name in before.keys() {
            let file = File::options().write(true).open(folder.join(name)).unwrap();
            file.set_modified(long_ago()).unwrap();
        }
        Self { folder, before }
    }

    /// Asserts that no checkpoint has been added, removed, changed or trained again.
    #[track_caller]
    pub fn assert_reused(&self) {
        let after = hashed_checkpoints(&self.folder);
        assert_eq!(
            Vec::from_iter(after.keys()),
            Vec::from_iter(self.before.keys())
        );
        for (name, bytes) in &after {
            assert!(*bytes == self.before[name], "{} changed", name.display());
            // Every run gathers a pooled model's seeds into one file again, without training.
            let is_bundle = name.to_string_lossy().contains("-all");
            let modified = fs::metadata(self.folder.join(name))
                .unwrap()
                .modified()
                .unwrap();
            assert!(
                is_bundle || modified == long_ago(),
                "{} was trained again",
                name.display()
            );
        }
    }
}

/// Returns a time in 2001, which no file that a test writes can have.
fn long_ago() -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000)
}

/// Reads the checkpoints under a folder, except the tables of fits, which every run writes afresh.
fn hashed_checkpoints(folder: &Path) -> Files {
    let mut files = files_under(folder);
    files.retain(|name, _| {
        has_extension(name, "safetensors") && !name.ends_with("fits.safetensors")
    });
    files
}

/// Replaces the first epoch's training loss in a network's checkpoint, and renews the checksum.
/// The loss has no bearing on training, but shows in the learning curve of whatever resumes it.
fn mark_checkpoint(path: &Path, loss: f64) {
    let bytes = fs::read(path).unwrap();
    let (_, header) = SafeTensors::read_metadata(&bytes).unwrap();
    let metadata = header.metadata().as_ref().unwrap();
    let mut envelope: Value = serde_json::from_str(&metadata["volgrid"]).unwrap();
    envelope["content"]["progress"]["training"][0] = loss.into();

    let tensors = BTreeMap::from_iter(SafeTensors::deserialize(&bytes).unwrap().tensors());
    let mut checksum = Xxh3::new();
    checksum.update(envelope["content"].to_string().as_bytes());
    for (name, tensor) in &tensors {
        checksum.update(name.as_bytes());
        checksum.update(tensor.data());
    }
    envelope["checksum"] = format!("{:016x}", checksum.digest()).into();

    let metadata = HashMap::from([("volgrid".to_owned(), envelope.to_string())]);
    fs::write(
        path,
        safetensors::serialize(tensors, Some(metadata)).unwrap(),
    )
    .unwrap();
}

#[test]
fn a_format_1_run_forecasts_as_it_did_when_it_was_written() {
    let workspace = copy_of_run("format-1");
    assert_forecasts_as_stored(&workspace, 10);
    workspace.succeed("run run/experiment.toml --out run");
}

#[test]
fn a_format_2_run_forecasts_as_it_did_and_reuses_its_work() {
    let workspace = copy_of_run("format-2");
    assert_forecasts_as_stored(&workspace, 14);
    assert_lacks(
        &workspace.succeed("forecast run").stderr,
        "cannot be checked",
    );

    let checkpoints = WatchedCheckpoints::new(workspace.path("run/checkpoints/sp500/lstm"), 2);
    let outcome = workspace.succeed("run run/experiment.toml --out run");
    checkpoints.assert_reused();
    assert_contains(&outcome.stderr, "trials: 0 run, 2 reused");
    assert_lacks(&outcome.stderr, "numerics");
}

#[test]
fn a_run_of_a_later_format_is_refused_and_left_alone() {
    let workspace = copy_of_run("format-1");
    workspace.write("run/run.json", r#"{"format": 99}"#);
    let before = workspace.files("run");
    workspace.assert_fails("forecast run", FAILURE, "needs a newer volgrid");
    workspace.assert_fails("run --out run", FAILURE, "needs a newer volgrid");
    workspace.assert_folder_holds("run", &before);
}

#[test]
fn the_stored_fits_of_every_kind_forecast_as_they_did() {
    assert_forecasts_as_stored(&copy_of_run("every-kind-1"), 50);
}

#[test]
fn a_finished_run_trains_nothing_when_it_is_run_again() {
    let workspace = copy_of_run("every-kind-1");
    keep_first_numerics(&workspace, "run/experiment.toml");
    let stored = workspace.read_csv("run/forecasts.csv");
    let checkpoints = WatchedCheckpoints::new(workspace.path("run"), 23);

    workspace.succeed("run run/experiment.toml --out run");

    checkpoints.assert_reused();
    let repeated = workspace.read_csv("run/forecasts.csv");
    assert_eq!(repeated.len(), stored.len());
    for (found, expected) in repeated.iter().zip(&stored) {
        for column in ["model", "horizon", "origin"] {
            assert_eq!(found.text(column), expected.text(column));
        }
        let forecast = found.number("forecast");
        assert_relatively_near(forecast, expected.number("forecast"), REFIT_ROUNDING);
    }
}

#[test]
fn checkpoints_too_large_to_store_get_the_names_that_they_had() {
    let workspace = Workspace::copy_of("tests/stored/names-1");
    keep_first_numerics(&workspace, "experiment.toml");
    workspace.copy_folder("assets", "assets");
    workspace.succeed("run experiment.toml --out run");

    let checkpoints = hashed_checkpoints(&workspace.path("run/checkpoints"));
    let stored = workspace.read("checkpoints.txt");
    let expected: Vec<&Path> = stored.lines().map(Path::new).collect();
    assert_eq!(Vec::from_iter(checkpoints.keys()), expected);
}

#[test]
fn a_half_finished_sweep_resumes_and_ends_as_a_fresh_one() {
    let workspace = Workspace::copy_of("tests/stored/half-sweep-1");
    keep_first_numerics(&workspace, "grid.toml");
    assert_eq!(workspace.json("status run")["state"], "stopped");

    let resumed = workspace.succeed("sweep grid.toml --out run");
    assert_contains(&resumed.stderr, "trials: 7 run, 13 reused");
    assert_lacks(&resumed.stderr, "warning");
    let fresh = workspace.succeed("sweep grid.toml --out fresh");
    assert_contains(&fresh.stderr, "trials: 20 run, 0 reused");

    let resumed_trials = workspace.read_csv("run/trials.csv");
    let fresh_trials = workspace.read_csv("fresh/trials.csv");
    let resumed_leaders = rows_where(&resumed_trials, &[("rank", "1")]);
    let fresh_leaders = rows_where(&fresh_trials, &[("rank", "1")]);
    assert_eq!(resumed_leaders.len(), 4);
    assert_eq!(fresh_leaders.len(), 4);
    for (found, expected) in resumed_leaders.iter().zip(fresh_leaders) {
        for column in ["model", "trial", "settings"] {
            assert_eq!(found.text(column), expected.text(column));
        }
        let loss = found.number("validation_loss");
        assert_relatively_near(loss, expected.number("validation_loss"), REFIT_ROUNDING);
    }
}

#[test]
fn the_networks_of_a_half_finished_sweep_carry_on_from_their_checkpoints() {
    const MARK: f64 = 12345.5;
    let workspace = Workspace::copy_of("tests/stored/half-sweep-1");
    keep_first_numerics(&workspace, "grid.toml");
    let networks = workspace.path("run/trials/networks");
    for name in hashed_checkpoints(&networks).keys() {
        mark_checkpoint(&networks.join(name), MARK);
    }

    workspace.succeed("sweep grid.toml --out run");

    // Halving keeps two networks for the last rung, and both are among the three that are stored.
    let mut curves = workspace.read_csv("run/learning_curves.csv");
    curves.retain(|epoch| epoch.optional_number("training_loss") == Some(MARK));
    assert_eq!(curves.len(), 2);
}

#[test]
fn the_stored_trials_of_every_kind_and_design_are_reused() {
    for design in [
        "every-kind",
        "rolling-window",
        "validation-days",
        "rolling-std",
    ] {
        let workspace = Workspace::copy_of(&format!("tests/stored/trials-1/{design}"));
        keep_first_numerics(&workspace, "grid.toml");
        workspace.copy_folder("assets", "assets");
        let stored_trials = workspace.read("run/trials/0-of-1.journal").lines().count();
        let outcome = workspace.succeed("sweep grid.toml --out run");
        assert_contains(
            &outcome.stderr,
            &format!("trials: 0 run, {stored_trials} reused"),
        );
    }
}

#[test]
fn a_stored_journal_of_format_1_is_read() {
    let workspace = Workspace::copy_of("tests/stored/journal-1");
    keep_first_numerics(&workspace, "grid.toml");
    assert_eq!(workspace.json("status run")["done"], 2);
    let outcome = workspace.succeed("sweep grid.toml --out run");
    assert_contains(&outcome.stderr, "trials: 0 run, 2 reused");
}

#[test]
fn trials_of_the_first_numerics_are_run_again_with_a_note_and_never_ranked() {
    let workspace = Workspace::copy_of("tests/stored/journal-1");
    let stored = workspace.read_csv("run/trials.csv");

    let outcome = workspace.succeed("sweep grid.toml --out run");
    assert_contains(&outcome.stderr, "trials: 2 run, 0 reused");
    assert_contains(&outcome.stderr, "write numerics = 1");
    assert_eq!(workspace.json("status run")["done"], 2);
    let ranked = workspace.read_csv("run/trials.csv");
    assert_eq!(ranked.len(), 2);
    for trial in &ranked {
        assert!(rows_where(&stored, &[("trial", trial.text("trial"))]).is_empty());
    }
    assert_lacks(
        &workspace.succeed("sweep grid.toml --out run").stderr,
        "numerics",
    );

    keep_first_numerics(&workspace, "grid.toml");
    let outcome = workspace.succeed("sweep grid.toml --out run");
    assert_contains(&outcome.stderr, "trials: 0 run, 2 reused");
}

#[test]
fn a_task_that_was_queued_for_a_folder_of_format_1_keeps_the_first_numerics() {
    let workspace = Workspace::copy_of("tests/stored/half-sweep-1");
    workspace.write("run/slurm/sweep-0.toml", workspace.read("grid.toml"));
    let outcome = workspace.succeed("sweep run/slurm/sweep-0.toml --out run --shard 0/1");
    assert_contains(&outcome.stderr, "trials: 7 run, 13 reused");
    assert_contains(&workspace.read("run/run.json"), r#""format": 1"#);
}

#[test]
fn a_sweep_under_the_new_numerics_leaves_a_format_1_run_forecasting_as_it_did() {
    let workspace = copy_of_run("format-1");
    let record = workspace.read("run/experiment.toml");
    let grid = model_table("ewma", "tuned", "grid.lambda = [0.9, 0.95]");
    workspace.write("run/slurm/x.toml", format!("numerics = 2\n{record}{grid}"));
    workspace.succeed("sweep run/slurm/x.toml --out run");
    assert_forecasts_as_stored(&workspace, 10);
}
