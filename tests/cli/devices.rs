//! The choice of a device, and `volgrid doctor`, on a machine that shows no GPU. The tests in
//! `tests/gpu/` cover machines that have one.

use crate::support::*;

/// Runs a fit with every GPU of the machine hidden.
fn fit_without_gpus(workspace: &Workspace, device: &str) -> Outcome {
    let mut command = workspace.command(["fit", "prices.csv", "--device", device]);
    Outcome::of(command.env("CUDA_VISIBLE_DEVICES", "-1"))
}

#[test]
fn without_a_gpu_auto_says_so_and_cuda_is_an_error() {
    let workspace = Workspace::with_prices();
    let automatic = fit_without_gpus(&workspace, "auto");
    automatic.assert_success();
    let notes = &automatic.stderr;
    assert_eq!(notes.matches("running on the CPU").count(), 1, "{notes}");

    fit_without_gpus(&workspace, "cuda").assert_failure(FAILURE, "NVIDIA driver");
    workspace.assert_fails(
        "fit prices.csv --device cuda:x",
        WRONG_USAGE,
        "as in cuda:0,1",
    );
}

#[test]
fn doctor_checks_and_times_the_cpu() {
    let report = Workspace::new().json("doctor --device cpu");
    let cpu = &report["devices"][0];
    let checks = items(&cpu["checks"]);
    assert!(checks.len() > 20, "{cpu}");
    for check in checks {
        assert_eq!(check["passed"], true, "{check}");
    }
    assert!(cpu["throughput"]["likelihood_days_per_second"].is_f64());
}
