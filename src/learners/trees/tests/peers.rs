//! Comparisons with scikit-learn and XGBoost, whose results tests/files/trees_reference.py has
//! recorded in tests/files/trees_reference.json.

use serde_json::Value;

use super::sample::{COARSE, FINE, Sample, no_rows};
use crate::learners::TrainingTable;
use crate::learners::trees::{Boosting, Forest, Objective, Trees};
use crate::support::choice::Choice;
use crate::support::random::RandomKey;

/// One set of settings in the reference file, with the peer's result.
struct Case {
    json: Value,
}

impl Case {
    /// Reads the cases of one kind, of which there must be some.
    fn all_of_kind(kind: &str) -> Vec<Self> {
        let text = include_str!("../../../../tests/files/trees_reference.json");
        let file: Value = serde_json::from_str(text).unwrap();
        let mut cases = Vec::new();
        for json in file["cases"].as_array().unwrap() {
            if json["kind"] == kind {
                cases.push(Self { json: json.clone() });
            }
        }
        assert!(!cases.is_empty());
        cases
    }

    fn count(&self, key: &str) -> usize {
        self.json[key].as_u64().unwrap() as usize
    }

    fn number(&self, key: &str) -> f64 {
        self.json[key].as_f64().unwrap()
    }

    fn objective(&self) -> Objective {
        Objective::from_word(self.json["objective"].as_str().unwrap()).unwrap()
    }

    fn forest(&self) -> Forest {
        Forest {
            objective: self.objective(),
            trees: self.count("trees"),
            depth: self.count("depth"),
            min_leaf: self.count("min_leaf"),
            feature_share: self.number("feature_share"),
            row_share: self.number("row_share"),
        }
    }

    fn boosting(&self) -> Boosting {
        Boosting {
            objective: self.objective(),
            trees: self.count("trees"),
            depth: self.count("depth"),
            learning_rate: self.number("learning_rate"),
            l1: self.number("l1"),
            l2: self.number("l2"),
            min_gain: self.number("min_gain"),
            min_weight: self.number("min_weight"),
            row_share: self.number("row_share"),
            feature_share: self.number("feature_share"),
            bins: self.count("bins"),
            patience: 0,
        }
    }

    /// Checks the held-out loss, averaged over two seeds. The peers draw other random numbers, so
    /// their trees are not the same as ours.
    fn assert_loss_within_two_percent(&self, fit: impl Fn(TrainingTable, RandomKey) -> Trees) {
        let training = Sample::new(1, 3000, FINE);
        let held_out = Sample::new(2, 5000, FINE);
        let mut ours = 0.0;
        for seed in [1, 2] {
            let trees = fit(training.table(), RandomKey(seed));
            ours += held_out.mean_loss(self.objective(), &trees) / 2.0;
        }
        let ratio = ours / self.number("loss");
        assert!((ratio - 1.0).abs() < 0.02, "{ours} in {}", self.json);
    }
}

#[test]
fn the_forest_is_within_two_percent_of_scikit_learn() {
    for case in Case::all_of_kind("forest") {
        let forest = case.forest();
        case.assert_loss_within_two_percent(|table, key| forest.fit(table, key));
    }
}

#[test]
fn boosting_is_within_two_percent_of_xgboost() {
    for case in Case::all_of_kind("boosting") {
        let boosting = case.boosting();
        case.assert_loss_within_two_percent(|table, key| boosting.fit(table, no_rows(), key));
    }
}

#[test]
fn with_a_bin_for_each_value_boosting_gives_the_forecasts_of_xgboost() {
    let training = Sample::new(3, 1000, COARSE);
    let unseen = Sample::new(4, 24, COARSE);
    for case in Case::all_of_kind("exact") {
        let trees = case
            .boosting()
            .fit(training.table(), no_rows(), RandomKey(0));
        for (row, ours) in trees.predict(unseen.features.view()).iter().enumerate() {
            let theirs = case.json["forecasts"][row].as_f64().unwrap();
            let error = (ours / theirs - 1.0).abs();
            assert!(
                error < 1e-5,
                "{}: {ours} against {theirs}",
                case.objective()
            );
        }
    }
}
