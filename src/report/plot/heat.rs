//! A sweep's validation losses over two of its settings, as a grid of shaded cells.

use ndarray::ArrayView2;

use super::picture::{LETTER_WIDTH, Picture, Size, TextStyle, text, vertical_label};
use crate::report::markup::{Markup, markup};
use crate::report::words::clipped;
use crate::support::text::figure;

/// A heat map always takes half the page's width, and grows downwards with its rows.
const SIZE: Size = Size::Half;
const ROW_HEIGHT: f64 = 24.0;

/// The cells start this far down, below the title and the line that explains the shading.
const TOP: f64 = 44.0;

/// A longer value is cut short where it labels a row.
const MAX_ROW_LABEL_CHARS: usize = 16;

/// Labels of columns are at least this far apart. Where cells are narrower, some go without one.
const MIN_LABEL_DISTANCE: f64 = 34.0;

/// A cell must be wider than this to hold its loss as a figure.
const MIN_WIDTH_FOR_FIGURE: f64 = 46.0;

/// The opacity falls by this much from the best cell to the worst, which so stays visible.
const OPACITY_RANGE: f64 = 0.92;

/// On a cell that is more opaque than this, the figure is white.
const MAX_OPACITY_FOR_DARK_TEXT: f64 = 0.6;

/// A key of a grid, and the values that it takes along one side of the heat map.
pub struct Setting {
    pub key: String,
    pub values: Vec<String>,
}

/// Draws `losses`, which has a row for each value of `down` and a column for each of `across`.
/// A cell whose loss is NaN stays empty.
pub fn heat_map(title: &str, across: &Setting, down: &Setting, losses: ArrayView2<f64>) -> Picture {
    let layout = Layout::new(across, down);
    let mut sorted: Vec<f64> = losses.iter().copied().collect();
    sorted.retain(|loss| loss.is_finite());
    sorted.sort_by(f64::total_cmp);

    let mut drawing = Markup::new();
    if let (Some(&best), Some(&worst)) = (sorted.first(), sorted.last()) {
        let range = format!("from {} to {}", figure(best, 4), figure(worst, 4));
        let key = format!("Darker is better, by rank: {range}");
        drawing += text(2.0, 32.0, TextStyle::Left, &key);
    }
    for ((row, column), &loss) in losses.indexed_iter() {
        if loss.is_finite() {
            drawing += layout.cell(row, column, loss, opacity(loss, &sorted));
        }
    }
    drawing += layout.labels(across, down);
    Picture::new(title, SIZE, layout.bottom + 36.0, drawing)
}

/// Shades a loss by its rank, since one diverged trial would otherwise take the whole scale.
fn opacity(loss: f64, sorted: &[f64]) -> f64 {
    let rank = sorted.partition_point(|&other| other < loss);
    let worst_rank = (sorted.len() - 1).max(1);
    1.0 - OPACITY_RANGE * rank as f64 / worst_rank as f64
}

/// Where the cells lie in the picture.
struct Layout {
    left: f64,
    bottom: f64,
    cell_width: f64,
}

impl Layout {
    /// Leaves room on the left for the longest label of a row, and shares the rest among the
    /// columns.
    fn new(across: &Setting, down: &Setting) -> Self {
        let mut label_chars = 0;
        for value in &down.values {
            label_chars = label_chars.max(value.chars().count().min(MAX_ROW_LABEL_CHARS));
        }
        let left = 24.0 + LETTER_WIDTH * label_chars as f64;
        Self {
            left,
            bottom: TOP + ROW_HEIGHT * down.values.len() as f64,
            cell_width: (SIZE.width() - 4.0 - left) / across.values.len() as f64,
        }
    }

    /// Draws one cell, with a gap of one pixel to its neighbours.
    fn cell(&self, row: usize, column: usize, loss: f64, opacity: f64) -> Markup {
        let x = self.left + self.cell_width * column as f64;
        let y = TOP + ROW_HEIGHT * row as f64;
        let mut cell = markup!(
            concat!(
                r#"<rect x="{x:.1}" y="{y}" width="{width:.1}" height="{height}" "#,
                r##"fill="#0072b2" opacity="{opacity:.2}"/>"##,
            ),
            x,
            y,
            width = self.cell_width - 1.0,
            height = ROW_HEIGHT - 1.0,
            opacity,
        );
        if self.cell_width > MIN_WIDTH_FOR_FIGURE {
            let style = if opacity > MAX_OPACITY_FOR_DARK_TEXT {
                TextStyle::CentredWhite
            } else {
                TextStyle::Centred
            };
            cell += text(x + self.cell_width / 2.0, y + 16.0, style, &figure(loss, 4));
        }
        cell
    }

    /// Writes the values below the columns and beside the rows, and then the two keys.
    fn labels(&self, across: &Setting, down: &Setting) -> Markup {
        let mut labels = Markup::new();
        let columns_per_label = (MIN_LABEL_DISTANCE / self.cell_width).ceil();
        let max_chars = (self.cell_width * columns_per_label / LETTER_WIDTH) as usize;
        for column in (0..across.values.len()).step_by(columns_per_label as usize) {
            let x = self.left + self.cell_width * (column as f64 + 0.5);
            let label = clipped(&across.values[column], max_chars);
            labels += text(x, self.bottom + 13.0, TextStyle::Centred, &label);
        }
        for (row, value) in down.values.iter().enumerate() {
            let y = TOP + ROW_HEIGHT * row as f64 + 16.0;
            let label = clipped(value, MAX_ROW_LABEL_CHARS);
            labels += text(self.left - 5.0, y, TextStyle::Right, &label);
        }
        let x_centre = (self.left + SIZE.width()) / 2.0;
        labels += text(
            x_centre,
            self.bottom + 30.0,
            TextStyle::Centred,
            &across.key,
        );
        labels += vertical_label((TOP + self.bottom) / 2.0, &down.key);
        labels
    }
}
