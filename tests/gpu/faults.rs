//! What volgrid does when a GPU is missing, gives wrong answers, is short of memory, or fails.

use crate::emulator::{count_launches, emulate, launches};
use crate::experiment::{EXPERIMENT, assert_same_forecasts, small_workspace};
use crate::support::*;

/// The kernel that takes one step of training, for all the networks of a group.
const TRAINING_STEP: &str = "lstm_adamw";

/// Returns the value for `FAIL_LAUNCH` that makes GPU 0 fail just before a step of training, which
/// is counted from 0 in the log of an earlier run.
fn launch_before_step(workspace: &Workspace, log: &str, step: usize) -> String {
    let mut on_first_gpu = launches(workspace, log);
    on_first_gpu.retain(|launch| launch.gpu == 0);
    let mut positions = Vec::new();
    for (position, launch) in on_first_gpu.iter().enumerate() {
        if launch.kernel.starts_with(TRAINING_STEP) {
            positions.push(position);
        }
    }
    // The emulator counts launches from 1, so a step's position names the launch before it.
    positions[step].to_string()
}

#[test]
#[ignore = "needs g++"]
fn auto_says_why_it_leaves_a_gpu_out_and_cuda_refuses() {
    const ON_THE_CPU: &str = "running on the CPU";
    let workspace = small_workspace();
    for (setting, cause, choice) in [
        (("GPUS", "0"), "finds no GPU", ON_THE_CPU),
        (
            ("DRIVER", "11080"),
            "supports CUDA 11.8, and 12.0 is needed",
            ON_THE_CPU,
        ),
        (
            ("CAPABILITY", "61"),
            "compute capability 6.1, and 7.5 is needed",
            ON_THE_CPU,
        ),
        (("MEMORY", "1000"), "out of memory", ON_THE_CPU),
        (
            ("WRONG_GPU", "1"),
            "disagrees with the CPU",
            "running on cuda:0 (CPU emulation)\n",
        ),
        (
            ("FAIL_LAUNCH", "1"),
            "injected failure",
            "running on cuda:1 (CPU emulation)\n",
        ),
    ] {
        let automatic = emulate(&workspace, "fit prices.csv", &[setting]);
        automatic.assert_success();
        assert_contains(&automatic.stderr, cause);
        assert_contains(&automatic.stderr, choice);

        let required = emulate(&workspace, "fit prices.csv --device cuda", &[setting]);
        required.assert_failure(FAILURE, cause);
    }

    let third_gpu = emulate(&workspace, "fit prices.csv --device cuda:2", &[]);
    assert_contains(&third_gpu.stderr, "the driver finds 2 GPUs");

    let settings = [("FAIL_LAUNCH", "1"), ("MEMORY", "1000")];
    let doctor = emulate(&workspace, "doctor --device cuda:1", &settings);
    assert_eq!(doctor.status, Some(FAILURE));
    assert_contains(&doctor.stdout, "FAILED: it is out of memory");
}

#[test]
#[ignore = "needs g++"]
fn short_memory_splits_the_work_and_changes_no_byte() {
    let workspace = small_workspace();
    let wider = EXPERIMENT
        .replace("hidden = 4", "hidden = 24")
        .replace("epochs = 6", "epochs = 2");
    workspace.write("small.toml", wider);
    let run = "run small.toml --device cuda:0 --out";
    emulate(&workspace, &format!("{run} ample"), &[("LOG", "ample.log")]).assert_success();
    let ample_passes = count_launches(&workspace, "ample.log", 0, "lstm_pass");

    // There is room for only some tiles of a batch, then for fewer networks than the group has, and
    // last the memory is free but in pieces. Only in the first case is no allocation refused.
    for (out, setting, is_refused) in [
        ("few-tiles", ("MEMORY", "500000"), false),
        ("few-networks", ("MEMORY", "250000"), true),
        ("fragmented", ("LARGEST", "70000"), true),
    ] {
        let log = format!("{out}.log");
        emulate(
            &workspace,
            &format!("{run} {out}"),
            &[setting, ("LOG", &log)],
        )
        .assert_success();
        workspace.assert_same_folder(out, "ample");
        assert!(
            count_launches(&workspace, &log, 0, "lstm_pass") > ample_passes,
            "{out}"
        );
        assert_eq!(
            workspace.read(&log).contains("refused"),
            is_refused,
            "{out}"
        );
    }

    let hopeless = emulate(&workspace, &format!("{run} none"), &[("LARGEST", "40000")]);
    hopeless.assert_failure(FAILURE, "out of memory, even for one job");
}

