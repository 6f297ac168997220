//! The settings that every kind of network on look-back windows has.

use crate::data::{Feature, Target};
use crate::models::shared::power;
use crate::models::shared::training::{Training, read_f32};
use crate::models::shared::windows::{Scaling, Windows};
use crate::nn::{Link, Loss, Recipe, Shape};
use crate::support::error::Result;
use crate::support::settings::Keys;

/// The settings of a kind such as `lstm`.
pub struct WindowNetwork {
    pub windows: Windows,
    /// The layers. The number of outputs is left open, because it depends on the target.
    pub layers: Shape,
    pub training: Training,
    /// Whether the loss of a correction is taken on its factor, and not on the corrected forecast.
    pub on_factor: bool,
    /// Whether each refit starts from the weights of the one before.
    pub warm_start: bool,
}

impl Default for WindowNetwork {
    fn default() -> Self {
        Self {
            windows: Windows {
                features: vec![Feature::RETURN, Feature::SQUARED_RETURN],
                corrects: None,
                lookback: 22,
                validation_share: 0.2,
                scaling: Scaling::Standard,
                scale_target: None,
            },
            layers: Shape::default(),
            training: Training::default(),
            on_factor: false,
            warm_start: false,
        }
    }
}

impl WindowNetwork {
    /// Reads the keys of a `[[model]]` table. `read_layers` reads those that are the kind's own,
    /// and completes a shape that has its inputs and its steps.
    pub fn from_keys(
        keys: &mut Keys,
        read_layers: impl FnOnce(&mut Keys, Shape) -> Result<Shape>,
    ) -> Result<Self> {
        let defaults = Self::default();
        let mut windows = Windows::from_keys(keys, defaults.windows)?;
        let without_layers = Shape {
            inputs: windows.features.len(),
            steps: windows.lookback,
            scored: 1,
            ..defaults.layers
        };
        let mut layers = read_layers(keys, without_layers)?;

        let mut training = Training::from_keys(keys, defaults.training)?;
        layers.batch = training.batch;
        read_loss(keys, &mut training.recipe)?;
        windows.read_scaling(keys)?;
        windows.validation_share =
            keys.within("validation", windows.validation_share, 0.0..=0.9)?;

        let on_factor = keys.optional("on_factor")?.unwrap_or(defaults.on_factor);
        keys.require(
            "on_factor",
            !on_factor || windows.corrects.is_some(),
            "left out without corrects",
        )?;
        Ok(Self {
            windows,
            layers,
            training,
            on_factor,
            warm_start: keys.get("warm_start", defaults.warm_start)?,
        })
    }

    /// Returns the power of the variance that the network learns. Errors are taken in the target's
    /// form, but QLIKE is defined on variances.
    pub fn power(&self, target: &Target) -> f64 {
        match self.training.recipe.loss {
            Loss::Qlike => power::VARIANCE,
            _ => power::of_target(target),
        }
    }

    /// Says whether an output is the factor on the base itself, and not its logarithm. Such a
    /// network can forecast a variance that is not positive, so it needs a floor.
    pub fn has_linear_output(&self) -> bool {
        self.training.recipe.link == Link::Linear
    }
}

/// Reads the loss and the form of the output into a recipe that holds their defaults.
fn read_loss(keys: &mut Keys, recipe: &mut Recipe) -> Result<()> {
    recipe.loss = keys.get("loss", recipe.loss)?;
    recipe.link = keys.get("output", recipe.link)?;
    keys.require(
        "output",
        recipe.loss != Loss::Qlike || recipe.link != Link::Linear,
        "exponential for the qlike loss",
    )?;
    recipe.huber_delta = read_f32(keys, "huber_delta", recipe.huber_delta, 1e-6..=1e6)?;
    Ok(())
}
