//! Checking that newer data is of the series that a run was made on.
//!
//! Fits of one asset give a confident and wrong forecast for another. So a ticker has to be the
//! same, and the days that both have must agree. They need not be equal: vendors revise and round
//! prices, and adjust them for dividends in different ways.

use super::series_record::{SeriesRecord, SeriesRecords};
use crate::data::{Series, Target};
use crate::stats::mean;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::text::count;

/// Two values of a day differ where they are further apart than this share of the series' mean
/// absolute deviation. Rounding the price of a share of a dollar to cents stays within it.
const TOLERANCE: f64 = 0.3;

/// Values that hardly vary are taken to deviate by this share of their size.
const MIN_RELATIVE_DEVIATION: f64 = 0.05;

/// The data is another series' where more than this share of the common days differ. Quarterly
/// dividends change 2% of the days. Normal returns with a correlation of 0.98 differ on 23%.
const MAX_SHARE_DIFFERING: f64 = 0.2;

/// A forecast rests on about this many of the newest days, so they are judged by themselves too.
const RECENT_DAYS: usize = 60;

/// They are few, so this larger share of them may differ.
const MAX_RECENT_SHARE_DIFFERING: f64 = 0.5;

/// Fewer common days than this can agree by chance.
const MIN_COMMON_DAYS: usize = 10;

/// Why data cannot be forecast with a run's fits.
#[derive(Debug, thiserror::Error)]
enum OtherSeries {
    #[error(
        "the run was made on {0}, which is another ticker; give newer data for that, or `run()` \
         on this"
    )]
    Ticker(String),
    #[error(
        "it is not the series that the run knows as {name}: their returns differ on {differing} \
         of {compared} days that both have; give newer data for that, or `run()` on this"
    )]
    Returns {
        name: String,
        differing: usize,
        compared: usize,
    },
}

/// The value that a run recorded for a day, and the one that newer data has.
#[derive(Clone, Copy)]
struct Pair {
    recorded: f64,
    newer: f64,
}

/// What the days that a record and newer data have in common show.
enum Verdict {
    Agree,
    TooFew { compared: usize },
    Differ { differing: usize, compared: usize },
}

impl SeriesRecords {
    /// Gives a lone series the name of the run's lone series, since a newer download is often saved
    /// under another name. It returns the name that the series had, if that was another.
    pub fn rename_lone_series(&self, all_series: &mut [Series]) -> Result<Option<String>> {
        let ([series], 1) = (all_series, self.by_name.len()) else {
            return Ok(None);
        };
        let Some((name, record)) = self.by_name.iter().find(|(name, _)| **name != series.name)
        else {
            return Ok(None);
        };
        // A name that is not its file's came from within the data. One that is may still be a
        // ticker, as in `IBM.csv`, but may as well be `NEW.csv`.
        let was_in_data = *name != record.stem;
        let is_in_data = series.name != series.stem;
        let are_tickers = is_in_data && (was_in_data || looks_like_ticker(name));
        if are_tickers && !is_same_ticker(name, &series.name) {
            return Err(Error::in_file(
                &series.name,
                OtherSeries::Ticker(name.clone()),
            ));
        }
        Ok(Some(std::mem::replace(&mut series.name, name.clone())))
    }

    /// Refuses any series that disagrees with the run's of the same name, and warns of each that
    /// cannot be checked. `given_name` is what [`Self::rename_lone_series`] returned.
    pub fn check(
        mut self,
        all_series: &[Series],
        given_name: Option<&str>,
        target: &Target,
        reporter: &Reporter,
    ) -> Result<()> {
        self.read_actuals(target);
        for series in all_series {
            let name = &series.name;
            let Some(record) = self.by_name.get(name) else {
                continue;
            };
            let shown = given_name.unwrap_or(name);
            match compare(record, series, target) {
                Verdict::Agree if shown != name => {
                    reporter.note(format!("taking {shown} to be newer data for {name}"));
                }
                Verdict::Agree => (),
                Verdict::TooFew { .. } if is_other_ticker(shown, name) => {
                    return Err(Error::in_file(shown, OtherSeries::Ticker(name.clone())));
                }
                Verdict::TooFew { compared } => reporter.warn(format!(
                    "taking {shown} to be newer data for {name}, which cannot be checked: it \
                     overlaps what the run recorded on {}",
                    count(compared, "day")
                )),
                Verdict::Differ {
                    differing,
                    compared,
                } => {
                    let name = name.clone();
                    let cause = OtherSeries::Returns {
                        name,
                        differing,
                        compared,
                    };
                    return Err(Error::in_file(shown, cause));
                }
            }
        }
        Ok(())
    }
}

fn looks_like_ticker(name: &str) -> bool {
    name.contains(char::is_uppercase) && !name.contains(char::is_lowercase)
}

fn is_other_ticker(first: &str, second: &str) -> bool {
    looks_like_ticker(first) && looks_like_ticker(second) && !is_same_ticker(first, second)
}

