//! A run's results, and the tables that show them.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use super::table::{Table, fixed};
use super::trials::{self, Leader};
use super::{csv, page};
use crate::backtest::Walk;
use crate::data::{Proxy, Target};
use crate::error::Result;
use crate::evaluate::{self, Outlook, Score};
use crate::files;
use crate::stats::median;
use crate::words::{Choice, count, figure};

/// With more series than this, the terminal shows only the summary across them.
const MOST_SERIES_SHOWN: usize = 3;

#[derive(Serialize)]
pub struct Results<'a> {
    #[serde(skip)]
    pub(super) walk: &'a Walk<'a>,
    pub(super) scores: Vec<Score>,
    /// By proxy.
    also_scored: BTreeMap<&'static str, Vec<Score>>,
    forecasts: Vec<Outlook>,
    leaders: Vec<Leader>,
}

impl<'a> Results<'a> {
    pub fn new(walk: &'a Walk<'a>) -> Self {
        let also_scored =
            evaluate::further_scores(walk).into_iter().map(|(proxy, scores)| (proxy.word(), scores)).collect();
        Self {
            walk,
            scores: evaluate::test_scores(walk),
            also_scored,
            leaders: trials::leaders(&walk.tuning),
            forecasts: evaluate::outlooks(walk),
        }
    }

    pub fn write(&self, folder: &Path, title: &str) -> Result<()> {
        let [training, validation] = evaluate::fit_scores(self.walk);
        files::write_with(&folder.join("forecasts.csv"), |out| csv::forecasts(self.walk, out))?;
        files::write_with(&folder.join("scores.csv"), |out| csv::scores(&[(None, &self.scores)], out))?;
        files::write_with(&folder.join("fit_scores.csv"), |out| {
            csv::scores(&[(Some("training"), &training), (Some("validation"), &validation)], out)
        })?;
        trials::write_trials(&self.walk.tuning, folder)?;
        for proxy in Proxy::ALL {
            let path = folder.join(format!("scores_{proxy}.csv"));
            match self.also_scored.get(proxy.word()) {
                Some(scores) => files::write_with(&path, |out| csv::scores(&[(None, scores)], out))?,
                // An earlier run's would pass for this one's.
                None => drop(std::fs::remove_file(path)),
            }
        }
        let path = folder.join("importances.csv");
        match csv::importances(self.walk) {
            Some(text) => files::write(&path, text)?,
            None => drop(std::fs::remove_file(path)),
        }
        files::write(&folder.join("report.html"), page::render(self, title)?)
    }

    pub fn terminal(&self) -> String {
        let frames = &self.walk.frames;
        let shown = if frames.len() <= MOST_SERIES_SHOWN { frames.len() } else { 0 };
        let tables = (0..shown).flat_map(|index| self.series_tables(index)).chain(self.panel_table());
        trials::leader_tables(&self.walk.tuning)
            .into_iter()
            .chain(tables)
            .map(|table| table.to_string())
            .collect::<Vec<_>>()
            .join("\n")
    }

    /// The scores of one series, and its forecasts from the last day.
    pub(super) fn series_tables(&self, index: usize) -> Vec<Table> {
        let (name, target) = (&self.walk.frames[index].series.name, &self.walk.experiment.target);
        let further = self.also_scored.iter().map(|(proxy, scores)| (*proxy, scores));
        let scores = [(target.proxy.word(), &self.scores)].into_iter().chain(further);
        let own: Vec<&Outlook> = self.forecasts.iter().filter(|outlook| outlook.series == *name).collect();
        let outlook = (!own.is_empty()).then(|| outlook_table(&own, target));
        scores.filter_map(|(proxy, scores)| self.score_table(index, proxy, scores)).chain(outlook).collect()
    }

    fn score_table(&self, index: usize, proxy: &str, scores: &[Score]) -> Option<Table> {
        let (series, experiment) = (&self.walk.frames[index].series, self.walk.experiment);
        let scores: Vec<&Score> = scores.iter().filter(|score| score.series == series.name).collect();
        let row = |score: &&Score| {
            let best =
                score.n > 0 && scores.iter().all(|other| other.horizon != score.horizon || score.qlike <= other.qlike);
            let names = [
                score.horizon.to_string(),
                format!("{}{}", score.model, if best { " *" } else { "" }),
                score.n.to_string(),
            ];
            let losses = [
                figure(score.qlike, 4),
                fixed(score.relative_qlike, 3),
                figure(score.mse, 4),
                figure(score.rmse, 4),
                figure(score.mae, 4),
            ];
            names.into_iter().chain(losses).collect()
        };
        let (first, last) = (series.days[self.walk.first_origins[index]], series.days[series.days.len() - 1]);
        let title = format!("{}: losses from {first} to {last} against the {proxy} proxy (* least QLIKE)", series.name);
        let header =
            ["horizon", "model", "days", "QLIKE", &format!("vs {}", experiment.baseline), "MSE", "RMSE", "MAE"];
        (!scores.is_empty()).then(|| Table::new(title, &header, 2, scores.iter().map(row)))
    }

    pub(super) fn panel_table(&self) -> Option<Table> {
        let (experiment, series) = (self.walk.experiment, self.walk.frames.len());
        let row = |horizon: usize, model: &String| {
            let own = self.scores.iter().filter(|score| score.horizon == horizon && score.model == *model);
            let ratios: Vec<f64> = own.map(|score| score.relative_qlike).filter(|ratio| ratio.is_finite()).collect();
            // A network that repeats the baseline differs from it by rounding, which is no win.
            let wins = ratios.iter().filter(|&&ratio| ratio < 1.0 - 1e-6).count();
            vec![
                horizon.to_string(),
                model.clone(),
                ratios.len().to_string(),
                fixed(median(ratios), 3),
                wins.to_string(),
            ]
        };
        let rows = experiment
            .target
            .horizons
            .iter()
            .flat_map(|&horizon| experiment.models.iter().map(move |model| row(horizon, &model.name)));
        let title = format!("{series} series: QLIKE relative to {}", experiment.baseline);
        (series > 1).then(|| Table::new(title, &["horizon", "model", "series", "median", "series won"], 2, rows))
    }
}

pub fn outlook_tables(outlooks: &[Outlook], target: &Target) -> String {
    let series = outlooks.chunk_by(|a, b| a.series == b.series);
    series.map(|own| outlook_table(&own.iter().collect::<Vec<_>>(), target).to_string()).collect::<Vec<_>>().join("\n")
}

fn outlook_table(outlooks: &[&Outlook], target: &Target) -> Table {
    let title = format!(
        "{}: forecast from {}, as annualised volatility ({})",
        outlooks[0].series,
        outlooks[0].origin,
        target.unit()
    );
    let horizons: Vec<String> = target.horizons.iter().map(|&horizon| count(horizon, "day")).collect();
    let header: Vec<&str> = ["model"].into_iter().chain(horizons.iter().map(String::as_str)).collect();
    let cell = |outlook: &&Outlook| match outlook.forecast.is_finite() {
        true => format!("{}% ({})", figure(outlook.annualised_volatility, 3), figure(outlook.forecast, 4)),
        false => "n/a".to_owned(),
    };
    Table::new(
        title,
        &header,
        1,
        outlooks
            .chunks(horizons.len())
            .map(|own| [own[0].model.clone()].into_iter().chain(own.iter().map(cell)).collect()),
    )
}
