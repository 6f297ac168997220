//! A table as LaTeX that needs no package, to be pasted into a paper.

use super::cells::Table;

impl Table {
    /// Writes the table as a `table` environment, with its title as the caption.
    pub fn to_latex(&self) -> String {
        let caption = escaped(&self.title);
        let name_alignment = "l".repeat(self.name_columns);
        let figure_alignment = "r".repeat(self.header.len() - self.name_columns);
        let headings: Vec<String> = self.header.iter().map(|text| escaped(text)).collect();

        let mut latex = String::from("\\begin{table}\n\\centering\n");
        latex += &format!("\\caption{{{caption}}}\n");
        latex += &format!("\\begin{{tabular}}{{{name_alignment}{figure_alignment}}}\n");
        latex += "\\hline\n";
        latex += &line(&headings);
        latex += "\\hline\n";
        for row in &self.rows {
            let mut cells = Vec::new();
            for (column, text) in row.texts().into_iter().enumerate() {
                if column < self.name_columns {
                    cells.push(escaped(text));
                } else {
                    cells.push(with_minus_sign(text));
                }
            }
            latex += &line(&cells);
        }
        latex + "\\hline\n\\end{tabular}\n\\end{table}\n"
    }
}

/// Joins escaped cells into a row. It starts with an empty group, because LaTeX would read a
/// leading `*` or `[` as part of the line break before it.
fn line(cells: &[String]) -> String {
    format!("{{}}{} \\\\\n", cells.join(" & "))
}

/// Escapes a figure, and sets its hyphen as a minus sign.
fn with_minus_sign(figure: &str) -> String {
    match figure.strip_prefix('-') {
        Some(magnitude) => format!("$-${}", escaped(magnitude)),
        None => escaped(figure),
    }
}

/// Writes text so that LaTeX prints each character, and runs no command.
fn escaped(text: &str) -> String {
    let mut latex = String::new();
    for character in text.chars() {
        match character {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => {
                latex.push('\\');
                latex.push(character);
            }
            '\\' => latex += "\\textbackslash{}",
            '~' => latex += "\\textasciitilde{}",
            '^' => latex += "\\textasciicircum{}",
            '<' => latex += "\\textless{}",
            '>' => latex += "\\textgreater{}",
            '|' => latex += "\\textbar{}",
            _ if character.is_control() => latex.push(' '),
            _ => latex.push(character),
        }
    }
    latex
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_run_a_command() {
        let mut table = Table::new("Losses", &["model"], &["loss"]);
        table.add_row().text(r"\input{a}_%").fixed(-1.0, 1);
        let expected = r"{}\textbackslash{}input\{a\}\_\% & $-$1.0 \\";
        assert!(table.to_latex().contains(expected));
    }
}
