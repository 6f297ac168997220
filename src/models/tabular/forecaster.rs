//! Any tabular learner as a forecaster: its forecasts, its scheduling and its stored row.

use ndarray::Array2;

use super::fit::{Header, SCALE_TENSOR, SHIFT_TENSOR, TabularFit, tensor_prefix};
use super::settings::{Tabular, column_count};
use crate::data::Target;
use crate::models::interface::{
    Affinity, BatchForecaster, Context, FitCodec, Refits, RowReader, Sample, Scheduling,
    SeriesSpans, Span, forecast_by_series, parallel,
};
use crate::models::shared::floor;
use crate::nn::{Dataset, Scaler};
use crate::support::container::{self, Damage, Tensors};
use crate::support::error::{Error, Result};

/// A parameter that is an importance is named `importance:FEATURE@HORIZON`.
pub const IMPORTANCE_PREFIX: &str = "importance:";

/// Fitting is dear, so by default it is repeated once in a year of trading days.
const DEFAULT_REFIT: usize = 250;

impl Tabular {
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

impl BatchForecaster for Tabular {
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
