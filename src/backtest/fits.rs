//! One model's fits to one series, and the table in which a store keeps them.
//!
//! The table has a row of parameters for each fit, and names the files of its networks. With it, a
//! finished run can forecast from newer data without fitting anything.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::data::{Day, Frame, Target};
use crate::models::{Context, Fit, Model, Sample};
use crate::support::container::{self, Damage, Tensors};
use crate::support::error::Result;
use crate::support::store::Store;

/// The table has this name within the folder of its series and model.
const TABLE_FILE: &str = "fits.safetensors";

/// This tensor has a row for each fit of the test, and a column for each parameter.
const VALUES_TENSOR: &str = "values";

/// This one has the same for the early fits. It is left out where there are none.
const EARLY_VALUES_TENSOR: &str = "early_values";

/// For each series of a finished run, this names the models that have a table of fits.
pub type SavedModels = BTreeMap<String, Vec<String>>;

/// A fit and its place in time. It is placed by days and not by rows, so that it also applies to a
/// newer file that starts elsewhere.
#[derive(Clone, Debug)]
pub struct DatedFit {
    /// The first day that it was estimated on.
    pub window_start: Day,
    /// The first day that it forecasts from.
    pub origin: Day,
    pub fit: Fit,
}

impl DatedFit {
    /// Places the fit that was made of `sample`.
    pub(super) fn new(sample: &Sample, fit: Fit) -> Self {
        let training = &sample.training;
        Self {
            window_start: training.days()[training.window().start],
            origin: sample.origin,
            fit,
        }
    }
}

/// A model's fits to the frame that has this index, oldest first.
pub struct SeriesFits {
    pub frame_index: usize,
    /// The fits of the test.
    pub fits: Vec<DatedFit>,
    /// The fits before the test, whose forecasts other models read.
    pub early_fits: Vec<DatedFit>,
}

/// A model as it was fitted to one series.
pub struct FittedModel {
    /// The model, with the settings that its grid chose for this series.
    pub model: Model,
    /// Those settings as an inline table of TOML, or `None` for a model without a grid.
    chosen_settings: Option<String>,
    /// The fits, oldest first.
    pub fits: Vec<DatedFit>,
    /// See [`SeriesFits::early_fits`].
    early_fits: Vec<DatedFit>,
    /// The name of the table within the store.
    table: PathBuf,
    /// The folder of the store in which the fits have their files.
    files_folder: PathBuf,
}

/// The models that have been fitted to one series, by name.
pub type FittedModels = BTreeMap<String, FittedModel>;

/// The first day of a fit's window, its origin, and its files. The stored format has these as a
/// list of three.
type StoredFit = (Day, Day, Vec<String>);

#[derive(Serialize, Deserialize)]
struct Header {
    /// The names of the parameters, which are the columns of the tensor.
    names: Vec<String>,
    fits: Vec<StoredFit>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    early_fits: Vec<StoredFit>,
    /// See [`FittedModel::chosen_settings`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    settings: Option<String>,
}

impl FittedModel {
    /// Joins a model with its fits to `frame`. `context` is the one that it was fitted in.
    pub fn new(
        model: &Model,
        chosen_settings: Option<String>,
        fits: SeriesFits,
        frame: &Frame,
        context: &Context,
    ) -> Self {
        Self {
            model: model.clone(),
            chosen_settings,
            fits: fits.fits,
            early_fits: fits.early_fits,
            table: table_name(frame, context),
            files_folder: model.files_folder(&frame.series.name, context),
        }
    }

    /// Writes the table into a store, and returns its name there.
    pub fn save_table(&self, store: &Store, target: &Target) -> Result<&Path> {
        let names = self.model.parameter_names(target);
        let mut tensors = Tensors::default();
        let mut add_tensor = |tensor: &str, fits: &[DatedFit]| {
            let mut stored = Vec::new();
            let mut values = Vec::new();
            for dated in fits {
                stored.push((dated.window_start, dated.origin, dated.fit.files().to_vec()));
                values.extend(self.model.parameters(&dated.fit, target));
            }
            if !fits.is_empty() {
                tensors.insert(tensor, &[fits.len(), names.len()], &values);
            }
            stored
        };
        let header = Header {
            fits: add_tensor(VALUES_TENSOR, &self.fits),
            early_fits: add_tensor(EARLY_VALUES_TENSOR, &self.early_fits),
            names,
            settings: self.chosen_settings.clone(),
        };
        container::save(store, &self.table, &header, &tensors)?;
        Ok(&self.table)
    }

    /// Names the files of the store that the fits need besides their table, such as networks.
    pub fn files(&self) -> Vec<PathBuf> {
        let mut names = Vec::new();
        for dated in self.early_fits.iter().chain(&self.fits) {
            for file in dated.fit.files() {
                names.push(self.files_folder.join(file));
            }
        }
        names
    }
}

fn table_name(frame: &Frame, context: &Context) -> PathBuf {
    context.folder(&frame.series.name).join(TABLE_FILE)
}

/// Reads the settings that a grid chose for `frame`, from the table of the model of `context`.
pub fn load_chosen_settings(frame: &Frame, context: &Context) -> Result<Option<String>> {
    let name = table_name(frame, context);
    container::load(
        context.store,
        &name,
        |header: Header, _| Ok(header.settings),
    )
}

/// Reads the fits of `model` to `frame` from their table. They are given the frame index 0.
pub fn load_fits(model: &Model, frame: &Frame, context: &Context) -> Result<SeriesFits> {
    let name = table_name(frame, context);
    let target = &frame.target;
    container::load(context.store, &name, |header: Header, tensors| {
        if header.names != model.parameter_names(target) {
            return Err(Damage::Unexpected(
                "its parameters are not those of the model that the experiment describes",
            ));
        }
        let width = header.names.len();
        let restore = |tensor: &str, stored: Vec<StoredFit>| -> Result<_, Damage> {
            let mut fits = Vec::new();
            if stored.is_empty() {
                return Ok(fits);
            }
            let values = tensors.get::<f64>(tensor, &[stored.len(), width])?;
            for (index, (window_start, origin, files)) in stored.into_iter().enumerate() {
                let row = &values[index * width..(index + 1) * width];
                fits.push(DatedFit {
                    window_start,
                    origin,
                    fit: model.restore_fit(row, files, target)?,
                });
            }
            Ok(fits)
        };
        Ok(SeriesFits {
            frame_index: 0,
            fits: restore(VALUES_TENSOR, header.fits)?,
            early_fits: restore(EARLY_VALUES_TENSOR, header.early_fits)?,
        })
    })
}
