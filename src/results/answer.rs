//! The outcome of a comparison in plain words, which the terminal, the page and the JSON all give.
//!
//! For one series it says what is forecast now, and for each key horizon which model leads and
//! whether that lead could be luck. For a panel it says which model leads on the median series.

use super::findings::{Findings, SIGNIFICANCE_LEVEL, SeriesFindings};
use crate::evaluate::{
    Forecast, Losses, MAX_WINNING_RATIO, PanelScore, Score, qlike_p_value, ranked_by_qlike,
};
use crate::support::text::{count, figure, list_some, shorten};

/// The answer quotes this model's forecast if there is one, and otherwise the best model's.
const RECOMMENDED_MODEL: &str = "blend";

/// A smaller p-value would show as zero in three decimals.
const MIN_SHOWN_P_VALUE: f64 = 0.001;

/// A longer list is cut short, and ends with a count of the rest.
const MAX_LISTED: usize = 5;

/// Writes the answer, with one entry for each paragraph.
pub(super) fn answer(findings: &Findings) -> Vec<String> {
    let mut paragraphs = Vec::new();
    let all_series = findings.by_series();
    if let [only] = all_series[..] {
        paragraphs.extend(current_forecast(findings, only));
    }
    for &horizon in &findings.key_horizons {
        let outcome = match all_series[..] {
            [only] => series_outcome(only, horizon, &findings.settings.baseline),
            _ => panel_outcome(findings, horizon),
        };
        paragraphs.push(format!("At {}, {outcome}", count(horizon, "day")));
    }
    paragraphs
}

/// Quotes one model's forecasts from the last day, if any model has some.
fn current_forecast(findings: &Findings, series: SeriesFindings) -> Option<String> {
    let forecasts = forecasts_to_quote(findings, series);
    let first = forecasts.first()?;
    let is_annualised = first.annualised_volatility.is_finite();
    let quantity = if is_annualised {
        "an annualised volatility".to_owned()
    } else {
        format!("a {}", series.table.form)
    };

    let mut parts = Vec::new();
    for forecast in &forecasts {
        let value = if is_annualised {
            figure(forecast.annualised_volatility, 3) + "%"
        } else {
            figure(forecast.forecast, 4)
        };
        parts.push(format!("{value} over {}", count(forecast.horizon, "day")));
    }
    Some(format!(
        "From {}, {} forecasts {quantity} of {}.",
        first.origin,
        shorten(&first.model),
        listed(&parts)
    ))
}

/// Returns the forecasts at the key horizons of the first model that has any. The recommended model
/// is tried first, then the others from the best at the shortest horizon, and last the baseline.
fn forecasts_to_quote<'a>(findings: &Findings, series: SeriesFindings<'a>) -> Vec<&'a Forecast> {
    let Some(&shortest) = findings.key_horizons.first() else {
        return Vec::new();
    };
    let mut candidates = vec![RECOMMENDED_MODEL];
    for score in ranked_by_qlike(series.scores, shortest) {
        candidates.push(&score.model);
    }
    candidates.push(&findings.settings.baseline);

    let mut quoted = Vec::new();
    for model in candidates {
        for forecast in series.forecasts {
            let is_key = findings.key_horizons.contains(&forecast.horizon);
            if forecast.model == model && is_key && forecast.forecast.is_finite() {
                quoted.push(forecast);
            }
        }
        if !quoted.is_empty() {
            break;
        }
    }
    quoted
}

/// Says which model leads on one series, and how sure that is. Its rival is the baseline or, where
/// the baseline itself leads or has no score, the runner-up.
fn series_outcome(series: SeriesFindings, horizon: usize, baseline: &str) -> String {
    let ranked = ranked_by_qlike(series.scores, horizon);
    let Some((best, others)) = ranked.split_first() else {
        return "no forecast could be scored.".to_owned();
    };
    let best_name = shorten(&best.model);
    let scored_baseline = others.iter().find(|score| score.model == baseline);
    let Some(rival) = scored_baseline.or(others.first()) else {
        let qlike = figure(best.qlike, 4);
        return format!("{best_name} has a QLIKE of {qlike}, and no model to be compared with.");
    };
    let rival_name = shorten(&rival.model);

    let significance = match p_value_of_lead(series, best, rival) {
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
    outcome
}

/// Runs the Diebold-Mariano test on the QLIKE of two models.
fn p_value_of_lead(series: SeriesFindings, best: &Score, rival: &Score) -> Option<f64> {
    let mut horizons = series.table.horizons.iter();
    let at_horizon = horizons.find(|table| table.horizon == best.horizon)?;
    let losses = Losses::new(series.table, at_horizon);
    qlike_p_value(&losses, &best.model, &rival.model)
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

/// Counts the series on which a model's QLIKE is significantly below the baseline's.
fn significant_wins(scores: &[Score], model: &PanelScore) -> usize {
    let mut wins = 0;
    for score in scores {
        let is_of_model = score.horizon == model.horizon && score.model == model.model;
        let is_significant = score
            .dm_p
            .is_some_and(|p_value| p_value < SIGNIFICANCE_LEVEL);
        if is_of_model && score.relative_qlike < 1.0 && is_significant {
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

/// Joins parts as a sentence does: `a, b and c`.
fn listed(parts: &[String]) -> String {
    match parts {
        [earlier @ .., last] if (2..=MAX_LISTED).contains(&parts.len()) => {
            format!("{} and {last}", earlier.join(", "))
        }
        _ => list_some(parts, MAX_LISTED - 1),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_never_ends_with_one_more() {
        let names = ["a", "b", "c", "d", "e", "f"].map(String::from);
        assert_eq!(listed(&names[..1]), "a");
        assert_eq!(listed(&names[..5]), "a, b, c, d and e");
        assert_eq!(listed(&names), "a, b, c, d and 2 more");
    }
}
