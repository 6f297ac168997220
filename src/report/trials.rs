//! A sweep's trials: their files, their leaderboard, their cost beforehand, and their progress.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use indicatif::HumanDuration;
use serde::Serialize;
use toml_edit::Value;

use super::page::Section;
use super::plot::heat_map;
use super::table::Table;
use crate::backtest::{Leaderboard, Quote, Tuning};
use crate::support::choice::Choice;
use crate::support::error::Result;
use crate::support::files::{self, CsvNumber, csv_text};
use crate::support::text::{count, figure};
use crate::sweep::{Overview, Status, Sweep};

/// The terminal shows this many trials of a lone series; of several series, the best of each.
const TRIALS_SHOWN: usize = 10;
const SERIES_SHOWN: usize = 20;

/// `trials.csv`, and `learning_curves.csv` where there is a grid. Rows go straight to the file.
pub fn write_trials(tuning: &Tuning, folder: &Path) -> Result<()> {
    let keys: BTreeSet<&str> = tuning
        .leaderboards
        .iter()
        .flat_map(|board| board.grid.keys())
        .collect();
    files::write_with(&folder.join("trials.csv"), |out| {
        let further: String = keys.iter().map(|key| format!(",{key}")).collect();
        writeln!(
            out,
            "series,model,rank,trial,settings,validation_loss,status,cause{further}"
        )?;
        each_board(tuning, |board, sweep| trial_rows(board, sweep, &keys, out))
    })?;
    let path = folder.join("learning_curves.csv");
    if tuning.leaderboards.is_empty() {
        // An earlier run's would pass for this one's.
        let _ = std::fs::remove_file(path);
        return Ok(());
    }
    files::write_with(&path, |out| {
        writeln!(out, "trial,network,epoch,training_loss,validation_loss")?;
        each_board(tuning, |board, sweep| {
            if board.grid.has_epochs() {
                curve_rows(board, sweep, out)
            } else {
                Ok(())
            }
        })
    })
}

fn each_board(
    tuning: &Tuning,
    mut rows: impl FnMut(&Leaderboard, &Sweep) -> io::Result<()>,
) -> io::Result<()> {
    tuning.sweep.iter().try_for_each(|sweep| {
        tuning
            .leaderboards
            .iter()
            .try_for_each(|board| rows(board, sweep))
    })
}

/// With a letter first, so that no spreadsheet takes it for a number.
fn trial_name(trial: Option<u64>) -> String {
    trial.map(|id| format!("t{id:016x}")).unwrap_or_default()
}

fn trial_rows(
    board: &Leaderboard,
    sweep: &Sweep,
    keys: &BTreeSet<&str>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let names = format!("{},{}", csv_text(&board.series), csv_text(board.model));
    for (standing, rank) in board.ranking.iter().zip(1..) {
        let (overrides, cause) = (
            board.overrides(standing),
            board.cause(standing, sweep).map_err(io::Error::other)?,
        );
        let cell = |key: &&str| match overrides.get(key) {
            Some(Value::String(text)) => format!(",{}", csv_text(text.value())),
            Some(number @ (Value::Integer(_) | Value::Float(_))) => {
                format!(",{}", number.to_string().trim().replace('_', ""))
            }
            other => format!(
                ",{}",
                csv_text(other.map(Value::to_string).unwrap_or_default().trim())
            ),
        };
        let [settings, cause] =
            [overrides.to_string(), cause.unwrap_or_default()].map(|text| csv_text(&text));
        let (trial, loss, cells) = (
            trial_name(standing.trial),
            CsvNumber(standing.loss),
            keys.iter().map(cell).collect::<String>(),
        );
        writeln!(
            out,
            "{names},{rank},{trial},{settings},{loss},{},{cause}{cells}",
            standing.status
        )?;
    }
    Ok(())
}

fn curve_rows(board: &Leaderboard, sweep: &Sweep, out: &mut dyn Write) -> io::Result<()> {
    for standing in &board.ranking {
        let (record, trial) = (
            sweep.record(standing).map_err(io::Error::other)?,
            trial_name(standing.trial),
        );
        for (network, curve) in record.iter().flat_map(|record| &record.curves).enumerate() {
            for epoch in 0..=curve.training.len() {
                let losses = [
                    epoch.checked_sub(1).map(|before| &curve.training[before]),
                    curve.validation.get(epoch),
                ];
                let [training, validation] =
                    losses.map(|loss| CsvNumber(loss.copied().unwrap_or(f64::NAN)));
                writeln!(out, "{trial},{network},{epoch},{training},{validation}")?;
            }
        }
    }
    Ok(())
}

/// The head of a leaderboard.
#[derive(Serialize)]
pub struct Leader {
    series: String,
    model: String,
    rank: usize,
    settings: String,
    validation_loss: f64,
    status: &'static str,
}

pub fn leaders(tuning: &Tuning) -> Vec<Leader> {
    let lone = tuning
        .leaderboards
        .iter()
        .all(|board| board.series == tuning.leaderboards[0].series);
    let head = |board: &Leaderboard| {
        let scored = board
            .ranking
            .iter()
            .zip(1..)
            .filter(|own| matches!(own.0.status, Status::Ok | Status::Stopped));
        let leader = |(standing, rank)| Leader {
            series: board.series.clone(),
            model: board.model.to_owned(),
            rank,
            settings: board.overrides(standing).to_string(),
            validation_loss: standing.loss,
            status: standing.status.word(),
        };
        scored
            .take(if lone { TRIALS_SHOWN } else { 1 })
            .map(leader)
            .collect::<Vec<_>>()
    };
    tuning.leaderboards.iter().flat_map(head).collect()
}

