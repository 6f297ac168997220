//! The hashes in the names of the forecasters' checkpoints.
//!
//! Each covers the settings and the data that decide what a fit gives, so a file of that name is
//! finished work. The number of epochs is left out, so that a longer training finds the checkpoints
//! of a shorter one. The version of the numerics acts through the data, whose every number is
//! hashed. See [`crate::support::identity`] for the rules that keep these bytes stable.

use std::ops::Range;

use super::shared::windows::{Scaling, Split, Windows};
use crate::nn::{Dataset, Recipe, Shape};
use crate::support::identity::{Encode, Identity, Verbatim};

/// Raise this when a change alters what training a network on one series gives.
const NETWORK_VERSION: u32 = 1;
/// Raise this when a change alters what fitting a support vector regression or trees gives.
const TABULAR_VERSION: u32 = 1;
/// Raise this when a change alters what training a network on a panel gives.
const POOLED_VERSION: u32 = 1;

/// The windows that one fit to one series learns from.
#[derive(Clone, Copy)]
pub struct WindowData<'a> {
    pub windows: &'a Windows,
    pub data: &'a Dataset,
    pub split: &'a Split,
}

impl WindowData<'_> {
    /// Adds every number that the fit reads. Later days are left out, so new data at the end of a
    /// series leaves earlier fits their names.
    fn add_to(&self, identity: &mut Identity) {
        let data = self.data;
        let inputs = data.features.ncols();
        let outputs = data.targets.ncols();
        for rows in [&self.split.training, &self.split.validation] {
            identity.add_numbers(&(rows.len() as u64).to_le_bytes());
            let (Some(&first), Some(&last)) = (rows.first(), rows.last()) else {
                continue;
            };
            let days = self.windows.days_read(first, last);
            let origins = first as usize..last as usize + 1;
            identity.add_numbers(rows_of(data.feature_values(), inputs, &days));
            identity.add_numbers(rows_of(data.target_values(), outputs, &origins));
            identity.add_numbers(rows_of(data.base_values(), outputs, &origins));
        }
    }
}

fn rows_of<'a>(values: &'a [f32], width: usize, rows: &Range<usize>) -> &'a [f32] {
    &values[rows.start * width..rows.end * width]
}

fn scaling_label(scaling: Scaling) -> Verbatim<&'static str> {
    Verbatim(match scaling {
        Scaling::Standard => "standard",
        Scaling::MinMax => "min-max",
        Scaling::None => "none",
    })
}

/// What decides the trainings of a network on one series.
pub struct NetworkIdentity<'a> {
    pub shape: &'a Shape,
    pub recipe: &'a Recipe,
    pub output_bias: &'a [f32],
    pub patience: usize,
    pub seed: u64,
    /// With a warm start, the checkpoint file of the first seed of the refit before.
    pub starts_after: Option<&'a str>,
    pub data: WindowData<'a>,
}

impl NetworkIdentity<'_> {
    /// Returns the hash, which all the seeds share.
    pub fn hash(&self) -> u64 {
        // In version 1 a warm start is `Some(Some("file"))`, and a cold one is `None`.
        let starts_after = self.starts_after.map(Some);
        let mut identity = Identity::new();
        identity.add_values(&[
            &NETWORK_VERSION,
            self.shape,
            self.recipe,
            &self.output_bias,
            &self.patience,
            &self.seed,
            &scaling_label(self.data.windows.scaling),
            &starts_after,
        ]);
        self.data.add_to(&mut identity);
        identity.finish()
    }
}

/// What decides a support vector regression, a forest or boosted trees.
pub struct TabularIdentity<'a> {
    pub learner: &'a dyn Encode,
    pub horizons: &'a [usize],
    pub seed: u64,
    /// Whether the target is learned as a multiple of its mean, which the data does not show.
    pub scales_target: bool,
    pub data: WindowData<'a>,
}

impl TabularIdentity<'_> {
    /// Returns the hash.
    pub fn hash(&self) -> u64 {
        let mut identity = Identity::new();
        identity.add_values(&[
            &TABULAR_VERSION,
            self.learner,
            &self.data.windows.lookback,
            &scaling_label(self.data.windows.scaling),
            &self.horizons,
            &self.seed,
        ]);
        if self.scales_target {
            identity.add_text(" scaled target");
        }
        self.data.add_to(&mut identity);
        identity.finish()
    }
}

/// What decides the trainings of a network on a panel.
pub struct PooledIdentity<'a> {
    pub shape: &'a Shape,
    pub recipe: &'a Recipe,
    pub patience: usize,
    pub seed: u64,
    pub training_rows: &'a [u32],
    pub data: &'a Dataset,
    /// The weights of the networks that are fine-tuned. There are none for a random start.
    pub start_weights: &'a [Vec<f32>],
}

