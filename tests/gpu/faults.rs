//! What volgrid does when a GPU is missing, wrong, short of memory or fails.

use crate::emulator::{assert_same_forecasts, desk, emulated};

#[test]
#[ignore = "needs g++"]
fn auto_says_why_it_leaves_a_gpu_out_and_cuda_refuses() {
    let desk = desk();
    let cases = [
        (("GPUS", "0"), "finds no GPU", "running on the CPU"),
        (
            ("DRIVER", "11080"),
            "supports CUDA 11.8, and 12.0 is needed",
            "running on the CPU",
        ),
        (
            ("CAPABILITY", "61"),
            "compute capability 6.1, and 7.5 is needed",
            "running on the CPU",
        ),
        (("MEMORY", "1000"), "out of memory", "running on the CPU"),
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
    ];
    for (setting, cause, choice) in cases {
        let auto = emulated(&desk, "fit prices.csv", &[setting]);
        assert!(
            auto.status == Some(0) && auto.stderr.contains(cause) && auto.stderr.contains(choice),
            "{setting:?}: {}",
            auto.stderr
        );
        let asked = emulated(&desk, "fit prices.csv --device cuda", &[setting]);
        assert!(
            asked.status == Some(1) && asked.stderr.contains(cause),
            "{setting:?}: {}",
            asked.stderr
        );
    }
    assert!(
        emulated(&desk, "fit prices.csv --device cuda:2", &[])
            .stderr
            .contains("the driver finds 2 GPUs")
    );
    let doctor = emulated(
        &desk,
        "doctor --device cuda:1",
        &[("FAIL_LAUNCH", "1"), ("MEMORY", "1000")],
    );
    assert!(
        doctor.status == Some(1) && doctor.stdout.contains("FAILED: it is out of memory"),
        "{}",
        doctor.stdout
    );
}

#[test]
#[ignore = "needs g++"]
fn short_memory_splits_the_work_and_changes_no_byte() {
    let desk = desk();
    desk.write(
        "small.toml",
        crate::emulator::EXPERIMENT
            .replace("hidden = 4", "hidden = 24")
            .replace("epochs = 6", "epochs = 2"),
    );
    let launches = |log: &str| desk.read(log).matches("lstm_pass").count();
    assert_eq!(
        emulated(
            &desk,
            "run small.toml --device cuda:0 --out ample",
            &[("LOG", "ample.log")]
        )
        .status,
        Some(0)
    );
    // Room for some tiles of a batch; for fewer networks than the group; and memory that is free but in pieces.
    for (index, setting) in [
        ("MEMORY", "500000"),
        ("MEMORY", "250000"),
        ("LARGEST", "70000"),
    ]
    .into_iter()
    .enumerate()
    {
        let log = format!("{index}.log");
        let ran = emulated(
            &desk,
            &format!("run small.toml --device cuda:0 --out {index}"),
            &[setting, ("LOG", &log)],
        );
        assert_eq!(ran.status, Some(0), "{setting:?}: {}", ran.stderr);
        assert!(
            desk.files(&index.to_string()) == desk.files("ample")
                && launches(&log) > launches("ample.log"),
            "{setting:?}"
        );
        assert_eq!(
            desk.read(&log).contains("refused"),
            index > 0,
            "{setting:?}"
        );
    }
    let ran = emulated(
        &desk,
        "run small.toml --device cuda:0 --out none",
        &[("LARGEST", "40000")],
    );
    assert!(
        ran.status == Some(1) && ran.stderr.contains("out of memory, even for one job"),
        "{}",
        ran.stderr
    );
}

#[test]
#[ignore = "needs g++"]
fn a_failed_launch_keeps_the_checkpoints_and_either_device_carries_on() {
    let desk = desk();
    let run = |out: &str, settings: &[(&str, &str)]| {
        emulated(
            &desk,
            &format!("run small.toml --device cuda:0 --checkpoint-every 0 --out {out}"),
            settings,
        )
    };
    let steps = |log: &str| desk.read(log).matches("lstm_adamw").count();
    assert_eq!(run("whole", &[("LOG", "whole.log")]).status, Some(0));
    let log = desk.read("whole.log");
    let launches = log.lines().filter(|line| line.contains('_')).enumerate();
    let midway = launches
        .filter(|(_, line)| line.contains("lstm_adamw"))
        .nth(steps("whole.log") / 2)
        .unwrap()
        .0
        .to_string();

    for out in ["gpu", "cpu"] {
        let failed = run(out, &[("FAIL_LAUNCH", &midway)]);
        assert!(
            failed.status == Some(1)
                && failed.stderr.contains("cuda:0 failed")
                && failed.stderr.contains("Checkpoints are kept"),
            "{}",
            failed.stderr
        );
    }
    assert_eq!(run("gpu", &[("LOG", "rest.log")]).status, Some(0));
    assert!(desk.files("gpu") == desk.files("whole") && steps("rest.log") < steps("whole.log"));
    desk.succeed(&["run", "small.toml", "--device", "cpu", "--out", "cpu"]);
    assert_same_forecasts(&desk, "cpu", "whole");
}

#[test]
#[ignore = "needs g++"]
fn a_sweep_packs_its_trials_and_is_the_same_on_one_gpu_on_two_and_when_one_fails() {
    let desk = desk();
    let grids = "[model.grid]\nlearning_rate = [0.01, 0.02, 0.03]\nhidden = [3, 4]\n[[model]]\nkind = 'ewma'\ngrid = { lambda = [0.9, 0.95] }\n";
    let experiment = crate::emulator::EXPERIMENT
        .replace("from = 2017-12-01", "from = 2017-08-01")
        .replace("epochs = 6", "epochs = 2");
    desk.write("small.toml", experiment + grids);
    let run = |devices: &str, out: &str, settings: &[(&str, &str)]| {
        let ran = emulated(
            &desk,
            &format!("run small.toml --device {devices} --out {out}"),
            settings,
        );
        assert_eq!(ran.status, Some(0), "{}", ran.stderr);
        ran.stderr
    };
    run("cuda:0", "one", &[]);
    run("cuda:0,1", "two", &[("LOG", "log")]);
    let log = desk.read("log");
    let own: Vec<&str> = log
        .lines()
        .filter(|line| line.starts_with("0 ") && line.contains('_'))
        .collect();
    let steps: Vec<usize> = (0..own.len())
        .filter(|&launch| own[launch].contains("lstm_adamw"))
        .collect();
    assert!(log.matches("1 lstm_adamw").count() > 3);
    assert!(
        run(
            "cuda:0,1",
            "failed",
            &[("FAIL_LAUNCH", &steps[3].to_string())]
        )
        .contains("cuda:0 is retired")
    );
    for file in ["trials.csv", "forecasts.csv"] {
        let [one, two, failed] =
            ["one", "two", "failed"].map(|out| desk.read(&format!("{out}/{file}")));
        assert!(
            one == two && one == failed && !one.contains("failed"),
            "{file}"
        );
    }

    // Three trials of one shape take as many launches as one does.
    desk.write(
        "lone.toml",
        desk.read("small.toml").replace("0.01, 0.02, 0.03", "0.01"),
    );
    let [three, one] = ["small", "lone"].map(|name| {
        emulated(
            &desk,
            &format!("sweep {name}.toml --device cuda:0"),
            &[("LOG", name)],
        );
        desk.read(name).matches("lstm_adamw").count()
    });
    assert!(three == one && one > 3, "{three} {one}");
}
