//! A table of text, the same for the terminal, the page, a spreadsheet and LaTeX.

use comfy_table::{CellAlignment, ColumnConstraint, ContentArrangement, presets};

use crate::support::files::csv_text;
use crate::support::text::printable;

const TERMINAL_WIDTH: usize = 100;

pub struct Table {
    pub title: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// The first columns hold names and align left; the rest hold figures.
    pub names: usize,
    /// For the page, where there are any: each figure from -1 (better) to 1 (worse).
    pub shades: Vec<Vec<f64>>,
}

impl Table {
    pub fn new(
        title: String,
        header: &[impl AsRef<str>],
        names: usize,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Self {
        let header = header.iter().map(|name| name.as_ref().to_owned()).collect();
        Self {
            title,
            header,
            rows: rows.into_iter().collect(),
            names,
            shades: Vec::new(),
        }
    }

    pub fn csv(&self) -> String {
        let line = |cells: &[String], names: usize| {
            let cell = |(index, text): (usize, &String)| {
                if index >= names && text.parse::<f64>().is_ok() {
                    text.clone()
                } else {
                    csv_text(text)
                }
            };
            cells
                .iter()
                .enumerate()
                .map(cell)
                .collect::<Vec<_>>()
                .join(",")
                + "\n"
        };
        line(&self.header, usize::MAX)
            + &self
                .rows
                .iter()
                .map(|row| line(row, self.names))
                .collect::<String>()
    }

    /// It needs no package.
    pub fn latex(&self) -> String {
        let line = |cells: &[String], names: usize| {
            let cell = |(index, text): (usize, &String)| match text
                .strip_prefix('-')
                .filter(|_| index >= names)
            {
                Some(size) => format!("$-${}", latex_text(size)),
                None => latex_text(text),
            };
            // After a line break, a leading * or [ would be read as part of it.
            format!(
                "{{}}{} \\\\\n",
                cells
                    .iter()
                    .enumerate()
                    .map(cell)
                    .collect::<Vec<_>>()
                    .join(" & ")
            )
        };
        format!(
            "\\begin{{table}}\n\\centering\n\\caption{{{}}}\n\\begin{{tabular}}{{{}{}}}\n\\hline\n{}\\hline\n{}\\hline\n\\end{{tabular}}\n\\end{{table}}\n",
            latex_text(&self.title),
            "l".repeat(self.names),
            "r".repeat(self.header.len() - self.names),
            line(&self.header, usize::MAX),
            self.rows
                .iter()
                .map(|row| line(row, self.names))
                .collect::<String>()
        )
    }
}

fn latex_text(text: &str) -> String {
    let escape = |c: char| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => "\\textbackslash{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '<' => "\\textless{}".to_owned(),
        '>' => "\\textgreater{}".to_owned(),
        '|' => "\\textbar{}".to_owned(),
        _ if c.is_control() => " ".to_owned(),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}

/// Text in lines that fit the terminal.
pub fn wrapped(text: &str) -> String {
    let (mut lines, mut used) = (String::new(), 0);
    for word in printable(text).split(' ') {
        let length = word.chars().count();
        if used > 0 {
            let breaks = used + 1 + length > TERMINAL_WIDTH;
            lines.push(if breaks { '\n' } else { ' ' });
            used = if breaks { 0 } else { used + 1 };
        }
        lines += word;
        used += length;
    }
    lines
}

impl std::fmt::Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let (mut table, shown) = (comfy_table::Table::new(), |row: &Vec<String>| {
            row.iter().map(|cell| printable(cell)).collect::<Vec<_>>()
        });
        table
            .load_style(presets::NOTHING)
            .set_header(shown(&self.header))
            .add_rows(self.rows.iter().map(shown));
        table
            .set_content_arrangement(ContentArrangement::Dynamic)
            .set_width(TERMINAL_WIDTH as u16);
        for column in table.column_iter_mut().skip(self.names) {
            column.set_cell_alignment(CellAlignment::Right);
            column.set_constraint(ColumnConstraint::ContentWidth);
        }
        writeln!(f, "{}\n{}", wrapped(&self.title), table.trim_fmt())
    }
}

/// `n/a` where there is no value.
pub fn fixed(value: f64, decimals: usize) -> String {
    if value.is_finite() {
        format!("{value:.decimals$}")
    } else {
        "n/a".to_owned()
    }
}

pub fn p_value(p: f64) -> String {
    if p < 0.001 {
        "<0.001".to_owned()
    } else {
        fixed(p, 3)
    }
}

pub fn percent(share: f64) -> String {
    if share.is_finite() {
        format!("{:.0}%", 100.0 * share)
    } else {
        "n/a".to_owned()
    }
}

/// Users' text cut to a width.
pub fn clipped(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        text.to_owned()
    } else {
        text.chars()
            .take(most.saturating_sub(1))
            .chain(['…'])
            .collect()
    }
}
