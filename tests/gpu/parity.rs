//! The GPU gives the CPU's answers. These tests run on a real GPU too, with `VOLGRID_REAL_GPU=1`.

use crate::emulator::{MachineSettings, count_launches, emulate, kernel_names, launches};
use crate::experiment::{assert_same_forecasts, small_workspace};
use crate::support::*;

fn uses_real_gpu() -> bool {
    std::env::var_os("VOLGRID_REAL_GPU").is_some()
}

/// Runs volgrid where it finds a GPU, and asserts that it succeeds without a warning. The settings
/// apply only to the emulator.
#[track_caller]
fn run_with_gpu(workspace: &Workspace, arguments: &str, settings: &MachineSettings) -> Outcome {
    let outcome = if uses_real_gpu() {
        workspace.run(arguments)
    } else {
        emulate(workspace, arguments, settings)
    };
    outcome.assert_success();
    assert_lacks(&outcome.stderr, "warning");
    outcome
}

#[track_caller]
fn assert_every_kernel_was_launched(workspace: &Workspace, log: &str) {
    let launched = launches(workspace, log);
    for ptx in files_under(&repository("kernels/ptx")).values() {
        for kernel in kernel_names(ptx) {
            let was_launched = launched.iter().any(|launch| launch.kernel == kernel);
            assert!(was_launched, "{kernel} has no parity check");
        }
    }
}

#[test]
#[ignore = "needs g++, or a GPU"]
fn every_kernel_a_whole_fit_and_a_whole_training_agree_with_the_cpu() {
    // These have the least and the most shared memory, and so keep different layers on the chip.
    for capability in ["75", "90"] {
        let workspace = Workspace::new();
        let settings = [("CAPABILITY", capability), ("GPUS", "1"), ("LOG", "log")];
        let report = run_with_gpu(&workspace, "doctor --device cuda --json", &settings).json();
        // The first device is the CPU.
        let gpu = &report["devices"][1];
        let checks = items(&gpu["checks"]);
        assert!(checks.len() > 20, "{gpu}");
        for check in checks {
            assert_eq!(check["passed"], true, "{check}");
        }
        assert!(number(&gpu["throughput"]["lstm_windows_per_second"]) > 0.0);
        if !uses_real_gpu() {
            assert_every_kernel_was_launched(&workspace, "log");
        }
    }
}

#[test]
#[ignore = "needs g++, or a GPU"]
fn a_run_agrees_with_the_cpu_and_is_the_same_on_one_gpu_and_on_all() {
    let workspace = small_workspace();
    workspace.succeed("run small.toml --out cpu --device cpu");
    run_with_gpu(&workspace, "run small.toml --out one --device cuda:0", &[]);
    assert_same_forecasts(&workspace, "cpu", "one");

    let all_gpus = if uses_real_gpu() { "cuda" } else { "cuda:0,1" };
    let arguments = format!("run small.toml --out all --device {all_gpus}");
    run_with_gpu(&workspace, &arguments, &[("LOG", "log")]);
    workspace.assert_same_folder("one", "all");
    if !uses_real_gpu() {
        for gpu in [0, 1] {
            for kernel in ["gjr_gradient", "lstm_adamw"] {
                assert!(
                    count_launches(&workspace, "log", gpu, kernel) > 5,
                    "{kernel} on {gpu}"
                );
            }
        }
    }

    // Each device forecasts from the other's checkpoints.
    let on_cpu = workspace.json("forecast one --device cpu");
    let on_gpu = run_with_gpu(&workspace, "forecast cpu --device cuda --json", &[]).json();
    assert_eq!(items(&on_gpu).len(), 9);
    for (index, found) in items(&on_gpu).iter().enumerate() {
        assert_relatively_near(&found["forecast"], &on_cpu[index]["forecast"], 1e-3);
    }
}

#[test]
#[ignore = "needs g++, or a GPU"]
fn a_fit_with_its_errors_and_a_surface_agree_with_the_cpu() {
    let workspace = Workspace::with_prices();
    let run_on = |device: &str, arguments: &str| {
        run_with_gpu(
            &workspace,
            &format!("{arguments} --json --device {device}"),
            &[],
        )
        .json()
    };

    let fit = "fit prices.csv --init sample";
    let on_gpu = run_on("cuda", fit);
    let on_cpu = run_on("cpu", fit);
    for key in ["params", "std_errors", "outer_product_errors"] {
        for (name, expected) in on_cpu[0][key].as_object().unwrap() {
            assert_near(
                &on_gpu[0][key][name],
                expected,
                1e-5 * number(expected).abs() + 1e-9,
            );
        }
    }

    let surface = "surface prices.csv --axis gamma1=0:0.4:13 --axis beta1=0.5:0.9:11";
    let on_gpu = run_on("cuda", surface);
    let on_cpu = run_on("cpu", surface);
    for point in 0..13 * 11 {
        assert_near(&on_gpu["loglik"][point], &on_cpu["loglik"][point], 1e-4);
    }
}
