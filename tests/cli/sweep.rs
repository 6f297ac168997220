use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::support::*;

const RESULTS: [&str; 4] = [
    "trials.csv",
    "learning_curves.csv",
    "forecasts.csv",
    "scores.csv",
];

/// Two levels of grids, the second by halving.
pub fn experiment(epochs: usize) -> String {
    format!(
        "[data]\npath = 'prices.csv'\n[target]\nhorizons = [1, 5]\n[[model]]\nkind = 'gjr'\nrefit = 50\n[model.grid]\ndensity = ['t', 'normal', 'ged']\n\
         [[model]]\nkind = 'lstm'\ncorrects = 'gjr'\nseeds = 1\npatience = 0\ndropout = 0.1\nrefit = 0\nepochs = {epochs}\n\
         [model.grid]\nhidden = [4, 8]\nlearning_rate = [0.001, 0.003, 0.01]\n[model.search]\nmethod = 'halving'\nfolds = 2\n"
    )
}

pub fn desk(experiment: &str) -> Workspace {
    let desk = Workspace::new();
    desk.write("prices.csv", price_lines().join("\n"));
    desk.write("x.toml", experiment);
    desk
}

#[track_caller]
pub fn assert_same_results(desk: &Workspace, first: &str, second: &str) {
    for file in RESULTS {
        assert!(
            desk.read(&format!("{first}/{file}")) == desk.read(&format!("{second}/{file}")),
            "{file} of {second}"
        );
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(
            started.elapsed() < Duration::from_secs(180),
            "still waiting until {what}"
        );
        std::thread::sleep(Duration::from_millis(20));
    }
}

