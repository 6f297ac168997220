//! The run folder's CSV files.

use std::io::{Result, Write};

use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};

use crate::backtest::{Dated, Walk};
use crate::models::IMPORTANCE;
use crate::support::files::{CsvNumber, csv_text};

pub fn forecasts(walk: &Walk, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "series,model,horizon,origin,forecast,actual")?;
    for (frame, &first) in walk.frames.iter().zip(&walk.first_origins) {
        let (series, target) = (&frame.series, &frame.target);
        for (model, forecasts) in walk.models_of(frame) {
            let names = format!("{},{}", csv_text(&series.name), csv_text(model));
            for (column, &horizon) in target.horizons.iter().enumerate() {
                for row in first..frame.rows() {
                    let pair = [
                        forecasts[row * target.horizons.len() + column],
                        frame.whole().actual(row, horizon),
                    ];
                    let [forecast, actual] =
                        pair.map(|variance| CsvNumber(target.present(variance, horizon, series)));
                    writeln!(
                        out,
                        "{names},{horizon},{},{forecast},{actual}",
                        series.days[row]
                    )?;
                }
            }
        }
    }
    Ok(())
}

/// Rows as CSV with every digit: these fields in this order, or else all. `None` without rows.
pub fn rows<T: Serialize + Sync>(rows: &[T], fields: &[&str]) -> Option<String> {
    let object = |row: &T| {
        serde_json::to_value(row)
            .ok()?
            .as_object_mut()
            .map(std::mem::take)
    };
    let first = rows.first().and_then(object).unwrap_or_default();
    let fields: Vec<&str> = if fields.is_empty() {
        first.keys().map(String::as_str).collect()
    } else {
        fields.to_vec()
    };
    let line = |row: &T| {
        let own = object(row).unwrap_or_default();
        let cell = |field: &&str| match own.get(*field) {
            Some(Value::String(text)) => csv_text(text),
            Some(Value::Number(number)) if !number.is_f64() => number.to_string(),
            Some(Value::Number(number)) => {
                CsvNumber(number.as_f64().unwrap_or(f64::NAN)).to_string()
            }
            _ => String::new(),
        };
        fields.iter().map(cell).collect::<Vec<_>>().join(",") + "\n"
    };
    (!fields.is_empty())
        .then(|| fields.join(",") + "\n" + &rows.par_iter().map(line).collect::<String>())
}

/// The columns of every file of scores, and then these.
pub fn scores<T: Serialize + Sync>(scores: &[T], further: &[&str]) -> String {
    rows(
        scores,
        &[
            &[
                "series", "model", "horizon", "n", "qlike", "mse", "rmse", "mae",
            ],
            further,
        ]
        .concat(),
    )
    .unwrap_or_default()
}

/// The trees' importances; `None` where no model has any.
pub fn importances(walk: &Walk) -> Option<String> {
    let mut all = Vec::new();
    for (index, frame) in walk.frames.iter().enumerate() {
        for (model, (forecaster, fits)) in walk
            .experiment
            .models
            .iter()
            .filter_map(|own| Some((&own.name, walk.fits(index, &own.name)?)))
        {
            let names = forecaster.value_names(&frame.target);
            for (place, (feature, horizon)) in
                names.iter().enumerate().filter_map(|(place, name)| {
                    Some((place, name.strip_prefix(IMPORTANCE)?.rsplit_once('@')?))
                })
            {
                all.extend(fits.iter().map(|Dated { origin, fit, .. }| {
                    json!({ "series": frame.series.name, "model": model, "horizon": horizon, "origin": origin, "feature": feature, "importance": fit.values[place] })
                }));
            }
        }
    }
    rows(&all, &[])
}
