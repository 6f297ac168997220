//! A plot of lines, with a legend above, a grid behind, and labelled axes.

use super::axis::{Axis, Scale, time};
use super::picture::{LETTER_WIDTH, Picture, Size, TextStyle, text, vertical_label};
use super::style::Style;
use crate::data::Day;
use crate::report::markup::{Markup, markup};
use crate::report::words::clipped;
use crate::stats::mean;

/// A line of more points is drawn as the means of equal runs of them, which keeps files small.
const MAX_POINTS: usize = 500;

/// A longer name is cut short in the legend.
const MAX_LEGEND_CHARS: usize = 28;

/// An entry of the legend takes this width besides its name: a sample of the line, and gaps.
const LEGEND_MARK_WIDTH: f64 = 34.0;
const LEGEND_ROW_HEIGHT: f64 = 15.0;

/// Ticks are at least this far apart, so that their labels do not touch.
const MIN_X_TICK_DISTANCE: f64 = 62.0;
const MIN_Y_TICK_DISTANCE: f64 = 30.0;

/// Even the lowest plot may have this many ticks up its side.
const MIN_Y_TICKS: f64 = 5.0;

/// This share of the values' range is left free above and below the lines.
const Y_MARGIN: f64 = 0.04;

/// A point of a line, in the units of the data.
#[derive(Clone, Copy)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

/// A sequence of values, with the name and the style under which it is drawn.
pub struct Curve<'a> {
    pub name: &'a str,
    pub style: Style,
    pub values: Vec<f64>,
}

/// A plot to which lines are added, until [`Plot::draw`] turns it into a picture.
pub struct Plot {
    title: String,
    x_label: String,
    y_label: String,
    x_scale: Scale,
    size: Size,
    lines: Vec<Line>,
}

/// One line of a plot, already thinned.
struct Line {
    /// A line whose name is empty stays out of the legend.
    name: String,
    style: Style,
    points: Vec<Point>,
}

impl Plot {
    /// Starts a plot of half the page's width, whose axes have these labels.
    pub fn new(title: impl Into<String>, x_label: &str, y_label: &str) -> Self {
        Self {
            title: title.into(),
            x_label: x_label.to_owned(),
            y_label: y_label.to_owned(),
            x_scale: Scale::Numbers,
            size: Size::Half,
            lines: Vec::new(),
        }
    }

    /// Starts a plot whose `x` is [`time`]. `any_day` shows whether the days are
    /// dates or the numbers of rows.
    pub fn over_time(title: impl Into<String>, any_day: Day, y_label: &str) -> Self {
        if any_day.date().is_none() {
            return Self::new(title, "row", y_label);
        }
        Self {
            x_scale: Scale::Years,
            ..Self::new(title, "", y_label)
        }
    }

    /// Gives the plot another size. This must come before its lines, which are thinned to fit.
    pub fn with_size(self, size: Size) -> Self {
        Self { size, ..self }
    }

    /// Adds a line, which breaks where `y` is not finite. An empty name keeps it out of the legend.
    pub fn add_line(&mut self, name: &str, style: Style, points: &[Point]) {
        let max_points = match self.size {
            Size::Small => MAX_POINTS / 3,
            Size::Half | Size::Wide => MAX_POINTS,
        };
        let run_length = points.len().div_ceil(max_points).max(1);
        self.lines.push(Line {
            name: name.to_owned(),
            style,
            points: points.chunks(run_length).map(mean_point).collect(),
        });
    }

    /// Adds a line with a value for each of `days`.
    pub fn add_daily_line(&mut self, name: &str, style: Style, days: &[Day], values: &[f64]) {
        let mut points = Vec::with_capacity(values.len());
        for (&day, &y) in days.iter().zip(values) {
            let x = time(day);
            points.push(Point { x, y });
        }
        self.add_line(name, style, &points);
    }

