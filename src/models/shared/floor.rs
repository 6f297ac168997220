//! The lowest forecast of a learner whose output can be zero or negative.

use ndarray::Array2;

use crate::data::Past;
use crate::models::interface::{Context, Span, by_series};
use crate::stats::mean;

/// The floor is this share of the mean variance. Any forecast near zero has an enormous QLIKE.
pub const SHARE_OF_MEAN: f64 = 0.01;

/// Returns the floor for a fit to this training window, in percent squared.
pub fn level(training: &Past) -> f64 {
    let mut known = training.proxy()[training.window()].to_vec();
    known.retain(|variance| variance.is_finite());
    (SHARE_OF_MEAN * mean(&known)).max(training.floor())
}

/// Turns each span's forecasts from variances raised to `power` into variances that are no lower
/// than the floor of the span's fit. It notes for each series how many had to be raised.
pub fn apply<F>(
    forecasts: &mut [Array2<f64>],
    power: f64,
    spans: &[Span<F>],
    floor_of: impl Fn(&F) -> f64,
    context: &Context,
) {
    let mut tables = forecasts.iter_mut();
    for series in by_series(spans) {
        let mut raised = 0;
        let mut total = 0;
        for (span, table) in series.spans.iter().zip(&mut tables) {
            raised += apply_to_table(table, power, floor_of(span.fit));
            total += table.len();
        }
        if raised > 0 {
            context.reporter.note(format!(
                "{}: {raised} of {}'s {total} forecasts, with those of its training days, were \
                 raised to a hundredth of the mean variance",
                series.last.name(),
                context.name
            ));
        }
    }
}

/// Converts one table, and returns how many of its forecasts were raised.
fn apply_to_table(forecasts: &mut Array2<f64>, power: f64, floor: f64) -> usize {
    let lowest = floor.powf(power);
    let mut raised = 0;
    for forecast in forecasts {
        if *forecast < lowest {
            *forecast = floor;
            raised += 1;
        } else {
            *forecast = forecast.powf(power.recip());
        }
    }
    raised
}
