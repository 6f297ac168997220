//! The flags that stand for the keys of `[data]`. Their values are checked where the keys' are.

use std::path::{Path, PathBuf};

use toml_edit::Value;

use crate::backtest::Flags;
use crate::support::settings::Setting;

/// Declares a flag for each key of the same name.
macro_rules! data_flags {
    ($($heading:literal: $($(#[doc = $help:literal])+ $key:ident: $type:ty = $value:literal,)+)+) => {
        #[derive(clap::Args)]
        pub struct Data {
            $($(
                $(#[doc = $help])+
                #[arg(long, value_name = $value, help_heading = $heading)]
                $key: Option<$type>,
            )+)+
            /// Use only this series; may be repeated
            #[arg(long, value_name = "NAME", help_heading = "Data")]
            series: Vec<String>,
            /// A further column, or a file to join by date, for features; may be repeated
            #[arg(long, value_name = "NAME|FILE", help_heading = "Data")]
            join: Vec<String>,
            /// Where an experiment file's data paths start from [default: the file's folder]
            #[arg(long, value_name = "DIR", help_heading = "Data")]
            data_dir: Option<PathBuf>,
            /// Give plain realized variance as rv, not the mean over one-minute offsets
            #[arg(long, help_heading = "Intraday data")]
            no_subsample: bool,
        }

        impl Data {
            fn given(&self) -> Vec<(&'static str, Option<Value>)> {
                vec![$($((stringify!($key), self.$key.as_ref().map(Setting::to_toml)),)+)+]
            }
        }
    };
}

data_flags! {
    "Data":
    /// The first day to use
    from: String = "DATE",
    /// The last day to use
    to: String = "DATE",
    /// The column of prices or returns, by name or number
    column: String = "NAME",
    /// The column of the realized measure
    realized: String = "NAME",
    /// Implied volatility: a column, or a file to join by date
    implied: String = "NAME|FILE",
    /// The range estimator: parkinson, garman-klass, rogers-satchell or yang-zhang
    range: String = "NAME",

    "Overriding what is guessed":
    /// prices or returns
    values: String = "KIND",
    /// The returns' unit: percent, decimal or basis-points
    unit: String = "UNIT",
    /// percent-squared, decimal-squared, ...; or for a volatility percent, decimal, annual-percent, annual-decimal
    realized_unit: String = "UNIT",
    /// dmy, mdy or ymd
    date_order: String = "ORDER",
    /// point or comma
    decimal: String = "MARK",
    /// Such as utf-8, windows-1252 or gbk
    encoding: String = "NAME",
    /// The workbook's sheet
    sheet: String = "NAME",
    /// For annualising
    days_per_year: f64 = "N",

    "Intraday data":
    /// The market's hours, such as 09:30-16:00, or 24h
    session: String = "HOURS",
    /// The market's zone, such as America/New_York
    timezone: String = "ZONE",
    /// The zone of timestamps that name none
    file_timezone: String = "ZONE",
    /// The sampling interval, such as 30s [default: 5m]
    interval: String = "TIME",
    /// Whether a bar is stamped at its start or end
    bar_stamp: String = "WHERE",
    /// Keep only this exchange's trades
    exchange: String = "CODE",
    /// Neighbours in the outlier filter; 0 turns it off [default: 60]
    outlier_window: usize = "N",
}

impl Data {
    pub fn flags(&self) -> Flags {
        // A file named on the command line is found from here, and not from the experiment file.
        let located = |name: &String| {
            std::path::absolute(name)
                .ok()
                .filter(|_| Path::new(name).is_file())
                .map_or(name.clone(), |path| path.display().to_string())
        };
        let mut given = self.given();
        given.extend([
            (
                "series",
                (!self.series.is_empty()).then(|| self.series.to_toml()),
            ),
            (
                "implied",
                self.implied.as_ref().map(|name| located(name).into()),
            ),
            (
                "join",
                (!self.join.is_empty()).then(|| self.join.iter().map(located).collect()),
            ),
            ("subsample", self.no_subsample.then(|| false.into())),
        ]);
        Flags {
            data: given
                .into_iter()
                .filter_map(|(key, value)| Some((key, value?)))
                .collect(),
            data_dir: self.data_dir.clone(),
            ..Flags::default()
        }
    }
}
