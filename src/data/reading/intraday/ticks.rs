//! The rows of an intraday table as ticks. A tick is one trade or one bar of one series.

use super::error::IntradayError;
use super::tally::Rule;
use crate::data::reading::cells::{DecimalMark, Number, Stamp, is_missing, parse_number};
use crate::data::reading::context::Context;
use crate::data::reading::layout::{Body, Layout, SeriesColumns, Step, Tickers};
use crate::data::reading::names::Role;
use crate::support::error::Result;

/// The sale conditions of an ordinary trade in the NYSE's TAQ data: a regular sale (a space or
/// `@`), an automatic execution, an intermarket sweep and an odd lot.
const ORDINARY_CONDITIONS: &str = " @EFI";

/// One of the prices of a tick. For a trade, all three are its price.
#[derive(Clone, Copy)]
pub enum Price {
    High,
    Low,
    Close,
}

/// One trade or bar.
pub struct Tick {
    pub stamp: Stamp,
    pub line: usize,
    /// The index of its series.
    pub series: u32,
    /// The value of each [`Price`]. Values and marks lie apart to keep a tick small, because the
    /// sample holds up to a million ticks.
    values: [f64; 3],
    /// The ambiguous mark of each [`Price`].
    ambiguous: [Option<DecimalMark>; 3],
    /// The decimal mark that its close proves.
    pub proves: Option<DecimalMark>,
    /// How much it says about when the market is open. That is a bar's volume, or else 1.
    pub weight: f32,
    /// The first rule that it breaks, of those that its row alone can show.
    pub broken_rule: Option<Rule>,
}

impl Tick {
    /// Returns one of its prices, as far as the cell settles it.
    #[inline(always)]
    pub fn price(&self, price: Price) -> Number {
        Number {
            value: self.values[price as usize],
            proves: self.proves,
            ambiguous: self.ambiguous[price as usize],
        }
    }
}

/// Gives a table's ticks, for the series that were asked for.
pub struct Ticks<'a> {
    body: Body<'a>,
    layout: &'a Layout,
    context: &'a Context<'a>,
    tickers: Tickers,
    /// The stamp of the current row.
    stamp: Option<Stamp>,
    /// The index of the layout's series that is to be taken next from the current row.
    next_in_row: usize,
    exchange_column: Option<usize>,
    correction_column: Option<usize>,
    condition_column: Option<usize>,
    /// Whether each series that has been seen so far was asked for.
    is_wanted: Vec<bool>,
    /// Whether to read the volumes of bars. Only the sample needs them, for its weights.
    pub reads_volume: bool,
}

impl<'a> Ticks<'a> {
    /// Starts before the first tick. It fails if the table lacks a column that is needed.
    pub fn new(layout: &'a Layout, body: Body<'a>, context: &'a Context<'a>) -> Result<Self> {
        for columns in &layout.series {
            if columns.value.is_none() || columns.role == Some(Role::Return) {
                return Err(context.error(IntradayError::NoPriceColumn));
            }
        }
        let exchange_column = layout.column(Role::Exchange);
        if context.options.exchange.is_some() && exchange_column.is_none() {
            return Err(context.error(IntradayError::NoExchangeColumn));
        }
        Ok(Self {
            body,
            layout,
            context,
            tickers: Tickers::default(),
            stamp: None,
            next_in_row: 0,
            exchange_column,
            correction_column: layout.column(Role::Correction),
            condition_column: layout.column(Role::Condition),
            is_wanted: Vec::new(),
            reads_volume: true,
        })
    }

    /// Says whether the rows are bars or trades, or gives `None` if the columns do not show it.
    pub fn are_bars(&self) -> Option<bool> {
        let mut series = self.layout.series.iter();
        if series.all(|columns| columns.bar.high.is_some() && columns.bar.low.is_some()) {
            Some(true)
        } else if self.correction_column.is_some() || self.condition_column.is_some() {
            Some(false)
        } else {
            None
        }
    }

