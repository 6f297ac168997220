//! The networks that come with volgrid, and the days on which they may be scored.
//!
//! Their weights have seen the market up to a date. A test on earlier days would look ahead, even
//! on a series that was not in their training, because all series share the market's turmoil.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use ndarray::Array2;

use super::bundle::Bundle;
use super::horizons::{MAX_HORIZON, daily_variances, horizon_obstacle};
use crate::data::{Day, Past, Target};
use crate::device::Isa;
use crate::models::interface::Obstacle;
use crate::support::container;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;

const FILE: &[u8] = include_bytes!("../../../checkpoints/pretrained.safetensors");

/// The file's content, which is decoded when it is first needed and never changes.
static BUNDLE: LazyLock<Result<Bundle, Arc<Error>>> = LazyLock::new(|| {
    let location = Path::new("the pretrained model");
    container::decode(FILE, location, Bundle::from_content).map_err(Arc::new)
});

/// Returns the pretrained networks. It fails only if volgrid was built with a damaged file.
pub fn pretrained_bundle() -> Result<&'static Bundle> {
    match &*BUNDLE {
        Ok(bundle) => Ok(bundle),
        Err(cause) => Err(Error::failed(cause.clone())),
    }
}

/// Returns the last day that the pretrained networks have seen.
pub fn pretrained_through() -> Option<Day> {
    let bundle = pretrained_bundle().ok()?;
    Some(bundle.card.trained_through)
}

/// Says why the pretrained networks cannot be scored on this target from `first_origin` on, if
/// anything stands in the way.
pub fn pretrained_obstacle(target: &Target, first_origin: Day) -> Option<Obstacle> {
    if let Some(obstacle) = horizon_obstacle(target) {
        return Some(obstacle);
    }
    let trained_through = pretrained_through()?;
    if first_origin.date().is_none() {
        Some(Obstacle::NoDates)
    } else if first_origin <= trained_through {
        Some(Obstacle::SeenInTraining { trained_through })
    } else {
        None
    }
}

/// Forecasts the mean squared return with the pretrained networks, outside any backtest.
///
/// The table has a row for every day of `past` and a column for each of the target's horizons.
/// Only the last `days` rows are worked out, and the others are NaN. Nothing is scored here, so
/// what would rule the networks out of a backtest gives only a warning.
pub fn pretrained_now(
    past: &Past,
    days: usize,
    isa: Isa,
    reporter: &Reporter,
) -> Result<Array2<f64>> {
    let bundle = pretrained_bundle()?;
    warn_of_misuse(past, bundle.card.trained_through, reporter);

    let horizons = &past.target().horizons;
    let end = past.window().end;
    let origins = end.saturating_sub(days)..end;
    let outputs = bundle.forecast(past, origins.clone(), isa)?;
    let mut forecasts = Array2::from_elem((end, horizons.len()), f64::NAN);
    for (origin, means) in origins.zip(outputs.rows()) {
        let variances = daily_variances(means, MAX_HORIZON);
        for (forecast, &horizon) in forecasts.row_mut(origin).iter_mut().zip(horizons) {
            *forecast = variances.iter().take(horizon).sum::<f64>() / horizon as f64;
        }
    }
    Ok(forecasts)
}

fn warn_of_misuse(past: &Past, trained_through: Day, reporter: &Reporter) {
    let series = past.name();
    if !past.is_daily() {
        let cause = Obstacle::NotDaily;
        reporter.warn(format!(
            "{series}: do not trust the pretrained model here: {cause}"
        ));
    }
    if past.origin() <= trained_through {
        reporter.warn(format!(
            "{series}: the pretrained model has seen days up to {trained_through}, so this is no \
             test of it"
        ));
    }
}
