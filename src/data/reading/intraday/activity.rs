//! How busy a market is in each minute of the day, and how well that fits a session's hours.

use crate::data::reading::cells::{DAY, MINUTE};
use crate::data::reading::options::Session;

const MINUTES_PER_DAY: i64 = DAY / MINUTE;

/// The rush at an open or a close is measured over this long.
const HALF_HOUR: i64 = 30 * MINUTE;

/// The closing auction prints a little late, so the quiet after a close starts this much later.
const AUCTION_DELAY: i64 = 15 * MINUTE;

/// At a true open or close, the half hour inside is more than this many times as busy as outside.
const MIN_STEP_RATIO: f64 = 3.0;

/// A session holds more than this share of all activity.
const MIN_SHARE_INSIDE: f64 = 0.75;

/// The weight of the ticks in each minute of the day.
pub struct Activity {
    by_minute: Vec<f64>,
}

impl Activity {
    /// Starts with no activity.
    pub fn new() -> Self {
        Self {
            by_minute: vec![0.0; MINUTES_PER_DAY as usize],
        }
    }

    /// Adds a tick's weight at a time of day.
    pub fn add(&mut self, time: i64, weight: f64) {
        self.by_minute[(time / MINUTE) as usize] += weight;
    }

    /// Sums the activity between two times, which may lie on the day before or after.
    pub fn between(&self, from: i64, to: i64) -> f64 {
        let minutes = from / MINUTE..to / MINUTE;
        minutes
            .map(|minute| self.by_minute[minute.rem_euclid(MINUTES_PER_DAY) as usize])
            .sum()
    }

    /// Returns the share of all activity that lies within `session`.
    pub fn share(&self, session: Session) -> f64 {
        self.between(session.open, session.close) / self.between(0, DAY)
    }

    /// Scores from 0 to 1 how sharply the activity steps up at the session's open and down after
    /// its close. The score is 0 unless both steps are clear and most activity lies between them.
    pub fn fit(&self, session: Session) -> f64 {
        let Session { open, close } = session;
        let opening = self.half_hour_from(open);
        let closing = self.half_hour_from(close - HALF_HOUR);
        let sharpness = step_sharpness(opening, self.half_hour_from(open - HALF_HOUR))
            * step_sharpness(closing, self.half_hour_from(close + AUCTION_DELAY));

        // A trickle of early trades also steps up from nothing, but it is no rush.
        let mean_half_hour = self.between(open, close) * HALF_HOUR as f64 / session.length() as f64;
        let is_busy_at_both_ends = opening.min(closing) > mean_half_hour / 4.0;
        let share = self.share(session);
        if is_busy_at_both_ends && share > MIN_SHARE_INSIDE {
            sharpness * share
        } else {
            0.0
        }
    }

    fn half_hour_from(&self, start: i64) -> f64 {
        self.between(start, start + HALF_HOUR)
    }
}

/// Returns the share of two half hours' activity that lies inside the session, if it is clear.
fn step_sharpness(inside: f64, outside: f64) -> f64 {
    if inside > MIN_STEP_RATIO * outside {
        inside / (inside + outside)
    } else {
        0.0
    }
}
