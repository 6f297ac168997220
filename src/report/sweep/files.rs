//! `trials.csv` and `learning_curves.csv`, which hold every trial of every grid.
//!
//! A large sweep has more rows than fit in memory, so they go straight to the store.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use toml_edit::Value;

use crate::results::SweepResults;
use crate::support::csv::{CsvNumber, csv_text};
use crate::support::error::Result;
use crate::support::reporter::Reporter;
use crate::support::store::Store;
use crate::sweep::{Leaderboard, LeaderboardRow, TrialCurve};

/// This file has a row for each combination of each grid.
pub const TRIALS_FILE: &str = "trials.csv";

/// This file has a row for each epoch of each network that a trial trained.
const CURVES_FILE: &str = "learning_curves.csv";

/// Writes the files of a finished sweep, and nothing for a shard that waits for others. `reporter`
/// only spells the options that the causes of failed trials name.
pub fn write_sweep(results: &SweepResults, store: &Store, reporter: &Reporter) -> Result<()> {
    if results.finished() {
        write_trials(results.leaderboards(), store, reporter)?;
    }
    Ok(())
}

/// Writes the trials, which without a grid is only a header, and the curves if there is a grid.
pub fn write_trials(boards: &[Leaderboard], store: &Store, reporter: &Reporter) -> Result<()> {
    store.write_with(Path::new(TRIALS_FILE), |out| {
        trials_csv(boards, reporter, out)
    })?;
    if boards.is_empty() {
        // An earlier run's file would pass for this one's.
        store.discard(Path::new(CURVES_FILE));
        return Ok(());
    }
    store.write_with(Path::new(CURVES_FILE), |out| curves_csv(boards, out))
}

/// Writes the fixed columns, and then a column for each key that any grid varies.
fn trials_csv(boards: &[Leaderboard], reporter: &Reporter, out: &mut dyn Write) -> io::Result<()> {
    let keys: BTreeSet<&str> = boards.iter().flat_map(Leaderboard::keys).collect();
    write!(
        out,
        "series,model,rank,trial,settings,validation_loss,status,cause"
    )?;
    for key in &keys {
        write!(out, ",{key}")?;
    }
    writeln!(out)?;

    for board in boards {
        let series = csv_text(board.series());
        let model = csv_text(board.model());
        for (index, row) in board.rows().iter().enumerate() {
            let settings = board.settings(row);
            let cause = board.cause(row).map_err(io::Error::other)?;
            write!(
                out,
                "{series},{model},{},{},{},{},{},{}",
                index + 1,
                trial_name(row),
                csv_text(&settings.to_string()),
                CsvNumber(row.loss),
                row.status,
                csv_text(&reporter.spell(cause.unwrap_or_default())),
            )?;
            for key in &keys {
                write!(out, ",{}", setting_cell(settings.get(key)))?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}

/// Writes a setting so that a spreadsheet reads a number as a number, and all else as text.
fn setting_cell(value: Option<&Value>) -> String {
    match value {
        None => String::new(),
        Some(Value::String(text)) => csv_text(text.value()),
        // TOML allows underscores between digits.
        Some(number @ (Value::Integer(_) | Value::Float(_))) => {
            number.to_string().trim().replace('_', "")
        }
        Some(other) => csv_text(other.to_string().trim()),
    }
}

/// Names a trial by its identity, after a letter, so that no spreadsheet takes it for a number. An
/// invalid combination is no trial, and has no name.
fn trial_name(row: &LeaderboardRow) -> String {
    match row.trial {
        Some(identity) => format!("t{identity:016x}"),
        None => String::new(),
    }
}

/// Writes the learning curves of all trials, reading one trial's at a time.
fn curves_csv(boards: &[Leaderboard], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "trial,network,epoch,training_loss,validation_loss")?;
    for board in boards {
        if !board.has_epochs() {
            continue;
        }
        for row in board.rows() {
            let trial = trial_name(row);
            let curves = board.learning_curves(row).map_err(io::Error::other)?;
            for (network, curve) in curves.iter().enumerate() {
                curve_rows(&trial, network, curve, out)?;
            }
        }
    }
    Ok(())
}

/// Writes a row for each epoch of one network. Epoch 0 is the untrained network, which has a
/// validation loss and no training loss.
fn curve_rows(
    trial: &str,
    network: usize,
    curve: &TrialCurve,
    out: &mut dyn Write,
) -> io::Result<()> {
    for epoch in 0..=curve.training.len() {
        let training = match epoch {
            0 => CsvNumber(f64::NAN),
            _ => CsvNumber(curve.training[epoch - 1]),
        };
        let validation = CsvNumber(curve.validation.get(epoch).copied().unwrap_or(f64::NAN));
        writeln!(out, "{trial},{network},{epoch},{training},{validation}")?;
    }
    Ok(())
}
