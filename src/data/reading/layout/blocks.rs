//! Tables that stand side by side, each with its own dates, as Bloomberg's add-in writes them:
//!
//! ```text
//! AAA Index,,,BBB Index,
//! Date,PX_LAST,,Date,PX_LAST
//! ```
//!
//! They are unfolded into one long table, whose first column names the series.

use std::collections::HashSet;
use std::ops::Range;

use super::kinds::CellKind;
use super::sample::{MAX_ROWS, Sample, UNNAMED_PREFIX};
use super::steps::NumberColumn;
use crate::data::reading::cells::is_missing;
use crate::data::reading::context::Context;
use crate::data::reading::names::{Role, hinted_role, role_of, split_affixed};
use crate::data::reading::options::ExtraColumn;
use crate::data::reading::rows::Row;
use crate::support::error::Result;

/// The names of the long table's first two columns.
const LEADING_NAMES: [&str; 2] = ["series", "Date"];

/// The long table's name for values whose columns are named after their series.
const VALUE_NAME: &str = "value";

/// The long table has at most this many further columns. More are no fields that tables share.
const MAX_FIELDS: usize = 100;

/// One of the tables.
#[derive(Clone)]
pub struct Block {
    /// The name of its series.
    pub name: String,
    date_column: usize,
    /// The columns that belong to it, those without values included.
    span: Range<usize>,
    /// Its columns of values or times. Once the long table is laid out, there is one for each of
    /// that table's fields, and `usize::MAX` stands for a field that it lacks.
    columns: Vec<usize>,
}

impl Block {
    /// Returns its part of a row as a row of the long table, or `None` if that part is empty.
    pub fn unfold(&self, row: &Row) -> Option<Row> {
        let columns = std::iter::once(&self.date_column).chain(&self.columns);
        let cells = columns.map(|&column| row.cell(column));
        if cells.clone().all(is_missing) {
            return None;
        }
        Some(row.with_cells(std::iter::once(self.name.as_str()).chain(cells)))
    }
}

/// If the sample holds tables side by side, makes it that of the long table, and returns them.
pub fn unfold_sample(sample: &mut Sample, context: &Context) -> Result<Vec<Block>> {
    if context.options.follows_format_1 {
        return Ok(Vec::new());
    }
    let mut blocks = find_blocks(sample);
    if blocks.is_empty() || !are_separate_tables(sample, &blocks, context) {
        return Ok(Vec::new());
    }
    name_blocks(sample, &mut blocks);

    // A column that one table alone has, by its name or its number, chooses that table.
    let mut chosen = None;
    if let Some(given) = &context.options.column {
        let column = sample.find_given(given, context)?;
        let namesakes = sample.names.iter();
        let is_shared = namesakes.filter(|name| name.eq_ignore_ascii_case(given));
        if is_shared.count() < 2 && blocks.iter().any(|block| block.columns.contains(&column)) {
            blocks.retain(|block| block.columns.contains(&column));
        }
        chosen = Some((given, column));
    }
    let Some(fields) = align_fields(sample, &mut blocks) else {
        return Ok(Vec::new());
    };
    if let Some((given, column)) = chosen {
        let mut all = blocks.iter();
        let field = all.find_map(|block| block.columns.iter().position(|&other| other == column));
        sample.alias = field.map(|field| (given.clone(), LEADING_NAMES.len() + field));
    }
    context.decide("tables side by side, each with its own dates");

    let mut kinds = vec![CellKind::Text, sample.kinds[blocks[0].date_column]];
    for field in 0..fields.len() {
        let mut all = blocks
            .iter()
            .filter_map(|block| sample.kinds.get(block.columns[field]));
        let kind = all.find(|&&kind| kind != CellKind::Missing);
        kinds.push(kind.copied().unwrap_or(CellKind::Missing));
    }
    let mut rows = Vec::new();
    for block in &blocks {
        let all = sample.rows.iter().chain(&sample.later_rows);
        rows.extend(all.filter_map(|row| block.unfold(row)));
    }
    sample.later_rows = rows.split_off(rows.len().min(MAX_ROWS));
    sample.rows = rows;
    sample.kinds = kinds;
    sample.names = LEADING_NAMES
        .map(str::to_owned)
        .into_iter()
        .chain(fields)
        .collect();
    sample.tickers = None;
    Ok(blocks)
}

