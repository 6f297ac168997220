//! The page that descriptions and fits share: a section for each series, and then the notices.

use super::page::{Page, Section};
use crate::data::ReturnUnit;
use crate::support::observer::Notice;

/// Later series of a panel get only their main figures, which keeps the page small.
const MAX_SERIES_IN_DETAIL: usize = 20;

/// A result about one series that makes up one section of the page.
pub trait SeriesSection {
    /// Returns the unit of the series' returns.
    fn unit(&self) -> ReturnUnit;

    /// Makes the section, with the main figures alone.
    fn summary(&self) -> Section;

    /// Adds the plots and the further tables to that section.
    fn add_details(&self, section: &mut Section);
}

/// Writes the page of one result for each series.
pub fn series_page(title: String, results: &[impl SeriesSection], notices: &[Notice]) -> String {
    let is_of_levels = |result: &_| SeriesSection::unit(result) == ReturnUnit::Points;
    let mut subtitle = format!("{} series.", results.len());
    if !results.iter().all(is_of_levels) {
        subtitle += " Returns are 100 times the log price change.";
    }
    if results.iter().any(is_of_levels) {
        subtitle += " The returns of a level are its changes, in its own points.";
    }
    let mut page = Page::new(title, subtitle);
    for (index, result) in results.iter().enumerate() {
        let mut section = result.summary();
        if index < MAX_SERIES_IN_DETAIL {
            result.add_details(&mut section);
        }
        page.add(section);
    }
    page.add(Section::of_notices(notices));
    page.to_html()
}
