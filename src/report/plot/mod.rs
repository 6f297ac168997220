//! Plots as SVG that stands alone: the same text goes into the page and into a file.

mod axis;
mod heat;

use self::axis::Axis;
pub use self::axis::time;
pub use self::heat::heat_map;
use super::table::clipped;
use crate::data::Day;
use crate::stats::mean;

/// Okabe and Ito's palette, which colour-blind readers can tell apart, with one of Tol's for its yellow. Further models repeat it in dashes.
const COLOURS: [&str; 8] = [
    "#e69f00", "#56b4e9", "#222222", "#009e73", "#cc79a7", "#d55e00", "#0072b2", "#882255",
];
const DASHES: [&str; 4] = ["none", "5 3", "1.5 2.5", "8 3 2 3"];
/// A longer line is drawn as the means of equal runs.
const MOST_POINTS: usize = 500;
/// About the width of a letter.
const LETTER: f64 = 6.4;

#[derive(Clone, Copy, serde::Serialize)]
pub struct Style {
    pub colour: &'static str,
    pub dash: &'static str,
    /// The place of the model that it stands for, by which the page switches it off.
    pub model: Option<usize>,
}

impl Style {
    pub const ACTUAL: Self = Self {
        colour: "#b4b4b4",
        dash: "none",
        model: None,
    };
    pub const GUIDE: Self = Self {
        colour: "#777777",
        dash: "4 3",
        model: None,
    };

    pub fn nth(index: usize) -> Self {
        Self {
            colour: COLOURS[index % COLOURS.len()],
            dash: DASHES[index / COLOURS.len() % DASHES.len()],
            model: None,
        }
    }

    pub fn of_model(index: usize) -> Self {
        Self {
            model: Some(index),
            ..Self::nth(index)
        }
    }

    fn attributes(self) -> String {
        let model = self
            .model
            .map(|index| format!(" data-model=\"{index}\""))
            .unwrap_or_default();
        format!(
            "stroke=\"{}\" stroke-dasharray=\"{}\"{model}",
            self.colour, self.dash
        )
    }
}

#[derive(Clone, Copy, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Size {
    Wide,
    Half,
    Small,
}

pub struct Picture {
    pub size: Size,
    pub svg: String,
}

type Line = (String, Style, Vec<(f64, f64)>);

pub struct Plot {
    title: String,
    /// The names and units of the axes.
    labels: [String; 2],
    size: Size,
    dated: bool,
    /// A line without a name stays out of the legend.
    lines: Vec<Line>,
}

/// Users' text as text in XML, which has no way to write most control characters.
fn escaped(text: &str) -> String {
    let safe = text.replace(
        |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
        " ",
    );
    safe.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn text(x: f64, y: f64, attributes: &str, words: &str) -> String {
    format!(
        "<text x=\"{x:.0}\" y=\"{y:.0}\"{attributes}>{}</text>",
        escaped(words)
    )
}

/// The start of a picture, with its title.
fn opening(title: &str, width: f64, height: f64) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{}\" \
         font-family=\"system-ui,sans-serif\" font-size=\"11.5\" fill=\"#444\"><rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{}",
        escaped(title),
        text(
            2.0,
            14.0,
            " font-size=\"13\" font-weight=\"600\" fill=\"#1c1c1c\"",
            &clipped(title, (width / 7.2) as usize)
        )
    )
}

const MIDDLE: &str = " text-anchor=\"middle\"";
const END: &str = " text-anchor=\"end\"";

fn upright(y: f64, label: &str) -> String {
    text(
        -y,
        11.0,
        " text-anchor=\"middle\" transform=\"rotate(-90)\"",
        label,
    )
}

impl Plot {
    pub fn new(title: impl Into<String>, [x, y]: [&str; 2], size: Size) -> Self {
        Self {
            title: title.into(),
            labels: [x.to_owned(), y.to_owned()],
            size,
            dated: false,
            lines: Vec::new(),
        }
    }

    /// With [`time`] across, for days like this one.
    pub fn over_time(title: impl Into<String>, like: Day, y: &str, size: Size) -> Self {
        Self {
            dated: like.date().is_some(),
            ..Self::new(
                title,
                [if like.date().is_some() { "" } else { "row" }, y],
                size,
            )
        }
    }

