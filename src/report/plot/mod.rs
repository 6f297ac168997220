//! Plots as SVG that stands alone, so that the same text goes into the page and into a file.
//!
//! There are two kinds: a [`Plot`] of lines, and a [`heat_map`] of a sweep's losses. Each is drawn
//! into a [`Picture`]. Lengths are in the SVG's own units, which are pixels at the page's full
//! width, and `y` grows downwards.

mod axis;
mod heat;
mod lines;
mod picture;
mod style;

pub use self::axis::time;
pub use self::heat::{Setting, heat_map};
pub use self::lines::{Curve, Plot, Point};
pub use self::picture::{Picture, Size};
pub use self::style::Style;
