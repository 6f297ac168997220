//! Training one network for each seed on a whole panel, and the keys that say how.

use std::sync::Arc;

use super::bundle::{Bundle, ModelCard};
use super::horizons::HORIZONS;
use super::inputs::{PooledInput, total_width};
use super::panel::{PanelData, PanelLayout, SplitDates};
use super::pretrained::pretrained_bundle;
use super::sequences::identity_scaler;
use crate::data::{Day, Past};
use crate::models::identity::PooledIdentity;
use crate::models::interface::{Context, FitError, FitResult, Fitted, Sample};
use crate::models::shared::layers::read_recurrent;
use crate::models::shared::training::{
    FLOPS_PER_SECOND, LearningRateSchedule, Training, gather_seeds,
};
use crate::nn::{Checkpoint, NetworkSetup, Shape, Start, TrainingJob};
use crate::support::choice::{UnknownName, choice};
use crate::support::error::Result;
use crate::support::random::RandomKey;
use crate::support::settings::Keys;

/// By default a sequence scores a year of trading days.
const DEFAULT_SCORED_DAYS: usize = 252;
/// By default half a year before those warms up the network's state.
const DEFAULT_BURN_IN_DAYS: usize = 126;
/// Fine-tuning takes small steps by default, so as not to undo the pretraining.
const FINE_TUNING_LEARNING_RATE: f32 = 3e-4;
/// Thinned copies make a panel roughly this many times as large.
const THINNED_GROWTH: f64 = 2.1;

choice! {
    /// The weights from which a pooled network's training starts.
    #[non_exhaustive]
    pub enum PooledStart {
        /// The weights are drawn at random.
        Random = "random",
        /// The pretrained networks are fine-tuned. They decide the inputs and the layers.
        Pretrained = "pretrained",
    }
}

/// The settings of a training on a panel.
pub struct PanelTraining {
    /// The networks that are fine-tuned, unless the start is random.
    pub start: Option<&'static Bundle>,
    inputs: Vec<PooledInput>,
    shape: Shape,
    pub training: Training,
    /// The newest share of the window that validates, where the experiment sets no validation days.
    validation_share: f64,
    /// Whether each series also trains as the poorer files of other users would show it.
    thinned: bool,
    /// The series that are not trained on.
    pub held_out: Vec<String>,
}

impl Default for PanelTraining {
    fn default() -> Self {
        let mut training = Training {
            schedule: LearningRateSchedule::OneCycle,
            batch: 32,
            epochs: 10,
            patience: 0,
            seeds: 1,
            ..Training::default()
        };
        training.recipe.learning_rate = 0.01;
        training.recipe.weight_decay = 0.05;
        Self {
            start: None,
            inputs: PooledInput::DEFAULTS.to_vec(),
            shape: Shape {
                inputs: total_width(&PooledInput::DEFAULTS),
                hidden: vec![32],
                outputs: HORIZONS.len(),
                steps: DEFAULT_BURN_IN_DAYS + DEFAULT_SCORED_DAYS,
                scored: DEFAULT_SCORED_DAYS,
                batch: training.batch,
                ..Shape::default()
            },
            training,
            validation_share: 0.2,
            thinned: false,
            held_out: Vec::new(),
        }
    }
}

/// The files that one training on a panel leaves in the model's shared folder.
#[derive(Clone, PartialEq)]
pub struct TrainedFiles {
    /// The [`Bundle`], from which the forecasts are made.
    pub bundle: String,
    /// Each network's checkpoint, from which a longer training can carry on.
    pub checkpoints: Vec<String>,
}

