//! A whole page: its header, its buttons and its sections, set into the template `page.html`.

use std::path::Path;

use super::section::Section;
use crate::report::markup::{Markup, markup};
use crate::report::outputs::{Outputs, check_replaceable};
use crate::report::plot::Style;
use crate::results::WARNING_PREFIX;
use crate::support::error::Result;
use crate::support::files;
use crate::support::text::count;

/// Every page starts with this, by which volgrid knows a file that it may replace.
const MARK: &str = "<!doctype html>\n<!-- Written by volgrid. -->";

/// The page has this name in a run's or an evaluation's folder.
const PAGE_FILE: &str = "report.html";

/// A page that is being put together.
pub struct Page {
    title: String,
    subtitle: String,
    /// Holds the sentences that the page opens with, in a box of their own.
    pub answer: Vec<String>,
    /// Holds the horizons that the reader can choose among.
    pub horizons: Vec<usize>,
    /// Holds the models that the reader can hide. A model's index here gives it its [`Style`].
    pub models: Vec<String>,
    sections: Vec<Section>,
}

impl Page {
    /// Starts a page with no answer, no buttons and no sections.
    pub fn new(title: String, subtitle: String) -> Self {
        Self {
            title,
            subtitle,
            answer: Vec::new(),
            horizons: Vec::new(),
            models: Vec::new(),
            sections: Vec::new(),
        }
    }

    /// Adds a section at the end, unless it has no blocks.
    pub fn add(&mut self, section: Section) {
        if !section.is_empty() {
            self.sections.push(section);
        }
    }

    /// Writes the whole page.
    pub fn to_html(&self) -> String {
        let mut sections = Markup::new();
        for (index, section) in self.sections.iter().enumerate() {
            sections += section.to_html(index + 1);
        }
        let document = markup!(
            include_str!("page.html"),
            title = self.title,
            subtitle = self.subtitle,
            answer = self.answer_html(),
            links = self.links(),
            controls = self.controls(),
            sections,
            style = Markup::constant(include_str!("page.css")),
            script = Markup::constant(include_str!("page.js")),
        );
        format!("{MARK}\n{}", document.into_string())
    }

    /// Adds the page to `outputs`, with each of its plots and tables as a file of its own.
    pub fn add_files(&self, outputs: &mut Outputs) {
        outputs.add(PAGE_FILE, self.to_html());
        for section in &self.sections {
            section.add_files(outputs);
        }
    }

