//! The keys that say how any network is trained.

use crate::nn::{Link, Loss, Recipe, Schedule};
use crate::support::choice::choice;
use crate::support::error::Result;
use crate::support::settings::Keys;

choice!(Pace { Constant = "constant", Exponential = "exponential", Cosine = "cosine", OneCycle = "one-cycle" });

/// What a core reaches in training, for estimates.
pub const FLOPS_PER_SECOND: f64 = 8e10;

#[derive(Clone, Copy)]
pub struct Training {
    pub recipe: Recipe,
    pub pace: Pace,
    pub decay: f64,
    pub batch: usize,
    pub epochs: usize,
    pub patience: usize,
    pub seeds: usize,
}

impl Training {
    pub const USUAL: Self = Self {
        recipe: Recipe {
            loss: Loss::Qlike,
            link: Link::Exponential,
            error_scale: 1.0,
            huber_delta: 1.0,
            dropout: 0.0,
            learning_rate: 0.002,
            schedule: Schedule::Constant,
            weight_decay: 0.01,
            clip: 1.0,
        },
        pace: Pace::Constant,
        decay: 0.95,
        batch: 64,
        epochs: 50,
        patience: 8,
        seeds: 3,
    };

    /// Reads every key but those of the loss, with `self` for the defaults.
    pub fn with_keys(self, keys: &mut Keys) -> Result<Self> {
        let mut number = |key, usual: f32, range| {
            // Through its shortest text, so that 0.002 is recorded as that.
            keys.within(
                key,
                usual.to_string().parse().unwrap_or(f64::from(usual)),
                range,
            )
            .map(|value| value as f32)
        };
        let recipe = Recipe {
            dropout: number("dropout", self.recipe.dropout, 0.0..=0.95)?,
            learning_rate: number("learning_rate", self.recipe.learning_rate, 1e-9..=1e3)?,
            weight_decay: number("weight_decay", self.recipe.weight_decay, 0.0..=100.0)?,
            clip: number("clip", self.recipe.clip, 1e-9..=1e9)?,
            ..self.recipe
        };
        Ok(Self {
            recipe,
            pace: keys.get("schedule", self.pace)?,
            decay: keys.within("decay", self.decay, 0.01..=1.0)?,
            batch: keys.within("batch", self.batch, 1..=1_000_000)?,
            epochs: keys.within("epochs", self.epochs, 1..=1_000_000)?,
            patience: keys.within("patience", self.patience, 0..=1_000_000)?,
            seeds: keys.within("seeds", self.seeds, 1..=1000)?,
        })
    }

    /// Whether more epochs carry on from fewer.
    pub fn continues(&self) -> bool {
        matches!(self.pace, Pace::Constant | Pace::Exponential)
    }

    /// For epochs of this many rows.
    pub fn recipe(&self, rows: usize) -> Recipe {
        let steps = rows.div_ceil(self.batch);
        let schedule = match self.pace {
            Pace::Constant => Schedule::Constant,
            Pace::Exponential => Schedule::Exponential {
                decay: self.decay,
                steps,
            },
            Pace::Cosine => Schedule::Cosine {
                steps: steps * self.epochs,
            },
            Pace::OneCycle => Schedule::OneCycle {
                steps: steps * self.epochs,
            },
        };
        Recipe {
            schedule,
            ..self.recipe
        }
    }
}
