//! From the options to finished series: choosing among those that were read, cutting and checking
//! each, and telling the caller what was guessed or found suspect.

use std::collections::{HashMap, HashSet};

use rayon::prelude::*;

use super::daily::{Purpose, prepare};
use super::files::{read_input, survivors};
use super::join::{join, read_joined};
use super::options::{ExtraColumn, ReadOptions};
use super::raw_series::RawSeries;
use super::remarks::RemarkKind;
use crate::data::series::{Series, SeriesNames};
use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::text::count;

/// At most this many notes, and as many warnings, are reported about a panel.
const MAX_PANEL_MESSAGES: usize = 12;

/// Reads the series that models see, and reports what was guessed or looks wrong.
///
/// The options `from` and `to` apply to the days of the returns. A file or series that cannot be
/// read is left out with a warning, unless none can be.
pub fn read(options: &ReadOptions, reporter: &Reporter) -> Result<Vec<Series>> {
    let all = read_prepared(options, Purpose::Modelling, reporter)?;
    for note in messages(&all, RemarkKind::Guess, "more note") {
        reporter.note(note);
    }
    for warning in messages(&all, RemarkKind::Warning, "more warning") {
        reporter.warn(warning);
    }
    if let [only] = all.as_slice() {
        for decision in only.remarks.of(&[RemarkKind::Decision]) {
            reporter.footnote(format!("{}: {decision}", only.name));
        }
    }
    let finish = |raw: RawSeries| {
        let mut series = raw.into_series(options.range);
        for warning in &mut series.serious_warnings {
            *warning = reporter.spell(warning.as_str());
        }
        series
    };
    Ok(all.into_par_iter().map(finish).collect())
}

/// Reads the series as their data gives them, for a description. What was guessed or looks wrong is
/// not reported, but stays in each series' remarks.
pub fn read_raw(options: &ReadOptions, reporter: &Reporter) -> Result<Vec<RawSeries>> {
    let mut all = read_prepared(options, Purpose::Describing, reporter)?;
    for series in &mut all {
        series.remarks.respell(reporter);
    }
    Ok(all)
}

/// Reads the input and keeps the series that were asked for. It then cuts, checks and joins each of
/// them, in parallel.
fn read_prepared(
    options: &ReadOptions,
    purpose: Purpose,
    reporter: &Reporter,
) -> Result<Vec<RawSeries>> {
    options.validate()?;
    let mut all = read_input(options, reporter)?;
    check_names(&all, options, reporter)?;
    if !options.series.is_empty() {
        all.retain(|series| {
            options
                .series
                .iter()
                .any(|asked| series.names().include(asked))
        });
    }
    make_names_unique(&mut all);

    let joined = read_joined(options, reporter)?;
    let complete = |mut series: RawSeries| {
        prepare(&mut series, options, purpose)
            .map_err(|cause| Error::in_file(&series.name, cause))?;
        for other in &joined {
            if is_only_named_by_model(&other.name, options) {
                // A file that was asked for prevails over the input's own column of that name.
                let extras = &mut series.extras;
                extras.retain(|(name, _)| !name.eq_ignore_ascii_case(&other.name));
            }
            join(&mut series, other)?;
        }
        Ok(series)
    };
    survivors(all.into_par_iter().map(complete).collect(), reporter)
}

/// Says whether a model names this column, and `join` does not name it as one of the input.
fn is_only_named_by_model(column: &str, options: &ReadOptions) -> bool {
    let is_column = |name: &String| name.eq_ignore_ascii_case(column);
    let is_joined =
        |extra: &ExtraColumn| matches!(extra, ExtraColumn::Named(name) if is_column(name));
    options.named_columns.iter().any(is_column) && !options.join.iter().any(is_joined)
}

/// Checks that the series which the options name are among those that were read.
fn check_names(all: &[RawSeries], options: &ReadOptions, reporter: &Reporter) -> Result<()> {
    let all_names: Vec<SeriesNames> = all.iter().map(RawSeries::names).collect();
    for asked in &options.series {
        if !all_names.iter().any(|names| names.include(asked)) {
            let valid = all_names.iter().map(|names| names.name);
            return Err(Error::usage(UnknownName::new("series", asked, valid)));
        }
    }
    if !options.is_replay {
        options.from.warn_of_unknown("from", &all_names, reporter);
        options.to.warn_of_unknown("to", &all_names, reporter);
    }
    Ok(())
}

/// Adds its file's name to each series whose name an earlier one has.
fn make_names_unique(all: &mut [RawSeries]) {
    let mut taken = HashSet::new();
    for series in all {
        while !taken.insert(series.name.clone()) {
            series.name = format!("{} ({})", series.name, series.file);
        }
    }
}

/// Words the remarks of one kind. What holds for several series of a file is said once, of the
/// file. For a panel the list is cut short, and ends with a count of the rest as `rest_noun`.
fn messages(all: &[RawSeries], kind: RemarkKind, rest_noun: &str) -> Vec<String> {
    let mut messages = Vec::new();
    let mut indices = HashMap::new();
    for series in all {
        for text in series.remarks.of(&[kind]) {
            let key = (&series.file, text.clone());
            let index = *indices.entry(key).or_insert(messages.len());
            if index == messages.len() {
                messages.push(format!("{}: {text}", series.name));
            } else {
                messages[index] = format!("{}: {text}", series.file);
            }
        }
    }
    if all.len() > 1 && messages.len() > MAX_PANEL_MESSAGES {
        let rest = count(messages.len() - MAX_PANEL_MESSAGES, rest_noun);
        messages.truncate(MAX_PANEL_MESSAGES);
        messages.push(format!("`describe()` shows {rest} on the data"));
    }
    messages
}
