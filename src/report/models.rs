//! What a run's models learned of one series: parameters, news impact and learning curves.

use super::comparison::Comparison;
use super::page::Section;
use super::plot::{Plot, Size, Style, time};
use super::table::Table;
use crate::backtest::{Dated, Walk};
use crate::data::Frame;
use crate::garch::Outlook;
use crate::models::Forecaster;
use crate::stats::{mean, mean_square};
use crate::support::files::safe_name;
use crate::support::text::{count, figure};

/// Parts of the names of values that a fit needs to forecast, and that are no parameters.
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
const MOST_PARAMETERS: usize = 8;
/// Models with plots of their own.
const MOST_PLOTTED: usize = 8;

type Fitted<'a> = (&'a str, &'a dyn Forecaster, &'a [Dated]);

pub fn sections(walk: &Walk, index: usize, comparison: &Comparison) -> Vec<Section> {
    let frame = &walk.frames[index];
    let fitted = comparison.models.iter().filter_map(|name| {
        walk.fits(index, name)
            .map(|(forecaster, fits)| (&**name, forecaster, fits))
    });
    let fitted: Vec<Fitted> = fitted.filter(|own| !own.2.is_empty()).collect();
    let mut impact = Section::new(
        "News impact",
        "Tomorrow's variance after today's shock, under each model's newest fit, on a day of average variance.",
    );
    impact.plot("news-impact", &news_impact(frame, &fitted, comparison));
    vec![
        parameters(frame, &fitted, comparison),
        impact,
        curves(&fitted, comparison),
    ]
}

fn parameters(frame: &Frame, fitted: &[Fitted], comparison: &Comparison) -> Section {
    let guide = "The newest fit, and each parameter's path over the refits. A number after @ is the horizon that a parameter serves.";
    let (mut section, mut rows, mut plots) =
        (Section::new("Parameters", guide), Vec::new(), Vec::new());
    let shortest = frame.target.horizons[0].to_string();
    for &(model, forecaster, fits) in fitted {
        let names = forecaster.value_names(&frame.target);
        let is_parameter = |(place, name): &(usize, &String)| {
            !BOOKKEEPING.iter().any(|word| name.contains(word))
                && name.rsplit_once('@').is_none_or(|own| own.1 == shortest)
                && fits
                    .iter()
                    .any(|own| ![0.0, 1.0].contains(&own.fit.values[*place]))
        };
        let own: Vec<(usize, &String)> = names
            .iter()
            .enumerate()
            .filter(is_parameter)
            .take(MOST_PARAMETERS)
            .collect();
        let newest: Vec<String> = own
            .iter()
            .map(|(place, name)| {
                format!(
                    "{name} {}",
                    figure(fits[fits.len() - 1].fit.values[*place], 3)
                )
            })
            .collect();
        rows.extend(
            (!own.is_empty())
                .then(|| vec![model.to_owned(), newest.join(", "), fits.len().to_string()]),
        );
        let moves = |place: usize| {
            fits.len() > 5
                && fits
                    .iter()
                    .any(|own| own.fit.values[place] != fits[0].fit.values[place])
        };
        for (place, name) in own
            .into_iter()
            .filter(|own| moves(own.0) && rows.len() <= MOST_PLOTTED)
        {
            let mut plot =
                Plot::over_time(format!("{model}: {name}"), fits[0].origin, "", Size::Small);
            plot.line(
                "",
                comparison.style(model),
                fits.iter()
                    .map(|own| (time(own.origin), own.fit.values[place])),
            );
            plots.push((
                format!(
                    "parameter-{}-{}",
                    safe_name(model),
                    safe_name(&name.replace('@', "-"))
                ),
                plot,
            ));
        }
    }
    section.table(
        "parameters",
        Table::new(
            "The newest fits".to_owned(),
            &["model", "parameters", "fits"],
            2,
            rows,
        ),
    );
    plots
        .iter()
        .for_each(|(name, plot)| section.plot(name, plot));
    section
}

fn news_impact(frame: &Frame, fitted: &[Fitted], comparison: &Comparison) -> Plot {
    let returns = &frame.series.returns;
    let variance = mean_square(returns, mean(returns));
    let mut plot = Plot::new(
        "News impact curves",
        ["today's shock, %", "tomorrow's variance, % squared"],
        Size::Half,
    );
    for &(model, forecaster, fits) in fitted {
        if let Some(own) = forecaster.return_model(&fits[fits.len() - 1].fit, &frame.target) {
            let shocks = (-40..=40).map(|step| f64::from(step) / 8.0 * variance.sqrt());
            plot.line(
                model,
                comparison.style(model),
                shocks.map(|shock| (shock, Outlook::news_impact(&own.process, variance, shock))),
            );
        }
    }
    plot
}

fn curves(fitted: &[Fitted], comparison: &Comparison) -> Section {
    let guide = "The newest fit's networks, each as its loss less that of its first epoch. Validation that rises while training falls is overfitting.";
    let mut section = Section::new("Learning curves", guide);
    let newest = fitted
        .iter()
        .map(|&(model, _, fits)| (model, &fits[fits.len() - 1].fit.curves));
    for (model, curves) in newest.filter(|own| !own.1.is_empty()).take(MOST_PLOTTED) {
        let mut plot = Plot::new(
            format!("{model}: {}", count(curves.len(), "network")),
            ["epoch", "change in loss"],
            Size::Half,
        );
        for (index, own) in curves.iter().take(5).enumerate() {
            let both = [
                ("training", Style::GUIDE, &own.training[..]),
                (
                    "validation",
                    comparison.style(model),
                    own.validation.get(1..).unwrap_or_default(),
                ),
            ];
            for (name, style, losses) in both.into_iter().filter(|own| !own.2.is_empty()) {
                plot.line(
                    if index == 0 { name } else { "" },
                    style,
                    (1..)
                        .map(f64::from)
                        .zip(losses.iter().map(|loss| loss - losses[0])),
                );
            }
        }
        section.plot(&format!("learning-{}", safe_name(model)), &plot);
    }
    section
}
