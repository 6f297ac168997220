//! A [`Description`] as text for the terminal, and as a page with plots of the series.

use std::f64::consts::TAU;
use std::fmt;

use super::diagnostics::{correlations_table, correlogram, quantile_plot, squares, tests_table};
use super::page::Section;
use super::plot::{Curve, Plot, Point, Style};
use super::series_page::{SeriesSection, series_page};
use crate::data::{Day, ReturnUnit};
use crate::evaluate::{unit_symbol, with_unit};
use crate::results::{Description, Frequency};
use crate::stats::{Moments, mean_square};
use crate::support::observer::Notice;
use crate::support::text::{figure, printable};

/// The terminal and the page both give the table of tests this title.
const TESTS_TITLE: &str = "Tests of the returns";

/// The plot of volatility takes it over this many trading days, which is a month.
const VOLATILITY_DAYS: usize = 22;

/// The histogram has this many bins, which makes each about five pixels wide.
const HISTOGRAM_BINS: usize = 80;

/// The normal density is drawn through this many points in each bin, so that it looks smooth.
const DENSITY_POINTS_PER_BIN: usize = 4;

/// Writes the page that describes the series of the input called `name`.
pub fn description_page(descriptions: &[Description], name: &str, notices: &[Notice]) -> String {
    series_page(format!("{name}: the data"), descriptions, notices)
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}", printable(&summary_lines(self).join("\n")))?;
        if has_returns(self) {
            write!(f, "\n{}", tests_table(TESTS_TITLE, &self.diagnostics))?;
            write!(f, "\n{}", correlations_table(&self.diagnostics))?;
        }
        Ok(())
    }
}

impl SeriesSection for Description {
    fn unit(&self) -> ReturnUnit {
        self.unit
    }

    fn summary(&self) -> Section {
        let mut unindented = Vec::new();
        for line in summary_lines(self) {
            unindented.push(line.trim().to_owned());
        }
        let mut section = Section::new(&self.series, "");
        section.add_list(unindented);
        section
    }

    fn add_details(&self, section: &mut Section) {
        let Some(&first_day) = self.plotted.days.first() else {
            return;
        };
        if !has_returns(self) {
            return;
        }
        section.add_plot("values", &values_plot(self, first_day));
        if self.frequency == Frequency::Daily {
            section.add_plot("volatility", &volatility_plot(self, first_day));
        }
        let returns = &self.plotted.returns;
        if self.moments.std > 0.0 {
            section.add_plot("histogram", &histogram(returns, &self.moments, self.unit));
        }
        add_shape_plots(returns, section);
        section.add_table("tests", tests_table(TESTS_TITLE, &self.diagnostics));
        section.add_table("correlations", correlations_table(&self.diagnostics));
    }
}

/// A series of realized variances alone has no column of prices or returns.
fn has_returns(description: &Description) -> bool {
    description.column.is_some()
}

/// Says whether the series is of levels, whose changes stand in for returns.
fn is_of_levels(description: &Description) -> bool {
    description.unit == ReturnUnit::Points
}

/// Says what was read, in a heading and then in indented lines with labels.
fn summary_lines(description: &Description) -> Vec<String> {
    let mut lines = vec![format!(
        "{}: {} rows of {}",
        description.series, description.rows, description.file
    )];
    let (values_label, returns_label) = if is_of_levels(description) {
        ("levels", "changes")
    } else {
        ("prices", "returns")
    };
    if let (Some(first), Some(last)) = (description.first_date, description.last_date) {
        add_labelled(&mut lines, "dates", &[format!("{first} to {last}")]);
    }
    if let (Some(first), Some(last)) = (description.first_price, description.last_price) {
        let range = format!("{} to {}", figure(first, 7), figure(last, 7));
        add_labelled(&mut lines, values_label, &[range]);
    }
    if has_returns(description) {
        add_labelled(&mut lines, returns_label, &return_statistics(description));
    }
    if let Some(variance) = description.mean_realized_variance {
        let text = format!(
            "mean variance {} {} squared",
            figure(variance, 3),
            description.unit
        );
        add_labelled(&mut lines, "realized", &[text]);
    }
    add_labelled(&mut lines, "read as", &description.decisions);
    if description.warnings.is_empty() {
        add_labelled(&mut lines, "warnings", &["none".to_owned()]);
    } else {
        add_labelled(&mut lines, "warnings", &description.warnings);
    }
    lines
}

/// Adds a line for each text, aligned in a column, with the label before the first.
fn add_labelled(lines: &mut Vec<String>, label: &str, texts: &[String]) {
    for (index, text) in texts.iter().enumerate() {
        let shown_label = if index == 0 { label } else { "" };
        lines.push(format!("  {shown_label:<10}{text}"));
    }
}

