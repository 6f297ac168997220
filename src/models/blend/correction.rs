//! A factor on a forecast, fitted to one series' own history.
//!
//! ```text
//! factor = exp(constant + sum of coefficient (term - mean of term))
//! ```
//!
//! The coefficients minimise QLIKE, with a ridge penalty that shrinks the factor toward 1. The
//! terms are scaled to be of similar size, because they share that penalty. A term that a series
//! lacks, such as implied volatility, is left out.

use crate::data::{IMPLIED, Past, fill_forward};
use crate::models::interface::RowReader;
use crate::stats::{self, gamma};

/// Fewer days than this are left uncorrected, and a term must be known on as many to be used.
const MIN_DAYS: usize = 100;
/// The factor lies between this and its inverse.
const MAX_FACTOR: f64 = 3.0;
/// A term counts as lying no further than this from its mean.
const MAX_DEVIATION: f64 = 3.0;
/// This share of its typical size is added to a squared return, so that any mean has a logarithm.
const SQUARE_OFFSET: f64 = 1e-3;

/// A target's ratio to its anchor is capped, so that one crash moves their mean by at most this.
const MAX_EFFECT_OF_ONE_TARGET: f64 = 0.1;
/// However few observations there are, that cap is at least this.
const MIN_RATIO_CAP: f64 = 4.0;
/// However many there are, it is at most this.
const MAX_RATIO_CAP: f64 = 50.0;

/// Something that the factor can depend on.
#[derive(Clone, Copy)]
enum Term {
    /// The logarithm of the anchor itself.
    Level,
    /// How far the two forecasts in the anchor lie apart.
    Disagreement,
    /// The log of the mean realized variance over this many days, relative to the anchor.
    Realized(usize),
    /// The same for the variance that the highs and lows imply.
    Range(usize),
    /// The same for the squared return.
    Squares(usize),
    /// The return over this many days, in the standard deviations that the anchor implies.
    Trend(usize),
    /// The size of the last return in those standard deviations if it was a fall, and else zero.
    Fall,
    /// The log of the implied variance, relative to the anchor.
    Implied,
    /// The log change of the implied volatility from its mean over this many days.
    ImpliedChange(usize),
    /// It is 1 if the origin is this many days after a Monday, and else zero.
    Weekday(i8),
}

/// The terms, with the names under which they are stored, in their stored order.
const TERMS: [(&str, Term); 24] = [
    ("level", Term::Level),
    ("disagreement", Term::Disagreement),
    ("realized1", Term::Realized(1)),
    ("realized2", Term::Realized(2)),
    ("realized5", Term::Realized(5)),
    ("realized22", Term::Realized(22)),
    ("realized66", Term::Realized(66)),
    ("range1", Term::Range(1)),
    ("range5", Term::Range(5)),
    ("range22", Term::Range(22)),
    ("squares5", Term::Squares(5)),
    ("squares66", Term::Squares(66)),
    ("squares250", Term::Squares(250)),
    ("trend1", Term::Trend(1)),
    ("trend5", Term::Trend(5)),
    ("trend22", Term::Trend(22)),
    ("fall", Term::Fall),
    ("implied", Term::Implied),
    ("implied_change2", Term::ImpliedChange(2)),
    ("implied_change10", Term::ImpliedChange(10)),
    ("implied_change66", Term::ImpliedChange(66)),
    ("thursday", Term::Weekday(3)),
    ("friday", Term::Weekday(4)),
    ("saturday", Term::Weekday(5)),
];

/// The forecast that is to be corrected, from one origin at one horizon.
#[derive(Clone, Copy)]
pub struct Anchor {
    pub log_variance: f64,
    /// The square root of the variance, in percent.
    pub volatility: f64,
    /// The log of the pretrained forecast over the baseline's. It is NaN without the former.
    pub disagreement: f64,
}

impl Anchor {
    /// Returns the forecast, in percent squared.
    pub fn variance(self) -> f64 {
        self.volatility.powi(2)
    }
}

/// One origin that a correction is fitted to.
pub struct Observation {
    pub row: usize,
    pub anchor: Anchor,
    /// The target over the anchor, which is what the factor should have been.
    pub ratio: f64,
}

/// One term of one series.
struct TermColumn {
    name: &'static str,
    term: Term,
    /// For each day, the part of the term that does not depend on the anchor. It is NaN where the
    /// series lacks it.
    values: Vec<f64>,
}

