//! A regression for each horizon as a forecaster: a row is a look-back window's features, side by side.

use rayon::prelude::*;
use xxhash_rust::xxh3::Xxh3;

use super::windows::{Split, Windows};
use super::{Attempt, Context, Fit, Forecaster, Sample, Span, by_series, floor};
use crate::data::{Form, Past, Target};
use crate::device::Isa;
use crate::learners::Rows;
use crate::nn::{Dataset, Scaler};
use crate::support::container::{self, Tensors};
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;
use crate::support::settings::Keys;

/// Raise this when a change alters what a fit gives, so that older files are not taken for finished work.
const NUMERICS: u32 = 1;
const MOST_COLUMNS: usize = 2000;

/// The start of the names of a fit's values that are importances.
pub const IMPORTANCE: &str = "importance:";

/// Its `Debug` text must hold every setting.
pub trait Learner: std::fmt::Debug + Send + Sync + 'static {
    /// Whether it has an importance for each column.
    const RANKS: bool;

    /// Roughly the seconds of one fit.
    fn cost(&self, rows: f64, width: f64) -> f64;

    /// See [`Forecaster::affinity`].
    fn affinity(&self) -> [u64; 3] {
        [0; 3]
    }

    /// Adds the fitted model to `tensors`, under names that start with `prefix`.
    fn fit(
        &self,
        rows: Rows,
        validation: Rows,
        key: RandomKey,
        isa: Isa,
        prefix: &str,
        tensors: &mut Tensors,
    ) -> Learned;

    fn predict(
        &self,
        features: &[f64],
        width: usize,
        isa: Isa,
        prefix: &str,
        tensors: &Tensors,
    ) -> Result<Vec<f64>, String>;
}

#[derive(Default)]
pub struct Learned {
    pub importances: Vec<f64>,
    pub trouble: Option<String>,
}

/// What a fit's file holds beside its tensors.
#[derive(serde::Serialize, serde::Deserialize)]
struct Header {
    importances: Vec<f64>,
    trouble: Option<String>,
}

pub struct Tabular<L> {
    pub windows: Windows,
    pub learner: L,
    /// Whether it learns variances whatever the target's form.
    pub on_variances: bool,
}

/// One day of a return and three spans of its square, unless the keys say otherwise.
pub fn windows(keys: &mut Keys) -> Result<Windows> {
    let usual = [
        "return",
        "squared-return",
        "mean:5:squared-return",
        "mean:22:squared-return",
    ];
    let windows = Windows::from_keys(keys, &usual, 1)?;
    let columns = windows.lookback * windows.features.len();
    keys.require(
        "lookback",
        columns <= MOST_COLUMNS,
        format!("shorter: a row may have {MOST_COLUMNS} columns"),
    )?;
    Ok(windows)
}

impl<L: Learner> Tabular<L> {
    fn power(&self, target: &Target) -> f64 {
        if target.form == Form::Volatility && !self.on_variances {
            0.5
        } else {
            1.0
        }
    }

    fn width(&self) -> usize {
        self.windows.lookback * self.windows.features.len()
    }

    fn table(&self, data: &Dataset, scaler: &Scaler, rows: &[u32]) -> Vec<f64> {
        let mut table = Vec::with_capacity(rows.len() * self.width());
        for end in rows
            .iter()
            .map(|&row| (row as usize + 1) * self.windows.features.len())
        {
            scaler.apply(&data.features[end - self.width()..end], &mut table);
        }
        table
    }

