//! An experiment's grids: their plans, their sweep, and the settings that each series ends up with.

use std::path::Path;

use serde::Serialize;
use xxhash_rust::xxh3::xxh3_64;

use super::experiment::Experiment;
use super::model::Model;
use super::schedule::Schedule;
use crate::data::Frame;
use crate::models::Context;
use crate::support::error::Result;
use crate::support::reporter::Reporter;
use crate::sweep::{
    Contest, Entrant, Grid, Period, Plan, Ranking, Shard, Standing, Status, Sweep, Variant,
    identity,
};

const ALL_SERIES: &str = "all series";

/// One model's trials on one series, or a pooled model's on all.
pub struct Leaderboard<'a> {
    pub model: &'a str,
    pub series: String,
    /// How many series take its winner.
    serves: usize,
    pub grid: &'a Grid,
    pub plan: &'a Plan,
    pub ranking: Ranking,
}

/// What a grid would take.
#[derive(Serialize)]
pub struct Quote<'a> {
    pub model: &'a str,
    pub series: usize,
    pub combinations: usize,
    pub invalid: usize,
    /// Over all series and rungs.
    pub trials: usize,
    pub rungs: usize,
    /// Of one CPU thread, roughly, where no trial stops early or is finished already.
    pub seconds: f64,
}

pub struct Tuning<'a> {
    experiment: &'a Experiment,
    /// `None` until a grid is run.
    pub sweep: Option<Sweep>,
    pub leaderboards: Vec<Leaderboard<'a>>,
}

/// A series with the row of its first origin, and the identity of each model that has been fitted to it.
pub struct Ground<'f> {
    pub frame: &'f Frame,
    pub first_origin: usize,
    pub identity: &'f dyn Fn(&str) -> u64,
}

/// Series that share a winner are judged only up to the earliest of their first origins.
fn periods<'a>(schedule: &Schedule, grounds: &[Ground<'a>]) -> Vec<(&'a Frame, Period)> {
    let earliest = grounds
        .iter()
        .map(|own| own.frame.series.days[own.first_origin])
        .min();
    let last =
        |frame: &Frame| earliest.map_or(0, |day| frame.series.rows_through(day).saturating_sub(1));
    grounds
        .iter()
        .map(|own| (own.frame, schedule.period(own.frame, last(own.frame))))
        .collect()
}

impl<'a> Tuning<'a> {
    pub fn new(experiment: &'a Experiment) -> Self {
        Self {
            experiment,
            sweep: None,
            leaderboards: Vec::new(),
        }
    }

