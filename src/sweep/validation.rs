//! The folds that trials are judged on, all before the test.

use std::ops::Range;

use xxhash_rust::xxh3::Xxh3;

use super::search::Search;
use crate::data::{Frame, Past};
use crate::models::Sample;
use crate::stats::loss::{Criterion, ZERO_FLOOR, qlike};

/// What the schedule says of one series, in rows.
#[derive(Clone, Copy, Debug)]
pub struct Period {
    /// The test's first origin. No trial sees a later day.
    pub first_origin: usize,
    /// No fit sees this row or a later one.
    pub train_end: usize,
    pub validation_start: Option<usize>,
    pub window: Option<usize>,
}

impl Period {
    /// Where the window of the test's first fit starts. Other models have no forecasts before it.
    fn start(&self) -> usize {
        self.window.map_or(0, |days| {
            (self.first_origin + 1)
                .min(self.train_end)
                .saturating_sub(days)
        })
    }

    /// The rows that are known to a trial.
    fn end(&self) -> usize {
        (self.first_origin + 1).min(if self.validation_start.is_some() {
            usize::MAX
        } else {
            self.train_end
        })
    }

    /// The origins of each fold. A fold's fit ends on its first origin, so every training target
    /// ends before any validation target begins: the gap is the horizon.
    pub(super) fn folds(&self, search: &Search) -> Vec<Range<usize>> {
        let (first, end, folds) = (self.start(), self.end(), search.folds);
        let start = match self.validation_start {
            Some(row) => row.clamp(first, end),
            None if folds == 1 => first + ((end - first) as f64 * (1.0 - search.holdout)) as usize,
            None => first + (end - first) / (folds + 1),
        };
        let edge = |fold: usize| start + (end - start) * fold / folds;
        (0..folds).map(|fold| edge(fold)..edge(fold + 1)).collect()
    }

    /// The days that all folds together train on.
    pub fn training_days(&self, search: &Search) -> usize {
        self.folds(search)
            .iter()
            .map(|fold| self.training(fold.start).len())
            .sum()
    }

    fn training(&self, origin: usize) -> Range<usize> {
        self.start()..(origin + 1).min(self.train_end).min(self.end())
    }

    /// Each fit's sample and the origins that it serves: one fit for a fold, or one every `refit` days.
    pub(super) fn fits<'a>(
        &self,
        frames: &'a [Frame],
        frame: &'a Frame,
        search: &Search,
        refit: usize,
    ) -> Vec<(Sample<'a>, Range<usize>)> {
        let (folds, step) = (
            self.folds(search),
            if refit == 0 { usize::MAX } else { refit },
        );
        let stretches = folds.iter().flat_map(|fold| {
            fold.clone()
                .step_by(step)
                .map(|first| first..fold.end.min(first.saturating_add(step)))
        });
        // Days that the experiment names for validation stop training early too, where they are one fold.
        let named = self
            .validation_start
            .filter(|_| folds.len() == 1 && refit == 0);
        let fit = |origins: Range<usize>| {
            let rows = self.training(origins.start);
            let validation = named.map(|row| (row, frame.past(rows.start..self.end())));
            (
                Sample::new(
                    frames,
                    frame.series.days[origins.start],
                    frame.past(rows),
                    validation,
                ),
                origins,
            )
        };
        stretches.map(fit).collect()
    }

    fn known<'a>(&self, frame: &'a Frame) -> Past<'a> {
        frame.past(0..self.end())
    }

    /// A hash of the period, the target and every number of the series that a trial can read.
    pub fn fingerprint(&self, frame: &Frame) -> u64 {
        let (mut hash, series, rows) = (Xxh3::new(), &frame.series, self.first_origin + 1);
        let period = Self {
            train_end: self.train_end.min(rows),
            ..*self
        };
        hash.update(
            format!(
                "{period:?} {} {}",
                frame.target.identity(),
                series.days_per_year
            )
            .as_bytes(),
        );
        let own = [
            ("returns", Some(&series.returns)),
            ("realized", series.realized.as_ref()),
            ("range", series.range.as_ref()),
        ];
        let extras = series
            .extras
            .iter()
            .map(|(name, values)| (name.as_str(), Some(values)));
        for (name, values) in own.into_iter().chain(extras) {
            hash.update(name.as_bytes());
            hash.update(bytemuck::cast_slice(
                values.map_or(&[], |values| &values[..rows]),
            ));
        }
        hash.digest()
    }
}

