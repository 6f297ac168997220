//! A table as plain text: in aligned columns for the terminal, or as CSV for a spreadsheet.

use std::fmt;

use comfy_table::{CellAlignment, ColumnConstraint, ContentArrangement, presets};

use super::cells::{Table, WARNING_MARK};
use crate::report::words::{TERMINAL_WIDTH, wrapped};
use crate::support::csv::csv_text;
use crate::support::text::printable;

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut layout = comfy_table::Table::new();
        layout.load_style(presets::NOTHING);
        layout.set_header(self.header.iter().map(|heading| printable(heading)));
        for row in &self.rows {
            layout.add_row(row.cells.iter().map(|cell| printable(&cell.shown())));
        }
        layout.set_content_arrangement(ContentArrangement::Dynamic);
        layout.set_width(TERMINAL_WIDTH as u16);
        // Where the table is too wide, names are broken over lines, and figures stay whole.
        for column in layout.column_iter_mut().skip(self.name_columns) {
            column.set_cell_alignment(CellAlignment::Right);
            column.set_constraint(ColumnConstraint::ContentWidth);
        }
        writeln!(f, "{}\n{}", wrapped(&self.title), layout.trim_fmt())?;
        for warning in &self.warnings {
            writeln!(f, "{}", wrapped(&format!("{WARNING_MARK} {warning}")))?;
        }
        Ok(())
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

    #[test]
    fn a_warning_is_shown_to_a_reader_and_leaves_the_files_as_they_are() {
        let mut table = Table::new("Risk", &["model"], &["loss"]);
        table.add_row().text("gjr").loss(0.004_56).marked_if(true);
        table.add_warning("too <low>");
        assert!(table.to_string().ends_with("! 0.0046\n! too <low>\n"));
        let html = table.to_html().into_string();
        assert!(html.contains("! 0.0046") && html.contains("! too &lt;low&gt;"));
        assert_eq!(table.to_csv(), "model,loss\ngjr,0.0046\n");
    }
}
