//! The outcome of a comparison in plain words, which the terminal, the page and the JSON all give.
//!
//! For one series it says what is forecast now, and for each key horizon which model leads and
//! whether that lead could be luck. For a panel it says which model leads on the median series.
//! What it says of the forecasts and their warnings is written in `headline`.

use super::findings::{Findings, SIGNIFICANCE_LEVEL, SeriesFindings};
use super::headline::{panel_rejections, panel_warnings, series_headline};
use super::sentences::listed;
use crate::evaluate::{
    Losses, MAX_WINNING_RATIO, PanelScore, Score, qlike_p_value, ranked_by_qlike,
};
use crate::support::text::{count, figure, shorten};

/// A smaller p-value would show as zero in three decimals.
const MIN_SHOWN_P_VALUE: f64 = 0.001;

/// A mean QLIKE above this comes from forecasts near zero, and says only that a model broke down.
/// Against squared returns a sound model has about 1.5, and under 10 even where most are zero.
const MAX_SOUND_QLIKE: f64 = 20.0;

/// Writes the answer, with one entry for each paragraph.
pub(super) fn answer(findings: &Findings) -> Vec<String> {
    let mut paragraphs = Vec::new();
    let all_series = findings.by_series();
    if let [only] = all_series[..] {
        paragraphs.extend(series_headline(findings, only));
    }
    for &horizon in &findings.key_horizons {
        let outcome = match all_series[..] {
            [only] => series_outcome(only, horizon, &findings.settings.baseline),
            _ => panel_outcome(findings, horizon) + &panel_rejections(&all_series, horizon),
        };
        paragraphs.push(format!("At {}, {outcome}", count(horizon, "day")));
    }
    if all_series.len() > 1 {
        paragraphs.extend(panel_warnings(&all_series));
    }
    paragraphs.extend(hindsight_sentence(findings));
    paragraphs
}

/// Says how many days no score or backtest has used, and why, if there are any.
fn hindsight_sentence(findings: &Findings) -> Option<String> {
    let tables = &findings.tables;
    let days: usize = tables.iter().map(|table| table.hindsight_origins).sum();
    // A file of forecasts is scored on whatever actuals it has.
    let is_of_run = tables.first()?.quantity.proxy.is_some();
    let figures = if is_of_run {
        "the scores, the backtests of value at risk and any strategies"
    } else {
        "the backtests of value at risk and any strategies"
    };
    match days {
        0 => None,
        1 => Some(format!(
            "1 day is left out of {figures}, because its price was repaired by looking at the next \
             day's."
        )),
        _ => Some(format!(
            "{days} days are left out of {figures}, because their prices were repaired by looking \
             at the next day's."
        )),
    }
}

/// Says which model leads on one series, and how sure that is. Its rival is the baseline or, where
/// the baseline itself leads, has no score or broke down, the runner-up.
fn series_outcome(series: SeriesFindings, horizon: usize, baseline: &str) -> String {
    let ranked = ranked_by_qlike(series.scores, horizon);
    let (Some((best, others)), Some(losses)) = (ranked.split_first(), losses_at(series, horizon))
    else {
        return "no forecast could be scored.".to_owned();
    };
    if losses.are_degenerate() {
        return "the actuals are constant or nearly all zero, so the losses rank no model."
            .to_owned();
    }
    let best_name = shorten(&best.model);
    let scored_baseline = others.iter().find(|score| score.model == baseline);
    let sound_baseline = scored_baseline.filter(|score| score.qlike <= MAX_SOUND_QLIKE);
    let Some(rival) = sound_baseline.or(others.first()) else {
        let qlike = figure(best.qlike, 4);
        return format!("{best_name} has a QLIKE of {qlike}, and no model to be compared with.");
    };
    let rival_name = shorten(&rival.model);
    if rival.qlike > MAX_SOUND_QLIKE {
        return format!(
            "{best_name} has the least QLIKE. {}",
            breakdown_sentence(rival)
        );
    }

    let significance = match qlike_p_value(&losses, &best.model, &rival.model) {
        Some(1.0) => {
            return format!(
                "{best_name} and {rival_name} have the same QLIKE, and no model has less."
            );
        }
        Some(p_value) if p_value.is_finite() => significance_sentence(p_value),
        _ => format!(
            "A test of that lead is not available on {}.",
            count(best.days, "day")
        ),
    };
    let margin = margin_clause(best.qlike / rival.qlike, &rival_name);
    let mut outcome = format!("{best_name} has the least QLIKE{margin}. {significance}");
    // With two models, the set would only repeat the test of the pair.
    if others.len() > 1 && best.in_confidence_set().is_some() {
        outcome.push(' ');
        outcome += &confidence_set_sentence(others);
    }
    if let (Some(broken), None) = (scored_baseline, sound_baseline) {
        outcome.push(' ');
        outcome += &breakdown_sentence(broken);
    }
    outcome
}