impl PanelTraining {
    /// Reads the keys of a `[[model]]` table.
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        let mut settings = Self::default();
        match keys.get("start", PooledStart::Random)? {
            PooledStart::Random => settings.read_network(keys)?,
            PooledStart::Pretrained => settings.start_from(pretrained_bundle()?),
        }
        let training = Training::from_keys(keys, settings.training)?;
        settings.shape.batch = training.batch;
        Ok(Self {
            training,
            validation_share: keys.within("validation", settings.validation_share, 0.0..=0.9)?,
            thinned: keys.get("thinned", settings.thinned)?,
            held_out: keys.get("hold_out", settings.held_out)?,
            ..settings
        })
    }

    /// Reads the inputs and the layers of a network that starts at random.
    fn read_network(&mut self, keys: &mut Keys) -> Result<()> {
        self.inputs = keys.get("inputs", self.inputs.clone())?;
        keys.require(
            "inputs",
            !self.inputs.is_empty() && !has_repeats(&self.inputs),
            "a list of at least one input, with none twice",
        )?;
        let scored = keys.within("sequence", DEFAULT_SCORED_DAYS, 1..=5000)?;
        let burn_in = keys.within("burn_in", DEFAULT_BURN_IN_DAYS, 0..=5000)?;
        let defaults = Shape {
            inputs: total_width(&self.inputs),
            steps: scored + burn_in,
            scored,
            ..self.shape.clone()
        };
        self.shape = read_recurrent(keys, defaults)?;
        Ok(())
    }

    /// Takes over the inputs and the layers of a bundle, and the defaults for fine-tuning it.
    fn start_from(&mut self, bundle: &'static Bundle) {
        self.start = Some(bundle);
        self.inputs = bundle.card.inputs.clone();
        self.shape = bundle.card.shape.clone();
        self.training.seeds = bundle.networks.len();
        self.training.recipe.learning_rate = FINE_TUNING_LEARNING_RATE;
    }

    /// Estimates the seconds of one CPU thread for each day of each series.
    pub fn seconds_per_day(&self) -> f64 {
        let mut passes = (self.training.epochs * self.training.seeds) as f64;
        if self.thinned {
            passes *= THINNED_GROWTH;
        }
        passes * self.shape.flops() as f64 / self.shape.scored as f64 / FLOPS_PER_SECOND
    }

    /// Trains on the sample's panel. The sample's own days set the dates for all series.
    pub fn train(
        &self,
        sample: &Sample,
        context: &Context,
    ) -> Result<FitResult<Fitted<TrainedFiles>>> {
        let panel = self.series_to_train_on(sample, context);
        let layout = PanelLayout {
            shape: &self.shape,
            inputs: &self.inputs,
            dates: self.split_dates(sample),
            thinned: self.thinned,
        };
        let data = layout.build(&panel);
        if data.training_rows.is_empty() {
            return Ok(Err(FitError::NoSeriesToTrainOn));
        }

        let origin = sample.known().origin();
        // Stopping early is learning too, so the validation days count as seen.
        let mut trained_through = origin;
        if data.validation_rows.is_empty() {
            trained_through = layout.dates.training_through;
        }
        if let Some(start) = self.start {
            trained_through = trained_through.max(start.card.trained_through);
        }
        let card = ModelCard {
            shape: self.shape.clone(),
            inputs: self.inputs.clone(),
            horizons: HORIZONS.to_vec(),
            trained_through,
            series: panel.len(),
        };

        let names = FileNames {
            origin,
            hash: self.hash(&data, context.seed),
        };
        let jobs = self.jobs(data, &names, context);
        let trained = match self.run(&jobs, context)? {
            Ok(trained) => trained,
            Err(cause) => return Ok(Err(cause)),
        };
        let bundle = names.bundle(&self.training);
        save_bundle(card, &trained.fit, &bundle, context)?;
        Ok(Ok(trained.map(|checkpoints| TrainedFiles {
            bundle,
            checkpoints,
        })))
    }

    /// Returns the series that have returns and are not held out. It warns of the first name to
    /// hold out that no series has.
    fn series_to_train_on<'a>(&self, sample: &Sample<'a>, context: &Context) -> Vec<Past<'a>> {
        let mut panel = sample.panel.series();
        for name in &self.held_out {
            if !panel.iter().any(|past| has_name(past, name)) {
                let cause = UnknownName::new("series", name, panel.iter().map(Past::name));
                let model = context.name;
                context
                    .reporter
                    .warn(format!("{model}: hold_out has the {cause}"));
                break;
            }
        }
        panel.retain(|past| past.has_returns() && !self.holds_out(past));
        panel
    }

    fn holds_out(&self, past: &Past) -> bool {
        self.held_out.iter().any(|name| has_name(past, name))
    }

    fn split_dates(&self, sample: &Sample) -> SplitDates {
        let days = sample.known().days();
        let window = sample.training.window();
        let last_row = window.end - 1;
        let mut dates = SplitDates {
            training_from: None,
            training_through: days[last_row],
            validation_from: None,
        };
        if window.start > 0 {
            dates.training_from = Some(days[window.start]);
        }
        // Validation serves only to stop early.
        if self.training.patience > 0 {
            let first_validated = match sample.validation {
                Some(validation) => validation.first_row.min(days.len() - 1),
                None => last_row - (window.len() as f64 * self.validation_share) as usize,
            };
            dates.training_through = days[first_validated.min(last_row)];
            dates.validation_from = Some(days[first_validated]);
        }
        dates
    }

    fn hash(&self, data: &PanelData, seed: u64) -> u64 {
        let identity = PooledIdentity {
            shape: &self.shape,
            recipe: &self.training.recipe_for(data.training_rows.len()),
            patience: self.training.patience,
            seed,
            training_rows: &data.training_rows,
            data: &data.dataset,
            start_weights: self.start.map_or(&[], |bundle| &bundle.networks),
        };
        identity.hash()
    }

    /// Returns a job for each seed. With more seeds than pretrained networks, those are reused.
    fn jobs(&self, data: PanelData, names: &FileNames, context: &Context) -> Vec<TrainingJob> {
        let recipe = self.training.recipe_for(data.training_rows.len());
        let dataset = Arc::new(data.dataset);
        let mut jobs = Vec::new();
        for seed in 0..self.training.seeds {
            let weights = self
                .start
                .map(|bundle| bundle.networks[seed % bundle.networks.len()].clone());
            jobs.push(TrainingJob {
                setup: NetworkSetup {
                    data: dataset.clone(),
                    scaler: identity_scaler(&self.shape),
                    recipe,
                    key: RandomKey(context.seed).child(seed as u64),
                },
                start: Start {
                    output_bias: vec![0.0; HORIZONS.len()],
                    weights,
                    after: None,
                },
                training_rows: data.training_rows.as_slice().into(),
                validation_rows: data.validation_rows.as_slice().into(),
                epochs: self.training.epochs,
                patience: self.training.patience,
                stem: context.shared_folder().join(names.checkpoint_stem(seed)),
            });
        }
        jobs
    }

    /// Trains the networks, and returns the checkpoint files of those that did not fail.
    fn run(
        &self,
        jobs: &[TrainingJob],
        context: &Context,
    ) -> Result<FitResult<Fitted<Vec<String>>>> {
        let total_epochs = jobs.len() * self.training.epochs;
        let task = context.reporter.start_task(context.name, total_epochs);
        let on_epochs = |epochs: usize| task.advance(epochs);
        let all_jobs: Vec<&TrainingJob> = jobs.iter().collect();
        let outcomes = context.trainer(&self.shape).train(&all_jobs, &on_epochs)?;
        Ok(gather_seeds(jobs, &mut outcomes.into_iter()))
    }
}

