//! A file of anyone's forecasts: long, as `forecasts.csv` is, or wide, with a column for each model.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use super::cells::{Mark, Marks, NumericDates, Stamp, is_missing, number, resolve_dates};
use super::day::Day;
use super::input::{Reading, Row, Rows, with_rows};
use super::remarks::{Remarks, Weight};
use super::request::Request;
use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::text::{count, list_some, shorten};

const ORIGIN: &[&str] = &["origin", "origindate", "forecastdate", "asof", "cutoff"];
const DATE: &[&str] = &[
    "date",
    "day",
    "time",
    "datetime",
    "timestamp",
    "ds",
    "targetdate",
    "datum",
];
const ACTUAL: &[&str] = &[
    "actual", "actuals", "realized", "realised", "observed", "target", "proxy", "truth", "true",
    "ytrue", "y", "rv",
];
/// Market data that a wide file may carry beside its forecasts.
const NO_MODELS: &[&str] = &[
    "open",
    "high",
    "low",
    "close",
    "adjclose",
    "price",
    "volume",
    "return",
    "returns",
    "ret",
    "logreturn",
];
const MOST_MODELS: usize = 500;

/// One series at one horizon. Values are NaN where they are missing.
#[derive(Default)]
pub struct Given {
    pub actual: BTreeMap<Day, f64>,
    /// By the model's place.
    pub forecasts: BTreeMap<usize, BTreeMap<Day, f64>>,
}

pub struct ForecastFile {
    /// Both in the file's order; a series' forecasts are by horizon.
    pub models: Vec<String>,
    pub series: Vec<(String, BTreeMap<usize, Given>)>,
    /// Whether its days are said to be origins, and not perhaps the days forecast.
    pub by_origin: bool,
}

impl ForecastFile {
    /// Keeps the series and the days that were asked for.
    pub fn keep(&mut self, request: &Request) -> Result<()> {
        if let Some(name) = request.series.iter().find(|name| {
            !self
                .series
                .iter()
                .any(|own| own.0.eq_ignore_ascii_case(name))
        }) {
            return Err(Error::Usage(UnknownName::new(
                "series",
                name,
                self.series.iter().map(|own| &*own.0),
            )));
        }
        for (name, horizons) in &mut self.series {
            let (from, to) = (request.from.of([name, name]), request.to.of([name, name]));
            for given in horizons.values_mut() {
                given.actual.retain(|&day, _| {
                    from.is_none_or(|from| day >= from) && to.is_none_or(|to| day <= to)
                });
            }
        }
        self.series.retain(|(name, horizons)| {
            let wanted = request.series.is_empty()
                || request
                    .series
                    .iter()
                    .any(|own| own.eq_ignore_ascii_case(name));
            wanted && horizons.values().any(|given| !given.actual.is_empty())
        });
        if self.series.is_empty() {
            Err(Error::Usage(
                "no forecast lies between --from and --to".to_owned(),
            ))
        } else {
            Ok(())
        }
    }
}

struct Columns {
    names: Vec<String>,
    series: Option<usize>,
    horizon: Option<usize>,
    day: Option<usize>,
    by_origin: bool,
    actual: usize,
    /// In a long file.
    model: Option<usize>,
    forecasts: Vec<usize>,
}

/// A name without the mark that keeps a spreadsheet from running it.
fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'')
        .filter(|rest| rest.trim_start().starts_with(['=', '+', '-', '@']))
        .unwrap_or(cell)
}

impl Columns {
    /// `None` for a row that is no header.
    fn find(header: &Row) -> Option<Self> {
        let plain: Vec<String> = header
            .cells()
            .map(|name| name.to_lowercase().replace([' ', '_', '-', '.'], ""))
            .collect();
        let named = |names: &[&str]| {
            names
                .iter()
                .find_map(|name| plain.iter().position(|own| own == name))
        };
        let is_index = |column: &usize| ["", "index", "unnamed:0"].contains(&&*plain[*column]);
        let (model, long) = (
            named(&["model", "method"]),
            named(&["forecast", "prediction", "predicted", "yhat"]),
        );
        let (origin, date, series) = (
            named(ORIGIN),
            named(DATE),
            named(&["series", "ticker", "symbol", "asset", "uniqueid"]),
        );
        let (actual, horizon) = (named(ACTUAL)?, named(&["horizon", "h"]));
        let taken = [origin, date, series, horizon, Some(actual)];
        let wide = (0..plain.len()).filter(|column| {
            !is_index(column)
                && !taken.contains(&Some(*column))
                && !NO_MODELS.contains(&&*plain[*column])
        });
        Some(Self {
            names: header
                .cells()
                .map(|name| unguarded(name).to_owned())
                .collect(),
            day: origin.or(date).or(Some(0).filter(is_index)),
            by_origin: origin.is_some(),
            forecasts: model
                .and(long)
                .map_or_else(|| wide.collect(), |column| vec![column]),
            model: long.and(model),
            series,
            horizon,
            actual,
        })
    }
}

