//! One `[[model]]` table, checked: the model, how often it is fitted, and its grid if it has one.

use std::sync::Arc;

use toml_edit::Table;

use crate::data::Target;
use crate::models::{Kind, Kinds, Model};
use crate::support::choice::UnknownName;
use crate::support::error::Result;
use crate::support::settings::{Keys, SettingsTable};
use crate::sweep::{Grid, GridPlan, Variant};

#[derive(Debug, thiserror::Error)]
#[error("a model needs a kind: {}", valid.join(", "))]
struct MissingKind {
    valid: Vec<&'static str>,
}

/// What the rest of the experiment says, as far as it bears on reading a model.
pub(super) struct ModelDefaults<'a> {
    pub kinds: &'a Kinds,
    /// The days between fits, where the `[backtest]` table gives them.
    pub refit: Option<usize>,
    pub target: &'a Target,
    /// It decides which combinations a random search tries.
    pub seed: u64,
}

/// A model as the experiment is to run it.
pub struct ModelPlan {
    /// The name under which its results appear, and by which other models refer to it.
    pub name: String,
    /// The model with the settings outside its grid.
    pub(super) plain: Variant,
    /// The days between fits, unless the grid sets them. It may be
    /// [`SINGLE_FIT`](crate::sweep::SINGLE_FIT).
    pub(super) refit: usize,
    pub(super) grid: Option<Arc<GridPlan>>,
    /// Its table with every default filled in.
    pub(super) in_force: Table,
}

impl ModelPlan {
    /// Reads and checks a `[[model]]` table.
    pub(super) fn read(table: &SettingsTable, defaults: &ModelDefaults) -> Result<Self> {
        let mut keys = table.keys();
        let kind_name = read_kind_name(&mut keys, defaults.kinds)?;
        let name = keys.get("name", kind_name.clone())?;
        keys.require("name", !name.trim().is_empty(), "some text")?;
        let kind = find_kind(&kind_name, defaults.kinds, &keys)?;

        // A table may be valid only together with its grid, whose values then stand in.
        let mut completed_table;
        let plain = match Variant::from_keys(&kind, &mut keys) {
            Ok(plain) => plain,
            Err(error) => {
                let grid_values = Grid::first_valid_values(&kind, table).ok_or(error)?;
                completed_table = table.clone();
                completed_table.set_all(&grid_values);
                keys = keys.carry_over(&completed_table);
                Variant::from_keys(&kind, &mut keys)?
            }
        };
        let default_refit = defaults
            .refit
            .unwrap_or(plain.model.default_refit_for(defaults.target));
        let refit = keys.get("refit", default_refit)?;
        let grid = Grid::from_keys(&kind, &plain, table, &mut keys)?;
        let in_force = keys.finish()?;

        let mut grid_plan = None;
        if let Some(grid) = grid {
            let plan = GridPlan::new(&name, grid, defaults.target, defaults.seed);
            grid_plan = Some(Arc::new(plan.map_err(|cause| keys.error("grid", cause))?));
        }
        Ok(Self {
            name,
            plain,
            refit,
            grid: grid_plan,
            in_force,
        })
    }

    /// Returns the model with the settings outside its grid.
    pub fn model(&self) -> &Model {
        &self.plain.model
    }

    /// Names the models whose forecasts it reads, under any combination of its grid.
    pub fn needs(&self) -> Vec<&str> {
        let Some(grid) = &self.grid else {
            return self.model().needs();
        };
        let mut needs: Vec<&str> = grid.needs.iter().map(String::as_str).collect();
        needs.sort_unstable();
        needs
    }
}

fn read_kind_name(keys: &mut Keys, kinds: &Kinds) -> Result<String> {
    match keys.optional("kind")? {
        Some(name) => Ok(name),
        None => {
            let valid = kinds.names().collect();
            Err(keys.error("kind", MissingKind { valid }))
        }
    }
}

fn find_kind(name: &str, kinds: &Kinds, keys: &Keys) -> Result<Kind> {
    match kinds.named(name) {
        Some(kind) => Ok(kind),
        None => Err(keys.error("kind", UnknownName::new("kind", name, kinds.names()))),
    }
}

/// Says whether a `[[model]]` table asks for pretrained weights. The test's default start depends
/// on that, and has to be known before the table can be read.
pub(super) fn starts_pretrained(table: &SettingsTable) -> bool {
    matches!(table.text("kind"), Some("pretrained" | "blend"))
        || table.text("start") == Some("pretrained")
}
