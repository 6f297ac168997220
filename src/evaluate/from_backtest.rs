//! A backtest's forecasts as tables.
//!
//! A backtest has two things that a file of forecasts lacks: the fitted densities, which give a
//! value at risk directly, and the series themselves, from which other proxies can be made.

use rayon::prelude::*;

use super::latest::Forecast;
use super::quantity::Quantity;
use super::scores::{Score, test_scores};
use super::settings::ComparisonSettings;
use super::table::{ForecastTable, NewestFit, TailLoss, Tails};
use super::tails::RiskLevel;
use crate::backtest::{Backtest, ModelFits, ModelForecasts};
use crate::data::{Frame, Target};
use crate::garch::Tail;

/// Makes a table for each series of a backtest, which is scored from its first origin.
pub fn tables_of_backtest(backtest: &Backtest) -> Vec<ForecastTable> {
    let first_origins = backtest.first_origins.par_iter().enumerate();
    first_origins
        .map(|(index, &first_origin)| table_of_frame(backtest, index, first_origin))
        .collect()
}

/// Returns the forecasts from each series' last day, by series, model and horizon.
pub fn latest_of_backtest(backtest: &Backtest) -> Vec<Forecast> {
    let latest_of_frame = |index: usize| {
        let last_row = backtest.frames[index].rows() - 1;
        table_of_frame(backtest, index, last_row).latest_forecasts()
    };
    let indices = (0..backtest.frames.len()).into_par_iter();
    indices.flat_map_iter(latest_of_frame).collect()
}

/// Scores a backtest's forecasts against the proxy of another target. Series that do not have that
/// proxy are left out.
pub fn scores_against(
    backtest: &Backtest,
    target: &Target,
    settings: &ComparisonSettings,
) -> Vec<Score> {
    let scores_of_frame = |index: usize| {
        let frame = &backtest.frames[index];
        let Ok(with_other_proxy) = Frame::new(frame.series.clone(), target) else {
            return Vec::new();
        };
        let models = backtest.models_of(frame);
        let test_rows = backtest.first_origins[index]..frame.rows();
        let table = ForecastTable::of_frame(&with_other_proxy, &models, test_rows);
        test_scores(&table, settings)
    };
    let indices = (0..backtest.first_origins.len()).into_par_iter();
    indices.flat_map_iter(scores_of_frame).collect()
}

/// Makes the table of the frame at `index`, with the tails of the models that have a density.
fn table_of_frame(backtest: &Backtest, index: usize, first_row: usize) -> ForecastTable {
    let frame = &backtest.frames[index];
    let models = backtest.models_of(frame);
    let mut table = ForecastTable::of_frame(frame, &models, first_row..frame.rows());
    table.quantity = Quantity::of_frame(frame, backtest.experiment.read_options.range);
    for model in models {
        let Some(fitted) = backtest.fits(index, model.name) else {
            continue;
        };
        if let Some(tails) = density_tails(frame, model, fitted, first_row) {
            table.density_tails.insert(model.name.to_owned(), tails);
        }
        if let Some(fit) = newest_fit(frame, fitted) {
            table.newest_fits.insert(model.name.to_owned(), fit);
        }
    }
    table
}

/// Checks the fit that forecasts from the frame's last day.
fn newest_fit(frame: &Frame, fitted: ModelFits) -> Option<NewestFit> {
    let series = &frame.series;
    let last_day = *series.days.last()?;
    let newest = fitted.fits.iter().rfind(|dated| dated.origin <= last_day)?;

    // A fit's own warning is not stored with it, so bounds are read from its parameters.
    let mut bounds = Vec::new();
    if let Some(return_model) = fitted.model.return_model(&newest.fit, &frame.target) {
        bounds = return_model.process.bounds_reached();
    }
    let mut warnings = Vec::new();
    let mut has_said_nu = false;
    for bound in bounds {
        if let Some(warning) = bound.warning() {
            has_said_nu |= bound.name == "nu";
            warnings.push(warning);
        }
    }
    if let Some(warning) = newest.fit.warning()
        && !has_said_nu
    {
        warnings.push(format!("the fit is used despite a warning: {warning}"));
    }

    let first_row = series.days.binary_search(&newest.window_start).ok();
    Some(NewestFit {
        days: first_row.map(|row| series.rows_through(newest.origin).saturating_sub(row)),
        warnings,
    })
}

/// Returns a model's tails from each origin from `first_row` on, each under the fit that served
/// that origin. It gives `None` unless the model has a density and a constant mean.
fn density_tails(
    frame: &Frame,
    model: ModelForecasts,
    fitted: ModelFits,
    first_row: usize,
) -> Option<Vec<Tails>> {
    let shortest_forecasts = model.forecasts.column(0);
    let mut tails = vec![Tails::UNKNOWN; frame.rows() - first_row];
    for (index, dated) in fitted.fits.iter().enumerate() {
        let start = frame.series.row_from(dated.origin).max(first_row);
        let end = match fitted.fits.get(index + 1) {
            Some(next) => frame.series.row_from(next.origin),
            None => frame.rows(),
        };
        if start >= end {
            continue;
        }

        let return_model = fitted.model.return_model(&dated.fit, &frame.target)?;
        let recovery = return_model.from_forecast?;
        let process = &return_model.process;
        let mean = process.constant_mean()?;
        let tail_99 = process.tail(RiskLevel::Percent99.tail_probability());
        let tail_95 = process.tail(RiskLevel::Percent95.tail_probability());
        for row in start..end {
            let deviation = recovery.variance(shortest_forecasts[row]).sqrt();
            tails[row - first_row] = Tails {
                at_99: tail_loss(&tail_99, mean, deviation),
                at_95: tail_loss(&tail_95, mean, deviation),
            };
        }
    }
    Some(tails)
}

/// Scales the tail of a standardised shock to a return's mean and deviation, and makes it a loss.
fn tail_loss(tail: &Tail, mean: f64, deviation: f64) -> TailLoss {
    TailLoss {
        value_at_risk: -(mean + deviation * tail.quantile),
        expected_shortfall: -(mean + deviation * tail.mean_below),
    }
}
