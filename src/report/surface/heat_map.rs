//! The heat map of a likelihood surface, set into the template `heat_map.svg`.
//!
//! The first axis runs across and the second up. A cell shows the best of the points that fall in
//! it, and so the best over any further axes. Its colour says how far that lies below the
//! log-likelihood of the estimate, which a small circle marks.

use std::path::Path;

use ndarray::Array2;

use crate::garch::{Axis, Surface};
use crate::report::markup::{Markup, markup};
use crate::report::outputs::check_replaceable;
use crate::support::error::Result;
use crate::support::text::{figure, printable};

/// Every heat map starts with this, by which volgrid knows a file that it may replace.
const MARK: &str = "<!-- volgrid surface -->";

/// These place the square of cells in the picture, as the template does.
const LEFT: f64 = 90.0;
const BOTTOM: f64 = 540.0;
const SIDE: f64 = 500.0;

/// A side has at most one cell for each pixel.
const MAX_CELLS: usize = 500;

/// Each axis is marked at its ends, and so as to make this many intervals.
const TICK_INTERVALS: u32 = 5;

/// One colour of the map, for the log-likelihoods that lie less than `max_drop` below the estimate.
struct Band {
    max_drop: f64,
    colour: &'static str,
}

impl Band {
    const fn new(max_drop: f64, colour: &'static str) -> Self {
        Self { max_drop, colour }
    }
}

/// The colours are from viridis. A drop of 3 bounds the 95% confidence region of two parameters.
const BANDS: [Band; 8] = [
    Band::new(1.0, "#fde725"),
    Band::new(3.0, "#a0da39"),
    Band::new(10.0, "#4ac16d"),
    Band::new(30.0, "#1fa187"),
    Band::new(100.0, "#277f8e"),
    Band::new(300.0, "#365c8d"),
    Band::new(1000.0, "#46327e"),
    Band::new(f64::INFINITY, "#440154"),
];

/// Refuses a path that holds any file but an earlier heat map.
pub fn check_heat_map_path(path: &Path) -> Result<()> {
    check_replaceable(path, MARK, "heat_map")
}

/// Draws a surface as the text of an SVG file.
pub fn surface_heat_map(surface: &Surface, title: &str) -> String {
    let cells = best_in_cells(surface);
    let mut axes = Markup::new();
    if let Some(across) = surface.axes.first() {
        axes += horizontal_axis(across);
    }
    if let Some(up) = surface.axes.get(1) {
        axes += vertical_axis(up);
    }
    let svg = markup!(
        include_str!("heat_map.svg"),
        title = printable(title),
        cell_width = SIDE / cells.ncols() as f64,
        cell_height = SIDE / cells.nrows() as f64,
        bands = bands(&cells, surface.estimate_loglik),
        axes,
        estimate = estimate_circle(surface),
        legend = legend(),
    );
    format!("{MARK}\n{}", svg.into_string())
}

/// Returns the best log-likelihood in each cell, the top row first. It is NaN where there is none.
fn best_in_cells(surface: &Surface) -> Array2<f64> {
    let points_across = surface.axes.first().map_or(1, |axis| axis.count);
    let points_up = surface.axes.get(1).map_or(1, |axis| axis.count);
    let columns = points_across.min(MAX_CELLS);
    let rows = points_up.min(MAX_CELLS);

    let mut best = Array2::from_elem((rows, columns), f64::NAN);
    for (point, &loglik) in surface.logliks.iter().enumerate() {
        let mut steps = surface.steps(point);
        let column = steps.next().unwrap_or(0) * columns / points_across;
        let rows_below = steps.next().unwrap_or(0) * rows / points_up;
        let cell = &mut best[[rows - 1 - rows_below, column]];
        *cell = cell.max(loglik);
    }
    best
}

