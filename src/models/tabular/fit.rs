//! Fitting a tabular forecaster, and keeping each fit in a file.
//!
//! A fit's file is named by its sample's last day and by a hash of its settings and data. If a
//! sound file of that name is there already, it is finished work, and nothing is fitted.

use std::path::Path;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::learner::Regression;
use super::settings::Tabular;
use crate::data::Target;
use crate::learners::TrainingTable;
use crate::models::identity::{TabularIdentity, WindowData};
use crate::models::interface::{
    Context, FitError, FitResult, FitWarning, Fitted, LearnerWarning, Refits, Sample, fail_all,
    newest, parallel,
};
use crate::models::shared::floor;
use crate::models::shared::windows::Split;
use crate::nn::{Dataset, Scaler};
use crate::stats;
use crate::support::container::{self, Tensors};
use crate::support::error::Result;
use crate::support::random::RandomKey;
use crate::support::reporter::Task;

/// The tensor that holds what is subtracted from each feature.
pub const SHIFT_TENSOR: &str = "scaler.shift";
/// The tensor that holds what each feature is then multiplied by.
pub const SCALE_TENSOR: &str = "scaler.scale";

/// What one fit has learned.
#[derive(Clone)]
pub struct TabularFit {
    /// The file that holds the regressions, in the model's folder for the series.
    pub file: String,
    /// The lowest forecast, in percent squared.
    pub floor: f64,
    /// For each horizon in turn, the importance of each feature, if the learner has any.
    pub importances: Vec<f64>,
}

/// What a fit's file holds beside its tensors.
#[derive(Default, Serialize, Deserialize)]
pub struct Header {
    importances: Vec<f64>,
    /// The first horizon's warning, if any has one.
    #[serde(rename = "trouble")]
    warning: Option<LearnerWarning>,
}

/// The rows that one horizon's regression learns or validates on.
struct Examples {
    features: Array2<f64>,
    targets: Vec<f64>,
}

impl Examples {
    fn table(&self) -> TrainingTable<'_> {
        TrainingTable {
            features: self.features.view(),
            targets: &self.targets,
        }
    }
}

/// Returns how the names of the tensors of one horizon's regression start.
pub fn tensor_prefix(horizon: usize) -> String {
    format!("horizon{horizon}")
}

impl Tabular {
    /// Returns those of `rows` whose target is known, for the horizon in this column of the data.
    /// What is learned is the target over its base.
    fn examples(&self, data: &Dataset, scaler: &Scaler, rows: &[u32], column: usize) -> Examples {
        let all_targets = data.targets.column(column);
        let bases = data.bases.column(column);
        let mut known_rows = Vec::new();
        let mut targets = Vec::new();
        for &row in rows {
            let factor = f64::from(all_targets[row as usize] / bases[row as usize]);
            if factor.is_finite() {
                known_rows.push(row);
                targets.push(factor);
            }
        }
        Examples {
            features: self.feature_table(data, scaler, &known_rows),
            targets,
        }
    }

    /// Fits the regression of every horizon, and saves them in the file `name`.
    fn learn_and_save(
        &self,
        data: &Dataset,
        split: &Split,
        target: &Target,
        name: &Path,
        context: &Context,
    ) -> Result<FitResult<Header>> {
        let cancel = context.devices.cancel_token();
        cancel.check()?;
        let inputs = self.windows.features.len();
        let mut header = Header::default();
        let mut tensors = Tensors::default();
        for (column, &horizon) in target.horizons.iter().enumerate() {
            let training = self.examples(data, &split.scaler, &split.training, column);
            let validation = self.examples(data, &split.scaler, &split.validation, column);
            if !training.targets.iter().any(|&target| target > 0.0) {
                return Ok(Err(FitError::NoTarget));
            }
            let regression = Regression {
                training: training.table(),
                validation: validation.table(),
                unit: if self.windows.scales_target(target) {
                    stats::mean(&training.targets)
                } else {
                    1.0
                },
                key: RandomKey(context.seed).child(horizon as u64),
                prefix: &tensor_prefix(horizon),
            };
            let learned = self.learner.learn(&regression, &mut tensors, context)?;
            cancel.check()?;

            // A feature has a column for each day of the window, and the importance of them all.
            for feature in 0..self.ranked_feature_count() {
                let of_days = learned.importances.iter().skip(feature).step_by(inputs);
                header.importances.push(of_days.sum());
            }
            header.warning = header.warning.or(learned.warning);
        }
        tensors.insert(SHIFT_TENSOR, &[inputs], &split.scaler.shift);
        tensors.insert(SCALE_TENSOR, &[inputs], &split.scaler.scale);
        container::save(context.store, name, &header, &tensors)?;
        Ok(Ok(header))
    }

    /// Finds the sample's file, or else makes it. Only the outer error stops the run.
    fn fit_sample(
        &self,
        data: &Dataset,
        sample: &Sample,
        context: &Context,
    ) -> Result<FitResult<Fitted<TabularFit>>> {
        let split = match self.windows.split(data, sample) {
            Ok(split) => split,
            Err(cause) => return Ok(Err(cause)),
        };
        let past = sample.known();
        let target = past.target();
        let identity = TabularIdentity {
            learner: &*self.learner,
            horizons: &target.horizons,
            seed: context.seed,
            scales_target: self.windows.scales_target(target),
            data: WindowData {
                windows: &self.windows,
                data,
                split: &split,
            },
        };
        let file = format!("{}-{:016x}.safetensors", past.origin(), identity.hash());
        let name = context.folder(past.name()).join(&file);

        let outcome = match finished_header(&name, context) {
            Some(header) => Ok(header),
            None => self.learn_and_save(data, &split, target, &name, context)?,
        };
        Ok(outcome.map(|header| {
            let fit = TabularFit {
                file,
                floor: floor::level(&sample.training),
                importances: header.importances,
            };
            Fitted::with_warning(fit, header.warning.map(FitWarning::Learner))
        }))
    }

    /// Fits every sample of one series, from one data set, and counts each in `task`.
    pub fn fit_series(
        &self,
        samples: &[Sample],
        task: &Task,
        context: &Context,
    ) -> Result<Refits<TabularFit>> {
        let last = newest(samples).known();
        let data = match self.windows.dataset(&last, self.power(last.target())) {
            Ok(data) => data,
            Err(cause) => {
                task.advance(samples.len());
                return Ok(fail_all(samples, &cause));
            }
        };
        // A learner that does not stop early has no use for the experiment's validation days.
        let mut samples = samples.to_vec();
        if self.windows.validation_share == 0.0 {
            for sample in &mut samples {
                sample.validation = None;
            }
        }

        // With `train_end`, several samples have the same days. They are one fit, with one file.
        let groups = samples.chunk_by(|one, next| one.known().window() == next.known().window());
        let refits_by_group = parallel::try_map(groups, |group| {
            let outcome = self.fit_sample(&data, &group[0], context)?;
            task.advance(group.len());
            Ok(vec![outcome; group.len()])
        })?;
        Ok(refits_by_group.concat())
    }
}

/// Returns the header of a fit's file, if that is there and sound.
fn finished_header(name: &Path, context: &Context) -> Option<Header> {
    if !context.store.contains(name) {
        return None;
    }
    match container::load(context.store, name, |header: Header, _| Ok(header)) {
        Ok(header) => Some(header),
        Err(error) => {
            context.reporter.alert(format!("{error}; fitting it again"));
            None
        }
    }
}
