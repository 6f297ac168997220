//! Turning a draft into a raw series: its rows in order, and its columns in known units.

use super::adjust::accumulate_splits;
use super::codes::blank_codes;
use super::draft::{Draft, Slot};
use super::order::RowOrder;
use super::policy::Policy;
use super::units::{first_return, realized_variances};
use super::values::{Values, take_values};
use crate::data::reading::context::Context;
use crate::data::reading::layout::Layout;
use crate::data::reading::options::ValueKind;
use crate::data::reading::range::Bar;
use crate::data::reading::raw_series::{Companions, Factors, RawSeries};
use crate::data::reading::remarks::RemarkKind;
use crate::data::series::{Day, VOLUME};
use crate::support::text::count;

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
    let Values {
        values,
        column,
        kind,
        unit,
        unadjusted_closes,
        hindsight_days,
    } = take_values(&mut draft, layout, context, &mut remarks);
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
        column: column.map(|column| layout.names[column].clone()),
        days: order.pick(&draft.days),
        values: order.pick(&values),
        is_prices: kind == Some(ValueKind::Prices),
        is_levels: kind == Some(ValueKind::Levels),
        unit,
        realized: None,
        extras: Vec::new(),
        days_per_year: 0.0,
        remarks,
        first_return: None,
        bars: None,
        companions: Companions::default(),
        hindsight_days,
        partial_days: take_partial_days(&mut draft, &order),
        conflicting_days: order.conflicting_days.clone(),
        unusable_days: order.unusable_days.clone(),
    };
    series.companions.volumes = draft.take(Slot::Traded).map(|volumes| order.pick(&volumes));
    if series.is_prices {
        series.bars = take_bars(&mut draft, &values, unadjusted_closes, &order);
        add_adjustments(&mut series, &mut draft, &order, layout);
    }
    let policy = Policy::new(context.options, None);
    if let Some(column) = draft.columns.realized
        && let Some(measures) = draft.take(Slot::Realized)
    {
        let name = &layout.names[column];
        let measures = without_codes(order.pick(&measures), name, &mut series, policy);
        series.realized = Some(realized_variances(
            measures,
            name,
            &series.returns(),
            context.options,
            &mut series.remarks,
        ));
    }
    add_extras(&mut series, &mut draft, &order, layout, policy);
    series
}

/// Takes the columns that say how the prices should be adjusted: factors, and returns.
fn add_adjustments(series: &mut RawSeries, draft: &mut Draft, order: &RowOrder, layout: &Layout) {
    if let Some((factor, values)) = draft.columns.factor.zip(draft.take(Slot::Factor)) {
        let mut values = order.pick(&values);
        if factor.is_per_event {
            values = accumulate_splits(&values, &series.values);
        }
        series.companions.factors = Some(Factors {
            name: layout.names[factor.column].clone(),
            divides: factor.divides,
            values,
        });
    }
    if let Some((column, given)) = draft.columns.returns.zip(draft.take(Slot::Returns)) {
        let given = order.pick(&given);
        series.first_return = first_return(&given, &series.returns());
        series.companions.returns = Some((layout.names[column].clone(), given));
    }
}

/// Makes the codes for a missing value NaN, in a further column of the series.
fn without_codes(
    mut column: Vec<f64>,
    name: &str,
    series: &mut RawSeries,
    policy: Policy,
) -> Vec<f64> {
    let day_of = |row: usize| series.days[row];
    blank_codes(&mut column, day_of, name, policy, &mut series.remarks);
    column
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
fn take_bars(
    draft: &mut Draft,
    prices: &[f64],
    unadjusted_closes: Option<Vec<f64>>,
    order: &RowOrder,
) -> Option<Vec<Bar>> {
    let highs = draft.take(Slot::High)?;
    let lows = draft.take(Slot::Low)?;
    let opens = draft.take(Slot::Open);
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
fn add_extras(
    series: &mut RawSeries,
    draft: &mut Draft,
    order: &RowOrder,
    layout: &Layout,
    policy: Policy,
) {
    for (index, extra) in layout.extras.iter().enumerate() {
        if let Some(values) = draft.take(Slot::Extra(index)) {
            let column = &layout.names[extra.column];
            let remark = format!("{} from the column {column}", extra.name);
            series.remarks.decide(remark);
            let values = without_codes(order.pick(&values), column, series, policy);
            series.extras.push((extra.name.clone(), values));
        }
    }
    if let Some(volumes) = draft.take(Slot::Volume) {
        series
            .extras
            .push((VOLUME.to_owned(), order.pick(&volumes)));
    }
}
