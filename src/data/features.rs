//! The inputs of learned models. A day's value depends on that day and earlier ones alone.

use toml_edit::Value;

use super::past::Past;
use super::series::Series;
use crate::stats::{mean, mean_square};
use crate::support::choice::{Choice, choice};
use crate::support::settings::Setting;
use crate::support::text::shorten;

choice!(Own {
    Return = "return",
    AbsoluteReturn = "absolute-return",
    SquaredReturn = "squared-return",
    Realized = "realized",
    Range = "range",
    Implied = "implied",
    Volume = "volume",
});

#[derive(Clone, Debug, PartialEq)]
pub enum Feature {
    Own(Own),
    /// Another model's forecast, at this horizon or the shortest.
    Forecast(String, Option<usize>),
    /// The variance that another model gave this day on the day before.
    Variance(String),
    /// An entry of `join`, as it stands.
    Column(String),
    /// The sample variance of this many returns, and its root.
    RollingVariance(usize),
    RollingVolatility(usize),
    Changed(Change, Box<Feature>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    Lag(usize),
    Mean(usize),
    /// Without the logarithm.
    Raw,
    /// The square root in place of the logarithm.
    Root,
}

const MOST_DAYS: usize = 10_000;
const FORMS: &str = "forecast:MODEL, forecast@HORIZON:MODEL, variance:MODEL, column:NAME, rolling-variance:DAYS, \
                     rolling-volatility:DAYS, lag:DAYS:FEATURE, mean:DAYS:FEATURE, raw:FEATURE, sqrt:FEATURE";

/// Variances span orders of magnitude, so they enter as logarithms. This offset, in percent squared, keeps a quiet day finite.
const QUIET: f64 = 0.01;

impl Feature {
    pub const RETURN: Self = Self::Own(Own::Return);
    pub const SQUARED_RETURN: Self = Self::Own(Own::SquaredReturn);
    pub const REALIZED: Self = Self::Own(Own::Realized);
    pub const RANGE: Self = Self::Own(Own::Range);
    pub const IMPLIED: Self = Self::Own(Own::Implied);

    /// A value for each day. A gap takes the last known value; before the first there is NaN.
    pub fn column(&self, past: &Past) -> Result<Vec<f64>, String> {
        let levels = self.levels(past)?;
        Ok(match self.log_offset() {
            Some(offset) => levels
                .into_iter()
                .map(|level| (level + offset).ln())
                .collect(),
            None => levels,
        })
    }

    /// What is added before the logarithm, where one is taken.
    fn log_offset(&self) -> Option<f64> {
        match self {
            Self::Own(Own::Implied) => Some(0.0),
            Self::Own(Own::Volume) => Some(1.0),
            Self::Own(Own::SquaredReturn | Own::Realized | Own::Range)
            | Self::Forecast(..)
            | Self::Variance(_)
            | Self::RollingVariance(_) => Some(QUIET),
            Self::Changed(Change::Lag(_) | Change::Mean(_), inner) => inner.log_offset(),
            _ => None,
        }
    }

