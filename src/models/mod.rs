//! Forecasters: one trait, and one file for each `kind`.

mod arimax;
mod blend;
mod daily;
mod ensemble;
mod ewma;
mod floor;
mod garch;
mod har;
mod implied;
mod kinds;
mod layers;
mod naive;
mod network;
mod pooled;
mod svr;
mod tabular;
mod training;
mod trees;
mod windows;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rayon::prelude::*;

pub use self::kinds::{Kind, Kinds};
pub use self::layers::on_candle;
pub use self::network::build as network;
pub use self::pooled::{pretrained_now, pretrained_obstacle, pretrained_through};
pub use self::tabular::IMPORTANCE;
use crate::data::{Day, Frame, Panel, Past, Target};
use crate::device::Devices;
use crate::garch::Process;
use crate::nn::{Job, Progress, Shape, Trainer};
use crate::support::error::Result;
use crate::support::files::safe_name;
use crate::support::reporter::Reporter;

/// A forecaster is handed whole batches, so that it can fill a device. An `Err` stops the run; the
/// failure of one fit is an [`Attempt`].
pub trait Forecaster: Send + Sync {
    /// The models whose forecasts it reads.
    fn needs(&self) -> Vec<&str> {
        Vec::new()
    }

    /// The history that its first fit needs.
    fn fewest_days(&self, longest_horizon: usize) -> usize;

    /// Days between fits, where the experiment does not say.
    fn default_refit(&self) -> usize {
        1
    }

    /// Roughly the seconds of one CPU thread for a fit to this many days.
    fn cost(&self, _: &Target, days: usize) -> f64 {
        2e-7 * days as f64
    }

    /// Whether its fits go to the GPUs where there are any.
    fn has_gpu_path(&self) -> bool {
        false
    }

    /// Whether it can forecast its own training days far better than any others.
    fn memorises(&self) -> bool {
        false
    }

    /// Whether one fit serves all series. If so, the series that it does not train on, and on which a grid judges it.
    fn pools(&self) -> Option<&[String]> {
        None
    }

    /// The last day that weights which it is given have seen.
    fn pretrained_through(&self) -> Option<Day> {
        None
    }

    /// Whether a training with more `epochs` carries on from one with fewer.
    fn continues(&self) -> bool {
        true
    }

    /// A sweep runs trials of equal cost in this order, so that those which share work follow one another.
    fn affinity(&self) -> [u64; 3] {
        [0; 3]
    }

    fn networks(&self) -> Option<&dyn Networked> {
        None
    }

    /// Where a fit is a model of the return itself.
    fn return_model(&self, _: &Fit, _: &Target) -> Option<ReturnModel> {
        None
    }

    /// The names of [`Fit::values`].
    fn value_names(&self, _: &Target) -> Vec<String> {
        Vec::new()
    }

    /// Fits every sample of every series. A series' samples come oldest first, and there is at least one.
    fn fit(&self, samples: &[Vec<Sample>], context: &Context) -> Result<Vec<Vec<Attempt>>>;

    /// For each span, the mean daily variance at each origin and horizon; NaN where it cannot say.
    fn forecast(&self, spans: &[Span], context: &Context) -> Result<Vec<Vec<f64>>>;
}

/// A forecaster whose fits are trainings, which a sweep can run beside those of other settings.
pub trait Networked {
    fn shape(&self, target: &Target) -> Shape;

    /// The trainings of each of one series' samples. Once they have finished, a fit only finds them.
    fn jobs(&self, samples: &[Sample], context: &Context) -> Vec<Result<Vec<Job>, String>>;
}

pub struct ReturnModel {
    pub process: Process,
    /// The return's variance is the one-day forecast times the first, less the second. `None` where it cannot be recovered.
    pub from_forecast: Option<[f64; 2]>,
}

