//! Where a blend keeps its corrections.
//!
//! A blend is fitted daily, but its corrections serve for half a year, and they are nearly all of
//! its numbers. So each set of them is a file, which the fits that share it name. Under version 1
//! of the numerics they are in each fit's row.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::correction::Correction;
use crate::data::{Numerics, Past, Target};
use crate::models::interface::{Context, RowReader};
use crate::support::container::{self, Damage, Tensors};
use crate::support::error::Result;
use crate::support::identity::Identity;

/// A file's only tensor, with a row for each horizon and a column for each parameter.
const VALUES_TENSOR: &str = "values";

/// The correction for each of the target's horizons.
#[derive(Clone)]
pub enum Corrections {
    /// They are part of the fit's row.
    InRow(Arc<[Correction]>),
    /// They are in this file, in the model's folder for the series.
    InFile(String),
}

#[derive(Serialize, Deserialize)]
struct Header {
    /// The names of the parameters, which are the columns of the tensor.
    names: Vec<String>,
}

fn are_in_row(target: &Target) -> bool {
    target.numerics == Numerics::Version1
}

impl Corrections {
    /// Keeps the corrections that were fitted to `training`. A file is named by its content.
    pub fn keep(corrections: Vec<Correction>, training: &Past, context: &Context) -> Result<Self> {
        if are_in_row(training.target()) {
            return Ok(Self::InRow(corrections.into()));
        }
        let values = values_of(&corrections);
        let mut identity = Identity::new();
        identity.add_numbers(&values);
        let file = format!(
            "{}-{:016x}.safetensors",
            training.origin(),
            identity.finish()
        );

        let names = Correction::parameter_names();
        let mut tensors = Tensors::default();
        tensors.insert(VALUES_TENSOR, &[corrections.len(), names.len()], &values);
        let name = context.folder(training.name()).join(&file);
        container::save(context.store, &name, &Header { names }, &tensors)?;
        Ok(Self::InFile(file))
    }

    /// Returns the corrections, for the series of `past`.
    pub fn load(&self, past: &Past, context: &Context) -> Result<Arc<[Correction]>> {
        let file = match self {
            Self::InRow(corrections) => return Ok(corrections.clone()),
            Self::InFile(file) => file,
        };
        let target = past.target();
        let name = context.folder(past.name()).join(file);
        container::load(context.store, &name, |header: Header, tensors| {
            if header.names != Correction::parameter_names() {
                return Err(Damage::Unexpected("it holds no corrections of a blend"));
            }
            let shape = [target.horizons.len(), header.names.len()];
            let values = tensors.get(VALUES_TENSOR, &shape)?;
            Ok(read_all(&mut RowReader::new(&values, &[]), target))
        })
    }

    /// Says whether both are the same file.
    pub fn shares_file_with(&self, other: &Self) -> bool {
        matches!((self, other), (Self::InFile(file), Self::InFile(other)) if file == other)
    }

    /// Names the numbers that [`Self::row`] gives.
    pub fn parameter_names(target: &Target) -> Vec<String> {
        if are_in_row(target) {
            target.for_each_horizon(&Correction::parameter_names())
        } else {
            Vec::new()
        }
    }

    /// Returns their part of the fit's row.
    pub fn row(&self) -> Vec<f64> {
        match self {
            Self::InRow(corrections) => values_of(corrections),
            Self::InFile(_) => Vec::new(),
        }
    }

    /// Names their file, if they have one.
    pub fn files(&self) -> Vec<String> {
        match self {
            Self::InRow(_) => Vec::new(),
            Self::InFile(file) => vec![file.clone()],
        }
    }

    /// Reads what [`Self::row`] and [`Self::files`] gave.
    pub fn read(row: &mut RowReader, target: &Target) -> Self {
        if are_in_row(target) {
            Self::InRow(read_all(row, target))
        } else {
            Self::InFile(row.files().first().cloned().unwrap_or_default())
        }
    }
}

fn values_of(corrections: &[Correction]) -> Vec<f64> {
    let mut values = Vec::new();
    for correction in corrections {
        correction.write(&mut values);
    }
    values
}

fn read_all(row: &mut RowReader, target: &Target) -> Arc<[Correction]> {
    let horizons = target.horizons.iter();
    horizons.map(|_| Correction::read(row)).collect()
}
