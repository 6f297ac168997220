//! From files and tables in memory to series.
//!
//! The reader takes data as vendors export it, with no schema. It works out what it can, says what
//! it guessed, and asks where a wrong guess would go unnoticed. A table passes four stages:
//!
//! 1. `rows` turns any format into rows of text.
//! 2. `layout` works out what the columns mean, from their `names` and their `cells`.
//! 3. `daily` collects the rows into a [`RawSeries`] for each asset. For trades and bars,
//!    `intraday` first measures each day, which gives a [`RealizedTable`].
//! 4. `load` keeps the series and days that were asked for, and `join`s further columns to them.
//!
//! [`read`], [`read_raw`] and [`realize()`] drive those stages, as [`ReadOptions`] say.
//! [`read_forecasts`] shares only the first. A stage uses only the stages before it, and the
//! modules that all share: `cells`, `names`, `options`, `remarks`, `context` and `range`.

mod cells;
mod context;
mod daily;
mod files;
mod forecasts;
mod intraday;
mod join;
mod layout;
mod load;
mod names;
mod options;
mod range;
mod raw_series;
mod realize;
mod realized_table;
mod remarks;
mod rows;
#[cfg(test)]
mod tests;

pub use cells::{DateOrder, DecimalMark};
pub use files::survivors;
pub use forecasts::{ForecastFile, HorizonForecasts, SeriesForecasts, read_forecasts};
pub use load::{read, read_raw};
pub use options::{
    BarStamp, Column, ExtraColumn, Input, RangeEstimator, ReadOptions, RealizedUnit,
    STANDARD_INPUT, Table, ValueKind, stem,
};
pub use raw_series::RawSeries;
pub use realize::realize;
pub use realized_table::RealizedTable;
pub use remarks::RemarkKind;
pub use rows::decode;
