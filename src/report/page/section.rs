//! One section of a page: a heading, a few words on how to read it, and its blocks.
//!
//! A block is a table, a plot or a list. Whatever is empty is left out, so the code that fills a
//! section need not ask whether a run had returns, networks or a grid.

use super::zoom_chart::ZoomChart;
use crate::report::markup::{Markup, markup};
use crate::report::outputs::Outputs;
use crate::report::plot::{Picture, Plot, Size};
use crate::report::table::Table;
use crate::support::files::safe_name;
use crate::support::observer::{Notice, Severity};

/// A longer list ends with a count of the rest. A large panel can have thousands of notes.
const MAX_LIST_LINES: usize = 100;

/// A part of the page under one heading.
pub struct Section {
    pub(super) title: String,
    /// Says how to read the section. It may be empty.
    guide: String,
    /// Names the series that the section is about, on a page that has several.
    pub series: Option<String>,
    /// Is the horizon of the blocks that are added from now on.
    horizon: Option<usize>,
    blocks: Vec<Block>,
}

/// One table, plot or list of a section.
struct Block {
    /// Is the name of the block's files, without an extension.
    file_stem: String,
    /// The page shows a block that has a horizon only while the reader has chosen that horizon.
    horizon: Option<usize>,
    content: Content,
}

/// What a block shows.
enum Content {
    List(Vec<String>),
    Table(Table),
    Picture {
        picture: Picture,
        /// Takes the picture's place in a browser that runs scripts.
        zoom_chart: Option<ZoomChart>,
    },
}

impl Section {
    /// Starts a section with no blocks.
    pub fn new(title: &str, guide: &str) -> Self {
        Self {
            title: title.to_owned(),
            guide: guide.to_owned(),
            series: None,
            horizon: None,
            blocks: Vec::new(),
        }
    }

    /// Makes the section that lists a job's warnings, and then its notes.
    pub fn of_notices(notices: &[Notice]) -> Self {
        let mut warnings = Vec::new();
        let mut notes = Vec::new();
        for notice in notices {
            match notice.severity {
                Severity::Warning => warnings.push(format!("Warning: {}", notice.message)),
                Severity::Note => notes.push(notice.message.clone()),
            }
        }
        let mut section = Self::new("Warnings and notes", "");
        section.add_list(warnings);
        section.add_list(notes);
        section
    }

    /// Makes the blocks that are added from now on belong to this horizon.
    pub fn start_horizon(&mut self, horizon: usize) {
        self.horizon = Some(horizon);
    }

    /// Adds a table, unless it is empty. `name` names its files.
    pub fn add_table(&mut self, name: &str, table: Table) {
        if !table.is_empty() {
            self.add(name, Content::Table(table));
        }
    }

    /// Adds a plot, unless it has nothing to draw. `name` names its file.
    pub fn add_plot(&mut self, name: &str, plot: &Plot) {
        if let Some(picture) = plot.draw() {
            self.add_picture(name, picture, None);
        }
    }

    /// Adds a picture, and the chart that replaces it where scripts run.
    pub fn add_picture(&mut self, name: &str, picture: Picture, zoom_chart: Option<ZoomChart>) {
        let content = Content::Picture {
            picture,
            zoom_chart,
        };
        self.add(name, content);
    }

    /// Adds a list, unless it is empty. A list has no file.
    pub fn add_list(&mut self, mut lines: Vec<String>) {
        if lines.len() > MAX_LIST_LINES {
            let left_out = lines.len() - MAX_LIST_LINES;
            lines.truncate(MAX_LIST_LINES);
            lines.push(format!("and {left_out} more"));
        }
        if !lines.is_empty() {
            self.add("", Content::List(lines));
        }
    }

    /// Adds a block at the current horizon, which also goes into the name of its files.
    fn add(&mut self, name: &str, content: Content) {
        let file_stem = match self.horizon {
            Some(horizon) => format!("{name}-{horizon}"),
            None => name.to_owned(),
        };
        self.blocks.push(Block {
            file_stem,
            horizon: self.horizon,
            content,
        });
    }

    /// Says whether the section has no blocks, and so does not belong on the page.
    pub(super) fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    /// Writes the section. `number` counts from 1, and makes the id that links point to.
    pub(super) fn to_html(&self, number: usize) -> Markup {
        let heading = match &self.series {
            Some(series) => format!("{series}: {}", self.title),
            None => self.title.clone(),
        };
        let mut html = markup!("<section id=\"s{number}\">\n", number);
        html += markup!("<h2>{heading}</h2>", heading);
        if !self.guide.is_empty() {
            html += markup!(r#"<p class="guide">{guide}</p>"#, guide = self.guide);
        }
        html += markup!("\n<div class=\"blocks\">\n");
        for block in &self.blocks {
            html += block.to_html();
        }
        html += markup!("</div>\n</section>\n");
        html
    }

    /// Adds each plot to `outputs` as SVG, and each table as CSV and as LaTeX.
    pub(super) fn add_files(&self, outputs: &mut Outputs) {
        for block in &self.blocks {
            let stem = match &self.series {
                Some(series) => format!("{}/{}", safe_name(series), block.file_stem),
                None => block.file_stem.clone(),
            };
            match &block.content {
                Content::List(_) => {}
                Content::Table(table) => {
                    outputs.add(format!("tables/{stem}.csv"), table.to_csv());
                    outputs.add(format!("tables/{stem}.tex"), table.to_latex());
                }
                Content::Picture { picture, .. } => {
                    let svg = picture.svg.clone().into_string();
                    outputs.add(format!("plots/{stem}.svg"), svg);
                }
            }
        }
    }
}

impl Block {
    /// Writes the block, with the attributes by which the script finds its horizon and its chart.
    fn to_html(&self) -> Markup {
        let mut attributes = Markup::new();
        if let Some(horizon) = self.horizon {
            attributes += markup!(r#" data-horizon="{horizon}""#, horizon);
        }

        let mut size = Size::Wide;
        let body = match &self.content {
            Content::List(lines) => list_html(lines),
            Content::Table(table) => table.to_html(),
            Content::Picture {
                picture,
                zoom_chart,
            } => {
                if let Some(chart) = zoom_chart {
                    attributes += markup!(r#" data-explorer="{json}""#, json = chart.to_json());
                }
                size = picture.size;
                picture.svg.clone()
            }
        };
        markup!(
            "<div class=\"{class}\"{attributes}>{body}</div>\n",
            class = size.class(),
            attributes,
            body,
        )
    }
}

fn list_html(lines: &[String]) -> Markup {
    let mut items = Markup::new();
    for line in lines {
        items += markup!("<li>{line}</li>", line);
    }
    markup!("<ul>{items}</ul>", items)
}
