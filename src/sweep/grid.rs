//! The `[model.grid]` table: lists of values to try for any keys of a model.
//!
//! The combinations are numbered like the readings of an odometer, on which the last key turns
//! fastest. Only their numbers are kept, and a combination's model is built when it is needed, so
//! a grid may be far larger than memory.

use std::collections::BTreeSet;

use toml_edit::{InlineTable, Item, Table, Value};

use super::search_settings::{MAX_TRIALS, Method, SearchSettings};
use super::variant::{EPOCHS, Variant, settings_of_kind};
use crate::models::Kind;
use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};
use crate::support::settings::{Keys, Setting, SettingsTable};

/// [`Grid::first_valid_values`] gives up after this many combinations, so that a mistake beside a
/// huge grid is still reported at once.
const MAX_COMBINATIONS_PROBED: usize = 10_000;

#[derive(Debug, thiserror::Error)]
enum GridError {
    #[error(
        "the grid has more than {MAX_TRIALS} combinations; take fewer, or set `trials` in \
         [model.search]"
    )]
    TooManyCombinations,
    #[error("the settings that the run saved, {0}, cannot be read; run the experiment again")]
    UnreadableSettings(String),
}

/// One key of a grid, with the values that are tried for it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GridAxis {
    /// The key, such as `hidden`.
    pub key: String,
    /// Each value, as the experiment file would write it.
    pub values: Vec<String>,
}

/// Holds what a [`GridAxis`] shows, with the values as TOML. There is at least one.
struct Axis {
    key: String,
    values: Vec<Value>,
}

/// All the variants that one `[[model]]` table describes.
pub struct Grid {
    kind: Kind,
    /// The kind's settings that the table gives outside the grid.
    base: Table,
    axes: Vec<Axis>,
    pub search: SearchSettings,
    /// Whether the kind trains in epochs.
    has_epochs: bool,
}

impl Grid {
    /// Reads the grid of the `[[model]]` table `given`, or returns `None` where it has no grid.
    ///
    /// `keys` have just read `plain` from that table. The grid may vary any key that they read.
    pub fn from_keys(
        kind: &Kind,
        plain: &Variant,
        given: &SettingsTable,
        keys: &mut Keys,
    ) -> Result<Option<Self>> {
        let mut sweepable = BTreeSet::from_iter(keys.valid().iter().copied());
        sweepable.remove("kind");
        sweepable.remove("name");

        let lists = keys.table("grid")?;
        let search_table = keys.table("search")?;
        let mut search_keys = search_table.keys();
        let search = SearchSettings::from_keys(&mut search_keys)?;
        let axes = read_axes(&lists, &sweepable)?;
        if axes.is_empty() {
            let is_absent = search_table.values().is_empty();
            keys.require("search", is_absent, "left out without a [model.grid]")?;
            return Ok(None);
        }

        let grid = Self {
            kind: kind.clone(),
            base: settings_of_kind(given.values()),
            axes,
            search,
            has_epochs: plain.epochs.is_some(),
        };
        grid.check_method(&search_keys)?;
        if grid.is_too_large() {
            return Err(keys.error("grid", GridError::TooManyCombinations));
        }
        grid.record(keys)?;
        keys.record_table("search", search_keys.finish()?);
        Ok(Some(grid))
    }

    fn check_method(&self, search_keys: &Keys) -> Result<()> {
        let varies_epochs = self.axes.iter().any(|axis| axis.key == EPOCHS);
        let can_halve = self.has_epochs && !varies_epochs;
        search_keys.require(
            "method",
            can_halve || self.search.method != Method::Halving,
            "exhaustive or random here: halving needs a kind with epochs, and sets them itself",
        )
    }

    /// A grid of any size that can be counted may be searched by a random subset.
    fn is_too_large(&self) -> bool {
        let mut combinations: usize = 1;
        for axis in &self.axes {
            match combinations.checked_mul(axis.values.len()) {
                Some(product) => combinations = product,
                None => return true,
            }
        }
        combinations > MAX_TRIALS && self.search.trials.is_none()
    }

    /// Enters the grid in the record of the settings in force.
    ///
    /// That record is an experiment file, which must describe the same grid. Some defaults depend
    /// on other keys, and writing one out would fix it for all combinations. Where that would
    /// change a variant, the record keeps only what the user gave.
    fn record(&self, keys: &mut Keys) -> Result<()> {
        let with_defaults = settings_of_kind(keys.in_force());
        match self.has_same_variants(&with_defaults) {
            Ok(true) => (),
            Ok(false) => {
                keys.forget(|key| with_defaults.contains_key(key) && !self.base.contains_key(key));
            }
            Err(error) => return Err(keys.error("grid", error)),
        }

        let mut lists = Table::new();
        for axis in &self.axes {
            let list = Value::from_iter(axis.values.iter().cloned());
            lists.insert(&axis.key, Item::Value(list));
        }
        keys.record_table("grid", lists);
        Ok(())
    }