/// Takes off the number that pandas and R add to a name that repeats, as in `Date.1` or `Date...4`.
fn without_serial(name: &str) -> &str {
    let stem = name.trim_end_matches(|sign: char| sign.is_ascii_digit());
    match stem.trim_end_matches(['.', '_']) {
        known if hinted_role(known).is_some() => known,
        _ => name,
    }
}

/// Splits the columns at those of dates. It gives nothing unless there are several such columns,
/// and each has values beside it.
fn find_blocks(sample: &Sample) -> Vec<Block> {
    let width = sample.kinds.len();
    let mut starts: Vec<usize> = (0..width).collect();
    starts.retain(|&column| holds_dates(sample, column));
    let [first, .., last] = starts[..] else {
        return Vec::new();
    };
    let dates_follow_values = last + 1 == width && first > 0;

    let mut blocks = Vec::new();
    for (index, &date_column) in starts.iter().enumerate() {
        let span = match (dates_follow_values, index) {
            (true, 0) => 0..date_column + 1,
            (true, _) => starts[index - 1] + 1..date_column + 1,
            (false, _) => date_column..starts.get(index + 1).copied().unwrap_or(width),
        };
        let mut columns: Vec<usize> = span.clone().collect();
        columns.retain(|&column| {
            let holds_values = match sample.kinds[column] {
                CellKind::Number | CellKind::Time => true,
                CellKind::Missing => !sample.header_cell(column).is_empty(),
                CellKind::Text | CellKind::Date => false,
            };
            holds_values && column != date_column
        });
        if columns.is_empty() {
            return Vec::new();
        }
        blocks.push(Block {
            name: String::new(),
            date_column,
            span,
            columns,
        });
    }
    blocks
}

fn holds_dates(sample: &Sample, column: usize) -> bool {
    let is_named = || hinted_role(without_serial(&sample.names[column])) == Some(Role::Date);
    match sample.kinds[column] {
        CellKind::Date => true,
        CellKind::Missing => column > 0 && is_named() && sample.names[column].len() > 3,
        CellKind::Number => NumberColumn::of_whole(sample, column).is_some_and(|numbers| {
            numbers.follows_calendar() || (numbers.as_dates.is_some() && is_named())
        }),
        CellKind::Text | CellKind::Time => false,
    }
}

/// Tells tables side by side from one table with further dates, such as a bar's end or an expiry.
fn are_separate_tables(sample: &Sample, blocks: &[Block], context: &Context) -> bool {
    let first = &blocks[0];
    let name = |column: usize| without_serial(&sample.names[column]);
    let price_roles = |block: &Block| -> Vec<Option<Role>> {
        let roles = block
            .columns
            .iter()
            .map(|&column| hinted_role(name(column)));
        roles.map(|role| role.filter(is_value_role)).collect()
    };
    let are_alike = blocks
        .iter()
        .all(|block| price_roles(block) == price_roles(first));
    let are_prices = price_roles(first).iter().any(Option::is_some);
    let have_one_date_name = blocks.iter().all(|block| {
        sample.has_header && name(block.date_column).eq_ignore_ascii_case(name(first.date_column))
    });
    let have_same_dates = sample.rows.iter().all(|row| {
        let date = row.cell(first.date_column);
        blocks
            .iter()
            .all(|block| row.cell(block.date_column) == date)
    });
    if have_same_dates {
        let options = context.options;
        let mut extras = options.implied.iter().chain(&options.join);
        let names_columns = extras.any(|extra| matches!(extra, ExtraColumn::Named(_)));
        return are_alike && !names_columns && options.realized.is_none();
    }
    let all_run = blocks.iter().all(|block| dates_run(sample, block));
    let is_pairs = first.columns.len() == 1;
    let is_spaced = first.columns.len() + 1 < first.span.len();
    have_one_date_name || (are_alike && (are_prices || (all_run && (is_pairs || is_spaced))))
}

fn is_value_role(role: &Role) -> bool {
    matches!(role, Role::AdjustedClose | Role::Close | Role::Return)
}

/// Says whether most of a table's dates differ, as those of a series do and expiries do not.
fn dates_run(sample: &Sample, block: &Block) -> bool {
    let mut dates: Vec<&str> = sample.cells(block.date_column).collect();
    dates.retain(|cell| !is_missing(cell));
    dates.iter().collect::<HashSet<_>>().len() * 2 >= dates.len()
}

