//! From a request to series: finding the files, reading each, and saying what was guessed or doubted.

use std::fs::File;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::daily::{self, Quotes};
use super::input::{Bytes, Reading, with_rows};
use super::intraday;
use super::layout::Layout;
use super::remarks::{Remarks, Weight};
use super::request::Request;
use super::series::Series;
use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::text::count;

pub const STANDARD_INPUT: &str = "-";
const SAMPLE: &[u8] = include_bytes!("../../assets/sp500.csv.gz");
/// The files of a folder that are taken for data.
const ENDINGS: [&str; 11] = [
    "csv", "tsv", "txt", "dat", "prn", "gz", "zip", "xlsx", "xls", "parquet", "pq",
];
/// Past this many messages about a panel, the rest are left to `describe`.
const MOST_SAID: usize = 12;

/// A file's name without its endings: `AAPL` for `stocks/AAPL.csv.gz`.
pub fn stem(path: &Path) -> String {
    if path == Path::new(STANDARD_INPUT) {
        return "stdin".to_owned();
    }
    let whole = path
        .canonicalize()
        .ok()
        .filter(|_| path.file_name().is_none())
        .unwrap_or_else(|| path.to_owned());
    let mut name = Path::new(whole.file_name().unwrap_or("data".as_ref()));
    while (has_data_ending(name)
        || name
            .extension()
            .is_some_and(|ending| ending.eq_ignore_ascii_case("toml")))
        && let Some(shorter) = name.file_stem()
    {
        name = Path::new(shorter);
    }
    name.to_string_lossy().into_owned()
}

pub(super) fn has_data_ending(path: &Path) -> bool {
    path.extension().is_some_and(|ending| {
        ENDINGS
            .iter()
            .any(|known| ending.eq_ignore_ascii_case(known))
    })
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    // Hidden files, and Excel's lock files.
    let is_data = |path: &PathBuf| {
        path.is_file() && has_data_ending(path) && !stem(path).starts_with(['.', '~'])
    };
    let mut files: Vec<PathBuf> = std::fs::read_dir(folder)
        .map_err(Error::io(folder))?
        .flatten()
        .map(|entry| entry.path())
        .filter(is_data)
        .collect();
    files.sort();
    if files.is_empty() {
        return Err(Error::in_file(
            &folder.display().to_string(),
            format!("the folder has no data files ({})", ENDINGS.join(", ")),
        ));
    }
    Ok(files)
}

/// One file's series, untrimmed.
pub(super) fn read(bytes: Bytes, file: &str, stem: &str, request: &Request) -> Result<Vec<Quotes>> {
    let remarks = Remarks::default();
    let reading = Reading {
        file,
        request,
        remarks: &remarks,
    };
    with_rows(bytes, reading, &mut |rows| {
        let (layout, sampled) = Layout::find(rows, reading)?;
        if !layout.intraday {
            return daily::read(&layout, sampled, rows, reading, stem);
        }
        // Through the very text that `realize` writes, so that one step and two give the same result.
        let realized = intraday::realize(&layout, sampled, rows, reading)?;
        let plain = Request {
            days_per_year: request.days_per_year,
            realized: request.realized.clone(),
            ..Request::default()
        };
        let mut all = read(
            Bytes::Stream(Box::new(realized.as_bytes())),
            file,
            stem,
            &plain,
        )?;
        for quotes in &mut all {
            let warnings =
                std::mem::replace(&mut quotes.remarks, remarks.clone()).of(&[Weight::Warning]);
            warnings
                .into_iter()
                .for_each(|text| quotes.remarks.warn(text));
        }
        Ok(all)
    })
}

pub(super) fn open(path: &Path) -> Result<(Bytes<'static>, String)> {
    if path == Path::new(STANDARD_INPUT) {
        return Ok((
            Bytes::Stream(Box::new(std::io::stdin())),
            "standard input".to_owned(),
        ));
    }
    Ok((
        Bytes::File(File::open(path).map_err(Error::io(path))?),
        path.file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned(),
    ))
}

pub(super) fn read_path(path: &Path, request: &Request) -> Result<Vec<Quotes>> {
    let (bytes, file) = open(path)?;
    read(bytes, &file, &stem(path), request)
}

impl Request {
    /// The series that models see. `from` and `to` apply to the returns' dates.
    pub fn load(&self, reporter: &Reporter) -> Result<Vec<Series>> {
        let all = self.quotes(true, reporter)?;
        for (weight, kind) in [(Weight::Guess, "note"), (Weight::Warning, "warning")] {
            let say = |text: String| {
                if weight == Weight::Guess {
                    reporter.note(text)
                } else {
                    reporter.warn(text)
                }
            };
            // What holds for several series of one file is said once, of the file.
            let (mut texts, mut said) = (Vec::<String>::new(), std::collections::HashMap::new());
            for (quotes, text) in all.iter().flat_map(|quotes| {
                quotes
                    .remarks
                    .of(&[weight])
                    .into_iter()
                    .map(move |text| (quotes, text))
            }) {
                match *said
                    .entry((&quotes.file, text.clone()))
                    .or_insert(texts.len())
                {
                    new if new == texts.len() => texts.push(format!("{}: {text}", quotes.name)),
                    earlier => texts[earlier] = format!("{}: {text}", quotes.file),
                }
            }
            let shown = if all.len() > 1 {
                texts.len().min(MOST_SAID)
            } else {
                texts.len()
            };
            texts[..shown].iter().cloned().for_each(say);
            if shown < texts.len() {
                say(format!(
                    "`volgrid describe` shows {} on the data",
                    count(texts.len() - shown, &format!("more {kind}"))
                ));
            }
        }
        if let [only] = &all[..] {
            only.remarks
                .of(&[Weight::Decision])
                .iter()
                .for_each(|text| reporter.keep(false, &format!("{}: {text}", only.name)));
        }
        Ok(all
            .into_par_iter()
            .map(|quotes| quotes.into_series(self.range))
            .collect())
    }

