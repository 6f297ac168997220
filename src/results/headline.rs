//! What the answer says of the forecasts from the last day: their figures, the quantity that they
//! are of, whether the recommended model was rejected, and their warnings.

use super::findings::{Findings, SeriesFindings};
use super::recommendation::{RECOMMENDED_MODEL, best_forecast, forecast_of, is_rejected};
use super::sentences::listed;
use crate::evaluate::{
    Caution, Concern, Forecast, Quantity, daily_moves, ranked_by_qlike, with_unit,
};
use crate::support::text::{count, figure, shorten};

/// A paragraph of the answer that is a warning starts with this, by which the page knows it.
pub const WARNING_PREFIX: &str = "Warning: ";

/// Writes the paragraphs that open the answer for one series. There are none if no model has a
/// forecast from its last day.
pub(super) fn series_headline(findings: &Findings, series: SeriesFindings) -> Vec<String> {
    let mut quoted = forecasts_of_first_choice(findings, series);
    if quoted.is_empty() {
        return Vec::new();
    }
    let mut replaced = Vec::new();
    for forecast in &mut quoted {
        if forecast.model == RECOMMENDED_MODEL
            && is_rejected(series.scores, forecast.horizon) == Some(true)
            && let Some(best) = best_forecast(series.forecasts, series.scores, forecast.horizon)
        {
            replaced.push(std::mem::replace(forecast, best));
        }
    }

    let mut sentences = vec![forecast_sentence(&quoted, series)];
    sentences.extend(quantity_sentence(&series.table.quantity));
    if !replaced.is_empty() {
        sentences.push(rejection_sentence(&replaced));
        sentences.extend(untested_sentence(&quoted, series));
    }
    let mut paragraphs = vec![sentences.join(" ")];
    paragraphs.extend(warning_paragraphs(&quoted));
    paragraphs
}

/// Returns the forecasts at the key horizons of the first model that has any. The recommended model
/// is tried first, then the others from the best at the shortest horizon, and last the baseline.
fn forecasts_of_first_choice<'a>(
    findings: &Findings,
    series: SeriesFindings<'a>,
) -> Vec<&'a Forecast> {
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
        for &horizon in &findings.key_horizons {
            quoted.extend(forecast_of(series.forecasts, model, horizon));
        }
        if !quoted.is_empty() {
            break;
        }
    }
    quoted
}

/// Gives the quoted forecasts, of which there is at least one, and names their models.
fn forecast_sentence(quoted: &[&Forecast], series: SeriesFindings) -> String {
    let first = quoted[0];
    let quantity = if first.annualised_volatility.is_finite() {
        "an annualised volatility".to_owned()
    } else {
        format!("a {}", series.table.form)
    };
    let mut parts: Vec<String> = quoted.iter().map(|row| over_horizon(row)).collect();
    let subject = if quoted.iter().all(|row| row.model == first.model) {
        format!("{} forecasts", shorten(&first.model))
    } else {
        for (part, forecast) in parts.iter_mut().zip(quoted) {
            *part += &format!(" ({})", shorten(&forecast.model));
        }
        "the forecast is".to_owned()
    };
    let origin = first.origin;
    format!("From {origin}, {subject} {quantity} of {}.", listed(&parts))
}

/// Writes a forecast as an annualised volatility or, where its unit is unknown, as it stands.
fn value_of(forecast: &Forecast) -> String {
    if forecast.annualised_volatility.is_finite() {
        with_unit(figure(forecast.annualised_volatility, 3), forecast.unit)
    } else {
        figure(forecast.forecast, 4)
    }
}

/// Writes a forecast with its horizon, as in `27.2% over 1 day`.
fn over_horizon(forecast: &Forecast) -> String {
    let days = count(forecast.horizon, "day");
    format!("{} over {days}", value_of(forecast))
}

/// Says what the volatility is of and, where that is not the returns, how theirs compares.
fn quantity_sentence(quantity: &Quantity) -> Option<String> {
    let mut sentence = format!(
        "That is the volatility of {}",
        quantity.volatility_of.as_ref()?
    );
    if let Some(ratio) = quantity.returns_ratio {
        let moves = daily_moves(quantity.unit);
        sentence += &format!("; {moves} have been {} times as volatile", figure(ratio, 3));
    }
    Some(sentence + ".")
}

