//! `[model.grid]`: lists of values for any keys of a model, and the model that each combination makes.

use std::collections::BTreeSet;

use toml_edit::{InlineTable, Item, Table, Value};
use xxhash_rust::xxh3::xxh3_64;

use super::search::{MOST_TRIALS, Method, Search};
use crate::models::{Forecaster, Kind};
use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};
use crate::support::settings::Keys;

pub const EPOCHS: &str = "epochs";
/// Keys of a `[[model]]` that its kind does not read.
const NOT_SETTINGS: [&str; 5] = ["kind", "name", "refit", "grid", "search"];

/// A kind with all its settings.
pub struct Variant {
    pub forecaster: Box<dyn Forecaster>,
    /// Where the grid sets it.
    pub refit: Option<usize>,
    /// What the grid set; empty without one.
    pub overrides: InlineTable,
    pub epochs: Option<usize>,
    /// A hash of every setting in force, but for `epochs` where a training can be carried on. Variants that share it share their training.
    pub lineage: u64,
}

impl Variant {
    /// Reads the kind's own keys.
    pub fn from_keys(kind: &Kind, keys: &mut Keys) -> Result<Self> {
        let forecaster = (kind.build)(keys)?;
        let mut settings = keys.in_force().clone();
        settings.retain(|key, _| !NOT_SETTINGS.contains(&key));
        let epochs = settings
            .get(EPOCHS)
            .and_then(Item::as_integer)
            .map(|epochs| epochs as usize);
        if forecaster.continues() {
            settings.remove(EPOCHS);
        }
        let lineage = xxh3_64(format!("{}\n{settings}", kind.name).as_bytes());
        Ok(Self {
            forecaster,
            refit: None,
            overrides: InlineTable::new(),
            epochs,
            lineage,
        })
    }

    fn build(kind: &Kind, base: &Table, overrides: InlineTable) -> Result<Self> {
        let mut keys = Keys::of_flags();
        keys.flags(base);
        keys.flags(&overrides.clone().into_table());
        let (own, refit) = (Self::from_keys(kind, &mut keys)?, keys.optional("refit")?);
        let lineage = refit.map_or(own.lineage, |refit: usize| {
            super::identity(&[own.lineage, refit as u64])
        });
        Ok(Self {
            refit,
            overrides,
            lineage,
            ..own
        })
    }
}

pub struct Grid {
    kind: Kind,
    /// The settings that the file gives outside the grid.
    base: Table,
    axes: Vec<(String, Vec<Value>)>,
    pub search: Search,
    has_epochs: bool,
}

impl Grid {
    /// `keys` are the model's, of which `variant` has been read. `None` where it has no grid.
    pub fn from_keys(kind: &Kind, variant: &Variant, keys: &mut Keys) -> Result<Option<Self>> {
        let sweepable: Vec<&str> = keys
            .valid()
            .iter()
            .copied()
            .filter(|key| !["kind", "name"].contains(key))
            .collect();
        let (lists, mut search_keys) = (keys.table("grid")?, keys.table("search")?);
        let search = Search::from_keys(&mut search_keys)?;
        let mut axes = Vec::new();
        for (key, item) in lists
            .given()
            .into_iter()
            .map(|(key, item)| (key.to_string(), item))
        {
            if !sweepable.contains(&key.as_str()) {
                return Err(lists.error(
                    &key,
                    UnknownName::new(
                        "key",
                        &key,
                        sweepable.iter().copied().collect::<BTreeSet<_>>(),
                    ),
                ));
            }
            let values: Vec<Value> = item
                .as_array()
                .into_iter()
                .flatten()
                .map(|own| own.clone().decorated("", ""))
                .collect();
            lists.require(&key, !values.is_empty(), "a list of the values to try")?;
            axes.push((key, values));
        }
        if axes.is_empty() {
            keys.require(
                "search",
                search_keys.given().is_empty(),
                "left out without a [model.grid]",
            )?;
            return Ok(None);
        }
        let halves = variant.epochs.is_some() && axes.iter().all(|axis| axis.0 != EPOCHS);
        search_keys.require(
            "method",
            halves || search.method != Method::Halving,
            "another: halving needs a kind with epochs, and sets them itself",
        )?;
        let size = axes
            .iter()
            .try_fold(1usize, |size, axis| size.checked_mul(axis.1.len()));
        if size.is_none_or(|size| size > MOST_TRIALS && search.trials.is_none()) {
            let cause = format!(
                "the grid has more than {MOST_TRIALS} combinations; take fewer, or set `trials` in [model.search]"
            );
            return Err(keys.error("grid", cause));
        }
        let settings = |mut table: Table| {
            table.retain(|key, _| !NOT_SETTINGS.contains(&key));
            table
        };
        let (base, with_defaults) = (settings(keys.given()), settings(keys.in_force().clone()));
        let grid = Self {
            kind: kind.clone(),
            base,
            axes,
            search,
            has_epochs: variant.epochs.is_some(),
        };
        if !grid
            .probe(&with_defaults)
            .map_err(|error| keys.error("grid", error.to_string()))?
        {
            keys.forget(|key| with_defaults.contains_key(key) && !grid.base.contains_key(key));
        }
        let lists = grid
            .axes
            .iter()
            .map(|(key, values)| (key.as_str(), values.iter().cloned().collect::<Value>()));
        keys.record_table("grid", lists.collect());
        keys.record_table("search", search_keys.finish()?);
        Ok(Some(grid))
    }

