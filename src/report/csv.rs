//! The run folder's CSV files.

use std::io::{Result, Write};

use crate::backtest::Walk;
use crate::evaluate::Score;
use crate::files::{CsvNumber, csv_text};
use crate::models::IMPORTANCE;

pub fn forecasts(walk: &Walk, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "series,model,horizon,origin,forecast,actual")?;
    for (frame, &first) in walk.frames.iter().zip(&walk.first_origins) {
        let (series, target) = (&frame.series, &frame.target);
        for (model, forecasts) in walk.models_of(frame) {
            let names = format!("{},{}", csv_text(&series.name), csv_text(model));
            for (column, &horizon) in target.horizons.iter().enumerate() {
                for row in first..frame.rows() {
                    let pair = [forecasts[row * target.horizons.len() + column], frame.whole().actual(row, horizon)];
                    let [forecast, actual] = pair.map(|variance| CsvNumber(target.present(variance, horizon, series)));
                    writeln!(out, "{names},{horizon},{},{forecast},{actual}", series.days[row])?;
                }
            }
        }
    }
    Ok(())
}

/// Groups of scores; where they are named, the name fills a last column, `sample`.
pub fn scores(groups: &[(Option<&str>, &[Score])], out: &mut dyn Write) -> Result<()> {
    let last = |cell: Option<&str>| cell.map(|cell| format!(",{cell}")).unwrap_or_default();
    writeln!(out, "series,model,horizon,n,qlike,mse,rmse,mae{}", last(groups[0].0.and(Some("sample"))))?;
    for &(sample, scores) in groups {
        for score in scores {
            let [qlike, mse, rmse, mae] = [score.qlike, score.mse, score.rmse, score.mae].map(CsvNumber);
            let (series, model) = (csv_text(&score.series), csv_text(&score.model));
            writeln!(out, "{series},{model},{},{},{qlike},{mse},{rmse},{mae}{}", score.horizon, score.n, last(sample))?;
        }
    }
    Ok(())
}

/// The trees' importances; `None` where no model has any.
pub fn importances(walk: &Walk) -> Option<String> {
    let mut text = String::new();
    for (model, frame, names, fits) in walk.fits() {
        let (series, model) = (csv_text(&frame.series.name), csv_text(model));
        for (dated, (name, &value)) in
            fits.iter().flat_map(|own| names.iter().zip(&own.fit.values).map(move |value| (own, value)))
        {
            if let Some((feature, horizon)) = name.strip_prefix(IMPORTANCE).and_then(|rest| rest.rsplit_once('@')) {
                text += &format!(
                    "{series},{model},{horizon},{},{},{}\n",
                    dated.origin,
                    csv_text(feature),
                    CsvNumber(value)
                );
            }
        }
    }
    (!text.is_empty()).then(|| format!("series,model,horizon,origin,feature,importance\n{text}"))
}