    /// It breaks where a value is not finite.
    pub fn line(&mut self, name: &str, style: Style, points: impl IntoIterator<Item = (f64, f64)>) {
        let points: Vec<(f64, f64)> = points.into_iter().collect();
        let run = points
            .len()
            .div_ceil(if self.size == Size::Small {
                MOST_POINTS / 3
            } else {
                MOST_POINTS
            })
            .max(1);
        let thin = |run: &[(f64, f64)]| {
            (
                run[run.len() / 2].0,
                mean(
                    &run.iter()
                        .map(|own| own.1)
                        .filter(|own| own.is_finite())
                        .collect::<Vec<_>>(),
                ),
            )
        };
        self.lines.push((
            name.to_owned(),
            style,
            points.chunks(run).map(thin).collect(),
        ));
    }

    /// A dashed level across the lines so far.
    pub fn level(&mut self, value: f64) {
        let across = || self.lines.iter().flat_map(|line| &line.2).map(|own| own.0);
        let ends = across()
            .reduce(f64::min)
            .into_iter()
            .chain(across().reduce(f64::max));
        self.line(
            "",
            Style::GUIDE,
            ends.map(|x| (x, value)).collect::<Vec<_>>(),
        );
    }

    /// The legend's marks, and the height that it ends at.
    fn legend(&self, width: f64) -> (String, f64) {
        let (mut marks, mut x, mut y) = (String::new(), width, 16.0);
        for (name, style, _) in self.lines.iter().filter(|line| !line.0.is_empty()) {
            let name = clipped(name, 28);
            let length = 34.0 + LETTER * name.chars().count() as f64;
            (x, y) = if x + length > width {
                (2.0, y + 15.0)
            } else {
                (x, y)
            };
            marks += &format!(
                "<path d=\"M{x:.0} {}h15\" stroke-width=\"2.5\" {}/>{}",
                y - 4.0,
                style.attributes(),
                text(x + 19.0, y, "", &name)
            );
            x += length;
        }
        (marks, y)
    }

    /// `None` where there is nothing to draw.
    pub fn picture(&self) -> Option<Picture> {
        let points = || {
            self.lines
                .iter()
                .flat_map(|line| &line.2)
                .filter(|own| own.1.is_finite())
        };
        points().nth(1)?;
        let (width, height) = match self.size {
            Size::Wide => (880.0, 260.0),
            Size::Half => (430.0, 200.0),
            Size::Small => (215.0, 90.0),
        };
        let across = Axis::over(points().map(|own| own.0), width / 62.0, 0.0, self.dated);
        let up = Axis::over(
            points().map(|own| own.1),
            f64::max(height / 30.0, 5.0),
            0.04,
            false,
        );
        let (legend, legend_end) = self.legend(width);
        let widest = up.ticks.iter().map(|tick| tick.1.len()).max().unwrap_or(0) as f64;
        let (left, top) = (
            LETTER * widest + if self.labels[1].is_empty() { 8.0 } else { 24.0 },
            legend_end + 10.0,
        );
        let (right, bottom) = (width - 16.0, top + height);
        let (x, y) = (
            |value| left + (right - left) * across.place(value),
            |value| bottom - height * up.place(value),
        );

        let mut svg = opening(
            &self.title,
            width,
            bottom
                + if self.labels[0].is_empty() {
                    20.0
                } else {
                    36.0
                },
        ) + &legend;
        let mut grid = String::new();
        for (value, label) in &up.ticks {
            grid += &format!("M{left:.0} {:.1}H{right}", y(*value));
            svg += &text(left - 5.0, y(*value) + 4.0, END, label);
        }
        for (value, label) in &across.ticks {
            grid += &format!("M{:.1} {top}V{bottom}", x(*value));
            svg += &text(x(*value), bottom + 14.0, MIDDLE, label);
        }
        svg += &(text((left + right) / 2.0, bottom + 31.0, MIDDLE, &self.labels[0])
            + &upright(top + height / 2.0, &self.labels[1]));
        svg += &format!(
            "<g fill=\"none\" stroke-width=\"1.4\" stroke-linejoin=\"round\"><path d=\"{grid}\" stroke=\"#ebebeb\" stroke-width=\"1\"/>"
        );
        for (_, style, points) in &self.lines {
            let stroke = |run: &[(f64, f64)]| {
                format!(
                    "M{}",
                    run.iter()
                        .map(|own| format!("{:.1} {:.1}", x(own.0), y(own.1)))
                        .collect::<Vec<_>>()
                        .join(" ")
                )
            };
            let path: String = points
                .split(|own| !own.1.is_finite())
                .filter(|run| !run.is_empty())
                .map(stroke)
                .collect();
            svg += &format!("<path d=\"{path}\" {}/>", style.attributes());
        }
        Some(Picture {
            size: self.size,
            svg: svg + "</g></svg>\n",
        })
    }
}