    /// What was read, with its remarks unsaid. With `for_returns`, the price before `from` is kept.
    pub fn quotes(&self, for_returns: bool, reporter: &Reporter) -> Result<Vec<Quotes>> {
        let mut all = self.read_all(reporter)?;
        let is_named = |quotes: &Quotes, name: &String| {
            [&quotes.name, &quotes.stem]
                .iter()
                .any(|own| own.to_lowercase() == name.to_lowercase())
        };
        if let Some(name) = self
            .series
            .iter()
            .find(|name| !all.iter().any(|quotes| is_named(quotes, name)))
        {
            return Err(Error::Usage(UnknownName::new(
                "series",
                name,
                all.iter().map(|quotes| quotes.name.as_str()),
            )));
        }
        for (key, dates) in [("from", &self.from), ("to", &self.to)]
            .into_iter()
            .filter(|_| !self.is_replay)
        {
            dates.warn_of_strangers(
                key,
                &all.iter()
                    .map(|own| [&*own.name, &own.stem])
                    .collect::<Vec<_>>(),
                reporter,
            );
        }
        all.retain(|quotes| {
            self.series.is_empty() || self.series.iter().any(|name| is_named(quotes, name))
        });
        let mut taken = std::collections::HashSet::new();
        for quotes in &mut all {
            while !taken.insert(quotes.name.clone()) {
                quotes.name = format!("{} ({})", quotes.name, quotes.file);
            }
        }
        let joined = super::join::read_files(self, reporter)?;
        let prepare = |mut quotes: Quotes| {
            quotes
                .prepare(self, for_returns)
                .and_then(|()| {
                    joined
                        .iter()
                        .try_for_each(|other| other.join_to(&mut quotes))
                })
                .map_err(|cause| Error::in_file(&quotes.name, cause))?;
            Ok(quotes)
        };
        survivors(all.into_par_iter().map(prepare).collect(), reporter)
    }

    fn read_all(&self, reporter: &Reporter) -> Result<Vec<Quotes>> {
        if self.paths.is_empty() {
            return read(
                Bytes::Stream(Box::new(SAMPLE)),
                "the built-in sample",
                "sp500",
                self,
            );
        }
        let mut files = Vec::new();
        for path in &self.paths {
            if path.is_dir() {
                files.extend(files_in(path)?);
            } else {
                // A mistyped path is an error even where other files can be read.
                open(path)?;
                files.push(path.clone());
            }
        }
        Ok(survivors(
            files.par_iter().map(|path| read_path(path, self)).collect(),
            reporter,
        )?
        .into_iter()
        .flatten()
        .collect())
    }

    /// The daily file for one file of trades or bars; for daily bars, their range estimators.
    pub fn realize(&self, reporter: &Reporter) -> Result<String> {
        let [path] = &self.paths[..] else {
            return Err(Error::Usage("realize takes one file".to_owned()));
        };
        let ((bytes, file), remarks) = (open(path)?, Remarks::default());
        let reading = Reading {
            file: &file,
            request: self,
            remarks: &remarks,
        };
        let text = with_rows(bytes, reading, &mut |rows| {
            let (layout, sampled) = Layout::find(rows, reading)?;
            if layout.intraday {
                return intraday::realize(&layout, sampled, rows, reading);
            }
            let mut all = daily::read(&layout, sampled, rows, reading, &stem(path))?;
            all.retain(|quotes| {
                self.series.is_empty()
                    || self
                        .series
                        .iter()
                        .any(|name| name.eq_ignore_ascii_case(&quotes.name))
            });
            for quotes in &mut all {
                quotes
                    .prepare(self, false)
                    .map_err(|cause| reading.error(cause))?;
                quotes
                    .remarks
                    .of(&[Weight::Warning])
                    .iter()
                    .for_each(|text| reporter.warn(format!("{file}: {text}")));
            }
            super::range::table(&all).map_err(|cause| reading.error(cause))
        })?;
        remarks
            .of(&[Weight::Guess])
            .iter()
            .for_each(|text| reporter.note(format!("{file}: {text}")));
        remarks
            .of(&[Weight::Warning])
            .iter()
            .for_each(|text| reporter.warn(format!("{file}: {text}")));
        Ok(text)
    }
}

/// One failure among several is a warning. If all fail, the first is the error.
pub fn survivors<T>(outcomes: Vec<Result<T>>, reporter: &Reporter) -> Result<Vec<T>> {
    if outcomes.iter().all(Result::is_err) {
        return outcomes.into_iter().collect();
    }
    Ok(outcomes
        .into_iter()
        .filter_map(|outcome| {
            outcome
                .map_err(|error| reporter.warn(format!("left out {error}")))
                .ok()
        })
        .collect())
}
