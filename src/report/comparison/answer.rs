//! The result in plain words.

use super::{Comparison, ranked};
use crate::evaluate::{Across, Findings, Outlook, SET_LEVEL, Score};
use crate::support::text::{count, figure, list_some, shorten};

const SIGNIFICANT: f64 = 0.05;
const RECOMMENDED: &str = "blend";

pub fn sentences(comparison: &Comparison) -> Vec<String> {
    let horizons = comparison.horizons_shown();
    match &comparison.findings[..] {
        [only] => now(comparison, only, &horizons)
            .into_iter()
            .chain(
                horizons
                    .iter()
                    .map(|&horizon| leader(comparison, only, horizon)),
            )
            .collect(),
        _ => horizons
            .iter()
            .map(|&horizon| panel_leader(comparison, horizon))
            .collect(),
    }
}

/// From the recommended model, or else from the best at the shortest horizon.
fn now(comparison: &Comparison, findings: &Findings, horizons: &[usize]) -> Option<String> {
    let of = |model: &str| -> Vec<&Outlook> {
        comparison
            .outlooks
            .iter()
            .filter(|own| {
                own.model == model && own.forecast.is_finite() && horizons.contains(&own.horizon)
            })
            .collect()
    };
    let by_loss = ranked(&findings.scores, *horizons.first()?)
        .into_iter()
        .map(|score| &*score.model);
    let own = [RECOMMENDED]
        .into_iter()
        .chain(by_loss)
        .chain([comparison.terms.baseline])
        .map(of)
        .find(|own| !own.is_empty())?;
    let annual = own[0].annualised_volatility.is_finite();
    let part = |outlook: &&Outlook| {
        let value = if annual {
            figure(outlook.annualised_volatility, 3) + "%"
        } else {
            figure(outlook.forecast, 4)
        };
        format!("{value} over {}", count(outlook.horizon, "day"))
    };
    let what = if annual {
        "an annualised volatility".to_owned()
    } else {
        format!("a {}", findings.sheet.form)
    };
    Some(format!(
        "From {}, {} forecasts {what} of {}.",
        own[0].origin,
        shorten(&own[0].model),
        listed(&own.iter().map(part).collect::<Vec<_>>())
    ))
}

fn listed(parts: &[String]) -> String {
    match parts {
        [most @ .., last] if (2..=5).contains(&parts.len()) => {
            format!("{} and {last}", most.join(", "))
        }
        _ => list_some(parts, 4),
    }
}

fn below(ratio: f64, rival: &str) -> String {
    if (0.0..=1.0).contains(&ratio) {
        format!(", {:.1}% below {rival}'s", 100.0 * (1.0 - ratio))
    } else {
        String::new()
    }
}

fn leader(comparison: &Comparison, findings: &Findings, horizon: usize) -> String {
    let (ranked, at) = (
        ranked(&findings.scores, horizon),
        format!("At {}", count(horizon, "day")),
    );
    let (best, second) = match ranked[..] {
        [] => return format!("{at}, no forecast could be scored."),
        [only] => {
            return format!(
                "{at}, {} has a QLIKE of {}, and no rival.",
                shorten(&only.model),
                figure(only.qlike, 4)
            );
        }
        [best, second, ..] => (best, second),
    };
    let rival = ranked[1..]
        .iter()
        .find(|score| score.model == comparison.terms.baseline)
        .unwrap_or(&second);
    let is_pair = |a: &String, b: &String| {
        [a, b] == [&best.model, &rival.model] || [b, a] == [&best.model, &rival.model]
    };
    let test = findings.pairs.iter().find(|own| {
        own.horizon == horizon && own.loss == "qlike" && is_pair(&own.model, &own.against)
    });
    let [name, other] = [best, *rival].map(|score| shorten(&score.model));
    let verdict = match test.map_or(f64::NAN, |own| own.p) {
        1.0 => {
            return format!("{at}, {name} and {other} have the same QLIKE, and no model has less.");
        }
        p if p < 0.001 => "That lead is significant (p < 0.001).".to_owned(),
        p if p < SIGNIFICANT => format!("That lead is significant (p = {p:.3})."),
        p if p.is_finite() => format!("That lead is not significant (p = {p:.3})."),
        _ => format!(
            "A test of that lead is not available on {}.",
            count(best.n, "day")
        ),
    };
    let others: Vec<String> = ranked[1..]
        .iter()
        .filter(|score| score.mcs_p >= Some(SET_LEVEL))
        .map(|score| shorten(&score.model))
        .collect();
    let set = match others.len() {
        _ if ranked.len() == 2 || best.mcs_p.is_none_or(f64::is_nan) => String::new(),
        0 => " The confidence set, which allows for comparing many models, rules out all others."
            .to_owned(),
        all if all + 1 == ranked.len() => " The confidence set rules out no model.".to_owned(),
        _ => format!(" The confidence set also holds {}.", listed(&others)),
    };
    format!(
        "{at}, {name} has the least QLIKE{}. {verdict}{set}",
        below(best.qlike / rival.qlike, &other)
    )
}

fn panel_leader(comparison: &Comparison, horizon: usize) -> String {
    let (at, baseline) = (
        format!("At {}", count(horizon, "day")),
        comparison.terms.baseline,
    );
    let by_median =
        |a: &&Across, b: &&Across| a.median_relative_qlike.total_cmp(&b.median_relative_qlike);
    let Some(best) = comparison
        .across
        .iter()
        .filter(|own| own.horizon == horizon)
        .min_by(by_median)
    else {
        return format!(
            "{at}, no forecast could be scored against {}.",
            shorten(baseline)
        );
    };
    if best.median_relative_qlike >= 1.0 - 1e-6 {
        return format!(
            "{at}, no model has a lower QLIKE than {} on the median series.",
            shorten(baseline)
        );
    }
    let is_clear = |score: &&&Score| {
        score.horizon == horizon
            && score.model == best.model
            && score.relative_qlike < 1.0
            && score.dm_p.is_some_and(|p| p < SIGNIFICANT)
    };
    format!(
        "{at}, {} has the least QLIKE on the median series{}. It beats that baseline on {:.0} of {} series, and significantly on {}.",
        shorten(&best.model),
        below(best.median_relative_qlike, &shorten(baseline)),
        best.share_won * best.series as f64,
        best.series,
        comparison
            .all(|own| &own.scores)
            .iter()
            .filter(is_clear)
            .count()
    )
}
