//! Finding a table's series by the names of its columns, or by the column that the user chose.

use std::collections::HashMap;

use super::columns::{Candidates, NamedColumn, SeriesColumns};
use super::kinds::CellKind;
use super::sample::Sample;
use crate::data::reading::names::{AffixedName, Role, is_description, meaning_of, split_affixed};
use crate::data::reading::range::Bar;

/// The known columns that the header assigns to one series.
struct Group<'a> {
    series: &'a str,
    columns: Vec<NamedColumn>,
}

/// Returns the series whose prices or returns are named as such.
pub fn series_by_names(candidates: &Candidates) -> Vec<SeriesColumns> {
    let sample = candidates.sample;
    let whole = candidates.by_whole_names();
    if sample.tickers.is_none() && whole.value.is_some() {
        return vec![avoid_empty_value(whole, sample)];
    }

    let mut all = Vec::new();
    for group in group_by_series(candidates) {
        let series = SeriesColumns::from_names(Some(group.series.to_owned()), &group.columns);
        if series.value.is_some() {
            all.push(avoid_empty_value(series, sample));
        }
    }
    // The words around the name of a table's only price, as in "WTI Spot Price", are no ticker.
    if let [only] = all.as_mut_slice()
        && sample.tickers.is_none()
    {
        only.name = None;
        only.realized = only.realized.or(whole.realized);
    }
    all
}

/// A column that is named but empty, as Adj Close is in some exports, gives way to the close.
fn avoid_empty_value(mut series: SeriesColumns, sample: &Sample) -> SeriesColumns {
    let is_filled = |column: usize| sample.kinds[column] != CellKind::Missing;
    if !series.value.is_some_and(is_filled) && series.bar.close.is_some_and(is_filled) {
        series.value = series.bar.close;
        series.role = Some(Role::Close);
    }
    series
}

/// Groups the known columns by the series that they belong to, in the order of first appearance.
fn group_by_series<'a>(candidates: &Candidates<'a>) -> Vec<Group<'a>> {
    let mut groups: Vec<Group> = Vec::new();
    let mut indices = HashMap::new();
    for &column in &candidates.columns {
        let Some(AffixedName { meaning, series }) = name_parts(candidates.sample, column) else {
            continue;
        };
        let index = *indices.entry(series).or_insert(groups.len());
        if index == groups.len() {
            let columns = Vec::new();
            groups.push(Group { series, columns });
        }
        groups[index].columns.push(NamedColumn { column, meaning });
    }
    groups
}

/// Says what a column holds and for which series, whose name is empty if the header gives none.
fn name_parts(sample: &Sample, column: usize) -> Option<AffixedName<'_>> {
    let name = &sample.names[column];
    match (meaning_of(name), &sample.tickers) {
        (meaning, Some(tickers)) => Some(AffixedName {
            meaning: meaning?,
            series: &tickers[column],
        }),
        (Some(meaning), None) => Some(AffixedName {
            meaning,
            series: "",
        }),
        (None, None) => {
            let mut affixed = split_affixed(name)?;
            if is_description(affixed.series) {
                affixed.series = "";
            }
            Some(affixed)
        }
    }
}

/// Returns the series whose values are in the column that the user chose. Under a row of tickers,
/// the choice stands for the column of that name in each ticker's series.
pub fn series_of_column(candidates: &Candidates, chosen: usize) -> Vec<SeriesColumns> {
    let sample = candidates.sample;
    let mut all = series_by_names(candidates);
    if sample.tickers.is_none() || all.is_empty() {
        let owner = all.into_iter().find(|series| series.is_priced_by(chosen));
        all = vec![owner.unwrap_or_else(|| candidates.by_whole_names())];
    }
    for series in &mut all {
        let column = counterpart(sample, series, chosen).unwrap_or(chosen);
        // The highs and lows are those of the close, and of no other column.
        if !series.is_priced_by(column) {
            series.bar = Bar::default();
            series.factor = None;
        }
        series.value = Some(column);
        series.role = sample.role(column);
        series.returns = None;
    }
    all
}

/// Finds the column under the ticker of `series` that has the same name as `chosen`.
fn counterpart(sample: &Sample, series: &SeriesColumns, chosen: usize) -> Option<usize> {
    let ticker = series.name.as_ref()?;
    let mut columns = sample.tickers.as_ref()?.iter().zip(&sample.names);
    columns.position(|(other, name)| other == ticker && *name == sample.names[chosen])
}
