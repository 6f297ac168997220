//! What a walk-forward or a replay leaves behind: the forecasts, the fits and the leaderboards.
//!
//! A [`Backtest`] owns all of it and holds no lock, so a caller may keep it for as long as it
//! likes. Scores, tables and reports are worked out from it by the layers above.

use std::path::PathBuf;
use std::sync::Arc;

use ndarray::ArrayView2;

use super::experiment::Experiment;
use super::fits::{DatedFit, FittedModels, SavedModels};
use crate::data::Frame;
use crate::models::Model;
use crate::support::error::{Error, Result};
use crate::support::store::Store;
use crate::sweep::Leaderboards;

#[derive(Debug, thiserror::Error)]
#[error("no model gave a forecast for any series; the warnings say why")]
struct NoForecasts;

/// Every model's forecasts for every series, and the fits that they came from.
pub struct Backtest {
    /// The experiment that was run.
    pub experiment: Arc<Experiment>,
    /// The series that took part, each with the forecasts of the models that worked on it.
    pub frames: Vec<Frame>,
    /// For each frame, this is the row of its first origin. A replay has no test, and so has none.
    pub first_origins: Vec<usize>,
    /// The outcomes of the grids. There are none without a grid, or after a replay.
    pub leaderboards: Leaderboards,
    /// For each frame, these are the models that were fitted to it.
    pub(super) fitted: Vec<FittedModels>,
    /// The store that has the files of the fits.
    pub(super) store: Store,
}

/// One model's fits to one series.
#[derive(Clone, Copy)]
pub struct ModelFits<'a> {
    /// The model, with the settings that its grid chose for the series.
    pub model: &'a Model,
    /// The fits, oldest first.
    pub fits: &'a [DatedFit],
}

/// One model's forecasts for one series.
#[derive(Clone, Copy)]
pub struct ModelForecasts<'a> {
    /// The model's name in the experiment.
    pub name: &'a str,
    /// Mean daily variances in percent squared, with a row for each day of the series and a column
    /// for each horizon. NaN stands for no forecast.
    pub forecasts: ArrayView2<'a, f64>,
}

impl Backtest {
    /// Fails if every model was left out of every series.
    pub(super) fn unless_empty(self) -> Result<Self> {
        if self.frames.iter().all(|frame| frame.forecasts.is_empty()) {
            return Err(Error::failed(NoForecasts));
        }
        Ok(self)
    }

    /// Returns a model's fits to one of the frames, or `None` where it was left out of it.
    pub fn fits(&self, frame_index: usize, model: &str) -> Option<ModelFits<'_>> {
        let fitted = self.fitted.get(frame_index)?.get(model)?;
        Some(ModelFits {
            model: &fitted.model,
            fits: &fitted.fits,
        })
    }

    /// Returns the forecasts of each model that has any for `frame`, in the experiment's order.
    pub fn models_of<'a>(&'a self, frame: &'a Frame) -> Vec<ModelForecasts<'a>> {
        let mut models = Vec::new();
        for plan in &self.experiment.models {
            if let Some(forecasts) = frame.forecasts.get(&plan.name) {
                models.push(ModelForecasts {
                    name: &plan.name,
                    forecasts: forecasts.view(),
                });
            }
        }
        models
    }

    /// Lists the models that a replay can use, once [`Self::save_fits`] has written them.
    pub fn saved_models(&self) -> SavedModels {
        let mut saved = SavedModels::new();
        for frame in &self.frames {
            let models = frame.forecasts.keys().cloned().collect();
            saved.insert(frame.series.name.clone(), models);
        }
        saved
    }

    /// Puts all that a replay needs into `store`, and returns the names of those files.
    ///
    /// That is the tables of fits and, unless the store has them already, the networks and other
    /// files that the fits refer to.
    pub fn save_fits(&self, store: &Store) -> Result<Vec<PathBuf>> {
        let mut names = Vec::new();
        for fitted in self.fitted.iter().flat_map(FittedModels::values) {
            for file in fitted.files() {
                if !store.contains(&file) && self.store.contains(&file) {
                    store.write(&file, self.store.read(&file)?.as_slice())?;
                }
                names.push(file);
            }
            let table = fitted.save_table(store, &self.experiment.target)?;
            names.push(table.to_owned());
        }
        Ok(names)
    }
}