/// Names the tables by the first place that has a different name for each: a column of tickers, a
/// row above the data, or the names of their columns. Failing those, a column's number serves.
fn name_blocks(sample: &Sample, blocks: &mut [Block]) {
    let mut ticker_columns = sample.columns_of(CellKind::Text).collect::<Vec<_>>();
    ticker_columns
        .retain(|&column| role_of(without_serial(&sample.names[column])) == Some(Role::Ticker));
    let tickers = ticker_columns
        .iter()
        .map(|&column| sample.rows[0].cell(column));
    let mut places: Vec<Vec<&str>> = vec![tickers.collect()];
    for (index, row) in sample.above.iter().enumerate() {
        if Some(index) != sample.header_index {
            let first_text = |block: &Block| {
                let mut cells = block.span.clone().map(|column| row.cell(column));
                cells.find(|cell| !cell.is_empty() && role_of(cell) != Some(Role::Ticker))
            };
            places.push(blocks.iter().filter_map(first_text).collect());
        }
    }
    let in_header = |column: usize| {
        let name = without_serial(sample.header_cell(column));
        match (role_of(name), split_affixed(name)) {
            (Some(role), _) if is_value_role(&role) || role == Role::Date => "",
            (None, Some(affixed)) if affixed.meaning.role != Role::Other => affixed.series,
            _ => name,
        }
    };
    places.push(
        blocks
            .iter()
            .map(|block| in_header(block.columns[0]))
            .collect(),
    );
    places.push(
        blocks
            .iter()
            .map(|block| in_header(block.date_column))
            .collect(),
    );
    places.push(
        blocks
            .iter()
            .map(|block| sample.header_cell(block.columns[0]))
            .collect(),
    );

    let tells_apart = |names: &&Vec<&str>| {
        let distinct: HashSet<String> = names.iter().map(|name| name.to_uppercase()).collect();
        names.len() == blocks.len() && distinct.len() == names.len() && !names.contains(&"")
    };
    let names = places.iter().find(tells_apart);
    for (index, block) in blocks.iter_mut().enumerate() {
        block.name = match names {
            Some(names) => names[index].to_owned(),
            None => format!("{UNNAMED_PREFIX}{}", block.columns[0] + 1),
        };
    }
}

/// Returns the names of the long table's fields, and gives each table a column for each. Tables of
/// one width match by position if they have no names, and otherwise by those.
fn align_fields(sample: &Sample, blocks: &mut [Block]) -> Option<Vec<String>> {
    let field_name = |block: &Block, position: usize| {
        let name = without_serial(sample.header_cell(block.columns[position]));
        let rest = name.replacen(&block.name, "", 1);
        match rest.trim_matches(|sign: char| !sign.is_alphanumeric()) {
            _ if role_of(name).is_some() => name.to_owned(),
            "" => format!("{VALUE_NAME} {}", position + 1),
            field => field.to_owned(),
        }
    };
    if blocks.iter().all(|block| block.columns.len() == 1) {
        let name = field_name(&blocks[0], 0);
        let role = role_of(&name).filter(is_value_role);
        let is_shared = blocks
            .iter()
            .all(|block| role_of(&field_name(block, 0)) == role);
        let is_kept = role.is_some() && is_shared;
        return Some(vec![if is_kept { name } else { VALUE_NAME.to_owned() }]);
    }

    let mut fields: Vec<String> = Vec::new();
    let mut all_columns = Vec::new();
    for block in blocks.iter() {
        let mut columns = Vec::new();
        for (position, &column) in block.columns.iter().enumerate() {
            let name = field_name(block, position);
            let known = fields
                .iter()
                .position(|field| field.eq_ignore_ascii_case(&name));
            let field = known.unwrap_or(fields.len());
            if known.is_none() {
                fields.push(name);
            }
            if fields.len() > MAX_FIELDS {
                return None;
            }
            columns.resize(fields.len(), usize::MAX);
            columns[field] = column;
        }
        all_columns.push(columns);
    }
    for (block, columns) in blocks.iter_mut().zip(all_columns) {
        block.columns = columns;
        block.columns.resize(fields.len(), usize::MAX);
    }
    Some(fields)
}
