//! The recommended model, and what takes its place where a run's own test rejects it.

use crate::evaluate::{Caution, Concern, Forecast, Score, ranked_by_qlike};
use crate::support::text::{count, shorten};

/// The answer quotes this model's forecast, unless it has none or the confidence set rejects it.
pub(super) const RECOMMENDED_MODEL: &str = "blend";

/// Says whether one series' confidence set at a horizon rejects the recommended model. It gives
/// `None` where there is no such model, or no set.
pub(super) fn is_rejected(scores: &[Score], horizon: usize) -> Option<bool> {
    let is_wanted = |score: &&Score| score.model == RECOMMENDED_MODEL && score.horizon == horizon;
    Some(!scores.iter().find(is_wanted)?.in_confidence_set()?)
}

/// Finds a model's forecast at a horizon, among those of one series, if it has one.
pub(super) fn forecast_of<'a>(
    forecasts: &'a [Forecast],
    model: &str,
    horizon: usize,
) -> Option<&'a Forecast> {
    forecasts
        .iter()
        .find(|row| row.model == model && row.horizon == horizon && row.forecast.is_finite())
}

/// Returns the forecast of the best model in the confidence set that has one.
pub(super) fn best_forecast<'a>(
    forecasts: &'a [Forecast],
    scores: &[Score],
    horizon: usize,
) -> Option<&'a Forecast> {
    let mut in_set = ranked_by_qlike(scores, horizon);
    in_set.retain(|score| score.in_confidence_set() == Some(true));
    let mut best_first = in_set.into_iter();
    best_first.find_map(|score| forecast_of(forecasts, &score.model, horizon))
}

/// Gives a warning to each of one series' recommended forecasts that the confidence set rejects.
pub(super) fn warn_where_rejected(forecasts: &mut [Forecast], scores: &[Score]) {
    for forecast in forecasts {
        let horizon = forecast.horizon;
        if forecast.model == RECOMMENDED_MODEL
            && is_rejected(scores, horizon) == Some(true)
            && let Some(best) = ranked_by_qlike(scores, horizon).first()
        {
            let text = format!(
                "the confidence set rejects this model at {}, where {} is the best",
                count(horizon, "day"),
                shorten(&best.model)
            );
            forecast.warn(Caution::new(Concern::Rejection, text));
        }
    }
}
