//! The GPU gives the CPU's answers.

use serde_json::Value;

use crate::emulator::{assert_same_forecasts, desk, emulated};
use crate::support::{Outcome, Workspace, assert_near};

fn real() -> bool {
    std::env::var_os("VOLGRID_REAL_GPU").is_some()
}

#[track_caller]
fn on_gpu(desk: &Workspace, arguments: &str, settings: &[(&str, &str)]) -> String {
    let ran = if real() {
        Outcome::of(&mut desk.command(&arguments.split(' ').collect::<Vec<_>>()))
    } else {
        emulated(desk, arguments, settings)
    };
    assert!(
        ran.status == Some(0) && !ran.stderr.contains("warning"),
        "{arguments}: {}{}",
        ran.stdout,
        ran.stderr
    );
    ran.stdout
}

#[test]
#[ignore = "needs g++, or a GPU"]
fn every_kernel_a_whole_fit_and_a_whole_training_agree_with_the_cpu() {
    // The least and the most shared memory, which put different layers on chip.
    for capability in ["75", "90"] {
        let desk = Workspace::new();
        let out = on_gpu(
            &desk,
            "doctor --device cuda --json",
            &[("CAPABILITY", capability), ("GPUS", "1"), ("LOG", "log")],
        );
        let gpu = &serde_json::from_str::<Value>(&out).unwrap()["devices"][1];
        let checks = gpu["checks"].as_array().unwrap();
        assert!(
            checks.len() > 20 && checks.iter().all(|check| check["passed"] == true),
            "{gpu}"
        );
        assert!(
            gpu["throughput"]["lstm_windows_per_second"]
                .as_f64()
                .unwrap()
                > 0.0
        );
        if !real() {
            let log = desk.read("log");
            for ptx in crate::support::files_under(&crate::support::repository("kernels/ptx"))
                .into_values()
            {
                for kernel in String::from_utf8(ptx)
                    .unwrap()
                    .split(".entry ")
                    .skip(1)
                    .map(|rest| rest.split('(').next().unwrap())
                {
                    assert!(
                        log.contains(&format!(" {kernel} ")),
                        "{kernel} has no parity check"
                    );
                }
            }
        }
    }
}

#[test]
#[ignore = "needs g++, or a GPU"]
fn a_run_agrees_with_the_cpu_and_is_the_same_on_one_gpu_and_on_all() {
    let desk = desk();
    desk.succeed(&["run", "small.toml", "--out", "cpu", "--device", "cpu"]);
    on_gpu(&desk, "run small.toml --out one --device cuda:0", &[]);
    on_gpu(
        &desk,
        if real() {
            "run small.toml --out all --device cuda"
        } else {
            "run small.toml --out all --device cuda:0,1"
        },
        &[("LOG", "log")],
    );
    assert_same_forecasts(&desk, "cpu", "one");
    assert!(desk.files("one") == desk.files("all"));
    if !real() {
        for launch in [
            "0 gjr_gradient",
            "1 gjr_gradient",
            "0 lstm_adamw",
            "1 lstm_adamw",
        ] {
            assert!(
                desk.read("log")
                    .lines()
                    .filter(|line| line.starts_with(launch))
                    .count()
                    > 5,
                "{launch}"
            );
        }
    }

    // Checkpoints move both ways.
    let on_cpu = desk.json(&["forecast", "one", "--device", "cpu"]);
    let moved: Value =
        serde_json::from_str(&on_gpu(&desk, "forecast cpu --device cuda --json", &[])).unwrap();
    for index in 0..9 {
        let expected = on_cpu[index]["forecast"].as_f64().unwrap();
        assert_near(&moved[index]["forecast"], expected, 1e-3 * expected);
    }
}

#[test]
#[ignore = "needs g++, or a GPU"]
fn a_fit_with_its_errors_and_a_surface_agree_with_the_cpu() {
    let desk = desk();
    let both = |arguments: &str| {
        ["cuda", "cpu"].map(|device| {
            serde_json::from_str::<Value>(&on_gpu(
                &desk,
                &format!("{arguments} --json --device {device}"),
                &[],
            ))
            .unwrap()
        })
    };
    let [gpu, cpu] = both("fit prices.csv --init sample");
    for kind in ["params", "std_errors", "outer_product_errors"] {
        for (name, value) in cpu[0][kind].as_object().unwrap() {
            assert_near(
                &gpu[0][kind][name],
                value.as_f64().unwrap(),
                1e-5 * value.as_f64().unwrap().abs() + 1e-9,
            );
        }
    }
    let [gpu, cpu] = both("surface prices.csv --axis gamma1=0:0.4:13 --axis beta1=0.5:0.9:11");
    for point in 0..13 * 11 {
        assert_near(
            &gpu["loglik"][point],
            cpu["loglik"][point].as_f64().unwrap(),
            1e-4,
        );
    }
}
