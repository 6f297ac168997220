//! One process's share of a sweep: it runs its trials rung by rung, records them, and reports.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};

use super::contest::{Contest, Field, Ranking, Standing};
use super::journal::{FOLDER, Record, Shard, Store};
use super::progress::{Report, Tally};
use super::scheduler::{self, Queued};
use super::trial::{self, Trial};
use crate::device::lock;
use crate::models::Context;
use crate::support::error::Result;
use crate::support::reporter::Reporter;

pub struct Sweep {
    folder: PathBuf,
    shard: Shard,
    store: Mutex<Store>,
    report: Mutex<Report>,
    /// The trials that this process ran, and those of its share that it found finished.
    pub ran: usize,
    pub reused: usize,
}

impl Sweep {
    /// `name` is a hash of the settings and the data; `trials` and `invalid` count those of the whole sweep.
    pub fn open(
        run_folder: &Path,
        shard: Shard,
        name: u64,
        [trials, invalid]: [usize; 2],
        reporter: &Reporter,
    ) -> Result<Self> {
        let folder = run_folder.join(FOLDER);
        let mut store = Store::open(&folder, shard, reporter)?;
        store.reserve(trials);
        let report = Report::new(
            name,
            shard,
            Tally {
                trials,
                invalid,
                ..Tally::default()
            },
        );
        Ok(Self {
            folder,
            shard,
            store: store.into(),
            report: report.into(),
            ran: 0,
            reused: 0,
        })
    }

    /// Runs this shard's trials of contests that need nothing of each other, and ranks each contest's series.
    /// `None` where a rung waits for other shards.
    pub fn hold(
        &mut self,
        contests: &[Contest],
        context: &Context,
    ) -> Result<Option<Vec<Vec<Ranking>>>> {
        let mut fields = Field::all(contests, context.seed);
        for rung in 0..contests
            .iter()
            .map(|contest| contest.plan.rungs.len())
            .max()
            .unwrap_or(0)
        {
            let queue = fields.iter().flat_map(|field| {
                field
                    .alive
                    .iter()
                    .map(move |own| field.queued(contests, own, rung))
            });
            self.run_share(queue.collect(), contests, context)?;
            let mut store = lock(&self.store);
            store.refresh(context.reporter)?;
            if fields
                .iter_mut()
                .any(|field| field.judge(contests, &store, rung).is_none())
            {
                return Ok(None);
            }
        }
        let mut rankings = fields.into_iter().map(|field| field.ranking);
        Ok(Some(
            contests
                .iter()
                .map(|contest| rankings.by_ref().take(contest.entrants.len()).collect())
                .collect(),
        ))
    }

    /// Shards take the trainings in turn, finished or not, so each has the same share whenever it starts.
    fn run_share(
        &mut self,
        mut queue: Vec<Queued>,
        contests: &[Contest],
        context: &Context,
    ) -> Result<()> {
        let mut pending = Vec::new();
        for training in scheduler::trainings(&mut queue)
            .into_iter()
            .skip(self.shard.index)
            .step_by(self.shard.count)
        {
            for own in training {
                let loss = lock(&self.store).loss(own.trial.id);
                match loss {
                    Some(loss) => self.count(contests, &own.trial, loss),
                    None => pending.push(*own),
                }
                self.reused += usize::from(loss.is_some());
            }
        }
        self.ran += pending.len();
        let bar = context.reporter.start_task("trials", pending.len());
        let trainings = scheduler::trainings(&mut pending);
        let (total, spent, started) = (
            trainings
                .iter()
                .map(|own| scheduler::cost(own))
                .sum::<f64>(),
            Mutex::new(0.0),
            Instant::now(),
        );
        let networks = self.folder.join("networks");
        let work = |trials: &[Trial], cost: f64, devices: &_| {
            lock(&self.report).tally.running += trials.len();
            let records = trial::run(
                trials,
                contests,
                &Context {
                    devices,
                    checkpoints: &networks,
                    name: "trial",
                    ..*context
                },
            );
            lock(&self.report).tally.running -= trials.len();
            for (trial, record) in trials.iter().zip(records?) {
                lock(&self.store).append(&record)?;
                self.count(contests, trial, record.loss.unwrap_or(f64::NAN));
            }
            let mut spent = lock(&spent);
            *spent += cost;
            lock(&self.report).tally.seconds_left =
                Some(started.elapsed().as_secs_f64() * (total / *spent - 1.0).max(0.0));
            bar.advance(trials.len() as u64);
            Ok(())
        };
        let outcome = self.reporting(|| scheduler::run(trainings, context.devices, work));
        lock(&self.report).tally.seconds_left = None;
        outcome
            .and(lock(&self.store).sync())
            .and(self.write_report())
    }

    fn count(&self, contests: &[Contest], trial: &Trial, loss: f64) {
        let (tally, contest) = (&mut lock(&self.report).tally, &contests[trial.contest]);
        if loss.is_nan() {
            tally.failed += 1;
            return;
        }
        tally.done += 1;
        let series = contest.entrants[trial.entrant].name;
        tally.offer(contest.name, series, trial.rung, loss, || {
            contest.overrides(trial.combination, trial.rung).to_string()
        });
    }

    /// Keeps the report fresh while `work` runs; less often where many shards share the file system.
    fn reporting(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        let (going, ended) = mpsc::channel::<()>();
        let every = Duration::from_secs((1 + self.shard.count as u64 / 30).min(60));
        self.write_report()?;
        std::thread::scope(|scope| {
            scope.spawn(move || {
                while ended.recv_timeout(every) == Err(mpsc::RecvTimeoutError::Timeout) {
                    // A report that cannot be written now is tried again at the end, where its error counts.
                    let _ = self.write_report();
                }
            });
            let _going = going;
            work()
        })
    }

    fn write_report(&self) -> Result<()> {
        let report = lock(&self.report).clone();
        report.write(&self.folder)
    }

    /// Says that every contest has been ranked.
    pub fn finish(&self) -> Result<()> {
        lock(&self.report).complete = true;
        self.write_report()
    }

    pub fn record(&self, standing: &Standing) -> Result<Option<Record>> {
        standing
            .trial
            .map_or(Ok(None), |trial| lock(&self.store).record(trial))
    }
}
