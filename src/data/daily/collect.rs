//! Streams a table's rows into columns of numbers. What a cell leaves open is settled at the end, by the whole file.

use jiff::civil::{Date, Weekday};

use crate::data::cells::{DAY, Mark, Marks, Number, Stamp, is_missing, number, resolve_dates};
use crate::data::day::Day;
use crate::data::input::Reading;
use crate::data::intraday::on_clock;
use crate::data::layout::{Body, Columns, Layout, Role, Tickers};
use crate::support::error::{Error, Result};

const MOST_ROWS: usize = 1_000_000;
const MOST_SERIES: usize = 100_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Slot {
    Value,
    Realized,
    Bar(usize),
    Returns,
    Partial,
    Volume,
    Extra(usize),
}

struct Column {
    slot: Slot,
    source: usize,
    values: Vec<f64>,
    /// The rows whose mark may group thousands.
    open: Vec<(u32, Mark)>,
}

/// One series in the file's order.
pub struct Draft<'a> {
    /// Empty where the file does not name it.
    pub name: String,
    pub columns: &'a Columns,
    pub days: Vec<Day>,
    /// Rows without a value.
    pub blanks: usize,
    /// Columns with cells that are not numbers, and the line of the first.
    pub unreadable: Vec<(usize, usize)>,
    /// What ended its reading.
    failure: Option<Error>,
    /// Its rows among the table's.
    rows: Vec<u32>,
    /// The first is the one that a row must have.
    data: Vec<Column>,
}

impl<'a> Draft<'a> {
    fn new(
        layout: &Layout,
        columns: &'a Columns,
        partial: Option<usize>,
        volume: bool,
        name: String,
    ) -> Self {
        let own = [
            (Slot::Value, columns.value),
            (Slot::Realized, columns.realized),
            (Slot::Returns, columns.returns),
            (Slot::Partial, partial),
            (Slot::Volume, columns.volume.filter(|_| volume)),
        ];
        let bar =
            columns.bar.iter().enumerate().map(|(part, &column)| {
                (Slot::Bar(part), column.filter(|_| column != columns.value))
            });
        let extras = layout
            .extras
            .iter()
            .enumerate()
            .map(|(index, extra)| (Slot::Extra(index), Some(extra.1)));
        let data = own
            .into_iter()
            .chain(bar)
            .chain(extras)
            .filter_map(|(slot, source)| {
                Some(Column {
                    slot,
                    source: source?,
                    values: Vec::new(),
                    open: Vec::new(),
                })
            });
        Self {
            name,
            columns,
            days: Vec::new(),
            blanks: 0,
            failure: None,
            unreadable: Vec::new(),
            rows: Vec::new(),
            data: data.collect(),
        }
    }

    pub fn take(&mut self, slot: Slot) -> Option<Vec<f64>> {
        self.data
            .iter_mut()
            .find(|column| column.slot == slot)
            .map(|column| std::mem::take(&mut column.values))
    }

    fn push(&mut self, body: &Body, table_row: usize, marks: &mut [Marks]) -> Result<()> {
        let row = &body.row;
        for (index, column) in self.data.iter_mut().enumerate() {
            let cell = row.cell(column.source);
            let Some(found) = number(cell) else {
                match (index, is_missing(cell)) {
                    (0, true) => {
                        self.blanks += 1;
                        return Ok(());
                    }
                    (0, false) => return Err(body.bad_cell(column.source, "a number")),
                    (_, false) if self.unreadable.iter().all(|known| known.1 != column.source) => {
                        self.unreadable.push((row.line, column.source))
                    }
                    _ => (),
                }
                column.values.push(f64::NAN);
                continue;
            };
            marks[column.source].see(&found, row.line);
            column
                .open
                .extend(found.open.map(|mark| (self.rows.len() as u32, mark)));
            column.values.push(found.value);
        }
        self.rows.push(table_row as u32);
        Ok(())
    }
}

