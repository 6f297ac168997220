//! A comparison as text for the terminal: a few tables, and then the answer in words.

use std::fmt;

use super::panel::panel_table;
use super::scores::losses_table;
use super::view::MAX_SERIES_SHOWN;
use crate::report::table::{Table, tables_text};
use crate::report::words::wrapped;
use crate::results::{Comparison, SeriesFindings};

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&comparison_text(self, &|_| Vec::new()))
    }
}

/// Writes a comparison. `further_tables` gives the tables to show below a series' losses.
pub fn comparison_text(
    comparison: &Comparison,
    further_tables: &dyn Fn(SeriesFindings) -> Vec<Table>,
) -> String {
    let findings = comparison.findings();
    let mut tables = Vec::new();
    if findings.tables.len() <= MAX_SERIES_SHOWN {
        for series in findings.by_series() {
            if !series.scores.is_empty() {
                let against = &findings.scored_against;
                tables.push(losses_table(
                    series.table,
                    series.scores,
                    comparison.baseline(),
                    against,
                ));
            }
            tables.extend(further_tables(series));
        }
    }
    if !findings.panel.is_empty() {
        tables.push(panel_table(findings));
    }

    let mut text = tables_text(&tables);
    if !tables.is_empty() {
        text.push('\n');
    }
    for paragraph in comparison.answer() {
        text += &wrapped(paragraph);
        text.push('\n');
    }
    text
}
