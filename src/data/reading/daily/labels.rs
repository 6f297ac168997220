//! Columns of labels beside the tickers. They tell apart series that share their dates, and name
//! series that are known by a permanent identifier.

use std::collections::{HashMap, HashSet};

use super::draft::Draft;
use super::error::{DailyError, MAX_SERIES};
use crate::data::reading::context::Context;
use crate::data::reading::layout::Layout;
use crate::data::reading::names::{label_key, price_field};
use crate::data::reading::rows::Row;
use crate::data::series::Day;

/// Fewer dates than this with conflicting values are corrections, however short the series is.
const MIN_CONFLICTS: usize = 3;

/// This many dates with conflicting values are a second series, if a column of labels says so.
const MANY_CONFLICTS: usize = 20;

/// Labels explain the conflicts if they leave at most one in this many.
const CONFLICTS_PER_LEFTOVER: usize = 20;

/// A column's label in each row of the table.
pub struct Labels {
    column: usize,
    names: Vec<String>,
    indices: HashMap<String, u32>,
    /// Each row's index among `names`. It stops growing once there are too many of those.
    rows: Vec<u32>,
}

impl Labels {
    pub fn new(column: usize) -> Self {
        Self {
            column,
            names: Vec::new(),
            indices: HashMap::new(),
            rows: Vec::new(),
        }
    }

    /// Records the label of the table's next row.
    #[inline]
    pub fn push(&mut self, row: &Row) {
        if !self.is_whole() {
            return;
        }
        let cell = row.cell(self.column);
        let last = self.rows.last().copied();
        let repeated = last.filter(|&index| self.names[index as usize] == cell);
        let index = repeated.or_else(|| self.indices.get(cell).copied());
        self.rows.push(index.unwrap_or(self.names.len() as u32));
        if index.is_none() {
            self.indices.insert(cell.into(), self.names.len() as u32);
            self.names.push(cell.into());
        }
    }

    /// Says whether every row so far has been recorded.
    fn is_whole(&self) -> bool {
        self.names.len() <= MAX_SERIES
    }

    /// Returns the label of each of a draft's rows.
    fn of(&self, draft: &Draft) -> Vec<u32> {
        let rows = draft.leading_values();
        rows.map(|(row, _, _)| self.rows[row]).collect()
    }
}

/// Names each draft by its latest ticker. Where several have the same, each keeps its identifier.
pub fn name_by_tickers(drafts: &mut [Draft], tickers: &Labels) {
    if !tickers.is_whole() {
        return;
    }
    let mut latest = Vec::new();
    let mut uses: HashMap<String, usize> = HashMap::new();
    for draft in drafts.iter() {
        let rows = draft.leading_values();
        let named = rows.map(|(row, day, _)| (day, &tickers.names[tickers.rows[row] as usize]));
        let last = named.filter(|(_, name)| !name.is_empty()).max();
        let name = last.map(|(_, name)| (name, label_key(&draft.columns.name_with(name))));
        if let Some((_, key)) = &name {
            *uses.entry(key.clone()).or_default() += 1;
        }
        latest.push(name);
    }
    for (draft, name) in drafts.iter_mut().zip(latest) {
        match name {
            Some((ticker, key)) if uses[&key] == 1 => draft.name = draft.columns.name_with(ticker),
            Some((ticker, _)) => draft.name = format!("{ticker} {}", draft.name),
            None => (),
        }
    }
}

/// Splits each draft whose dates repeat with conflicting values. One that cannot be split fails.
pub fn split_panels<'a>(
    drafts: Vec<Draft<'a>>,
    all_labels: &[Labels],
    layout: &Layout,
    context: &Context,
) -> Result<Vec<Draft<'a>>, DailyError> {
    let mut all = Vec::with_capacity(drafts.len());
    let mut remarks = Vec::new();
    for mut draft in drafts {
        match choose_labels(&draft, all_labels, layout) {
            Ok(None) => all.push(draft),
            Ok(Some(labels)) => {
                let remark = split(&draft, labels, &layout.names[labels.column], &mut all);
                if !remarks.contains(&remark) {
                    remarks.push(remark);
                }
            }
            Err(cause) => {
                draft.failure = Some(context.error(cause));
                all.push(draft);
            }
        }
        if all.len() > MAX_SERIES {
            return Err(DailyError::TooManySeries);
        }
    }
    for remark in remarks {
        context.guess(remark);
    }
    Ok(all)
}

