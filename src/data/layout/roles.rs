//! Which columns make up each series.

use super::bars;
use super::names::{Role, affixed, is_description, role};
use super::sample::{Kind, Sample};
use crate::data::input::Reading;
use crate::support::choice::UnknownName;
use crate::support::error::Result;
use crate::support::text::list_some;

/// The columns of one series. With a ticker column, they serve all its tickers.
#[derive(Clone, Default)]
pub struct Columns {
    /// Where the header names the series.
    pub name: Option<String>,
    /// Prices or returns; `None` for a file of realized measures alone.
    pub value: Option<usize>,
    /// What the name of `value` says of it: [`Role::Adjusted`], [`Role::Close`] or [`Role::Return`].
    pub role: Option<Role>,
    /// Open, high, low, and the close that they go with.
    pub bar: [Option<usize>; 4],
    /// A column of returns beside the prices.
    pub returns: Option<usize>,
    pub realized: Option<usize>,
    pub volume: Option<usize>,
}

/// A column's role and rank.
type Field = (usize, Role, usize);

fn best(fields: &[Field], wanted: Role) -> Option<usize> {
    fields
        .iter()
        .filter(|field| field.1 == wanted)
        .min_by_key(|field| field.2)
        .map(|field| field.0)
}

impl Columns {
    /// The series' name in a row of this ticker; empty if neither says.
    pub fn name_with(&self, ticker: &str) -> String {
        format!("{ticker} {}", self.name.as_deref().unwrap_or_default())
            .trim()
            .to_owned()
    }

    fn from_fields(name: Option<String>, fields: &[Field]) -> Self {
        let value = [Role::Adjusted, Role::Close, Role::Return]
            .into_iter()
            .find_map(|role| Some((best(fields, role)?, role)));
        Self {
            name,
            value: value.map(|value| value.0),
            role: value.map(|value| value.1),
            bar: [Role::Open, Role::High, Role::Low, Role::Close].map(|role| best(fields, role)),
            returns: best(fields, Role::Return)
                .filter(|&column| Some(column) != value.map(|value| value.0)),
            volume: best(fields, Role::Volume),
            realized: best(fields, Role::Realized).or(best(fields, Role::RealizedVolatility)),
        }
    }
}

pub struct Finder<'a> {
    pub sample: &'a Sample,
    pub reading: Reading<'a>,
    /// The columns that may hold values.
    pub free: Vec<usize>,
    pub newest_first: bool,
    pub intraday: bool,
}

