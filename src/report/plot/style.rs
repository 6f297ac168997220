//! The colour and the dashes of a line. A model keeps its style in every plot of a page.

use serde::Serialize;

use crate::report::markup::{Markup, markup};

/// This is Okabe and Ito's palette, which colour-blind readers can tell apart, with one of Tol's
/// colours in place of its yellow.
const COLOURS: [&str; 8] = [
    "#e69f00", "#56b4e9", "#222222", "#009e73", "#cc79a7", "#d55e00", "#0072b2", "#882255",
];

/// Once the colours run out they are used again, each time with the next of these dashes.
const DASHES: [&str; 4] = [SOLID, "5 3", "1.5 2.5", "8 3 2 3"];

/// This is how SVG says that a line has no dashes.
const SOLID: &str = "none";

/// How a line is drawn. The page's script reads it as JSON.
#[derive(Clone, Copy, Serialize)]
pub struct Style {
    pub colour: &'static str,
    /// Is the value of SVG's `stroke-dasharray`.
    dash: &'static str,
    /// Is the index of the model that the line stands for, by which the page switches it off.
    model: Option<usize>,
}

impl Style {
    /// Draws what really happened, in a light grey that stays behind the forecasts.
    pub const ACTUAL: Self = Self::solid("#b4b4b4");

    /// Draws a line to compare with, such as a zero level or the normal density.
    pub const GUIDE: Self = Self {
        colour: "#777777",
        dash: "4 3",
        model: None,
    };

    /// These three serve plots whose lines are not models.
    pub const BLUE: Self = Self::solid("#0072b2");
    pub const ORANGE: Self = Self::solid("#e69f00");
    pub const GREEN: Self = Self::solid("#009e73");

    const fn solid(colour: &'static str) -> Self {
        Self {
            colour,
            dash: SOLID,
            model: None,
        }
    }

    /// Returns the style of the model at this index of the comparison.
    pub fn of_model(index: usize) -> Self {
        Self {
            colour: COLOURS[index % COLOURS.len()],
            dash: DASHES[index / COLOURS.len() % DASHES.len()],
            model: Some(index),
        }
    }

    /// Says whether the line has no gaps.
    pub fn is_solid(self) -> bool {
        self.dash == SOLID
    }

    /// Writes the style as the attributes of an SVG path.
    pub(super) fn attributes(self) -> Markup {
        let mut attributes = markup!(
            r#"stroke="{colour}" stroke-dasharray="{dash}""#,
            colour = self.colour,
            dash = self.dash,
        );
        if let Some(index) = self.model {
            attributes += markup!(r#" data-model="{index}""#, index);
        }
        attributes
    }
}