/// What one fit may see.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    /// The days to estimate from.
    pub training: Past<'a>,
    /// Where the experiment sets validation days: their first row, and the view from their last.
    pub validation: Option<(usize, Past<'a>)>,
    /// The first day that the fit forecasts from.
    pub origin: Day,
    /// Every series, as far as this one is known.
    pub panel: Panel<'a>,
}

impl<'a> Sample<'a> {
    pub fn new(
        frames: &'a [Frame],
        origin: Day,
        training: Past<'a>,
        validation: Option<(usize, Past<'a>)>,
    ) -> Self {
        let known = validation
            .map_or(training, |(_, past)| past)
            .days()
            .last()
            .copied();
        Self {
            training,
            validation,
            origin,
            panel: known.map_or(Panel::new(&[], origin), |day| Panel::new(frames, day)),
        }
    }

    pub fn known(&self) -> Past<'a> {
        self.validation.map_or(self.training, |(_, past)| past)
    }
}

/// All that is needed to forecast again.
#[derive(Clone, Debug, Default)]
pub struct Fit {
    pub values: Vec<f64>,
    /// Files in [`Context::folder`].
    pub files: Vec<String>,
    /// Why it should not be fully trusted.
    pub trouble: Option<String>,
    /// Of its networks. They are not saved with it.
    pub curves: Vec<Progress>,
}

pub type Attempt = Result<Fit, String>;

/// Consecutive origins that one fit serves.
pub struct Span<'a> {
    pub fit: &'a Fit,
    /// The view from the last origin.
    last: Past<'a>,
    first_row: usize,
}

impl<'a> Span<'a> {
    pub fn new(fit: &'a Fit, first_row: usize, last: Past<'a>) -> Self {
        Self {
            fit,
            last,
            first_row,
        }
    }

    /// The rows of its origins.
    fn rows(&self) -> Range<usize> {
        self.first_row..self.last.window().end
    }

    /// Its own among forecasts for all of a series' origins.
    fn part_of<'f>(&self, forecasts: &'f [f64]) -> &'f [f64] {
        let horizons = self.last.target().horizons.len();
        &forecasts[self.first_row * horizons..self.last.window().end * horizons]
    }

    /// The view from each origin in turn.
    pub fn origins(&self) -> impl DoubleEndedIterator<Item = Past<'a>> + use<'a> {
        let last = self.last;
        self.rows().map(move |row| last.until(row + 1))
    }
}

/// The spans of each series, with the view from its last origin: columns worked out there serve all of them.
fn by_series<'a, 'b>(spans: &'b [Span<'a>]) -> Vec<(Past<'a>, &'b [Span<'a>])> {
    spans
        .chunk_by(|a, b| a.last.name() == b.last.name())
        .map(|own| (own[own.len() - 1].last, own))
        .collect()
}

/// For models whose fits share no work.
pub fn fit_each(
    samples: &[Vec<Sample>],
    fit: impl Fn(Past) -> Attempt + Sync,
) -> Vec<Vec<Attempt>> {
    samples
        .par_iter()
        .map(|own| own.par_iter().map(|sample| fit(sample.training)).collect())
        .collect()
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub devices: &'a Devices,
    pub reporter: &'a Reporter,
    pub checkpoints: &'a Path,
    pub save_every: Duration,
    pub seed: u64,
    /// The model's name in the experiment.
    pub name: &'a str,
}

impl Context<'_> {
    pub fn trainer<'t>(&'t self, shape: &'t Shape) -> Trainer<'t> {
        Trainer {
            devices: self.devices,
            reporter: self.reporter,
            shape,
            save_every: self.save_every,
        }
    }

    /// Where this model keeps the files that serve all series. No series' folder has such a name.
    pub fn shared_folder(&self) -> PathBuf {
        self.checkpoints
            .join("all.series")
            .join(safe_name(self.name))
    }

    /// Where this model keeps its files for a series.
    pub fn folder(&self, series: &str) -> PathBuf {
        self.checkpoints
            .join(safe_name(series))
            .join(safe_name(self.name))
    }
}