#[test]
#[ignore = "needs g++"]
fn a_failed_launch_keeps_the_checkpoints_and_either_device_carries_on() {
    let workspace = small_workspace();
    let run = "run small.toml --device cuda:0 --checkpoint-every 0 --out";
    emulate(&workspace, &format!("{run} whole"), &[("LOG", "whole.log")]).assert_success();
    let all_steps = count_launches(&workspace, "whole.log", 0, TRAINING_STEP);

    let midway = launch_before_step(&workspace, "whole.log", all_steps / 2);
    for out in ["gpu", "cpu"] {
        let failed = emulate(
            &workspace,
            &format!("{run} {out}"),
            &[("FAIL_LAUNCH", &midway)],
        );
        failed.assert_failure(FAILURE, "cuda:0 failed");
        assert_contains(&failed.stderr, "Checkpoints in a run folder are kept");
    }

    emulate(&workspace, &format!("{run} gpu"), &[("LOG", "rest.log")]).assert_success();
    workspace.assert_same_folder("gpu", "whole");
    assert!(count_launches(&workspace, "rest.log", 0, TRAINING_STEP) < all_steps);

    workspace.succeed("run small.toml --device cpu --out cpu");
    assert_same_forecasts(&workspace, "cpu", "whole");
}

/// Returns the experiment with a grid of these learning rates at two widths, and one for the CPU.
fn sweep_experiment(learning_rates: &str) -> String {
    let head = EXPERIMENT.replace("epochs = 6", "epochs = 2");
    let ewma = model_table("ewma", "ewma", "grid.lambda = [0.9, 0.95]");
    format!("{head}grid = {{ learning_rate = {learning_rates}, hidden = [3, 4] }}{ewma}")
}

#[test]
#[ignore = "needs g++"]
fn a_sweep_is_the_same_on_one_gpu_on_two_and_when_one_fails() {
    let workspace = Workspace::with_prices();
    workspace.write("grid.toml", sweep_experiment("[0.01, 0.02, 0.03]"));
    emulate(&workspace, "run grid.toml --device cuda:0 --out one", &[]).assert_success();
    let on_both = "run grid.toml --device cuda:0,1 --out";
    emulate(&workspace, &format!("{on_both} two"), &[("LOG", "log")]).assert_success();
    assert!(count_launches(&workspace, "log", 1, TRAINING_STEP) > 3);

    let early = launch_before_step(&workspace, "log", 3);
    let retired = emulate(
        &workspace,
        &format!("{on_both} retired"),
        &[("FAIL_LAUNCH", &early)],
    );
    retired.assert_success();
    assert_contains(&retired.stderr, "cuda:0 is retired");

    for file in ["trials.csv", "forecasts.csv"] {
        let on_one = format!("one/{file}");
        assert_lacks(&workspace.read(&on_one), "failed");
        workspace.assert_same_file(&on_one, &format!("two/{file}"));
        workspace.assert_same_file(&on_one, &format!("retired/{file}"));
    }
}

/// Returns the steps of training that a sweep over these learning rates launches.
fn training_steps_of_sweep(learning_rates: &str) -> usize {
    let workspace = Workspace::with_prices();
    workspace.write("grid.toml", sweep_experiment(learning_rates));
    emulate(
        &workspace,
        "sweep grid.toml --device cuda:0",
        &[("LOG", "log")],
    )
    .assert_success();
    count_launches(&workspace, "log", 0, TRAINING_STEP)
}

#[test]
#[ignore = "needs g++"]
fn three_trials_of_one_shape_take_as_many_launches_as_one() {
    let alone = training_steps_of_sweep("[0.01]");
    assert!(alone > 3, "{alone}");
    assert_eq!(training_steps_of_sweep("[0.01, 0.02, 0.03]"), alone);
}
