//! The `[[model]]` tables, and the order in which models that need each other run.

use std::collections::BTreeSet;

use crate::data::Target;
use crate::models::Kinds;
use crate::support::choice::UnknownName;
use crate::support::error::Result;
use crate::support::reporter::Reporter;
use crate::support::settings::Keys;
use crate::sweep::{Grid, Plan, Variant};

pub struct Model {
    pub name: String,
    /// With the settings outside the grid.
    pub plain: Variant,
    pub refit: usize,
    pub grid: Option<(Grid, Plan)>,
}

impl Model {
    pub fn pools(&self) -> bool {
        self.plain.forecaster.pools().is_some()
    }

    /// The models whose forecasts it reads, under any of its settings.
    pub fn needs(&self) -> Vec<&str> {
        let Some((_, plan)) = &self.grid else {
            return self.plain.forecaster.needs();
        };
        plan.needs
            .iter()
            .map(String::as_str)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect()
    }
}

pub fn warn_of_memorised(model: &Model, all: &[Model], reporter: &Reporter) {
    let learns = model.grid.is_some() || model.plain.forecaster.default_refit() > 0;
    for other in all.iter().filter(|other| {
        learns && other.plain.forecaster.memorises() && model.needs().contains(&&*other.name)
    }) {
        reporter.warn(format!(
            "{} learns from {}'s forecasts of its own training days, which are better than its later ones, and may trust them too much",
            model.name, other.name
        ));
    }
}

pub fn starts_pretrained(keys: &Keys) -> bool {
    let given = keys.given();
    let word = |key: &str| given.get(key).and_then(|item| item.as_str());
    matches!(word("kind"), Some("pretrained" | "blend")) || word("start") == Some("pretrained")
}

pub fn read_model(
    keys: &mut Keys,
    kinds: &Kinds,
    refit: Option<usize>,
    target: &Target,
    seed: u64,
) -> Result<Model> {
    let kind: Option<String> = keys.optional("kind")?;
    let kind = kind.ok_or_else(|| {
        keys.error(
            "kind",
            format!(
                "a model needs a kind: {}",
                kinds.names().collect::<Vec<_>>().join(", ")
            ),
        )
    })?;
    let name = keys.get("name", kind.clone())?;
    keys.require("name", !name.trim().is_empty(), "some text")?;
    let kind = kinds
        .named(&kind)
        .ok_or_else(|| keys.error("kind", UnknownName::new("kind", &kind, kinds.names())))?;
    let plain = Variant::from_keys(&kind, keys).or_else(|error| {
        keys.flags(&Grid::first_valid(&kind, keys).ok_or(error)?);
        Variant::from_keys(&kind, keys)
    })?;
    let refit = keys.get("refit", refit.unwrap_or(plain.forecaster.default_refit()))?;
    let grid = Grid::from_keys(&kind, &plain, keys)?;
    keys.finish()?;
    let with_plan = |grid: Grid| Plan::new(&name, &grid, target, seed).map(|plan| (grid, plan));
    Ok(Model {
        grid: grid
            .map(with_plan)
            .transpose()
            .map_err(|error| keys.error("grid", error.to_string()))?,
        name,
        plain,
        refit,
    })
}

pub fn dependency_levels(models: &[Model], keys: &[Keys]) -> Result<Vec<Vec<usize>>> {
    let names: Vec<&str> = models.iter().map(|model| model.name.as_str()).collect();
    for (index, model) in models.iter().enumerate() {
        if names[..index].contains(&names[index]) {
            return Err(keys[index].error(
                "name",
                format!(
                    "two models are named {:?}; give one of them a name",
                    model.name
                ),
            ));
        }
        if let Some(missing) = model.needs().into_iter().find(|need| !names.contains(need)) {
            let key = ["corrects", "models"]
                .into_iter()
                .find(|key| keys[index].given().contains_key(key));
            return Err(keys[index].error(
                key.unwrap_or("features"),
                UnknownName::new("model", missing, names.iter().copied()),
            ));
        }
    }
    let (mut levels, mut waiting): (Vec<Vec<usize>>, Vec<usize>) =
        (Vec::new(), (0..models.len()).collect());
    while let Some(&first) = waiting.first() {
        let ready = |&index: &usize| {
            models[index]
                .needs()
                .iter()
                .all(|need| levels.iter().flatten().any(|&done| names[done] == *need))
        };
        let (level, later): (Vec<usize>, _) = waiting.into_iter().partition(ready);
        if level.is_empty() {
            return Err(keys[first].error(
                "corrects",
                format!(
                    "{:?} waits for a cycle of models that need each other's forecasts",
                    names[first]
                ),
            ));
        }
        levels.push(level);
        waiting = later;
    }
    Ok(levels)
}