    fn levels(&self, past: &Past) -> Result<Vec<f64>, String> {
        let lacking = || format!("the feature {self} is not in the data");
        let (returns, horizons) = (past.returns(), &past.target().horizons);
        let forecasts = |model: &str, horizon: usize| -> Result<Vec<f64>, String> {
            let column = horizons.iter().position(|&own| own == horizon);
            let column = column
                .ok_or_else(|| format!("the feature {self} needs {horizon} among the horizons"))?;
            Ok(past
                .forecasts(model)
                .ok_or_else(lacking)?
                .iter()
                .skip(column)
                .step_by(horizons.len())
                .copied()
                .collect())
        };
        let own = |name: &str, sound: fn(f64) -> bool| {
            let column = past.extra(name).ok_or_else(lacking)?;
            Ok::<_, String>(
                column
                    .iter()
                    .map(|&level| if sound(level) { level } else { f64::NAN })
                    .collect(),
            )
        };
        let variance = |days: &[f64]| {
            mean_square(days, mean(days)) * days.len() as f64 / (days.len() - 1) as f64
        };
        Ok(fill_forward(match self {
            Self::Own(Own::Return) => returns.to_vec(),
            Self::Own(Own::AbsoluteReturn) => returns.iter().map(|r| r.abs()).collect(),
            Self::Own(Own::SquaredReturn) => returns.iter().map(|r| r * r).collect(),
            Self::Own(Own::Realized) => past.realized().ok_or_else(lacking)?.to_vec(),
            Self::Own(Own::Range) => past.range().ok_or_else(lacking)?.to_vec(),
            Self::Own(Own::Implied) => own(super::IMPLIED, |level| level > 0.0)?,
            Self::Own(Own::Volume) => own(super::VOLUME, |level| level >= 0.0)?,
            Self::Column(name) => past
                .extra(name)
                .ok_or_else(|| lacking() + "; name it in `join`")?
                .to_vec(),
            Self::Forecast(model, horizon) => forecasts(model, horizon.unwrap_or(horizons[0]))?,
            Self::Variance(model) => rolling(&forecasts(model, 1)?, 2, |days| days[0]),
            Self::RollingVariance(days) => rolling(returns, *days, variance),
            Self::RollingVolatility(days) => rolling(returns, *days, |days| variance(days).sqrt()),
            Self::Changed(Change::Lag(days), inner) => {
                rolling(&inner.levels(past)?, days + 1, |days| days[0])
            }
            Self::Changed(Change::Mean(days), inner) => rolling(&inner.levels(past)?, *days, mean),
            Self::Changed(Change::Raw, inner) => inner.levels(past)?,
            Self::Changed(Change::Root, inner) => {
                inner.levels(past)?.into_iter().map(f64::sqrt).collect()
            }
        }))
    }

    /// Whether it is a column of the data, and is not worked out from the returns or by a model.
    pub fn is_in_data(&self) -> bool {
        matches!(
            self,
            Self::Own(Own::Realized | Own::Range | Own::Implied) | Self::Column(_)
        )
    }

    /// That column as it stands, where the series has it.
    pub fn in_data<'a>(&self, series: &'a Series) -> Option<&'a [f64]> {
        match self {
            Self::Own(Own::Realized) => series.realized.as_deref(),
            Self::Own(Own::Range) => series.range.as_deref(),
            Self::Own(Own::Implied) => series.extra(super::IMPLIED),
            Self::Column(name) => series.extra(name),
            _ => None,
        }
    }

    /// The model whose forecast this is.
    pub fn model(&self) -> Option<&str> {
        match self {
            Self::Forecast(model, _) | Self::Variance(model) => Some(model),
            Self::Changed(_, inner) => inner.model(),
            _ => None,
        }
    }

    /// The days before its first value.
    pub fn warm_up(&self) -> usize {
        match self {
            Self::Variance(_) => 1,
            Self::RollingVariance(days) | Self::RollingVolatility(days) => days - 1,
            Self::Changed(Change::Lag(days), inner) => days + inner.warm_up(),
            Self::Changed(Change::Mean(days), inner) => days - 1 + inner.warm_up(),
            Self::Changed(_, inner) => inner.warm_up(),
            _ => 0,
        }
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        let days = |text: &str, fewest: usize| {
            let days = text
                .parse()
                .ok()
                .filter(|days| (fewest..=MOST_DAYS).contains(days));
            days.ok_or_else(|| {
                format!(
                    "{:?} is no number of days from {fewest} to {MOST_DAYS}",
                    shorten(text)
                )
            })
        };
        let changed = |change, inner| Ok(Self::Changed(change, Box::new(Self::parse(inner)?)));
        let Some((head, rest)) = text.split_once(':') else {
            return Own::from_word(text).map(Self::Own);
        };
        match (head, rest.split_once(':')) {
            ("forecast", _) => Ok(Self::Forecast(rest.to_owned(), None)),
            ("variance", _) => Ok(Self::Variance(rest.to_owned())),
            ("column", _) => Ok(Self::Column(rest.to_owned())),
            ("rolling-variance", _) => days(rest, 2).map(Self::RollingVariance),
            ("rolling-volatility", _) => days(rest, 2).map(Self::RollingVolatility),
            ("lag", Some((count, inner))) => changed(Change::Lag(days(count, 1)?), inner),
            ("mean", Some((count, inner))) => changed(Change::Mean(days(count, 1)?), inner),
            ("raw", _) => changed(Change::Raw, rest),
            ("sqrt", _) if Self::parse(rest)?.log_offset().is_none() => {
                Err(format!("{rest} is no variance"))
            }
            ("sqrt", _) => changed(Change::Root, rest),
            _ => match head.strip_prefix("forecast@") {
                Some(horizon) => Ok(Self::Forecast(rest.to_owned(), Some(days(horizon, 1)?))),
                None => Err(format!("{:?} is none of them", shorten(text))),
            },
        }
    }
}