/// Writes the level and spread of the returns, their extremes and shape, and their quartiles.
fn return_statistics(description: &Description) -> Vec<String> {
    let moments = &description.moments;
    let quartiles = &description.quartiles;
    let shown = |value: f64| with_unit(figure(value, 3), description.unit);
    vec![
        format!(
            "{}: mean {}, standard deviation {} ({} a year)",
            description.frequency,
            shown(moments.mean),
            shown(moments.std),
            shown(description.annualised_volatility)
        ),
        format!(
            "from {} to {}, skewness {}, excess kurtosis {}",
            shown(moments.min),
            shown(moments.max),
            figure(moments.skewness, 3),
            figure(moments.excess_kurtosis, 3)
        ),
        format!(
            "quartiles {}, {}, {}",
            shown(quartiles.lower),
            shown(quartiles.median),
            shown(quartiles.upper)
        ),
    ]
}

/// Plots the prices or the returns as the file gave them.
fn values_plot(description: &Description, first_day: Day) -> Plot {
    let mut plot = if is_of_levels(description) {
        Plot::over_time("Levels", first_day, "points")
    } else if description.first_price.is_some() {
        Plot::over_time("Prices", first_day, "price")
    } else {
        Plot::over_time("Returns", first_day, "as given")
    };
    let series = &description.plotted;
    plot.add_daily_line("", Style::BLUE, &series.days, &series.values);
    plot
}

/// Plots the volatility of the month that ends on each day.
fn volatility_plot(description: &Description, first_day: Day) -> Plot {
    let series = &description.plotted;
    let mut volatilities = Vec::new();
    for month in series.returns.windows(VOLATILITY_DAYS) {
        volatilities.push((mean_square(month, 0.0) * description.days_per_year).sqrt());
    }
    let last_days = &series.days[series.days.len() - volatilities.len()..];

    let title = format!("Volatility of the last {VOLATILITY_DAYS} days");
    let y_label = format!("annualised, {}", unit_symbol(description.unit));
    let mut plot = Plot::over_time(title, first_day, &y_label);
    plot.add_daily_line("", Style::BLUE, last_days, &volatilities);
    plot
}

/// Plots the density of the returns as steps, beside the normal one of the same mean and spread.
fn histogram(returns: &[f64], moments: &Moments, unit: ReturnUnit) -> Plot {
    let bin_width = (moments.max - moments.min) / HISTOGRAM_BINS as f64;
    let position = |bins: f64| moments.min + bin_width * bins;

    let mut densities = [0.0; HISTOGRAM_BINS];
    for value in returns {
        let bin = ((value - moments.min) / bin_width) as usize;
        densities[bin.min(HISTOGRAM_BINS - 1)] += 1.0 / (bin_width * returns.len() as f64);
    }
    let mut steps = Vec::new();
    for (bin, &y) in densities.iter().enumerate() {
        for edge in [bin, bin + 1] {
            let x = position(edge as f64);
            steps.push(Point { x, y });
        }
    }

    let mut normal = Vec::new();
    for index in 0..=DENSITY_POINTS_PER_BIN * HISTOGRAM_BINS {
        let x = position(index as f64 / DENSITY_POINTS_PER_BIN as f64);
        let z = (x - moments.mean) / moments.std;
        let y = (-0.5 * z.powi(2)).exp() / (moments.std * TAU.sqrt());
        normal.push(Point { x, y });
    }

    let x_label = format!("return, {}", unit_symbol(unit));
    let mut plot = Plot::new("Distribution of the returns", &x_label, "density");
    plot.add_line("returns", Style::BLUE, &steps);
    plot.add_line("normal", Style::GUIDE, &normal);
    plot
}

/// Adds the plots of the returns' quantiles and of their autocorrelations.
fn add_shape_plots(returns: &[f64], section: &mut Section) {
    let mut samples = vec![Curve {
        name: "returns",
        style: Style::BLUE,
        values: returns.to_vec(),
    }];
    section.add_plot(
        "quantiles",
        &quantile_plot("Returns against the normal", &samples),
    );

    samples.push(Curve {
        name: "absolute",
        style: Style::ORANGE,
        values: returns.iter().map(|value| value.abs()).collect(),
    });
    samples.push(Curve {
        name: "squares",
        style: Style::GREEN,
        values: squares(returns),
    });
    section.add_plot(
        "autocorrelations",
        &correlogram("Autocorrelations", &samples),
    );
}
