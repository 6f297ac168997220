//! How far each model overshoots after the largest shocks, and for how long.
//!
//! A shock is an origin with one of the test's largest actuals at the shortest horizon. Models
//! learn of it a horizon later, and their forecasts are followed for a month from then.

use std::ops::Range;

use serde::Serialize;

use super::table::{ForecastTable, HorizonTable, ModelValues};
use crate::stats::{mean, median};

/// Forecasts are followed for this many origins, a month. Shocks are further apart than this.
const DAYS_FOLLOWED: usize = 22;

/// However long the test, only this many of its largest shocks are followed.
const MAX_SHOCKS: usize = 10;

/// A test has at most one shock for this many days, so that ordinary days do not count as shocks.
const DAYS_PER_SHOCK: usize = 100;

/// How one model's forecasts at the shortest horizon behave after the largest shocks. Each ratio
/// is a geometric mean over the shocks.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SpikeRecovery {
    /// The name of the series.
    pub series: String,
    /// The name of the model.
    pub model: String,
    /// The number of shocks that were followed.
    pub shocks: usize,
    /// The mean forecast over the mean actual, on the first five origins after a shock. Above 1,
    /// the forecast was too high.
    pub days_1_to_5: f64,
    /// The same ratio on the next five origins.
    pub days_6_to_10: f64,
    /// The same ratio on the rest of the month.
    pub days_11_to_22: f64,
    /// The peak of the forecast, as a multiple of its level before the shock.
    pub jump: f64,
    /// The days from that peak until half of the rise has gone. It is `None` if the forecast did
    /// not rise, or had not fallen so far within the month.
    pub half_life: Option<usize>,
    /// Holds the forecast on each origin after the shock, as a multiple of its level before.
    #[serde(skip)]
    pub(crate) path: Vec<f64>,
}

/// Follows each model after the shocks. A test that is too short to have one gives nothing.
pub(super) fn spike_recoveries(table: &ForecastTable) -> Vec<SpikeRecovery> {
    let Some(shortest) = table.shortest_daily() else {
        return Vec::new();
    };
    let rows = shortest.common_rows(table.scored_rows());
    let shocks = find_shocks(shortest, &rows);
    if shocks.is_empty() {
        return Vec::new();
    }

    let mut recoveries = Vec::new();
    for model in shortest.models() {
        let path = path_after(&shocks, model);
        let peak_day = day_of_peak(&path);
        recoveries.push(SpikeRecovery {
            series: table.series.clone(),
            model: model.name.to_owned(),
            shocks: shocks.len(),
            days_1_to_5: overshoot(&shocks, model, &shortest.actual, 0..5),
            days_6_to_10: overshoot(&shocks, model, &shortest.actual, 5..10),
            days_11_to_22: overshoot(&shocks, model, &shortest.actual, 10..DAYS_FOLLOWED),
            jump: path[peak_day],
            half_life: half_life(&path[peak_day..]),
            path,
        });
    }
    recoveries
}

/// The rows of the table around one shock.
struct Shock<'a> {
    /// Holds up to a month of origins, the last of which is the one whose actual is the shock.
    rows_before: &'a [usize],
    /// Holds the first [`DAYS_FOLLOWED`] origins at which the shock was known.
    rows_after: &'a [usize],
}

/// Picks the largest actuals among `rows` that can be followed for a month, and that are not
/// within a month of a larger one.
fn find_shocks<'a>(shortest: &HorizonTable, rows: &'a [usize]) -> Vec<Shock<'a>> {
    let actual_on = |day: usize| shortest.actual[rows[day]];
    let followable_days = rows.len().saturating_sub(shortest.horizon + DAYS_FOLLOWED);
    let mut largest_first: Vec<usize> = (0..followable_days).collect();
    largest_first.sort_by(|&first, &second| actual_on(second).total_cmp(&actual_on(first)));

    let wanted = (rows.len() / DAYS_PER_SHOCK).min(MAX_SHOCKS);
    let mut shock_days: Vec<usize> = Vec::new();
    for day in largest_first {
        let is_apart = shock_days
            .iter()
            .all(|other| other.abs_diff(day) > DAYS_FOLLOWED);
        if shock_days.len() < wanted && actual_on(day) > 0.0 && is_apart {
            shock_days.push(day);
        }
    }

    let mut shocks = Vec::new();
    for day in shock_days {
        shocks.push(Shock {
            rows_before: &rows[day.saturating_sub(DAYS_FOLLOWED - 1)..=day],
            rows_after: &rows[day + shortest.horizon..][..DAYS_FOLLOWED],
        });
    }
    shocks
}

/// Returns the typical ratio of the forecasts to the actuals, on these days after a shock.
fn overshoot(shocks: &[Shock], model: ModelValues, actual: &[f64], days: Range<usize>) -> f64 {
    let mut ratios = Vec::new();
    for shock in shocks {
        let rows = &shock.rows_after[days.clone()];
        let forecast_sum: f64 = rows.iter().map(|&row| model.values[row]).sum();
        let actual_sum: f64 = rows.iter().map(|&row| actual[row]).sum();
        ratios.push(forecast_sum / actual_sum);
    }
    geometric_mean(&ratios)
}

/// For each day after a shock, returns the typical forecast as a multiple of its level before.
fn path_after(shocks: &[Shock], model: ModelValues) -> Vec<f64> {
    let mut levels_before = Vec::new();
    for shock in shocks {
        // This is a median, since a model that expects the shock raises its last forecasts.
        levels_before.push(median(
            shock.rows_before.iter().map(|&row| model.values[row]),
        ));
    }

    let mut path = Vec::new();
    for day in 0..DAYS_FOLLOWED {
        let mut ratios = Vec::new();
        for (shock, level_before) in shocks.iter().zip(&levels_before) {
            ratios.push(model.values[shock.rows_after[day]] / level_before);
        }
        path.push(geometric_mean(&ratios));
    }
    path
}

/// Returns the last day on which the path is at its highest.
fn day_of_peak(path: &[f64]) -> usize {
    let mut peak_day = 0;
    for (day, multiple) in path.iter().enumerate() {
        if multiple.total_cmp(&path[peak_day]).is_ge() {
            peak_day = day;
        }
    }
    peak_day
}

/// Counts the days until a path that starts at its peak has lost half of its rise above 1.
fn half_life(from_peak: &[f64]) -> Option<usize> {
    let rise = from_peak[0] - 1.0;
    if rise > 0.0 {
        from_peak
            .iter()
            .position(|multiple| multiple - 1.0 <= rise / 2.0)
    } else {
        None
    }
}

/// Takes the geometric mean of the ratios that have a logarithm.
fn geometric_mean(ratios: &[f64]) -> f64 {
    let mut logarithms: Vec<f64> = ratios.iter().map(|ratio| ratio.ln()).collect();
    logarithms.retain(|logarithm| logarithm.is_finite());
    mean(&logarithms).exp()
}
