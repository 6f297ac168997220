//! Choosing the test's first day, for series that are given none.
//!
//! The test is then a share of all the days. A file that has grown would move that start, and with
//! it every fit and every trial. So a run folder remembers the start and what it was worked out
//! from, and a later run that asks for the same share of the same period keeps it.

use serde::{Deserialize, Serialize};

use crate::data::{Day, ReadOptions, Series};

/// This share of the days is tested unless the experiment says otherwise.
const DEFAULT_TEST_SHARE: f64 = 0.3;

/// The default test is cut to the days that pretrained weights have not seen only where that
/// leaves this many, which is about a year.
const MIN_UNSEEN_TEST_DAYS: usize = 250;

/// A test's start that came from a share of the days, with what it was worked out from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SharedStart {
    share: f64,
    /// The first day that was read, where one was given for all series.
    from: Option<Day>,
    /// The last day that was read, where one was given for all series.
    to: Option<Day>,
    /// Hashes that stand for `from` and `to`, in that order, where they were given by series.
    #[serde(default)]
    named: [Option<u64>; 2],
    pub(super) start: Day,
}

/// Every day that any series has, oldest first.
pub(super) struct Calendar {
    days: Vec<Day>,
}

impl Calendar {
    /// Merges the days of all series.
    pub fn new(all_series: &[Series]) -> Self {
        let mut days = Vec::new();
        for series in all_series {
            days.extend_from_slice(&series.days);
        }
        days.sort();
        days.dedup();
        Self { days }
    }

    /// Returns the day after which about this share of the days lie.
    fn start_of_last(&self, share: f64) -> Day {
        let last_row = self.days.len().saturating_sub(1);
        let row = (last_row as f64 * (1.0 - share)) as usize;
        self.days.get(row).copied().unwrap_or(Day::Row(1))
    }

    fn days_after(&self, last_seen: Day) -> &[Day] {
        &self.days[self.days.partition_point(|&day| day <= last_seen)..]
    }

    /// Says whether a test could start on this day, which needs a later day to be scored on.
    fn can_start_on(&self, day: Day) -> bool {
        match (self.days.first(), self.days.last()) {
            (Some(&first), Some(&last)) => first <= day && day < last,
            _ => false,
        }
    }
}

impl SharedStart {
    /// Works out the start from the data as it is now. Unless a share is given, the test starts
    /// after `pretrained_through`, where that leaves enough days.
    pub(super) fn new(
        calendar: &Calendar,
        given_share: Option<f64>,
        read_options: &ReadOptions,
        pretrained_through: Option<Day>,
    ) -> Self {
        let share = given_share.unwrap_or(DEFAULT_TEST_SHARE);
        let mut start = calendar.start_of_last(share);
        if let Some(last_seen) = pretrained_through
            && given_share.is_none()
        {
            let unseen = calendar.days_after(last_seen);
            if unseen.len() >= MIN_UNSEEN_TEST_DAYS {
                start = start.max(unseen[0]);
            }
        }
        let ReadOptions { from, to, .. } = read_options;
        Self {
            share,
            from: from.shared,
            to: to.shared,
            named: [from.named_identity(), to.named_identity()],
            start,
        }
    }

    /// Says whether this start, of an earlier run, is to be kept in place of the `fresh` one.
    pub(super) fn still_holds(&self, fresh: &Self, calendar: &Calendar) -> bool {
        let with_fresh_start = Self {
            start: fresh.start,
            ..*self
        };
        with_fresh_start == *fresh && calendar.can_start_on(self.start)
    }
}
