//! What a table's columns mean, worked out from its first rows; and its rows of data, checked against that.

mod bars;
mod body;
mod clock;
mod names;
mod roles;
mod sample;

pub use body::{Body, Tickers};
pub use names::{Role, known_names, role};
pub use roles::Columns;

use self::clock::Clock;
use self::roles::Finder;
use self::sample::{Kind, Sample};
use super::cells::{Mark, Marks, Stamp, number, resolve_dates};
use super::input::{Reading, Row, Rows};
use crate::support::error::Result;

pub struct Layout {
    pub names: Vec<String>,
    /// `None` for a file without dates.
    pub clock: Option<Clock>,
    pub ticker: Option<usize>,
    pub series: Vec<Columns>,
    /// The columns that `implied` and `join` name and those that go with a realized measure, under the names that features use.
    pub extras: Vec<(String, usize)>,
    /// The decimal mark that the first rows prove, in any column.
    pub decimal: Option<Mark>,
    /// The columns whose cells carry a percent sign.
    pub in_percent: Vec<usize>,
    pub intraday: bool,
}

impl Layout {
    /// Also gives the rows that it looked at, which come before those still in `source`.
    pub fn find(source: &mut dyn Rows, reading: Reading) -> Result<(Self, Vec<Row>)> {
        let sample = Sample::take(source, reading)?;
        let clock = Clock::find(&sample);
        let is_dates = |name: &String| role(name).is_some_and(|found| found.0 == Role::Date);
        if let (None, Some(column)) = (
            clock,
            sample
                .columns(Kind::Text)
                .find(|&column| is_dates(&sample.names[column])),
        ) {
            let cell = crate::support::text::shorten(sample.rows[0].cell(column));
            return Err(reading.error_at(
                sample.rows[0].line,
                format!("{cell:?} is not a date in any known spelling; write dates as 2024-01-31"),
            ));
        }
        let stamps: Vec<Stamp> = sample
            .rows
            .iter()
            .filter_map(|row| clock?.stamp(row))
            .collect();
        let same_day = |differ: bool| {
            stamps
                .windows(2)
                .filter(|pair| {
                    pair[0].date == pair[1].date && (pair[0].time != pair[1].time) == differ
                })
                .count()
        };
        let intraday = same_day(true) > 0
            && (same_day(true) + same_day(false)) * 2 >= stamps.len()
            && same_day(true) * 50 > stamps.len().min(100);
        let dates = resolve_dates(
            &stamps.iter().map(|stamp| stamp.date).collect::<Vec<_>>(),
            reading.request.date_order,
        )
        .map_or(Vec::new(), |found| found.dates);
        let falls = dates
            .iter()
            .zip(&stamps)
            .zip(dates.iter().zip(&stamps).skip(1))
            .filter(|(a, b)| (a.0, a.1.time) > (b.0, b.1.time))
            .count();

        let is_clock = |column: usize| {
            clock.is_some_and(|clock| column == clock.date || Some(column) == clock.time)
        };
        let ticker = find_ticker(&sample, &stamps, intraday).filter(|&column| !is_clock(column));
        // A named column stays free whatever it holds, so that a column of words gets an error that shows one.
        let may_hold_values = |&column: &usize| {
            let is_price = role(&sample.names[column]).is_some_and(|found| {
                matches!(found.0, Role::Close | Role::Adjusted | Role::Return)
            });
            let kind = sample.kinds[column];
            !is_clock(column)
                && Some(column) != ticker
                && (matches!(kind, Kind::Number | Kind::Missing)
                    && !is_dates(&sample.names[column])
                    || kind == Kind::Text && is_price && column > 0)
        };
        let free = (0..sample.kinds.len()).filter(may_hold_values).collect();
        let finder = Finder {
            sample: &sample,
            reading,
            free,
            newest_first: falls * 2 > dates.len(),
            intraday,
        };
        let series = finder.series()?;

        let mut extras = Vec::new();
        for (name, column) in reading
            .request
            .joins
            .iter()
            .filter_map(|join| Some((&join.name, join.column()?)))
        {
            extras.push((name.clone(), finder.named(column)?));
        }
        let is_implied = |&column: &usize| {
            role(&sample.names[column]).is_some_and(|found| found.0 == Role::Implied)
                && series.iter().all(|own| own.value != Some(column))
        };
        if series.len() == 1
            && reading
                .request
                .joins
                .iter()
                .all(|join| join.name != super::IMPLIED)
        {
            extras.extend(
                finder
                    .free
                    .iter()
                    .copied()
                    .find(is_implied)
                    .map(|column| (super::IMPLIED.to_owned(), column)),
            );
        }
        if let [
            Columns {
                realized: Some(_), ..
            },
        ] = series[..]
        {
            for (name, role) in [
                ("jump", Role::Jump),
                ("rv_down", Role::Falls),
                ("rv_up", Role::Rises),
                ("rq", Role::Quarticity),
            ] {
                extras.extend(
                    best_named(&sample.names, role).map(|column| (name.to_owned(), column)),
                );
            }
        }
        let mut marks = Marks::default();
        let cells = sample
            .rows
            .iter()
            .take(50)
            .flat_map(|row| finder.free.iter().map(move |&column| row.cell(column)));
        cells
            .filter_map(number)
            .for_each(|number| marks.see(&number, 0));
        let in_percent = finder
            .free
            .iter()
            .copied()
            .filter(|&column| {
                sample
                    .rows
                    .iter()
                    .take(5)
                    .any(|row| row.cell(column).ends_with('%'))
            })
            .collect();
        Ok((
            Self {
                names: sample.names,
                clock,
                ticker,
                series,
                extras,
                decimal: marks.proven(),
                in_percent,
                intraday,
            },
            sample.rows,
        ))
    }

    /// The column with this role's most preferred name.
    pub fn column(&self, wanted: Role) -> Option<usize> {
        best_named(&self.names, wanted)
    }
}

fn best_named(names: &[String], wanted: Role) -> Option<usize> {
    let ranked = names.iter().enumerate().filter_map(|(column, name)| {
        role(name)
            .filter(|found| found.0 == wanted)
            .map(|found| (found.1, column))
    });
    ranked.min().map(|(_, column)| column)
}

/// A column named as tickers; or, where daily dates repeat, the first column of words that vary.
fn find_ticker(sample: &Sample, stamps: &[Stamp], intraday: bool) -> Option<usize> {
    let varies = |column: usize| {
        sample
            .rows
            .iter()
            .any(|row| row.cell(column) != sample.rows[0].cell(column))
    };
    let distinct = |column: usize| {
        sample
            .rows
            .iter()
            .map(|row| row.cell(column))
            .collect::<std::collections::HashSet<_>>()
            .len()
    };
    let repeats = stamps
        .iter()
        .enumerate()
        .filter(|(at, stamp)| stamps[..*at].contains(stamp))
        .count()
        * 3
        > stamps.len();
    // A column of prices may be called Stock or Asset; numeric tickers are few, or share their dates.
    let is_tickers = |&column: &usize| match sample.kinds[column] {
        Kind::Text => true,
        Kind::Number if sample.names[column].eq_ignore_ascii_case("name") => repeats,
        Kind::Number => {
            (repeats || distinct(column) * 10 <= sample.rows.len().max(10))
                && sample.columns(Kind::Number).count() > 1
        }
        _ => false,
    };
    let unnamed = || {
        sample
            .columns(Kind::Text)
            .find(|&column| repeats && !intraday && varies(column))
    };
    best_named(&sample.names, Role::Ticker)
        .filter(is_tickers)
        .or_else(unnamed)
        .filter(|_| sample.tickers.is_none())
}