/// Adds a draft for each label to `all`, or only for the price where the labels are fields. It
/// returns a remark that says which.
fn split<'a>(draft: &Draft<'a>, labels: &Labels, column: &str, all: &mut Vec<Draft<'a>>) -> String {
    let of_rows = labels.of(draft);
    let mut rows: Vec<usize> = (0..of_rows.len()).collect();
    rows.sort_by_key(|&row| of_rows[row]);
    let groups: Vec<&[usize]> = rows.chunk_by(|&a, &b| of_rows[a] == of_rows[b]).collect();
    let name_of = |group: &&[usize]| labels.names[of_rows[group[0]] as usize].as_str();
    let names: Vec<&str> = groups.iter().map(name_of).collect();
    if let Some(index) = price_field(column, &names) {
        all.push(draft.part(draft.name.clone(), groups[index]));
        let field = names[index];
        return format!("dates repeat; only the rows whose {column} is {field} are read");
    }
    for (group, label) in groups.into_iter().zip(names) {
        let name = format!("{} {label}", draft.name);
        all.push(draft.part(name.trim().to_owned(), group));
    }
    format!("dates repeat with different values; the series are told apart by {column}")
}

/// Chooses the labels to split a draft by, or none if it is one series. Of several columns that
/// would do, the one with the fewest labels is taken, provided that the others only subdivide it.
fn choose_labels<'a>(
    draft: &Draft,
    all_labels: &'a [Labels],
    layout: &Layout,
) -> Result<Option<&'a Labels>, DailyError> {
    let days = &draft.days;
    if days.is_sorted_by(|a, b| a < b) || days.is_sorted_by(|a, b| a > b) {
        return Ok(None);
    }
    let (conflicts, dates) = count_conflicts(draft, &vec![0; days.len()]);
    let are_most = conflicts >= MIN_CONFLICTS && conflicts * 2 > dates;
    if !are_most && conflicts < MANY_CONFLICTS {
        return Ok(None);
    }
    let mut fitting = Vec::new();
    for labels in all_labels.iter().filter(|labels| labels.is_whole()) {
        let of_rows = labels.of(draft);
        let distinct = of_rows.iter().collect::<HashSet<_>>().len();
        if distinct * MIN_CONFLICTS <= days.len()
            && count_conflicts(draft, &of_rows).0 * CONFLICTS_PER_LEFTOVER <= conflicts
        {
            fitting.push((distinct, labels, of_rows));
        }
    }
    let Some((_, best, best_rows)) = fitting.iter().min_by_key(|fit| fit.0) else {
        return match are_most {
            true => Err(DailyError::RepeatedDates { conflicts, dates }),
            false => Ok(None),
        };
    };
    for (distinct, other, of_rows) in &fitting {
        if of_rows.iter().zip(best_rows).collect::<HashSet<_>>().len() > *distinct {
            return Err(DailyError::AmbiguousLabels {
                first: layout.names[best.column].clone(),
                second: layout.names[other.column].clone(),
            });
        }
    }
    Ok(Some(best))
}

/// Counts the pairs of a label and a date that have conflicting values, and then all such pairs.
fn count_conflicts(draft: &Draft, labels: &[u32]) -> (usize, usize) {
    let mut rows: Vec<(u32, Day, u64)> = Vec::with_capacity(labels.len());
    for ((_, day, value), &label) in draft.leading_values().zip(labels) {
        rows.push((label, day, value.to_bits()));
    }
    rows.sort_unstable();
    rows.dedup();
    let (mut conflicts, mut pairs) = (0, 0);
    for run in rows.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        conflicts += usize::from(run.len() > 1);
        pairs += 1;
    }
    (conflicts, pairs)
}
