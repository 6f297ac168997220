//! A log-likelihood over a grid of parameters: every point as CSV, and a heat map as SVG.

mod heat_map;
mod points;

pub use self::heat_map::{check_heat_map_path, surface_heat_map};
pub use self::points::write_surface_csv;
