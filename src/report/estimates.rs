//! One fit's estimates, as a table or as JSON.

use serde::Serialize;
use serde_json::{Map, Value};

use super::diagnostics::{correlogram, quantile_plot};
use super::page::{Page, Section};
use super::plot::{Plot, Size, Style, time};
use super::table::{Table, fixed};
use crate::data::{Day, Series};
use crate::garch::{Criterion, Order, Outlook, Ranked, RatioTest, Study};
use crate::stats::{Diagnostics, normal_tail};
use crate::support::choice::Choice;
use crate::support::text::{count, figure};

/// The terminal shows this many of the orders that were tried.
const ORDERS_SHOWN: usize = 5;

#[derive(Serialize)]
pub struct FitSummary {
    series: String,
    model: String,
    density: &'static str,
    order: Order,
    /// What `theta1`, `theta2`, ... multiply.
    regressors: Vec<String>,
    n: usize,
    unit: &'static str,
    params: Map<String, Value>,
    /// The robust ones.
    std_errors: Map<String, Value>,
    hessian_errors: Map<String, Value>,
    outer_product_errors: Map<String, Value>,
    loglik: f64,
    aic: f64,
    bic: f64,
    converged: bool,
    /// Why the fit should not be fully trusted.
    doubt: Option<String>,
    /// The parameters that were not estimated.
    fixed: Vec<String>,
    persistence: f64,
    /// In days.
    half_life: Option<f64>,
    /// Annualised, in percent.
    long_run_volatility: Option<f64>,
    /// Of the standardised residuals.
    residuals: Diagnostics,
    likelihood_ratio_tests: Vec<RatioTest>,
    news_impact: Vec<NewsImpact>,
    /// With `--select`, every order that was tried, best first.
    orders: Vec<Ranked>,
    #[serde(skip)]
    title: String,
    #[serde(skip)]
    standardised: Vec<f64>,
    /// Each day's annualised volatility.
    #[serde(skip)]
    volatility: Vec<(Day, f64)>,
}

/// Tomorrow's variance after a shock on a day with the sample's variance.
#[derive(Serialize)]
struct NewsImpact {
    /// In standard deviations.
    shock: f64,
    variance: f64,
    /// Over the variance after no shock.
    ratio: f64,
}

impl FitSummary {
    /// The study is of the series' returns in the unit that they were given in.
    pub fn new(series: &Series, model: &str, study: Study) -> Self {
        let Study {
            settings,
            estimate,
            errors,
            ..
        } = &study;
        let (spec, restriction, process) =
            (settings.spec(), settings.restriction(), &estimate.process);
        let (names, present) = (spec.names(), restriction.present(&spec));
        let named = |values: &[f64]| {
            present
                .iter()
                .map(|&index| (names[index].clone(), values[index].into()))
                .collect()
        };
        let (n, days) = (estimate.days(), &series.days);
        let criterion = |own: Criterion| own.value(estimate.loglik, settings.parameters(), n);
        let after = |shock: f64| {
            Outlook::news_impact(process, study.variance, shock * study.variance.sqrt())
        };
        let impact = |shock: f64| NewsImpact {
            shock,
            variance: after(shock),
            ratio: after(shock) / after(0.0),
        };
        let regressors: Vec<String> = settings
            .regressors
            .iter()
            .map(ToString::to_string)
            .collect();
        let order = if settings.order == Order([0; 3]) {
            String::new()
        } else {
            settings.order.to_string()
        };
        let arma = if spec.arma == [0, 0] {
            String::new()
        } else {
            format!("({},{})", spec.arma[0], spec.arma[1])
        };
        Self {
            series: series.name.clone(),
            model: model.to_owned(),
            density: spec.density.word(),
            order: settings.order,
            regressors,
            n,
            unit: series.unit.word(),
            params: named(process.params()),
            std_errors: named(&errors.robust),
            hessian_errors: named(&errors.hessian),
            outer_product_errors: named(&errors.outer),
            loglik: estimate.loglik,
            aic: criterion(Criterion::Aic),
            bic: criterion(Criterion::Bic),
            converged: estimate.outcome.trouble().is_none(),
            fixed: restriction
                .fixed
                .iter()
                .map(|&(index, _)| names[index].clone())
                .collect(),
            persistence: Outlook::persistence(process),
            half_life: Outlook::half_life(process),
            long_run_volatility: Outlook::long_run_variance(process)
                .map(|variance| series.annualised(variance) * series.unit.percent()),
            residuals: Diagnostics::of(&study.residuals),
            news_impact: (-20..=20)
                .map(|step| impact(f64::from(step) / 4.0))
                .collect(),
            title: format!(
                "{}: {model}{order}, {} density, {}{arma} mean; {n} returns ({}), {} to {}",
                series.name,
                spec.density,
                spec.mean,
                series.unit,
                days[days.len() - n],
                days[days.len() - 1]
            ),
            volatility: (days[days.len() - n..].iter().zip(&study.variances))
                .map(|(&day, &variance)| (day, series.annualised(variance) * series.unit.percent()))
                .collect(),
            standardised: study.residuals,
            doubt: study.doubt,
            likelihood_ratio_tests: study.ratio_tests,
            orders: study.orders,
        }
    }

