//! The hashes by which a run folder recognises a series, and its results.
//!
//! The bytes that are hashed are a stored format: see [`crate::support::identity`]. Their version
//! is that of the folder's manifest.

use super::outcome::Backtest;
use crate::data::Series;
use crate::support::identity::Identity;

/// This many days tell one series from any other, and stay the same when its file grows.
const OPENING_DAYS: usize = 100;

/// Hashes a series' first returns or, where it has none, its first realized variances.
pub fn opening(series: &Series) -> String {
    match &series.realized {
        Some(realized) if !series.has_returns() => hash_first_days(realized),
        _ => hash_first_days(&series.returns),
    }
}

/// Hashes a run's settings and all its forecasts.
pub fn results(backtest: &Backtest) -> String {
    let mut identity = Identity::new();
    identity.add_text(&backtest.experiment.in_force);
    for frame in &backtest.frames {
        for forecasts in frame.forecasts.values() {
            identity.add_numbers(forecasts.as_slice().unwrap_or_default());
        }
    }
    format!("{:016x}", identity.finish())
}

fn hash_first_days(values: &[f64]) -> String {
    let mut identity = Identity::new();
    identity.add_numbers(&values[..values.len().min(OPENING_DAYS)]);
    format!("{:016x}", identity.finish())
}

#[cfg(test)]
mod tests {
    use xxhash_rust::xxh3::xxh3_64;

    use super::*;

    #[test]
    fn an_opening_is_the_hash_of_the_first_hundred_days() {
        assert_eq!(hash_first_days(&[]), "2d06800538d394c2");
        let hundred_ones = b"\x00\x00\x00\x00\x00\x00\xf0\x3f".repeat(100);
        let expected = format!("{:016x}", xxh3_64(&hundred_ones));
        assert_eq!(hash_first_days(&[1.0; 250]), expected);
    }
}