impl TermColumn {
    /// Returns the term from the origin in `row`.
    fn at(&self, row: usize, anchor: Anchor) -> f64 {
        let value = self.values[row];
        match self.term {
            Term::Level => 0.25 * anchor.log_variance,
            Term::Disagreement => anchor.disagreement,
            Term::Realized(_) | Term::Range(_) | Term::Squares(_) | Term::Implied => {
                value - anchor.log_variance
            }
            Term::Trend(_) | Term::Fall => 0.5 * value / anchor.volatility,
            Term::ImpliedChange(_) | Term::Weekday(_) => value,
        }
    }
}

/// All the terms of one series. A day's values come from that day and earlier ones.
pub struct Terms(Vec<TermColumn>);

impl Terms {
    /// Works out the terms for every day of `past`.
    pub fn new(past: &Past) -> Self {
        let days = past.days().len();
        let returns = past.returns();
        let realized = positive_filled(past.realized(), days);
        let range = positive_filled(past.range(), days);
        let implied = positive_filled(past.extra(IMPLIED), days);
        let mut squares = Vec::with_capacity(days);
        for (r, typical) in returns.iter().zip(past.typical_squares()) {
            squares.push(r * r + SQUARE_OFFSET * typical);
        }

        let mut columns = Vec::new();
        for (name, term) in TERMS {
            let values = match term {
                Term::Level | Term::Disagreement => vec![0.0; days],
                Term::Realized(span) => trailing_means(&realized, span).map(f64::ln).collect(),
                Term::Range(span) => trailing_means(&range, span).map(f64::ln).collect(),
                Term::Squares(span) => trailing_means(&squares, span).map(f64::ln).collect(),
                Term::Trend(span) => trends(returns, span),
                Term::Fall => returns.iter().map(|r| (r.abs() - r) / 2.0).collect(),
                Term::Implied => implied.iter().map(|level| 2.0 * level.ln()).collect(),
                Term::ImpliedChange(span) => implied_changes(&implied, span),
                Term::Weekday(days_after_monday) => weekday_flags(past, days_after_monday),
            };
            columns.push(TermColumn { name, term, values });
        }
        Self(columns)
    }
}

/// Returns a column in which each day that is not positive takes the last value that was. A column
/// that the series lacks is all NaN.
fn positive_filled(column: Option<&[f64]>, days: usize) -> Vec<f64> {
    let mut values = vec![f64::NAN; days];
    for (value, &given) in values.iter_mut().zip(column.unwrap_or_default()) {
        if given > 0.0 {
            *value = given;
        }
    }
    fill_forward(values)
}

/// Returns the mean of the `span` days that end on each day, or of as many as there are.
fn trailing_means(values: &[f64], span: usize) -> impl Iterator<Item = f64> {
    (1..=values.len()).map(move |end| stats::mean(&values[end.saturating_sub(span)..end]))
}

/// Returns the mean return over each `span` of days, scaled to the spread of a single day's.
fn trends(returns: &[f64], span: usize) -> Vec<f64> {
    let scale = (span as f64).sqrt();
    let means = trailing_means(returns, span);
    means.map(|mean| mean * scale).collect()
}

/// Returns the log of each day's implied volatility over its mean in the last `span` days. Such
/// changes are small, and grow with the span, so they are scaled to the size of the other terms.
fn implied_changes(implied: &[f64], span: usize) -> Vec<f64> {
    let scale = 10.0 / (span as f64).sqrt();
    let mut changes = Vec::with_capacity(implied.len());
    for (level, mean) in implied.iter().zip(trailing_means(implied, span)) {
        changes.push(scale * (level / mean).ln());
    }
    changes
}

fn weekday_flags(past: &Past, days_after_monday: i8) -> Vec<f64> {
    let mut flags = Vec::with_capacity(past.days().len());
    for day in past.days() {
        flags.push(match day.date() {
            Some(date) => f64::from(date.weekday().to_monday_zero_offset() == days_after_monday),
            None => f64::NAN,
        });
    }
    flags
}

/// What one term does to the factor.
#[derive(Clone, Copy, Default)]
struct Effect {
    /// The term's mean over the days that it was fitted to.
    mean: f64,
    /// It is zero for a term that is not used.
    coefficient: f64,
}

impl Effect {
    /// Returns how far a term lies from its mean. One that is missing counts as the mean.
    fn deviation(self, term: f64) -> f64 {
        if term.is_finite() {
            (term - self.mean).clamp(-MAX_DEVIATION, MAX_DEVIATION)
        } else {
            0.0
        }
    }
}

