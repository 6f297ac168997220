//! Each job in memory gives what the command gives, and touches no file.

use std::fs;
use std::process::Command;

use volgrid::jiff::civil::date;
use volgrid::result::TrialStatus;
use volgrid::{
    Data, ErrorKind, Evaluation, Experiment, Garch, Pretrained, Reader, SavedRun, Table,
};

use crate::support::*;

const SAMPLE_FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/sp500.csv.gz");

#[test]
fn a_run_in_memory_gives_the_bytes_of_the_commands_run() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("small.toml"), SMALL_EXPERIMENT_FILE).unwrap();
    let printed = command_json(folder.path(), &["run", "small.toml", "--out", "run"]);

    let run = small_experiment().run(&recent_days(), &cpu()).unwrap();

    assert_eq!(run.scores().len(), 10);
    assert_eq!(to_json(&run), printed);
    let written = fs::read_to_string(folder.path().join("run/forecasts.csv")).unwrap();
    assert_eq!(forecasts_csv(&run), written);
}

#[test]
fn a_run_in_memory_does_every_job_of_a_run_folder() {
    let data = recent_days();
    let runtime = cpu();
    let sweep = small_experiment().sweep(&data, &runtime).unwrap();
    let run = small_experiment().run(&data, &runtime).unwrap();

    let trials = sweep.trials().unwrap();
    let stopped = trials.iter().filter(|t| t.status == TrialStatus::Stopped);
    assert_eq!((trials.len(), stopped.count()), (8, 2));
    assert_eq!(to_json(&sweep.leaders()), to_json(&run.leaders()));

    let again = run.forecast(&data, &runtime).unwrap();
    assert_eq!(to_json(&again.results), to_json(run.forecasts()));
    assert!(run.report_html().unwrap().contains("<svg"));
    assert!(!run.statistics().unwrap()[0].pair_tests.is_empty());
}

/// Runs the test above in a process that is killed by its first write to any file.
#[cfg(unix)]
#[test]
fn a_run_in_memory_writes_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let without_writing = |test: &str| {
        Command::new("sh")
            .args(["-c", r#"ulimit -f 0; exec "$0" --exact "$1""#])
            .arg(std::env::current_exe().unwrap())
            .arg(format!("in_memory::{test}"))
            .current_dir(&folder)
            .env("TMPDIR", folder.path())
            .output()
            .unwrap()
    };

    let output = without_writing("a_run_in_memory_does_every_job_of_a_run_folder");
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(printed.contains("1 passed"), "{printed}");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);

    let control = without_writing("a_run_folder_from_rust_is_the_commands_too");
    assert!(!control.status.success());
}

#[test]
fn a_run_folder_from_rust_is_the_commands_too() {
    let folder = tempfile::tempdir().unwrap();
    let data = recent_days();
    let runtime = cpu().folder(folder.path().join("run"));
    let run = small_experiment().run(&data, &runtime).unwrap();
    let expected = to_json(run.forecasts());

    assert_eq!(command_json(folder.path(), &["forecast", "run"]), expected);
    let saved = SavedRun::open(folder.path().join("run")).unwrap();
    let own_data = saved.reader().unwrap().read(&runtime).unwrap();
    let forecasts = saved.forecast(&own_data, &runtime).unwrap();
    assert_eq!(to_json(&forecasts.results), expected);
}

/// Returns the sample's returns as a program would hold them.
fn table_of(data: &Data) -> Table {
    let series = &data.series()[0];
    let dates = series.days.iter().filter_map(|day| day.date()).collect();
    Table::dated_returns("sp500", dates, series.returns.clone())
}

#[test]
fn series_from_memory_are_forecast_as_those_from_a_file() {
    let from_file = recent_days();
    let from_memory = Reader::table(table_of(&from_file)).read(&cpu()).unwrap();
    let experiment = Experiment::new().model(Garch::gjr());

    let expected = experiment.run(&from_file, &cpu()).unwrap();
    let found = experiment.run(&from_memory, &cpu()).unwrap();
    assert_eq!(forecasts_csv(&found), forecasts_csv(&expected));
}

#[test]
fn a_folder_of_series_from_memory_never_passes_the_sample_off_as_its_data() {
    let folder = tempfile::tempdir().unwrap();
    let runtime = cpu().folder(&folder);
    let data = Reader::table(table_of(&recent_days())).read(&runtime);
    let experiment = Experiment::new().model(Garch::gjr());
    experiment.run(&data.unwrap(), &runtime).unwrap();

    let error = SavedRun::open(&folder).unwrap().reader().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Stored);
}

#[test]
fn the_test_forecasts_are_the_rows_of_the_csv_file() {
    let experiment = Experiment::new().model(Garch::gjr()).annualise(true);
    let run = experiment.run(&recent_days(), &cpu()).unwrap();
    let csv = forecasts_csv(&run);
    let mut lines = csv.lines().skip(1);

    for path in run.test_forecasts() {
        for (row, origin) in path.origins.iter().enumerate() {
            let cells: Vec<&str> = lines.next().unwrap().split(',').collect();
            let keys = format!("{},{},{},{origin}", path.series, path.model, path.horizon);
            assert_eq!(cells[..4].join(","), keys);
            assert_eq!(cells[4].parse(), Ok(path.forecasts[row]));
            let actual = Some(path.actuals[row]).filter(|value| !value.is_nan());
            assert_eq!(cells[5].parse().ok(), actual);
        }
    }
    assert_eq!(lines.next(), None);
}

#[test]
fn describe_fit_and_forecast_give_the_commands_json() {
    let folder = tempfile::tempdir().unwrap();
    let printed = |job| command_json(folder.path(), &[job, SAMPLE_FILE, "--from", "2015-01-01"]);
    let runtime = cpu();
    let reader = Reader::file(SAMPLE_FILE).first_day(date(2015, 1, 1));
    let data = reader.read(&runtime).unwrap();

    let fits = Garch::gjr().fit_data(&data, &runtime).unwrap();
    assert_eq!(to_json(&fits.results), printed("fit"));
    let forecasts = Pretrained::new().forecast(&data, &runtime).unwrap();
    assert_eq!(to_json(&forecasts.results), printed("forecast"));

    // Only the decisions differ, since each door spells the options that they name in its own way.
    let mut found = to_json(&reader.describe(&runtime).unwrap()[0]);
    let mut expected = printed("describe")[0].take();
    assert!(found["decisions"].take().to_string().contains("`column`"));
    assert!(
        expected["decisions"]
            .take()
            .to_string()
            .contains("--column")
    );
    assert_eq!(found, expected);
}

#[test]
fn an_evaluation_gives_the_commands_json() {
    let folder = tempfile::tempdir().unwrap();
    let data = recent_days();
    let experiment = Experiment::new().model(Garch::gjr()).model(Garch::garch());
    let path = folder.path().join("forecasts.csv");
    fs::write(
        &path,
        forecasts_csv(&experiment.run(&data, &cpu()).unwrap()),
    )
    .unwrap();

    let evaluation = Evaluation::new(Reader::file(&path)).baseline("garch");
    let comparison = evaluation.compare(&cpu()).unwrap();

    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    let arguments = ["evaluate", "forecasts.csv", "--baseline", "garch"];
    assert_eq!(
        to_json(&comparison),
        command_json(folder.path(), &arguments)
    );
}
