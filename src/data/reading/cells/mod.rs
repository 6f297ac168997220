//! One cell's text as a number, a date or a time.
//!
//! A single cell often leaves something open: `1,234` may be a thousand, and `01/02/03` may be any
//! of three days. So parsing a cell ([`parse_number`], [`Stamp::parse`]) keeps what is open, and a
//! whole column settles it ([`MarkEvidence`], [`resolve_dates`]).

mod date_order;
mod decorated;
mod marks;
mod missing;
mod number;
mod numeric_dates;
mod periods;
mod stamp;
mod time;
mod width;
mod written_date;
mod zones;

pub use date_order::{DateOrderError, ResolvedDates, resolve_dates};
pub use marks::{DecimalMark, MarkEvidence, Number};
pub use missing::{is_letter_code, is_missing};
pub use number::parse_number;
pub use numeric_dates::NumericDates;
pub use periods::{month_end, parse_period};
pub use stamp::Stamp;
pub use time::{DAY, MINUTE, SECOND, any_time_of_day, time_of_day};
pub use width::narrow;
pub use written_date::{DateOrder, WrittenDate, month_number};
pub use zones::{LocalTime, on_clock};
