//! A table as part of the page, with its cells shaded by how well a model did.

use super::cells::{Cell, Table, WARNING_MARK};
use crate::report::markup::{Markup, markup};

/// These are the blue and the orange of the plots' palette.
const BETTER_COLOUR: &str = "#0072b2";
const WORSE_COLOUR: &str = "#e69f00";

/// A fainter shade than this could not be seen, so it is left out.
const MIN_SHADE: f64 = 0.02;

/// The deepest shade has this opacity, out of 255, which keeps black text on it legible.
const MAX_OPACITY: f64 = 110.0;

/// A name of more characters than this may be broken over lines.
const MAX_UNBROKEN_CHARS: usize = 40;

impl Table {
    /// Writes the table under its title, in a box that scrolls where the screen is too narrow.
    pub fn to_html(&self) -> Markup {
        let mut headings = Markup::new();
        for (column, heading) in self.header.iter().enumerate() {
            headings += if column < self.name_columns {
                markup!(r#"<th scope="col" class="name">{heading}</th>"#, heading)
            } else {
                markup!(r#"<th scope="col">{heading}</th>"#, heading)
            };
        }

        let mut html = markup!("<h3>{title}</h3>", title = self.title);
        html += markup!(r#"<div class="scroll" tabindex="0"><table>"#);
        html += markup!("\n<thead><tr>{headings}</tr></thead>\n", headings);
        for row in &self.rows {
            html += markup!("<tr>");
            for (column, cell) in row.cells.iter().enumerate() {
                html += if column < self.name_columns {
                    name_cell(&cell.text)
                } else {
                    figure_cell(cell)
                };
            }
            html += markup!("</tr>\n");
        }
        html += markup!("</table></div>");
        for warning in &self.warnings {
            let text = format!("{WARNING_MARK} {warning}");
            html += markup!(r#"<p class="warning">{text}</p>"#, text);
        }
        html
    }
}

/// Writes a cell that aligns left. A long one, such as a list of settings, may wrap.
fn name_cell(text: &str) -> Markup {
    if text.chars().count() > MAX_UNBROKEN_CHARS {
        markup!(r#"<td class="name long">{text}</td>"#, text)
    } else {
        markup!(r#"<td class="name">{text}</td>"#, text)
    }
}

/// Writes a cell that aligns right, on the colour of its shade.
fn figure_cell(cell: &Cell) -> Markup {
    let text = &cell.shown();
    if cell.is_marked {
        return markup!(r#"<td class="marked">{text}</td>"#, text);
    }
    match background(cell.shade) {
        Some(fill) => markup!(r#"<td style="background:{fill}">{text}</td>"#, fill, text),
        None => markup!("<td>{text}</td>", text),
    }
}

/// Returns a shade's colour as `#rrggbbaa`, or `None` for a cell that stays white.
fn background(shade: f64) -> Option<String> {
    if shade.is_nan() || shade.abs() <= MIN_SHADE {
        return None;
    }
    let colour = if shade < 0.0 {
        BETTER_COLOUR
    } else {
        WORSE_COLOUR
    };
    let opacity = (shade.abs().min(1.0) * MAX_OPACITY) as u8;
    Some(format!("{colour}{opacity:02x}"))
}