/// What the names of one training's files are made of.
struct FileNames {
    /// The last day that the training knows.
    origin: Day,
    hash: u64,
}

impl FileNames {
    fn checkpoint_stem(&self, seed: usize) -> String {
        format!("{}-seed{seed}-{:016x}", self.origin, self.hash)
    }

    /// The hash covers neither the number of seeds nor that of epochs, so the name has both.
    fn bundle(&self, training: &Training) -> String {
        format!(
            "{}-all{}-{:016x}-{}.safetensors",
            self.origin, training.seeds, self.hash, training.epochs
        )
    }
}

/// Gathers the best weights of each checkpoint into a bundle, and saves it as `file`.
fn save_bundle(
    card: ModelCard,
    checkpoints: &[String],
    file: &str,
    context: &Context,
) -> Result<()> {
    let folder = context.shared_folder();
    let mut networks = Vec::new();
    for checkpoint in checkpoints {
        let saved = Checkpoint::load(context.store, &folder.join(checkpoint), &card.shape)?;
        networks.push(saved.state.best_weights);
    }
    Bundle { card, networks }.save(context.store, &folder.join(file))
}

fn has_name(past: &Past, name: &str) -> bool {
    past.name().eq_ignore_ascii_case(name)
}

fn has_repeats(inputs: &[PooledInput]) -> bool {
    (1..inputs.len()).any(|index| inputs[..index].contains(&inputs[index]))
}
