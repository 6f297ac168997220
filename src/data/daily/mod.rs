//! A daily table to its series.

mod collect;
mod quotes;
mod suspect;
mod units;

pub use collect::decimal_marks;
pub use quotes::Quotes;
pub use units::{RealizedUnit, Values};

use self::collect::{Draft, Slot};
use super::cells::number;
use super::day::Day;
use super::input::{Reading, Row, Rows};
use super::layout::{Body, Columns, Layout, Role};
use super::range::Bar;
use super::remarks::Remarks;
use crate::support::error::Result;

pub fn read(
    layout: &Layout,
    sampled: Vec<Row>,
    source: &mut dyn Rows,
    reading: Reading,
    stem: &str,
) -> Result<Vec<Quotes>> {
    let first_cell = layout
        .series
        .first()
        .and_then(|columns| Some((sampled.first()?.clone(), columns.value?)));
    let drafts = collect::drafts(layout, Body::new(layout, sampled, source, reading), reading)?;
    let several = drafts.len() > 1;
    let all: Vec<Quotes> = drafts
        .into_iter()
        .filter(|draft| !draft.days.is_empty())
        .map(|draft| finish(draft, layout, reading, stem, several))
        .collect();
    match first_cell {
        _ if !all.is_empty() => Ok(all),
        Some((row, column)) if number(row.cell(column)).is_none() => Err(reading.error(format!(
            "{} has no numbers; choose another column with --column",
            layout.names[column]
        ))),
        _ => Err(reading.error("it has no rows of data")),
    }
}

fn finish(
    mut draft: Draft,
    layout: &Layout,
    reading: Reading,
    stem: &str,
    several: bool,
) -> Quotes {
    let (columns, remarks): (&Columns, Remarks) = (draft.columns, reading.remarks.clone());
    let name_of = |column: usize| layout.names[column].as_str();
    if draft.blanks > 0 {
        let text = format!(
            "left out {} without a value",
            crate::support::text::count(draft.blanks, "row")
        );
        // In a table of several series, a blank is another market's trading day.
        if several {
            remarks.decide(text)
        } else {
            remarks.guess(text)
        }
    }
    for (line, column) in &draft.unreadable {
        remarks.warn(format!(
            "{} has cells that are not numbers, from line {line}; they are taken as missing",
            name_of(*column)
        ));
    }
    let values = draft.take(Slot::Value);
    let kind = values.as_ref().zip(columns.value).map(|(values, column)| {
        units::of_values(
            values,
            columns.role,
            name_of(column),
            layout.in_percent.contains(&column),
            reading.request,
            &remarks,
        )
    });
    let is_prices = kind == Some(None);
    let values = values.unwrap_or_else(|| vec![f64::NAN; draft.days.len()]);
    let (rows, conflicts, unusable) = in_order(&draft.days, &values, is_prices, &remarks);
    let pick = |column: &[f64]| rows.iter().map(|&row| column[row]).collect::<Vec<f64>>();

    let mut quotes = Quotes {
        name: if draft.name.is_empty() {
            stem.to_owned()
        } else {
            draft.name.clone()
        },
        file: reading.file.to_owned(),
        stem: stem.to_owned(),
        column: columns.value.map(|column| name_of(column).to_owned()),
        days: rows.iter().map(|&row| draft.days[row]).collect(),
        values: pick(&values),
        is_prices,
        is_adjusted: columns.role == Some(Role::Adjusted),
        unit: kind.flatten().unwrap_or(super::series::Unit::Percent),
        extras: layout
            .extras
            .iter()
            .enumerate()
            .filter_map(|(index, (name, _))| {
                Some((name.clone(), pick(&draft.take(Slot::Extra(index))?)))
            })
            .collect(),
        partial: draft.take(Slot::Partial).map_or(Vec::new(), |flags| {
            rows.iter()
                .filter(|&&row| flags[row] > 0.0)
                .map(|&row| draft.days[row])
                .collect()
        }),
        conflicts,
        unusable,
        remarks,
        first_return: None,
        bars: None,
        realized: None,
        days_per_year: 0.0,
    };
    if is_prices {
        let [open, high, low, close] = [0, 1, 2, 3].map(|part| draft.take(Slot::Bar(part)));
        quotes.bars = high.zip(low).map(|(high, low)| {
            let bar = |&row: &usize| -> Bar {
                // The open, high and low are adjusted as the close was.
                let factor = close.as_ref().map_or(1.0, |close| values[row] / close[row]);
                [
                    open.as_ref().map_or(f64::NAN, |open| open[row] * factor),
                    high[row] * factor,
                    low[row] * factor,
                    values[row],
                ]
            };
            rows.iter().map(bar).collect()
        });
        quotes.first_return = draft
            .take(Slot::Returns)
            .and_then(|given| units::first_return(&pick(&given), &quotes.returns()));
    }
    if let Some((column, measure)) = columns.realized.zip(draft.take(Slot::Realized)) {
        quotes.realized = Some(units::realized_variance(
            pick(&measure),
            name_of(column),
            &quotes.returns(),
            reading.request,
            &quotes.remarks,
        ));
    }
    for ((name, _), (_, column)) in quotes.extras.iter().zip(&layout.extras) {
        quotes
            .remarks
            .decide(format!("{name} from the column {}", name_of(*column)));
    }
    quotes.extras.extend(
        draft
            .take(Slot::Volume)
            .map(|volume| (super::VOLUME.to_owned(), pick(&volume))),
    );
    quotes
}

/// The rows to keep, oldest first; the days that stand twice with different values; and those whose price is not positive.
fn in_order(
    days: &[Day],
    values: &[f64],
    is_prices: bool,
    remarks: &Remarks,
) -> (Vec<usize>, Vec<Day>, Vec<Day>) {
    let (mut rows, unusable): (Vec<usize>, Vec<usize>) =
        (0..days.len()).partition(|&row| !is_prices || values[row] > 0.0);
    if days.is_sorted_by(|a, b| a >= b) && days.first() > days.last() {
        remarks.decide("newest first; reversed");
    } else if !days.is_sorted() {
        remarks.guess("the rows are not in order of date; sorted");
    }
    rows.sort_by_key(|&row| days[row]);
    let (mut conflicts, before) = (Vec::new(), rows.len());
    rows.dedup_by(|later, earlier| {
        let same_day = days[*later] == days[*earlier];
        if same_day {
            conflicts.extend(
                (values[*later].to_bits() != values[*earlier].to_bits()).then_some(days[*later]),
            );
            *earlier = *later;
        }
        same_day
    });
    if before - rows.len() > conflicts.len() {
        remarks.guess(format!(
            "left out {}",
            crate::support::text::count(before - rows.len() - conflicts.len(), "repeated row")
        ));
    }
    conflicts.dedup();
    let mut unusable: Vec<Day> = unusable.into_iter().map(|row| days[row]).collect();
    unusable.sort();
    (rows, conflicts, unusable)
}
