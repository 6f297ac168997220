//! What all tabular learners share: building their tables, and keeping each fit in a file.
//!
//! A fit's file is named by its sample's last day and by a hash of its settings and data. If a
//! sound file of that name is there already, it is finished work, and nothing is fitted.

use std::path::Path;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::learner::{Learner, Regression};
use crate::data::{Feature, Target};
use crate::learners::TrainingTable;
use crate::models::identity::{TabularIdentity, WindowData};
use crate::models::interface::{
    Affinity, Context, FitCodec, FitError, FitResult, FitWarning, Fitted, Forecaster,
    LearnerWarning, Refits, RowReader, Sample, Scheduling, SeriesSpans, Span, fail_all,
    forecast_by_series, newest, parallel,
};
use crate::models::shared::windows::{Scaling, Split, Windows};
use crate::models::shared::{floor, power};
use crate::nn::{Dataset, Scaler};
use crate::support::container::{self, Damage, Tensors};
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;
use crate::support::reporter::Task;
use crate::support::settings::Keys;

/// A parameter that is an importance is named `importance:FEATURE@HORIZON`.
pub const IMPORTANCE_PREFIX: &str = "importance:";

/// By default a row has the day's return, and its square over a day, a week and a month.
const DEFAULT_FEATURES: [&str; 4] = [
    "return",
    "squared-return",
    "mean:5:squared-return",
    "mean:22:squared-return",
];
/// A table is held whole in memory, so its width is bounded.
const MAX_COLUMNS: usize = 2000;
/// Fitting is dear, so by default it is repeated once in a year of trading days.
const DEFAULT_REFIT: usize = 250;

/// The tensors that hold a fit's scaler.
const SHIFT_TENSOR: &str = "scaler.shift";
const SCALE_TENSOR: &str = "scaler.scale";

/// The settings of a tabular forecaster.
pub struct Tabular {
    pub windows: Windows,
    pub learner: Box<dyn Learner>,
    /// Whether it learns variances even where the target is a volatility.
    pub on_variances: bool,
}

/// What one fit has learned.
#[derive(Clone)]
pub struct TabularFit {
    /// The file that holds the regressions, in the model's folder for the series.
    file: String,
    /// The lowest forecast, in percent squared.
    floor: f64,
    /// For each horizon in turn, the importance of each feature, if the learner has any.
    importances: Vec<f64>,
}

/// What a fit's file holds beside its tensors.
#[derive(Default, Serialize, Deserialize)]
struct Header {
    importances: Vec<f64>,
    /// The first horizon's warning, if any has one.
    #[serde(rename = "trouble")]
    warning: Option<LearnerWarning>,
}

/// The rows that one horizon's regression learns or validates on.
struct Examples {
    features: Array2<f64>,
    targets: Vec<f64>,
}

impl Examples {
    fn table(&self) -> TrainingTable<'_> {
        TrainingTable {
            features: self.features.view(),
            targets: &self.targets,
        }
    }
}

/// Reads the keys that say what a row holds. There is no validation and no scaling until a kind
/// reads the keys for those.
pub fn read_windows(keys: &mut Keys) -> Result<Windows> {
    let defaults = Windows {
        features: DEFAULT_FEATURES
            .into_iter()
            .flat_map(Feature::parse)
            .collect(),
        corrects: None,
        lookback: 1,
        validation_share: 0.0,
        scaling: Scaling::None,
    };
    let windows = Windows::from_keys(keys, defaults)?;
    keys.require(
        "lookback",
        column_count(&windows) <= MAX_COLUMNS,
        format!("shorter: a row may have {MAX_COLUMNS} columns"),
    )?;
    Ok(windows)
}

/// Returns the width of a table of these windows.
pub fn column_count(windows: &Windows) -> usize {
    windows.lookback * windows.features.len()
}

/// Returns how the names of the tensors of one horizon's regression start.
fn tensor_prefix(horizon: usize) -> String {
    format!("horizon{horizon}")
}

impl Tabular {
    /// Returns the power of the variance that is learned.
    fn power(&self, target: &Target) -> f64 {
        if self.on_variances {
            power::VARIANCE
        } else {
            power::of_target(target)
        }
    }

    /// Counts the features that have an importance, which is all or none.
    fn ranked_feature_count(&self) -> usize {
        if self.learner.has_importances() {
            self.windows.features.len()
        } else {
            0
        }
    }

    /// Returns the scaled window of each of `rows`, with its days side by side, oldest first.
    fn feature_table(&self, data: &Dataset, scaler: &Scaler, rows: &[u32]) -> Array2<f64> {
        let columns = column_count(&self.windows);
        let mut values = Vec::with_capacity(rows.len() * columns);
        for &row in rows {
            let window = data.window(row as usize, self.windows.lookback);
            scaler.append_scaled(window, &mut values);
        }
        Array2::from_shape_vec((rows.len(), columns), values)
            .expect("each window has a value for every column")
    }

