//! The columns that make up one series, and the columns from which they are chosen.

use super::sample::Sample;
use crate::data::reading::context::Context;
use crate::data::reading::names::{Meaning, Role, meaning_of, plain};
use crate::data::reading::range::Bar;
use crate::support::error::Result;

/// The names of a column with each split's own ratio.
const SPLIT_NAMES: [&str; 7] = [
    "stocksplits",
    "stocksplit",
    "splitfactor",
    "splitcoefficient",
    "splitratio",
    "splits",
    "split",
];

/// The names of a column of returns that counts as one only beside a close.
const CHANGE_NAMES: [&str; 6] = [
    "pctchg",
    "chgpct",
    "changepct",
    "changepercent",
    "percentchange",
    "chgpct1d",
];

/// A further column, with the name by which features know it.
pub struct Extra {
    pub name: String,
    pub column: usize,
}

/// The columns of one series. In a table with a column of tickers, they serve every ticker.
#[derive(Clone, Default)]
pub struct SeriesColumns {
    /// The series' name, where the header gives one.
    pub name: Option<String>,
    /// The prices or returns. It is `None` in a table of realized measures alone.
    pub value: Option<usize>,
    /// What the name of the column `value` says that it holds.
    pub role: Option<Role>,
    /// The open, the high, the low, and the close that they go with, which may be unadjusted.
    pub bar: Bar<Option<usize>>,
    /// Returns that stand beside the prices.
    pub returns: Option<usize>,
    pub realized: Option<usize>,
    pub volume: Option<usize>,
    /// The cumulative adjustment factor that stands beside an unadjusted close.
    pub factor: Option<FactorColumn>,
}

/// A column of cumulative adjustment factors.
#[derive(Clone, Copy)]
pub struct FactorColumn {
    pub column: usize,
    /// Whether its name says that a price is divided by it, and not multiplied.
    pub divides: bool,
    /// Whether it has each split's own ratio on its day instead, and 0 or 1 on other days.
    pub is_per_event: bool,
}

/// A column whose name is known.
#[derive(Clone, Copy)]
pub struct NamedColumn {
    pub column: usize,
    pub meaning: Meaning,
}

impl SeriesColumns {
    /// Gives each part of a series the column that has the best name for it.
    pub(super) fn from_names(name: Option<String>, columns: &[NamedColumn]) -> Self {
        let mut series = Self {
            name,
            bar: Bar {
                open: best(columns, Role::Open),
                high: best(columns, Role::High),
                low: best(columns, Role::Low),
                close: best(columns, Role::Close),
            },
            realized: best(columns, Role::RealizedVariance)
                .or(best(columns, Role::RealizedVolatility)),
            volume: best(columns, Role::Volume),
            ..Self::default()
        };
        for role in [Role::AdjustedClose, Role::Close, Role::Return] {
            if let Some(column) = best(columns, role) {
                series.value = Some(column);
                series.role = Some(role);
                break;
            }
        }
        if series.role != Some(Role::Return) {
            series.returns = best(columns, Role::Return);
        }
        if series.role == Some(Role::Close) {
            series.factor = best_factor(columns);
        }
        series
    }

    /// Gives an unadjusted close the columns of splits and of changes in percent that correct it.
    pub(super) fn add_corrections(&mut self, candidates: &Candidates) {
        if self.role != Some(Role::Close) {
            return;
        }
        let find = |names: &[&str]| {
            let mut columns = candidates.columns.iter().copied();
            columns
                .find(|&column| names.contains(&plain(&candidates.sample.names[column]).as_str()))
        };
        self.returns = self.returns.or(find(&CHANGE_NAMES));
        self.factor = self
            .factor
            .or(find(&SPLIT_NAMES).map(|column| FactorColumn {
                column,
                divides: false,
                is_per_event: true,
            }));
    }

    /// Says whether `column` holds the series' values, or the close that its bars go with.
    pub(super) fn is_priced_by(&self, column: usize) -> bool {
        self.value == Some(column) || self.bar.close == Some(column)
    }

    /// Returns every column that the series is read from.
    pub(super) fn used(&self) -> impl Iterator<Item = usize> {
        let factor = self.factor.map(|factor| factor.column);
        let others = [self.value, self.returns, self.realized, self.volume, factor];
        others.into_iter().chain(self.bar.parts()).flatten()
    }

    /// Returns the series' name in the rows of `ticker`. It is empty if neither gives a name.
    pub fn name_with(&self, ticker: &str) -> String {
        let name = self.name.as_deref().unwrap_or_default();
        format!("{ticker} {name}").trim().to_owned()
    }
}

/// Returns the first of the columns that have the most preferred name for `role`.
fn best(columns: &[NamedColumn], role: Role) -> Option<usize> {
    let with_role = columns.iter().filter(|named| named.meaning.role == role);
    Some(with_role.min_by_key(|named| named.meaning.rank)?.column)
}

fn best_factor(columns: &[NamedColumn]) -> Option<FactorColumn> {
    let divisor = best(columns, Role::AdjustmentDivisor);
    Some(FactorColumn {
        column: divisor.or(best(columns, Role::AdjustmentMultiplier))?,
        divides: divisor.is_some(),
        is_per_event: false,
    })
}

/// What the search for a table's series has to go on.
pub struct Candidates<'a> {
    pub sample: &'a Sample,
    pub context: &'a Context<'a>,
    /// The columns that may hold values, because they hold neither dates nor tickers.
    pub columns: Vec<usize>,
    pub has_ticker_column: bool,
    pub is_newest_first: bool,
    pub is_intraday: bool,
}

impl Candidates<'_> {
    /// Finds the column that a user gave, by its name in any case or by its number from 1.
    pub fn find_given(&self, given: &str) -> Result<usize> {
        self.sample.find_given(given, self.context)
    }

    /// Returns the one series that the columns make if only their whole names are heeded.
    pub fn by_whole_names(&self) -> SeriesColumns {
        let mut named = Vec::new();
        for &column in &self.columns {
            if let Some(meaning) = meaning_of(&self.sample.names[column]) {
                named.push(NamedColumn { column, meaning });
            }
        }
        SeriesColumns::from_names(None, &named)
    }
}