    /// Tries each value of the grid alone, and says whether it makes the same model on `other_base`
    /// as on the grid's base. A value that is past a limit fails the whole grid.
    fn has_same_variants(&self, other_base: &Table) -> Result<bool> {
        let mut all_same = true;
        for axis in &self.axes {
            for value in &axis.values {
                let overrides = InlineTable::from_iter([(&axis.key, value.clone())]);
                all_same &= match self.variant(overrides.clone()) {
                    Ok(variant) => Variant::with_overrides(&self.kind, other_base, overrides)
                        .is_ok_and(|other| other.lineage == variant.lineage),
                    Err(error @ Error::TooLarge(_)) => return Err(error),
                    Err(_) => false,
                };
            }
        }
        Ok(all_same)
    }

    /// Looks in the grid of a `[[model]]` table for values that make a valid model of it.
    ///
    /// A table need not be valid without its grid: an ensemble may list its members only there.
    pub fn first_valid_values(kind: &Kind, given: &SettingsTable) -> Option<Table> {
        let mut axes = Vec::new();
        let mut combinations: usize = 1;
        for (key, item) in given.values().get("grid")?.as_table_like()?.iter() {
            let axis = Axis::new(key, item)?;
            combinations = combinations.saturating_mul(axis.values.len());
            axes.push(axis);
        }

        let base = settings_of_kind(given.values());
        for combination in 0..combinations.min(MAX_COMBINATIONS_PROBED) {
            // Here the first key turns fastest.
            let mut overrides = InlineTable::new();
            let mut rest = combination;
            for axis in &axes {
                overrides.insert(&axis.key, axis.values[rest % axis.values.len()].clone());
                rest /= axis.values.len();
            }
            if let Ok(variant) = Variant::with_overrides(kind, &base, overrides) {
                return Some(variant.overrides.into_table());
            }
        }
        None
    }

    /// Says whether the kind trains in epochs, so that its trials have learning curves.
    pub fn has_epochs(&self) -> bool {
        self.has_epochs
    }

    /// Counts the combinations, valid or not.
    pub fn combinations(&self) -> usize {
        self.axes.iter().map(|axis| axis.values.len()).product()
    }

    /// Returns each key with its values, in the order of the table.
    pub fn axes(&self) -> Vec<GridAxis> {
        let mut axes = Vec::new();
        for axis in &self.axes {
            axes.push(GridAxis {
                key: axis.key.clone(),
                values: axis.values.iter().map(Value::to_string).collect(),
            });
        }
        axes
    }

    /// Returns the keys that tell trials apart: those of the grid and, under halving, `epochs`.
    pub fn keys(&self) -> Vec<&str> {
        let mut keys: Vec<&str> = self.axes.iter().map(|axis| axis.key.as_str()).collect();
        if self.search.method == Method::Halving {
            keys.push(EPOCHS);
        }
        keys
    }

    /// Returns the values of a combination, with the `epochs` that a rung of halving sets.
    pub fn overrides(&self, combination: usize, epochs: Option<usize>) -> InlineTable {
        let mut overrides = InlineTable::new();
        let mut stride = self.combinations();
        for axis in &self.axes {
            stride /= axis.values.len();
            let value = &axis.values[combination / stride % axis.values.len()];
            overrides.insert(&axis.key, value.clone());
        }
        if let Some(epochs) = epochs {
            overrides.insert(EPOCHS, epochs.to_toml());
        }
        // This gives the table its standard spacing, for it is shown and stored as text.
        overrides.fmt();
        overrides
    }

    /// Builds the variant that has these values, or says why they make no model.
    pub fn variant(&self, overrides: InlineTable) -> Result<Variant> {
        Variant::with_overrides(&self.kind, &self.base, overrides)
    }

    /// Builds a variant from the text of its overrides, as a run saved them.
    pub fn saved_variant(&self, text: &str) -> Result<Variant> {
        match text.parse() {
            Ok(Item::Value(Value::InlineTable(overrides))) => self.variant(overrides),
            _ => {
                let cause = GridError::UnreadableSettings(text.to_owned());
                Err(Error::failed(cause))
            }
        }
    }
}

impl Axis {
    /// Returns `None` unless `list` is a list with at least one value.
    fn new(key: &str, list: &Item) -> Option<Self> {
        let mut values = Vec::new();
        for value in list.as_array()? {
            // The spaces and comments around a value are no part of it.
            values.push(value.clone().decorated("", ""));
        }
        if values.is_empty() {
            return None;
        }
        let key = key.to_owned();
        Some(Self { key, values })
    }
}

fn read_axes(lists: &SettingsTable, sweepable: &BTreeSet<&str>) -> Result<Vec<Axis>> {
    let keys = lists.keys();
    let mut axes = Vec::new();
    for (key, list) in lists.values() {
        if !sweepable.contains(key) {
            let cause = UnknownName::new("key", key, sweepable.iter().copied());
            return Err(keys.error(key, cause));
        }
        let axis = Axis::new(key, list);
        keys.require(key, axis.is_some(), "a list of the values to try")?;
        axes.extend(axis);
    }
    Ok(axes)
}
