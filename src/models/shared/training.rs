//! How any network is trained: the keys that say so, and the gathering of its seeds into one fit.

use std::ops::RangeInclusive;

use crate::models::interface::{FitResult, FitWarning, Fitted};
use crate::nn::{LearningCurve, Link, Loss, Recipe, Schedule, TrainingError, TrainingJob};
use crate::support::choice::choice;
use crate::support::error::Result;
use crate::support::settings::Keys;

/// One core reaches roughly this many floating-point operations a second in training.
pub const FLOPS_PER_SECOND: f64 = 8e10;

choice! {
    /// How the learning rate changes over a training.
    #[non_exhaustive]
    pub enum LearningRateSchedule {
        /// It stays the same.
        Constant = "constant",
        /// It shrinks by the factor `decay` in each epoch.
        Exponential = "exponential",
        /// It falls along half a cosine, over all the epochs.
        Cosine = "cosine",
        /// It rises at first, and then falls until the last epoch.
        OneCycle = "one-cycle",
    }
}

/// The settings of a training.
#[derive(Clone, Copy)]
pub struct Training {
    /// The loss and the optimiser. Its schedule depends on the data, so train with the recipe that
    /// [`Self::recipe_for`] gives.
    pub recipe: Recipe,
    pub schedule: LearningRateSchedule,
    /// The factor on the learning rate in each epoch, under the exponential schedule.
    pub decay: f64,
    /// The windows in one step of the optimiser.
    pub batch: usize,
    pub epochs: usize,
    /// A training stops after this many epochs without a better validation loss. Zero never stops.
    pub patience: usize,
    /// How many networks are trained from different random starts, to be averaged.
    pub seeds: usize,
}

impl Default for Training {
    fn default() -> Self {
        Self {
            recipe: Recipe {
                loss: Loss::Qlike,
                link: Link::Exponential,
                error_scale: 1.0,
                huber_delta: 1.0,
                dropout: 0.0,
                learning_rate: 0.002,
                schedule: Schedule::Constant,
                weight_decay: 0.01,
                clip: 1.0,
            },
            schedule: LearningRateSchedule::Constant,
            decay: 0.95,
            batch: 64,
            epochs: 50,
            patience: 8,
            seeds: 3,
        }
    }
}

impl Training {
    /// Reads every key but those of the loss, with `defaults` for those that are left out.
    pub fn from_keys(keys: &mut Keys, defaults: Self) -> Result<Self> {
        let mut recipe = defaults.recipe;
        recipe.dropout = read_f32(keys, "dropout", recipe.dropout, 0.0..=0.95)?;
        recipe.learning_rate = read_f32(keys, "learning_rate", recipe.learning_rate, 1e-9..=1e3)?;
        recipe.weight_decay = read_f32(keys, "weight_decay", recipe.weight_decay, 0.0..=100.0)?;
        recipe.clip = read_f32(keys, "clip", recipe.clip, 1e-9..=1e9)?;
        Ok(Self {
            recipe,
            schedule: keys.get("schedule", defaults.schedule)?,
            decay: keys.within("decay", defaults.decay, 0.01..=1.0)?,
            batch: keys.within("batch", defaults.batch, 1..=1_000_000)?,
            epochs: keys.within("epochs", defaults.epochs, 1..=1_000_000)?,
            patience: keys.within("patience", defaults.patience, 0..=1_000_000)?,
            seeds: keys.within("seeds", defaults.seeds, 1..=1000)?,
        })
    }

    /// Says whether a training with more epochs carries on from one with fewer. It does unless the
    /// learning rate depends on how many epochs there are.
    pub fn continues(&self) -> bool {
        match self.schedule {
            LearningRateSchedule::Constant | LearningRateSchedule::Exponential => true,
            LearningRateSchedule::Cosine | LearningRateSchedule::OneCycle => false,
        }
    }

    /// Returns the recipe for epochs of this many rows.
    pub fn recipe_for(&self, rows: usize) -> Recipe {
        let steps_per_epoch = rows.div_ceil(self.batch);
        let total_steps = steps_per_epoch * self.epochs;
        let schedule = match self.schedule {
            LearningRateSchedule::Constant => Schedule::Constant,
            LearningRateSchedule::Exponential => Schedule::Exponential {
                decay: self.decay,
                steps: steps_per_epoch,
            },
            LearningRateSchedule::Cosine => Schedule::Cosine { steps: total_steps },
            LearningRateSchedule::OneCycle => Schedule::OneCycle { steps: total_steps },
        };
        Recipe {
            schedule,
            ..self.recipe
        }
    }
}

/// Reads a number that training uses in single precision.
pub fn read_f32(
    keys: &mut Keys,
    key: &'static str,
    default: f32,
    range: RangeInclusive<f64>,
) -> Result<f32> {
    // Through its text, the default is recorded as 0.002, and not as 0.0020000000949949026.
    let default = default.to_string().parse().unwrap_or(f64::from(default));
    Ok(keys.within(key, default, range)? as f32)
}

/// Makes one fit out of the trainings of its seeds, taking one of `outcomes` for each job.
///
/// The fit lists the checkpoint files of the trainings that succeeded. If some failed, it has a
/// warning, and if all failed, there is no fit.
pub fn gather_seeds(
    jobs: &[TrainingJob],
    outcomes: &mut dyn Iterator<Item = Result<LearningCurve, TrainingError>>,
) -> FitResult<Fitted<Vec<String>>> {
    let mut checkpoints = Vec::new();
    let mut curves = Vec::new();
    let mut last_failure = None;
    for (job, outcome) in jobs.iter().zip(outcomes) {
        match outcome {
            Ok(curve) => {
                checkpoints.push(checkpoint_file(job));
                curves.push(curve);
            }
            Err(cause) => last_failure = Some(cause),
        }
    }
    match last_failure {
        Some(cause) if checkpoints.is_empty() => Err(cause.into()),
        _ => Ok(Fitted {
            fit: checkpoints,
            warning: last_failure.map(FitWarning::SeedFailed),
            curves,
        }),
    }
}

/// Returns the name of a finished training's checkpoint, without its folder.
pub fn checkpoint_file(job: &TrainingJob) -> String {
    let path = job.checkpoint();
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}