impl Finder<'_> {
    /// By its name in any case, or by its number from 1.
    pub fn named(&self, name: &str) -> Result<usize> {
        let names = &self.sample.names;
        let found = names.iter().position(|own| own == name).or_else(|| {
            names
                .iter()
                .position(|own| own.to_lowercase() == name.trim().to_lowercase())
        });
        let numbered = || {
            name.trim_start_matches("column ")
                .parse::<usize>()
                .ok()?
                .checked_sub(1)
                .filter(|&column| column < names.len())
        };
        found.or_else(numbered).ok_or_else(|| {
            self.reading.error(UnknownName::new(
                "column",
                name,
                names.iter().map(String::as_str),
            ))
        })
    }

    pub fn series(&self) -> Result<Vec<Columns>> {
        let request = self.reading.request;
        let realized = request
            .realized
            .as_deref()
            .map(|name| self.named(name))
            .transpose()?;
        let mut all = self.by_name();
        if let Some(name) = &request.column {
            let column = self.named(name)?;
            // With several tickers under one header, the name picks that field of each.
            let same = |own: &Columns| {
                let tickers = self.sample.tickers.as_ref()?;
                (0..tickers.len()).find(|&other| {
                    Some(&tickers[other]) == own.name.as_ref()
                        && self.sample.names[other] == self.sample.names[column]
                })
            };
            if self.sample.tickers.is_none() || all.is_empty() {
                all = vec![
                    all.into_iter()
                        .find(|own| [own.value, own.bar[3]].contains(&Some(column)))
                        .unwrap_or_else(|| self.whole_names()),
                ];
            }
            for own in &mut all {
                let column = same(own).unwrap_or(column);
                if ![own.value, own.bar[3]].contains(&Some(column)) {
                    own.bar = [None; 4];
                }
                (own.value, own.role, own.returns) = (
                    Some(column),
                    role(&self.sample.names[column]).map(|found| found.0),
                    None,
                );
            }
        } else if all.is_empty() {
            all = self.by_numbers(realized)?;
        }
        all.iter_mut()
            .for_each(|own| own.realized = realized.or(own.realized));
        Ok(all)
    }

    fn whole_names(&self) -> Columns {
        let fields: Vec<Field> = self
            .free
            .iter()
            .filter_map(|&column| {
                role(&self.sample.names[column]).map(|(role, rank)| (column, role, rank))
            })
            .collect();
        Columns::from_fields(None, &fields)
    }

    /// The series whose prices or returns are named as such.
    fn by_name(&self) -> Vec<Columns> {
        let whole = self.whole_names();
        // A column that is named but empty, as Adj Close is in some exports, gives way to the next best.
        let usable = |column: &usize| {
            self.sample.kinds[*column] != Kind::Missing || self.sample.tickers.is_some()
        };
        if self.sample.tickers.is_none() && whole.value.is_some() {
            let value = whole
                .value
                .filter(usable)
                .or(whole.bar[3].filter(usable))
                .or(whole.value);
            return vec![Columns {
                value,
                role: if value == whole.value {
                    whole.role
                } else {
                    Some(Role::Close)
                },
                ..whole
            }];
        }
        let (mut groups, mut places) = (
            Vec::<(&str, Vec<Field>)>::new(),
            std::collections::HashMap::new(),
        );
        for &column in &self.free {
            let name = &self.sample.names[column];
            let found = match &self.sample.tickers {
                Some(tickers) => {
                    role(name).map(|(role, rank)| (role, rank, tickers[column].as_str()))
                }
                None => match role(name) {
                    Some((role, rank)) => Some((role, rank, "")),
                    None => affixed(name).map(|(role, rank, rest)| {
                        (role, rank, if is_description(rest) { "" } else { rest })
                    }),
                },
            };
            if let Some((role, rank, series)) = found {
                let place = *places.entry(series).or_insert(groups.len());
                groups.resize(groups.len().max(place + 1), (series, Vec::new()));
                groups[place].1.push((column, role, rank));
            }
        }
        let mut all: Vec<Columns> = groups
            .iter()
            .map(|(name, fields)| Columns::from_fields(Some((*name).to_owned()), fields))
            .filter(|own| own.value.is_some())
            .collect();
        // The words around one price's name, as in "WTI Spot Price", are no ticker.
        if let ([only], None) = (&mut all[..], &self.sample.tickers) {
            (only.name, only.realized) = (None, only.realized.or(whole.realized));
        }
        all
    }

    /// No name says where the prices are: they are bars, the one column there is, or a series in every column.
    fn by_numbers(&self, realized: Option<usize>) -> Result<Vec<Columns>> {
        let (sample, remarks) = (self.sample, self.reading.remarks);
        let named = |column: usize| {
            role(&sample.names[column])
                .map(|found| found.0)
                .or_else(|| affixed(&sample.names[column]).map(|found| found.0))
        };
        let realized = realized.or(self.whole_names().realized).or_else(|| {
            self.free
                .iter()
                .copied()
                .find(|&column| named(column) == Some(Role::Realized))
        });
        let is_counter = |column: usize| {
            sample.rows.len() > 2
                && sample
                    .numbers(column)
                    .windows(2)
                    .all(|pair| (pair[1] - pair[0]).abs() == 1.0 && pair[1] != -pair[0])
        };
        let is_candidate = |&column: &usize| {
            let spare = sample.kinds[column] == Kind::Missing
                && sample.names[column].starts_with("column ");
            let is_index = column == 0 && self.free.len() > 1 && is_counter(column);
            !(Some(column) == realized
                || matches!(named(column), Some(Role::Volume | Role::Other))
                || spare
                || is_index)
        };
        let candidates: Vec<usize> = self.free.iter().copied().filter(is_candidate).collect();
        let filled: Vec<usize> = candidates
            .iter()
            .copied()
            .filter(|&column| sample.kinds[column] == Kind::Number)
            .collect();
        let single = |value| {
            vec![Columns {
                value,
                realized,
                ..Columns::default()
            }]
        };
        if realized.is_some() {
            let is_signed = |&column: &usize| {
                sample
                    .numbers(column)
                    .iter()
                    .filter(|&&value| value < 0.0)
                    .count()
                    * 5
                    > sample.rows.len()
            };
            return Ok(single(
                filled
                    .first()
                    .copied()
                    .filter(|column| filled.len() == 1 && is_signed(column)),
            ));
        }
        let in_time = |&column: &usize| {
            if self.newest_first {
                sample.numbers(column).into_iter().rev().collect()
            } else {
                sample.numbers(column)
            }
        };
        if let Some((bar, adjusted)) =
            bars::find(&filled.iter().take(8).map(in_time).collect::<Vec<_>>())
        {
            let (bar, adjusted) = (
                bar.map(|index| filled[index]),
                adjusted.map(|index| filled[index]),
            );
            remarks.guess(format!(
                "by their numbers, the open, high, low and close are {} (--column)",
                list_some(&bar.map(|column| &sample.names[column]), 4)
            ));
            let last = bar.into_iter().chain(adjusted).max();
            let volume = self
                .whole_names()
                .volume
                .or(filled.iter().copied().find(|&column| Some(column) > last));
            let role = Some(if adjusted.is_some() {
                Role::Adjusted
            } else {
                Role::Close
            });
            return Ok(vec![Columns {
                value: adjusted.or(Some(bar[3])),
                role,
                bar: bar.map(Some),
                volume,
                ..Columns::default()
            }]);
        }
        let bar_names = candidates
            .iter()
            .filter(|&&column| matches!(named(column), Some(Role::Open | Role::High | Role::Low)))
            .count();
        match filled[..] {
            [only] if candidates.len() == 1 || sample.rows.len() < 250 => Ok(single(Some(only))),
            [first, ..] if self.intraday && !sample.has_header => {
                remarks.guess(format!("the prices are taken from {} (--column)", sample.names[first]));
                Ok(single(Some(first)))
            }
            [_, ..] if sample.has_header && bar_names < 2 => {
                remarks.guess(format!(
                    "each of {} columns is taken as a series (--column or --series picks one)",
                    candidates.len()
                ));
                Ok(candidates
                    .iter()
                    .map(|&column| Columns {
                        name: Some(sample.names[column].clone()),
                        value: Some(column),
                        ..Columns::default()
                    })
                    .collect())
            }
            _ => Err(self.reading.error(format!(
                "it is not clear which column holds the prices or returns; choose with --column among {}",
                list_some(&sample.names, 12)
            ))),
        }
    }
}