/// Each row's day. Plain numbers that are no dates count days, and so do the rows of a file without any.
fn days(rows: &[Row], columns: &Columns, reading: Reading) -> Result<Option<Vec<Day>>> {
    let Some(column) = columns.day else {
        return Ok(None);
    };
    let counts: Option<Vec<u32>> = rows
        .iter()
        .map(|row| row.cell(column).parse().ok())
        .collect();
    // A count of rows starts low; a spreadsheet's serial dates since 1955 do not.
    if let Some(counts) = counts.filter(|all| all.iter().any(|&own| own < 20_000)) {
        return Ok(Some(counts.into_iter().map(Day::Row).collect()));
    }
    let numbers: Option<Vec<f64>> = rows
        .iter()
        .take(100)
        .map(|row| row.cell(column).parse().ok())
        .collect();
    let numeric = numbers.and_then(|numbers| NumericDates::of(&numbers));
    let spell = |row: &Row| {
        let cell = row.cell(column);
        let stamp = numeric.map_or_else(|| Stamp::parse(cell), |kind| kind.stamp(cell));
        stamp
            .map(|stamp| stamp.date)
            .ok_or_else(|| reading.error_at(row.line, format!("{:?} is not a date", shorten(cell))))
    };
    let resolved = resolve_dates(
        &rows.iter().map(spell).collect::<Result<Vec<_>>>()?,
        reading.request.date_order,
    );
    let dates = resolved
        .map_err(|(index, cause)| reading.error_at(rows[index].line, cause))?
        .dates;
    Ok(Some(dates.into_iter().map(Day::Date).collect()))
}

fn decimal_mark(rows: &[Row], columns: &Columns, reading: Reading) -> Result<Mark> {
    let mut marks = Marks::default();
    for row in rows {
        let cells = columns
            .forecasts
            .iter()
            .chain([&columns.actual])
            .filter_map(|&column| number(row.cell(column)));
        cells.for_each(|own| marks.see(&own, row.line));
    }
    // Where no cell proves a mark, 1,234 is more likely a variance than a thousand.
    let mark = reading
        .request
        .decimal
        .or(marks.proven())
        .or(marks.open)
        .unwrap_or(Mark::Point);
    match marks.contradiction(mark) {
        Some(line) => Err(reading.error_at(
            line,
            format!("its decimal mark is not the file's {mark}; fix the cell, or set --decimal"),
        )),
        None => Ok(mark),
    }
}

/// The place of a name, which is added if it is new.
fn place(places: &mut HashMap<String, usize>, name: &str) -> usize {
    let next = places.len();
    places
        .get(name)
        .copied()
        .unwrap_or_else(|| *places.entry(name.to_owned()).or_insert(next))
}

fn in_order(places: HashMap<String, usize>) -> Vec<String> {
    places
        .into_iter()
        .map(|(name, place)| (place, name))
        .collect::<BTreeMap<_, _>>()
        .into_values()
        .collect()
}

