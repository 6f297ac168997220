//! Any bytes as an experiment file. Its settings are checked against a short series, and its grids
//! are planned. No model is fitted, and no file that it names is opened.

#![no_main]

use std::sync::LazyLock;

use volgrid::jiff::civil::date;
use volgrid::{Data, Experiment, Reader};
use volgrid_fuzz::{RUNTIME, save};

static DATA: LazyLock<Data> = LazyLock::new(|| {
    let reader = Reader::sample().first_day(date(2018, 1, 1)).volume(true);
    reader.read(&RUNTIME).unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(experiment) = Experiment::from_file(save("experiment.toml", bytes)) {
        let _ = experiment.reader();
        let _ = experiment.estimate_cost(&DATA, &RUNTIME);
    }
});
