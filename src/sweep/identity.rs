//! Every hash by which a sweep recognises its work.
//!
//! A trial's id is built up in steps, each of which adds what the next narrower group shares:
//!
//! ```text
//! dataset  = numerics, seed, and for each series its folds, its loss and its data
//! training = dataset, the lineage of the settings, and the models whose forecasts it reads
//! trial    = training, epochs
//! ```
//!
//! The bytes that are hashed are a stored format: see [`crate::support::identity`].

use toml_edit::Table;

use super::period::Period;
use super::search_settings::SearchSettings;
use super::settings_text;
use crate::data::{Frame, Numerics};
use crate::nn::Shape;
use crate::stats::loss::Criterion;
use crate::support::identity::{Encode, Identity, Record, Verbatim, combine};

/// Every id starts from this, so that a result of other numerics is never taken for finished work.
fn version(numerics: Numerics) -> u64 {
    match numerics {
        Numerics::Version1 => 1,
        Numerics::Version2 => 2,
    }
}

fn hash_text(text: &str) -> u64 {
    let mut identity = Identity::new();
    identity.add_text(text);
    identity.finish()
}

/// Identifies a kind with the settings in `in_force`, but for those that `is_left_out` names.
pub(super) fn lineage(kind: &str, in_force: &Table, is_left_out: impl Fn(&str) -> bool) -> u64 {
    let mut text = format!("{kind}\n");
    for (key, item) in in_force {
        if let Some(value) = item.as_value()
            && !is_left_out(key)
        {
            text.push_str(&settings_text::line(key, value));
        }
    }
    hash_text(&text)
}

/// Adds the days between fits to a lineage, where a grid sets them.
pub(super) fn lineage_with_refit(lineage: u64, refit: usize) -> u64 {
    combine(&[lineage, refit as u64])
}

/// Identifies a model as it was fitted to a series. `needs` are the same identities of the models
/// whose forecasts it reads.
pub fn fitted_model(lineage: u64, epochs: Option<usize>, needs: &[u64]) -> u64 {
    let mut parts = vec![lineage, epochs.unwrap_or(0) as u64];
    parts.extend(needs);
    combine(&parts)
}

/// Identifies the networks that can share a launch. Trainings are sorted by it.
pub(super) fn launch(shape: &Shape) -> u64 {
    hash_text(&shape.encode())
}

/// Hashes the period, the target, and every number of the series that a trial can read.
///
/// Days after the test's first origin are left out, so trials still hold when a file has grown.
pub fn fingerprint(frame: &Frame, period: &Period) -> u64 {
    let series = &frame.series;
    let rows = period.first_origin + 1;
    let mut identity = Identity::new();
    identity.add_values(&[
        &period_record(period),
        &Verbatim(frame.target.identity()),
        // A whole number of days is written without a point here, as `252`.
        &Verbatim(series.days_per_year.to_string()),
    ]);

    let mut add_column = |name: &str, values: Option<&[f64]>| {
        identity.add_text(name);
        if let Some(values) = values {
            identity.add_numbers(&values[..rows]);
        }
    };
    add_column("returns", Some(&series.returns));
    add_column("realized", series.realized.as_deref());
    add_column("range", series.range.as_deref());
    for (name, values) in &series.extras {
        add_column(name, Some(values));
    }
    identity.finish()
}

fn period_record(period: &Period) -> Record {
    Record::new("Period")
        .field("first_origin", period.first_origin)
        .field("train_end", period.train_end.min(period.first_origin + 1))
        .field("validation_start", period.validation_start)
        .field("window", period.window)
}

/// Identifies how trials are judged on one series: the origins of each fold, and the loss.
fn design(series_name: &str, period: &Period, settings: &SearchSettings) -> u64 {
    let loss = match settings.loss {
        Criterion::Qlike => "qlike",
        Criterion::Mse => "mse",
        Criterion::Mae => "mae",
        Criterion::Rmse => "rmse",
    };
    let mut identity = Identity::new();
    identity.add_values(&[
        &period.folds(settings),
        &Verbatim(loss),
        &Verbatim(series_name),
    ]);
    identity.finish()
}

/// Collects all that the trials of one grid on one dataset share.
pub(super) struct DatasetIdentity {
    parts: Vec<u64>,
}

impl DatasetIdentity {
    /// Starts with the experiment's numerics and seed, and no series.
    pub fn new(numerics: Numerics, seed: u64) -> Self {
        Self {
            parts: vec![version(numerics), seed],
        }
    }

    /// Adds a series, and the way in which trials are judged on it.
    pub fn add_series(&mut self, frame: &Frame, period: &Period, settings: &SearchSettings) {
        let name = &frame.series.name;
        self.parts.push(design(name, period, settings));
        self.parts.push(fingerprint(frame, period));
    }

    /// Returns the hash.
    pub fn finish(&self) -> u64 {
        combine(&self.parts)
    }
}

/// Identifies the trials that differ only in epochs. `needs` are the [`fitted_model`] identities
/// of the models whose forecasts they read.
pub(super) fn training(dataset: u64, lineage: u64, needs: impl Iterator<Item = u64>) -> u64 {
    let mut parts = vec![dataset, lineage];
    parts.extend(needs);
    combine(&parts)
}

/// Returns the id under which a trial's result is recorded.
pub(super) fn trial(training: u64, epochs: usize) -> u64 {
    combine(&[training, epochs as u64])
}