impl PooledIdentity<'_> {
    /// Returns the hash, which all the seeds share.
    pub fn hash(&self) -> u64 {
        let mut identity = Identity::new();
        identity.add_values(&[
            &POOLED_VERSION,
            self.shape,
            self.recipe,
            &self.patience,
            &self.seed,
            &self.training_rows,
        ]);
        identity.add_numbers(self.data.feature_values());
        identity.add_numbers(self.data.target_values());
        identity.add_numbers(self.data.base_values());
        for weights in self.start_weights {
            identity.add_numbers(weights);
        }
        identity.finish()
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;
    use xxhash_rust::xxh3::xxh3_64;

    use super::*;
    use crate::data::Feature;
    use crate::learners::svr::{Kernel, Svr, Tube};
    use crate::models::shared::training::Training;
    use crate::nn::Scaler;

    const SHAPE_TEXT: &str = "Shape { inputs: 1, hidden: [4], bidirectional: false, dense: [], \
        activation: Tanh, graph: None, outputs: 1, steps: 2, scored: 1, batch: 8 }";
    const RECIPE_TEXT: &str = "Recipe { loss: Qlike, link: Exponential, error_scale: 1.0, \
        huber_delta: 1.0, dropout: 0.0, learning_rate: 0.002, schedule: Constant, \
        weight_decay: 0.01, clip: 1.0 }";

    fn shape() -> Shape {
        Shape {
            inputs: 1,
            hidden: vec![4],
            activation: crate::nn::Activation::Tanh,
            outputs: 1,
            steps: 2,
            scored: 1,
            batch: 8,
            ..Shape::default()
        }
    }

    fn dataset() -> Dataset {
        Dataset {
            features: array![[1.0], [2.0], [3.0], [4.0]],
            targets: array![[5.0], [6.0], [7.0], [8.0]],
            bases: array![[9.0], [10.0], [11.0], [12.0]],
        }
    }

    /// Calls `hash` with windows of two days, which train on rows 1 and 2 and have no validation.
    fn with_window_data(scaling: Scaling, hash: impl FnOnce(WindowData) -> u64) -> u64 {
        let windows = Windows {
            features: vec![Feature::RETURN],
            corrects: None,
            lookback: 2,
            validation_share: 0.0,
            scaling,
            scale_target: None,
        };
        let split = Split {
            training: [1, 2].into(),
            validation: [].into(),
            scaler: Scaler {
                shift: vec![0.0],
                scale: vec![1.0],
            },
        };
        hash(WindowData {
            windows: &windows,
            data: &dataset(),
            split: &split,
        })
    }

    /// Hashes `text`, and then the numbers that [`with_window_data`] should add.
    fn expected_on_windows(text: &str) -> u64 {
        let numbers: [f32; 7] = [1.0, 2.0, 3.0, 6.0, 7.0, 10.0, 11.0];
        let parts = [
            text.as_bytes(),
            &2_u64.to_le_bytes(),
            bytemuck::cast_slice(&numbers),
            &0_u64.to_le_bytes(),
        ];
        xxh3_64(&parts.concat())
    }

    fn network_hash(scaling: Scaling, starts_after: Option<&str>) -> u64 {
        with_window_data(scaling, |data| {
            let identity = NetworkIdentity {
                shape: &shape(),
                recipe: &Training::default().recipe,
                output_bias: &[0.5],
                patience: 8,
                seed: 7,
                starts_after,
                data,
            };
            identity.hash()
        })
    }

    #[test]
    fn a_network_has_the_hash_of_version_1() {
        let text = format!("1 {SHAPE_TEXT} {RECIPE_TEXT} [0.5] 8 7 standard None");
        let hash = network_hash(Scaling::Standard, None);
        assert_eq!(hash, expected_on_windows(&text));
    }

    #[test]
    fn a_warm_start_has_the_hash_of_version_1() {
        let text = format!(r#"1 {SHAPE_TEXT} {RECIPE_TEXT} [0.5] 8 7 min-max Some(Some("a.b"))"#);
        let hash = network_hash(Scaling::MinMax, Some("a.b"));
        assert_eq!(hash, expected_on_windows(&text));
    }

    #[test]
    fn a_tabular_fit_has_the_hash_of_version_1() {
        let learner = Svr {
            kernel: Kernel::Rbf,
            gamma: 0.25,
            c: 1.0,
            tube: Tube::Nu(0.5),
            tolerance: 0.001,
        };
        let [hash, with_scaled_target] = [false, true].map(|scales_target| {
            with_window_data(Scaling::None, |data| {
                let identity = TabularIdentity {
                    learner: &learner,
                    horizons: &[5],
                    seed: 7,
                    scales_target,
                    data,
                };
                identity.hash()
            })
        });
        assert_ne!(hash, with_scaled_target);
        let text = "1 Settings { kernel: Rbf, gamma: 0.25, c: 1.0, tube: Nu(0.5), \
            tolerance: 0.001 } 2 none [5] 7";
        assert_eq!(hash, expected_on_windows(text));
    }

    #[test]
    fn a_pooled_network_has_the_hash_of_version_1() {
        let identity = PooledIdentity {
            shape: &shape(),
            recipe: &Training::default().recipe,
            patience: 0,
            seed: 7,
            training_rows: &[1, 3],
            data: &dataset(),
            start_weights: &[vec![13.0], vec![14.0]],
        };
        let text = format!("1 {SHAPE_TEXT} {RECIPE_TEXT} 0 7 [1, 3]");
        let numbers: Vec<f32> = (1..=14_u8).map(f32::from).collect();
        let bytes = [text.as_bytes(), bytemuck::cast_slice(&numbers)].concat();
        assert_eq!(identity.hash(), xxh3_64(&bytes));
    }
}
