//! A log-linear factor on a forecast, fitted to one series by QLIKE and shrunk toward 1.

use crate::data::{IMPLIED, Past, fill_forward};
use crate::stats::{self, gamma};

/// What the factor depends on.
#[derive(Clone, Copy)]
enum Term {
    /// The forecast itself, and the two that it was made of.
    Level,
    Disagreement,
    /// A measure's mean over some days.
    Realized(usize),
    Range(usize),
    Squares(usize),
    /// The mean return over some days, and the size of the last if it fell.
    Trend(usize),
    Fall,
    Implied,
    /// The log change of implied volatility from its mean over some days.
    ImpliedChange(usize),
    /// Whether today is this many days after Monday.
    Weekday(i8),
}

use Term::*;

const TERMS: [(&str, Term); 24] = [
    ("level", Level),
    ("disagreement", Disagreement),
    ("realized1", Realized(1)),
    ("realized2", Realized(2)),
    ("realized5", Realized(5)),
    ("realized22", Realized(22)),
    ("realized66", Realized(66)),
    ("range1", Range(1)),
    ("range5", Range(5)),
    ("range22", Range(22)),
    ("squares5", Squares(5)),
    ("squares66", Squares(66)),
    ("squares250", Squares(250)),
    ("trend1", Trend(1)),
    ("trend5", Trend(5)),
    ("trend22", Trend(22)),
    ("fall", Fall),
    ("implied", Implied),
    ("implied_change2", ImpliedChange(2)),
    ("implied_change10", ImpliedChange(10)),
    ("implied_change66", ImpliedChange(66)),
    ("thursday", Weekday(3)),
    ("friday", Weekday(4)),
    ("saturday", Weekday(5)),
];

/// Fewer days than this are left uncorrected, and a term needs as many.
const FEWEST_DAYS: usize = 100;
/// The largest factor either way, and the largest distance of a term from its mean.
const WIDEST: f64 = 3.0;

/// A horizon's values: the constant, and then each term's mean and coefficient.
pub fn value_names() -> Vec<String> {
    let terms = TERMS
        .iter()
        .flat_map(|(name, _)| [format!("{name}_mean"), (*name).to_owned()]);
    ["constant".to_owned()].into_iter().chain(terms).collect()
}

pub const VALUES: usize = 1 + 2 * TERMS.len();

/// Each term's own part on every day up to an origin; NaN where the series lacks it.
pub struct Columns(Vec<Vec<f64>>);

/// The forecast to be corrected on one day, and the log of the pretrained one over the baseline's.
#[derive(Clone, Copy)]
pub struct Anchor {
    pub log: f64,
    pub root: f64,
    pub disagreement: f64,
}

fn means(values: &[f64], days: usize) -> impl Iterator<Item = f64> {
    (1..=values.len()).map(move |end| stats::mean(&values[end.saturating_sub(days)..end]))
}

impl Columns {
    pub fn new(past: &Past) -> Self {
        let days = past.days();
        let positive = |column: Option<&[f64]>| {
            let own = column.map(|own| {
                own.iter()
                    .map(|&value| if value > 0.0 { value } else { f64::NAN })
                    .collect()
            });
            own.map_or(vec![f64::NAN; days.len()], fill_forward)
        };
        let [realized, range, implied] =
            [past.realized(), past.range(), past.extra(IMPLIED)].map(positive);
        let squares: Vec<f64> = past.returns().iter().map(|r| r * r + 1e-3).collect();
        let column = |(_, term): &(&str, Term)| match *term {
            Level | Disagreement => vec![0.0; days.len()],
            Realized(span) => means(&realized, span).map(f64::ln).collect(),
            Range(span) => means(&range, span).map(f64::ln).collect(),
            Squares(span) => means(&squares, span).map(f64::ln).collect(),
            Trend(span) => means(past.returns(), span)
                .map(|mean| mean * (span as f64).sqrt())
                .collect(),
            Fall => past.returns().iter().map(|r| (r.abs() - r) / 2.0).collect(),
            Implied => implied.iter().map(|level| 2.0 * level.ln()).collect(),
            ImpliedChange(span) => means(&implied, span)
                .zip(&implied)
                .map(|(mean, level)| 10.0 / (span as f64).sqrt() * (level / mean).ln())
                .collect(),
            Weekday(offset) => days
                .iter()
                .map(|day| {
                    day.date().map_or(f64::NAN, |date| {
                        f64::from(date.weekday().to_monday_zero_offset() == offset)
                    })
                })
                .collect(),
        };
        Self(TERMS.iter().map(column).collect())
    }

