//! The lowest forecast of a learner that could give one that is not positive.

use super::{Context, Span};
use crate::data::Past;
use crate::stats::loss::ZERO_FLOOR;
use crate::stats::mean;

/// A hundredth of the mean variance on the training window.
pub fn level(training: &Past) -> f64 {
    let known: Vec<f64> = training.proxy()[training.window()]
        .iter()
        .copied()
        .filter(|own| own.is_finite())
        .collect();
    (0.01 * mean(&known)).max(ZERO_FLOOR)
}

/// Turns variances to the `power` into variances, no lower than each fit's first value, and says how many were raised.
pub fn raise(forecasts: &mut [Vec<f64>], power: f64, spans: &[Span], context: &Context) {
    let mut each = forecasts.iter_mut();
    for (last, spans) in super::by_series(spans) {
        let (mut raised, mut all) = (0, 0);
        for (span, own) in spans.iter().zip(&mut each) {
            let floor = span.fit.values[0];
            all += own.len();
            for value in own {
                let low = *value < floor.powf(power);
                raised += usize::from(low);
                *value = if low {
                    floor
                } else {
                    value.powf(power.recip())
                };
            }
        }
        if raised > 0 {
            context.reporter.note(format!(
                "{}: {raised} of {}'s {all} forecasts, with those of its training days, were raised to a hundredth of the mean variance",
                last.name(),
                context.name
            ));
        }
    }
}
