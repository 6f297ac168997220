//! The experiment file, with command-line flags laid over it and every default filled in.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use toml_edit::{ArrayOfTables, DocumentMut, Table};

use super::line_up::{default_line_up, usual_baseline};
use super::schedule::{Schedule, SharedStart};
use super::trading::Trading;
use crate::console::Console;
use crate::data::{self, Day, Request, Series, Target};
use crate::error::{Error, Result};
use crate::keys::{Keys, TomlFile};
use crate::models;
use crate::sweep::{Grid, Plan, Slurm, Variant};
use crate::words::unknown;

/// What the command line puts in place of the file's keys.
#[derive(Default)]
pub struct Flags {
    /// Keys of `[data]`.
    pub data: Table,
    pub data_dir: Option<PathBuf>,
    pub seed: Option<usize>,
    pub test_start: Option<Day>,
    /// Ignore `to`: the newest day is wanted.
    pub to_the_end: bool,
}

/// A command's `INPUT`: an experiment file, or data with the default experiment.
pub struct Source {
    /// Names the default run folder.
    pub name: String,
    /// Where `INPUT` is an experiment file.
    pub path: Option<PathBuf>,
    file: TomlFile,
    base: PathBuf,
    flags: Flags,
}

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
        let Some((_, plan)) = &self.grid else { return self.plain.forecaster.needs() };
        plan.needs.iter().map(String::as_str).collect::<BTreeSet<_>>().into_iter().collect()
    }
}

pub struct Experiment {
    pub seed: u64,
    pub request: Request,
    pub target: Target,
    pub schedule: Schedule,
    pub baseline: String,
    /// In the file's order.
    pub models: Vec<Model>,
    /// Indices of `models`, in levels: a model needs only those of earlier levels.
    levels: Vec<Vec<usize>>,
    pub slurm: Slurm,
    pub trading: Trading,
    /// An experiment file with every setting in force.
    pub in_force: String,
}

impl Experiment {
    pub fn levels(&self) -> impl Iterator<Item = Vec<&Model>> {
        self.levels.iter().map(|level| level.iter().map(|&index| &self.models[index]).collect())
    }

    /// How often all shards must have finished before a sweep can go on: once for each rung of each level.
    pub fn stages(&self) -> usize {
        let rungs =
            |level: Vec<&Model>| level.iter().filter_map(|model| Some(model.grid.as_ref()?.1.rungs.len())).max();
        self.levels().filter_map(rungs).sum()
    }
}

impl Source {
    pub fn open(input: Option<&Path>, mut flags: Flags) -> Result<Self> {
        let name = input.map_or_else(|| "sample".to_owned(), data::stem);
        let is_experiment =
            |path: &&Path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
        let (file, base) = match input.filter(is_experiment) {
            Some(path) => {
                let text = data::decode(&std::fs::read(path).map_err(Error::io(path))?);
                (TomlFile::parse(&path.display().to_string(), &text)?, path.parent().unwrap_or(path).to_owned())
            }
            None => {
                if let Some(path) = input {
                    flags.data.insert("path", path.display().to_string().into());
                }
                (TomlFile::parse(&name, "")?, PathBuf::new())
            }
        };
        Ok(Self {
            name,
            path: input.filter(is_experiment).and_then(|path| path.canonicalize().ok()),
            file,
            base: flags.data_dir.clone().unwrap_or(base),
            flags,
        })
    }

    fn request(&self, top: &mut Keys) -> Result<(Request, Table)> {
        let mut keys = top.table("data")?;
        keys.flags(&self.flags.data);
        let mut request = Request::from_keys(&mut keys, &self.base)?;
        if self.flags.to_the_end && !self.flags.data.contains_key("to") {
            request.to = None;
        }
        Ok((request, keys.finish()?))
    }

    /// Only the `[data]` table.
    pub fn data(&self) -> Result<Request> {
        Ok(self.request(&mut self.file.keys())?.0)
    }