    /// Adds a line whose values lie at 1, 2, 3 and so on, as those of lags and epochs do.
    pub fn add_numbered_line(&mut self, name: &str, style: Style, values: &[f64]) {
        let mut points = Vec::with_capacity(values.len());
        for (index, &y) in values.iter().enumerate() {
            let x = (index + 1) as f64;
            points.push(Point { x, y });
        }
        self.add_line(name, style, &points);
    }

    /// Adds a dashed level that runs the whole width of the lines so far.
    pub fn add_level(&mut self, y: f64) {
        let mut left = f64::INFINITY;
        let mut right = f64::NEG_INFINITY;
        for point in self.lines.iter().flat_map(|line| &line.points) {
            left = left.min(point.x);
            right = right.max(point.x);
        }
        if left <= right {
            let ends = [Point { x: left, y }, Point { x: right, y }];
            self.add_line("", Style::GUIDE, &ends);
        }
    }

    /// Draws the plot, or returns `None` if it has fewer than two points to show.
    pub fn draw(&self) -> Option<Picture> {
        let legend = self.legend();
        let area = self.lay_out(legend.bottom)?;

        let mut drawing = legend.entries;
        drawing += area.tick_labels();
        let x_centre = (area.left + area.right) / 2.0;
        drawing += text(
            x_centre,
            area.bottom + 31.0,
            TextStyle::Centred,
            &self.x_label,
        );
        drawing += vertical_label(area.top + area.height / 2.0, &self.y_label);

        drawing += markup!(r#"<g fill="none" stroke-width="1.4" stroke-linejoin="round">"#);
        drawing += area.grid();
        for line in &self.lines {
            drawing += markup!(
                r#"<path d="{path}" {attributes}/>"#,
                path = area.path(&line.points),
                attributes = line.style.attributes(),
            );
        }
        drawing += markup!("</g>");

        let room_below = if self.x_label.is_empty() { 20.0 } else { 36.0 };
        let height = area.bottom + room_below;
        Some(Picture::new(&self.title, self.size, height, drawing))
    }

    /// Sets the named lines in rows below the title, as many to a row as fit.
    fn legend(&self) -> Legend {
        let width = self.size.width();
        let mut entries = Markup::new();
        // The title's row counts as full, so the first entry starts a new one.
        let mut x = width;
        let mut y = 16.0;
        for line in &self.lines {
            if line.name.is_empty() {
                continue;
            }
            let name = clipped(&line.name, MAX_LEGEND_CHARS);
            let entry_width = LEGEND_MARK_WIDTH + LETTER_WIDTH * name.chars().count() as f64;
            if x + entry_width > width {
                x = 2.0;
                y += LEGEND_ROW_HEIGHT;
            }
            entries += markup!(
                r#"<path d="M{x:.0} {y}h15" stroke-width="2.5" {attributes}/>"#,
                x,
                y = y - 4.0,
                attributes = line.style.attributes(),
            );
            entries += text(x + 19.0, y, TextStyle::Left, &name);
            x += entry_width;
        }
        Legend { entries, bottom: y }
    }

    /// Chooses the axes, and fits the area for the lines between the legend and the labels.
    fn lay_out(&self, legend_bottom: f64) -> Option<Area> {
        let mut x_values = Vec::new();
        let mut y_values = Vec::new();
        for point in self.lines.iter().flat_map(|line| &line.points) {
            if point.y.is_finite() {
                x_values.push(point.x);
                y_values.push(point.y);
            }
        }
        if y_values.len() < 2 {
            return None;
        }

        let width = self.size.width();
        let height = match self.size {
            Size::Wide => 260.0,
            Size::Half => 200.0,
            Size::Small => 90.0,
        };
        let max_y_ticks = f64::max(height / MIN_Y_TICK_DISTANCE, MIN_Y_TICKS);
        let x_axis = Axis::over(&x_values, width / MIN_X_TICK_DISTANCE, 0.0, self.x_scale);
        let y_axis = Axis::over(&y_values, max_y_ticks, Y_MARGIN, Scale::Numbers);

        let longest_tick_label = y_axis.ticks.iter().map(|tick| tick.label.len()).max();
        let room_for_ticks = LETTER_WIDTH * longest_tick_label.unwrap_or(0) as f64;
        let room_for_label = if self.y_label.is_empty() { 8.0 } else { 24.0 };
        let top = legend_bottom + 10.0;
        Some(Area {
            x_axis,
            y_axis,
            left: room_for_ticks + room_for_label,
            right: width - 16.0,
            top,
            bottom: top + height,
            height,
        })
    }
}

/// Stands for a run of points: it lies at the middle one, at the mean of the finite values.
fn mean_point(run: &[Point]) -> Point {
    let mut known = Vec::with_capacity(run.len());
    for point in run {
        if point.y.is_finite() {
            known.push(point.y);
        }
    }
    Point {
        x: run[run.len() / 2].x,
        y: mean(&known),
    }
}

/// The legend as it has been drawn. The lines start below it.
struct Legend {
    entries: Markup,
    /// Is the baseline of its last row.
    bottom: f64,
}

/// The rectangle of a picture in which the lines run, and the axes that map data into it.
struct Area {
    x_axis: Axis,
    y_axis: Axis,
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
    height: f64,
}

impl Area {
    /// Returns how far from the picture's left edge a value of the horizontal axis lies.
    fn x(&self, value: f64) -> f64 {
        self.left + (self.right - self.left) * self.x_axis.share(value)
    }

