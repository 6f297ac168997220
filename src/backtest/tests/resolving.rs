//! Turning a request into an experiment: its defaults, its record, and its mistakes.

use super::{TWO_YEARS, load};
use crate::backtest::{Experiment, RunRequest, Window};
use crate::support::reporter::Reporter;

#[track_caller]
fn assert_refused(text: &str, expected: &str) {
    let message = load(text).err().unwrap().to_string();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn the_settings_in_force_read_back_as_themselves() {
    let first = load(TWO_YEARS).unwrap().experiment;
    let text = &first.in_force;
    assert!(text.contains("test_start = 2016-11-11"), "{text}");
    assert!(text.contains("patience = 8"), "{text}");
    assert_eq!(&load(text).unwrap().experiment.in_force, text);
}

#[test]
fn an_unknown_word_is_named_with_its_line_and_the_nearest_valid_one() {
    assert_refused(
        "sede = 1",
        r#"line 1: unknown key "sede"; did you mean "seed"?"#,
    );
    assert_refused(
        "\n[[model]]\nkind = 'lstm'\nhiden = 3",
        r#"line 4: unknown key "hiden"; did you mean "hidden"?"#,
    );
    assert_refused(
        "[[model]]\nkind = 'grj'",
        r#"line 2: unknown kind "grj"; did you mean "gjr"?"#,
    );
    assert_refused(
        "[target]\nproxy = 'realised'",
        r#"did you mean "realized"?"#,
    );
    assert_refused(
        "[backtest]\nbaseline = 'garh'",
        r#"line 2: unknown model "garh"; did you mean "garch"?"#,
    );
}

#[test]
fn a_wrong_value_is_named_with_its_line() {
    assert_refused(
        "[target]\nhorizons = [0]",
        "line 2: horizons must be days from 1",
    );
    assert_refused(
        "[[model]]\nkind = 'lstm'\ndropout = 1",
        "line 3: dropout must be from 0 to 0.95, not 1",
    );
    assert_refused(
        "[[model]]\nkind = 'lstm'\nepochs = 'many'",
        "line 3: epochs must be a whole number",
    );
    assert_refused(
        "[[model]]\nkind = 'gru'\nhidden = [8, 4]\nlayers = 3",
        "line 4: layers must be left out where hidden lists",
    );
    assert_refused(
        "[[model]]\nkind = 'dense'\noutput = 'linear'",
        "line 3: output must be exponential for the qlike loss",
    );
    assert_refused("[[model]]\nkind = 'svr'\nnu = 0", "line 3: nu must be from");
    assert_refused(
        "[backtest]\ntest_start = 2017",
        "line 2: sp500: it has dates",
    );
    assert_refused("[strategy]\n\ncost = -1", "line 3: cost must be from 0");
    assert_refused("seed = 1\n[data\n", "line 2");
}

#[test]
fn models_cannot_share_a_name_or_need_themselves() {
    assert_refused(
        "[[model]]\nkind = 'gjr'\n[[model]]\nkind = 'gjr'",
        r#"line 3: two models are named "gjr""#,
    );
    assert_refused("[[model]]\nkind = 'lstm'\ncorrects = 'lstm'", "cycle");
    assert_refused(
        "[[model]]\nkind = 'ensemble'\nmodels = ['ensemble']",
        "cycle",
    );
}

#[test]
fn a_request_from_a_program_is_resolved_and_checked_like_a_file() {
    let from_file = load(TWO_YEARS).unwrap();
    let resolve = |request: &RunRequest| {
        let read_options = &from_file.experiment.read_options;
        let reporter = Reporter::silent();
        Experiment::resolve(request, read_options, &from_file.series, None, &reporter)
    };

    let mut request = RunRequest::default();
    let in_force = resolve(&request).unwrap().in_force;
    assert_eq!(in_force, from_file.experiment.in_force);

    request.backtest.window = Window::Rolling(5);
    assert_eq!(
        resolve(&request).err().unwrap().to_string(),
        r#"window must be "expanding" or a number of days from 20"#
    );
}
