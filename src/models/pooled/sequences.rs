//! Series as long sequences, with a loss on every day after a burn-in.

use std::ops::Range;

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::HORIZONS;
use super::inputs::{Input, Table, View, table};
use crate::data::{Day, Past, Proxy};
use crate::nn::{Dataset, Scaler, Shape};
use crate::support::random::RandomKey;

/// A series' first days give inputs, and are too few to forecast from.
const UNSCORED_DAYS: usize = 20;

/// Series laid end to end. Blank days before each fill its first burn-in, and those after it its last sequence.
#[derive(Default)]
pub struct Sequences {
    pub data: Dataset,
    /// The last row of each sequence.
    pub rows: Vec<u32>,
}

pub fn no_scaler(shape: &Shape) -> Scaler {
    Scaler {
        shift: vec![0.0; shape.inputs],
        scale: vec![1.0; shape.inputs],
    }
}

impl Sequences {
    /// Adds the sequences that score `days`. They always start at a multiple of `shape.scored`, so a day's
    /// outputs do not depend on which others are asked for. `target` is for a day and a horizon.
    pub fn push(
        &mut self,
        shape: &Shape,
        table: &Table,
        days: Range<usize>,
        target: impl Fn(usize, usize) -> f64,
    ) {
        let (
            Dataset {
                features,
                targets,
                bases,
            },
            burn_in,
        ) = (&mut self.data, shape.steps - shape.scored);
        let (start, end, before) = (
            days.start / shape.scored * shape.scored,
            days.end.next_multiple_of(shape.scored),
            bases.len() / HORIZONS.len(),
        );
        for day in (start..end + burn_in)
            .map(|place| place.checked_sub(burn_in).filter(|&day| day < days.end))
        {
            match day {
                Some(day) => {
                    features
                        .extend_from_slice(&table.features[day * shape.inputs..][..shape.inputs]);
                    bases.extend_from_slice(&table.bases[day * HORIZONS.len()..][..HORIZONS.len()]);
                }
                None => {
                    features.resize(features.len() + shape.inputs, 0.0);
                    bases.extend(HORIZONS.map(|_| 1.0));
                }
            }
            let scored = day.filter(|day| days.contains(day));
            targets.extend(
                HORIZONS.map(|horizon| scored.map_or(f32::NAN, |day| target(day, horizon) as f32)),
            );
        }
        self.rows.extend(
            (before + shape.steps - 1..before + burn_in + end - start)
                .step_by(shape.scored)
                .map(|row| row as u32),
        );
    }

    fn append(&mut self, other: Self) -> Vec<u32> {
        let before = (self.data.bases.len() / HORIZONS.len()) as u32;
        self.data.features.extend(other.data.features);
        self.data.targets.extend(other.data.targets);
        self.data.bases.extend(other.data.bases);
        other.rows.into_iter().map(|row| row + before).collect()
    }
}

/// The dates that split a panel, the same for every series.
#[derive(Clone, Copy)]
pub struct Dates {
    /// The first origin of training, for a rolling window.
    pub from: Option<Day>,
    /// No training target ends later.
    pub through: Day,
    pub validation_from: Option<Day>,
}

/// Adds the sequences of one series from `first_row`, whose origins start at `from` and whose targets end within `past`.
fn push_scored(
    sequences: &mut Sequences,
    shape: &Shape,
    table: &Table,
    (past, first_row): (Past, usize),
    from: Option<Day>,
) {
    let daily: Vec<f64> = match past.target().proxy {
        Proxy::Realized | Proxy::Range => past.proxy()[first_row..].to_vec(),
        _ => past.returns()[first_row..].iter().map(|r| r * r).collect(),
    };
    let start = past.days()[first_row..]
        .partition_point(|&day| Some(day) < from)
        .max(UNSCORED_DAYS);
    if start + 1 < daily.len() {
        let mean = |day: usize, horizon: usize| {
            daily
                .get(day + 1..=day + horizon)
                .map_or(f64::NAN, crate::stats::mean)
        };
        sequences.push(shape, table, start..daily.len() - 1, mean);
    }
}

/// The data set, with the rows that train and those that validate.
///
/// With `thinned`, a series also trains as users' poorer files show it: without its opens, mostly without its highs
/// and lows too, and as two short histories.
pub fn of_panel(
    panel: &[Past],
    shape: &Shape,
    inputs: &[Input],
    dates: Dates,
    thinned: bool,
) -> (Dataset, [Vec<u32>; 2]) {
    let of_series = |past: &Past| {
        let [mut training, mut validation] = [(); 2].map(|()| Sequences::default());
        let known = past.until(past.days().partition_point(|&day| day <= dates.through));
        let whole = table(View::new(past, 0), inputs);
        push_scored(&mut training, shape, &whole, (known, 0), dates.from);
        if dates.validation_from.is_some() {
            push_scored(
                &mut validation,
                shape,
                &whole,
                (*past, 0),
                dates.validation_from,
            );
        }
        let (key, days) = (
            RandomKey(xxh3_64(past.name().as_bytes())),
            known.window().end,
        );
        for copy in 0..if thinned { 3 } else { 0 } {
            // Each starts on a day of its own, so that its sequences do.
            let first_row = (key.uniform(copy)
                * if copy == 0 {
                    shape.scored.min(days / 4)
                } else {
                    days
                } as f64) as usize;
            let part = if copy == 0 {
                known
            } else {
                known.until(first_row + shape.scored + 1)
            };
            let mut view = View::new(&part, first_row);
            if copy < 2 {
                (view.gaps, view.range) =
                    (None, view.range.filter(|_| key.uniform(3 + copy) < 0.2));
            }
            if copy > 0 || past.range().is_some() {
                push_scored(
                    &mut training,
                    shape,
                    &table(view, inputs),
                    (part, first_row),
                    dates.from,
                );
            }
        }
        [training, validation]
    };
    let (mut all, mut rows) = (Sequences::default(), [Vec::new(), Vec::new()]);
    // A few at a time, so that the panel is not held twice.
    for some in panel.chunks(64) {
        for parts in some.par_iter().map(of_series).collect::<Vec<_>>() {
            rows.iter_mut()
                .zip(parts)
                .for_each(|(rows, part)| rows.extend(all.append(part)));
        }
    }
    (all.data, rows)
}