/// Says that a model lost too much to serve as a benchmark.
fn breakdown_sentence(score: &Score) -> String {
    format!(
        "{} broke down, with a QLIKE of {}, so a lead over it means nothing.",
        shorten(&score.model),
        figure(score.qlike, 3)
    )
}

/// Works out a series' daily losses at one horizon.
fn losses_at(series: SeriesFindings<'_>, horizon: usize) -> Option<Losses<'_>> {
    let mut horizons = series.table.horizons.iter();
    let at_horizon = horizons.find(|table| table.horizon == horizon)?;
    Some(Losses::new(series.table, at_horizon))
}

/// Says whether a lead with this p-value is more than luck.
fn significance_sentence(p_value: f64) -> String {
    if p_value < MIN_SHOWN_P_VALUE {
        format!("That lead is significant (p < {MIN_SHOWN_P_VALUE}).")
    } else if p_value < SIGNIFICANCE_LEVEL {
        format!("That lead is significant (p = {p_value:.3}).")
    } else {
        format!("That lead is not significant (p = {p_value:.3}).")
    }
}

/// Says which of the models behind the best one are in the model confidence set.
fn confidence_set_sentence(others: &[&Score]) -> String {
    let mut in_set = Vec::new();
    for score in others {
        if score.in_confidence_set() == Some(true) {
            in_set.push(shorten(&score.model));
        }
    }
    if in_set.is_empty() {
        "The confidence set, which allows for comparing many models, rules out all others.".into()
    } else if in_set.len() == others.len() {
        "The confidence set rules out no model.".into()
    } else {
        format!("The confidence set also holds {}.", listed(&in_set))
    }
}

/// Says which model leads on the median series of a panel, and on how many it beats the baseline.
fn panel_outcome(findings: &Findings, horizon: usize) -> String {
    let baseline = shorten(&findings.settings.baseline);
    let at_horizon = findings
        .panel
        .iter()
        .filter(|score| score.horizon == horizon);
    let Some(best) = at_horizon.min_by(|first, second| first.compare_median_qlike(second)) else {
        return format!("no forecast could be scored against {baseline}.");
    };
    if best.median_relative_qlike >= MAX_WINNING_RATIO {
        return format!("no model has a lower QLIKE than {baseline} on the median series.");
    }
    format!(
        "{} has the least QLIKE on the median series{}. It beats that baseline on {:.0} of {} \
         series, and significantly on {}.",
        shorten(&best.model),
        margin_clause(best.median_relative_qlike, &baseline),
        best.share_won * best.series_count as f64,
        best.series_count,
        significant_wins(&findings.scores, best)
    )
}

/// Counts the series on which a model's QLIKE is significantly below that of a sound baseline.
fn significant_wins(scores: &[Score], model: &PanelScore) -> usize {
    let mut wins = 0;
    for score in scores {
        let is_of_model = score.horizon == model.horizon && score.model == model.model;
        let is_significant = score
            .dm_p
            .is_some_and(|p_value| p_value < SIGNIFICANCE_LEVEL);
        let is_baseline_sound = score.qlike - score.qlike_difference <= MAX_SOUND_QLIKE;
        if is_of_model && score.relative_qlike < 1.0 && is_significant && is_baseline_sound {
            wins += 1;
        }
    }
    wins
}

/// Writes `, 2.3% below gjr's` for a ratio of losses, or nothing where the ratio has no such
/// meaning.
fn margin_clause(ratio: f64, rival: &str) -> String {
    if (0.0..=1.0).contains(&ratio) {
        format!(", {:.1}% below {rival}'s", 100.0 * (1.0 - ratio))
    } else {
        String::new()
    }
}
