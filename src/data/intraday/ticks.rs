//! The rows of an intraday table as ticks: a trade, or a bar.

use crate::data::cells::{Mark, Number, Stamp, is_missing, number};
use crate::data::input::Reading;
use crate::data::layout::{Body, Columns, Layout, Role, Tickers};
use crate::support::error::Result;

/// Why a row is not used, in the order that the rules apply.
#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    NoPrice,
    Session,
    Exchange,
    Corrected,
    Condition,
    Merged,
    Outlier,
}

pub struct Tick {
    pub stamp: Stamp,
    pub line: usize,
    pub series: u32,
    /// High, low and close; for a trade, its price three times.
    values: [f64; 3],
    open: [Option<Mark>; 3],
    pub proves: Option<Mark>,
    /// How much it says of when the market is open: a bar's volume, or else 1.
    pub weight: f32,
    pub fails: Option<Rule>,
}

impl Tick {
    #[inline(always)]
    pub fn close(&self) -> Number {
        self.price(2)
    }

    #[inline(always)]
    pub fn price(&self, part: usize) -> Number {
        Number {
            value: self.values[part],
            proves: self.proves,
            open: self.open[part],
        }
    }
}

pub struct Ticks<'a> {
    body: Body<'a>,
    layout: &'a Layout,
    reading: Reading<'a>,
    tickers: Tickers,
    /// The next of the layout's series to take from the current row.
    place: usize,
    stamp: Option<Stamp>,
    /// Exchange, correction and sale condition.
    marks: [Option<usize>; 3],
    /// By series, whether it was asked for.
    wanted: Vec<bool>,
    /// Only the sample needs weights.
    pub weighs: bool,
}

impl<'a> Ticks<'a> {
    pub fn new(layout: &'a Layout, body: Body<'a>, reading: Reading<'a>) -> Result<Self> {
        if layout
            .series
            .iter()
            .any(|columns| columns.value.is_none() || columns.role == Some(Role::Return))
        {
            return Err(reading.error(
                "its rows are intraday, but no column holds prices; choose one with --column",
            ));
        }
        let marks =
            [Role::Exchange, Role::Correction, Role::Condition].map(|role| layout.column(role));
        if reading.request.sampling.exchange.is_some() && marks[0].is_none() {
            return Err(reading.error("it has no column of exchanges for --exchange to choose by"));
        }
        Ok(Self {
            body,
            layout,
            reading,
            tickers: Tickers::default(),
            place: 0,
            stamp: None,
            marks,
            wanted: Vec::new(),
            weighs: true,
        })
    }

    /// Whether the rows are bars, where the columns say.
    pub fn are_bars(&self) -> Option<bool> {
        let has_range = self
            .layout
            .series
            .iter()
            .all(|columns| columns.bar[1].is_some() && columns.bar[2].is_some());
        (has_range || self.marks[1..].iter().any(Option::is_some)).then_some(has_range)
    }

    /// By series; empty where the file does not name it.
    pub fn names(&self) -> Vec<String> {
        self.tickers
            .names
            .iter()
            .flat_map(|ticker| {
                self.layout
                    .series
                    .iter()
                    .map(|columns| columns.name_with(ticker))
            })
            .collect()
    }

    #[inline(always)]
    pub fn next(&mut self) -> Result<Option<Tick>> {
        loop {
            if self.place == 0 {
                self.stamp = self.body.advance()?.flatten();
            }
            let Some(stamp) = self.stamp else {
                return Ok(None);
            };
            let ticker = self.tickers.index(
                self.layout
                    .ticker
                    .map_or("", |column| self.body.row.cell(column)),
            );
            let (columns, series) = (
                &self.layout.series[self.place],
                ticker * self.layout.series.len() + self.place,
            );
            self.place = if self.place + 1 == self.layout.series.len() {
                0
            } else {
                self.place + 1
            };
            if series == self.wanted.len() {
                let (name, asked) = (
                    columns.name_with(&self.tickers.names[ticker]),
                    &self.reading.request.series,
                );
                self.wanted.push(
                    name.is_empty()
                        || asked.is_empty()
                        || asked.iter().any(|own| own.eq_ignore_ascii_case(&name)),
                );
            }
            if self.wanted[series] {
                return self.tick(stamp, series, columns).map(Some);
            }
        }
    }

    /// The opening price of the tick just given. Only a day's first bar needs it, so it is read on demand.
    pub fn opening(&self, tick: &Tick) -> Number {
        let column = self.layout.series[tick.series as usize % self.layout.series.len()].bar[0];
        column
            .and_then(|column| number(self.body.row.cell(column)))
            .filter(|open| open.value > 0.0)
            .unwrap_or(tick.close())
    }

    #[inline(always)]
    fn tick(&self, stamp: Stamp, series: usize, columns: &Columns) -> Result<Tick> {
        let (row, column) = (&self.body.row, columns.value.unwrap_or(0));
        let close = match number(row.cell(column)) {
            Some(close) => close,
            None if is_missing(row.cell(column)) => Number {
                value: 0.0,
                proves: None,
                open: None,
            },
            None => return Err(self.body.bad_cell(column, "a price")),
        };
        let (mut values, mut open) = ([close.value; 3], [close.open; 3]);
        for part in 0..2 {
            if let Some(column) = columns.bar[1 + part]
                && let Some(own) = number(row.cell(column))
                && own.value > 0.0
            {
                (values[part], open[part]) = (own.value, own.open);
            }
        }
        let mark = |index: usize| self.marks[index].map(|column| row.cell(column));
        let (exchange, correction, condition) = (mark(0), mark(1), mark(2));
        let fails = if close.value <= 0.0 {
            Some(Rule::NoPrice)
        } else if self
            .reading
            .request
            .sampling
            .exchange
            .as_deref()
            .is_some_and(|wanted| exchange != Some(wanted))
        {
            Some(Rule::Exchange)
        } else if correction.is_some_and(|code| code.chars().any(|c| c != '0' && c != '.')) {
            Some(Rule::Corrected)
        } else {
            // TAQ's regular sale, automatic execution, intermarket sweep and odd lot.
            condition
                .filter(|codes| {
                    !is_missing(codes) && codes.chars().any(|code| !" @EFI".contains(code))
                })
                .map(|_| Rule::Condition)
        };
        let weight = columns
            .volume
            .filter(|_| self.weighs && columns.bar[1].is_some())
            .and_then(|column| number(row.cell(column)))
            .map_or(1.0, |volume| volume.value as f32);
        Ok(Tick {
            stamp,
            line: row.line,
            series: series as u32,
            values,
            open,
            proves: close.proves,
            weight,
            fails,
        })
    }
}