/// Draws one path for each band, in units of cells. Neighbours in a row that share a band become
/// one rectangle, which keeps the file small.
fn bands(cells: &Array2<f64>, estimate_loglik: f64) -> Markup {
    let mut paths = vec![String::new(); BANDS.len()];
    for (row, logliks) in cells.rows().into_iter().enumerate() {
        let mut band_indices = Vec::new();
        for loglik in logliks {
            let drop = estimate_loglik - loglik;
            band_indices.push(BANDS.iter().position(|band| drop < band.max_drop));
        }
        let mut column = 0;
        for run in band_indices.chunk_by(|first, second| first == second) {
            let length = run.len();
            if let Some(index) = run[0] {
                paths[index] += &format!("M{column} {row}h{length}v1h-{length}z");
            }
            column += length;
        }
    }

    let mut drawn = Markup::new();
    for (band, path) in BANDS.iter().zip(paths) {
        if !path.is_empty() {
            drawn += markup!(
                "<path fill=\"{fill}\" d=\"{path}\"/>\n",
                fill = band.colour,
                path
            );
        }
    }
    drawn
}

/// Returns how far along its axis a value lies, from 0 to 1. The grid's points lie at the centres
/// of their cells, so the first and the last are half a cell from the edge.
fn share_along(axis: &Axis, value: f64) -> f64 {
    let step = (value - axis.from) / (axis.to - axis.from) * (axis.count - 1) as f64;
    (step + 0.5) / axis.count as f64
}

/// Returns evenly spaced values from one end of an axis to the other.
fn tick_values(axis: &Axis) -> Vec<f64> {
    let mut values = Vec::new();
    for tick in 0..=TICK_INTERVALS {
        let offset = (axis.to - axis.from) * f64::from(tick) / f64::from(TICK_INTERVALS);
        values.push(axis.from + offset);
    }
    values
}

/// Draws the ticks and the parameter's name below the map.
fn horizontal_axis(axis: &Axis) -> Markup {
    let mut drawn = Markup::new();
    for value in tick_values(axis) {
        drawn += markup!(
            concat!(
                r#"<path d="M{x:.1} 540v5" stroke="black"/>"#,
                r#"<text x="{x:.1}" y="560" text-anchor="middle">{label}</text>"#,
                "\n",
            ),
            x = LEFT + SIDE * share_along(axis, value),
            label = figure(value, 3),
        );
    }
    drawn += markup!(
        "<text x=\"340\" y=\"586\" text-anchor=\"middle\">{name}</text>\n",
        name = axis.name,
    );
    drawn
}

/// Draws the ticks and the parameter's name to the left of the map.
fn vertical_axis(axis: &Axis) -> Markup {
    let mut drawn = Markup::new();
    for value in tick_values(axis) {
        let y = BOTTOM - SIDE * share_along(axis, value);
        drawn += markup!(
            concat!(
                r#"<path d="M90 {y:.1}h-5" stroke="black"/>"#,
                r#"<text x="82" y="{baseline:.1}" text-anchor="end">{label}</text>"#,
                "\n",
            ),
            y,
            baseline = y + 4.0,
            label = figure(value, 3),
        );
    }
    drawn += markup!(
        "<text transform=\"translate(20 290) rotate(-90)\" text-anchor=\"middle\">{name}</text>\n",
        name = axis.name,
    );
    drawn
}

/// Marks the estimate, if it lies within the map. With one axis, it is marked halfway up.
fn estimate_circle(surface: &Surface) -> Markup {
    let share_of_estimate = |index: usize| match surface.axes.get(index) {
        Some(axis) => share_along(axis, surface.estimates[index]),
        None => 0.5,
    };
    let across = share_of_estimate(0);
    let up = share_of_estimate(1);
    if !(0.0..=1.0).contains(&across) || !(0.0..=1.0).contains(&up) {
        return Markup::new();
    }
    markup!(
        "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3\" fill=\"none\" stroke=\"black\"/>\n",
        x = LEFT + SIDE * across,
        y = BOTTOM - SIDE * up,
    )
}

/// Lists the bands down the right of the map, between the template's own lines of the legend.
fn legend() -> Markup {
    let mut drawn = Markup::new();
    for (index, band) in BANDS.iter().enumerate() {
        let label = if band.max_drop.is_finite() {
            format!("under {}", band.max_drop)
        } else {
            "more".to_owned()
        };
        let top = 82 + 24 * index;
        drawn += markup!(
            concat!(
                r#"<rect x="606" y="{top}" width="18" height="18" fill="{fill}"/>"#,
                r#"<text x="632" y="{baseline}">{label}</text>"#,
                "\n",
            ),
            top,
            fill = band.colour,
            baseline = top + 14,
            label,
        );
    }
    drawn
}
