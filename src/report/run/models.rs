//! The page's sections on what a run's models learned of one series: their parameters, their
//! response to news, and their learning curves.

use crate::backtest::{Backtest, DatedFit};
use crate::data::{Day, Frame, Target};
use crate::evaluate::unit_symbol;
use crate::models::{Fit, Model};
use crate::report::comparison::model_style;
use crate::report::page::Section;
use crate::report::plot::{Plot, Point, Size, Style};
use crate::report::table::Table;
use crate::results::Findings;
use crate::stats::{mean, mean_square};
use crate::support::files::safe_name;
use crate::support::text::{count, figure};

/// A stored value whose name contains one of these is something that a fit needs in order to
/// forecast, such as the state of a recursion, and is no parameter worth showing.
const BOOKKEEPING: [&str; 11] = [
    "first_variance",
    "carry",
    "spread",
    "regressor",
    "residual_variance",
    "lowest",
    "highest",
    "mean",
    "baseline:",
    "floor",
    "_level",
];

/// At most this many parameters of a model are shown.
const MAX_PARAMETERS: usize = 8;

/// At most this many models get plots of their parameters, and as many of their learning curves.
const MAX_MODELS_PLOTTED: usize = 8;

/// With fewer refits than this, a parameter's path is not worth a plot.
const MIN_FITS_FOR_PATH: usize = 6;

/// A plot of learning curves has at most this many of a fit's networks.
const MAX_NETWORKS_PLOTTED: usize = 5;

/// The news impact curves reach this many standard deviations to each side.
const MAX_SHOCK: i32 = 5;

/// They have this many points for each standard deviation.
const POINTS_PER_DEVIATION: i32 = 8;

/// A model with at least one fit to the series.
struct FittedModel<'a> {
    name: &'a str,
    style: Style,
    model: &'a Model,
    /// Holds its fits, the oldest first.
    fits: &'a [DatedFit],
    newest: &'a Fit,
}

/// One parameter's value in each fit of a model.
struct ParameterPath {
    name: String,
    values: Vec<f64>,
}

/// Makes the sections for the series at `index` of the backtest.
pub(super) fn model_sections(
    backtest: &Backtest,
    index: usize,
    findings: &Findings,
) -> Vec<Section> {
    let mut models = Vec::new();
    for name in &findings.models {
        if let Some(fitted) = backtest.fits(index, name)
            && let Some(newest) = fitted.fits.last()
        {
            models.push(FittedModel {
                name,
                style: model_style(findings, name),
                model: fitted.model,
                fits: fitted.fits,
                newest: &newest.fit,
            });
        }
    }
    let frame = &backtest.frames[index];
    vec![
        parameters_section(&models, &frame.target),
        news_impact_section(&models, frame),
        learning_section(&models),
    ]
}

/// Lists each model's newest parameters, and plots how they moved from one refit to the next.
fn parameters_section(models: &[FittedModel], target: &Target) -> Section {
    let mut table = Table::new("The newest fits", &["model", "parameters"], &["fits"]);
    let mut listed = Vec::new();
    for fitted in models {
        let paths = parameter_paths(fitted, target);
        if !paths.is_empty() {
            table
                .add_row()
                .text(fitted.name)
                .text(newest_values(&paths))
                .text(fitted.fits.len());
            listed.push((fitted, paths));
        }
    }

    let guide = "The table has each model's newest fit, and the plots follow each parameter over \
                 the refits. A number after @ is the horizon that a parameter serves.";
    let mut section = Section::new("Parameters", guide);
    section.add_table("parameters", table);
    for (fitted, paths) in listed.iter().take(MAX_MODELS_PLOTTED) {
        add_path_plots(fitted, paths, &mut section);
    }
    section
}

/// Picks the parameters worth showing. Those of longer horizons are left out, and so are switches
/// and unused weights, which are 0 or 1 in every fit.
fn parameter_paths(fitted: &FittedModel, target: &Target) -> Vec<ParameterPath> {
    let mut values_by_fit = Vec::new();
    for dated in fitted.fits {
        values_by_fit.push(fitted.model.parameters(&dated.fit, target));
    }

    let shortest = target.horizons[0].to_string();
    let mut paths = Vec::new();
    for (index, name) in fitted.model.parameter_names(target).into_iter().enumerate() {
        let is_bookkeeping = BOOKKEEPING.iter().any(|word| name.contains(word));
        let is_of_longer_horizon = match name.rsplit_once('@') {
            Some((_, horizon)) => horizon != shortest,
            None => false,
        };
        if is_bookkeeping || is_of_longer_horizon {
            continue;
        }
        let values: Vec<f64> = values_by_fit.iter().map(|of_fit| of_fit[index]).collect();
        if values.iter().any(|&value| value != 0.0 && value != 1.0) {
            paths.push(ParameterPath { name, values });
        }
        if paths.len() == MAX_PARAMETERS {
            break;
        }
    }
    paths
}

