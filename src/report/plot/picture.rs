//! What every plot has in common: its frame, its title and its labels.

use crate::report::markup::{Markup, markup};
use crate::report::words::clipped;

/// This is about the width of a letter in a label. SVG cannot measure text, so room is estimated.
pub(super) const LETTER_WIDTH: f64 = 6.4;

/// This is the same for the larger letters of a title.
const TITLE_LETTER_WIDTH: f64 = 7.2;

/// How much of the page's width a picture takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Size {
    /// It takes the whole width.
    Wide,
    /// Two fit side by side.
    Half,
    /// Four fit side by side.
    Small,
}

impl Size {
    /// Returns the class by which the page's style sheet lays it out.
    pub fn class(self) -> &'static str {
        match self {
            Self::Wide => "wide",
            Self::Half => "half",
            Self::Small => "small",
        }
    }

    /// Returns the width of the whole picture.
    pub(super) fn width(self) -> f64 {
        match self {
            Self::Wide => 880.0,
            Self::Half => 430.0,
            Self::Small => 215.0,
        }
    }
}

/// A plot that has been drawn.
pub struct Picture {
    pub size: Size,
    /// Is a whole `<svg>` element.
    pub svg: Markup,
}

impl Picture {
    /// Puts a drawing on a white ground, with a title at the top left.
    pub(super) fn new(title: &str, size: Size, height: f64, drawing: Markup) -> Self {
        let width = size.width();
        let short_title = clipped(title, (width / TITLE_LETTER_WIDTH) as usize);
        let svg = markup!(
            concat!(
                r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" "#,
                r#"role="img" aria-label="{title}" font-family="system-ui,sans-serif" "#,
                r##"font-size="11.5" fill="#444"><rect width="100%" height="100%" fill="#fff"/>"##,
                "{heading}{drawing}</svg>\n",
            ),
            width,
            height,
            title,
            heading = text(2.0, 14.0, TextStyle::Title, &short_title),
            drawing,
        );
        Self { size, svg }
    }
}

/// How a piece of text is set, relative to its position.
#[derive(Clone, Copy)]
pub(super) enum TextStyle {
    /// It starts at its position.
    Left,
    Centred,
    /// It is centred and white, for a dark ground.
    CentredWhite,
    /// It ends at its position.
    Right,
    /// It is large and bold.
    Title,
    /// It is centred, and the axes are turned a quarter to the left.
    Turned,
}

/// Writes words whose baseline is at `y`.
pub(super) fn text(x: f64, y: f64, style: TextStyle, words: &str) -> Markup {
    let attributes = Markup::constant(match style {
        TextStyle::Left => "",
        TextStyle::Centred => r#" text-anchor="middle""#,
        TextStyle::CentredWhite => r##" text-anchor="middle" fill="#fff""##,
        TextStyle::Right => r#" text-anchor="end""#,
        TextStyle::Title => r##" font-size="13" font-weight="600" fill="#1c1c1c""##,
        TextStyle::Turned => r#" text-anchor="middle" transform="rotate(-90)""#,
    });
    markup!(
        r#"<text x="{x:.0}" y="{y:.0}"{attributes}>{words}</text>"#,
        x,
        y,
        attributes,
        words,
    )
}

/// Writes the vertical axis' label up the picture's left edge, centred on `y`.
pub(super) fn vertical_label(y: f64, label: &str) -> Markup {
    text(-y, 11.0, TextStyle::Turned, label)
}
