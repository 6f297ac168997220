//! A likelihood surface as CSV and as a heat map.

use std::io::Write;

use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, context};

use crate::garch::{Axis, Estimate, Surface};
use crate::support::error::{Error, Result};
use crate::support::files::CsvNumber;
use crate::support::text::figure;

/// What a heat map starts with, by which an earlier one is known.
pub const HEAT_MAP_MARK: &str = "<!-- volgrid surface -->";
/// Bands by how far the log-likelihood lies below the estimate's, in viridis. A drop of 3 bounds the 95% region of two parameters.
const BANDS: [(f64, &str); 8] = [
    (1.0, "#fde725"),
    (3.0, "#a0da39"),
    (10.0, "#4ac16d"),
    (30.0, "#1fa187"),
    (100.0, "#277f8e"),
    (300.0, "#365c8d"),
    (1000.0, "#46327e"),
    (f64::INFINITY, "#440154"),
];
const MOST_CELLS: usize = 500;

pub fn surface_csv(surface: &Surface, out: &mut dyn Write) -> std::io::Result<()> {
    let cells: Vec<Vec<String>> = surface
        .axes
        .iter()
        .map(|axis| {
            axis.values()
                .into_iter()
                .map(|value| format!("{},", CsvNumber(value)))
                .collect()
        })
        .collect();
    writeln!(
        out,
        "{},loglik",
        surface
            .axes
            .iter()
            .map(|axis| axis.name.as_str())
            .collect::<Vec<_>>()
            .join(",")
    )?;
    for (point, &loglik) in surface.logliks.iter().enumerate() {
        surface
            .steps(point)
            .zip(&cells)
            .try_for_each(|(step, cells)| out.write_all(cells[step].as_bytes()))?;
        writeln!(out, "{}", CsvNumber(loglik))?;
    }
    Ok(())
}

/// The first axis runs across and the second up. A cell shows the best of its points, and so the best over any further axes.
pub fn heat_map(surface: &Surface, estimate: &Estimate, title: &str) -> Result<String> {
    let counts = [0, 1].map(|index| surface.axes.get(index).map_or(1, |axis| axis.count));
    let [columns, rows] = counts.map(|count| count.min(MOST_CELLS));
    let mut best = vec![f64::NAN; columns * rows];
    for (point, &loglik) in surface.logliks.iter().enumerate() {
        let mut steps = surface.steps(point);
        let (column, row) = (
            steps.next().unwrap_or(0) * columns / counts[0],
            steps.next().unwrap_or(0) * rows / counts[1],
        );
        let cell = &mut best[(rows - 1 - row) * columns + column];
        *cell = cell.max(loglik);
    }
    let band = |loglik: &f64| {
        BANDS
            .iter()
            .position(|(drop, _)| estimate.loglik - loglik < *drop)
    };
    let mut paths = vec![String::new(); BANDS.len()];
    for (row, cells) in best.chunks(columns).enumerate() {
        let mut column = 0;
        for run in cells.chunk_by(|a, b| band(a) == band(b)) {
            if let Some(band) = band(&run[0]) {
                paths[band] += &format!("M{column} {row}h{0}v1h-{0}z", run.len());
            }
            column += run.len();
        }
    }
    let label = |drop: f64| {
        if drop.is_finite() {
            format!("under {drop}")
        } else {
            "more".to_owned()
        }
    };
    let bands: Vec<_> = BANDS
        .iter()
        .zip(paths)
        .map(|(&(drop, colour), path)| (label(drop), colour, path))
        .collect();
    // A value's place along its axis, from 0 to 1: points lie at the centres of their cells.
    let along = |axis: &Axis, value: f64| {
        ((value - axis.from) / (axis.to - axis.from) * (axis.count - 1) as f64 + 0.5)
            / axis.count as f64
    };
    let axis = |(axis, &place): (&Axis, &usize)| {
        let ticks = (0..=5).map(|tick| axis.from + (axis.to - axis.from) * f64::from(tick) / 5.0);
        let ticks: Vec<_> = ticks
            .map(|value| (along(axis, value), figure(value, 3)))
            .collect();
        context!(name => axis.name.clone(), ticks => Serde(ticks), estimate => along(axis, estimate.process.params()[place]))
    };
    let axes: Vec<_> = surface
        .axes
        .iter()
        .zip(&surface.places)
        .take(2)
        .map(axis)
        .collect();
    let mut environment = Environment::new();
    environment.set_auto_escape_callback(|_| AutoEscape::Html);
    let drawn = environment.render_str(
        include_str!("surface.svg"),
        context!(title => crate::support::text::printable(title), columns, rows, axes, bands => Serde(bands)),
    );
    drawn
        .map(|svg| format!("{HEAT_MAP_MARK}\n{svg}\n"))
        .map_err(|cause| Error::Failed(format!("the heat map could not be drawn: {cause}")))
}
