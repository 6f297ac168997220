//! Tests and autocorrelations as tables, and residuals as plots.

use statrs::function::erf::erfc_inv;

use super::plot::{Plot, Size, Style};
use super::table::{Table, fixed};
use crate::stats::{Correlations, Diagnostics, autocorrelations, mean, mean_square};
use crate::support::text::figure;

const LAGS_SHOWN: [usize; 6] = [1, 2, 3, 5, 10, 20];

pub fn tests(title: &str, diagnostics: &Diagnostics) -> Table {
    let rows = diagnostics.tests().map(|(name, meaning, test)| {
        let (statistic, p) = test.map_or((f64::NAN, f64::NAN), |test| (test.statistic, test.p));
        let lags = test
            .and_then(|test| test.lags)
            .map(|lags| lags.to_string())
            .unwrap_or_default();
        vec![
            name.to_owned(),
            meaning.to_owned(),
            lags,
            figure(statistic, 5),
            fixed(p, 4),
        ]
    });
    Table::new(
        title.to_owned(),
        &["test", "a small p says", "lags", "statistic", "p"],
        2,
        rows,
    )
}

pub fn correlations(title: &str, diagnostics: &Diagnostics) -> Table {
    let rows = |kind: &str,
                Correlations {
                    returns,
                    absolute,
                    squares,
                }: &Correlations| {
        [
            ("returns", returns),
            ("absolute", absolute),
            ("squares", squares),
        ]
        .map(|(form, values)| {
            let cells =
                LAGS_SHOWN.map(|lag| fixed(values.get(lag - 1).copied().unwrap_or(f64::NAN), 3));
            [format!("{kind}, {form}")]
                .into_iter()
                .chain(cells)
                .collect()
        })
    };
    let lags = LAGS_SHOWN.map(|lag| lag.to_string());
    let header: Vec<&str> = ["lag"]
        .into_iter()
        .chain(lags.iter().map(String::as_str))
        .collect();
    Table::new(
        title.to_owned(),
        &header,
        1,
        [
            rows("ACF", &diagnostics.acf),
            rows("PACF", &diagnostics.pacf),
        ]
        .concat(),
    )
}

/// Values with the name and style of their line.
pub type Sample<'a> = (&'a str, Style, Vec<f64>);

/// Shorter samples are not drawn.
const FEWEST_DAYS: usize = 30;

pub fn quantile_plot(title: &str, samples: &[Sample]) -> Plot {
    let (mut plot, mut reach) = (
        Plot::new(
            title,
            ["normal quantile", "standard deviations"],
            Size::Half,
        ),
        f64::NAN,
    );
    for (name, style, values) in samples.iter().filter(|own| own.2.len() >= FEWEST_DAYS) {
        let (mut sorted, centre, n) = (values.clone(), mean(values), values.len());
        sorted.sort_by(f64::total_cmp);
        let deviation = mean_square(values, centre).sqrt();
        let normal = |rank: usize| {
            -std::f64::consts::SQRT_2 * erfc_inv(2.0 * (rank as f64 + 0.5) / n as f64)
        };
        // Every value in the tails, and a hundred between.
        let ranks =
            (0..n).filter(|&rank| rank.min(n - 1 - rank) < 60 || rank.is_multiple_of(n / 100 + 1));
        plot.line(
            name,
            *style,
            ranks.map(|rank| (normal(rank), (sorted[rank] - centre) / deviation)),
        );
        reach = reach.max(normal(n - 1));
    }
    plot.line("", Style::GUIDE, [(-reach, -reach), (reach, reach)]);
    plot
}

/// With the band that holds 95% of those of white noise.
pub fn correlogram(title: &str, samples: &[Sample]) -> Plot {
    let mut plot = Plot::new(title, ["lag", "autocorrelation"], Size::Half);
    for (name, style, values) in samples.iter().filter(|own| own.2.len() >= FEWEST_DAYS) {
        plot.line(
            name,
            *style,
            (1..).map(f64::from).zip(autocorrelations(values, 20)),
        );
    }
    let band = 1.96 / (samples.first().map_or(0, |own| own.2.len()) as f64).sqrt();
    [band, -band]
        .into_iter()
        .for_each(|level| plot.level(level));
    plot
}
