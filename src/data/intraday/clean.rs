//! Cleaning one day's trades.

use crate::stats::{mean, mean_square, median};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// Nanoseconds since the open.
    pub time: i64,
    pub price: f64,
}

/// Sorts by time, and replaces the points of one timestamp with their median. Gives how many fewer there are.
pub fn merge(points: &mut Vec<Point>) -> usize {
    if points.is_sorted_by(|a, b| a.time < b.time) {
        return 0;
    }
    let before = points.len();
    points.sort_by_key(|point| point.time);
    let one = |same: &[Point]| {
        if let [only] = same {
            *only
        } else {
            Point {
                time: same[0].time,
                price: median(same.iter().map(|point| point.price)),
            }
        }
    };
    *points = points.chunk_by(|a, b| a.time == b.time).map(one).collect();
    before - points.len()
}

/// Brownlees and Gallo (2006): a price is kept if `|p - m| < 3 s + gamma`, where `m` and `s` are the mean and
/// deviation of its `window` neighbours, trimmed by 10%. They set gamma to a few ticks; here it is twice the
/// day's median price change, which suits any currency. Gives how many were removed.
pub fn remove_outliers(points: &mut Vec<Point>, window: usize) -> usize {
    let (n, window) = (points.len(), window.min(points.len().saturating_sub(1)));
    if window < 4 {
        return 0;
    }
    let gamma = 2.0
        * median(
            points
                .windows(2)
                .map(|pair| (pair[1].price - pair[0].price).abs())
                .filter(|&change| change > 0.0),
        );
    let insert = |sorted: &mut Vec<f64>, price: f64| {
        sorted.insert(sorted.partition_point(|&own| own < price), price)
    };
    let remove = |sorted: &mut Vec<f64>, price: f64| {
        sorted.remove(sorted.partition_point(|&own| own < price))
    };
    // The neighbourhood, with the point itself. At the ends of the day it is the first or the last points.
    let (mut sorted, mut first) = (Vec::new(), 0);
    points[..=window]
        .iter()
        .for_each(|point| insert(&mut sorted, point.price));
    let mut kept = Vec::with_capacity(n);
    for (index, point) in points.iter().enumerate() {
        if index > first + window / 2 && first + window + 1 < n {
            remove(&mut sorted, points[first].price);
            insert(&mut sorted, points[first + window + 1].price);
            first += 1;
        }
        remove(&mut sorted, point.price);
        let trimmed = &sorted[window / 20..window - window / 20];
        let centre = mean(trimmed);
        // With one price all day there is no gamma, and no outlier.
        if gamma.is_nan()
            || (point.price - centre).abs() < 3.0 * mean_square(trimmed, centre).sqrt() + gamma
        {
            kept.push(*point);
        }
        insert(&mut sorted, point.price);
    }
    *points = kept;
    n - points.len()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::RandomKey;

    #[test]
    fn a_timestamp_keeps_its_median_price() {
        let mut points = [(2, 9.0), (1, 5.0), (1, 1.0), (1, 2.0)]
            .map(|(time, price)| Point { time, price })
            .to_vec();
        assert_eq!(merge(&mut points), 2);
        assert_eq!(
            points,
            [
                Point {
                    time: 1,
                    price: 2.0
                },
                Point {
                    time: 2,
                    price: 9.0
                }
            ]
        );
    }

    #[test]
    fn misprints_go_and_a_true_jump_stays() {
        let price = |time: i64| {
            100.0
                + if time >= 300 { 3.0 } else { 0.0 }
                + (RandomKey(1).uniform(time as u64) * 3.0).floor() / 100.0
        };
        let mut points: Vec<Point> = (0..500)
            .map(|time| Point {
                time,
                price: price(time),
            })
            .collect();
        let misprints = [0, 120, 121, 499];
        misprints
            .iter()
            .for_each(|&index| points[index].price += 0.5);
        assert_eq!(remove_outliers(&mut points, 60), 4);
        assert!(
            points
                .iter()
                .all(|point| !misprints.contains(&(point.time as usize)))
        );
    }
}
