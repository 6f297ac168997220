//! Losses over two settings, as coloured cells.

use super::{END, LETTER, MIDDLE, Picture, Size, clipped, opening, text, upright};
use crate::support::text::figure;

const WIDTH: f64 = 430.0;
const ROW: f64 = 24.0;

/// Each axis is a key with its values. `losses` go row by row, and are NaN where there is none.
pub fn heat_map(title: &str, [across, down]: [(&str, &[String]); 2], losses: &[f64]) -> Picture {
    let mut sorted: Vec<f64> = losses
        .iter()
        .copied()
        .filter(|own| own.is_finite())
        .collect();
    sorted.sort_by(f64::total_cmp);
    let widest = down
        .1
        .iter()
        .map(|name| name.chars().count().min(16))
        .max()
        .unwrap_or(0);
    let (left, top) = (24.0 + LETTER * widest as f64, 44.0);
    let (cell, bottom) = (
        (WIDTH - 4.0 - left) / across.1.len() as f64,
        top + ROW * down.1.len() as f64,
    );
    let mut svg = opening(title, WIDTH, bottom + 36.0);
    if let (Some(best), Some(worst)) = (sorted.first(), sorted.last()) {
        svg += &text(
            2.0,
            32.0,
            "",
            &format!(
                "Darker is better, by rank: from {} to {}",
                figure(*best, 4),
                figure(*worst, 4)
            ),
        );
    }
    for (index, loss) in losses.iter().enumerate().filter(|own| own.1.is_finite()) {
        let (x, y) = (
            left + cell * (index % across.1.len()) as f64,
            top + ROW * (index / across.1.len()) as f64,
        );
        // By rank, since one diverged trial would otherwise take the whole scale.
        let depth = 1.0
            - 0.92 * sorted.partition_point(|own| own < loss) as f64
                / (sorted.len() - 1).max(1) as f64;
        svg += &format!(
            "<rect x=\"{x:.1}\" y=\"{y}\" width=\"{:.1}\" height=\"{}\" fill=\"#0072b2\" opacity=\"{depth:.2}\"/>",
            cell - 1.0,
            ROW - 1.0
        );
        if cell > 46.0 {
            let ink = if depth > 0.6 {
                " text-anchor=\"middle\" fill=\"#fff\""
            } else {
                MIDDLE
            };
            svg += &text(x + cell / 2.0, y + 16.0, ink, &figure(*loss, 4));
        }
    }
    let every = (34.0 / cell).ceil();
    for (index, name) in across.1.iter().enumerate().step_by(every as usize) {
        svg += &text(
            left + cell * (index as f64 + 0.5),
            bottom + 13.0,
            MIDDLE,
            &clipped(name, (cell * every / LETTER) as usize),
        );
    }
    for (index, name) in down.1.iter().enumerate() {
        svg += &text(
            left - 5.0,
            top + ROW * index as f64 + 16.0,
            END,
            &clipped(name, 16),
        );
    }
    svg += &(text((left + WIDTH) / 2.0, bottom + 30.0, MIDDLE, across.0)
        + &upright((top + bottom) / 2.0, down.0));
    Picture {
        size: Size::Half,
        svg: svg + "</svg>\n",
    }
}
