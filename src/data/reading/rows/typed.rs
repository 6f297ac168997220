//! The text of a typed cell, in a spelling that leaves nothing to guess and reads back exactly.

use std::fmt::{self, Display, LowerExp};

use jiff::Timestamp;
use jiff::tz::TimeZone;

/// A whole number below this is written in full, so that it can still serve as a Unix time.
const MAX_PLAIN_NUMBER: f64 = 1e19;

/// Displays a number either whole or with an exponent, so that no point in it could be taken for a
/// mark that groups thousands.
pub struct ExactNumber<N>(pub N);

impl<N: Into<f64> + Copy + LowerExp> Display for ExactNumber<N> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let value: f64 = self.0.into();
        if value.fract() == 0.0 && value.abs() < MAX_PLAIN_NUMBER {
            write!(f, "{value}")
        } else {
            write!(f, "{:e}", self.0)
        }
    }
}

/// Displays an instant as the clock of `zone` shows it, with that clock's offset from UTC.
pub fn zoned_text(instant: Timestamp, zone: &TimeZone) -> impl Display {
    instant.display_with_offset(zone.to_offset(instant))
}