/// Names the folder in which trials of this lineage keep their networks.
pub(super) fn checkpoint_folder(lineage: u64, settings: &SearchSettings) -> String {
    let loss = match settings.loss {
        Criterion::Qlike => 0,
        Criterion::Mse => 1,
        Criterion::Mae => 2,
        Criterion::Rmse => 3,
    };
    let folds = settings.folds as u64;
    let hash = combine(&[lineage, folds, settings.holdout.to_bits(), loss]);
    format!("{hash:016x}")
}

/// Identifies a whole sweep, from each series' [`fingerprint`] and the text of the experiment. It
/// tells the sweep's progress reports from those of an earlier one in the same folder.
pub fn sweep(fingerprints: &[u64], experiment_text: &str) -> u64 {
    let mut parts = fingerprints.to_vec();
    parts.push(hash_text(experiment_text));
    combine(&parts)
}

/// Names a batch script after its experiment, so that it never replaces that of another one whose
/// tasks are still queued.
pub(super) fn script_stem(experiment_text: &str) -> String {
    format!("sweep-{:08x}", hash_text(experiment_text) as u32)
}

#[cfg(test)]
mod tests {
    use xxhash_rust::xxh3::xxh3_64;

    use super::*;
    use crate::data::{Day, Numerics, ReturnUnit, Series, Target, TargetOptions};

    const PERIOD: Period = Period {
        first_origin: 1,
        train_end: usize::MAX,
        validation_start: None,
        window: Some(250),
    };

    fn three_days(numerics: Numerics) -> Frame {
        let series = Series {
            name: "ibm".to_owned(),
            stem: "prices".to_owned(),
            days: vec![Day::Row(1), Day::Row(2), Day::Row(3)],
            returns: vec![1.0, -2.0, 9.0],
            unit: ReturnUnit::Percent,
            realized: None,
            range: Some(vec![0.5, 4.0, 9.0]),
            extras: vec![("implied".to_owned(), vec![16.0, 32.0, 9.0])],
            days_per_year: 252.0,
            hindsight_days: Vec::new(),
            serious_warnings: Vec::new(),
        };
        let options = TargetOptions {
            numerics,
            ..TargetOptions::default()
        };
        let target = Target::resolve(&options, std::slice::from_ref(&series)).unwrap();
        Frame::new(series, &target).unwrap()
    }

    #[test]
    fn a_lineage_hashes_the_kind_and_a_line_for_each_setting() {
        let mut in_force = Table::new();
        in_force.insert("name", "mine".into());
        in_force.insert("loss", "qlike".into());
        in_force.insert("clip", 1.0.into());
        assert_eq!(
            lineage("lstm", &in_force, |key| key == "name"),
            xxh3_64(b"lstm\nloss = \"qlike\"\nclip = 1.0\n")
        );
    }

    #[test]
    fn a_fingerprint_hashes_the_period_the_target_and_the_known_days() {
        for (numerics, version_text) in [
            (Numerics::Version1, &b""[..]),
            (Numerics::Version2, b" numerics 2"),
        ] {
            let expected = [
                &b"Period { first_origin: 1, train_end: 2, validation_start: None, "[..],
                b"window: Some(250) } squared-return 1 [1, 5, 22] variance mean false 1.0",
                version_text,
                b" 252returns",
                bytemuck::cast_slice(&[1.0_f64, -2.0]),
                b"realizedrange",
                bytemuck::cast_slice(&[0.5_f64, 4.0]),
                b"implied",
                bytemuck::cast_slice(&[16.0_f64, 32.0]),
            ];
            let found = fingerprint(&three_days(numerics), &PERIOD);
            assert_eq!(found, xxh3_64(&expected.concat()));
        }
    }

    #[test]
    fn a_trial_is_known_by_its_folds_its_data_its_settings_and_its_epochs() {
        let frame = three_days(Numerics::Version1);
        let settings = SearchSettings {
            folds: 2,
            loss: Criterion::Rmse,
            ..SearchSettings::default()
        };
        let mut dataset = DatasetIdentity::new(Numerics::Version1, 7);
        dataset.add_series(&frame, &PERIOD, &settings);

        let design = xxh3_64(b"[0..1, 1..2] rmse ibm");
        let data = fingerprint(&frame, &PERIOD);
        assert_eq!(dataset.finish(), combine(&[1, 7, design, data]));
        assert_eq!(training(3, 4, [5, 6].into_iter()), combine(&[3, 4, 5, 6]));
        assert_eq!(trial(3, 50), combine(&[3, 50]));
        assert_eq!(lineage_with_refit(4, 22), combine(&[4, 22]));
        assert_eq!(fitted_model(4, None, &[5]), combine(&[4, 0, 5]));
    }

    #[test]
    fn folders_sweeps_and_scripts_have_the_names_of_version_1() {
        let losses = [
            Criterion::Qlike,
            Criterion::Mse,
            Criterion::Mae,
            Criterion::Rmse,
        ];
        for (code, loss) in (0..).zip(losses) {
            let settings = SearchSettings {
                loss,
                ..SearchSettings::default()
            };
            let expected = combine(&[4, 1, 0x3fc9_9999_9999_999a, code]);
            assert_eq!(checkpoint_folder(4, &settings), format!("{expected:016x}"));
        }
        assert_eq!(sweep(&[8], ""), combine(&[8, 0x2d06_8005_38d3_94c2]));
        assert_eq!(script_stem(""), "sweep-38d394c2");
    }
}
