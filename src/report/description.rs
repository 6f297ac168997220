//! What was read of one series, how, and its summary statistics.

use serde::Serialize;

use super::diagnostics::{correlations, correlogram, quantile_plot, tests};
use super::page::{Page, Section};
use super::plot::{Plot, Size, Style, time};
use crate::data::{Day, Quotes, Weight};
use crate::stats::{Diagnostics, Moments, mean, mean_square, quartiles};
use crate::support::error::{Error, Result};
use crate::support::text::figure;
use crate::support::text::printable;

#[derive(Serialize)]
pub struct Description {
    series: String,
    file: String,
    rows: usize,
    first_date: Option<Day>,
    last_date: Option<Day>,
    first_price: Option<f64>,
    last_price: Option<f64>,
    /// Of the prices or the returns.
    column: Option<String>,
    days_per_year: f64,
    decisions: Vec<String>,
    warnings: Vec<String>,
    frequency: &'static str,
    /// Of the returns, in percent.
    #[serde(flatten)]
    moments: Moments,
    quartiles: [f64; 3],
    annualised_volatility: f64,
    mean_realized_variance: Option<f64>,
    #[serde(flatten)]
    diagnostics: Diagnostics,
    #[serde(skip)]
    returns: Vec<f64>,
    /// Each day's price, or return.
    #[serde(skip)]
    values: Vec<(Day, f64)>,
}

impl Description {
    pub fn new(quotes: &Quotes, monthly: bool) -> Result<Self> {
        let returns = if monthly {
            quotes.monthly_returns()
        } else {
            Some(quotes.returns())
        };
        let returns = returns.ok_or_else(|| {
            Error::Usage(format!(
                "{} has no dates, which --monthly needs",
                quotes.name
            ))
        })?;
        let moments = Moments::of(&returns);
        let [first_date, last_date] = [quotes.days.first(), quotes.days.last()]
            .map(|day| day.copied().filter(|day| day.date().is_some()));
        let [first_price, last_price] = [quotes.values.first(), quotes.values.last()]
            .map(|price| price.copied().filter(|_| quotes.is_prices));
        let known = |values: &Vec<f64>| {
            mean(
                &values
                    .iter()
                    .copied()
                    .filter(|value| value.is_finite())
                    .collect::<Vec<_>>(),
            )
        };
        Ok(Self {
            frequency: if monthly { "monthly" } else { "daily" },
            diagnostics: Diagnostics::of(&returns),
            series: quotes.name.clone(),
            file: quotes.file.clone(),
            rows: quotes.days.len(),
            first_date,
            last_date,
            first_price,
            last_price,
            column: quotes.column.clone(),
            days_per_year: quotes.days_per_year,
            decisions: quotes.remarks.of(&[Weight::Decision, Weight::Guess]),
            warnings: quotes.remarks.of(&[Weight::Warning]),
            annualised_volatility: moments.std
                * if monthly { 12.0 } else { quotes.days_per_year }.sqrt(),
            moments,
            quartiles: quartiles(&returns),
            mean_realized_variance: quotes.realized.as_ref().map(known),
            values: quotes
                .days
                .iter()
                .copied()
                .zip(quotes.values.iter().copied())
                .collect(),
            returns,
        })
    }

    /// `plotted` adds the tables and plots.
    pub fn add_to(&self, page: &mut Page, plotted: bool) {
        let mut section = Section::new(&self.series, "");
        section.list(
            self.lines()
                .iter()
                .map(|line| line.trim().to_owned())
                .collect(),
        );
        if let Some(&(first, _)) = self
            .values
            .first()
            .filter(|_| plotted && self.column.is_some())
        {
            let (title, unit) = if self.first_price.is_some() {
                ("Prices", "price")
            } else {
                ("Returns", "as given")
            };
            let mut plot = Plot::over_time(title, first, unit, Size::Half);
            plot.line(
                "",
                Style::nth(6),
                self.values.iter().map(|&(day, value)| (time(day), value)),
            );
            section.plot("values", &plot);
            if self.frequency == "daily" {
                let mut plot = Plot::over_time(
                    "Volatility of the last 22 days",
                    first,
                    "annualised, %",
                    Size::Half,
                );
                let volatility =
                    |days: &[f64]| (mean_square(days, 0.0) * self.days_per_year).sqrt();
                let days = self
                    .values
                    .iter()
                    .skip(self.values.len() - self.returns.len() + 21);
                plot.line(
                    "",
                    Style::nth(6),
                    days.map(|own| time(own.0))
                        .zip(self.returns.windows(22).map(volatility)),
                );
                section.plot("volatility", &plot);
            }
            let form = |name, style, of: fn(f64) -> f64| {
                (
                    name,
                    Style::nth(style),
                    self.returns.iter().copied().map(of).collect(),
                )
            };
            let forms = [
                form("returns", 6, |r| r),
                form("absolute", 0, f64::abs),
                form("squares", 3, |r| r * r),
            ];
            if self.moments.std > 0.0 {
                section.plot("histogram", &self.histogram());
            }
            section.plot(
                "quantiles",
                &quantile_plot("Returns against the normal", &forms[..1]),
            );
            section.plot("autocorrelations", &correlogram("Autocorrelations", &forms));
            section.table("tests", tests("Tests of the returns", &self.diagnostics));
            section.table(
                "correlations",
                correlations("Autocorrelations", &self.diagnostics),
            );
        }
        page.sections.push(section);
    }

