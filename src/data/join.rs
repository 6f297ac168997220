//! Further columns for a series: from its own file, or from another one by date.

use std::path::{Path, PathBuf};

use super::daily::{Quotes, Values};
use super::day::Day;
use super::load::{has_data_ending, read_path};
use super::remarks::Weight;
use super::request::{Request, resolve};
use super::series::Unit;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::settings::Keys;
use crate::support::text::count;

/// One entry of `implied` or `join`.
#[derive(Clone)]
pub struct Join {
    /// [`super::IMPLIED`], or the entry as it was given.
    pub name: String,
    given: String,
    file: Option<PathBuf>,
}

impl Join {
    pub fn from_keys(keys: &mut Keys, base: &Path) -> Result<Vec<Self>> {
        let entry = |name: Option<&str>, given: String| {
            let is_file = has_data_ending(Path::new(&given)) || base.join(&given).is_file();
            let file = is_file.then(|| resolve(base, &given)).transpose()?;
            Ok(Self {
                name: name.unwrap_or(&given).to_owned(),
                given: file
                    .as_ref()
                    .map_or(given, |path| path.display().to_string()),
                file,
            })
        };
        let implied = keys
            .optional("implied")?
            .map(|given| entry(Some(super::IMPLIED), given))
            .transpose()?;
        let others: Vec<Self> = keys
            .optional::<Vec<String>>("join")?
            .into_iter()
            .flatten()
            .map(|given| entry(None, given))
            .collect::<Result<_>>()?;
        if let Some(implied) = &implied {
            keys.record("implied", &implied.given);
        }
        if !others.is_empty() {
            keys.record(
                "join",
                &others
                    .iter()
                    .map(|join| join.given.clone())
                    .collect::<Vec<_>>(),
            );
        }
        Ok(implied.into_iter().chain(others).collect())
    }

    pub fn column(&self) -> Option<&str> {
        self.file.is_none().then_some(&self.given)
    }
}

/// Another file's values as they stand there.
pub struct Joined {
    name: String,
    file: String,
    days: Vec<Day>,
    values: Vec<f64>,
}

pub fn read_files(request: &Request, reporter: &Reporter) -> Result<Vec<Joined>> {
    let mut joined = Vec::new();
    for (join, path) in request
        .joins
        .iter()
        .filter_map(|join| Some((join, join.file.as_ref()?)))
    {
        let implied = join.name == super::IMPLIED;
        // A regressor may be zero or negative, and has no unit to guess.
        let as_given = Request {
            values: Some(if implied {
                Values::Prices
            } else {
                Values::Returns
            }),
            unit: Some(Unit::Percent),
            ..Request::default()
        };
        let all = read_path(path, &as_given)?;
        if implied && all.len() > 1 {
            return Err(Error::in_file(
                &join.given,
                "it holds several series, and implied volatility must be one",
            ));
        }
        for Quotes {
            name,
            file,
            days,
            values,
            remarks,
            ..
        } in all
        {
            remarks
                .of(&[Weight::Warning])
                .iter()
                .for_each(|text| reporter.warn(format!("{file}: {text}")));
            joined.push(Joined {
                name: if implied { join.name.clone() } else { name },
                file,
                days,
                values,
            });
        }
    }
    Ok(joined)
}

/// An older value than this is worth a warning.
const STALE_DAYS: i64 = 45;

impl Joined {
    /// Each day takes the value of that day, or else the last one before it; never a later one.
    pub fn join_to(&self, quotes: &mut Quotes) -> Result<(), String> {
        let Self {
            name,
            file,
            days,
            values,
        } = self;
        if days.first().and_then(|day| day.date()).is_none() || quotes.days[0].date().is_none() {
            return Err(format!(
                "{file} joins by date, and one of the two has no dates"
            ));
        }
        let sources: Vec<Option<usize>> = quotes
            .days
            .iter()
            .map(|day| days.partition_point(|own| own <= day).checked_sub(1))
            .collect();
        let age = |(day, source): (&Day, &Option<usize>)| Some(days[(*source)?].days_until(*day));
        let ages: Vec<i64> = quotes.days.iter().zip(&sources).filter_map(age).collect();
        let (before, filled) = (
            sources.len() - ages.len(),
            ages.iter().filter(|&&age| age > 0).count(),
        );
        quotes.remarks.guess(format!(
            "{name} is joined from {file}: {} take an earlier value, and {before} come before its first",
            count(filled, "day")
        ));
        if ages.is_empty() {
            quotes.remarks.warn(format!(
                "{file} starts on {}, after the last day here",
                days[0]
            ));
        } else if let Some(oldest) = ages.iter().max().filter(|&&age| age > STALE_DAYS) {
            quotes.remarks.warn(format!(
                "{file} fills a gap with a value {oldest} days old; it ends on {}",
                days[days.len() - 1]
            ));
        }
        quotes.extras.push((
            name.clone(),
            sources
                .into_iter()
                .map(|source| source.map_or(f64::NAN, |row| values[row]))
                .collect(),
        ));
        Ok(())
    }
}
