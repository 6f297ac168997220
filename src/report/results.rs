//! A run's results: the comparison, and what only a run can add to it.

use std::collections::BTreeMap;
use std::path::Path;

use rayon::prelude::*;
use serde::Serialize;

use super::comparison::{Comparison, loss_table, outlook_tables};
use super::page::Section;
use super::table::{Table, fixed};
use super::trials::{self, Leader};
use super::{csv, models};
use crate::backtest::Walk;
use crate::evaluate::{self, Findings, Outlook, Score, Terms};
use crate::support::choice::Choice;
use crate::support::error::Result;
use crate::support::files;
use crate::support::reporter::Reporter;
use crate::support::text::{count, figure};

#[derive(Serialize)]
pub struct Results<'a> {
    #[serde(skip)]
    walk: &'a Walk<'a>,
    #[serde(flatten)]
    comparison: Comparison<'a>,
    /// By proxy.
    also_scored: BTreeMap<&'static str, Vec<Score>>,
    leaders: Vec<Leader>,
}

/// Losses on the training or the validation days.
#[derive(Serialize)]
struct FitScore {
    #[serde(flatten)]
    score: Score,
    sample: &'static str,
}

fn against(proxy: &str) -> String {
    format!("the {proxy} proxy")
}

impl<'a> Results<'a> {
    pub fn new(walk: &'a Walk<'a>) -> Self {
        let experiment = walk.experiment;
        let terms = Terms {
            baseline: &experiment.baseline,
            seed: experiment.seed,
            trading: experiment.trading,
        };
        let sheets = walk
            .first_origins
            .par_iter()
            .enumerate()
            .map(|(index, &first)| evaluate::sheet_of(walk, index, first));
        let models = experiment
            .models
            .iter()
            .map(|model| model.name.clone())
            .collect();
        let words = [
            experiment.target.unit(),
            against(experiment.target.proxy.word()),
        ];
        Self {
            walk,
            comparison: Comparison::new(sheets.collect(), models, terms, words),
            also_scored: evaluate::further_scores(walk, terms)
                .into_iter()
                .map(|(proxy, scores)| (proxy.word(), scores))
                .collect(),
            leaders: trials::leaders(&walk.tuning),
        }
    }

    pub fn scores(&self) -> impl Iterator<Item = &Score> {
        self.comparison.findings.iter().flat_map(|own| &own.scores)
    }

    /// From each series' last day.
    pub fn outlooks(&self) -> &[Outlook] {
        &self.comparison.outlooks
    }

    pub fn write(&self, folder: &Path, title: &str, reporter: &Reporter) -> Result<()> {
        files::write_with(&folder.join("forecasts.csv"), |out| {
            csv::forecasts(self.walk, out)
        })?;
        trials::write_trials(&self.walk.tuning, folder)?;
        let samples = evaluate::fit_scores(self.walk)
            .into_iter()
            .zip(["training", "validation"]);
        let fit_scores: Vec<FitScore> = samples
            .flat_map(|(all, sample)| all.into_iter().map(move |score| FitScore { score, sample }))
            .collect();
        let further = |index: usize| {
            let mut sections = models::sections(self.walk, index, &self.comparison);
            sections.push(self.other_losses(&self.comparison.findings[index], &fit_scores));
            sections
        };
        let mut outputs = self.comparison.outputs(&self.comparison.page(
            title,
            further,
            vec![trials::section(&self.walk.tuning)],
            reporter,
        ))?;
        outputs.add("fit_scores.csv", csv::scores(&fit_scores, &["sample"]));
        if let Some(text) = csv::rows(&evaluate::fit_calibrations(self.walk), &[]) {
            outputs.add("statistics/mincer_zarnowitz_training.csv", text);
        }
        for (proxy, scores) in &self.also_scored {
            outputs.add(
                &format!("scores_{proxy}.csv"),
                csv::scores(scores, &["dm_p", "mcs_p"]),
            );
        }
        csv::importances(self.walk)
            .into_iter()
            .for_each(|text| outputs.add("importances.csv", text));
        outputs.write(folder)
    }

    pub fn terminal(&self) -> String {
        let further = |findings: &Findings| {
            let own = self
                .comparison
                .outlooks
                .chunk_by(|a, b| a.series == b.series)
                .find(|own| own[0].series == findings.sheet.name);
            let proxies = self
                .further_tables(findings)
                .map(|(_, table)| table.to_string());
            proxies
                .chain(own.map(|own| outlook_tables(own, &self.comparison.unit)))
                .collect()
        };
        let leaders = trials::leader_tables(&self.walk.tuning)
            .into_iter()
            .map(|table| format!("{table}\n"));
        leaders.chain([self.comparison.terminal(further)]).collect()
    }

    /// A series' scores against each further proxy that it has.
    fn further_tables(&self, findings: &Findings) -> impl Iterator<Item = (&str, Table)> {
        self.also_scored.iter().filter_map(|(&proxy, scores)| {
            let own = scores
                .chunk_by(|a, b| a.series == b.series)
                .find(|own| own[0].series == findings.sheet.name)?;
            Some((
                proxy,
                loss_table(
                    &findings.sheet,
                    own,
                    self.comparison.terms.baseline,
                    &against(proxy),
                ),
            ))
        })
    }

    fn other_losses(&self, findings: &Findings, fit_scores: &[FitScore]) -> Section {
        let guide = "The training and validation days shaped the models, so losses on them flatter those that fit most freely, and are no test.";
        let mut section = Section::new("Other losses", guide);
        self.further_tables(findings)
            .for_each(|(proxy, table)| section.table(&format!("against-{proxy}"), table));
        for horizon in self.comparison.horizons_shown() {
            let row = |FitScore { score, sample }: &FitScore| {
                let [qlike, mse, rmse, mae] =
                    [score.qlike, score.mse, score.rmse, score.mae].map(|loss| figure(loss, 4));
                vec![
                    (*sample).to_owned(),
                    score.model.clone(),
                    score.n.to_string(),
                    qlike,
                    fixed(score.relative_qlike, 3),
                    mse,
                    rmse,
                    mae,
                ]
            };
            let own = fit_scores.iter().filter(|own| {
                own.score.horizon == horizon && own.score.series == findings.sheet.name
            });
            let header = [
                "sample",
                "model",
                "days",
                "QLIKE",
                "QLIKE ratio",
                "MSE",
                "RMSE",
                "MAE",
            ];
            section.horizon = Some(horizon);
            section.table(
                "in-sample",
                Table::new(
                    format!("In sample, {} ahead", count(horizon, "day")),
                    &header,
                    2,
                    own.map(row),
                ),
            );
        }
        section
    }
}
