//! Turning tables of keys and values into typed settings.
//!
//! A [`SettingsTable`] is what the user gave: a table of an experiment file, or one that a program
//! built. [`Keys`] reads it, one key at a time, into a struct. A type that a key can have
//! implements [`Setting`]. Every error names the key, and its line where it came from a file.

mod keys;
mod table;
mod value;

pub use keys::Keys;
pub use table::SettingsTable;
pub use value::{Expected, MustBe, Setting, require, require_within};
