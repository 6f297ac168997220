//! One HTML page that needs no network, built of sections, and the files that its tables and plots also go to.

mod explorer;

use std::path::Path;

use minijinja::value::Serde;
use minijinja::{Environment, context};
use serde::Serialize;
use serde_json::{Value, json};

pub use self::explorer::Explorer;
use super::outputs::Outputs;
use super::plot::{Picture, Plot, Style};
use super::table::Table;
use crate::support::error::{Error, Result};
use crate::support::files;
use crate::support::reporter::Reporter;

/// How a page is known to be volgrid's.
const MARK: &str = "<!doctype html>\n<!-- Written by volgrid. -->";
const MOST_MESSAGES: usize = 100;

#[derive(Default)]
pub struct Page {
    pub title: String,
    pub subtitle: String,
    /// The sentences that it opens with.
    pub answer: Vec<String>,
    /// What the reader can choose among.
    pub(super) horizons: Vec<usize>,
    pub(super) models: Vec<(String, Style)>,
    pub(super) sections: Vec<Section>,
}

pub struct Section {
    title: String,
    /// How to read it.
    guide: String,
    /// The series that it is about, where the page has several.
    pub series: Option<String>,
    /// The horizon of the blocks that are added from now on.
    pub horizon: Option<usize>,
    blocks: Vec<Block>,
}

struct Block {
    /// Of its files.
    name: String,
    horizon: Option<usize>,
    item: Item,
}

enum Item {
    List(Vec<String>),
    Table(Table),
    /// With what takes its place where scripts run.
    Picture(Picture, Option<Explorer>),
}

impl Section {
    pub fn new(title: &str, guide: &str) -> Self {
        Self {
            title: title.to_owned(),
            guide: guide.to_owned(),
            series: None,
            horizon: None,
            blocks: Vec::new(),
        }
    }

    fn add(&mut self, name: &str, item: Item) {
        let name = self
            .horizon
            .map_or(name.to_owned(), |horizon| format!("{name}-{horizon}"));
        self.blocks.push(Block {
            name,
            horizon: self.horizon,
            item,
        });
    }

    /// Each of these leaves out what is empty.
    pub fn table(&mut self, name: &str, table: Table) {
        if !table.rows.is_empty() && table.header.len() > table.names {
            self.add(name, Item::Table(table));
        }
    }

    pub fn plot(&mut self, name: &str, plot: &Plot) {
        plot.picture()
            .into_iter()
            .for_each(|picture| self.picture(name, picture, None));
    }

    pub fn picture(&mut self, name: &str, picture: Picture, explorer: Option<Explorer>) {
        self.add(name, Item::Picture(picture, explorer));
    }

    pub fn list(&mut self, mut lines: Vec<String>) {
        if lines.len() > MOST_MESSAGES {
            let more = lines.drain(MOST_MESSAGES..).count();
            lines.push(format!("and {more} more"));
        }
        if !lines.is_empty() {
            self.add("", Item::List(lines));
        }
    }

    /// All that the command said of its data and its models.
    pub fn messages(reporter: &Reporter) -> Self {
        let mut section = Self::new("What was read, assumed and warned of", "");
        section.list(
            reporter
                .kept(true)
                .into_iter()
                .map(|text| format!("Warning: {text}"))
                .collect(),
        );
        section.list(reporter.kept(false));
        section
    }
}

#[derive(Serialize)]
struct Cell<'a> {
    text: &'a str,
    shade: Option<String>,
}

fn cells(table: &Table) -> Vec<Vec<Cell<'_>>> {
    let shade = |row: usize, column: usize| {
        let shade = table
            .shades
            .get(row)?
            .get(column.checked_sub(table.names)?)
            .filter(|own| own.abs() > 0.02)?;
        Some(format!(
            "{}{:02x}",
            if *shade < 0.0 { "#0072b2" } else { "#e69f00" },
            (shade.abs().min(1.0) * 110.0) as u8
        ))
    };
    let rows = table.rows.iter().enumerate();
    rows.map(|(row, cells)| {
        cells
            .iter()
            .enumerate()
            .map(|(column, text)| Cell {
                text,
                shade: shade(row, column),
            })
            .collect()
    })
    .collect()
}

impl Block {
    fn values(&self) -> Value {
        let mut values = match &self.item {
            Item::List(lines) => json!({ "size": "wide", "lines": lines }),
            Item::Table(table) => {
                json!({ "size": "wide", "title": table.title, "header": table.header, "names": table.names, "rows": cells(table) })
            }
            Item::Picture(picture, explorer) => {
                json!({ "size": picture.size, "svg": picture.svg, "explorer": explorer.as_ref().map(|own| json!(own).to_string()) })
            }
        };
        values["horizon"] = json!(self.horizon);
        values
    }
}

impl Page {
    pub fn new(title: String, subtitle: String) -> Self {
        Self {
            title,
            subtitle,
            ..Self::default()
        }
    }

    fn html(&self) -> Result<String> {
        let shown = self
            .sections
            .iter()
            .filter(|section| !section.blocks.is_empty());
        let section = |own: &Section| json!({ "title": own.title, "guide": own.guide, "series": own.series, "blocks": own.blocks.iter().map(Block::values).collect::<Vec<_>>() });
        let values = context!(
            title => &self.title, subtitle => &self.subtitle, answer => Serde(&self.answer), horizons => Serde(&self.horizons),
            models => Serde(&self.models), sections => Serde(shown.map(section).collect::<Vec<_>>()),
            style => include_str!("page.css"), script => include_str!("page.js"),
        );
        // The name's ending turns on HTML escaping.
        let body =
            Environment::new().render_named_str("page.html", include_str!("page.html"), values);
        body.map(|body| format!("{MARK}\n{body}\n"))
            .map_err(|cause| Error::Failed(format!("the page could not be drawn: {cause}")))
    }

    /// `report.html`, with each plot as SVG and each table as CSV and LaTeX.
    pub(super) fn add_to(&self, outputs: &mut Outputs) -> Result<()> {
        outputs.add("report.html", self.html()?);
        for section in &self.sections {
            let folder = section
                .series
                .as_ref()
                .map(|name| files::safe_name(name) + "/")
                .unwrap_or_default();
            for Block { name, item, .. } in &section.blocks {
                match item {
                    Item::List(_) => (),
                    Item::Table(table) => {
                        outputs.add(&format!("tables/{folder}{name}.csv"), table.csv());
                        outputs.add(&format!("tables/{folder}{name}.tex"), table.latex());
                    }
                    Item::Picture(picture, _) => {
                        outputs.add(&format!("plots/{folder}{name}.svg"), picture.svg.clone())
                    }
                }
            }
        }
        Ok(())
    }

    /// Refuses a file that is no page of volgrid's.
    pub fn check_place(path: &Path) -> Result<()> {
        match std::fs::read(path) {
            Ok(bytes) if !bytes.starts_with(MARK.as_bytes()) => Err(Error::stored(
                path,
                "volgrid did not write this file; choose another with --report",
            )),
            _ => Ok(()),
        }
    }

    /// The page alone.
    pub fn save(mut self, path: &Path, reporter: &Reporter) -> Result<()> {
        self.sections.push(Section::messages(reporter));
        files::write(path, self.html()?)?;
        reporter.status(format!("the page is in {}", path.display()));
        Ok(())
    }
}
