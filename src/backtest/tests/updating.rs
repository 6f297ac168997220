//! An update that fails at its very last write, which a test of the command cannot single out.

use std::fs;

use super::{Loaded, TWO_YEARS, load, run_in_memory};
use crate::backtest::{Access, RunFolder};
use crate::support::reporter::Reporter;

#[test]
fn an_update_that_cannot_finish_its_manifest_leaves_the_earlier_run() {
    let scratch = tempfile::tempdir().unwrap();
    let obstacle = scratch.path().join("run.json.volgrid-partial");
    let commit = |kind: &str, fails: bool| {
        let Loaded { experiment, series } =
            load(&format!("{TWO_YEARS}[[model]]\nkind = '{kind}'")).unwrap();
        let mut folder = RunFolder::inspect(scratch.path()).unwrap();
        let request = Default::default();
        let reporter = Reporter::silent();
        folder
            .claim(&request, &experiment, &series, Access::Alone, &reporter)
            .unwrap();
        let outcome = folder.commit(&run_in_memory(&experiment, series), |_| {
            if fails {
                fs::create_dir(&obstacle).unwrap();
            }
            Ok(())
        });
        assert_eq!(outcome.is_err(), fails);
        RunFolder::open(scratch.path()).unwrap().saved_models()["sp500"].clone()
    };

    assert_eq!(commit("ewma", false), ["ewma"]);
    assert_eq!(commit("historical", true), ["ewma"]);
    fs::remove_dir(&obstacle).unwrap();
    assert_eq!(commit("historical", false), ["historical"]);
}
