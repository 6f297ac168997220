use std::path::Path;
use std::time::Duration;

use super::*;
use crate::device::Devices;
use crate::support::reporter::Reporter;

fn train(
    path: &Path,
    epochs: usize,
    patience: usize,
    change: impl Fn(&mut Recipe),
) -> Result<Checkpoint, String> {
    train_shape(
        shape(2, &[12], 1, 6, 1, 32),
        path,
        [epochs, patience],
        change,
    )
}

fn train_shape(
    shape: Shape,
    path: &Path,
    [epochs, patience]: [usize; 2],
    change: impl Fn(&mut Recipe),
) -> Result<Checkpoint, String> {
    let (mut member, rows) = (
        example::member(&shape, 1000, RandomKey(5)),
        example::rows(&shape, 900),
    );
    change(&mut member.recipe);
    let job = Job {
        member,
        start: Start {
            output_bias: vec![0.0],
            weights: None,
            after: None,
        },
        training: rows[..700].into(),
        validation: rows[700..].into(),
        epochs,
        patience,
        stem: path.into(),
    };
    let trainer = Trainer {
        devices: &Devices::cpu(Isa::available()[0]),
        reporter: &Reporter::silent(),
        shape: &shape,
        save_every: Duration::MAX,
    };
    trainer
        .train(&[&job], &|_| ())
        .unwrap()
        .remove(0)
        .map(|_| Checkpoint::load(&job.checkpoint(), &shape).unwrap())
}

fn every_network() -> Vec<Shape> {
    let usual = shape(2, &[12], 1, 4, 1, 32);
    let both_ways = Shape {
        bidirectional: true,
        hidden: vec![8, 4],
        dense: vec![8],
        ..usual.clone()
    };
    candle::shapes(&usual)
        .into_iter()
        .chain([usual, both_ways])
        .collect()
}

#[test]
fn every_network_learns_a_known_function() {
    for shape in every_network() {
        let (folder, label) = (tempfile::tempdir().unwrap(), format!("{shape:?}"));
        let trained = train_shape(shape, &folder.path().join("a"), [25, 25], |recipe| {
            recipe.loss = Loss::Mse
        });
        let Progress {
            validation,
            best_epoch,
            ..
        } = trained.unwrap().progress;
        assert!(
            validation[best_epoch] < 0.03 * validation[0],
            "{label}: {validation:?}"
        );
    }
}

#[test]
fn resumed_training_matches_uninterrupted() {
    for shape in every_network() {
        let folder = tempfile::tempdir().unwrap();
        let train = |name: &str, epochs: usize| {
            let decaying = Schedule::Exponential {
                decay: 0.8,
                steps: 22,
            };
            let change = |recipe: &mut Recipe| (recipe.dropout, recipe.schedule) = (0.2, decaying);
            let trained = train_shape(
                shape.clone(),
                &folder.path().join(name),
                [epochs, 5],
                change,
            )
            .unwrap();
            assert_eq!(trained.progress.training.len(), epochs);
            std::fs::read(folder.path().join(format!("{name}-{epochs}.safetensors"))).unwrap()
        };
        train("parts", 1);
        assert!(train("whole", 3) == train("parts", 3), "{shape:?}");
    }
}

#[test]
fn early_stopping_keeps_the_best_epoch() {
    let folder = tempfile::tempdir().unwrap();
    let noisy = |recipe: &mut Recipe| recipe.learning_rate = 0.1;
    let stopped = train(&folder.path().join("a"), 500, 3, noisy).unwrap();
    let Progress {
        validation,
        best_epoch,
        ..
    } = stopped.progress;
    assert_eq!(validation.len(), best_epoch + 4);
    assert!(
        validation
            .iter()
            .all(|&loss| loss >= validation[best_epoch])
    );
    assert_eq!(
        stopped.state.best,
        train(&folder.path().join("b"), best_epoch, 0, noisy)
            .unwrap()
            .state
            .weights
    );
}

#[test]
fn a_diverged_training_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let failed = train(&folder.path().join("a"), 9, 0, |recipe| {
        *recipe = Recipe {
            loss: Loss::Mse,
            learning_rate: 1e4,
            ..*recipe
        }
    });
    assert!(failed.is_err_and(|cause| cause.contains("diverged")));
}