pub fn drafts<'a>(layout: &'a Layout, mut body: Body, reading: Reading) -> Result<Vec<Draft<'a>>> {
    let (mut drafts, mut tickers, mut marks) = (
        Vec::new(),
        Tickers::default(),
        vec![Marks::default(); layout.names.len()],
    );
    let (mut stamps, mut lines) = (Vec::new(), Vec::new());
    let (width, partial) = (layout.series.len(), layout.column(Role::Partial));
    while let Some(stamp) = body.advance()? {
        let ticker = tickers.index(layout.ticker.map_or("", |column| body.row.cell(column)));
        if ticker * width == drafts.len() {
            drafts.extend(layout.series.iter().map(|columns| {
                Draft::new(
                    layout,
                    columns,
                    partial,
                    reading.request.volume,
                    columns.name_with(&tickers.names[ticker]),
                )
            }));
        }
        let mut longest = 0;
        for draft in &mut drafts[ticker * width..][..width] {
            if draft.failure.is_none() {
                draft.failure = draft.push(&body, lines.len(), &mut marks).err();
            }
            longest =
                longest
                    .max(draft.rows.len() + draft.blanks)
                    .max(if layout.ticker.is_none() {
                        lines.len() + 1
                    } else {
                        0
                    });
        }
        if longest > MOST_ROWS || drafts.len() > MOST_SERIES {
            let what = if longest > MOST_ROWS {
                format!("{MOST_ROWS} rows in a daily series")
            } else {
                format!("{MOST_SERIES} series")
            };
            return Err(
                reading.error_at(body.row.line, format!("it has more than {what}, the limit"))
            );
        }
        stamps.extend(stamp);
        lines.push(body.row.line);
    }

    let (mut drafts, failed): (Vec<Draft>, Vec<Draft>) = drafts
        .into_iter()
        .partition(|draft| draft.failure.is_none());
    for (name, error) in failed
        .into_iter()
        .filter_map(|draft| Some((draft.name, draft.failure?)))
    {
        if drafts.iter().all(|draft| draft.rows.is_empty()) {
            return Err(error);
        }
        reading.remarks.warn(format!("{name} is left out: {error}"));
    }
    let decimals = decimal_marks(&marks, layout, reading)?;
    let days: Vec<Day> = match layout.clock {
        Some(_) => dates(&stamps, &lines, layout, reading)?
            .into_iter()
            .map(Day::Date)
            .collect(),
        None => {
            reading.remarks.guess(
                "no column holds dates; the rows are taken as consecutive days, oldest first",
            );
            (1..=lines.len() as u32).map(Day::Row).collect()
        }
    };
    for draft in &mut drafts {
        draft.days = draft.rows.iter().map(|&row| days[row as usize]).collect();
        for Column {
            values,
            open,
            source,
            ..
        } in &mut draft.data
        {
            for &(row, mark) in open.iter() {
                let value = &mut values[row as usize];
                *value = Number {
                    value: *value,
                    proves: None,
                    open: Some(mark),
                }
                .with(decimals[*source]);
            }
        }
    }
    Ok(drafts)
}

/// Each column's own cells decide, and failing that the other columns'.
pub fn decimal_marks(columns: &[Marks], layout: &Layout, reading: Reading) -> Result<Vec<Mark>> {
    let elsewhere = columns.iter().find_map(Marks::proven).or(layout.decimal);
    let settled: Vec<Option<Mark>> = columns
        .iter()
        .map(|own| {
            reading
                .request
                .decimal
                .or(own.proven())
                .or(elsewhere)
                .or(own.by_size())
        })
        .collect();
    let decimals: Vec<Mark> = settled
        .iter()
        .map(|mark| mark.unwrap_or(Mark::Point))
        .collect();
    if let Some((line, decimal)) = columns
        .iter()
        .zip(&decimals)
        .find_map(|(own, &decimal)| Some((own.contradiction(decimal)?, decimal)))
    {
        return Err(reading.error_at(
            line,
            format!(
                "its decimal mark is not the {decimal} that its column is read with; fix the cell, or set --decimal"
            ),
        ));
    }
    if columns
        .iter()
        .zip(&settled)
        .any(|(own, mark)| mark.is_none() && own.open == Some(Mark::Comma))
    {
        reading.remarks.guess(
            "numbers such as 1,234 are read as thousands (--decimal comma reads them as decimals)",
        );
    }
    let commas = columns
        .iter()
        .zip(&decimals)
        .any(|(own, &mark)| mark == Mark::Comma && own.proven().or(own.open).is_some());
    reading.remarks.decide(format!(
        "decimal {} (--decimal)",
        if commas { Mark::Comma } else { Mark::Point }
    ));
    Ok(decimals)
}

fn dates(
    stamps: &[Stamp],
    lines: &[usize],
    layout: &Layout,
    reading: Reading,
) -> Result<Vec<Date>> {
    let spelt: Vec<_> = stamps.iter().map(|stamp| stamp.date).collect();
    let resolved = resolve_dates(&spelt, reading.request.date_order)
        .map_err(|(index, cause)| reading.error_at(lines[index], cause))?;
    if let Some(clock) = layout.clock {
        let how = clock
            .numeric
            .map(|kind| format!(", {}", kind.describe()))
            .or(resolved
                .order
                .map(|order| format!(", in the order {order} (--date-order)")));
        reading.remarks.decide(format!(
            "dates from {}{}",
            layout.names[clock.date],
            how.unwrap_or_default()
        ));
    }
    let request = reading.request;
    if request.timezone.is_some() {
        let local = |(date, stamp): (Date, &Stamp)| {
            on_clock(
                date,
                stamp,
                request.file_timezone.as_ref(),
                request.timezone.as_ref(),
            )
            .0
        };
        return Ok(resolved.dates.into_iter().zip(stamps).map(local).collect());
    }
    // Midnight east of Greenwich is the day before in UTC, which shows as a week from Sunday to Thursday.
    let on = |weekday| {
        resolved
            .dates
            .iter()
            .filter(|date| date.weekday() == weekday)
            .count()
    };
    let is_some_midnight =
        |stamp: &Stamp| stamp.offset == Some(0) && (stamp.time == 0 || stamp.time >= DAY * 11 / 24);
    let shifted = stamps.iter().all(is_some_midnight) && stamps.iter().any(|stamp| stamp.time > 0);
    if shifted && on(Weekday::Sunday) * 20 > stamps.len() && on(Weekday::Saturday) == 0 {
        reading
            .remarks
            .guess("the times look like local midnights in UTC, and each is given the next day (--timezone)");
        return Ok(resolved
            .dates
            .into_iter()
            .zip(stamps)
            .map(|(date, stamp)| {
                if stamp.time > 0 {
                    date.tomorrow().unwrap_or(date)
                } else {
                    date
                }
            })
            .collect());
    }
    Ok(resolved.dates)
}
