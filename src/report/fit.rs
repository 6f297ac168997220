//! A [`SeriesFit`] as tables for the terminal, and as a page with plots of its volatility and its
//! residuals.

use std::fmt;

use super::diagnostics::{correlogram, quantile_plot, squares, tests_table};
use super::page::Section;
use super::plot::{Curve, Plot, Point, Style};
use super::series_page::{SeriesSection, series_page};
use super::table::Table;
use crate::data::ReturnUnit;
use crate::evaluate::{daily_moves, unit_symbol, with_unit};
use crate::garch::{ArmaOrder, Order};
use crate::results::SeriesFit;
use crate::stats::normal_tail;
use crate::support::observer::Notice;
use crate::support::text::{count, figure};

/// The table of the orders that were tried has this many of the best. The JSON has them all.
const MAX_ORDERS_SHOWN: usize = 5;

/// The table of news impact has the shocks of these sizes, in standard deviations, of either sign.
const SHOCKS_SHOWN: [f64; 4] = [0.0, 1.0, 2.0, 4.0];

/// Writes the page of one model's fits to the series of the input called `name`.
pub fn fit_page(fits: &[SeriesFit], name: &str, notices: &[Notice]) -> String {
    let title = match fits.first() {
        Some(fit) => format!("{name}: {} estimates", fit.model),
        None => format!("{name}: estimates"),
    };
    series_page(title, fits, notices)
}

impl fmt::Display for SeriesFit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}", parameters_table(self))?;
        for line in summary_lines(self) {
            writeln!(f, " {line}")?;
        }
        for table in further_tables(self) {
            write!(f, "\n{table}")?;
        }
        Ok(())
    }
}

impl SeriesSection for SeriesFit {
    fn unit(&self) -> ReturnUnit {
        self.unit
    }

    fn summary(&self) -> Section {
        let mut section = Section::new(&self.series, "");
        section.add_table("parameters", parameters_table(self));
        section.add_list(summary_lines(self));
        section
    }

    fn add_details(&self, section: &mut Section) {
        let Some(&first_day) = self.path.days.first() else {
            return;
        };
        let title = format!("Conditional volatility of {}", daily_moves(self.unit));
        let y_label = format!("annualised, {}", unit_symbol(self.unit));
        let mut volatility = Plot::over_time(title, first_day, &y_label);
        volatility.add_daily_line("", Style::BLUE, &self.path.days, &self.path.volatilities);
        section.add_plot("volatility", &volatility);
        section.add_plot("news-impact", &news_impact_plot(self));
        add_residual_plots(&self.path.standardised_residuals, section);
        for table in further_tables(self) {
            section.add_table("further", table);
        }
    }
}

/// Names the model and its sample, as in
/// `sp500: gjr(1,1,1), t density, constant mean; 5030 returns (percent), 1999-01-05 to 2018-12-31`.
fn title(fit: &SeriesFit) -> String {
    let mut title = format!("{}: {}", fit.series, fit.model);
    if fit.order != Order::NONE {
        title += &fit.order.to_string();
    }
    title += &format!(", {} density, {}", fit.density, fit.mean);
    if fit.arma != ArmaOrder::NONE {
        title += &format!("({},{})", fit.arma.ar, fit.arma.ma);
    }
    title += &format!(" mean; {} returns ({})", fit.days, fit.unit);
    if let (Some(first), Some(last)) = (fit.path.days.first(), fit.path.days.last()) {
        title += &format!(", {first} to {last}");
    }
    title
}

/// Lists each estimate with its robust error, and the two-sided test that it is zero. The fit's
/// warnings stand right below.
fn parameters_table(fit: &SeriesFit) -> Table {
    let mut table = Table::new(
        title(fit),
        &["parameter"],
        &["estimate", "robust error", "t", "p"],
    );
    for parameter in &fit.parameters {
        let t_statistic = if parameter.std_error.is_finite() {
            parameter.value / parameter.std_error
        } else {
            f64::NAN
        };
        let error = if parameter.is_fixed {
            "fixed".to_owned()
        } else {
            figure(parameter.std_error, 4)
        };
        table
            .add_row()
            .text(parameter_label(&parameter.name, &fit.regressors))
            .figure(parameter.value, 6)
            .text(error)
            .fixed(t_statistic, 2)
            .fixed(2.0 * normal_tail(t_statistic.abs()), 4);
    }
    for warning in &fit.warnings {
        table.add_warning(warning);
    }
    table
}

/// Follows the name of a regressor's slope with that regressor, as in `theta1 (implied)`.
fn parameter_label(name: &str, regressors: &[String]) -> String {
    for (index, regressor) in regressors.iter().enumerate() {
        if name == format!("theta{}", index + 1) {
            return format!("{name} ({regressor})");
        }
    }
    name.to_owned()
}

