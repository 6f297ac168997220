//! A kind of model with a value for every one of its settings.
//!
//! A `[[model]]` table without a grid describes one variant. With a grid, each combination makes
//! another, by laying its values over the rest of the table.

use toml_edit::{InlineTable, Item, Table};

use super::identity;
use crate::models::{Kind, Model};
use crate::support::error::Result;
use crate::support::settings::{Keys, SettingsTable};

/// The key that gives the length of a training, in every kind that has one.
pub const EPOCHS: &str = "epochs";

/// These keys of a `[[model]]` table are read by the experiment, and not by the model's kind.
const EXPERIMENT_KEYS: [&str; 5] = ["kind", "name", "refit", "grid", "search"];

/// A configured model, and what a sweep knows it by.
#[derive(Clone)]
pub struct Variant {
    pub model: Model,
    /// The days between fits, where the grid sets them.
    pub refit: Option<usize>,
    /// The values that the grid set. It is empty for a model without a grid.
    pub overrides: InlineTable,
    /// The length of its training, for a kind that trains in epochs.
    pub epochs: Option<usize>,
    /// A hash of every setting in force. It leaves out `epochs` where a longer training carries on
    /// from a shorter one, so variants that share a lineage share their checkpoints.
    pub lineage: u64,
}

impl Variant {
    /// Has the kind read its keys.
    pub fn from_keys(kind: &Kind, keys: &mut Keys) -> Result<Self> {
        let model = kind.build(keys)?;
        let in_force = keys.in_force();
        let epochs = in_force.get(EPOCHS).and_then(Item::as_integer);
        let lineage = identity::lineage(kind.name, in_force, |key| {
            EXPERIMENT_KEYS.contains(&key) || (key == EPOCHS && model.continues())
        });
        Ok(Self {
            model,
            refit: None,
            overrides: InlineTable::new(),
            epochs: epochs.map(|epochs| epochs as usize),
            lineage,
        })
    }

    /// Builds the variant that has the settings of `base`, with `overrides` laid over them.
    pub(super) fn with_overrides(
        kind: &Kind,
        base: &Table,
        overrides: InlineTable,
    ) -> Result<Self> {
        let mut values = base.clone();
        for (key, value) in &overrides {
            values.insert(key, Item::Value(value.clone()));
        }
        let table = SettingsTable::from(values);
        let mut keys = table.keys();

        let mut variant = Self::from_keys(kind, &mut keys)?;
        variant.overrides = overrides;
        variant.refit = keys.optional("refit")?;
        if let Some(refit) = variant.refit {
            variant.lineage = identity::lineage_with_refit(variant.lineage, refit);
        }
        Ok(variant)
    }
}

/// Returns the part of a `[[model]]` table that its kind reads.
pub fn settings_of_kind(table: &Table) -> Table {
    let mut settings = table.clone();
    settings.retain(|key, _| !EXPERIMENT_KEYS.contains(&key));
    settings
}
