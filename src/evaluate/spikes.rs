//! How far each model overshoots after the largest shocks, and for how long.

use serde::Serialize;

use super::sheet::Sheet;
use crate::stats::{mean, median};

/// The origins after a shock that are looked at. Shocks are further apart than this.
const AFTER: usize = 22;
const MOST_SHOCKS: usize = 10;
/// At most one shock counts for this many days of the test.
const DAYS_EACH: usize = 100;

/// At the shortest horizon.
#[derive(Serialize)]
pub struct Recovery {
    pub series: String,
    pub model: String,
    pub shocks: usize,
    /// The mean forecast over the mean actual on those origins after a shock, as a geometric mean over the shocks.
    pub days_1_to_5: f64,
    pub days_6_to_10: f64,
    pub days_11_to_22: f64,
    /// The peak of the forecast over its level before the shock, and the days from there until half of that rise has gone.
    pub jump: f64,
    pub half_life: Option<usize>,
    /// The forecast over its level before, on each origin after.
    #[serde(skip)]
    pub path: Vec<f64>,
}

pub fn recoveries(sheet: &Sheet) -> Vec<Recovery> {
    let Some(column) = sheet.columns.first().filter(|_| sheet.spacing == 1) else {
        return Vec::new();
    };
    let common = column.common(sheet.first..sheet.days.len());
    // Places among the common days. A shock is an origin's target, and is known a horizon later.
    let mut candidates: Vec<usize> =
        (0..common.len().saturating_sub(column.horizon + AFTER)).collect();
    candidates.sort_by(|&a, &b| column.actual[common[b]].total_cmp(&column.actual[common[a]]));
    let (mut shocks, wanted) = (
        Vec::<usize>::new(),
        (common.len() / DAYS_EACH).min(MOST_SHOCKS),
    );
    for place in candidates
        .into_iter()
        .filter(|&place| column.actual[common[place]] > 0.0)
    {
        if shocks.len() < wanted && shocks.iter().all(|other| other.abs_diff(place) > AFTER) {
            shocks.push(place);
        }
    }
    let typical = |ratio: &dyn Fn(usize) -> f64| {
        mean(
            &shocks
                .iter()
                .map(|&place| ratio(place).ln())
                .filter(|own| own.is_finite())
                .collect::<Vec<_>>(),
        )
        .exp()
    };
    let recovery = |model: &super::sheet::Forecasts| {
        let over = |days: std::ops::Range<usize>| {
            let sum = |values: &[f64], place: usize| {
                common[place + column.horizon..][days.clone()]
                    .iter()
                    .map(|&row| values[row])
                    .sum::<f64>()
            };
            typical(&|place| sum(&model.values, place) / sum(&column.actual, place))
        };
        // A median, since a model that expects the shock has raised its last forecasts before it.
        let before = |place: usize| {
            median(
                common[place.saturating_sub(AFTER - 1)..=place]
                    .iter()
                    .map(|&row| model.values[row]),
            )
        };
        let rise = |day: usize| {
            typical(&|place| model.values[common[place + column.horizon + day]] / before(place))
        };
        let path: Vec<f64> = (0..AFTER).map(rise).collect();
        let peak = (0..AFTER)
            .max_by(|&a, &b| path[a].total_cmp(&path[b]))
            .unwrap_or(0);
        Recovery {
            series: sheet.name.clone(),
            model: model.name.clone(),
            shocks: shocks.len(),
            days_1_to_5: over(0..5),
            days_6_to_10: over(5..10),
            days_11_to_22: over(10..AFTER),
            jump: path[peak],
            half_life: path[peak..]
                .iter()
                .position(|own| own - 1.0 <= (path[peak] - 1.0) / 2.0)
                .filter(|_| path[peak] > 1.0),
            path,
        }
    };
    column
        .models
        .iter()
        .filter(|_| !shocks.is_empty())
        .map(recovery)
        .collect()
}