    pub fn quotes(&self, frames: &[Frame], first_origins: &[usize]) -> Vec<Quote<'a>> {
        let quote = |model: &'a Model| {
            let ((grid, plan), series) = (
                model.grid.as_ref()?,
                if model.pools() { 1 } else { frames.len() },
            );
            let periods = frames
                .iter()
                .zip(first_origins)
                .map(|(frame, &first)| self.experiment.schedule.period(frame, first));
            Some(Quote {
                model: &model.name,
                series,
                combinations: grid.combinations(),
                invalid: plan.invalid.len() * series,
                trials: plan.trials() * series,
                rungs: plan.rungs.len(),
                seconds: plan.seconds(
                    periods
                        .map(|period| period.training_days(&grid.search))
                        .sum(),
                ),
            })
        };
        self.experiment.models.iter().filter_map(quote).collect()
    }

    /// Opens the trial store, if there is a grid.
    pub fn open(
        &mut self,
        run_folder: &Path,
        shard: Shard,
        frames: &[Frame],
        first_origins: &[usize],
        reporter: &Reporter,
    ) -> Result<()> {
        let (
            quotes,
            Experiment {
                schedule, in_force, ..
            },
        ) = (self.quotes(frames, first_origins), self.experiment);
        if !quotes.is_empty() {
            let counts = [
                quotes.iter().map(|own| own.trials).sum(),
                quotes.iter().map(|own| own.invalid).sum(),
            ];
            let data = frames
                .iter()
                .zip(first_origins)
                .map(|(frame, &first)| schedule.period(frame, first).fingerprint(frame));
            let name = identity(
                &data
                    .chain([xxh3_64(in_force.as_bytes())])
                    .collect::<Vec<_>>(),
            );
            self.sweep = Some(Sweep::open(run_folder, shard, name, counts, reporter)?);
        }
        Ok(())
    }

    /// Runs the grids among `models` in one queue. Says whether they are finished, or wait for other shards.
    pub fn run(
        &mut self,
        models: &[&'a Model],
        frames: &[Frame],
        grounds: &[Ground],
        context: &Context,
    ) -> Result<bool> {
        let tuned: Vec<_> = models
            .iter()
            .filter_map(|model| {
                model
                    .grid
                    .as_ref()
                    .map(|(grid, plan)| (model.name.as_str(), grid, plan, model.pools()))
            })
            .collect();
        let Some(sweep) = self.sweep.as_mut().filter(|_| !tuned.is_empty()) else {
            return Ok(true);
        };
        let contest = |&(name, grid, plan, pools): &(&'a str, &'a Grid, &'a Plan, bool)| {
            let entrants = grounds
                .chunks(if pools { grounds.len().max(1) } else { 1 })
                .map(|own| Entrant {
                    name: if own.len() > 1 {
                        ALL_SERIES
                    } else {
                        &own[0].frame.series.name
                    },
                    frames,
                    series: periods(&self.experiment.schedule, own),
                    needs: plan
                        .needs
                        .iter()
                        .map(|need| (own[0].identity)(need))
                        .collect(),
                });
            Contest {
                name,
                grid,
                plan,
                entrants: entrants.collect(),
            }
        };
        let contests: Vec<Contest> = tuned.iter().map(contest).collect();
        let Some(rankings) = sweep.hold(&contests, context)? else {
            return Ok(false);
        };
        for (((model, grid, plan, _), contest), rankings) in
            tuned.into_iter().zip(&contests).zip(rankings)
        {
            for (entrant, ranking) in contest.entrants.iter().zip(rankings) {
                let board = Leaderboard {
                    model,
                    series: entrant.name.to_owned(),
                    serves: entrant.series.len(),
                    grid,
                    plan,
                    ranking,
                };
                board.say_what_went_wrong(sweep, context.reporter)?;
                self.leaderboards.push(board);
            }
        }
        Ok(true)
    }

    /// The winner of each series in turn; `None` where every trial failed.
    pub fn winners(&self, model: &str) -> Result<Vec<Option<Variant>>> {
        let winner = |board: &Leaderboard| {
            let best = board
                .ranking
                .first()
                .filter(|best| best.status == Status::Ok);
            best.map(|best| board.grid.variant(board.overrides(best)))
                .transpose()
        };
        self.leaderboards
            .iter()
            .filter(|board| board.model == model)
            .flat_map(|board| std::iter::repeat_n(board, board.serves))
            .map(winner)
            .collect()
    }
}

impl Leaderboard<'_> {
    pub fn overrides(&self, standing: &Standing) -> toml_edit::InlineTable {
        self.grid.overrides(
            standing.combination,
            standing.trial.and(self.plan.rungs[standing.rung].1),
        )
    }

    /// Why a combination has no loss.
    pub fn cause(&self, standing: &Standing, sweep: &Sweep) -> Result<Option<String>> {
        Ok(match standing.status {
            Status::Invalid => self
                .grid
                .variant(self.overrides(standing))
                .err()
                .map(|error| error.to_string()),
            Status::Failed => sweep.record(standing)?.and_then(|record| record.cause),
            Status::Ok | Status::Stopped => None,
        })
    }

    fn say_what_went_wrong(&self, sweep: &Sweep, reporter: &Reporter) -> Result<()> {
        let (model, all) = (self.model, self.ranking.len());
        for (status, verdict) in [
            (Status::Invalid, "are invalid, and were skipped"),
            (Status::Failed, "failed"),
        ] {
            let own: Vec<_> = self
                .ranking
                .iter()
                .filter(|own| own.status == status)
                .collect();
            if let Some(first) = own.first() {
                let series = if status == Status::Failed {
                    format!("{}: ", self.series)
                } else {
                    String::new()
                };
                let (settings, cause) = (
                    self.overrides(first),
                    self.cause(first, sweep)?.unwrap_or_default(),
                );
                reporter.warn(format!(
                    "{series}{model}: {} of {all} combinations {verdict}; the first, {settings}: {cause}",
                    own.len()
                ));
            }
        }
        if self
            .ranking
            .first()
            .is_none_or(|best| best.status != Status::Ok)
        {
            reporter.warn(format!(
                "{}: {model} is left out: no trial came to an end",
                self.series
            ));
        }
        Ok(())
    }
}
