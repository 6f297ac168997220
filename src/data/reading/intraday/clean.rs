//! Cleaning one day's prices: one price for each timestamp, and no misprints.

use crate::stats::{mean, mean_square, median};

/// Fewer neighbours than this say nothing about whether a price is an outlier.
const MIN_NEIGHBOURS: usize = 4;

/// One in this many neighbours is trimmed from each end, which is 10% in all.
const NEIGHBOURS_PER_TRIMMED: usize = 20;

/// A price within this many standard deviations of its neighbours' mean is kept.
const MAX_DEVIATIONS: f64 = 3.0;

/// A price at a moment of the day.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// The nanoseconds since the open.
    pub time: i64,
    pub price: f64,
}

/// Sorts the points by time, and replaces those that share a time with their median. It returns how
/// many fewer there are.
pub fn merge_simultaneous(points: &mut Vec<Point>) -> usize {
    if points.is_sorted_by(|first, second| first.time < second.time) {
        return 0;
    }
    let before = points.len();
    points.sort_by_key(|point| point.time);
    let groups = points.chunk_by(|first, second| first.time == second.time);
    *points = groups.map(median_point).collect();
    before - points.len()
}

/// Returns one point, at the median price, for several that share a time.
fn median_point(simultaneous: &[Point]) -> Point {
    let mut point = simultaneous[0];
    if simultaneous.len() > 1 {
        point.price = median(simultaneous.iter().map(|point| point.price));
    }
    point
}

/// Prices in ascending order.
#[derive(Default)]
struct SortedPrices {
    prices: Vec<f64>,
}

impl SortedPrices {
    #[inline]
    fn insert(&mut self, price: f64) {
        self.prices.insert(self.position(price), price);
    }

    /// Takes out a price that is there.
    #[inline]
    fn remove(&mut self, price: f64) {
        self.prices.remove(self.position(price));
    }

    /// Returns the index of the first price that is not below this one.
    #[inline]
    fn position(&self, price: f64) -> usize {
        self.prices.partition_point(|&other| other < price)
    }
}

/// Applies the filter of Brownlees and Gallo (2006), and returns how many points it removed.
///
/// A price `p` is kept if `|p - m| < 3 s + gamma`, where `m` and `s` are the trimmed mean and
/// standard deviation of its `window` neighbours. They set `gamma` to a few ticks. Here it is twice
/// the day's median price change, which suits any currency.
pub fn remove_outliers(points: &mut Vec<Point>, window: usize) -> usize {
    let before = points.len();
    let window = window.min(before.saturating_sub(1));
    if window < MIN_NEIGHBOURS {
        return 0;
    }
    let changes = points
        .windows(2)
        .map(|pair| (pair[1].price - pair[0].price).abs());
    let gamma = 2.0 * median(changes.filter(|&change| change > 0.0));
    // With one price all day there is no gamma, and no outlier.
    if gamma.is_nan() {
        return 0;
    }
    let trimmed = window / NEIGHBOURS_PER_TRIMMED;

    // The neighbourhood holds the points from `first` to `first + window`. It is centred on the
    // current point, except near the ends of the day, where it stands still.
    let mut neighbourhood = SortedPrices::default();
    let mut first = 0;
    for point in &points[..=window] {
        neighbourhood.insert(point.price);
    }
    let mut kept = Vec::with_capacity(before);
    for (index, point) in points.iter().enumerate() {
        if index > first + window / 2 && first + window + 1 < before {
            neighbourhood.remove(points[first].price);
            neighbourhood.insert(points[first + window + 1].price);
            first += 1;
        }
        // A point is no neighbour of itself.
        neighbourhood.remove(point.price);
        let neighbours = &neighbourhood.prices[trimmed..window - trimmed];
        let centre = mean(neighbours);
        let deviation = mean_square(neighbours, centre).sqrt();
        if (point.price - centre).abs() < MAX_DEVIATIONS * deviation + gamma {
            kept.push(*point);
        }
        neighbourhood.insert(point.price);
    }
    *points = kept;
    before - points.len()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::RandomKey;

    fn point(time: i64, price: f64) -> Point {
        Point { time, price }
    }

    #[test]
    fn a_timestamp_keeps_its_median_price() {
        let mut points = vec![point(2, 9.0), point(1, 5.0), point(1, 1.0), point(1, 2.0)];
        assert_eq!(merge_simultaneous(&mut points), 2);
        assert_eq!(points, [point(1, 2.0), point(2, 9.0)]);
    }

    #[test]
    fn misprints_go_and_a_true_jump_stays() {
        let misprints = [0, 120, 121, 499];
        let mut points = Vec::new();
        for time in 0..500 {
            let level = if time >= 300 { 103.0 } else { 100.0 };
            let bounce = (RandomKey(1).uniform(time as u64) * 3.0).floor() / 100.0;
            let error = if misprints.contains(&time) { 0.5 } else { 0.0 };
            points.push(point(time, level + bounce + error));
        }
        assert_eq!(remove_outliers(&mut points, 60), 4);
        assert!(points.iter().all(|point| !misprints.contains(&point.time)));
    }
}
