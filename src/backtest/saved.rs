//! A model's fits for one series, on disk: the table of its refits, which names their networks' files.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::data::Day;
use crate::models::Fit;
use crate::support::container::{self, Tensors};
use crate::support::error::Result;

pub const FILE: &str = "fits.safetensors";

/// A fit and its place in time. Days, not rows, so that it applies to a newer file that starts elsewhere.
pub struct Dated {
    pub window_start: Day,
    pub origin: Day,
    pub fit: Fit,
}

#[derive(Serialize, Deserialize)]
struct Header {
    /// The columns of the tensor `values`, which has a row for each fit.
    names: Vec<String>,
    /// The first day of each fit's window, its origin, and its files.
    fits: Vec<(Day, Day, Vec<String>)>,
    /// What a grid chose, as an inline table of TOML.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    settings: Option<String>,
}

pub fn save(
    folder: &Path,
    names: &[String],
    settings: Option<String>,
    fits: &[Dated],
) -> Result<()> {
    let mut tensors = Tensors::default();
    tensors.insert(
        "values",
        &[fits.len(), names.len()],
        &fits
            .iter()
            .flat_map(|dated| dated.fit.values.iter().copied())
            .collect::<Vec<_>>(),
    );
    let fits = fits
        .iter()
        .map(|dated| (dated.window_start, dated.origin, dated.fit.files.clone()))
        .collect();
    store::save(
        &folder.join(FILE),
        &Header {
            names: names.to_vec(),
            fits,
            settings,
        },
        &tensors,
    )
}

pub fn settings(folder: &Path) -> Result<Option<String>> {
    store::load(&folder.join(FILE), |header: Header, _| Ok(header.settings))
}

pub fn load(folder: &Path, expected: &[String]) -> Result<Vec<Dated>> {
    store::load(&folder.join(FILE), |Header { names, fits, .. }, tensors| {
        if names != expected {
            return Err(
                "its parameters are not those of the model that the experiment describes"
                    .to_owned(),
            );
        }
        let values = tensors.get::<f64>("values", &[fits.len(), names.len()])?;
        let dated = |(index, (window_start, origin, files)): (usize, (Day, Day, Vec<String>))| {
            let fit = Fit {
                values: values[index * names.len()..][..names.len()].to_vec(),
                files,
                ..Fit::default()
            };
            Dated {
                window_start,
                origin,
                fit,
            }
        };
        Ok(fits.into_iter().enumerate().map(dated).collect())
    })
}