/// The leaderboards, and each grid's first series as a heat map of its first two keys.
pub(super) fn section(tuning: &Tuning) -> Section {
    const MOST_VALUES: usize = 30;
    let mut section = Section::new(
        "Sweeps",
        "Validation losses, from before the test. A cell is the best trial with those two values.",
    );
    let firsts = tuning
        .leaderboards
        .chunk_by(|a, b| a.model == b.model)
        .map(|boards| &boards[0]);
    for (board, table) in firsts.zip(leader_tables(tuning)) {
        let axes: Vec<(&str, Vec<String>)> = board
            .grid
            .axes()
            .filter(|axis| axis.1.len() > 1)
            .take(2)
            .collect();
        let lone = ("", vec![String::new()]);
        let [across, down] = [0, 1]
            .map(|index| axes.get(index).unwrap_or(&lone))
            .map(|(key, values)| (*key, &values[..values.len().min(MOST_VALUES)]));
        let mut losses = vec![f64::NAN; across.1.len() * down.1.len()];
        for standing in board.ranking.iter().filter(|own| own.loss.is_finite()) {
            let overrides = board.overrides(standing);
            let place = |(key, values): (&str, &[String])| {
                overrides.get(key).map_or(Some(0), |own| {
                    values
                        .iter()
                        .position(|value| value == own.to_string().trim())
                })
            };
            if let Some((column, row)) = place(across).zip(place(down)) {
                losses[row * across.1.len() + column] =
                    standing.loss.min(losses[row * across.1.len() + column]);
            }
        }
        let name = format!("sweep-{}", files::safe_name(board.model));
        section.table(&name, table);
        let title = format!(
            "{} on {}: validation {}",
            board.model, board.series, board.grid.search.loss
        );
        section.picture(&name, heat_map(&title, [across, down], &losses), None);
    }
    section
}

pub fn leader_tables(tuning: &Tuning) -> Vec<Table> {
    let leaders = leaders(tuning);
    let table = |boards: &[Leaderboard]| {
        let (model, loss) = (boards[0].model, boards[0].grid.search.loss);
        let row = |own: &Leader| {
            let settings = own.settings.trim_matches(['{', '}', ' ']).to_owned();
            vec![
                own.series.clone(),
                settings,
                own.status.to_owned(),
                own.rank.to_string(),
                figure(own.validation_loss, 5),
            ]
        };
        let more = if boards.len() > SERIES_SHOWN {
            format!(" on {SERIES_SHOWN} of {} series", boards.len())
        } else {
            String::new()
        };
        let title = format!(
            "{model}: the best of {}{more}",
            count(boards[0].ranking.len(), "combination")
        );
        let rows = leaders
            .iter()
            .filter(|own| own.model == model)
            .take(SERIES_SHOWN)
            .map(row);
        Table::new(
            title,
            &[
                "series",
                "settings",
                "status",
                "rank",
                &format!("validation {loss}"),
            ],
            3,
            rows,
        )
    };
    tuning
        .leaderboards
        .chunk_by(|a, b| a.model == b.model)
        .map(table)
        .collect()
}

fn span(seconds: f64) -> String {
    HumanDuration(Duration::try_from_secs_f64(seconds.max(1.0)).unwrap_or(Duration::MAX))
        .to_string()
}

pub fn quote_table(quotes: &[Quote]) -> String {
    if quotes.is_empty() {
        return "The experiment is valid. No model has a grid, so there are no trials to count.\n"
            .to_owned();
    }
    let row = |own: &Quote| {
        let counts = [
            own.series,
            own.combinations,
            own.invalid,
            own.rungs,
            own.trials,
        ]
        .map(|count| count.to_string());
        [own.model.to_owned()]
            .into_iter()
            .chain(counts)
            .chain([span(own.seconds)])
            .collect()
    };
    let header = [
        "model",
        "series",
        "combinations",
        "invalid",
        "rungs",
        "trials",
        "on one CPU thread",
    ];
    let table = Table::new(
        "The sweep would run".to_owned(),
        &header,
        1,
        quotes.iter().map(row),
    );
    format!(
        "{table}Times are rough. Early stopping, and trials that have finished before, shorten them.\n"
    )
}

pub fn overview_text(
    Overview {
        state,
        processes,
        tally,
    }: &Overview,
) -> String {
    let waiting = tally
        .trials
        .saturating_sub(tally.done + tally.failed + tally.running);
    let verdict = match (*state, tally.seconds_left) {
        ("running", Some(seconds)) => {
            format!(
                "running in {processes} of its processes; the queued trials need about {}",
                span(seconds)
            )
        }
        ("stopped", _) => {
            "stopped: no process is running it. The same command carries on".to_owned()
        }
        _ => (*state).to_owned(),
    };
    let best = tally.best.iter().flat_map(|(model, all)| {
        all.iter().take(SERIES_SHOWN).map(move |(series, best)| {
            vec![
                model.clone(),
                series.clone(),
                best.settings.trim_matches(['{', '}', ' ']).to_owned(),
                figure(best.validation_loss, 5),
            ]
        })
    });
    format!(
        "The sweep is {verdict}.\n{}: {} done, {} running, {} failed, {waiting} waiting; {} invalid.\n\n{}",
        count(tally.trials, "trial"),
        tally.done,
        tally.running,
        tally.failed,
        count(tally.invalid, "combination"),
        Table::new(
            "The best so far".to_owned(),
            &["model", "series", "settings", "validation loss"],
            3,
            best
        )
    )
}