    /// Returns those of `rows` whose target is known, for the horizon in this column of the data.
    /// What is learned is the target over its base.
    fn examples(&self, data: &Dataset, scaler: &Scaler, rows: &[u32], column: usize) -> Examples {
        let all_targets = data.targets.column(column);
        let bases = data.bases.column(column);
        let mut known_rows = Vec::new();
        let mut targets = Vec::new();
        for &row in rows {
            let factor = f64::from(all_targets[row as usize] / bases[row as usize]);
            if factor.is_finite() {
                known_rows.push(row);
                targets.push(factor);
            }
        }
        Examples {
            features: self.feature_table(data, scaler, &known_rows),
            targets,
        }
    }

    /// Fits the regression of every horizon, and saves them in the file `name`.
    fn learn_and_save(
        &self,
        data: &Dataset,
        split: &Split,
        horizons: &[usize],
        name: &Path,
        context: &Context,
    ) -> Result<FitResult<Header>> {
        let cancel = context.devices.cancel_token();
        cancel.check()?;
        let inputs = self.windows.features.len();
        let mut header = Header::default();
        let mut tensors = Tensors::default();
        for (column, &horizon) in horizons.iter().enumerate() {
            let training = self.examples(data, &split.scaler, &split.training, column);
            let validation = self.examples(data, &split.scaler, &split.validation, column);
            if !training.targets.iter().any(|&target| target > 0.0) {
                return Ok(Err(FitError::NoTarget));
            }
            let regression = Regression {
                training: training.table(),
                validation: validation.table(),
                key: RandomKey(context.seed).child(horizon as u64),
                prefix: &tensor_prefix(horizon),
            };
            let learned = self.learner.learn(&regression, &mut tensors, context)?;
            cancel.check()?;

            // A feature has a column for each day of the window, and the importance of them all.
            for feature in 0..self.ranked_feature_count() {
                let of_days = learned.importances.iter().skip(feature).step_by(inputs);
                header.importances.push(of_days.sum());
            }
            header.warning = header.warning.or(learned.warning);
        }
        tensors.insert(SHIFT_TENSOR, &[inputs], &split.scaler.shift);
        tensors.insert(SCALE_TENSOR, &[inputs], &split.scaler.scale);
        container::save(context.store, name, &header, &tensors)?;
        Ok(Ok(header))
    }

    fn fit_sample(
        &self,
        data: &Dataset,
        sample: &Sample,
        context: &Context,
    ) -> Result<FitResult<Fitted<TabularFit>>> {
        let split = match self.windows.split(data, sample) {
            Ok(split) => split,
            Err(cause) => return Ok(Err(cause)),
        };
        let past = sample.known();
        let horizons = &past.target().horizons;
        let identity = TabularIdentity {
            learner: &*self.learner,
            horizons,
            seed: context.seed,
            data: WindowData {
                windows: &self.windows,
                data,
                split: &split,
            },
        };
        let file = format!("{}-{:016x}.safetensors", past.origin(), identity.hash());
        let name = context.folder(past.name()).join(&file);

        let outcome = match finished_header(&name, context) {
            Some(header) => Ok(header),
            None => self.learn_and_save(data, &split, horizons, &name, context)?,
        };
        Ok(outcome.map(|header| {
            let fit = TabularFit {
                file,
                floor: floor::level(&sample.training),
                importances: header.importances,
            };
            Fitted::with_warning(fit, header.warning.map(FitWarning::Learner))
        }))
    }

    fn fit_series(
        &self,
        samples: &[Sample],
        task: &Task,
        context: &Context,
    ) -> Result<Refits<TabularFit>> {
        let last = newest(samples).known();
        let data = match self.windows.dataset(&last, self.power(last.target())) {
            Ok(data) => data,
            Err(cause) => {
                task.advance(samples.len());
                return Ok(fail_all(samples, &cause));
            }
        };
        // A learner that does not stop early has no use for the experiment's validation days.
        let mut samples = samples.to_vec();
        if self.windows.validation_share == 0.0 {
            for sample in &mut samples {
                sample.validation = None;
            }
        }

        // With `train_end`, several samples have the same days. They are one fit, with one file.
        let groups = samples.chunk_by(|one, next| one.known().window() == next.known().window());
        let refits_by_group = parallel::try_map(groups, |group| {
            let outcome = self.fit_sample(&data, &group[0], context)?;
            task.advance(group.len());
            Ok(vec![outcome; group.len()])
        })?;
        Ok(refits_by_group.concat())
    }

