//! The best trials of each grid as a table, and a grid's losses as a heat map.

use std::fmt;

use ndarray::Array2;
use toml_edit::InlineTable;

use crate::report::page::Section;
use crate::report::plot::{Picture, Setting, heat_map};
use crate::report::table::Table;
use crate::results::{Leader, SweepResults};
use crate::support::files::safe_name;
use crate::support::text::count;
use crate::sweep::Leaderboard;

/// A model's table has at most this many rows, which for a panel is one for each series.
pub(super) const MAX_SERIES_SHOWN: usize = 20;

/// A side of a heat map has at most this many of its key's values.
const MAX_VALUES_MAPPED: usize = 30;

impl fmt::Display for SweepResults {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&leaders_text(self.leaderboards(), self.leaders()))
    }
}

/// Writes each model's leaders as a table, with an empty line after each.
pub fn leaders_text(boards: &[Leaderboard], leaders: &[Leader]) -> String {
    let mut text = String::new();
    for of_model in by_model(boards) {
        text += &format!("{}\n", leaders_table(of_model, leaders));
    }
    text
}

/// Makes the page's section with each model's leaders, and the heat map of its first series.
pub fn sweeps_section(boards: &[Leaderboard], leaders: &[Leader]) -> Section {
    let guide = "These losses are on the validation days, which lie before the test. A cell of a \
                 heat map shows the best trial with that pair of values.";
    let mut section = Section::new("Sweeps", guide);
    for of_model in by_model(boards) {
        let first_board = &of_model[0];
        let name = format!("sweep-{}", safe_name(first_board.model()));
        section.add_table(&name, leaders_table(of_model, leaders));
        section.add_picture(&name, losses_map(first_board), None);
    }
    section
}

/// Drops the braces from an inline table of settings, which only take up room in a cell.
pub(super) fn without_braces(settings: &str) -> &str {
    settings.trim_matches(['{', '}', ' '])
}

/// Splits the leaderboards, which are in the order of their models, into those of each.
fn by_model(boards: &[Leaderboard]) -> impl Iterator<Item = &[Leaderboard]> {
    boards.chunk_by(|first, second| first.model() == second.model())
}

/// `boards` are those of one model, and there is at least one.
fn leaders_table(boards: &[Leaderboard], leaders: &[Leader]) -> Table {
    let first_board = &boards[0];
    let model = first_board.model();
    let combinations = count(first_board.rows().len(), "combination");
    let mut title = format!("{model}: the best of {combinations}");
    if boards.len() > MAX_SERIES_SHOWN {
        title += &format!(" on {MAX_SERIES_SHOWN} of {} series", boards.len());
    }

    let mut table = Table::new(title, &["series", "settings", "status"], &["rank"]);
    table.add_column(format!("validation {}", first_board.criterion()));
    let of_model = leaders.iter().filter(|leader| leader.model == model);
    for leader in of_model.take(MAX_SERIES_SHOWN) {
        table
            .add_row()
            .text(&leader.series)
            .text(without_braces(&leader.settings))
            .text(leader.status)
            .text(leader.rank)
            .figure(leader.validation_loss, 5);
    }
    table
}

/// Maps the least loss for each pair of values of the first two keys that the grid varies.
fn losses_map(board: &Leaderboard) -> Picture {
    let mut varied = Vec::new();
    for mut axis in board.axes() {
        if axis.values.len() > 1 {
            axis.values.truncate(MAX_VALUES_MAPPED);
            varied.push(Setting {
                key: axis.key,
                values: axis.values,
            });
        }
    }
    // A grid that varies fewer than two keys gets a single unnamed row or column.
    let unnamed = Setting {
        key: String::new(),
        values: vec![String::new()],
    };
    let across = varied.first().unwrap_or(&unnamed);
    let down = varied.get(1).unwrap_or(&unnamed);

    let mut losses = Array2::from_elem((down.values.len(), across.values.len()), f64::NAN);
    for trial in board.rows() {
        if !trial.loss.is_finite() {
            continue;
        }
        let settings = board.settings(trial);
        if let Some(row) = index_along(down, &settings)
            && let Some(column) = index_along(across, &settings)
        {
            let least = &mut losses[[row, column]];
            *least = trial.loss.min(*least);
        }
    }

    let title = format!(
        "{} on {}: validation {}",
        board.model(),
        board.series(),
        board.criterion()
    );
    heat_map(&title, across, down, losses.view())
}

/// Finds a trial's place along one side of the map, or `None` if its value is not shown.
fn index_along(side: &Setting, settings: &InlineTable) -> Option<usize> {
    let Some(value) = settings.get(&side.key) else {
        return Some(0);
    };
    let text = value.to_string();
    side.values.iter().position(|shown| shown == text.trim())
}