    fn term(&self, index: usize, row: usize, anchor: Anchor) -> f64 {
        let own = self.0[index][row];
        match TERMS[index].1 {
            Level => 0.25 * anchor.log,
            Disagreement => anchor.disagreement,
            Realized(_) | Range(_) | Squares(_) | Implied => own - anchor.log,
            Trend(_) | Fall => 0.5 * own / anchor.root,
            ImpliedChange(_) | Weekday(_) => own,
        }
    }

    /// From days, each with its row, its anchor, and its target over the anchor. Targets overlap, so it
    /// takes `horizon` of them to make one observation; `penalty` is in observations.
    pub fn fit(&self, days: &[(usize, Anchor, f64)], horizon: usize, penalty: f64) -> Vec<f64> {
        let (mut values, mut columns, mut places) =
            (vec![0.0; VALUES], vec![vec![1.0; days.len()]], vec![0]);
        for index in 0..TERMS.len() {
            let column: Vec<f64> = days
                .iter()
                .map(|&(row, anchor, _)| self.term(index, row, anchor))
                .collect();
            let known: Vec<f64> = column
                .iter()
                .copied()
                .filter(|value| value.is_finite())
                .collect();
            if known.len() >= FEWEST_DAYS {
                values[1 + 2 * index] = stats::mean(&known);
                columns.push(
                    column
                        .into_iter()
                        .map(|value| centred(value, values[1 + 2 * index]))
                        .collect(),
                );
                places.push(2 + 2 * index);
            }
        }
        // One crash must not move the mean by more than a tenth.
        let (most, penalty) = (
            (0.1 * (days.len() / horizon) as f64).clamp(4.0, 50.0),
            penalty * horizon as f64,
        );
        let ratios: Vec<f64> = days.iter().map(|day| day.2.min(most)).collect();
        let fitted = gamma::regression(&columns, &ratios, &vec![penalty; columns.len()])
            .filter(|_| days.len() >= FEWEST_DAYS);
        places
            .into_iter()
            .zip(fitted.unwrap_or_default())
            .for_each(|(place, coefficient)| values[place] = coefficient);
        values
    }

    pub fn factor(&self, values: &[f64], row: usize, anchor: Anchor) -> f64 {
        let terms = values[1..]
            .chunks_exact(2)
            .enumerate()
            .filter(|(_, own)| own[1] != 0.0);
        let sum: f64 = terms
            .map(|(index, own)| own[1] * centred(self.term(index, row, anchor), own[0]))
            .sum();
        (values[0] + sum).exp().clamp(WIDEST.recip(), WIDEST)
    }

    /// A column that the fit uses, and that these days lack.
    pub fn lacking(&self, values: &[f64]) -> Option<&'static str> {
        let lacks = |&index: &usize| {
            values[2 + 2 * index] != 0.0 && self.0[index].iter().all(|value| value.is_nan())
        };
        (0..TERMS.len())
            .find(lacks)
            .map(|index| TERMS[index].0.trim_end_matches(char::is_numeric))
    }
}

/// A term that is missing counts as its mean.
fn centred(value: f64, mean: f64) -> f64 {
    if value.is_finite() {
        (value - mean).clamp(-WIDEST, WIDEST)
    } else {
        0.0
    }
}
