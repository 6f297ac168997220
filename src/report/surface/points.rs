//! Every point of a likelihood surface as CSV, for the user's own plots.

use std::io::{self, Write};

use crate::garch::Surface;
use crate::support::csv::CsvNumber;

/// Writes a row for each point, with a column for each axis and then `loglik`. The last axis runs
/// fastest.
pub fn write_surface_csv(surface: &Surface, out: &mut dyn Write) -> io::Result<()> {
    // A surface can have millions of points, so each axis' few values are formatted only once.
    let mut cells_by_axis = Vec::new();
    for axis in &surface.axes {
        write!(out, "{},", axis.name)?;
        let mut cells = Vec::new();
        for value in axis.values() {
            cells.push(format!("{},", CsvNumber(value)));
        }
        cells_by_axis.push(cells);
    }
    writeln!(out, "loglik")?;

    for (point, &loglik) in surface.logliks.iter().enumerate() {
        for (step, cells) in surface.steps(point).zip(&cells_by_axis) {
            out.write_all(cells[step].as_bytes())?;
        }
        writeln!(out, "{}", CsvNumber(loglik))?;
    }
    Ok(())
}
