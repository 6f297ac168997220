//! The files of a run that have rows for every origin or every refit: `forecasts.csv` and
//! `importances.csv`.

use std::io::{self, Write};

use crate::backtest::{Backtest, ModelFits, ModelForecasts};
use crate::data::Frame;
use crate::models::IMPORTANCE_PREFIX;
use crate::support::csv::{CsvNumber, csv_text};

/// Writes every forecast of the test beside its actual, by series, model, horizon and origin. Both
/// are in the target's form. A panel has millions of rows, so each goes straight to `out`.
pub fn write_forecasts_csv(backtest: &Backtest, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "series,model,horizon,origin,forecast,actual")?;
    for (frame, &first_origin) in backtest.frames.iter().zip(&backtest.first_origins) {
        for model in backtest.models_of(frame) {
            forecast_rows(frame, model, first_origin, out)?;
        }
    }
    Ok(())
}

/// Writes one model's rows for one series. An actual that is not yet known is an empty cell.
fn forecast_rows(
    frame: &Frame,
    model: ModelForecasts,
    first_origin: usize,
    out: &mut dyn Write,
) -> io::Result<()> {
    let series = &frame.series;
    let target = &frame.target;
    let whole = frame.whole();
    let names = format!("{},{}", csv_text(&series.name), csv_text(model.name));
    for (&horizon, variances) in target.horizons.iter().zip(model.forecasts.columns()) {
        for row in first_origin..frame.rows() {
            let origin = series.days[row];
            let forecast = CsvNumber(target.present(variances[row], horizon, series));
            let actual = CsvNumber(target.present(whole.actual(row, horizon), horizon, series));
            writeln!(out, "{names},{horizon},{origin},{forecast},{actual}")?;
        }
    }
    Ok(())
}

/// Writes how much each fit of each tree model relied on each feature, or gives `None` if the run
/// has no such model.
pub(super) fn importances_csv(backtest: &Backtest) -> Option<String> {
    let mut rows = String::new();
    for (index, frame) in backtest.frames.iter().enumerate() {
        for plan in &backtest.experiment.models {
            if let Some(fitted) = backtest.fits(index, &plan.name) {
                rows += &importance_rows(frame, &plan.name, fitted);
            }
        }
    }
    if rows.is_empty() {
        return None;
    }
    Some(format!(
        "series,model,horizon,origin,feature,importance\n{rows}"
    ))
}

/// Writes one model's rows. Its importances are among its parameters, under names of the form
/// `importance:FEATURE@HORIZON`.
fn importance_rows(frame: &Frame, model: &str, fitted: ModelFits) -> String {
    let parameter_names = fitted.model.parameter_names(&frame.target);
    if !parameter_names
        .iter()
        .any(|name| name.starts_with(IMPORTANCE_PREFIX))
    {
        return String::new();
    }
    let mut values_by_fit = Vec::new();
    for dated in fitted.fits {
        values_by_fit.push(fitted.model.parameters(&dated.fit, &frame.target));
    }

    let names = format!("{},{}", csv_text(&frame.series.name), csv_text(model));
    let mut rows = String::new();
    for (index, name) in parameter_names.iter().enumerate() {
        let Some(label) = name.strip_prefix(IMPORTANCE_PREFIX) else {
            continue;
        };
        let Some((feature, horizon)) = label.rsplit_once('@') else {
            continue;
        };
        let feature = csv_text(feature);
        let horizon = csv_text(horizon);
        for (dated, values) in fitted.fits.iter().zip(&values_by_fit) {
            let origin = csv_text(&dated.origin.to_string());
            let importance = CsvNumber(values[index]);
            rows += &format!("{names},{horizon},{origin},{feature},{importance}\n");
        }
    }
    rows
}
