//! The page of a comparison, and the files that go with it.
//!
//! An evaluation's report is just this. A run adds sections and files of its own.

use super::panel::{panel_section, series_table};
use super::sections::series_sections;
use super::view::{MAX_SERIES_SHOWN, SeriesView};
use crate::evaluate::SeriesStatistics;
use crate::report::csv::{self, Record, TEST_COLUMNS, records};
use crate::report::outputs::Outputs;
use crate::report::page::{Page, Section};
use crate::results::Comparison;
use crate::support::error::Result;
use crate::support::observer::Notice;
use crate::support::store::Store;
use crate::support::text::count;

/// Writes the page that compares the forecasts of the input called `name`.
pub fn comparison_page(comparison: &Comparison, name: &str, notices: &[Notice]) -> String {
    let report = ComparisonReport::for_page(comparison);
    report.page(name, Vec::new(), Vec::new(), notices).to_html()
}

/// Writes a comparison's scores, statistics, page, plots and tables into a store.
pub fn write_evaluation(
    comparison: &Comparison,
    name: &str,
    store: &Store,
    notices: &[Notice],
) -> Result<()> {
    let report = ComparisonReport::for_files(comparison);
    let page = report.page(name, Vec::new(), Vec::new(), notices);
    report.files(&page).write(store)
}

/// A comparison with the further figures that its page and its files show.
pub struct ComparisonReport<'a> {
    comparison: &'a Comparison,
    /// Holds the figures of all series, or of only those that the page shows.
    statistics: Vec<SeriesStatistics>,
}

impl<'a> ComparisonReport<'a> {
    /// Computes only the figures that the page needs.
    pub fn for_page(comparison: &'a Comparison) -> Self {
        Self {
            comparison,
            statistics: comparison.findings().statistics(MAX_SERIES_SHOWN),
        }
    }

    /// Computes the figures of every series.
    pub fn for_files(comparison: &'a Comparison) -> Self {
        Self {
            comparison,
            statistics: comparison.statistics(),
        }
    }

    /// Puts the page together. `after_each_series` holds further sections for the first series,
    /// for the second and so on, and `after_all_series` those that come before the notices.
    pub fn page(
        &self,
        name: &str,
        after_each_series: Vec<Vec<Section>>,
        after_all_series: Vec<Section>,
        notices: &[Notice],
    ) -> Page {
        let findings = self.comparison.findings();
        let mut page = self.empty_page(name);
        page.add(panel_section(findings));

        let mut further_sections = after_each_series.into_iter();
        for view in self.series_shown() {
            let mut sections = series_sections(&view);
            sections.extend(further_sections.next().unwrap_or_default());
            for mut section in sections {
                if findings.tables.len() > 1 {
                    section.series = Some(view.table.series.clone());
                }
                page.add(section);
            }
        }
        for section in after_all_series {
            page.add(section);
        }

        let mut closing = Section::of_notices(notices);
        closing.add_table("series", series_table(findings));
        page.add(closing);
        page
    }

    /// Starts the page with its title, its answer and its buttons.
    fn empty_page(&self, name: &str) -> Page {
        let findings = self.comparison.findings();
        let subtitle = format!(
            "{} scored on the same days, against {}. Errors are in the target's unit: {}.",
            count(findings.models.len(), "model"),
            findings.scored_against,
            findings.forecasts.unit
        );
        let mut page = Page::new(format!("{name}: volatility forecasts"), subtitle);
        page.answer = self.comparison.answer().to_vec();
        page.horizons = findings.key_horizons.clone();
        page.models = self.comparison.models().to_vec();
        page
    }

    /// Returns a view of each series that has sections on the page.
    fn series_shown(&self) -> Vec<SeriesView<'_>> {
        let findings = self.comparison.findings();
        let mut views = Vec::new();
        for (series, statistics) in findings.by_series().into_iter().zip(&self.statistics) {
            views.push(SeriesView {
                findings,
                table: series.table,
                scores: series.scores,
                forecasts: series.forecasts,
                statistics,
            });
        }
        views.truncate(MAX_SERIES_SHOWN);
        views
    }

    /// Gathers `scores.csv`, the files in `statistics/`, and `page` with its plots and tables. The
    /// report must have been made [for files](Self::for_files).
    pub fn files(&self, page: &Page) -> Outputs {
        let scores = records(self.comparison.scores());
        let mut outputs = Outputs::default();
        outputs.add("scores.csv", csv::of_scores(&scores, TEST_COLUMNS));

        for (name, rows) in [
            ("losses", scores),
            (
                "periods",
                self.of_all(|series| records(&series.period_scores)),
            ),
            (
                "diebold_mariano",
                self.of_all(|series| records(&series.pair_tests)),
            ),
            (
                "mincer_zarnowitz",
                self.of_all(|series| records(&series.calibration_tests)),
            ),
            (
                "spikes",
                self.of_all(|series| records(&series.spike_recoveries)),
            ),
            (
                "value_at_risk",
                self.of_all(|series| records(&series.risk_tests)),
            ),
            (
                "strategies",
                self.of_all(|series| records(&series.performances)),
            ),
            ("panel", records(self.comparison.panel())),
        ] {
            if let Some(text) = csv::with_all_columns(&rows) {
                outputs.add(format!("statistics/{name}.csv"), text);
            }
        }
        page.add_files(&mut outputs);
        outputs
    }

    /// Joins one kind of rows from all series.
    fn of_all(&self, rows_of: fn(&SeriesStatistics) -> Vec<&dyn Record>) -> Vec<&dyn Record> {
        self.statistics.iter().flat_map(rows_of).collect()
    }
}
