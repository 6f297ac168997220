//! Rows of results as CSV, with every digit that a figure needs to be read back.
//!
//! A row's columns are the keys of its JSON, so the two cannot drift apart. An unknown figure is an
//! empty cell.

use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::support::csv::{CsvNumber, csv_text};

/// Every file of scores starts with these columns.
const SCORE_COLUMNS: [&str; 8] = [
    "series", "model", "horizon", "n", "qlike", "mse", "rmse", "mae",
];

/// Scores of the test go on with these.
pub const TEST_COLUMNS: &[&str] = &["dm_p", "mcs_p"];

/// A row of results. Using it as a trait object compiles the parallel loop below only once.
pub trait Record: Sync {
    /// Returns the row's values by the names of their columns, in order.
    fn fields(&self) -> Map<String, Value>;
}

impl<T: Serialize + Sync> Record for T {
    fn fields(&self) -> Map<String, Value> {
        match serde_json::to_value(self) {
            Ok(Value::Object(fields)) => fields,
            _ => Map::new(),
        }
    }
}

/// Erases the type of some rows.
pub fn records<T: Record>(rows: &[T]) -> Vec<&dyn Record> {
    rows.iter().map(|row| row as &dyn Record).collect()
}

/// Writes rows with all of their columns. With no rows there is no file, and it gives `None`.
pub fn with_all_columns(rows: &[&dyn Record]) -> Option<String> {
    let first = rows.first()?.fields();
    let columns: Vec<&str> = first.keys().map(String::as_str).collect();
    Some(with_columns(rows, &columns))
}

/// Writes scores with the columns that every file of scores has, and then `further_columns`.
pub fn of_scores(scores: &[&dyn Record], further_columns: &[&str]) -> String {
    with_columns(scores, &[&SCORE_COLUMNS, further_columns].concat())
}

/// Writes the header, and then the rows in their order. They are formatted in parallel, since a
/// large panel has hundreds of thousands.
fn with_columns(rows: &[&dyn Record], columns: &[&str]) -> String {
    let lines: String = rows.par_iter().map(|&row| line(row, columns)).collect();
    columns.join(",") + "\n" + &lines
}

/// Writes one row. NaN becomes null in JSON, and so an empty cell, as does a column that the row
/// lacks.
fn line(row: &dyn Record, columns: &[&str]) -> String {
    let fields = row.fields();
    let mut cells = Vec::new();
    for &column in columns {
        cells.push(match fields.get(column) {
            Some(Value::String(text)) => csv_text(text),
            Some(Value::Number(number)) if number.is_f64() => {
                CsvNumber(number.as_f64().unwrap_or(f64::NAN)).to_string()
            }
            Some(Value::Number(whole_number)) => whole_number.to_string(),
            _ => String::new(),
        });
    }
    cells.join(",") + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Serialize)]
    struct Example {
        model: &'static str,
        days: usize,
        loss: f64,
        ratio: f64,
    }

    #[test]
    fn counts_stay_whole_and_unknown_figures_stay_empty() {
        let rows = [Example {
            model: "=a,b",
            days: 3,
            loss: 1.0,
            ratio: f64::NAN,
        }];
        let expected = "model,days,loss,ratio\n\"'=a,b\",3,1.0,\n";
        assert_eq!(with_all_columns(&records(&rows)).unwrap(), expected);
        assert_eq!(with_all_columns(&[]), None);
    }
}
