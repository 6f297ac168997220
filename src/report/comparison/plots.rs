//! The plots of one series' forecasts. Each draws only the `models` that it is given.

use super::view::{MAX_SERIES_SHOWN, SeriesView};
use crate::data::Day;
use crate::evaluate::{HorizonTable, Losses, PairLoss, Performance, Strategy, unit_symbol};
use crate::report::diagnostics::{correlogram, quantile_plot, squares};
use crate::report::page::{Section, ZoomChart};
use crate::report::plot::{Curve, Plot, Point, Size, Style, time};
use crate::report::words::days_ahead;

/// All of a page's zooming charts together hold at most this many values. At two bytes each, that
/// keeps the page to a few megabytes.
const MAX_ZOOM_VALUES: usize = 900_000;

/// If any wealth ends above this, wealth is plotted in logarithms. Decades of compounding would
/// otherwise flatten the early years.
const MAX_LINEAR_WEALTH: f64 = 20.0;

/// Adds the chart of the forecasts and the actuals over the test.
pub(super) fn add_forecasts_chart(
    view: &SeriesView,
    at_horizon: &HorizonTable,
    models: &[&str],
    section: &mut Section,
) {
    let mut curves = vec![Curve {
        name: "actual",
        style: Style::ACTUAL,
        values: charted_values(view, at_horizon, &at_horizon.actual),
    }];
    for model in at_horizon.models() {
        if models.contains(&model.name) {
            curves.push(Curve {
                name: model.name,
                style: view.style(model.name),
                values: charted_values(view, at_horizon, model.values),
            });
        }
    }

    let findings = view.findings;
    let title = format!("{}, by origin", days_ahead(at_horizon.horizon));
    let unit = &match at_horizon.to_annual {
        Some(_) => format!(
            "annualised volatility, {}",
            unit_symbol(view.table.quantity.unit)
        ),
        None => findings.forecasts.unit.clone(),
    };
    let days = &view.table.days[view.table.scored_rows()];
    let mut plot = Plot::over_time(&title, days[0], unit).with_size(Size::Wide);
    for curve in &curves {
        plot.add_daily_line(curve.name, curve.style, days, &curve.values);
    }

    if let Some(picture) = plot.draw() {
        let charts = findings.tables.len().min(MAX_SERIES_SHOWN) * findings.key_horizons.len();
        let zoom_chart = ZoomChart::new(&title, unit, days, &curves, MAX_ZOOM_VALUES / charts);
        section.add_picture("forecasts", picture, Some(zoom_chart));
    }
}

/// Returns the values on the scored rows, as annualised volatilities if their unit is known.
fn charted_values(view: &SeriesView, at_horizon: &HorizonTable, values: &[f64]) -> Vec<f64> {
    let mut charted = values[view.table.scored_rows()].to_vec();
    if let Some(to_annual) = at_horizon.to_annual {
        for value in &mut charted {
            *value = (to_annual * view.table.variance(*value)).sqrt();
        }
    }
    charted
}

/// Plots the running sum of each model's loss less the baseline's, which shows when a lead was won.
/// It gives `None` where there is no baseline, or no other model.
pub(super) fn cumulative_plot(
    view: &SeriesView,
    at_horizon: &HorizonTable,
    loss: PairLoss,
    models: &[&str],
) -> Option<Plot> {
    let baseline = view.baseline();
    let losses = Losses::new(view.table, at_horizon);
    let baseline_losses = losses.models[losses.index_of(baseline)?].daily(loss);
    if models.len() < 2 {
        return None;
    }
    let days: Vec<Day> = losses
        .rows
        .iter()
        .map(|&row| view.table.days[row])
        .collect();

    let loss_name = match loss {
        PairLoss::Qlike => "QLIKE",
        PairLoss::Mse => "Squared error",
    };
    let title = format!(
        "{loss_name} less {baseline}'s, {}",
        days_ahead(at_horizon.horizon)
    );
    let mut plot = Plot::over_time(title, view.table.days[0], "running sum; lower is better");
    for model in &losses.models {
        if model.name != baseline && models.contains(&model.name) {
            let sums = running_differences(&model.daily(loss), &baseline_losses);
            plot.add_daily_line(model.name, view.style(model.name), &days, &sums);
        }
    }
    plot.add_level(0.0);
    Some(plot)
}