    /// Writes the box that the page opens with. The pages of descriptions and fits have none.
    fn answer_html(&self) -> Markup {
        if self.answer.is_empty() {
            return Markup::new();
        }
        let mut paragraphs = Markup::new();
        for sentence in &self.answer {
            paragraphs += if sentence.starts_with(WARNING_PREFIX) {
                markup!(r#"<p class="warning">{sentence}</p>"#, sentence)
            } else {
                markup!("<p>{sentence}</p>", sentence)
            };
        }
        markup!("<div class=\"answer\">{paragraphs}</div>\n", paragraphs)
    }

    /// Links to each section. The sections of one series share a link, to the first of them.
    fn links(&self) -> Markup {
        let mut links = Markup::new();
        let mut linked_series = None;
        for (index, section) in self.sections.iter().enumerate() {
            let label = match &section.series {
                None => &section.title,
                Some(series) if linked_series == Some(series) => continue,
                Some(series) => {
                    linked_series = Some(series);
                    series
                }
            };
            let number = index + 1;
            links += markup!(r##"<a href="#s{number}">{label}</a> "##, number, label);
        }
        links
    }

    /// Writes the bar of buttons. It is hidden until the script, which makes them work, shows it.
    fn controls(&self) -> Markup {
        if self.models.is_empty() {
            return Markup::new();
        }
        let mut controls = markup!("<div id=\"controls\" hidden>\n");
        if self.horizons.len() > 1 {
            controls += button_group("Horizon", "horizons", self.horizon_buttons());
        }
        controls += button_group("Models in the plots", "models", self.model_buttons());
        controls += markup!("</div>\n");
        controls
    }

    /// Writes a button for each horizon. The script finds them by `data-choose`.
    fn horizon_buttons(&self) -> Markup {
        let mut buttons = Markup::new();
        for &horizon in &self.horizons {
            buttons += markup!(
                r#"<button data-choose="{horizon}">{label}</button>"#,
                horizon,
                label = count(horizon, "day"),
            );
        }
        buttons
    }

    /// Writes a button for each model, with a sample of its line.
    fn model_buttons(&self) -> Markup {
        let mut buttons = Markup::new();
        for (index, name) in self.models.iter().enumerate() {
            let style = Style::of_model(index);
            buttons += markup!(
                concat!(
                    r#"<button data-toggle="{index}" aria-pressed="true">"#,
                    r#"<i style="border-top: 3px {stroke} {colour}"></i>{name}</button>"#,
                ),
                index,
                stroke = if style.is_solid() { "solid" } else { "dashed" },
                colour = style.colour,
                name,
            );
        }
        buttons
    }
}

/// Groups buttons under a label that screen readers announce.
fn button_group(label: &str, class: &str, buttons: Markup) -> Markup {
    markup!(
        "<div role=\"group\" aria-label=\"{label}\" class=\"{class}\">{buttons}</div>\n",
        label,
        class,
        buttons,
    )
}

/// Refuses a path that holds any file but an earlier page. Calling this before a job spares the
/// user the wait for a page that cannot be saved.
pub fn check_page_path(path: &Path) -> Result<()> {
    check_replaceable(path, MARK, "report")
}

/// Writes a page to `path`, unless that holds a file which volgrid did not write.
pub fn save_page(path: &Path, html: &str) -> Result<()> {
    check_page_path(path)?;
    files::write(path, html)
}

#[cfg(test)]
mod tests {
    use super::super::zoom_chart::ZoomChart;
    use super::*;
    use crate::data::Day;
    use crate::report::plot::{Curve, Plot};
    use crate::report::table::Table;

    const HOSTILE: &str = "\"></script><img src=x onerror=alert(1)>{title}&amp;";

    /// Makes a page that has `name` in every place where a user's text can stand.
    fn page_with(name: &str) -> Page {
        let mut table = Table::new(name, &[name], &[name]);
        table.add_row().text(name).shaded(name.to_owned(), 1.0);

        let curve = Curve {
            name,
            style: Style::of_model(0),
            values: vec![1.0, 2.0],
        };
        let mut plot = Plot::new(name, name, name);
        plot.add_numbered_line(name, curve.style, &curve.values);
        let chart = ZoomChart::new(name, name, &[Day::Row(1), Day::Row(2)], &[curve], 100);

        let mut section = Section::new(name, name);
        section.series = Some(name.to_owned());
        section.add_table("table", table);
        section.add_list(vec![name.to_owned()]);
        section.add_picture("plot", plot.draw().unwrap(), Some(chart));

        let mut page = Page::new(name.to_owned(), name.to_owned());
        page.answer.push(name.to_owned());
        page.models.push(name.to_owned());
        page.add(section);
        page
    }

    #[test]
    fn a_hostile_name_adds_no_tag_and_no_quote_to_the_page() {
        let hostile = page_with(HOSTILE).to_html();
        let harmless = page_with("gjr").to_html();
        for mark in ['<', '>', '"'] {
            assert_eq!(
                hostile.matches(mark).count(),
                harmless.matches(mark).count()
            );
        }
        assert_eq!(hostile.matches("</script>").count(), 1);
    }

    #[test]
    fn the_script_reads_a_hostile_name_back_unchanged() {
        let html = page_with(HOSTILE).to_html();
        let (_, after_name) = html.split_once("data-explorer=\"").unwrap();
        let (attribute, _) = after_name.split_once('"').unwrap();
        let json = attribute
            .replace("&quot;", "\"")
            .replace("&lt;", "<")
            .replace("&gt;", ">")
            .replace("&amp;", "&");
        let chart: serde_json::Value = serde_json::from_str(&json).unwrap();
        assert_eq!(chart["lines"][0]["name"], HOSTILE);
    }

    #[test]
    fn a_page_replaces_an_earlier_page_and_no_other_file() {
        let folder = tempfile::tempdir().unwrap();
        let html = page_with("gjr").to_html();
        let page_path = folder.path().join("page.html");
        save_page(&page_path, &html).unwrap();
        save_page(&page_path, &html).unwrap();

        let foreign_path = folder.path().join("prices.csv");
        std::fs::write(&foreign_path, "date,close").unwrap();
        assert!(save_page(&foreign_path, &html).is_err());
        assert_eq!(std::fs::read(&foreign_path).unwrap(), b"date,close");
    }
}
