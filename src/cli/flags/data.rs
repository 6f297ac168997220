//! The flags that stand for the keys of an experiment file's `[data]` table.
//!
//! Their values are laid over that table and checked with it, so a flag and its key always take the
//! same words and give the same errors.

use std::path::{Path, PathBuf};

use toml_edit::Table;

use crate::support::settings::Setting;

const DATA: &str = "Data";
const GUESSES: &str = "Overriding what is guessed";
const INTRADAY: &str = "Intraday data";

#[derive(clap::Args)]
pub struct DataFlags {
    /// The first day to use
    #[arg(long, value_name = "DATE", help_heading = DATA)]
    from: Option<String>,
    /// The last day to use
    #[arg(long, value_name = "DATE", help_heading = DATA)]
    to: Option<String>,
    /// The column of prices or returns, by name or number
    #[arg(long, value_name = "NAME", help_heading = DATA)]
    column: Option<String>,
    /// The column of the realized measure
    #[arg(long, value_name = "NAME", help_heading = DATA)]
    realized: Option<String>,
    /// Implied volatility: a column, or a file to join by date
    #[arg(long, value_name = "NAME|FILE", help_heading = DATA)]
    implied: Option<String>,
    /// The range estimator: parkinson, garman-klass, rogers-satchell or yang-zhang
    #[arg(long, value_name = "NAME", help_heading = DATA)]
    range: Option<String>,

    /// prices, returns, or levels that may cross zero
    #[arg(long, value_name = "KIND", help_heading = GUESSES)]
    values: Option<String>,
    /// The returns' unit: percent, decimal or basis-points
    #[arg(long, value_name = "UNIT", help_heading = GUESSES)]
    unit: Option<String>,
    /// Also repair the faults that are only likely, such as a split
    #[arg(long, conflicts_with = "no_repair", help_heading = GUESSES)]
    repair: bool,
    /// Repair nothing, not even the faults that are certain
    #[arg(long, help_heading = GUESSES)]
    no_repair: bool,
    /// percent-squared, decimal-squared, ...; or for a volatility percent, decimal,
    /// annual-percent, annual-decimal
    #[arg(long, value_name = "UNIT", help_heading = GUESSES)]
    realized_unit: Option<String>,
    /// dmy, mdy or ymd
    #[arg(long, value_name = "ORDER", help_heading = GUESSES)]
    date_order: Option<String>,
    /// point or comma
    #[arg(long, value_name = "MARK", help_heading = GUESSES)]
    decimal: Option<String>,
    /// Such as utf-8, windows-1252 or gbk
    #[arg(long, value_name = "NAME", help_heading = GUESSES)]
    encoding: Option<String>,
    /// The workbook's sheet
    #[arg(long, value_name = "NAME", help_heading = GUESSES)]
    sheet: Option<String>,
    /// For annualising
    #[arg(long, value_name = "N", help_heading = GUESSES)]
    days_per_year: Option<f64>,

    /// The market's hours, such as 09:30-16:00, or 24h
    #[arg(long, value_name = "HOURS", help_heading = INTRADAY)]
    session: Option<String>,
    /// The market's zone, such as America/New_York
    #[arg(long, value_name = "ZONE", help_heading = INTRADAY)]
    timezone: Option<String>,
    /// The zone of timestamps that name none
    #[arg(long, value_name = "ZONE", help_heading = INTRADAY)]
    file_timezone: Option<String>,
    /// The sampling interval, such as 30s [default: 5m]
    #[arg(long, value_name = "TIME", help_heading = INTRADAY)]
    interval: Option<String>,
    /// Whether a bar is stamped at its start or end
    #[arg(long, value_name = "WHERE", help_heading = INTRADAY)]
    bar_stamp: Option<String>,
    /// Keep only this exchange's trades
    #[arg(long, value_name = "CODE", help_heading = INTRADAY)]
    exchange: Option<String>,
    /// Neighbours in the outlier filter; 0 turns it off [default: 60]
    #[arg(long, value_name = "N", help_heading = INTRADAY)]
    outlier_window: Option<usize>,
    /// Give plain realized variance as rv, not the mean over one-minute offsets
    #[arg(long, help_heading = INTRADAY)]
    no_subsample: bool,

    /// Use only this series; may be repeated
    #[arg(long, value_name = "NAME", help_heading = DATA)]
    series: Vec<String>,
    /// A further column, or a file to join by date, for features; may be repeated
    #[arg(long, value_name = "NAME|FILE", help_heading = DATA)]
    join: Vec<String>,
    /// Where an experiment file's data paths start from [default: the file's folder]
    #[arg(long, value_name = "DIR", help_heading = DATA)]
    pub data_dir: Option<PathBuf>,
}

impl DataFlags {
    /// Returns the keys of `[data]` for the flags that were given.
    pub fn overrides(&self) -> Table {
        let mut table = Table::new();
        set_if_given(&mut table, "from", &self.from);
        set_if_given(&mut table, "to", &self.to);
        set_if_given(&mut table, "column", &self.column);
        set_if_given(&mut table, "realized", &self.realized);
        set_if_given(&mut table, "range", &self.range);
        set_if_given(&mut table, "values", &self.values);
        set_if_given(&mut table, "unit", &self.unit);
        set_if_given(&mut table, "realized_unit", &self.realized_unit);
        set_if_given(&mut table, "date_order", &self.date_order);
        set_if_given(&mut table, "decimal", &self.decimal);
        set_if_given(&mut table, "encoding", &self.encoding);
        set_if_given(&mut table, "sheet", &self.sheet);
        set_if_given(&mut table, "days_per_year", &self.days_per_year);
        set_if_given(&mut table, "session", &self.session);
        set_if_given(&mut table, "timezone", &self.timezone);
        set_if_given(&mut table, "file_timezone", &self.file_timezone);
        set_if_given(&mut table, "interval", &self.interval);
        set_if_given(&mut table, "bar_stamp", &self.bar_stamp);
        set_if_given(&mut table, "exchange", &self.exchange);
        set_if_given(&mut table, "outlier_window", &self.outlier_window);
        if self.repair || self.no_repair {
            set(&mut table, "repair", &self.repair);
        }
        if self.no_subsample {
            set(&mut table, "subsample", &false);
        }
        if !self.series.is_empty() {
            set(&mut table, "series", &self.series);
        }
        if let Some(name) = &self.implied {
            set(&mut table, "implied", &column_or_absolute_path(name));
        }
        if !self.join.is_empty() {
            let mut joins = Vec::new();
            for name in &self.join {
                joins.push(column_or_absolute_path(name));
            }
            set(&mut table, "join", &joins);
        }
        table
    }
}

fn set(table: &mut Table, key: &str, value: &impl Setting) {
    table.insert(key, value.to_toml().into());
}

fn set_if_given(table: &mut Table, key: &str, value: &Option<impl Setting>) {
    if let Some(value) = value {
        set(table, key, value);
    }
}

/// Makes the path of an existing file absolute, and leaves any other name as that of a column. A
/// file that a flag names is found from the working directory, and not from the experiment file.
fn column_or_absolute_path(name: &str) -> String {
    match std::path::absolute(name) {
        Ok(path) if Path::new(name).is_file() => path.display().to_string(),
        _ => name.to_owned(),
    }
}