    /// Returns the name of each series so far, which is empty where the table gives none.
    pub fn series_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for ticker in &self.tickers.names {
            for columns in &self.layout.series {
                names.push(columns.name_with(ticker));
            }
        }
        names
    }

    /// Returns the next tick, or `None` at the end.
    #[inline(always)]
    pub fn next_tick(&mut self) -> Result<Option<Tick>> {
        let series_per_row = self.layout.series.len();
        loop {
            if self.next_in_row == 0 {
                self.stamp = match self.body.advance()? {
                    Step::Dated(stamp) => Some(stamp),
                    Step::Undated | Step::End => None,
                };
            }
            let Some(stamp) = self.stamp else {
                return Ok(None);
            };
            let ticker = self.tickers.index(self.layout.ticker(&self.body.row));
            let columns = &self.layout.series[self.next_in_row];
            let series = ticker * series_per_row + self.next_in_row;
            self.next_in_row += 1;
            if self.next_in_row == series_per_row {
                self.next_in_row = 0;
            }

            if series == self.is_wanted.len() {
                // A series without a name takes its file's, which is matched later.
                let name = columns.name_with(&self.tickers.names[ticker]);
                let is_wanted = name.is_empty() || self.context.options.asks_for(&name);
                self.is_wanted.push(is_wanted);
            }
            if self.is_wanted[series] {
                return self.read_tick(stamp, series, columns).map(Some);
            }
        }
    }

    /// Returns the open of the tick that was given last, or its close if it has no open. Only a
    /// day's first bar needs that, so it is read on demand.
    pub fn open_of(&self, tick: &Tick) -> Number {
        let columns = &self.layout.series[tick.series as usize % self.layout.series.len()];
        match columns
            .bar
            .open
            .and_then(|column| parse_number(self.body.row.cell(column)))
        {
            Some(open) if open.value > 0.0 => open,
            _ => tick.price(Price::Close),
        }
    }

    /// Reads one series' tick from the current row. A missing price becomes 0, and so breaks a
    /// rule. A missing high or low becomes the close.
    #[inline(always)]
    fn read_tick(&self, stamp: Stamp, series: usize, columns: &SeriesColumns) -> Result<Tick> {
        let row = &self.body.row;
        let price_column = columns.value.unwrap_or(0);
        let close = match parse_number(row.cell(price_column)) {
            Some(close) => close,
            None if is_missing(row.cell(price_column)) => Number::unmarked(0.0),
            None => return Err(self.body.bad_cell(price_column, "a price")),
        };
        let mut values = [close.value; 3];
        let mut ambiguous = [close.ambiguous; 3];
        for (price, column) in [
            (Price::High, columns.bar.high),
            (Price::Low, columns.bar.low),
        ] {
            if let Some(column) = column
                && let Some(number) = parse_number(row.cell(column))
                && number.value > 0.0
            {
                values[price as usize] = number.value;
                ambiguous[price as usize] = number.ambiguous;
            }
        }

        let mut weight = 1.0;
        if self.reads_volume
            && columns.bar.high.is_some()
            && let Some(column) = columns.volume
            && let Some(volume) = parse_number(row.cell(column))
        {
            weight = volume.value as f32;
        }
        Ok(Tick {
            stamp,
            line: row.line,
            series: series as u32,
            values,
            ambiguous,
            proves: close.proves,
            weight,
            broken_rule: self.broken_rule(close.value),
        })
    }

    /// Returns the first rule that the current row breaks, given the price that was read from it.
    #[inline(always)]
    fn broken_rule(&self, price: f64) -> Option<Rule> {
        let row = &self.body.row;
        if price <= 0.0 {
            return Some(Rule::NoPrice);
        }
        if let Some(column) = self.exchange_column
            && let Some(wanted) = &self.context.options.exchange
            && row.cell(column) != wanted
        {
            return Some(Rule::OtherExchange);
        }
        if let Some(column) = self.correction_column
            && is_corrected(row.cell(column))
        {
            return Some(Rule::Corrected);
        }
        if let Some(column) = self.condition_column
            && has_special_condition(row.cell(column))
        {
            return Some(Rule::SpecialCondition);
        }
        None
    }
}

/// A trade that stands has no code, or one that is zero, such as `00` or `0.0`.
fn is_corrected(code: &str) -> bool {
    code.chars().any(|digit| digit != '0' && digit != '.')
}

/// Says whether any of a trade's codes, each of which is one character, is not an ordinary one.
fn has_special_condition(codes: &str) -> bool {
    !is_missing(codes)
        && codes
            .chars()
            .any(|code| !ORDINARY_CONDITIONS.contains(code))
}
