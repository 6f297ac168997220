//! A table as plain text: in aligned columns for the terminal, or as CSV for a spreadsheet.

use std::fmt;

use comfy_table::{CellAlignment, ColumnConstraint, ContentArrangement, presets};

use super::cells::Table;
use crate::report::words::{TERMINAL_WIDTH, wrapped};
use crate::support::csv::csv_text;
use crate::support::text::printable;

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut layout = comfy_table::Table::new();
        layout.load_style(presets::NOTHING);
        layout.set_header(self.header.iter().map(|heading| printable(heading)));
        for row in &self.rows {
            layout.add_row(row.texts().into_iter().map(printable));
        }
        layout.set_content_arrangement(ContentArrangement::Dynamic);
        layout.set_width(TERMINAL_WIDTH as u16);
        // Where the table is too wide, names are broken over lines, and figures stay whole.
        for column in layout.column_iter_mut().skip(self.name_columns) {
            column.set_cell_alignment(CellAlignment::Right);
            column.set_constraint(ColumnConstraint::ContentWidth);
        }
        writeln!(f, "{}\n{}", wrapped(&self.title), layout.trim_fmt())
    }
}

/// Writes tables for the terminal, with an empty line between each and the next.
pub fn tables_text(tables: &[Table]) -> String {
    let texts: Vec<String> = tables.iter().map(Table::to_string).collect();
    texts.join("\n")
}

impl Table {
    /// Writes the table as CSV, without its title.
    pub fn to_csv(&self) -> String {
        let headings: Vec<String> = self.header.iter().map(|text| csv_text(text)).collect();
        let mut csv = headings.join(",") + "\n";
        for row in &self.rows {
            let mut cells = Vec::new();
            for (column, text) in row.texts().into_iter().enumerate() {
                // A negative figure must stay a number, though its sign looks like a formula's.
                let is_number = column >= self.name_columns && text.parse::<f64>().is_ok();
                if is_number {
                    cells.push(text.to_owned());
                } else {
                    cells.push(csv_text(text));
                }
            }
            csv += &cells.join(",");
            csv.push('\n');
        }
        csv
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_minus_sign_is_guarded_in_a_name_and_not_in_a_figure() {
        let mut table = Table::new("Losses", &["model"], &["loss"]);
        table.add_row().text("-1").fixed(-1.0, 1);
        assert_eq!(table.to_csv(), "model,loss\n'-1,-1.0\n");
    }
}