    /// Returns how far from the picture's top a value of the vertical axis lies.
    fn y(&self, value: f64) -> f64 {
        self.bottom - self.height * self.y_axis.share(value)
    }

    /// Writes each tick's value, to the left of the area or below it.
    fn tick_labels(&self) -> Markup {
        let mut labels = Markup::new();
        for tick in &self.y_axis.ticks {
            let y = self.y(tick.value) + 4.0;
            labels += text(self.left - 5.0, y, TextStyle::Right, &tick.label);
        }
        for tick in &self.x_axis.ticks {
            let x = self.x(tick.value);
            labels += text(x, self.bottom + 14.0, TextStyle::Centred, &tick.label);
        }
        labels
    }

    /// Draws a faint line through each tick of both axes.
    fn grid(&self) -> Markup {
        let mut path = String::new();
        for tick in &self.y_axis.ticks {
            path += &format!("M{:.0} {:.1}H{}", self.left, self.y(tick.value), self.right);
        }
        for tick in &self.x_axis.ticks {
            path += &format!("M{:.1} {}V{}", self.x(tick.value), self.top, self.bottom);
        }
        markup!(
            r##"<path d="{path}" stroke="#ebebeb" stroke-width="1"/>"##,
            path
        )
    }

    /// Writes points as an SVG path. `M` starts a stroke, and each pair after it continues that.
    fn path(&self, points: &[Point]) -> String {
        let mut path = String::new();
        let mut in_stroke = false;
        for point in points {
            if point.y.is_finite() {
                path.push(if in_stroke { ' ' } else { 'M' });
                path += &format!("{:.1} {:.1}", self.x(point.x), self.y(point.y));
            }
            in_stroke = point.y.is_finite();
        }
        path
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plot_with_one_known_value_is_not_drawn() {
        let mut plot = Plot::new("Title", "x", "y");
        plot.add_numbered_line("model", Style::BLUE, &[1.0, f64::NAN]);
        assert!(plot.draw().is_none());
    }

    #[test]
    fn a_line_breaks_at_an_unknown_value() {
        let mut plot = Plot::new("Title", "x", "y");
        plot.add_numbered_line("", Style::BLUE, &[1.0, 2.0, f64::NAN, 3.0, 4.0]);
        let svg = plot.draw().unwrap().svg.into_string();
        let last_path = svg.rsplit("<path").next().unwrap();
        assert_eq!(last_path.matches('M').count(), 2);
        assert!(!svg.contains("NaN"));
    }
}