/// Writes the lines below the estimates: the fit's quality, its memory, and whether it converged.
fn summary_lines(fit: &SeriesFit) -> Vec<String> {
    let half_life = match fit.half_life {
        Some(days) => format!("{} days", figure(days, 3)),
        None => "none".to_owned(),
    };
    let long_run = match fit.long_run_volatility {
        Some(volatility) => with_unit(figure(volatility, 3), fit.unit) + " a year",
        None => "none".to_owned(),
    };
    let convergence = if fit.converged {
        "converged"
    } else {
        "DID NOT CONVERGE"
    };
    let mut lines = vec![
        format!(
            "log-likelihood {:.3}, AIC {:.2}, BIC {:.2}",
            fit.loglik, fit.aic, fit.bic
        ),
        format!(
            "persistence {:.4}, half-life {half_life}, long-run volatility {long_run}",
            fit.persistence
        ),
        convergence.to_owned(),
    ];
    if !fit.on_bounds.is_empty() {
        lines.push(format!(
            "on a bound, where errors and p-values are rough: {}",
            fit.on_bounds.join(", ")
        ));
    }
    lines
}

/// Returns those of the tables below the estimates that have something to show.
fn further_tables(fit: &SeriesFit) -> Vec<Table> {
    let mut tables = vec![orders_table(fit), ratio_tests_table(fit)];
    // A constant variance does not respond to news.
    if fit.order != Order::NONE {
        tables.push(news_impact_table(fit));
    }
    tables.push(tests_table("Standardised residuals", &fit.residuals));
    tables.retain(|table| !table.is_empty());
    tables
}

/// Lists the best orders that were tried. It is empty unless the order was selected.
fn orders_table(fit: &SeriesFit) -> Table {
    let title = format!("The best of {}", count(fit.orders.len(), "order"));
    let mut table = Table::new(title, &["order"], &["log-likelihood", "AIC", "BIC"]);
    for ranked in fit.orders.iter().take(MAX_ORDERS_SHOWN) {
        let caveat = if ranked.converged {
            ""
        } else {
            " did not converge"
        };
        table
            .add_row()
            .text(format!("{}{caveat}", ranked.order))
            .fixed(ranked.loglik, 3)
            .fixed(ranked.aic, 2)
            .fixed(ranked.bic, 2);
    }
    table
}

/// Lists the tests against simpler models, each under the hypothesis that it would reject.
fn ratio_tests_table(fit: &SeriesFit) -> Table {
    let figures = ["degrees", "statistic", "p"];
    let mut table = Table::new("Likelihood-ratio tests", &["a small p rejects"], &figures);
    for test in &fit.likelihood_ratio_tests {
        table
            .add_row()
            .text(&test.hypothesis)
            .text(test.degrees)
            .fixed(test.statistic, 2)
            .fixed(test.p, 4);
    }
    table
}

/// Shows a few points of the news impact curve, from which any asymmetry can be read.
fn news_impact_table(fit: &SeriesFit) -> Table {
    let mut shown = fit.news_impact.clone();
    shown.retain(|impact| SHOCKS_SHOWN.contains(&impact.shock.abs()));

    let title = "News impact: tomorrow's variance";
    let mut table = Table::new(title, &["shock, in deviations"], &[]);
    for impact in &shown {
        table.add_column(impact.shock);
    }
    let row = table.add_row().text("relative to no shock");
    for impact in &shown {
        row.fixed(impact.ratio, 3);
    }
    table
}

/// Plots the whole news impact curve.
fn news_impact_plot(fit: &SeriesFit) -> Plot {
    let mut points = Vec::new();
    for impact in &fit.news_impact {
        points.push(Point {
            x: impact.shock,
            y: impact.ratio,
        });
    }
    let mut plot = Plot::new(
        "News impact",
        "today's shock, in deviations",
        "variance, relative to no shock",
    );
    plot.add_line("", Style::BLUE, &points);
    plot
}

/// Adds the plots that show whether the residuals are normal, and whether clustering is left.
fn add_residual_plots(residuals: &[f64], section: &mut Section) {
    let mut samples = vec![Curve {
        name: "residuals",
        style: Style::BLUE,
        values: residuals.to_vec(),
    }];
    let quantiles = quantile_plot("Standardised residuals against the normal", &samples);
    section.add_plot("quantiles", &quantiles);

    samples.push(Curve {
        name: "squares",
        style: Style::ORANGE,
        values: squares(residuals),
    });
    section.add_plot(
        "autocorrelations",
        &correlogram("Their autocorrelations", &samples),
    );
}