/// Returns, for each day, how much more a model has lost than the baseline up to that day.
fn running_differences(losses: &[f64], baseline_losses: &[f64]) -> Vec<f64> {
    let mut sum = 0.0;
    let mut sums = Vec::with_capacity(losses.len());
    for (loss, baseline_loss) in losses.iter().zip(baseline_losses) {
        sum += loss - baseline_loss;
        sums.push(sum);
    }
    sums
}

/// Plots each model's typical forecast in the month after a shock.
pub(super) fn spikes_plot(view: &SeriesView, models: &[&str]) -> Plot {
    let mut plot = Plot::new(
        "How the forecast fades",
        "days since the shock",
        "multiple of its level before",
    );
    for recovery in &view.statistics.spike_recoveries {
        let model = recovery.model.as_str();
        if models.contains(&model) {
            plot.add_numbered_line(model, view.style(model), &recovery.path);
        }
    }
    plot.add_level(1.0);
    plot
}

/// Adds the plots of the test's returns, each divided by the volatility that a model forecast for
/// it at the shortest horizon.
pub(super) fn add_residual_plots(
    view: &SeriesView,
    shortest: &HorizonTable,
    models: &[&str],
    section: &mut Section,
) {
    let Some(market) = &view.table.market else {
        return;
    };
    let mut samples = Vec::new();
    for model in shortest.models() {
        if !models.contains(&model.name) {
            continue;
        }
        let mut residuals = Vec::new();
        for row in view.table.scored_rows() {
            let volatility = view.table.variance(model.values[row]).sqrt();
            residuals.push(market.next_returns[row] / volatility);
        }
        residuals.retain(|residual| residual.is_finite());
        samples.push(Curve {
            name: model.name,
            style: view.style(model.name),
            values: residuals,
        });
    }
    let quantiles = quantile_plot("Standardised returns against the normal", &samples);
    section.add_plot("residual-quantiles", &quantiles);

    for sample in &mut samples {
        sample.values = squares(&sample.values);
    }
    let correlations = correlogram("Autocorrelations of their squares", &samples);
    section.add_plot("residual-autocorrelations", &correlations);
}

/// Plots the wealth under one strategy for each model, beside that of buy and hold.
pub(super) fn wealth_plot(view: &SeriesView, strategy: Strategy, models: &[&str]) -> Plot {
    let mut shown: Vec<&Performance> = Vec::new();
    for performance in &view.statistics.performances {
        let is_wanted =
            performance.strategy == strategy && models.contains(&performance.model.as_str());
        if is_wanted || performance.strategy == Strategy::BuyAndHold {
            shown.push(performance);
        }
    }
    let in_logs = shown
        .iter()
        .any(|performance| performance.final_wealth > MAX_LINEAR_WEALTH);
    let y_label = if in_logs {
        "log10 of wealth, from 1"
    } else {
        "wealth, from 1"
    };

    let days = &view.table.days;
    let mut plot = Plot::over_time(format!("Wealth under {strategy}"), days[0], y_label);
    for performance in shown {
        let mut points = Vec::with_capacity(performance.wealth.len());
        for point in &performance.wealth {
            let wealth = if in_logs {
                point.wealth.log10()
            } else {
                point.wealth
            };
            points.push(Point {
                x: time(days[point.row as usize]),
                y: f64::from(wealth),
            });
        }
        if performance.strategy == Strategy::BuyAndHold {
            plot.add_line("buy and hold", Style::GUIDE, &points);
        } else {
            plot.add_line(&performance.model, view.style(&performance.model), &points);
        }
    }
    plot
}