/// A summary of the `days` values that end on each day.
fn rolling(values: &[f64], days: usize, summary: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    std::iter::repeat_n(f64::NAN, days - 1)
        .chain(values.windows(days).map(summary))
        .take(values.len())
        .collect()
}

/// Gives each gap the last value before it.
pub fn fill_forward(mut column: Vec<f64>) -> Vec<f64> {
    for day in 1..column.len() {
        if column[day].is_nan() {
            column[day] = column[day - 1];
        }
    }
    column
}

impl Setting for Feature {
    fn from_toml(value: &Value) -> Result<Self, String> {
        let text = String::from_toml(value)?;
        if text.matches(':').count() > 20 {
            return Err("nested less deeply".to_owned());
        }
        Self::parse(&text).map_err(|cause| format!("known features, or {FORMS}: {cause}"))
    }

    fn to_toml(&self) -> Value {
        self.to_string().into()
    }
}

impl std::fmt::Display for Feature {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Own(own) => own.fmt(f),
            Self::Column(name) => write!(f, "column:{name}"),
            Self::Forecast(model, None) => write!(f, "forecast:{model}"),
            Self::Forecast(model, Some(horizon)) => write!(f, "forecast@{horizon}:{model}"),
            Self::Variance(model) => write!(f, "variance:{model}"),
            Self::RollingVariance(days) => write!(f, "rolling-variance:{days}"),
            Self::RollingVolatility(days) => write!(f, "rolling-volatility:{days}"),
            Self::Changed(Change::Lag(days), inner) => write!(f, "lag:{days}:{inner}"),
            Self::Changed(Change::Mean(days), inner) => write!(f, "mean:{days}:{inner}"),
            Self::Changed(Change::Raw, inner) => write!(f, "raw:{inner}"),
            Self::Changed(Change::Root, inner) => write!(f, "sqrt:{inner}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Frame, Request, Target};
    use crate::support::reporter::Reporter;
    use crate::support::settings::Keys;

    #[test]
    fn features_are_those_of_pandas_and_read_back_as_written() {
        let series = Request {
            volume: true,
            ..Request::default()
        }
        .load(&Reporter::silent())
        .unwrap();
        let target = Target::from_keys(&mut Keys::of_flags(), &series).unwrap();
        let mut frame = Frame::new(series[0].clone(), &target).unwrap();
        frame.forecasts.insert(
            "a:b".to_owned(),
            (0..3 * frame.rows()).map(|at| at as f64).collect(),
        );
        // Each with its value on row 100, and the first row that has one.
        let cases = [
            ("lag:3:return", -1.717_492_640, 3),
            ("mean:5:squared-return", 1.061_337_291, 4),
            ("sqrt:lag:2:mean:5:squared-return", 1.357_187_424, 6),
            ("rolling-variance:10", 0.524_954_547, 9),
            ("rolling-volatility:20", 1.271_498_561, 19),
            ("volume", 20.292_421_382, 0),
            ("raw:forecast@5:a:b", 301.0, 0),
            ("raw:variance:a:b", 297.0, 1),
        ];
        for (text, expected, first) in cases {
            let feature = Feature::parse(text).unwrap();
            let column = feature.column(&frame.whole()).unwrap();
            assert!(
                feature.to_string() == text && (column[100] - expected).abs() < 1e-8,
                "{text}: {}",
                column[100]
            );
            assert_eq!(
                (
                    column.iter().position(|value| value.is_finite()),
                    column.len()
                ),
                (Some(first), frame.rows())
            );
        }
        for text in [
            "lag:0:return",
            "lag:return",
            "sqrt:return",
            "rolling-variance:1",
            "forecast@:gjr",
            "x:y",
        ] {
            assert!(Feature::parse(text).is_err(), "{text}");
        }
    }
}
