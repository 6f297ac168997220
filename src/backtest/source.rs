//! Reading the experiment file, with command-line flags laid over it.

use std::path::{Path, PathBuf};

use toml_edit::{ArrayOfTables, DocumentMut, Table};

use super::experiment::Experiment;
use super::line_up::{default_line_up, usual_baseline};
use super::model::{Model, dependency_levels, read_model, starts_pretrained, warn_of_memorised};
use super::schedule::{Schedule, SharedStart};
use super::trading::Trading;
use crate::data::{self, Dates, Day, Request, Series, Target};
use crate::models::{self, Kinds};
use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::settings::{Keys, TomlFile};
use crate::sweep::Slurm;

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

impl Source {
    pub fn open(input: Option<&Path>, mut flags: Flags) -> Result<Self> {
        let name = input.map_or_else(|| "sample".to_owned(), data::stem);
        let is_experiment = |path: &&Path| {
            path.extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        };
        let (file, base) = match input.filter(is_experiment) {
            Some(path) => {
                let text = data::decode(&std::fs::read(path).map_err(Error::io(path))?);
                (
                    TomlFile::parse(&path.display().to_string(), &text)?,
                    path.parent().unwrap_or(path).to_owned(),
                )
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
            path: input
                .filter(is_experiment)
                .and_then(|path| path.canonicalize().ok()),
            file,
            base: flags.data_dir.clone().unwrap_or(base),
            flags,
        })
    }

    fn request(&self, top: &mut Keys) -> Result<(Request, Table)> {
        let mut keys = top.table("data")?;
        keys.flags(&self.flags.data);
        let mut request = Request::from_keys(&mut keys, &self.base)?;
        request.is_replay = self.flags.to_the_end;
        if self.flags.to_the_end && !self.flags.data.contains_key("to") {
            request.to = Dates::default();
        }
        Ok((request, keys.finish()?))
    }

    /// Only the `[data]` table.
    pub fn data(&self) -> Result<Request> {
        Ok(self.request(&mut self.file.keys())?.0)
    }

    /// Reads the data too, since the defaults depend on what it holds. See [`Schedule::from_keys`] for `earlier`.
    pub fn experiment(
        &self,
        kinds: &Kinds,
        earlier: Option<SharedStart>,
        reporter: &Reporter,
    ) -> Result<(Experiment, Vec<Series>)> {
        let mut top = self.file.keys();
        top.flag("seed", self.flags.seed.as_ref());
        let seed = top.get("seed", 1usize)? as u64;
        let (mut request, data_in_force) = self.request(&mut top)?;
        let (mut target_keys, mut backtest, mut model_keys) = (
            top.table("target")?,
            top.table("backtest")?,
            top.tables("model")?,
        );
        let mut slurm_keys = top.table("slurm")?;
        let slurm = Slurm::from_keys(&mut slurm_keys)?;
        let mut strategy = top.table("strategy")?;
        let trading = Trading::from_keys(&mut strategy)?;
        let mut in_force = DocumentMut::from(top.finish()?);
        request.volume = model_keys.iter().any(|keys| keys.mentions(data::VOLUME));
        let series = request.load(reporter)?;

        let target = Target::from_keys(&mut target_keys, &series)?;
        backtest.flag("test_start", self.flags.test_start.as_ref());
        let pretrained = model_keys.is_empty() || model_keys.iter().any(starts_pretrained);
        let unseen_after = models::pretrained_through()
            .filter(|_| pretrained && series.iter().any(Series::has_returns));
        let schedule = Schedule::from_keys(
            &mut backtest,
            &request,
            &series,
            earlier,
            unseen_after,
            reporter,
        )?;
        let refit = backtest.optional("refit")?;
        let line_up;
        if model_keys.is_empty() {
            line_up = TomlFile::parse(
                "the default line-up",
                &default_line_up(&series, &target, &schedule, reporter),
            )?;
            model_keys = line_up.keys().tables("model")?;
        }
        let models: Vec<Model> = model_keys
            .iter_mut()
            .map(|keys| read_model(keys, kinds, refit, &target, seed))
            .collect::<Result<_>>()?;
        let levels = dependency_levels(&models, &model_keys)?;
        models
            .iter()
            .for_each(|model| warn_of_memorised(model, &models, reporter));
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
            return Err(backtest.error("baseline", UnknownName::new("model", &baseline, names())));
        }

        for (key, table) in [
            ("data", data_in_force),
            ("target", target_keys.finish()?),
            ("backtest", backtest.finish()?),
            ("strategy", strategy.finish()?),
        ] {
            in_force.insert(key, table.into());
        }
        in_force.insert(
            "model",
            model_keys
                .iter()
                .map(Keys::finish)
                .collect::<Result<ArrayOfTables>>()?
                .into(),
        );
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