    /// Reads the data too, since the defaults depend on what it holds. See [`Schedule::from_keys`] for `earlier`.
    pub fn experiment(&self, earlier: Option<SharedStart>, console: &Console) -> Result<(Experiment, Vec<Series>)> {
        let mut top = self.file.keys();
        top.flag("seed", self.flags.seed.as_ref());
        let seed = top.get("seed", 1usize)? as u64;
        let (mut request, data_in_force) = self.request(&mut top)?;
        let (mut target_keys, mut backtest, mut model_keys) =
            (top.table("target")?, top.table("backtest")?, top.tables("model")?);
        let mut slurm_keys = top.table("slurm")?;
        let slurm = Slurm::from_keys(&mut slurm_keys)?;
        let mut strategy = top.table("strategy")?;
        let trading = Trading::from_keys(&mut strategy)?;
        let mut in_force = DocumentMut::from(top.finish()?);
        request.volume = model_keys.iter().any(|keys| keys.mentions(data::VOLUME));
        let series = request.load(console)?;

        let target = Target::from_keys(&mut target_keys, &series)?;
        backtest.flag("test_start", self.flags.test_start.as_ref());
        let pretrained = model_keys.is_empty() || model_keys.iter().any(starts_pretrained);
        let unseen_after =
            models::pretrained_through().filter(|_| pretrained && series.iter().any(Series::has_returns));
        let schedule = Schedule::from_keys(&mut backtest, &request, &series, earlier, unseen_after, console)?;
        let refit = backtest.optional("refit")?;
        let line_up;
        if model_keys.is_empty() {
            line_up = TomlFile::parse(
                "the default line-up",
                &default_line_up(&series, &target, schedule.test_start, console),
            )?;
            model_keys = line_up.keys().tables("model")?;
        }
        let models: Vec<Model> =
            model_keys.iter_mut().map(|keys| read_model(keys, refit, &target, seed)).collect::<Result<_>>()?;
        let levels = dependency_levels(&models, &model_keys)?;
        models.iter().for_each(|model| warn_of_memorised(model, &models, console));
        let names = || models.iter().map(|model| model.name.as_str());
        let baseline = backtest.get(
            "baseline",
            [usual_baseline(&target), "gjr"]
                .into_iter()
                .find(|usual| names().any(|name| name == *usual))
                .unwrap_or(&models[0].name)
                .to_owned(),
        )?;
        if !names().any(|name| name == baseline) {
            return Err(backtest.error("baseline", unknown("model", &baseline, names())));
        }

        for (key, table) in [
            ("data", data_in_force),
            ("target", target_keys.finish()?),
            ("backtest", backtest.finish()?),
            ("strategy", strategy.finish()?),
        ] {
            in_force.insert(key, table.into());
        }
        in_force.insert("model", model_keys.iter().map(Keys::finish).collect::<Result<ArrayOfTables>>()?.into());
        if !slurm_keys.given().is_empty() {
            in_force.insert("slurm", slurm_keys.finish()?.into());
        }
        Ok((
            Experiment {
                seed,
                request,
                target,
                schedule,
                baseline,
                models,
                levels,
                slurm,
                trading,
                in_force: in_force.to_string(),
            },
            series,
        ))
    }
}

fn warn_of_memorised(model: &Model, all: &[Model], console: &Console) {
    let learns = model.grid.is_some() || model.plain.forecaster.default_refit() > 0;
    for other in
        all.iter().filter(|other| learns && other.plain.forecaster.memorises() && model.needs().contains(&&*other.name))
    {
        console.warn(format!(
            "{} learns from {}'s forecasts of its own training days, which are better than its later ones, and may trust them too much",
            model.name, other.name
        ));
    }
}

fn starts_pretrained(keys: &Keys) -> bool {
    let given = keys.given();
    let word = |key: &str| given.get(key).and_then(|item| item.as_str());
    matches!(word("kind"), Some("pretrained" | "blend")) || word("start") == Some("pretrained")
}

fn read_model(keys: &mut Keys, refit: Option<usize>, target: &Target, seed: u64) -> Result<Model> {
    let kind: Option<String> = keys.optional("kind")?;
    let kind = kind.ok_or_else(|| {
        keys.error("kind", format!("a model needs a kind: {}", models::kinds().collect::<Vec<_>>().join(", ")))
    })?;
    let name = keys.get("name", kind.clone())?;
    keys.require("name", !name.trim().is_empty(), "some text")?;
    let plain = Variant::from_keys(&kind, keys).or_else(|error| {
        keys.flags(&Grid::first_valid(&kind, keys).ok_or(error)?);
        Variant::from_keys(&kind, keys)
    })?;
    let refit = keys.get("refit", refit.unwrap_or(plain.forecaster.default_refit()))?;
    let grid = Grid::from_keys(&kind, &plain, keys)?;
    keys.finish()?;
    let with_plan = |grid: Grid| Plan::new(&name, &grid, target, seed).map(|plan| (grid, plan));
    Ok(Model {
        grid: grid.map(with_plan).transpose().map_err(|error| keys.error("grid", error.to_string()))?,
        name,
        plain,
        refit,
    })
}

fn dependency_levels(models: &[Model], keys: &[Keys]) -> Result<Vec<Vec<usize>>> {
    let names: Vec<&str> = models.iter().map(|model| model.name.as_str()).collect();
    for (index, model) in models.iter().enumerate() {
        if names[..index].contains(&names[index]) {
            return Err(
                keys[index].error("name", format!("two models are named {:?}; give one of them a name", model.name))
            );
        }
        if let Some(missing) = model.needs().into_iter().find(|need| !names.contains(need)) {
            let key = ["corrects", "models"].into_iter().find(|key| keys[index].given().contains_key(key));
            return Err(keys[index].error(key.unwrap_or("features"), unknown("model", missing, names.iter().copied())));
        }
    }
    let (mut levels, mut waiting): (Vec<Vec<usize>>, Vec<usize>) = (Vec::new(), (0..models.len()).collect());
    while let Some(&first) = waiting.first() {
        let ready = |&index: &usize| {
            models[index].needs().iter().all(|need| levels.iter().flatten().any(|&done| names[done] == *need))
        };
        let (level, later): (Vec<usize>, _) = waiting.into_iter().partition(ready);
        if level.is_empty() {
            return Err(keys[first].error(
                "corrects",
                format!("{:?} waits for a cycle of models that need each other's forecasts", names[first]),
            ));
        }
        levels.push(level);
        waiting = later;
    }
    Ok(levels)
}
