//! Turning a draft into a raw series: its rows in order, and its columns in known units.

use super::draft::{Draft, Slot};
use super::order::RowOrder;
use super::units::{ValueColumn, first_return, realized_variances};
use crate::data::reading::context::Context;
use crate::data::reading::layout::Layout;
use crate::data::reading::names::Role;
use crate::data::reading::options::ValueKind;
use crate::data::reading::range::Bar;
use crate::data::reading::raw_series::RawSeries;
use crate::data::reading::remarks::{RemarkKind, Remarks};
use crate::data::series::{Day, ReturnUnit, VOLUME};
use crate::support::text::count;

/// A series' main column, in the order of its file.
struct Values {
    values: Vec<f64>,
    kind: ValueKind,
    unit: ReturnUnit,
}

/// Builds the series. Its remarks start as the file's, and any on its blank rows is of the kind
/// `blank_rows_remark`. Its `days_per_year` is left for [`prepare`](super::prepare()) to set.
pub fn assemble(
    mut draft: Draft,
    blank_rows_remark: RemarkKind,
    layout: &Layout,
    context: &Context,
) -> RawSeries {
    let mut remarks = context.remarks();
    if draft.blank_rows > 0 {
        let rows = count(draft.blank_rows, "row");
        remarks.add(
            blank_rows_remark,
            format!("left out {rows} without a value"),
        );
    }
    for unreadable in &draft.unreadable {
        remarks.warn(format!(
            "{} has cells that are not numbers, from line {}; they are taken as missing",
            layout.names[unreadable.column], unreadable.first_line
        ));
    }
    let Values { values, kind, unit } = take_values(&mut draft, layout, context, &mut remarks);
    let order = RowOrder::new(&draft.days, &values, kind, &mut remarks);

    let name = if draft.name.is_empty() {
        &context.stem
    } else {
        &draft.name
    };
    let mut series = RawSeries {
        name: name.clone(),
        file: context.file.clone(),
        stem: context.stem.clone(),
        column: draft
            .columns
            .value
            .map(|column| layout.names[column].clone()),
        days: order.pick(&draft.days),
        values: order.pick(&values),
        is_prices: kind == ValueKind::Prices,
        is_adjusted: draft.columns.role == Some(Role::AdjustedClose),
        unit,
        realized: None,
        extras: Vec::new(),
        days_per_year: 0.0,
        remarks,
        first_return: None,
        bars: None,
        partial_days: take_partial_days(&mut draft, &order),
        conflicting_days: order.conflicting_days.clone(),
        unusable_days: order.unusable_days.clone(),
    };
    if series.is_prices {
        series.bars = take_bars(&mut draft, &values, &order);
        if let Some(given) = draft.take(Slot::Returns) {
            series.first_return = first_return(&order.pick(&given), &series.returns());
        }
    }
    if let Some(column) = draft.columns.realized
        && let Some(measures) = draft.take(Slot::Realized)
    {
        series.realized = Some(realized_variances(
            order.pick(&measures),
            &layout.names[column],
            &series.returns(),
            context.options,
            &mut series.remarks,
        ));
    }
    add_extras(&mut series, &mut draft, &order, layout);
    series
}

/// Takes the prices or returns. A series that has neither gets returns that are all NaN.
fn take_values(
    draft: &mut Draft,
    layout: &Layout,
    context: &Context,
    remarks: &mut Remarks,
) -> Values {
    let Some((column, values)) = draft.columns.value.zip(draft.take(Slot::Value)) else {
        return Values {
            values: vec![f64::NAN; draft.days.len()],
            kind: ValueKind::Returns,
            unit: ReturnUnit::Percent,
        };
    };
    let value_column = ValueColumn {
        name: &layout.names[column],
        role: draft.columns.role,
        has_percent_signs: layout.percent_columns.contains(&column),
        values: &values,
    };
    let kind = value_column.kind(context.options, remarks);
    let unit = match kind {
        ValueKind::Prices => ReturnUnit::Percent,
        ValueKind::Returns => value_column.return_unit(context.options, remarks),
    };
    Values { values, kind, unit }
}

/// Returns the days that the table flags as lacking part of their session, oldest first.
fn take_partial_days(draft: &mut Draft, order: &RowOrder) -> Vec<Day> {
    let mut days = Vec::new();
    if let Some(flags) = draft.take(Slot::Partial) {
        for &row in &order.rows {
            if flags[row] > 0.0 {
                days.push(draft.days[row]);
            }
        }
    }
    days
}

/// Takes the bars, if there are highs and lows. They are adjusted as the `prices` were.
fn take_bars(draft: &mut Draft, prices: &[f64], order: &RowOrder) -> Option<Vec<Bar>> {
    let highs = draft.take(Slot::High)?;
    let lows = draft.take(Slot::Low)?;
    let opens = draft.take(Slot::Open);
    let unadjusted_closes = draft.take(Slot::Close);
    let mut bars = Vec::with_capacity(order.rows.len());
    for &row in &order.rows {
        let factor = match &unadjusted_closes {
            Some(closes) => prices[row] / closes[row],
            None => 1.0,
        };
        bars.push(Bar {
            open: opens.as_ref().map_or(f64::NAN, |opens| opens[row] * factor),
            high: highs[row] * factor,
            low: lows[row] * factor,
            close: prices[row],
        });
    }
    Some(bars)
}

/// Moves the layout's extra columns into the series, and then the volume if that was read.
fn add_extras(series: &mut RawSeries, draft: &mut Draft, order: &RowOrder, layout: &Layout) {
    for (index, extra) in layout.extras.iter().enumerate() {
        if let Some(values) = draft.take(Slot::Extra(index)) {
            let column = &layout.names[extra.column];
            let remark = format!("{} from the column {column}", extra.name);
            series.remarks.decide(remark);
            series
                .extras
                .push((extra.name.clone(), order.pick(&values)));
        }
    }
    if let Some(volumes) = draft.take(Slot::Volume) {
        series
            .extras
            .push((VOLUME.to_owned(), order.pick(&volumes)));
    }
}