    fn further_tables(&self) -> Vec<Table> {
        let order = |own: &Ranked| {
            let name = format!(
                "{}{}",
                own.order,
                if own.converged {
                    ""
                } else {
                    " did not converge"
                }
            );
            vec![
                name,
                fixed(own.loglik, 3),
                fixed(own.aic, 2),
                fixed(own.bic, 2),
            ]
        };
        let test = |own: &RatioTest| {
            vec![
                own.hypothesis.to_owned(),
                own.degrees.to_string(),
                fixed(own.statistic, 2),
                fixed(own.p, 4),
            ]
        };
        let shown: Vec<_> = self
            .news_impact
            .iter()
            .filter(|own| [0.0, 1.0, 2.0, 4.0].contains(&own.shock.abs()))
            .collect();
        let shocks: Vec<String> = shown.iter().map(|own| own.shock.to_string()).collect();
        let header: Vec<&str> = ["shock, in deviations"]
            .into_iter()
            .chain(shocks.iter().map(String::as_str))
            .collect();
        let ratios = ["over that after none".to_owned()]
            .into_iter()
            .chain(shown.iter().map(|own| fixed(own.ratio, 3)));
        let tables = [
            Table::new(
                format!("The best of {}", count(self.orders.len(), "order")),
                &["order", "log-likelihood", "AIC", "BIC"],
                1,
                self.orders.iter().take(ORDERS_SHOWN).map(order),
            ),
            Table::new(
                "Likelihood-ratio tests".to_owned(),
                &["a small p rejects", "degrees", "statistic", "p"],
                1,
                self.likelihood_ratio_tests.iter().map(test),
            ),
            Table::new(
                "News impact: tomorrow's variance".to_owned(),
                &header,
                1,
                (self.order != Order([0; 3])).then(|| ratios.collect()),
            ),
            super::diagnostics::tests("Standardised residuals", &self.residuals),
        ];
        tables
            .into_iter()
            .filter(|table| !table.rows.is_empty())
            .collect()
    }

    fn parameters(&self) -> Table {
        let row = |((name, value), error): ((&String, &Value), &Value)| {
            let [value, error] = [value, error].map(|number| number.as_f64().unwrap_or(f64::NAN));
            let p = 2.0 * normal_tail((value / error).abs());
            let regressor = name
                .strip_prefix("theta")
                .and_then(|number| self.regressors.get(number.parse::<usize>().ok()? - 1));
            let label = regressor.map_or(name.clone(), |regressor| format!("{name} ({regressor})"));
            let shown_error = if self.fixed.contains(name) {
                "fixed".to_owned()
            } else {
                figure(error, 4)
            };
            vec![
                label,
                figure(value, 6),
                shown_error,
                fixed(value / error, 2),
                fixed(p, 4),
            ]
        };
        let rows = self.params.iter().zip(self.std_errors.values()).map(row);
        Table::new(
            self.title.clone(),
            &["parameter", "estimate", "robust error", "t", "p"],
            1,
            rows,
        )
    }

    fn lines(&self) -> Vec<String> {
        let long_run = self
            .long_run_volatility
            .map_or("none".to_owned(), |volatility| {
                format!("{}% a year", figure(volatility, 3))
            });
        let half_life = self.half_life.map_or("none".to_owned(), |days| {
            format!("{} days", figure(days, 3))
        });
        vec![
            format!(
                "log-likelihood {:.3}, AIC {:.2}, BIC {:.2}",
                self.loglik, self.aic, self.bic
            ),
            format!(
                "persistence {:.4}, half-life {half_life}, long-run volatility {long_run}",
                self.persistence
            ),
            if self.converged {
                "converged"
            } else {
                "DID NOT CONVERGE"
            }
            .to_owned(),
        ]
    }

    /// `plotted` adds the further tables and the plots.
    pub fn add_to(&self, page: &mut Page, plotted: bool) {
        let (mut section, style) = (Section::new(&self.series, ""), Style::nth(6));
        section.table("parameters", self.parameters());
        section.list(self.lines());
        if let Some(&(first, _)) = self.volatility.first().filter(|_| plotted) {
            let mut plot =
                Plot::over_time("Conditional volatility", first, "annualised, %", Size::Half);
            plot.line(
                "",
                style,
                self.volatility
                    .iter()
                    .map(|&(day, value)| (time(day), value)),
            );
            section.plot("volatility", &plot);
            let mut plot = Plot::new(
                "News impact",
                [
                    "today's shock, in deviations",
                    "variance over that after none",
                ],
                Size::Half,
            );
            plot.line(
                "",
                style,
                self.news_impact.iter().map(|own| (own.shock, own.ratio)),
            );
            section.plot("news-impact", &plot);
            let forms = [
                ("residuals", style, self.standardised.clone()),
                (
                    "squares",
                    Style::nth(0),
                    self.standardised.iter().map(|z| z * z).collect(),
                ),
            ];
            section.plot(
                "quantiles",
                &quantile_plot("Standardised residuals against the normal", &forms[..1]),
            );
            section.plot(
                "autocorrelations",
                &correlogram("Their autocorrelations", &forms),
            );
            self.further_tables()
                .into_iter()
                .for_each(|table| section.table("further", table));
        }
        page.sections.push(section);
    }
}

impl std::fmt::Display for FitSummary {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        writeln!(f, "{}\n {}", self.parameters(), self.lines().join("\n "))?;
        self.further_tables()
            .iter()
            .try_for_each(|table| write!(f, "\n{table}"))
    }
}