fn read_rows(
    source: &mut dyn Rows,
    reading: Reading,
    stem: &str,
    horizon: usize,
) -> Result<ForecastFile> {
    let (mut row, mut rows, mut header) = (Row::default(), Vec::new(), None);
    while source.next(&mut row)? {
        match header {
            None => header = Columns::find(&row),
            // A repeated header, from files laid end to end.
            Some(ref columns) if row.cell(columns.actual) == columns.names[columns.actual] => (),
            Some(_) => rows.push(row.clone()),
        }
    }
    let mut columns = header.ok_or_else(|| {
        reading.error("no column is named actual; give series,model,horizon,origin,forecast,actual, or date, actual and a column for each model")
    })?;
    columns.forecasts.retain(|&column| {
        let numeric = rows.iter().any(|row| number(row.cell(column)).is_some());
        if !numeric {
            reading.remarks.warn(format!(
                "the column {} has no numbers, and is left out",
                shorten(&columns.names[column])
            ));
        }
        numeric
    });
    if columns.forecasts.is_empty() {
        return Err(reading.error("it has no forecasts"));
    }
    if columns.horizon.is_none() {
        reading.remarks.guess(format!(
            "no column gives a horizon, so it is taken as {} (--horizon)",
            count(horizon, "day")
        ));
    }
    let (days, mark) = (
        days(&rows, &columns, reading)?,
        decimal_mark(&rows, &columns, reading)?,
    );
    let (mut models, mut names, mut series) = (
        HashMap::new(),
        HashMap::new(),
        Vec::<BTreeMap<usize, Given>>::new(),
    );
    let mut refused: BTreeMap<usize, Vec<String>> = BTreeMap::new();
    for (index, row) in rows.iter().enumerate() {
        let wrong = |column: usize, what: &str| {
            reading.error_at(
                row.line,
                format!(
                    "{} is {:?}, {what}",
                    shorten(&columns.names[column]),
                    shorten(row.cell(column))
                ),
            )
        };
        let value = |column: usize| match number(row.cell(column)).map(|own| own.with(mark)) {
            Some(value) if value.abs() < 1e100 => Ok(value),
            None if is_missing(row.cell(column)) => Ok(f64::NAN),
            _ => Err(wrong(column, "which is not a number")),
        };
        let horizon = match columns.horizon {
            Some(column) => {
                let days = value(column)
                    .ok()
                    .filter(|days| (1.0..=10_000.0).contains(days) && days.fract() == 0.0);
                days.ok_or_else(|| wrong(column, "which is no number of days"))? as usize
            }
            None => horizon,
        };
        let own = place(
            &mut names,
            columns
                .series
                .map_or(stem, |column| unguarded(row.cell(column))),
        );
        series.resize_with(names.len(), BTreeMap::new);
        let (given, actual) = (
            series[own].entry(horizon).or_default(),
            value(columns.actual)?,
        );
        if actual < 0.0 {
            return Err(wrong(
                columns.actual,
                "but a variance or a volatility cannot be negative",
            ));
        }
        for &column in &columns.forecasts {
            let model = place(
                &mut models,
                columns
                    .model
                    .map_or(&columns.names[column], |column| unguarded(row.cell(column))),
            );
            let (own, mut forecast) = (given.forecasts.entry(model).or_default(), value(column)?);
            let day = days
                .as_ref()
                .map_or(Day::Row(own.len() as u32 + 1), |days| days[index]);
            if forecast <= 0.0 {
                refused
                    .entry(model)
                    .or_default()
                    .push(format!("{forecast} on line {} ({day})", row.line));
                forecast = f64::NAN;
            }
            if own
                .insert(day, forecast)
                .is_some_and(|earlier| earlier != forecast && !earlier.is_nan())
            {
                return Err(wrong(
                    column,
                    &format!(
                        "but the same model has another forecast for {day}; tell them apart by a column series or horizon"
                    ),
                ));
            }
            let known = given.actual.entry(day).or_insert(actual);
            if (*known - actual).abs() > 1e-4 * actual {
                return Err(wrong(
                    columns.actual,
                    &format!(
                        "but an earlier row has {known} for {day}; an origin has one actual for each series and horizon"
                    ),
                ));
            }
            *known = if known.is_nan() { actual } else { *known };
        }
        if models.len() > MOST_MODELS {
            return Err(reading.error_at(
                row.line,
                format!("it has more than {MOST_MODELS} models, the limit"),
            ));
        }
    }
    let models = in_order(models);
    for (model, cells) in refused {
        let (name, days) = (shorten(&models[model]), count(cells.len(), "day"));
        reading.remarks.warn(format!(
            "{name}'s forecast is not positive on {days}, on which no model is scored: {}",
            list_some(&cells, 3)
        ));
    }
    Ok(ForecastFile {
        models,
        series: in_order(names).into_iter().zip(series).collect(),
        by_origin: columns.by_origin,
    })
}

/// `horizon` is for a file without that column. Of `request`, only the answers about spelling count.
pub fn read(
    path: &Path,
    request: &Request,
    horizon: usize,
    reporter: &Reporter,
) -> Result<ForecastFile> {
    let ((bytes, file), remarks) = (super::load::open(path)?, Remarks::default());
    let reading = Reading {
        file: &file,
        request,
        remarks: &remarks,
    };
    let read = with_rows(bytes, reading, &mut |rows| {
        read_rows(rows, reading, &super::stem(path), horizon)
    })?;
    remarks
        .of(&[Weight::Guess])
        .iter()
        .for_each(|text| reporter.note(format!("{file}: {text}")));
    remarks
        .of(&[Weight::Warning])
        .iter()
        .for_each(|text| reporter.warn(format!("{file}: {text}")));
    Ok(read)
}