    fn forecast_series(
        &self,
        series: SeriesSpans<TabularFit>,
        context: &Context,
    ) -> Result<Vec<Array2<f64>>> {
        let last = series.last;
        let data = self
            .windows
            .dataset(&last, self.power(last.target()))
            .map_err(|cause| Error::in_file(last.name(), cause))?;
        parallel::try_map(series.spans, |span| {
            let name = context.folder(last.name()).join(&span.fit.file);
            container::load(context.store, &name, |_: Header, tensors| {
                self.forecast_span(span, &data, tensors, context)
            })
        })
    }

    /// Returns a span's forecasts in the power of the variance that was learned.
    fn forecast_span(
        &self,
        span: &Span<TabularFit>,
        data: &Dataset,
        tensors: &Tensors,
        context: &Context,
    ) -> Result<Array2<f64>, Damage> {
        let inputs = self.windows.features.len();
        let scaler = Scaler {
            shift: tensors.get(SHIFT_TENSOR, &[inputs])?,
            scale: tensors.get(SCALE_TENSOR, &[inputs])?,
        };
        let origins = self.windows.usable_rows(data, 0, span.rows());
        let table = self.feature_table(data, &scaler, &origins);
        let features = table.view();
        let isa = context.devices.isa();

        let first_origin = span.rows().start;
        let mut forecasts = span.blank_forecasts();
        for (column, &horizon) in span.target().horizons.iter().enumerate() {
            let prefix = tensor_prefix(horizon);
            let factors = self.learner.predict(features, &prefix, tensors, isa)?;
            let bases = data.bases.column(column);
            let mut at_horizon = forecasts.column_mut(column);
            for (&origin, factor) in origins.iter().zip(factors) {
                let origin = origin as usize;
                at_horizon[origin - first_origin] = f64::from(bases[origin]) * factor;
            }
        }
        Ok(forecasts)
    }
}

/// Returns the header of a fit's file, if that is there and sound.
fn finished_header(name: &Path, context: &Context) -> Option<Header> {
    if !context.store.contains(name) {
        return None;
    }
    match container::load(context.store, name, |header: Header, _| Ok(header)) {
        Ok(header) => Some(header),
        Err(error) => {
            context.reporter.alert(format!("{error}; fitting it again"));
            None
        }
    }
}

impl Forecaster for Tabular {
    type Fit = TabularFit;

    fn min_days(&self, longest_horizon: usize) -> usize {
        self.windows.min_days(longest_horizon)
    }

    fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Refits<TabularFit>>> {
        let total_fits = panel.iter().map(Vec::len).sum();
        let task = context.reporter.start_task(context.name, total_fits);
        parallel::try_map(panel, |samples| self.fit_series(samples, &task, context))
    }

    fn forecast(&self, spans: &[Span<TabularFit>], context: &Context) -> Result<Vec<Array2<f64>>> {
        let Some(target) = spans.first().map(Span::target) else {
            return Ok(Vec::new());
        };
        let mut tables = forecast_by_series(spans, |series| self.forecast_series(series, context))?;
        let power = self.power(target);
        floor::apply(&mut tables, power, spans, |fit| fit.floor, context);
        Ok(tables)
    }

    fn needs(&self) -> Vec<&str> {
        self.windows.needs()
    }

    fn memorises(&self) -> bool {
        true
    }
}

impl Scheduling for Tabular {
    fn default_refit(&self) -> usize {
        DEFAULT_REFIT
    }

    fn cost(&self, target: &Target, days: usize) -> f64 {
        let columns = column_count(&self.windows);
        target.horizons.len() as f64 * self.learner.cost(days as f64, columns as f64)
    }

    fn affinity(&self) -> Affinity {
        self.learner.affinity()
    }
}

impl FitCodec for Tabular {
    fn parameter_names(&self, target: &Target) -> Vec<String> {
        let mut importances = Vec::new();
        for feature in &self.windows.features[..self.ranked_feature_count()] {
            importances.push(format!("{IMPORTANCE_PREFIX}{feature}"));
        }
        let mut names = vec!["floor".to_owned()];
        names.extend(target.for_each_horizon(&importances));
        names
    }

    fn to_row(&self, fit: &TabularFit) -> Vec<f64> {
        let mut row = vec![fit.floor];
        row.extend(&fit.importances);
        row
    }

    fn files(&self, fit: &TabularFit) -> Vec<String> {
        vec![fit.file.clone()]
    }

    fn read_row(&self, row: &mut RowReader, target: &Target) -> TabularFit {
        TabularFit {
            file: row.files().first().cloned().unwrap_or_default(),
            floor: row.value(),
            importances: row.values(target.horizons.len() * self.ranked_feature_count()),
        }
    }
}