/// Says whether two vendors may mean the same by these, as by `BRK.B` and `brk-b`, or by `MSFT` and
/// `NASDAQ:MSFT`.
fn is_same_ticker(first: &str, second: &str) -> bool {
    let words = |ticker: &str| -> Vec<String> {
        let parts = ticker.split(|character: char| !character.is_alphanumeric());
        parts
            .filter(|part| !part.is_empty())
            .map(str::to_lowercase)
            .collect()
    };
    let includes = |all: &[String], some: &[String]| some.iter().all(|word| all.contains(word));
    let first = words(first);
    let second = words(second);
    first.concat() == second.concat() || includes(&first, &second) || includes(&second, &first)
}

fn compare(record: &SeriesRecord, series: &Series, target: &Target) -> Verdict {
    let (Some(first_recorded), Some(first_day)) = (record.first_day, series.days.first()) else {
        return Verdict::TooFew { compared: 0 };
    };
    if first_recorded.date().is_some() != first_day.date().is_some() {
        // The replay refuses this, and says why.
        return Verdict::Agree;
    }
    let values = record.measure.of(series, target);
    let tolerance = tolerance(&record.values);
    let verdict = judge(&pairs_by_day(record, series, &values), tolerance);
    let is_undated = first_day.date().is_none();
    if is_undated && !matches!(verdict, Verdict::Agree) && agree_when_shifted(record, &values) {
        return Verdict::Agree;
    }
    verdict
}

/// Pairs the values of the days that both have.
fn pairs_by_day(record: &SeriesRecord, series: &Series, values: &[f64]) -> Vec<Pair> {
    let mut all_pairs = Vec::new();
    // After a day that only one of them has, their returns are over different spans.
    let mut over_same_span = Vec::new();
    let mut previous_index = None;
    for (&day, &newer) in series.days.iter().zip(values) {
        let distance = record.first_day.map_or(-1, |first| first.days_until(day));
        let offset = u32::try_from(distance).ok();
        let index = offset.and_then(|offset| record.offsets.binary_search(&offset).ok());
        if let Some(index) = index {
            let recorded = f64::from(record.values[index]);
            all_pairs.push(Pair { recorded, newer });
            if previous_index.is_some_and(|previous| previous + 1 == index) {
                over_same_span.push(Pair { recorded, newer });
            }
        }
        previous_index = index;
    }
    // Where most spans differ, as those of weekly and daily data do, that is itself the difference.
    if 2 * over_same_span.len() >= all_pairs.len() {
        over_same_span
    } else {
        all_pairs
    }
}

/// Says whether the record's newest values stand anywhere among `values`. A file without dates may
/// start on another day than the run's did, and its rows' numbers do not show that.
fn agree_when_shifted(record: &SeriesRecord, values: &[f64]) -> bool {
    let newest = &record.values[record.values.len().saturating_sub(RECENT_DAYS)..];
    let tolerance = tolerance(&record.values);
    let mut pairs = Vec::new();
    for stretch in values.windows(newest.len().max(1)) {
        pairs.clear();
        for (&recorded, &newer) in newest.iter().zip(stretch) {
            let recorded = f64::from(recorded);
            pairs.push(Pair { recorded, newer });
        }
        if matches!(judge(&pairs, tolerance), Verdict::Agree) {
            return true;
        }
    }
    false
}

/// Returns how far a newer value may lie from a recorded one.
fn tolerance(recorded: &[f32]) -> f64 {
    let mut known: Vec<f64> = recorded.iter().copied().map(f64::from).collect();
    known.retain(|value| value.is_finite());
    let centre = mean(&known);
    let deviations: Vec<f64> = known.iter().map(|value| (value - centre).abs()).collect();
    TOLERANCE * mean(&deviations).max(MIN_RELATIVE_DEVIATION * centre.abs())
}

fn judge(pairs: &[Pair], tolerance: f64) -> Verdict {
    let mut differs = Vec::new();
    for &Pair { recorded, newer } in pairs {
        // Any two series that seldom trade agree on the days on which neither moved.
        let has_moved = recorded != 0.0 || newer != 0.0;
        if has_moved && recorded.is_finite() && newer.is_finite() {
            differs.push((recorded - newer).abs() > tolerance);
        }
    }

    let recent = &differs[differs.len().saturating_sub(RECENT_DAYS)..];
    for (days, max_share) in [
        (&differs[..], MAX_SHARE_DIFFERING),
        (recent, MAX_RECENT_SHARE_DIFFERING),
    ] {
        let differing = days.iter().filter(|&&differs| differs).count();
        let compared = days.len();
        // One day may always differ, because a run's last may have been fetched before the close.
        if differing as f64 > 1.0 + max_share * compared as f64 {
            return Verdict::Differ {
                differing,
                compared,
            };
        }
    }
    match differs.len() {
        compared @ ..MIN_COMMON_DAYS => Verdict::TooFew { compared },
        _ => Verdict::Agree,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vendors_spellings_of_a_ticker_are_the_same_ticker() {
        for (first, second) in [
            ("BRK.B", "brk-b"),
            ("MSFT", "NASDAQ:MSFT"),
            ("msft.us", "MSFT"),
            ("^GSPC", "GSPC"),
            ("EUR/USD", "EURUSD"),
        ] {
            assert!(is_same_ticker(first, second), "{first}");
        }
        for (first, second) in [
            ("BTC-USD", "ETH-USD"),
            ("GOOG", "GOOGL"),
            ("BRK.A", "BRK.B"),
        ] {
            assert!(!is_same_ticker(first, second), "{first}");
        }
    }
}