    /// Values from a model's grid that make it valid, for a model that is not valid without its grid.
    pub fn first_valid(kind: &Kind, keys: &Keys) -> Option<Table> {
        let (mut base, mut axes) = (keys.given(), Vec::new());
        for (key, item) in base.get("grid")?.as_table_like()?.iter() {
            axes.push((
                key.to_owned(),
                item.as_array().filter(|own| !own.is_empty())?.clone(),
            ));
        }
        base.retain(|key, _| !NOT_SETTINGS.contains(&key));
        let combination = |mut rest: usize| {
            let pick = |(key, values): &(String, toml_edit::Array)| {
                let value = values.get(rest % values.len())?.clone();
                rest /= values.len();
                Some((key.clone(), value))
            };
            axes.iter()
                .map(pick)
                .collect::<Option<InlineTable>>()
                .filter(|_| rest == 0)
        };
        (0..10_000)
            .map_while(combination)
            .find(|own| Variant::build(kind, &base, own.clone()).is_ok())
            .map(InlineTable::into_table)
    }

    /// Tries each value alone. Says whether writing the defaults out leaves each as it is: some depend on other keys.
    fn probe(&self, with_defaults: &Table) -> Result<bool> {
        let mut same = true;
        for (key, value) in self
            .axes
            .iter()
            .flat_map(|(key, values)| values.iter().map(move |value| (key, value)))
        {
            let build = |base| {
                Variant::build(
                    &self.kind,
                    base,
                    InlineTable::from_iter([(key, value.clone())]),
                )
            };
            match build(&self.base) {
                Ok(variant) => {
                    same &=
                        build(with_defaults).is_ok_and(|other| other.lineage == variant.lineage);
                }
                Err(error @ Error::TooLarge(_)) => return Err(error),
                Err(_) => same = false,
            }
        }
        Ok(same)
    }

    pub fn has_epochs(&self) -> bool {
        self.has_epochs
    }

    pub fn combinations(&self) -> usize {
        self.axes.iter().map(|axis| axis.1.len()).product()
    }

    /// Each key with its values, as text.
    pub fn axes(&self) -> impl Iterator<Item = (&str, Vec<String>)> {
        self.axes
            .iter()
            .map(|(key, values)| (key.as_str(), values.iter().map(Value::to_string).collect()))
    }

    /// The keys that tell trials apart.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.axes
            .iter()
            .map(|axis| axis.0.as_str())
            .chain((self.search.method == Method::Halving).then_some(EPOCHS))
    }

    /// The last key runs fastest. A rung of halving sets `epochs`.
    pub fn overrides(&self, combination: usize, epochs: Option<usize>) -> InlineTable {
        let mut stride = self.combinations();
        let pick = |(key, values): &(String, Vec<Value>)| {
            stride /= values.len();
            (
                key.clone(),
                values[combination / stride % values.len()].clone(),
            )
        };
        let mut table: InlineTable = self
            .axes
            .iter()
            .map(pick)
            .chain(epochs.map(|epochs| (EPOCHS.to_owned(), (epochs as i64).into())))
            .collect();
        table.fmt();
        table
    }

    pub fn variant(&self, overrides: InlineTable) -> Result<Variant> {
        Variant::build(&self.kind, &self.base, overrides)
    }

    /// From the text of its overrides, as a run saved them.
    pub fn saved_variant(&self, text: &str) -> Result<Variant> {
        let overrides = text
            .parse::<Item>()
            .ok()
            .and_then(|item| item.as_inline_table().cloned());
        self.variant(overrides.ok_or_else(|| Error::Failed(format!("{text} are no settings")))?)
    }
}
