//! The library guards a run folder and its fits as the command does.

use volgrid::jiff::civil::date;
use volgrid::model::{Har, Model};
use volgrid::{Data, DeviceChoice, ErrorKind, Experiment, Reader, Runtime, SavedRun};

use crate::support::*;

fn runtime() -> Runtime {
    Runtime::new().device(DeviceChoice::Cpu)
}

fn read(workspace: &Workspace, name: &str) -> Data {
    Reader::file(workspace.path(name)).read(&runtime()).unwrap()
}

fn historical() -> Experiment {
    Experiment::new().model(Model::historical())
}

#[test]
fn a_run_and_a_saved_run_refuse_another_series() {
    let workspace = Workspace::with_prices();
    let mut lines = vec!["Date,Close".to_owned()];
    for (day, other_day) in price_rows().iter().zip(price_rows().iter().rev()) {
        lines.push(format!("{},{}", day.text("Date"), other_day.text("Close")));
    }
    workspace.write_lines("other.csv", &lines);
    let own = read(&workspace, "prices.csv");
    let other = read(&workspace, "other.csv");
    let run = historical()
        .run(&own, &runtime().folder(workspace.path("run")))
        .unwrap();
    let saved = SavedRun::open(workspace.path("run")).unwrap();

    assert!(run.forecast(&own, &runtime()).is_ok() && saved.forecast(&own, &runtime()).is_ok());
    for outcome in [
        run.forecast(&other, &runtime()),
        saved.forecast(&other, &runtime()),
    ] {
        assert_contains(&outcome.unwrap_err().to_string(), "not the series");
    }
}

#[test]
fn a_saved_run_is_refused_once_its_folder_has_been_run_again() {
    let workspace = Workspace::with_prices();
    let data = read(&workspace, "prices.csv");
    let in_folder = runtime().folder(workspace.path("run"));
    historical().run(&data, &in_folder).unwrap();
    let saved = SavedRun::open(workspace.path("run")).unwrap();

    historical().scale(2.0).run(&data, &in_folder).unwrap();
    let error = saved.forecast(&data, &runtime()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Stored);
}

#[test]
fn an_experiment_that_a_program_built_is_not_taken_for_the_default_line_up() {
    let workspace = Workspace::with_prices();
    let data = read(&workspace, "prices.csv");
    let in_folder = runtime().folder(workspace.path("run"));
    historical().run(&data, &in_folder).unwrap();
    workspace.assert_fails("run prices.csv --out run", FAILURE, "that a program built");
    workspace.succeed("run run/experiment.toml --out run");
    historical().run(&data, &in_folder).unwrap();

    // This sample was run without an experiment file, as far as its manifest says.
    workspace.copy_folder("tests/stored/format-1", "stored");
    let sample = Reader::sample().read(&runtime()).unwrap();
    let in_stored = runtime().folder(workspace.path("stored"));
    let error = historical().run(&sample, &in_stored).unwrap_err();
    assert_contains(&error.to_string(), "of the default line-up");
}

#[test]
fn data_that_was_not_read_as_the_experiment_expects_is_pointed_out() {
    let workspace = Workspace::with_prices();
    let data = read(&workspace, "prices.csv");
    let with_volume = Experiment::new().model(Har::new().regressors(["lag:1:volume"]));
    let error = with_volume.run(&data, &runtime()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Usage);
    assert_contains(&error.to_string(), "volume");

    let model = model_table("historical", "mean", "");
    workspace.write(
        "x.toml",
        format!("[data]\npath = 'prices.csv'\nfrom = 2018-09-04{model}"),
    );
    let experiment = Experiment::from_file(workspace.path("x.toml")).unwrap();
    let experiment = experiment.test_start(date(2018, 11, 1));
    let as_expected = experiment.reader().unwrap().read(&runtime()).unwrap();
    let run = experiment.run(&as_expected, &runtime()).unwrap();
    assert!(run.warnings().is_empty());
    let otherwise = experiment.run(&data, &runtime()).unwrap();
    assert_contains(otherwise.warnings()[0], "[data]");

    // The run's first day holds for data that was read whole.
    let again = run.forecast(&data, &runtime()).unwrap();
    assert_contains(again.warnings()[0], "82 days are a short history");
}