/// Of `forecasts` for all the folds' origins. RMSE is the mean of the folds' own; the other losses take all days together.
pub(super) fn loss(
    frame: &Frame,
    period: &Period,
    search: &Search,
    forecasts: &[f64],
) -> Result<f64, String> {
    let (folds, known, horizons) = (
        period.folds(search),
        period.known(frame),
        frame.target.horizons.len(),
    );
    let first = folds[0].start;
    if search.loss != Criterion::Rmse {
        return mean_loss(frame, &known, first, forecasts, search.loss);
    }
    let of_fold = |fold: &Range<usize>| {
        let own = forecasts
            .get((fold.start - first) * horizons..(fold.end - first) * horizons)
            .unwrap_or_default();
        mean_loss(frame, &known, fold.start, own, search.loss)
    };
    Ok(crate::stats::mean(
        &folds.iter().map(of_fold).collect::<Result<Vec<_>, _>>()?,
    ))
}

/// Over origins and then over horizons, of `forecasts` for consecutive origins from `first`.
/// Every trial must forecast each origin whose target is known, so all are judged on the same days.
fn mean_loss(
    frame: &Frame,
    known: &Past,
    first: usize,
    forecasts: &[f64],
    criterion: Criterion,
) -> Result<f64, String> {
    let (target, mut total) = (known.target(), 0.0);
    for (column, &horizon) in target.horizons.iter().enumerate() {
        let (mut sum, mut days) = (0.0, 0.0);
        for (row, &forecast) in
            (first..).zip(forecasts.iter().skip(column).step_by(target.horizons.len()))
        {
            let actual = known.actual(row, horizon);
            if actual.is_nan() {
                continue;
            }
            if !(forecast > 0.0 && forecast.is_finite()) {
                return Err(format!(
                    "it has no finite forecast from {}",
                    frame.series.days[row]
                ));
            }
            let error = || {
                target.present(forecast, horizon, &frame.series)
                    - target.present(actual, horizon, &frame.series)
            };
            days += 1.0;
            sum += match criterion {
                Criterion::Qlike => qlike(actual, forecast, ZERO_FLOOR),
                Criterion::Mse | Criterion::Rmse => error().powi(2),
                Criterion::Mae => error().abs(),
            };
        }
        total += if criterion == Criterion::Rmse {
            (sum / days).sqrt()
        } else {
            sum / days
        };
    }
    let mean = total / target.horizons.len() as f64;
    if mean.is_finite() {
        Ok(mean)
    } else {
        Err("no validation target ends before the test starts".to_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sweep::search::Method;

    #[test]
    fn folds_are_scikit_learns_time_series_split_or_the_named_days() {
        let search = |folds| Search {
            method: Method::Exhaustive,
            trials: None,
            reduction: 3,
            folds,
            holdout: 0.25,
            loss: Criterion::Qlike,
        };
        let period = Period {
            first_origin: 599,
            train_end: usize::MAX,
            validation_start: None,
            window: None,
        };
        assert_eq!(
            period.folds(&search(5)),
            [100..200, 200..300, 300..400, 400..500, 500..600]
        );
        assert_eq!(
            Period {
                train_end: 400,
                ..period
            }
            .folds(&search(1))[0],
            300..400
        );
        assert_eq!(
            Period {
                window: Some(300),
                ..period
            }
            .folds(&search(2)),
            [400..500, 500..600]
        );
        let named = Period {
            train_end: 400,
            validation_start: Some(500),
            window: Some(250),
            ..period
        };
        assert!(
            named.folds(&search(2)) == [500..550, 550..600] && named.training(550) == (150..400)
        );
    }
}