    fn histogram(&self) -> Plot {
        const BINS: usize = 80;
        let Moments {
            mean,
            std,
            min,
            max,
            ..
        } = self.moments;
        let (width, mut densities) = ((max - min) / BINS as f64, [0.0; BINS]);
        for value in &self.returns {
            densities[(((value - min) / width) as usize).min(BINS - 1)] +=
                1.0 / (width * self.returns.len() as f64);
        }
        let at = |bin: f64| min + width * bin;
        let steps =
            (0..BINS).flat_map(|bin| [bin, bin + 1].map(|edge| (at(edge as f64), densities[bin])));
        let normal = |x: f64| {
            (
                x,
                (-0.5 * ((x - mean) / std).powi(2)).exp() / (std * std::f64::consts::TAU.sqrt()),
            )
        };
        let mut plot = Plot::new(
            "Distribution of the returns",
            ["return, %", "density"],
            Size::Half,
        );
        plot.line("returns", Style::nth(6), steps);
        plot.line(
            "normal",
            Style::GUIDE,
            (0..=4 * BINS).map(|step| normal(at(step as f64 / 4.0))),
        );
        plot
    }

    fn lines(&self) -> Vec<String> {
        let mut lines = vec![format!(
            "{}: {} rows of {}",
            self.series, self.rows, self.file
        )];
        let mut add = |label: &str, texts: &[String]| {
            lines.extend(texts.iter().enumerate().map(|(index, text)| {
                format!("  {:<10}{text}", if index == 0 { label } else { "" })
            }));
        };
        add(
            "dates",
            self.first_date
                .zip(self.last_date)
                .map(|(first, last)| format!("{first} to {last}"))
                .as_slice(),
        );
        add(
            "prices",
            self.first_price
                .zip(self.last_price)
                .map(|(first, last)| format!("{} to {}", figure(first, 7), figure(last, 7)))
                .as_slice(),
        );
        if self.column.is_some() {
            let Moments {
                mean,
                std,
                skewness,
                excess_kurtosis,
                min,
                max,
            } = self.moments;
            let [mean, std, yearly, skewness, kurtosis, min, max] = [
                mean,
                std,
                self.annualised_volatility,
                skewness,
                excess_kurtosis,
                min,
                max,
            ]
            .map(|value| figure(value, 3));
            add(
                "returns",
                &[
                    format!(
                        "{}: mean {mean}%, standard deviation {std}% ({yearly}% a year)",
                        self.frequency
                    ),
                    format!(
                        "from {min}% to {max}%, skewness {skewness}, excess kurtosis {kurtosis}"
                    ),
                    format!(
                        "quartiles {}",
                        self.quartiles.map(|own| figure(own, 3) + "%").join(", ")
                    ),
                ],
            );
        }
        add(
            "realized",
            self.mean_realized_variance
                .map(|variance| format!("mean variance {} percent squared", figure(variance, 3)))
                .as_slice(),
        );
        add("read as", &self.decisions);
        let none = ["none".to_owned()];
        add(
            "warnings",
            if self.warnings.is_empty() {
                &none
            } else {
                &self.warnings
            },
        );
        lines
    }
}

impl std::fmt::Display for Description {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        writeln!(f, "{}", printable(&self.lines().join("\n")))?;
        if self.column.is_none() {
            return Ok(());
        }
        write!(
            f,
            "\n{}\n{}",
            tests("Tests of the returns", &self.diagnostics),
            correlations("Autocorrelations", &self.diagnostics)
        )
    }
}