/// The fitted factor for one horizon. The default is a factor of 1.
#[derive(Clone, Default)]
pub struct Correction {
    constant: f64,
    /// There is one for each of [`TERMS`].
    effects: [Effect; TERMS.len()],
}

impl Correction {
    /// Fits the factor by a gamma regression, whose loss is QLIKE.
    ///
    /// The targets of consecutive origins overlap, so it takes `horizon` of them to make one
    /// independent observation. `penalty` is in such observations.
    pub fn fit(terms: &Terms, observations: &[Observation], horizon: usize, penalty: f64) -> Self {
        let mut correction = Self::default();
        if observations.len() < MIN_DAYS {
            return correction;
        }
        let mut regressors = vec![vec![1.0; observations.len()]];
        let mut used_effects = Vec::new();
        for (column, effect) in terms.0.iter().zip(&mut correction.effects) {
            if let Some(regressor) = centre_term(column, observations, effect) {
                regressors.push(regressor);
                used_effects.push(effect);
            }
        }

        let ratios = capped_ratios(observations, horizon);
        let penalties = vec![penalty * horizon as f64; regressors.len()];
        if let Some(coefficients) = gamma::regression(&regressors, &ratios, &penalties) {
            correction.constant = coefficients[0];
            for (effect, &coefficient) in used_effects.into_iter().zip(&coefficients[1..]) {
                effect.coefficient = coefficient;
            }
        }
        correction
    }

    /// Returns the factor on the anchor from the origin in `row`.
    pub fn factor(&self, terms: &Terms, row: usize, anchor: Anchor) -> f64 {
        let mut sum = 0.0;
        for (column, effect) in terms.0.iter().zip(&self.effects) {
            if effect.coefficient != 0.0 {
                sum += effect.coefficient * effect.deviation(column.at(row, anchor));
            }
        }
        let factor = (self.constant + sum).exp();
        factor.clamp(MAX_FACTOR.recip(), MAX_FACTOR)
    }

    /// Names a column that the correction was fitted with, and that this series lacks altogether.
    pub fn missing_column(&self, terms: &Terms) -> Option<&'static str> {
        for (column, effect) in terms.0.iter().zip(&self.effects) {
            if effect.coefficient != 0.0 && column.values.iter().all(|value| value.is_nan()) {
                return Some(column.name.trim_end_matches(char::is_numeric));
            }
        }
        None
    }

    /// Names the numbers that [`Self::write`] appends.
    pub fn parameter_names() -> Vec<String> {
        let mut names = vec!["constant".to_owned()];
        for (name, _) in TERMS {
            names.extend([format!("{name}_mean"), name.to_owned()]);
        }
        names
    }

    /// Appends the correction to a stored row.
    pub fn write(&self, row: &mut Vec<f64>) {
        row.push(self.constant);
        for effect in &self.effects {
            row.extend([effect.mean, effect.coefficient]);
        }
    }

    /// Reads what [`Self::write`] appended.
    pub fn read(row: &mut RowReader) -> Self {
        let mut correction = Self {
            constant: row.value(),
            ..Self::default()
        };
        for effect in &mut correction.effects {
            effect.mean = row.value();
            effect.coefficient = row.value();
        }
        correction
    }
}

/// Sets the effect's mean, and returns the term's deviation from it for each observation. If the
/// term is known on too few days, it does neither.
fn centre_term(
    column: &TermColumn,
    observations: &[Observation],
    effect: &mut Effect,
) -> Option<Vec<f64>> {
    let mut values: Vec<f64> = observations
        .iter()
        .map(|observation| column.at(observation.row, observation.anchor))
        .collect();
    let mut known = values.clone();
    known.retain(|value| value.is_finite());
    if known.len() < MIN_DAYS {
        return None;
    }
    effect.mean = stats::mean(&known);
    for value in &mut values {
        *value = effect.deviation(*value);
    }
    Some(values)
}

fn capped_ratios(observations: &[Observation], horizon: usize) -> Vec<f64> {
    let independent = (observations.len() / horizon) as f64;
    let cap = (MAX_EFFECT_OF_ONE_TARGET * independent).clamp(MIN_RATIO_CAP, MAX_RATIO_CAP);
    let ratios = observations.iter().map(|observation| observation.ratio);
    ratios.map(|ratio| ratio.min(cap)).collect()
}
