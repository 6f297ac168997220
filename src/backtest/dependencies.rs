//! The order in which models run, where some read the forecasts of others.
//!
//! Models are sorted into levels, and a model needs only those of earlier levels. So all grids of
//! one level can be searched at once, and a level has all its inputs when it starts.

use std::collections::BTreeSet;

use super::model_plan::ModelPlan;
use crate::data::Series;
use crate::support::choice::UnknownName;
use crate::support::error::Result;
use crate::support::reporter::Reporter;
use crate::support::settings::SettingsTable;
use crate::sweep::SINGLE_FIT;

#[derive(Debug, thiserror::Error)]
enum DependencyError {
    #[error("two models are named {0:?}; give one of them a name")]
    DuplicateName(String),
    #[error("{0:?} waits for a cycle of models that need each other's forecasts")]
    Cycle(String),
}

/// Sorts the indices of `models` into levels. `tables` are those that the models were read from.
pub fn levels(models: &[ModelPlan], tables: &[SettingsTable]) -> Result<Vec<Vec<usize>>> {
    check_names(models, tables)?;

    let mut levels = Vec::new();
    let mut placed: BTreeSet<&str> = BTreeSet::new();
    let mut waiting: Vec<usize> = (0..models.len()).collect();
    while let Some(&first_waiting) = waiting.first() {
        let mut level = Vec::new();
        for index in std::mem::take(&mut waiting) {
            let needs = models[index].needs();
            if needs.iter().all(|need| placed.contains(need)) {
                level.push(index);
            } else {
                waiting.push(index);
            }
        }
        if level.is_empty() {
            let cause = DependencyError::Cycle(models[first_waiting].name.clone());
            return Err(tables[first_waiting].keys().error("corrects", cause));
        }
        for &index in &level {
            placed.insert(&models[index].name);
        }
        levels.push(level);
    }
    Ok(levels)
}

/// Checks that no two models share a name, and that every model that is needed exists.
fn check_names(models: &[ModelPlan], tables: &[SettingsTable]) -> Result<()> {
    let names: Vec<&str> = models.iter().map(|model| model.name.as_str()).collect();
    for (index, (model, table)) in models.iter().zip(tables).enumerate() {
        if names[..index].contains(&model.name.as_str()) {
            let cause = DependencyError::DuplicateName(model.name.clone());
            return Err(table.keys().error("name", cause));
        }
        for need in model.needs() {
            if !names.contains(&need) {
                let cause = UnknownName::new("model", need, names.iter().copied());
                return Err(table.keys().error(key_that_names_models(table), cause));
            }
        }
    }
    Ok(())
}

/// Guesses the key in which a table names other models, to place an error at its line.
fn key_that_names_models(table: &SettingsTable) -> &'static str {
    for key in ["corrects", "models"] {
        if table.values().contains_key(key) {
            return key;
        }
    }
    "features"
}

/// Warns of each model that learns from one which memorises its training days, as a forest does.
///
/// Under the first numerics, a model's forecasts before the test come from its first fit, which was
/// trained on those very days. So they are better than any that it will give later.
pub fn warn_of_memorised_inputs(models: &[ModelPlan], reporter: &Reporter) {
    for learner in models {
        if !learns(learner) {
            continue;
        }
        let needs = learner.needs();
        for input in models {
            if input.model().memorises() && needs.contains(&input.name.as_str()) {
                reporter.warn(format!(
                    "{} learns from {}'s forecasts of the days that it was trained on, which \
                     are better than its later ones, and may trust them too much",
                    learner.name, input.name
                ));
            }
        }
    }
}

/// Notes each model that learns from forecasts which know something of later days before the test,
/// although they come from early fits. No test day is among those.
pub fn note_inputs_with_hindsight(
    models: &[ModelPlan],
    all_series: &[Series],
    reporter: &Reporter,
) {
    let first_day = all_series
        .iter()
        .filter_map(|series| series.days.first())
        .min();
    for learner in models.iter().filter(|model| learns(model)) {
        let needs = learner.needs();
        for input in models {
            if !needs.contains(&input.name.as_str()) {
                continue;
            }
            if learner.grid.is_some() && input.grid.is_some() {
                reporter.note(format!(
                    "{} is tuned on the forecasts of {}, whose settings were chosen on the days \
                     before the test too, so its validation losses may be a little low",
                    learner.name, input.name
                ));
            }
            if let Some(last_seen) = input.model().pretrained_through()
                && first_day.is_some_and(|&day| day.date().is_some() && day <= last_seen)
            {
                reporter.note(format!(
                    "{} learns from the forecasts of {}, whose pretrained weights have seen the \
                     days up to {last_seen}",
                    learner.name, input.name
                ));
            }
        }
    }
}

/// A model that is never fitted again and has no grid, such as an ensemble, estimates nothing.
fn learns(plan: &ModelPlan) -> bool {
    plan.grid.is_some() || plan.model().default_refit() != SINGLE_FIT
}
