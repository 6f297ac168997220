//! A whole model, which is a mean, a recursion and a density, and the data that it reads.
//!
//! Parameters come in two forms, both laid out as [`Spec`] describes:
//!
//! - *Natural* parameters are in the unit of the returns. Users see these.
//! - A *point* holds them for the returns of one [`Window`], standardised to mean 0 and variance 1,
//!   and with `1 / nu` in place of nu. Searches and devices work on points, which makes a fit the
//!   same in any unit.
//!
//! `units.rs` converts between the two. A [`Restriction`] says which entries are estimated, and the
//! [`Filter`] runs the model through the days.

mod filter;
mod observed;
mod order;
mod restriction;
mod spec;
mod units;
mod window;

pub use filter::{Derivatives, Filter};
pub use observed::Observed;
pub use order::{ArmaOrder, Order};
pub use restriction::{FixedEntry, Restriction};
pub use spec::{Init, MAX_COLUMNS, MU, Mean, Spec};
pub use window::{Column, Window};
