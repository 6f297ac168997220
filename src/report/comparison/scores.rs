//! The tables of one series' mean losses: over the whole test, and by year and regime.

use super::view::SeriesView;
use crate::evaluate::{ForecastTable, Grouping, PeriodScore, Score, ranked_by_qlike};
use crate::report::table::{Row, Table};
use crate::report::words::{NOT_AVAILABLE, clipped, days_ahead};
use crate::support::choice::Choice;
use crate::support::text::count;

/// The baseline's name is cut to this length in a heading, so that the table fits the terminal.
const MAX_BASELINE_CHARS: usize = 7;

/// Lists one series' scores at every horizon, compactly enough for the terminal. `against` says
/// what they were scored against.
pub fn losses_table(
    table: &ForecastTable,
    scores: &[Score],
    baseline: &str,
    against: &str,
) -> Table {
    let title = format!(
        "{}: losses from {} to {} against {against} (* least QLIKE, + also in the 90% confidence \
         set)",
        table.series,
        table.days[table.first_scored_row],
        table.days[table.days.len() - 1]
    );
    let relative = format!("vs {}", clipped(baseline, MAX_BASELINE_CHARS));
    let figures = [
        "days", "QLIKE", &relative, "MSE", "RMSE", "MAE", "DM p", "MCS p",
    ];

    let mut losses = Table::new(title, &["h", "model"], &figures);
    for score in scores {
        let row = losses
            .add_row()
            .text(score.horizon)
            .text(format!("{}{}", score.model, mark(score, scores)))
            .text(score.days)
            .figure(score.qlike, 4)
            .fixed(score.relative_qlike, 3);
        add_errors(row, score);
        add_p_values(row, score, baseline);
    }
    losses
}

/// Marks the model with the least QLIKE at its horizon, and the others in the confidence set.
fn mark(score: &Score, all_scores: &[Score]) -> &'static str {
    let ranked = ranked_by_qlike(all_scores, score.horizon);
    if ranked.first().is_some_and(|best| best.qlike == score.qlike) {
        " *"
    } else if score.in_confidence_set() == Some(true) {
        " +"
    } else {
        ""
    }
}

/// Adds the cells of the MSE, the RMSE and the MAE.
fn add_errors(row: &mut Row, score: &Score) {
    row.figure(score.mse, 4)
        .figure(score.rmse, 4)
        .figure(score.mae, 4);
}

/// Adds the cells of both tests. The baseline is not tested against itself.
fn add_p_values(row: &mut Row, score: &Score, baseline: &str) {
    if score.model == baseline {
        row.text("");
    } else {
        row.p_value(score.dm_p.unwrap_or(f64::NAN));
    }
    row.p_value(score.mcs_p.unwrap_or(f64::NAN));
}

/// Ranks the models at one horizon by their QLIKE, with every loss and both tests.
pub(super) fn leaderboard(view: &SeriesView, horizon: usize) -> Table {
    let ranked = ranked_by_qlike(view.scores, horizon);
    let title = format!(
        "{}, on {}; ratios are to {}",
        days_ahead(horizon),
        count(ranked.first().map_or(0, |score| score.days), "day"),
        view.baseline()
    );
    let ratios = ["QLIKE ratio", "MSE ratio", "MAE ratio"];
    let tests = ["DM p", "MCS p", "in the set"];
    let losses = ["QLIKE", "ln f + a/f", "MSE", "RMSE", "MAE"];

    let mut table = Table::new(title, &["model"], &[&ratios[..], &tests, &losses].concat());
    for score in ranked {
        let row = table
            .add_row()
            .text(&score.model)
            .loss_ratio(score.relative_qlike)
            .loss_ratio(score.relative_mse)
            .loss_ratio(score.relative_mae);
        add_p_values(row, score, view.baseline());
        row.text(match score.in_confidence_set() {
            Some(true) => "yes",
            Some(false) => "no",
            None => NOT_AVAILABLE,
        });
        row.figure(score.qlike, 4).figure(score.log_qlike, 4);
        add_errors(row, score);
    }
    table
}

/// Sets each of `models` against the baseline, with a row for each year or each regime.
pub(super) fn periods_table(
    view: &SeriesView,
    by: Grouping,
    horizon: usize,
    models: &[&str],
) -> Table {
    let baseline = view.baseline();
    let mut rivals = models.to_vec();
    rivals.retain(|&model| model != baseline);
    let mut scores: Vec<&PeriodScore> = view.statistics.period_scores.iter().collect();
    scores.retain(|entry| entry.by == by && entry.score.horizon == horizon);

    let title = format!("QLIKE over {baseline}'s by {by}, {}", days_ahead(horizon));
    let mut table = Table::new(title, &[by.word()], &["days"]);
    table.add_column(format!("{baseline}'s QLIKE"));
    for rival in &rivals {
        table.add_column(rival);
    }
    for of_period in scores.chunk_by(|first, second| first.period == second.period) {
        let baseline_score = score_of(of_period, baseline);
        let row = table
            .add_row()
            .text(&of_period[0].period)
            .text(of_period[0].score.days)
            .figure(baseline_score.map_or(f64::NAN, |score| score.qlike), 4);
        for rival in &rivals {
            let rival_score = score_of(of_period, rival);
            row.loss_ratio(rival_score.map_or(f64::NAN, |score| score.relative_qlike));
        }
    }
    table
}

/// Finds one model's score among those of a period.
fn score_of<'a>(of_period: &[&'a PeriodScore], model: &str) -> Option<&'a Score> {
    let found = of_period.iter().find(|entry| entry.score.model == model)?;
    Some(&found.score)
}
