//! What the columns of a file of forecasts mean, by their names.
//!
//! The names in the lists here are in lower case, without spaces or punctuation. Within a list, an
//! earlier name is preferred.

use std::collections::HashMap;

use crate::data::reading::cells::narrow;
use crate::data::reading::rows::Row;

/// These name the day on which a forecast was made.
const ORIGIN_NAMES: &str = "origin origindate forecastdate asof cutoff";

/// These name a day that may be either the origin or the day that is forecast.
const DATE_NAMES: &str = "date day time datetime timestamp ds targetdate datum";

/// These name what the forecasts are scored against.
const ACTUAL_NAMES: &str =
    "actual actuals realized realised observed target proxy truth true ytrue y rv";

/// These name the asset that a row is about.
const SERIES_NAMES: &str = "series ticker symbol asset uniqueid";
/// These name the number of days that a forecast looks ahead.
const HORIZON_NAMES: &str = "horizon h";
/// These name the column of a long file that says whose forecast a row has.
const MODEL_NAMES: &str = "model method";
/// These name the one column of forecasts in a long file.
const FORECAST_NAMES: &str = "forecast prediction predicted yhat";

/// These name market data, which a wide file may carry beside its forecasts.
const MARKET_DATA_NAMES: &str =
    "open high low close adjclose price volume return returns ret logreturn";

/// These name the index of a data frame.
const INDEX_NAMES: [&str; 3] = ["", "index", "unnamed:0"];

/// The columns of a file of forecasts, each by its index.
pub struct ForecastColumns {
    /// Each column's name, as it was written.
    pub names: Vec<String>,
    pub series: Option<usize>,
    pub horizon: Option<usize>,
    pub day: Option<usize>,
    /// Whether the days are named as origins.
    pub by_origin: bool,
    pub actual: usize,
    /// The column that names each row's model. A wide file has none.
    pub model: Option<usize>,
    /// The one column of forecasts in a long file, or each model's column in a wide one.
    pub forecasts: Vec<usize>,
}

impl ForecastColumns {
    /// Reads a header. A row that names no column of actuals is none.
    pub fn from_header(header: &Row) -> Option<Self> {
        let plain: Vec<String> = plain_names(header);
        let actual = find_named(&plain, ACTUAL_NAMES)?;
        let origin = find_named(&plain, ORIGIN_NAMES);
        let date = find_named(&plain, DATE_NAMES);
        let leading_index = is_index(&plain[0]).then_some(0);
        let mut columns = Self {
            names: header
                .cells()
                .map(|name| unguarded(name).to_owned())
                .collect(),
            series: find_named(&plain, SERIES_NAMES),
            horizon: find_named(&plain, HORIZON_NAMES),
            day: origin.or(date).or(leading_index),
            by_origin: origin.is_some(),
            actual,
            model: None,
            forecasts: Vec::new(),
        };

        if let Some(model) = find_named(&plain, MODEL_NAMES)
            && let Some(forecast) = find_named(&plain, FORECAST_NAMES)
        {
            columns.model = Some(model);
            columns.forecasts.push(forecast);
            return Some(columns);
        }
        let taken = [origin, date, columns.series, columns.horizon, Some(actual)];
        for (column, name) in plain.iter().enumerate() {
            let is_market_data = MARKET_DATA_NAMES.split(' ').any(|known| known == name);
            if !is_index(name) && !is_market_data && !taken.contains(&Some(column)) {
                columns.forecasts.push(column);
            }
        }
        Some(columns)
    }
}

/// Returns each name in lower case, without spaces or punctuation. A unit in brackets goes too,
/// unless the brackets are what tells the name from another, as in `rv` and `rv (HAR)`.
fn plain_names(header: &Row) -> Vec<String> {
    let mut names: Vec<String> = header.cells().map(to_plain).collect();
    let mut uses: HashMap<String, usize> = HashMap::new();
    for name in &names {
        *uses.entry(without_unit(name).to_owned()).or_default() += 1;
    }
    for name in &mut names {
        if uses[without_unit(name)] == 1 {
            name.truncate(without_unit(name).len());
        }
    }
    names
}

fn without_unit(name: &str) -> &str {
    match name.split_once(['(', '[']) {
        Some((before, _)) if !before.is_empty() => before,
        _ => name,
    }
}

fn to_plain(name: &str) -> String {
    let narrowed: String = name.chars().map(narrow).collect();
    let is_filler = |sign: char| sign.is_whitespace() || "_-.".contains(sign);
    narrowed.to_lowercase().replace(is_filler, "")
}

/// Returns the column that has the earliest name of a list.
fn find_named(plain_names: &[String], list: &str) -> Option<usize> {
    for wanted in list.split(' ') {
        if let Some(column) = plain_names.iter().position(|name| name == wanted) {
            return Some(column);
        }
    }
    None
}

fn is_index(plain_name: &str) -> bool {
    INDEX_NAMES.contains(&plain_name)
}

/// Takes off the apostrophe that keeps a spreadsheet from running a name as a formula.
pub fn unguarded(cell: &str) -> &str {
    match cell.strip_prefix('\'') {
        Some(name) if name.trim_start().starts_with(['=', '+', '-', '@']) => name,
        _ => cell,
    }
}