/// Lists the parameters of the newest fit, as in `alpha1 0.0812, beta1 0.893`.
fn newest_values(paths: &[ParameterPath]) -> String {
    let mut entries = Vec::new();
    for path in paths {
        let newest = path.values[path.values.len() - 1];
        entries.push(format!("{} {}", path.name, figure(newest, 3)));
    }
    entries.join(", ")
}

/// Adds a small plot for each parameter that moves from one fit to another.
fn add_path_plots(fitted: &FittedModel, paths: &[ParameterPath], section: &mut Section) {
    if fitted.fits.len() < MIN_FITS_FOR_PATH {
        return;
    }
    let origins: Vec<Day> = fitted.fits.iter().map(|dated| dated.origin).collect();
    for path in paths {
        if path.values.iter().all(|&value| value == path.values[0]) {
            continue;
        }
        let title = format!("{}: {}", fitted.name, path.name);
        let mut plot = Plot::over_time(title, origins[0], "").with_size(Size::Small);
        plot.add_daily_line("", fitted.style, &origins, &path.values);

        let parameter = safe_name(&path.name.replace('@', "-"));
        section.add_plot(
            &format!("parameter-{}-{parameter}", safe_name(fitted.name)),
            &plot,
        );
    }
}

/// Plots the news impact curve of each model that is a model of the return itself.
fn news_impact_section(models: &[FittedModel], frame: &Frame) -> Section {
    let returns = &frame.series.returns;
    let variance = mean_square(returns, mean(returns));
    let last_step = MAX_SHOCK * POINTS_PER_DEVIATION;

    let unit = unit_symbol(frame.series.unit);
    let mut plot = Plot::new(
        "News impact curves",
        &format!("today's shock, {unit}"),
        &format!("tomorrow's variance, {unit} squared"),
    );
    for fitted in models {
        let Some(return_model) = fitted.model.return_model(fitted.newest, &frame.target) else {
            continue;
        };
        let mut points = Vec::new();
        for step in -last_step..=last_step {
            let shock = f64::from(step) / f64::from(POINTS_PER_DEVIATION) * variance.sqrt();
            points.push(Point {
                x: shock,
                y: return_model.process.news_impact(variance, shock),
            });
        }
        plot.add_line(fitted.name, fitted.style, &points);
    }

    let guide = "Each curve shows tomorrow's variance after a shock today, under the model's \
                 newest fit. Today is taken to be a day of average variance.";
    let mut section = Section::new("News impact", guide);
    section.add_plot("news-impact", &plot);
    section
}

/// Plots the training of each model whose newest fit has networks.
fn learning_section(models: &[FittedModel]) -> Section {
    let guide = "Each line follows a network of the newest fit, and shows how its loss has changed \
                 since its first epoch. If the validation loss rises while the training loss \
                 falls, the network is overfitting.";
    let mut section = Section::new("Learning curves", guide);
    let with_networks = models
        .iter()
        .filter(|fitted| !fitted.newest.curves().is_empty());
    for fitted in with_networks.take(MAX_MODELS_PLOTTED) {
        let name = format!("learning-{}", safe_name(fitted.name));
        section.add_plot(&name, &learning_plot(fitted));
    }
    section
}

/// Plots the training and validation losses of a fit's networks. Each starts from zero, so that
/// networks whose losses differ in level can share a plot.
fn learning_plot(fitted: &FittedModel) -> Plot {
    let curves = fitted.newest.curves();
    let title = format!("{}: {}", fitted.name, count(curves.len(), "network"));
    let mut plot = Plot::new(title, "epoch", "change in loss");
    for (network, curve) in curves.iter().take(MAX_NETWORKS_PLOTTED).enumerate() {
        // The first validation loss is from before any training, and has no training loss to match.
        let validation = curve.validation.get(1..).unwrap_or_default();
        for (name, style, losses) in [
            ("training", Style::GUIDE, curve.training.as_slice()),
            ("validation", fitted.style, validation),
        ] {
            if let Some(first_loss) = losses.first() {
                let changes: Vec<f64> = losses.iter().map(|loss| loss - first_loss).collect();
                // All networks are drawn alike, so the legend names only the first one's lines.
                let legend = if network == 0 { name } else { "" };
                plot.add_numbered_line(legend, style, &changes);
            }
        }
    }
    plot
}
