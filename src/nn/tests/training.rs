//! Whole trainings: learning, early stopping, divergence, and carrying on from a checkpoint.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use super::common::{candle_shapes, fastest_isa, small_shape};
use crate::device::Devices;
use crate::nn::{
    Checkpoint, LearningCurve, Loss, Schedule, Shape, Start, Trainer, TrainingError, TrainingJob,
    example,
};
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;
use crate::support::reporter::Reporter;
use crate::support::store::{Blob, Store};

/// What a trainer needs, for networks of one shape.
struct Bench {
    shape: Shape,
    devices: Devices,
    store: Store,
}

impl Bench {
    fn in_memory(shape: Shape) -> Self {
        Self {
            shape,
            devices: Devices::cpu(fastest_isa()),
            store: Store::in_memory(),
        }
    }

    /// Makes a job with 700 training and 200 validation windows, which never stops early.
    fn job(&self, name: &str, epochs: usize) -> TrainingJob {
        let rows = example::rows(&self.shape, 900);
        let (training_rows, validation_rows) = rows.split_at(700);
        TrainingJob {
            setup: example::setup(&self.shape, 1000, RandomKey(5)),
            start: Start {
                output_bias: vec![0.0],
                weights: None,
                after: None,
            },
            training_rows: training_rows.into(),
            validation_rows: validation_rows.into(),
            epochs,
            patience: 0,
            stem: Path::new("checkpoints").join(name),
        }
    }

    /// Makes a job in which dropout, the learning rate and the best epoch all depend on the past.
    fn job_with_history(&self, name: &str, epochs: usize) -> TrainingJob {
        let mut job = self.job(name, epochs);
        job.patience = 5;
        job.setup.recipe.dropout = 0.2;
        job.setup.recipe.schedule = Schedule::Exponential {
            decay: 0.8,
            steps: 22,
        };
        job
    }

    fn train_all(
        &self,
        jobs: &[&TrainingJob],
        on_epochs: &(dyn Fn(usize) + Sync),
    ) -> Result<Vec<Result<LearningCurve, TrainingError>>> {
        let trainer = Trainer {
            devices: &self.devices,
            reporter: &Reporter::silent(),
            store: &self.store,
            shape: &self.shape,
            save_every: Duration::MAX,
        };
        trainer.train(jobs, on_epochs)
    }

    /// Trains one job, and loads its checkpoint.
    fn train(&self, job: &TrainingJob) -> Result<Checkpoint, TrainingError> {
        self.train_all(&[job], &|_| ()).unwrap().remove(0)?;
        Ok(self.checkpoint(job))
    }

    fn checkpoint(&self, job: &TrainingJob) -> Checkpoint {
        Checkpoint::load(&self.store, &job.checkpoint(), &self.shape).unwrap()
    }

    /// Trains one job through all its epochs, and returns the bytes of its checkpoint.
    fn trained_bytes(&self, job: &TrainingJob) -> Blob {
        assert_eq!(self.train(job).unwrap().curve.epochs(), job.epochs);
        self.store.read(&job.checkpoint()).unwrap()
    }
}

fn lstm_shape(days: usize) -> Shape {
    Shape {
        hidden: vec![12],
        outputs: 1,
        steps: days,
        batch: 32,
        ..small_shape()
    }
}

fn every_kind_of_network() -> Vec<Shape> {
    let lstm = lstm_shape(4);
    let mut shapes = candle_shapes(&lstm).to_vec();
    shapes.push(Shape {
        hidden: vec![8, 4],
        bidirectional: true,
        dense: vec![8],
        ..lstm.clone()
    });
    shapes.push(lstm);
    shapes
}

#[test]
fn every_network_learns_a_known_function() {
    for shape in every_kind_of_network() {
        let bench = Bench::in_memory(shape);
        let mut job = bench.job("network", 25);
        job.patience = 25;
        job.setup.recipe.loss = Loss::Mse;
        let curve = bench.train(&job).unwrap().curve;
        let untrained_loss = curve.validation[0];
        let best_loss = curve.validation[curve.best_epoch];
        assert!(
            best_loss < 0.03 * untrained_loss,
            "{:?}: {curve:?}",
            bench.shape
        );
    }
}

