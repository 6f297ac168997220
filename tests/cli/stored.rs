//! Run folders that earlier releases wrote. Never regenerate one: add a new folder for a new format.

use crate::support::*;

fn copy_of_format_1() -> Desk {
    let desk = Desk::new();
    for (name, bytes) in files_under(&repository("tests/stored/format-1")) {
        desk.write(&format!("run/{}", name.display()), bytes);
    }
    desk
}

#[test]
fn a_format_1_run_forecasts_as_it_did_when_it_was_written() {
    let desk = copy_of_format_1();
    let written = desk.read("run/forecasts.csv");
    let forecasts = desk.json(&["forecast", "run", "--to", "2018-12-31"]);
    assert_eq!(forecasts.as_array().unwrap().len(), 10);
    for own in forecasts.as_array().unwrap() {
        let start = format!(
            "sp500,{},{},2018-12-31,",
            own["model"].as_str().unwrap(),
            own["horizon"]
        );
        let then: f64 = written
            .lines()
            .find_map(|line| line.strip_prefix(&start))
            .unwrap()
            .trim_end_matches(',')
            .parse()
            .unwrap();
        assert_near(&own["forecast"], then, 1e-5 * then);
    }
    desk.ok(&["run", "run/experiment.toml", "--out", "run"]);
}

#[test]
fn a_run_of_a_later_format_is_refused_and_left_alone() {
    let desk = copy_of_format_1();
    desk.write("run/run.json", "{\"format\": 99}");
    let before = desk.files("run");
    desk.fails(&["forecast", "run"], 1, "needs a newer volgrid");
    desk.fails(&["run", "--out", "run"], 1, "needs a newer volgrid");
    assert!(desk.files("run") == before);
}
