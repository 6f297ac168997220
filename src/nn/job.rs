//! What a caller asks of the trainer: a network to train, or a trained one to forecast with.
//!
//! A training is known by the name of its checkpoint, `STEM-EPOCHS.safetensors`. The number of
//! epochs stands apart from the stem, so that a longer training can carry on from a shorter one.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::PathBuf;
use std::sync::Arc;

use super::checkpoint::LearningCurve;
use super::group::NetworkSetup;
use crate::support::store::Store;

const CHECKPOINT_EXTENSION: &str = ".safetensors";

/// Why one network's training gave no weights. The other trainings of its group go on.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum TrainingError {
    /// A loss became NaN or infinite in this epoch, counted from 1.
    #[error("training diverged in epoch {epoch}; lower learning_rate")]
    Diverged { epoch: usize },
}

/// Where a training's first weights come from. `after` is tried first, and then `weights`.
#[derive(Clone, Debug)]
pub struct Start {
    /// The head's bias for each output, if the weights are drawn afresh.
    pub output_bias: Vec<f32>,
    /// Weights to take in place of fresh ones, such as those of a pretrained network.
    pub weights: Option<Vec<f32>>,
    /// The checkpoint of an earlier job, whose best weights are taken unless that job diverged.
    pub after: Option<PathBuf>,
}

/// One network to train.
pub struct TrainingJob {
    pub setup: NetworkSetup,
    pub start: Start,
    /// The rows of the data set that the training windows end with.
    pub training_rows: Arc<[u32]>,
    /// The same for the windows that choose the best epoch. With none, the last epoch is the best.
    pub validation_rows: Arc<[u32]>,
    /// The number of epochs after which training ends, if it has not stopped early.
    pub epochs: usize,
    /// Training stops after this many epochs without a better validation loss. With 0 it runs to
    /// the end, and keeps the last weights.
    pub patience: usize,
    /// The start of its checkpoint's name in the store. It must identify all of the above but
    /// `epochs`, because any checkpoint with this stem is taken to be of this training.
    pub stem: PathBuf,
}

impl TrainingJob {
    /// Returns the name of its checkpoint in the store.
    pub fn checkpoint(&self) -> PathBuf {
        self.checkpoint_for(self.epochs)
    }

    fn checkpoint_for(&self, epochs: usize) -> PathBuf {
        let mut name = self.stem.clone().into_os_string();
        name.push(format!("-{epochs}{CHECKPOINT_EXTENSION}"));
        name.into()
    }

    /// Lists the stored checkpoints that it can carry on from, the furthest first.
    ///
    /// That is the job's own checkpoint if there is one, and otherwise those of the same training
    /// with fewer epochs. A schedule that depends on the number of epochs is part of the stem, so
    /// the longer training would have passed through each of them.
    pub(super) fn checkpoints_to_resume(&self, store: &Store) -> Vec<PathBuf> {
        if store.contains(&self.checkpoint()) {
            return vec![self.checkpoint()];
        }
        let mut names = Vec::new();
        for &epochs in self.stored_epochs(store).range(..self.epochs).rev() {
            names.push(self.checkpoint_for(epochs));
        }
        names
    }

    /// Returns the number of epochs in the name of each stored checkpoint with this stem.
    fn stored_epochs(&self, store: &Store) -> BTreeSet<usize> {
        let mut found = BTreeSet::new();
        if let Some(folder) = self.stem.parent()
            && let Some(stem) = self.stem.file_name().and_then(OsStr::to_str)
        {
            for file_name in store.file_names(folder) {
                found.extend(epochs_in_name(&file_name, stem));
            }
        }
        found
    }

    /// Says whether the validation loss chooses the best epoch, and can end the training.
    pub(super) fn stops_early(&self) -> bool {
        self.patience > 0 && !self.validation_rows.is_empty()
    }

    /// Says whether a training that has come this far is over.
    pub(super) fn is_finished(&self, curve: &LearningCurve) -> bool {
        let is_out_of_patience =
            self.stops_early() && curve.epochs() >= curve.best_epoch + self.patience;
        curve.epochs() >= self.epochs || is_out_of_patience
    }
}

/// Reads the number of epochs from a file's name, if it is that of a checkpoint with this stem.
fn epochs_in_name(file_name: &str, stem: &str) -> Option<usize> {
    let after_stem = file_name.strip_prefix(stem)?.strip_prefix('-')?;
    after_stem.strip_suffix(CHECKPOINT_EXTENSION)?.parse().ok()
}

/// One trained network, and the windows to run it on.
pub struct PredictionJob {
    pub setup: NetworkSetup,
    /// The flat vector of weights.
    pub weights: Vec<f32>,
    /// The rows of the data set that the windows end with.
    pub rows: Arc<[u32]>,
}