#[test]
fn every_network_resumes_in_memory_to_the_bytes_of_an_uninterrupted_training() {
    for shape in every_kind_of_network() {
        let bench = Bench::in_memory(shape);
        bench.trained_bytes(&bench.job_with_history("in-parts", 1));
        let resumed = bench.trained_bytes(&bench.job_with_history("in-parts", 3));
        let uninterrupted = bench.trained_bytes(&bench.job_with_history("whole", 3));
        assert!(resumed == uninterrupted, "{:?}", bench.shape);
    }
}

#[test]
fn a_longer_training_takes_up_a_shorter_one_in_memory_and_in_a_folder() {
    let folder = tempfile::tempdir().unwrap();
    let mut results = Vec::new();
    for store in [Store::in_memory(), Store::in_folder(folder.path())] {
        let bench = Bench {
            store,
            ..Bench::in_memory(lstm_shape(4))
        };
        bench.trained_bytes(&bench.job_with_history("network", 2));

        // Epochs that are trained are reported one at a time, and those that are found at once.
        let most_at_once = AtomicUsize::new(0);
        let on_epochs = |epochs: usize| {
            most_at_once.fetch_max(epochs, Ordering::Relaxed);
        };
        let longer = bench.job_with_history("network", 3);
        bench.train_all(&[&longer], &on_epochs).unwrap();
        assert_eq!(most_at_once.into_inner(), 2);
        results.push(bench.store.read(&longer.checkpoint()).unwrap());
    }
    assert!(results[0] == results[1]);
}

#[test]
fn a_cancelled_training_is_saved_and_resumes_to_the_same_bytes() {
    let bench = Bench::in_memory(lstm_shape(4));
    let job = bench.job_with_history("cancelled", 3);
    let token = bench.devices.cancel_token();
    let outcome = bench.train_all(&[&job], &|_| token.cancel());
    assert!(matches!(outcome, Err(Error::Cancelled)));
    assert_eq!(bench.checkpoint(&job).curve.epochs(), 1);

    token.reset();
    let uninterrupted = bench.trained_bytes(&bench.job_with_history("whole", 3));
    assert!(bench.trained_bytes(&job) == uninterrupted);
}

#[test]
fn a_damaged_checkpoint_is_trained_again() {
    let bench = Bench::in_memory(lstm_shape(4));
    let job = bench.job("network", 1);
    let sound = bench.trained_bytes(&job);
    let truncated = &sound[..sound.len() / 2];
    bench.store.write(&job.checkpoint(), truncated).unwrap();
    assert!(bench.trained_bytes(&job) == sound);
}

#[test]
fn a_warm_start_waits_for_the_job_that_it_starts_from() {
    let bench = Bench::in_memory(lstm_shape(4));
    let first = bench.job("first", 1);
    let mut second = bench.job("second", 1);
    second.start.after = Some(first.checkpoint());

    let outcomes = bench.train_all(&[&first, &second, &first], &|_| ());
    let [first, second, first_again] = &outcomes.unwrap()[..] else {
        panic!("each job has an outcome");
    };
    assert_eq!(first, first_again);
    let first_losses = &first.as_ref().unwrap().validation;
    let second_losses = &second.as_ref().unwrap().validation;
    assert_eq!(second_losses.first(), first_losses.last());
}

#[test]
fn early_stopping_keeps_the_best_epoch() {
    const NOISY_RATE: f32 = 0.1;
    let bench = Bench::in_memory(lstm_shape(6));
    let mut job = bench.job("stopped", 500);
    job.patience = 3;
    job.setup.recipe.learning_rate = NOISY_RATE;
    let stopped = bench.train(&job).unwrap();

    let curve = &stopped.curve;
    assert_eq!(curve.validation.len(), 1 + curve.best_epoch + job.patience);
    for &loss in &curve.validation {
        assert!(loss >= curve.validation[curve.best_epoch]);
    }

    let mut to_best_epoch = bench.job("to-best-epoch", curve.best_epoch);
    to_best_epoch.setup.recipe.learning_rate = NOISY_RATE;
    let weights_of_best_epoch = bench.train(&to_best_epoch).unwrap().state.weights;
    assert_eq!(stopped.state.best_weights, weights_of_best_epoch);
}

#[test]
fn a_diverged_training_says_so_and_leaves_no_checkpoint() {
    let bench = Bench::in_memory(lstm_shape(6));
    let mut job = bench.job("network", 9);
    job.setup.recipe.loss = Loss::Mse;
    job.setup.recipe.learning_rate = 1e4;
    let error = bench.train(&job).unwrap_err();
    assert!(error.to_string().contains("diverged"), "{error}");
    assert!(!bench.store.contains(&job.checkpoint()));
}
