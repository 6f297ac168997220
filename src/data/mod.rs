//! Files to series; targets and features; and the view of a series that ends at an origin.
//!
//! A file passes through `input` (rows of text), `layout` (what the columns mean) and then `daily` or
//! `intraday`, which use `cells` to read numbers and dates. `load` drives them.

mod cells;
mod daily;
mod dates;
mod day;
mod features;
pub mod forecasts;
mod input;
mod intraday;
mod join;
mod layout;
mod load;
mod past;
mod range;
mod remarks;
mod request;
mod series;
mod target;
#[cfg(test)]
mod tests;

pub use daily::Quotes;
pub use dates::Dates;
pub use day::Day;
pub use features::{Feature, fill_forward};
pub use input::decode;
pub use load::{STANDARD_INPUT, stem, survivors};
pub use past::{Frame, Panel, Past};
pub use remarks::Weight;
pub use request::Request;
pub use series::Series;
pub use target::{Form, Proxy, Target};

/// The name of implied volatility among a series' extra columns.
pub const IMPLIED: &str = "implied";
/// Likewise, where a model asks for it.
pub const VOLUME: &str = "volume";
/// The return from the close to the next open, where the file has opens, highs and lows.
pub const OVERNIGHT: &str = "overnight return";
