//! The comparison of forecasts that both `run` and `evaluate` give: for the terminal, for programs, and as a page.

mod answer;
mod outlook;
mod plots;
mod sections;
mod tables;

use serde::Serialize;
use serde::ser::SerializeMap;

pub use self::outlook::outlook_tables;
pub(super) use self::tables::losses as loss_table;
use super::csv;
use super::outputs::Outputs;
use super::page::{Page, Section};
use super::plot::Style;
use super::table::wrapped;
use crate::evaluate::{self, Across, Findings, Outlook, Score, Sheet, Terms};
use crate::support::error::Result;
use crate::support::reporter::Reporter;

/// With more series than this, the terminal shows only the summary across them, and the page has sections for the first.
pub(super) const MOST_SERIES_SHOWN: usize = 3;
/// The page has plots and detailed tables for this many horizons, and this many models in each.
const MOST_HORIZONS_SHOWN: usize = 4;
const MOST_MODELS_SHOWN: usize = 12;

pub struct Comparison<'a> {
    pub(super) terms: Terms<'a>,
    /// In the order that gives each its colour.
    pub(super) models: Vec<String>,
    /// Of the target, and what the forecasts are scored against.
    pub(super) unit: String,
    pub(super) against: String,
    pub(super) findings: Vec<Findings>,
    across: Vec<Across>,
    /// From each series' last day.
    pub(super) outlooks: Vec<Outlook>,
}

impl<'a> Comparison<'a> {
    pub fn new(
        sheets: Vec<Sheet>,
        models: Vec<String>,
        terms: Terms<'a>,
        [unit, against]: [String; 2],
    ) -> Self {
        let findings = evaluate::findings(sheets, terms);
        let scores = findings
            .iter()
            .filter(|_| findings.len() > 1)
            .flat_map(|own| &own.scores);
        // A file that ends on a known actual holds no forecast of the future.
        let is_open = |own: &&Findings| {
            own.sheet
                .columns
                .first()
                .and_then(|own| own.actual.last())
                .is_some_and(|own| own.is_nan())
        };
        let outlooks = findings
            .iter()
            .filter(is_open)
            .flat_map(|own| own.sheet.outlooks())
            .collect();
        Self {
            across: evaluate::across(scores, &models),
            terms,
            models,
            unit,
            against,
            findings,
            outlooks,
        }
    }

    pub(super) fn style(&self, model: &str) -> Style {
        self.models
            .iter()
            .position(|own| own == model)
            .map_or(Style::ACTUAL, Style::of_model)
    }

    fn all<T>(&self, part: fn(&Findings) -> &Vec<T>) -> Vec<&T> {
        self.findings.iter().flat_map(part).collect()
    }

    /// Evenly among all horizons, with the shortest and the longest.
    pub(super) fn horizons_shown(&self) -> Vec<usize> {
        let columns = self.findings.iter().flat_map(|own| &own.sheet.columns);
        let all: Vec<usize> = columns
            .map(|own| own.horizon)
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect();
        let count = all.len().min(MOST_HORIZONS_SHOWN);
        (0..count)
            .map(|index| all[index * (all.len() - 1) / (count - 1).max(1)])
            .collect()
    }

