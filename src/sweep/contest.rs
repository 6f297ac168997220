//! A grid on its series: each trial's identity, who goes on to the next rung, and the ranking.

use toml_edit::InlineTable;
use xxhash_rust::xxh3::xxh3_64;

use super::grid::Grid;
use super::identity;
use super::journal::Store;
use super::plan::{Candidate, Plan};
use super::scheduler::Queued;
use super::trial::Trial;
use super::validation::Period;
use crate::data::Frame;
use crate::support::choice::choice;

/// Raise this when a change alters what any trial gives, so that older results are not taken for finished work.
const NUMERICS: u64 = 1;

/// One model's grid on its series.
pub struct Contest<'a> {
    pub name: &'a str,
    pub grid: &'a Grid,
    pub plan: &'a Plan,
    pub entrants: Vec<Entrant<'a>>,
}

/// What one trial is run on: a series or, for a pooled model, all of them.
pub struct Entrant<'a> {
    pub name: &'a str,
    /// All the run's series.
    pub frames: &'a [Frame],
    pub series: Vec<(&'a Frame, Period)>,
    /// The identity of each model that the grid needs, as fitted to this series.
    pub needs: Vec<u64>,
}

choice!(Status {
    Ok = "ok",
    /// Halving did not take it to the last rung.
    Stopped = "stopped",
    Failed = "failed",
    Invalid = "invalid",
});

/// A combination, at the last rung that it reached.
#[derive(Clone, Copy)]
pub struct Standing {
    pub combination: usize,
    pub rung: usize,
    /// `None` where it is invalid.
    pub trial: Option<u64>,
    pub loss: f64,
    pub status: Status,
}

/// Best first; ties go to the combination that comes first in the grid.
pub type Ranking = Vec<Standing>;

impl Contest<'_> {
    pub(super) fn overrides(&self, combination: usize, rung: usize) -> InlineTable {
        self.grid.overrides(combination, self.plan.rungs[rung].1)
    }
}

/// One series in one contest, on its way through the rungs.
pub(super) struct Field<'a> {
    contest: usize,
    entrant: usize,
    /// A hash of all that its trials share.
    ground: u64,
    days: usize,
    pub alive: Vec<&'a Candidate>,
    pub ranking: Ranking,
}

impl<'a> Field<'a> {
    /// By contest and series, before the first rung.
    pub fn all(contests: &[Contest<'a>], seed: u64) -> Vec<Self> {
        let invalid = |&combination| Standing {
            combination,
            rung: 0,
            trial: None,
            loss: f64::NAN,
            status: Status::Invalid,
        };
        let mut fields = Vec::new();
        for (
            contest,
            Contest {
                grid: Grid { search, .. },
                plan,
                entrants,
                ..
            },
        ) in contests.iter().enumerate()
        {
            for (entrant, Entrant { series, .. }) in entrants.iter().enumerate() {
                let hashes = series.iter().flat_map(|(frame, period)| {
                    let design = format!(
                        "{:?} {} {}",
                        period.folds(search),
                        search.loss,
                        frame.series.name
                    );
                    [xxh3_64(design.as_bytes()), period.fingerprint(frame)]
                });
                fields.push(Self {
                    contest,
                    entrant,
                    ground: identity(
                        &[NUMERICS, seed]
                            .into_iter()
                            .chain(hashes)
                            .collect::<Vec<_>>(),
                    ),
                    days: series
                        .iter()
                        .map(|(_, period)| period.training_days(search))
                        .sum(),
                    alive: plan.candidates.iter().collect(),
                    ranking: plan.invalid.iter().map(invalid).collect(),
                });
            }
        }
        fields
    }

    pub fn queued(&self, contests: &[Contest], candidate: &Candidate, rung: usize) -> Queued {
        let contest = &contests[self.contest];
        let needs = candidate
            .needs
            .iter()
            .map(|&need| contest.entrants[self.entrant].needs[need]);
        let training = identity(
            &[self.ground, candidate.lineage]
                .into_iter()
                .chain(needs)
                .collect::<Vec<_>>(),
        );
        let epochs = contest.plan.rungs[rung].1.unwrap_or(candidate.epochs);
        let id = identity(&[training, epochs as u64]);
        Queued {
            trial: Trial {
                id,
                contest: self.contest,
                entrant: self.entrant,
                combination: candidate.combination,
                rung,
            },
            training,
            epochs,
            cost: candidate.cost * (epochs * self.days) as f64,
            launch: candidate.launch,
            affinity: candidate.affinity,
        }
    }

    /// Ranks a rung, and keeps those that go on. `None` while a trial is unfinished.
    pub fn judge(&mut self, contests: &[Contest], store: &Store, rung: usize) -> Option<()> {
        let places = contests[self.contest]
            .plan
            .rungs
            .get(rung + 1)
            .map(|next| next.0);
        let stand = |&candidate| {
            let Trial {
                id, combination, ..
            } = self.queued(contests, candidate, rung).trial;
            let loss = store.loss(id)?;
            let status = if loss.is_nan() {
                Status::Failed
            } else if places.is_some() {
                Status::Stopped
            } else {
                Status::Ok
            };
            Some((
                candidate,
                Standing {
                    combination,
                    rung,
                    trial: Some(id),
                    loss,
                    status,
                },
            ))
        };
        let mut ranked: Vec<(&Candidate, Standing)> =
            self.alive.iter().map(stand).collect::<Option<_>>()?;
        ranked.sort_by(|a, b| {
            a.1.loss
                .total_cmp(&b.1.loss)
                .then(a.1.combination.cmp(&b.1.combination))
        });
        let going = ranked
            .iter()
            .take(places.unwrap_or(0))
            .take_while(|own| own.1.status != Status::Failed)
            .count();
        self.ranking
            .splice(0..0, ranked.drain(going..).map(|own| own.1));
        self.alive = ranked.into_iter().map(|own| own.0).collect();
        Some(())
    }
}
