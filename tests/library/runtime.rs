//! Jobs in one process do not disturb each other, and a runtime outlives a cancelled job.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, mpsc};
use std::thread::{self, ThreadId};
use std::time::Duration;

use volgrid::model::{Model, Neural};
use volgrid::{
    CancelToken, ErrorKind, Experiment, Forecaster, Garch, History, Notice, Observer, Program,
    Progress, Runtime,
};

use crate::support::*;

/// Cancels its job as soon as the LSTM has trained for an epoch.
struct CancelDuringTraining(CancelToken);

impl Observer for CancelDuringTraining {
    fn progress(&self, progress: &Progress) {
        if progress.label == "lstm" && progress.done > 0 {
            self.0.cancel();
        }
    }
}

fn cancelling(runtime: Runtime, token: &CancelToken) -> Runtime {
    runtime
        .cancel_token(token.clone())
        .observer(CancelDuringTraining(token.clone()))
}

/// Keeps the messages that it is given.
#[derive(Clone, Default)]
struct Transcript(Arc<Mutex<Vec<String>>>);

impl Transcript {
    fn mentions(&self, text: &str) -> bool {
        let messages = self.0.lock().unwrap();
        messages.iter().any(|message| message.contains(text))
    }
}

impl Observer for Transcript {
    fn notice(&self, notice: &Notice) {
        self.0.lock().unwrap().push(notice.message.clone());
    }
}

#[test]
fn a_run_after_a_cancelled_one_gives_the_uninterrupted_bytes() {
    let data = recent_days();
    let expected = forecasts_csv(&small_experiment().run(&data, &cpu()).unwrap());
    let folder = tempfile::tempdir().unwrap();

    for runtime in [cpu(), cpu().folder(&folder)] {
        let token = CancelToken::new();
        let runtime = cancelling(runtime, &token);
        let error = small_experiment().run(&data, &runtime).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Cancelled);

        token.reset();
        let runtime = runtime.observer(Transcript::default());
        let run = small_experiment().run(&data, &runtime).unwrap();
        assert_eq!(forecasts_csv(&run), expected);
    }
}

#[test]
fn runs_at_the_same_time_give_what_each_gives_alone() {
    let data = recent_days();
    let alone = |seed| forecasts_csv(&small_experiment().seed(seed).run(&data, &cpu()).unwrap());
    let expected = [alone(1), alone(2)];
    assert_ne!(expected[0], expected[1]);

    // Three jobs share two threads, and one of the jobs is cancelled.
    let shared = cpu().threads(2);
    let doomed = cancelling(shared.clone(), &CancelToken::new());
    thread::scope(|scope| {
        let first = scope.spawn(|| small_experiment().seed(1).run(&data, &shared));
        let second = scope.spawn(|| small_experiment().seed(2).run(&data, &shared));
        let error = small_experiment().run(&data, &doomed).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Cancelled);
        assert_eq!(forecasts_csv(&first.join().unwrap().unwrap()), expected[0]);
        assert_eq!(forecasts_csv(&second.join().unwrap().unwrap()), expected[1]);
    });
}

#[test]
fn a_warning_reaches_its_own_jobs_observer_and_results_every_time() {
    let data = recent_days();
    let too_long = Neural::lstm().lookback(4000);
    let faulty = Experiment::new().model(Garch::gjr()).model(too_long);
    let sound = Experiment::new().model(Garch::gjr());
    let runtime = cpu();

    for (experiment, is_faulty) in [(&faulty, true), (&sound, false), (&faulty, true)] {
        let transcript = Transcript::default();
        let watched = runtime.clone().observer(transcript.clone());
        let run = experiment.run(&data, &watched).unwrap();
        assert_eq!(transcript.mentions("lstm is left out"), is_faulty);
        let warnings = run.warnings().concat();
        assert_eq!(warnings.contains("lstm is left out"), is_faulty);
    }
}

/// Notes each thread that it is called on, with the size of that thread's pool.
#[derive(Clone, Default)]
struct ThreadCensus(Arc<Mutex<HashSet<(ThreadId, usize)>>>);

impl Forecaster for ThreadCensus {
    fn forecast(&self, _parameters: &[f64], _history: &History, _horizon: usize) -> f64 {
        let entry = (thread::current().id(), rayon::current_num_threads());
        self.0.lock().unwrap().insert(entry);
        1.0
    }
}

#[test]
fn a_runtime_keeps_a_sweep_and_its_run_on_its_own_threads() {
    let data = recent_days();
    for thread_count in [1, 3] {
        let census = ThreadCensus::default();
        let shared_census = census.clone();
        let program = Program::new().forecaster("census", move |_| shared_census.clone());
        let model = Model::new("census").grid("revision", 1..=8);
        let experiment = Experiment::new().kinds_of(&program).model(model);
        experiment.run(&data, &cpu().threads(thread_count)).unwrap();

        let threads = census.0.lock().unwrap();
        assert!((1..=thread_count).contains(&threads.len()), "{threads:?}");
        for &(thread, pool_size) in threads.iter() {
            assert_ne!(thread, thread::current().id());
            assert_eq!(pool_size, thread_count);
        }
    }
}

#[test]
fn a_runtime_without_threads_is_an_error_and_no_panic() {
    let error = small_experiment()
        .run(&recent_days(), &cpu().threads(0))
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Usage);
}

#[test]
fn a_backtest_on_the_callers_pool_needs_only_one_free_thread() {
    let folder = tempfile::tempdir().unwrap();
    let experiment = folder.path().join("grid.toml");
    let text = "[[model]]\nkind = 'ewma'\ngrid = { lambda = [0.9, 0.94, 0.97] }";
    std::fs::write(&experiment, text).unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build();
    let pool = pool.unwrap();

    // One of the two threads blocks until the backtest has ended, or has clearly hung.
    let (finished, waiting) = mpsc::channel::<()>();
    let (blocked, outcomes) = mpsc::channel();
    pool.spawn(move || {
        blocked.send(Ok(())).unwrap();
        let outcome = waiting.recv_timeout(Duration::from_secs(600));
        blocked.send(outcome).unwrap();
    });
    outcomes.recv().unwrap().unwrap();
    let out = folder.path().join("run");
    let backtest = pool.install(|| Program::new().backtest(&experiment, &out));
    finished.send(()).unwrap();

    assert_eq!(backtest.unwrap().scores.len(), 3);
    assert_eq!(outcomes.recv().unwrap(), Ok(()));
}