fn start(desk: &Workspace, arguments: &[&str]) -> Child {
    desk.command(arguments)
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// Each trial's status, validation loss and last cell, best first.
fn trials(desk: &Workspace, folder: &str) -> Vec<(String, f64, String)> {
    let row = |line: &str| {
        let (before, status) = ["ok", "stopped", "failed", "invalid"]
            .iter()
            .find_map(|own| Some((line.split_once(&format!(",{own},"))?.0, own)))
            .unwrap();
        let last = |text: &str| text.rsplit(',').next().unwrap().to_owned();
        (
            status.to_string(),
            last(before).parse().unwrap_or(f64::NAN),
            last(line),
        )
    };
    desk.read(&format!("{folder}/trials.csv"))
        .lines()
        .skip(1)
        .map(row)
        .collect()
}

#[test]
fn a_trials_loss_is_that_of_a_backtest_of_its_validation_days_and_the_winner_is_walked() {
    let head = "[data]\npath = 'prices.csv'\n";
    let model = "[[model]]\nkind = 'gjr'\nrefit = 0\n";
    let split = "[backtest]\nvalidation_start = 2017-09-01\ntest_start = 2018-06-01\n";
    let desk = desk(&format!(
        "{head}{split}{model}[model.grid]\ndensity = ['t', 'normal', 'cauchy', 'ged']"
    ));
    let ran = desk.succeed(&["run", "x.toml", "--out", "grid"]);
    assert!(
        ran.stderr.contains("1 of 4 combinations are invalid")
            && ran.stdout.contains("the best of 4"),
        "{}",
        ran.stderr
    );
    let trials = trials(&desk, "grid");
    assert!(trials[3].0 == "invalid" && trials[0].1 < trials[1].1 && trials[1].1 < trials[2].1);
    for (_, loss, density) in &trials[..3] {
        desk.write(
            "one.toml",
            format!("{head}to = 2018-06-01\n[backtest]\ntest_start = 2017-09-01\n{model}density = '{density}'"),
        );
        let scores = desk.json(&["run", "one.toml"])["scores"].clone();
        assert_near(
            *loss,
            (0..3)
                .map(|horizon| scores[horizon]["qlike"].as_f64().unwrap())
                .sum::<f64>()
                / 3.0,
            1e-12,
        );
    }
    desk.write(
        "best.toml",
        format!("{head}{split}{model}density = '{}'", trials[0].2),
    );
    let forecasts = desk.json(&["run", "best.toml"])["forecasts"].clone();
    assert!(
        desk.read("runs/best/forecasts.csv") == desk.read("grid/forecasts.csv")
            && desk.json(&["forecast", "grid"]) == forecasts
    );
    assert!(
        desk.succeed(&["run", "grid/experiment.toml", "--out", "grid"])
            .stderr
            .contains("trials: 0 run, 3 reused")
    );
}

#[test]
fn a_sweep_killed_at_twenty_moments_ends_as_an_uninterrupted_one_on_one_thread() {
    let desk = desk(&experiment(90));
    let started = Instant::now();
    desk.succeed(&["run", "x.toml", "--out", "whole", "--threads", "1"]);
    let (whole, mut killed) = (started.elapsed(), 0);
    let statuses: Vec<String> = trials(&desk, "whole")
        .into_iter()
        .skip(3)
        .map(|trial| trial.0)
        .collect();
    assert_eq!(
        statuses,
        ["ok", "ok", "stopped", "stopped", "stopped", "stopped"]
    );
    for moment in 0..20u32 {
        let mut child = start(
            &desk,
            &[
                "run",
                "x.toml",
                "--out",
                "parts",
                "--threads",
                "2",
                "--checkpoint-every",
                "0",
            ],
        );
        std::thread::sleep(whole * (1 + moment * 7 % 20) / 250);
        killed += usize::from(child.try_wait().unwrap().is_none());
        child.kill().and_then(|()| child.wait()).unwrap();
    }
    desk.succeed(&["run", "x.toml", "--out", "parts", "--threads", "2"]);
    assert!(killed >= 5, "{killed}");
    assert_same_results(&desk, "whole", "parts");
}

#[test]
fn shards_in_any_order_merge_to_the_same_results() {
    let desk = desk(&experiment(6));
    desk.succeed(&["run", "x.toml", "--out", "whole"]);
    // Three stages: the first grid, and two rungs.
    for _ in 0..3 {
        let shards = ["2/3", "0/3", "1/3"].map(|shard| {
            start(
                &desk,
                &["sweep", "x.toml", "--out", "parts", "--shard", shard],
            )
        });
        shards
            .into_iter()
            .for_each(|shard| assert!(shard.wait_with_output().unwrap().status.success()));
    }
    assert_eq!(desk.read("whole/trials.csv"), desk.read("parts/trials.csv"));
    assert_eq!(desk.json(&["status", "parts"])["state"], "finished");
    assert!(
        desk.succeed(&["run", "x.toml", "--out", "parts"])
            .stderr
            .contains("trials: 0 run, 11 reused")
    );
    assert_same_results(&desk, "whole", "parts");
}

#[test]
fn a_wider_grid_or_a_longer_file_reuses_trials_and_other_data_does_not() {
    let grid = |lambdas: &str| {
        format!(
            "[data]\npath = 'prices.csv'\n[[model]]\nkind = 'ewma'\n[model.grid]\nlambda = [{lambdas}]"
        )
    };
    let (desk, mut lines) = (desk(&grid("0.9, 0.94")), price_lines());
    desk.write("prices.csv", lines[..650].join("\n"));
    let sweep = |counts: &str| {
        let said = desk.succeed(&["sweep", "x.toml"]).stderr;
        assert!(said.contains(counts), "{said}");
    };
    sweep("2 run, 0 reused");
    desk.write("x.toml", grid("0.8, 0.94, 0.97, 0.9"));
    sweep("2 run, 2 reused");
    desk.write("prices.csv", lines.join("\n"));
    sweep("0 run, 4 reused");
    lines.remove(300);
    desk.write("prices.csv", lines.join("\n"));
    sweep("4 run, 0 reused");

    // A value too long for the history fails alone.
    desk.write("x.toml", format!("{NETWORK}epochs = [1]\nlookback = [5]"));
    sweep("1 run, 0 reused");
    desk.write(
        "x.toml",
        format!("{NETWORK}epochs = [1]\nlookback = [5, 450]"),
    );
    sweep("1 run, 1 reused");
}

const NETWORK: &str = "[data]\npath = 'prices.csv'\n[[model]]\nkind = 'lstm'\nhidden = 4\nseeds = 1\npatience = 0\nrefit = 0\n[model.grid]\n";

fn networks(desk: &Workspace, folder: &str) -> Vec<String> {
    desk.files(folder)
        .into_keys()
        .map(|path| format!("{folder}/{}", path.display()))
        .filter(|path| path.ends_with(".safetensors"))
        .collect()
}

#[test]
fn more_epochs_carry_on_from_fewer_and_a_damaged_checkpoint_is_named() {
    let desk = desk(&format!("{NETWORK}epochs = [7]"));
    desk.succeed(&["sweep", "x.toml", "--out", "alone"]);
    desk.write("x.toml", format!("{NETWORK}epochs = [4, 2]"));
    desk.succeed(&["sweep", "x.toml", "--out", "shared"]);
    let saved = networks(&desk, "shared");
    desk.write(&saved[1], "cut");
    desk.write("x.toml", format!("{NETWORK}epochs = [4, 2, 7]"));
    let said = desk.succeed(&["sweep", "x.toml", "--out", "shared"]).stderr;
    assert!(
        said.contains("-4.safetensors: the checkpoint is damaged")
            && said.contains("1 run, 2 reused"),
        "{said}"
    );
    let longest = trials(&desk, "shared")
        .into_iter()
        .find(|trial| trial.2 == "7")
        .unwrap();
    assert_eq!(longest, trials(&desk, "alone")[0]);
    assert_eq!(
        desk.read("shared/learning_curves.csv").lines().count(),
        1 + 8 + 5 + 3
    );
}

#[test]
fn a_diverged_trial_is_marked_with_its_cause_and_the_others_go_on() {
    let desk = desk(&format!(
        "{NETWORK}epochs = [9]\nloss = ['mse']\nlearning_rate = [1000, 0.01]"
    ));
    assert!(
        desk.succeed(&["run", "x.toml"])
            .stderr
            .contains("1 of 2 combinations failed")
    );
    assert!(
        desk.read("runs/x/trials.csv")
            .lines()
            .nth(2)
            .unwrap()
            .contains(",failed,\"training diverged")
    );
    assert_eq!(desk.json(&["status", "runs/x"])["failed"], 1);
}

#[test]
fn a_signal_saves_the_training_and_status_follows_it() {
    let desk = desk(&format!("{NETWORK}epochs = [1000000]"));
    let mut saved_epochs = 0;
    for signal in ["-INT", "-TERM"] {
        let child = start(&desk, &["sweep", "x.toml", "--checkpoint-every", "9999"]);
        let status = || Outcome::of(&mut desk.command(&["status", "runs/x"])).stdout;
        wait_until("it runs", || status().contains("0 done, 1 running"));
        desk.assert_fails(&["run", "x.toml"], 1, "another volgrid");
        assert!(
            Command::new("kill")
                .args([signal, &child.id().to_string()])
                .status()
                .unwrap()
                .success()
        );
        let ended = child.wait_with_output().unwrap();
        assert!(
            ended.status.code() == Some(1)
                && String::from_utf8_lossy(&ended.stderr).contains("interrupted")
        );
        assert!(status().contains("stopped") && status().contains("1 waiting"));
        // A checkpoint grows with its learning curve.
        let size = std::fs::metadata(desk.path(&networks(&desk, "runs/x")[0]))
            .unwrap()
            .len();
        assert!(size > std::mem::replace(&mut saved_epochs, size));
    }
}

#[test]
fn a_full_disk_is_an_error_and_leaves_earlier_results_whole() {
    let grid = |count: usize| {
        let lambdas: Vec<String> = (0..count)
            .map(|step| format!("0.{}", 8001 + step))
            .collect();
        format!(
            "[data]\npath = 'prices.csv'\n[[model]]\nkind = 'ewma'\n[model.grid]\nlambda = [{}]",
            lambdas.join(",")
        )
    };
    let desk = desk(&grid(5));
    desk.succeed(&["sweep", "x.toml"]);
    let earlier = desk.read("runs/x/trials.csv");
    desk.write("x.toml", grid(400));
    // No file may grow past 8 kB.
    let line = [
        "-c",
        "trap '' XFSZ; ulimit -f 16; exec \"$0\" sweep x.toml",
        env!("CARGO_BIN_EXE_volgrid"),
    ];
    let ran = Outcome::of(Command::new("sh").args(line).current_dir(desk.path("")));
    assert!(
        ran.status == Some(1)
            && ran.stderr.contains("journal")
            && desk.read("runs/x/trials.csv") == earlier,
        "{}",
        ran.stderr
    );
    let said = desk.succeed(&["sweep", "x.toml"]).stderr;
    assert!(
        !said.contains("warning") && !said.contains(" 5 reused"),
        "{said}"
    );
    desk.succeed(&["sweep", "x.toml", "--out", "whole"]);
    assert_eq!(
        desk.read("runs/x/trials.csv"),
        desk.read("whole/trials.csv")
    );
}

#[test]
fn a_dry_run_counts_and_writes_nothing_and_a_grid_past_a_limit_is_refused() {
    let desk = desk(&experiment(27));
    let quotes = desk.json(&["sweep", "x.toml", "--dry-run"]);
    assert!(
        quotes[0]["trials"] == 3
            && quotes[1]["trials"] == 8
            && quotes[1]["seconds"].as_f64().unwrap() > 0.0
    );
    let many = format!("{:?}", (1..=101).collect::<Vec<_>>());
    let huge = format!("hidden = {many}\nlookback = {many}\nbatch = {many}");
    let cases = [
        (huge.as_str(), "more than 1000000 combinations"),
        ("hidden = [8, 6000]", "over 100 million weights"),
        (
            "hiden = [8]",
            "line 10: unknown key \"hiden\"; did you mean \"hidden\"?",
        ),
        ("hidden = 8", "line 10: hidden must be a list"),
        (
            "dropout = [2, 3]",
            "no combination in the grid of lstm is valid: dropout must be",
        ),
        (
            "epochs = [1, 2]\n[model.search]\nmethod = 'halving'",
            "line 12: method must be",
        ),
    ];
    for (grid, message) in cases {
        desk.write("x.toml", format!("{NETWORK}{grid}"));
        desk.assert_fails(&["sweep", "x.toml"], 1, message);
    }
    desk.write(
        "x.toml",
        format!("{NETWORK}{huge}\n[model.search]\ntrials = 30"),
    );
    assert_eq!(
        desk.json(&["sweep", "x.toml", "--dry-run"])[0]["trials"],
        30
    );
    desk.assert_fails(&["sweep", "prices.csv"], 2, "no model has a grid");
    assert!(!desk.path("runs").exists());
}

#[test]
fn a_large_network_trains_to_the_same_bytes_on_any_number_of_threads() {
    let desk = desk(
        "[data]\npath = 'prices.csv'\n[[model]]\nkind = 'lstm'\nhidden = 40\nbatch = 150\ndropout = 0.1\nseeds = 1\nepochs = 3\nrefit = 0",
    );
    for threads in ["1", "3"] {
        desk.succeed(&["run", "x.toml", "--out", threads, "--threads", threads]);
    }
    assert!(desk.files("1") == desk.files("3"));
}

#[test]
fn folds_lie_within_a_rolling_window_and_may_share_one_training() {
    let models = "[[model]]\nkind = 'gjr'\n[[model]]\nkind = 'lstm'\ncorrects = 'gjr'\nepochs = 2\ngrid = { hidden = [3, 4] }\nsearch = { folds = 3 }";
    for backtest in [
        "window = 800",
        "train_end = 2001-12-31\nvalidation_start = 2009-01-01",
    ] {
        let desk = desk(&format!("[backtest]\n{backtest}\n{models}"));
        desk.succeed(&["sweep", "x.toml"]);
        assert!(
            trials(&desk, "runs/x")
                .iter()
                .map(|trial| trial.0.as_str())
                .eq(["ok"; 2]),
            "{backtest}"
        );
    }
}

#[test]
fn the_example_sweep_runs_as_it_stands() {
    let swept = Workspace::new().json(&[
        "sweep",
        &repository("configs/sweep.toml").display().to_string(),
    ]);
    assert!(
        swept["finished"] == true && swept["leaders"][3]["model"] == "hybrid",
        "{swept}"
    );
}
