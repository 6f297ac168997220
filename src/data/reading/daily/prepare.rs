//! Repairing a raw series, cutting it to the days that were asked for, and checking what is left.

use super::adjust::{apply_factors, apply_returns};
use super::calendar::infer_days_per_year;
use super::error::{DailyError, MIN_ROWS};
use super::idle::{Activity, cut_head, cut_tail, drop_filled};
use super::jumps::mend_jumps;
use super::policy::{MAX_PLACES_LISTED, Policy};
use super::rescale::divide_row;
use super::suspect;
use crate::data::reading::options::ReadOptions;
use crate::data::reading::raw_series::RawSeries;
use crate::stats::is_constant;
use crate::support::text::{count, list_some};

/// What a series is read for, which decides exactly which rows are kept.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Models will see its returns. The price before `from` is kept, so that the day `from` has a
    /// return. A last day that is only partly there is left out.
    Modelling,
    /// It is shown as it is, with exactly the rows from `from` to `to`.
    Describing,
}

/// Repairs the series, keeps the days that the options ask for, and looks for suspect data among
/// them. The repairs see the days before `from`, but none after `to`.
pub fn prepare(
    series: &mut RawSeries,
    options: &ReadOptions,
    purpose: Purpose,
) -> Result<(), DailyError> {
    let from = options.from.of(series.names());
    let to = options.to.of(series.names());
    let &first_day = series.days.first().ok_or(DailyError::NoPositivePrice)?;

    if let Some(from) = from {
        from.check_like("from", first_day)?;
    }
    let mut end = series.days.len();
    if let Some(to) = to {
        to.check_like("to", first_day)?;
        end = series.days.partition_point(|&day| day <= to);
    }
    let ends_on_partial_day =
        end == series.days.len() && series.partial_days.last() == series.days.last();
    if purpose == Purpose::Modelling && ends_on_partial_day {
        end -= 1;
        let warning = format!(
            "the last day, {}, is partial and left out",
            series.days[end]
        );
        series.remarks.warn(warning);
    }
    series.keep_rows(0..end);
    let was_filled = end >= MIN_ROWS && repair(series, Policy::new(options, from), purpose);
    let end = series.days.len();
    let start = from.map_or(0, |from| series.days.partition_point(|&day| day < from));

    let keeps_previous_price = purpose == Purpose::Modelling && !series.holds_returns();
    let kept = start.saturating_sub(usize::from(keeps_previous_price))..end;
    if kept.len() < MIN_ROWS {
        let rows = end - start;
        return Err(match from.or(to) {
            Some(_) => DailyError::TooFewRowsInRange { rows },
            None => DailyError::TooFewRows { rows },
        });
    }
    if start > 0 {
        series.first_return = None;
    }
    series.keep_rows(kept);
    series
        .conflicting_days
        .retain(|day| day.is_within(from, to));
    series.unusable_days.retain(|day| day.is_within(from, to));

    series.days_per_year = match options.days_per_year {
        Some(days) => days,
        None => infer_days_per_year(&series.days, was_filled, &mut series.remarks),
    };
    if never_varies(series) {
        if purpose == Purpose::Modelling {
            return Err(DailyError::Constant);
        }
        series
            .remarks
            .warn_seriously(DailyError::Constant.to_string());
    }
    settle_hindsight(series);
    suspect::check(series);
    Ok(())
}

/// Makes the repairs that the policy allows, and names the faults that stay. It says whether rows
/// that had been filled in were left out.
fn repair(series: &mut RawSeries, policy: Policy, purpose: Purpose) -> bool {
    if let Some(first) = Activity::of(series).start_of_trading() {
        cut_head(series, first, policy);
    }
    if let Some(last) = Activity::of(series).end_of_trading() {
        cut_tail(series, last, policy);
    }
    let filled = Activity::of(series).filled();
    let was_filled = drop_filled(series, &filled, policy);

    let companions = std::mem::take(&mut series.companions);
    if !series.is_prices {
        return was_filled;
    }
    let last_row = series.days.len() - 1;
    let mut last_adjusted = series.values[last_row];
    if let Some(factors) = &companions.factors {
        last_adjusted *= apply_factors(series, factors, policy);
    }
    if let Some((name, returns)) = &companions.returns {
        apply_returns(series, name, returns, policy);
    }
    let mut scale = last_adjusted / series.values[last_row];
    scale *= mend_jumps(series, companions.volumes.as_deref(), policy);

    // People know adjusted prices in terms of the latest shares. Models see only the returns, which
    // this would change by rounding.
    if purpose == Purpose::Describing && scale != 1.0 {
        for row in 0..=last_row {
            divide_row(series, row, scale.recip());
        }
    }
    was_filled
}

/// Says whether neither the returns nor a realized measure have anything to model.
fn never_varies(series: &RawSeries) -> bool {
    let has_measure = series
        .realized
        .as_deref()
        .is_some_and(|realized| !is_constant(realized));
    let stands_still = series.values.iter().all(|&value| value == series.values[0]);
    let returns = series.returns();
    (stands_still || (returns.len() > MIN_ROWS && is_constant(&returns))) && !has_measure
}

/// Keeps the days with hindsight that the series still has, in order, and says how many they are.
fn settle_hindsight(series: &mut RawSeries) {
    let days = &mut series.hindsight_days;
    days.retain(|day| series.days.binary_search(day).is_ok());
    days.sort();
    days.dedup();
    if !days.is_empty() {
        series.remarks.guess(format!(
            "no forecast is scored from {} whose reading rests on a later day: {}",
            count(days.len(), "day"),
            list_some(days, MAX_PLACES_LISTED)
        ));
    }
}
