//! Taking a series' main column out of its draft, as prices, returns or levels in a known unit.

use super::absurd::{TOTAL_LOSS, blank_absurd_returns};
use super::adjust::Closes;
use super::calendar::is_sparse;
use super::codes::blank_codes;
use super::contents::{Contents, ValueColumn};
use super::draft::{Draft, Slot};
use super::hindsight::OPENING_ROWS;
use super::policy::Policy;
use super::units::ReturnColumn;
use crate::data::reading::context::Context;
use crate::data::reading::layout::Layout;
use crate::data::reading::names::Role;
use crate::data::reading::options::ValueKind;
use crate::data::reading::remarks::Remarks;
use crate::data::series::{Day, ReturnUnit};

/// A series' main column, in the order of its file.
pub struct Values {
    /// The values, with NaN in each row that has none after all.
    pub values: Vec<f64>,
    /// The table's column that they come from.
    pub column: Option<usize>,
    /// What they are. It is `None` where the series has only a realized measure.
    pub kind: Option<ValueKind>,
    pub unit: ReturnUnit,
    /// The closes that the highs and lows go with, where those are not the values.
    pub unadjusted_closes: Option<Vec<f64>>,
    /// The days up to which the file would have been read in another way.
    pub hindsight_days: Vec<Day>,
}

/// Takes the prices, returns or levels. A series that has none gets returns that are all NaN.
pub fn take_values(
    draft: &mut Draft,
    layout: &Layout,
    context: &Context,
    remarks: &mut Remarks,
) -> Values {
    let mut taken = Values {
        values: vec![f64::NAN; draft.days.len()],
        column: None,
        kind: None,
        unit: ReturnUnit::Percent,
        unadjusted_closes: draft.take(Slot::Close),
        hindsight_days: Vec::new(),
    };
    let Some((mut column, in_file)) = draft.columns.value.zip(draft.take(Slot::Value)) else {
        return taken;
    };
    let options = context.options;
    let policy = Policy::new(options, None);
    let mut rows: Vec<usize> = (0..in_file.len()).collect();
    rows.sort_by_key(|&row| draft.days[row]);
    let by_date = |column: &[f64]| Vec::from_iter(rows.iter().map(|&row| column[row]));
    let day_of = |index: usize| draft.days[rows[index]];
    let mut values = by_date(&in_file);

    let may_be_prices = match options.values {
        Some(kind) => kind == ValueKind::Prices,
        None => options.unit.is_none(),
    };
    if draft.columns.role == Some(Role::AdjustedClose)
        && may_be_prices
        && let Some((close, unadjusted)) = draft
            .columns
            .bar
            .close
            .zip(taken.unadjusted_closes.as_ref())
    {
        let mut closes = Closes {
            adjusted_name: &layout.names[column],
            adjusted: &mut values,
            name: &layout.names[close],
            unadjusted: &by_date(unadjusted),
        };
        if let Some(sound_rows) = closes.mend(day_of, policy, remarks) {
            taken
                .hindsight_days
                .extend((OPENING_ROWS..sound_rows).map(day_of));
            taken.unadjusted_closes = None;
            column = close;
        }
    }
    let name = &layout.names[column];
    blank_codes(&mut values, day_of, name, policy, remarks);

    let mut known = values.clone();
    known.retain(|value| !value.is_nan());
    let value_column = ValueColumn {
        name,
        role: draft.columns.role,
        values: &known,
    };
    let (kind, unit) = match value_column.contents(options, remarks) {
        Contents::Prices => (ValueKind::Prices, ReturnUnit::Percent),
        Contents::SignedPrices => {
            values.iter_mut().for_each(|price| *price = price.abs());
            (ValueKind::Prices, ReturnUnit::Percent)
        }
        Contents::Levels => (ValueKind::Levels, ReturnUnit::Points),
        Contents::GrossReturns { par } => {
            for ratio in &mut values {
                *ratio = if *ratio <= 0.0 {
                    TOTAL_LOSS
                } else {
                    (*ratio / par).ln()
                };
            }
            let unit = ReturnUnit::Decimal;
            blank_absurd_returns(&mut values, unit, day_of, name, policy, remarks);
            (ValueKind::Returns, unit)
        }
        Contents::Returns => {
            let mut returns = ReturnColumn {
                name,
                has_percent_signs: layout.percent_columns.contains(&column),
                is_sparse: is_sparse(&draft.days),
                values: &values.clone(),
            };
            if !options.follows_format_1 {
                let unit = returns.likely_unit(options);
                blank_absurd_returns(&mut values, unit, day_of, name, policy, remarks);
                returns.values = &values;
            }
            let (unit, hindsight_rows) = returns.unit(options, remarks);
            taken
                .hindsight_days
                .extend(hindsight_rows.into_iter().map(day_of));
            (ValueKind::Returns, unit)
        }
    };
    for (&row, value) in rows.iter().zip(values) {
        taken.values[row] = value;
    }
    Values {
        column: Some(column),
        kind: Some(kind),
        unit,
        ..taken
    }
}
