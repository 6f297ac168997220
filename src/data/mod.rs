//! The data that models see, and how it is read.
//!
//! There are three parts, each of which uses only those before it.
//!
//! - `series` has [`Series`], one asset's daily history, and [`Day`], a place in it.
//! - `view` says what is forecast ([`Target`]) and from what ([`Feature`]). Its [`Past`] is the
//!   view of a series that ends at an origin, which is all that a model is ever given.
//! - `reading` turns files and tables in memory into series, with [`read`] and its relatives.
//!
//! `identity` holds the texts by which stored work recognises a target and a range of days.

mod identity;
mod reading;
mod series;
#[cfg(test)]
mod tests;
mod view;

pub use reading::{
    BarStamp, Column, DateOrder, DecimalMark, ExtraColumn, ForecastFile, HorizonForecasts, Input,
    RangeEstimator, RawSeries, ReadOptions, RealizedTable, RealizedUnit, RemarkKind,
    STANDARD_INPUT, SeriesForecasts, Table, ValueKind, decode, read, read_forecasts, read_raw,
    realize, stem, survivors,
};
pub use series::{
    Day, DayBySeries, DayKindError, IMPLIED, OVERNIGHT, ParseDayError, ReturnUnit, Series, VOLUME,
};
pub use view::{
    Aggregate, Feature, FeatureError, Form, Frame, Numerics, Panel, Past, Proxy, ScaledProxy,
    Target, TargetOptions, fill_forward, lagged,
};