    /// Fits every horizon. A correction learns the target over its base.
    fn learn(
        &self,
        data: &Dataset,
        split: &Split,
        horizons: &[usize],
        seed: u64,
    ) -> Result<Attempted> {
        let (mut tensors, mut header) = (
            Tensors::default(),
            Header {
                importances: Vec::new(),
                trouble: None,
            },
        );
        let (inputs, width, isa) = (self.windows.features.len(), self.width(), Isa::detect()?);
        for (column, horizon) in horizons.iter().enumerate() {
            let [training, validation] = [&split.training, &split.validation].map(|rows| {
                let target = |row: u32| row as usize * horizons.len() + column;
                let each = rows.iter().map(|&row| {
                    (
                        row,
                        f64::from(data.targets[target(row)] / data.bases[target(row)]),
                    )
                });
                let (rows, targets): (Vec<u32>, Vec<f64>) =
                    each.filter(|own| own.1.is_finite()).unzip();
                (self.table(data, &split.scaler, &rows), targets)
            });
            if !training.1.iter().any(|&target| target > 0.0) {
                return Ok(Err(
                    "the target is zero or missing on every training day".to_owned()
                ));
            }
            let [training, validation] = [&training, &validation].map(|(features, targets)| Rows {
                features,
                width,
                targets,
            });
            let key = RandomKey(seed).child(*horizon as u64);
            let own = self.learner.fit(
                training,
                validation,
                key,
                isa,
                &format!("horizon{horizon}"),
                &mut tensors,
            );
            crate::interrupt::check()?;
            // A feature's importance is that of all its days.
            let of_feature = |feature: usize| {
                own.importances
                    .iter()
                    .skip(feature)
                    .step_by(inputs)
                    .sum::<f64>()
            };
            header
                .importances
                .extend((0..if L::RANKS { inputs } else { 0 }).map(of_feature));
            header.trouble = header.trouble.or(own.trouble);
        }
        tensors.insert("scaler.shift", &[inputs], &split.scaler.shift);
        tensors.insert("scaler.scale", &[inputs], &split.scaler.scale);
        Ok(Ok((header, tensors)))
    }

    /// A file whose name holds the same settings and data is finished work.
    fn fit_one(
        &self,
        data: &Result<Dataset, String>,
        sample: &Sample,
        context: &Context,
    ) -> Result<Attempt> {
        let (data, split) = match data
            .as_ref()
            .map_err(String::clone)
            .and_then(|data| Ok((data, self.windows.split(data, sample)?)))
        {
            Ok(prepared) => prepared,
            Err(cause) => return Ok(Err(cause)),
        };
        let (past, mut hash) = (sample.known(), Xxh3::new());
        let Windows {
            lookback, scaling, ..
        } = self.windows;
        let horizons = &past.target().horizons;
        hash.update(
            format!(
                "{NUMERICS} {:?} {lookback} {scaling} {horizons:?} {}",
                self.learner, context.seed
            )
            .as_bytes(),
        );
        self.windows
            .fingerprint(data, &split, horizons.len(), &mut hash);
        let file = format!("{}-{:016x}.safetensors", past.origin(), hash.digest());
        let path = context.folder(past.name()).join(&file);
        let saved = path
            .exists()
            .then(|| store::load(&path, |header: Header, _| Ok(header)));
        let header = match saved.map(|saved| {
            saved.inspect_err(|error| context.reporter.alert(format!("{error}; fitting it again")))
        }) {
            Some(Ok(header)) => header,
            _ => match crate::interrupt::check()
                .and_then(|()| self.learn(data, &split, horizons, context.seed))?
            {
                Ok((header, tensors)) => store::save(&path, &header, &tensors).map(|()| header)?,
                Err(cause) => return Ok(Err(cause)),
            },
        };
        let values = [floor::level(&sample.training)]
            .into_iter()
            .chain(header.importances)
            .collect();
        Ok(Ok(Fit {
            values,
            files: vec![file],
            trouble: header.trouble,
            curves: Vec::new(),
        }))
    }