    /// The baseline and the best others at a horizon, in their own order.
    fn models_shown<'s>(&self, findings: &'s Findings, horizon: usize) -> Vec<&'s str> {
        let mut ranked = ranked(&findings.scores, horizon);
        ranked.sort_by_key(|score| score.model != self.terms.baseline);
        ranked.truncate(MOST_MODELS_SHOWN);
        let own = findings.scores.iter().filter(|score| {
            score.horizon == horizon && ranked.iter().any(|kept| kept.model == score.model)
        });
        own.map(|score| &*score.model).collect()
    }

    /// `further` gives more tables for a series.
    pub fn terminal(&self, further: impl Fn(&Findings) -> Vec<String>) -> String {
        let mut parts = Vec::new();
        for findings in self
            .findings
            .iter()
            .filter(|_| self.findings.len() <= MOST_SERIES_SHOWN)
        {
            if !findings.scores.is_empty() {
                parts.push(
                    tables::losses(
                        &findings.sheet,
                        &findings.scores,
                        self.terms.baseline,
                        &self.against,
                    )
                    .to_string(),
                );
            }
            parts.extend(further(findings));
        }
        parts.extend((!self.across.is_empty()).then(|| tables::panel(self).to_string()));
        parts.push(
            answer::sentences(self)
                .iter()
                .map(|sentence| wrapped(sentence) + "\n")
                .collect(),
        );
        parts.join("\n")
    }

    /// `further` gives more sections for the series at an index; `last` come before the messages.
    pub(super) fn page(
        &self,
        name: &str,
        further: impl Fn(usize) -> Vec<Section>,
        last: Vec<Section>,
        reporter: &Reporter,
    ) -> Page {
        let subtitle = format!(
            "{} on the same days, against {}. Errors are in the target's unit: {}.",
            crate::support::text::count(self.models.len(), "model") + " scored",
            self.against,
            self.unit
        );
        let mut page = Page::new(format!("{name}: volatility forecasts"), subtitle);
        (page.answer, page.horizons) = (answer::sentences(self), self.horizons_shown());
        page.models = self
            .models
            .iter()
            .map(|name| (name.clone(), self.style(name)))
            .collect();
        page.sections.push(sections::panel(self));
        for (index, findings) in self.findings.iter().enumerate().take(MOST_SERIES_SHOWN) {
            for mut section in sections::of_series(self, findings)
                .into_iter()
                .chain(further(index))
            {
                section.series = (self.findings.len() > 1).then(|| findings.sheet.name.clone());
                page.sections.push(section);
            }
        }
        let mut messages = Section::messages(reporter);
        messages.table("series", tables::series_read(self));
        page.sections.extend(last.into_iter().chain([messages]));
        page
    }

    /// Every figure of every series, and the page.
    pub(super) fn outputs(&self, page: &Page) -> Result<Outputs> {
        let mut outputs = Outputs::default();
        outputs.add(
            "scores.csv",
            csv::scores(&self.all(|own| &own.scores), &["dm_p", "mcs_p"]),
        );
        let statistics = [
            ("losses", csv::rows(&self.all(|own| &own.scores), &[])),
            ("periods", csv::rows(&self.all(|own| &own.periods), &[])),
            (
                "diebold_mariano",
                csv::rows(&self.all(|own| &own.pairs), &[]),
            ),
            (
                "mincer_zarnowitz",
                csv::rows(&self.all(|own| &own.calibrations), &[]),
            ),
            ("spikes", csv::rows(&self.all(|own| &own.recoveries), &[])),
            ("value_at_risk", csv::rows(&self.all(|own| &own.risks), &[])),
            (
                "strategies",
                csv::rows(&self.all(|own| &own.strategies), &[]),
            ),
            ("panel", csv::rows(&self.across, &[])),
        ];
        for (name, text) in statistics
            .into_iter()
            .filter_map(|(name, text)| Some((name, text?)))
        {
            outputs.add(&format!("statistics/{name}.csv"), text);
        }
        page.add_to(&mut outputs).map(|()| outputs)
    }

    /// For forecasts that were made elsewhere.
    pub fn write(&self, folder: &std::path::Path, name: &str, reporter: &Reporter) -> Result<()> {
        self.outputs(&self.page(name, |_| Vec::new(), Vec::new(), reporter))?
            .write(folder)
    }
}

/// One horizon's scores, the least QLIKE first.
fn ranked(scores: &[Score], horizon: usize) -> Vec<&Score> {
    let mut own: Vec<&Score> = scores
        .iter()
        .filter(|score| score.horizon == horizon && score.qlike.is_finite())
        .collect();
    own.sort_by(|a, b| a.qlike.total_cmp(&b.qlike));
    own
}

impl Serialize for Comparison<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("answer", &answer::sentences(self))?;
        map.serialize_entry("baseline", self.terms.baseline)?;
        map.serialize_entry("scores", &self.all(|own| &own.scores))?;
        map.serialize_entry("panel", &self.across)?;
        map.serialize_entry("forecasts", &self.outlooks)?;
        map.end()
    }
}
