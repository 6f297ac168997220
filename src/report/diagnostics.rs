//! Tables and plots that show the shape and the memory of a sample, whether it is of returns or of
//! a model's standardised residuals.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc_inv;

use super::plot::{Curve, Plot, Point, Style};
use super::table::Table;
use crate::stats::{Correlations, Diagnostics, autocorrelations, mean, mean_square};

/// The table of autocorrelations has these lags. The plot has all up to the last.
const LAGS_IN_TABLE: [usize; 6] = [1, 2, 3, 5, 10, 20];
const MAX_LAG: usize = 20;

/// A shorter sample than this is not drawn.
const MIN_PLOTTED_DAYS: usize = 30;

/// A quantile plot has every one of this many values at each end, where the interest lies.
const TAIL_POINTS: usize = 60;

/// Between the ends it has about this many, evenly spread.
const CENTRE_POINTS: usize = 100;

/// A standard normal value lies within this distance of zero with a probability of 95%.
const NORMAL_95: f64 = 1.96;

/// Lists the tests of a sample, each with what a small p-value would mean.
pub fn tests_table(title: &str, diagnostics: &Diagnostics) -> Table {
    let mut table = Table::new(
        title,
        &["test", "a small p says"],
        &["lags", "statistic", "p"],
    );
    for named in diagnostics.tests() {
        let lags = named.test.and_then(|test| test.lags);
        table
            .add_row()
            .text(named.name)
            .text(named.meaning)
            .text(lags.map(|lags| lags.to_string()).unwrap_or_default())
            .figure(named.test.map_or(f64::NAN, |test| test.statistic), 5)
            .fixed(named.test.map_or(f64::NAN, |test| test.p), 4);
    }
    table
}

/// Lists the autocorrelations and the partial autocorrelations at a few lags.
pub fn correlations_table(diagnostics: &Diagnostics) -> Table {
    let mut table = Table::new("Autocorrelations", &["lag"], &[]);
    for lag in LAGS_IN_TABLE {
        table.add_column(lag);
    }
    add_correlations(&mut table, "ACF", &diagnostics.acf);
    add_correlations(&mut table, "PACF", &diagnostics.pacf);
    table
}

/// Adds three rows: for the returns, for their absolute values and for their squares.
fn add_correlations(table: &mut Table, kind: &str, correlations: &Correlations) {
    for (form, by_lag) in [
        ("returns", &correlations.returns),
        ("absolute", &correlations.absolute),
        ("squares", &correlations.squares),
    ] {
        let row = table.add_row().text(format!("{kind}, {form}"));
        for lag in LAGS_IN_TABLE {
            row.fixed(by_lag.get(lag - 1).copied().unwrap_or(f64::NAN), 3);
        }
    }
}

/// Plots the quantiles of each sample, once standardised, against those of the normal distribution.
/// A normal sample would lie on the dashed diagonal.
pub fn quantile_plot(title: &str, samples: &[Curve]) -> Plot {
    let mut plot = Plot::new(title, "normal quantile", "standard deviations");
    let mut reach = f64::NAN;
    for sample in samples {
        let days = sample.values.len();
        if days >= MIN_PLOTTED_DAYS {
            plot.add_line(sample.name, sample.style, &quantile_points(&sample.values));
            reach = reach.max(normal_quantile(days - 1, days));
        }
    }
    let diagonal = [-reach, reach].map(|end| Point { x: end, y: end });
    plot.add_line("", Style::GUIDE, &diagonal);
    plot
}

/// Pairs the standardised values, in rising order, with the normal quantiles of their ranks.
fn quantile_points(values: &[f64]) -> Vec<Point> {
    let centre = mean(values);
    let deviation = mean_square(values, centre).sqrt();
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);

    let days = sorted.len();
    let mut points = Vec::new();
    for (rank, value) in sorted.iter().enumerate() {
        let is_in_tail = rank.min(days - 1 - rank) < TAIL_POINTS;
        if is_in_tail || rank.is_multiple_of(days / CENTRE_POINTS + 1) {
            points.push(Point {
                x: normal_quantile(rank, days),
                y: (value - centre) / deviation,
            });
        }
    }
    points
}

/// Returns where a normal sample of `count` values would have the one of this rank, from 0.
fn normal_quantile(rank: usize, count: usize) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * (rank as f64 + 0.5) / count as f64)
}

/// Plots the autocorrelations of each sample, with the band that holds 95% of white noise's.
pub fn correlogram(title: &str, samples: &[Curve]) -> Plot {
    let mut plot = Plot::new(title, "lag", "autocorrelation");
    for sample in samples {
        if sample.values.len() >= MIN_PLOTTED_DAYS {
            let by_lag = autocorrelations(&sample.values, MAX_LAG);
            plot.add_numbered_line(sample.name, sample.style, &by_lag);
        }
    }
    if let Some(first) = samples.first() {
        let band = NORMAL_95 / (first.values.len() as f64).sqrt();
        plot.add_level(band);
        plot.add_level(-band);
    }
    plot
}

/// Squares each value. The autocorrelation of squares is what shows volatility clustering.
pub fn squares(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value * value).collect()
}