    fn walk(&self, data: &Dataset, span: &Span, context: &Context) -> Result<Vec<f64>> {
        let (origins, horizons, isa) = (span.rows(), &span.last.target().horizons, Isa::detect()?);
        let (rows, inputs) = (
            self.windows.usable(data, 0, origins.clone()),
            self.windows.features.len(),
        );
        let path = context
            .folder(span.last.name())
            .join(span.fit.files.first().map_or("", String::as_str));
        store::load(&path, |_: Header, tensors| {
            let scaler = Scaler {
                shift: tensors.get("scaler.shift", &[inputs])?,
                scale: tensors.get("scaler.scale", &[inputs])?,
            };
            let (table, mut forecasts) = (
                self.table(data, &scaler, &rows),
                vec![f64::NAN; origins.len() * horizons.len()],
            );
            for (column, horizon) in horizons.iter().enumerate() {
                let factors = self.learner.predict(
                    &table,
                    self.width(),
                    isa,
                    &format!("horizon{horizon}"),
                    tensors,
                )?;
                for (&row, factor) in rows.iter().zip(factors) {
                    let base = f64::from(data.bases[row as usize * horizons.len() + column]);
                    forecasts[(row as usize - origins.start) * horizons.len() + column] =
                        base * factor;
                }
            }
            Ok(forecasts)
        })
    }
}

/// A fit's file, or why there is none.
type Attempted = Result<(Header, Tensors), String>;

impl<L: Learner> Forecaster for Tabular<L> {
    fn needs(&self) -> Vec<&str> {
        self.windows.needs()
    }

    fn fewest_days(&self, longest_horizon: usize) -> usize {
        self.windows.fewest_days(longest_horizon)
    }

    fn default_refit(&self) -> usize {
        250
    }

    fn cost(&self, target: &Target, days: usize) -> f64 {
        target.horizons.len() as f64 * self.learner.cost(days as f64, self.width() as f64)
    }

    fn memorises(&self) -> bool {
        true
    }

    fn affinity(&self) -> [u64; 3] {
        self.learner.affinity()
    }

    fn value_names(&self, target: &Target) -> Vec<String> {
        let ranked = self
            .windows
            .features
            .iter()
            .filter(|_| L::RANKS)
            .map(|feature| format!("{IMPORTANCE}{feature}"));
        ["floor".to_owned()]
            .into_iter()
            .chain(target.for_each_horizon(&ranked.collect::<Vec<_>>()))
            .collect()
    }

    fn fit(&self, samples: &[Vec<Sample>], context: &Context) -> Result<Vec<Vec<Attempt>>> {
        let bar = context
            .reporter
            .bar(context.name, samples.iter().map(Vec::len).sum());
        let series = |own: &Vec<Sample>| {
            let last = own[own.len() - 1].known();
            let data = self.windows.dataset(&last, self.power(last.target()));
            // With nothing to stop early, the validation days are training days too.
            let stops = self.windows.validation > 0.0;
            let own: Vec<Sample> = own
                .iter()
                .map(|own| Sample {
                    validation: own.validation.filter(|_| stops),
                    ..*own
                })
                .collect();
            // Folds that `train_end` gives one sample are one fit, with one file.
            let fit = |alike: &[Sample]| {
                let attempt = self.fit_one(&data, &alike[0], context)?;
                bar.advance(alike.len() as u64);
                Ok(vec![attempt; alike.len()])
            };
            Ok(own
                .par_chunk_by(|a, b| a.known().window() == b.known().window())
                .map(fit)
                .collect::<Result<Vec<_>>>()?
                .concat())
        };
        samples.par_iter().map(series).collect()
    }

    fn forecast(&self, spans: &[Span], context: &Context) -> Result<Vec<Vec<f64>>> {
        let Some(power) = spans.first().map(|span| self.power(span.last.target())) else {
            return Ok(Vec::new());
        };
        let series = |(last, spans): (Past, &[Span])| {
            let data = self
                .windows
                .dataset(&last, power)
                .map_err(|cause| Error::in_file(last.name(), cause))?;
            spans
                .par_iter()
                .map(|span| self.walk(&data, span, context))
                .collect()
        };
        let mut forecasts = by_series(spans)
            .into_par_iter()
            .map(series)
            .collect::<Result<Vec<Vec<_>>>>()?
            .concat();
        floor::raise(&mut forecasts, power, spans, context);
        Ok(forecasts)
    }
}