/// Says that these forecasts of the recommended model have given way to the best model's.
fn rejection_sentence(replaced: &[&Forecast]) -> String {
    let parts: Vec<String> = replaced.iter().map(|row| over_horizon(row)).collect();
    format!(
        "The confidence set rejects the recommended model, {RECOMMENDED_MODEL}, so the best \
         model's forecast stands in place of its {}.",
        listed(&parts)
    )
}

/// Names the horizons at which the recommended model is still quoted only because it has no test.
fn untested_sentence(quoted: &[&Forecast], series: SeriesFindings) -> Option<String> {
    let mut horizons = Vec::new();
    for forecast in quoted {
        if is_rejected(series.scores, forecast.horizon).is_none() {
            horizons.push(count(forecast.horizon, "day"));
        }
    }
    (!horizons.is_empty()).then(|| format!("At {} it could not be tested.", listed(&horizons)))
}

/// Writes a paragraph for each warning about the quoted forecasts. Those about the value at risk
/// stand with its table.
fn warning_paragraphs(quoted: &[&Forecast]) -> Vec<String> {
    let mut paragraphs = Vec::new();
    for forecast in quoted {
        for caution in &forecast.cautions {
            if caution.concern == Concern::Risk {
                continue;
            }
            let mut subject = subject_of(caution, forecast);
            if caution.concern == Concern::Forecast {
                let mut horizons = Vec::new();
                for other in quoted {
                    if other.model == forecast.model && other.cautions.contains(caution) {
                        horizons.push(count(other.horizon, "day"));
                    }
                }
                subject += &format!(" at {}", listed(&horizons));
            }
            let paragraph = format!("{WARNING_PREFIX}{subject}: {}.", caution.text);
            if !paragraphs.contains(&paragraph) {
                paragraphs.push(paragraph);
            }
        }
    }
    paragraphs
}

/// Names what a warning of this forecast is about: the data, or else the model.
fn subject_of(caution: &Caution, forecast: &Forecast) -> String {
    match caution.concern {
        Concern::Data => "the data".to_owned(),
        _ => shorten(&forecast.model),
    }
}

/// Says on which series of a panel the confidence set at a horizon rejects the recommended model,
/// with the best model's forecast for each. The text is empty, or starts with a space.
pub(super) fn panel_rejections(all_series: &[SeriesFindings], horizon: usize) -> String {
    let mut rejected = Vec::new();
    for series in all_series {
        if is_rejected(series.scores, horizon) != Some(true) {
            continue;
        }
        let name = shorten(&series.table.series);
        rejected.push(
            match best_forecast(series.forecasts, series.scores, horizon) {
                Some(best) => format!(
                    "{name} ({} forecasts {})",
                    shorten(&best.model),
                    value_of(best)
                ),
                None => name,
            },
        );
    }
    if rejected.is_empty() {
        return String::new();
    }
    format!(
        " The confidence set rejects the recommended model, {RECOMMENDED_MODEL}, for a better one \
         on {} of {} series: {}.",
        rejected.len(),
        all_series.len(),
        listed(&rejected)
    )
}

/// Writes at most one paragraph for each kind of warning, which names the first few series of a
/// panel that have it. The warning itself is given for the first of them.
pub(super) fn panel_warnings(all_series: &[SeriesFindings]) -> Vec<String> {
    let mut paragraphs = Vec::new();
    for (concern, finding) in [
        (Concern::Data, "the data is suspect"),
        (Concern::Forecast, "a forecast is far outside the history"),
        (Concern::Fit, "a model's newest fit is doubtful"),
        (Concern::Risk, "a value at risk is doubtful"),
    ] {
        let mut names = Vec::new();
        let mut example = None;
        for series in all_series {
            if let Some((forecast, caution)) = first_caution(series.forecasts, concern) {
                let name = shorten(&forecast.series);
                let subject = subject_of(caution, forecast);
                example.get_or_insert_with(|| format!("{name}, {subject}: {}", caution.text));
                names.push(name);
            }
        }
        if let Some(example) = example {
            paragraphs.push(format!(
                "{WARNING_PREFIX}{finding} on {} of {} series: {}. For {example}.",
                names.len(),
                all_series.len(),
                listed(&names)
            ));
        }
    }
    paragraphs
}

/// Finds the first warning of one kind among a series' forecasts.
fn first_caution(forecasts: &[Forecast], concern: Concern) -> Option<(&Forecast, &Caution)> {
    for forecast in forecasts {
        for caution in &forecast.cautions {
            if caution.concern == concern {
                return Some((forecast, caution));
            }
        }
    }
    None
}
