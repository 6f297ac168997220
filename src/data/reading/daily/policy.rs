//! Which faults are repaired, and how each is announced whether it is repaired or not.

use std::fmt;

use crate::data::reading::options::ReadOptions;
use crate::data::reading::remarks::Remarks;
use crate::data::series::Day;
use crate::support::text::list_some;

/// A warning lists at most this many places.
pub const MAX_PLACES_LISTED: usize = 5;

/// How sure it is that a fault is one.
#[derive(Clone, Copy, PartialEq)]
pub enum Certainty {
    /// No market behaves so, or the file itself says what is right.
    Certain,
    /// A true move can look the same.
    Likely,
}

/// A kind of fault, in the words that announce it.
pub struct Fault<'a> {
    pub certainty: Certainty,
    /// What is wrong, as a noun phrase.
    pub problem: &'a str,
    /// What its repair does, as a clause.
    pub remedy: &'a str,
}

/// Where a fault is.
pub struct Place {
    /// The last day that the fault touches.
    day: Day,
    text: String,
}

impl Place {
    /// Names one day.
    pub fn on(day: Day) -> Self {
        Self::new(day, day.to_string())
    }

    /// Names a day on which the price is `ratio` times that of the day before.
    pub fn of_jump(day: Day, ratio: f64) -> Self {
        let (direction, factor) = match ratio < 1.0 {
            true => ("down", ratio.recip()),
            false => ("up", ratio),
        };
        let factor = (factor * 100.0).round() / 100.0;
        Self::new(day, format!("{day} ({direction} by {factor})"))
    }

    /// Describes a place that ends on `day` in the caller's own words.
    pub fn new(day: Day, text: String) -> Self {
        Self { day, text }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// What the options say about repairs.
#[derive(Clone, Copy)]
pub struct Policy {
    repair: Option<bool>,
    /// Faults before this day are not announced, because their rows will not be kept.
    first_day: Option<Day>,
}

impl Policy {
    /// Takes the policy from the options, for a series that is kept from `first_day` on.
    pub fn new(options: &ReadOptions, first_day: Option<Day>) -> Self {
        let repair = match options.follows_format_1 {
            true => Some(false),
            false => options.repair,
        };
        Self { repair, first_day }
    }

    /// Says whether faults of this certainty are repaired.
    pub fn repairs(self, certainty: Certainty) -> bool {
        self.repair.unwrap_or(certainty == Certainty::Certain)
    }

    /// Says whether a day is late enough to be kept.
    pub fn keeps(self, day: Day) -> bool {
        day.is_within(self.first_day, None)
    }

    /// Says what was done about a fault, if any place has it. One that stays is a serious warning.
    pub fn announce(self, fault: &Fault, places: &[Place], remarks: &mut Remarks) {
        let Some(found) = self.describe(fault, places) else {
            return;
        };
        let remedy = fault.remedy;
        if self.repairs(fault.certainty) {
            remarks.warn(format!("repaired {found}; {remedy} (`repair = false`)"));
        } else if self.repair.is_none() {
            remarks.warn_seriously(format!("{found}; with `repair`, {remedy}"));
        } else {
            remarks.warn_seriously(format!("{found}; it stays, since repairs are off"));
        }
    }

    /// Announces a fault that is known only by its size. Its repair is a serious warning too, since
    /// it may have erased a true move.
    pub fn announce_with_doubt(self, fault: &Fault, places: &[Place], remarks: &mut Remarks) {
        if !self.repairs(fault.certainty) {
            self.announce(fault, places, remarks);
        } else if let Some(found) = self.describe(fault, places) {
            remarks.warn_seriously(format!(
                "repaired {found}; {}; only its size speaks against it, so if the move was real, \
                 keep it with `repair = false`",
                fault.remedy
            ));
        }
    }

    /// Names a fault with its places, if any of them is kept.
    fn describe(self, fault: &Fault, places: &[Place]) -> Option<String> {
        let kept = Vec::from_iter(places.iter().filter(|place| self.keeps(place.day)));
        let list = || list_some(&kept, MAX_PLACES_LISTED);
        (!kept.is_empty()).then(|| format!("{}: {}", fault.problem, list()))
    }
}
