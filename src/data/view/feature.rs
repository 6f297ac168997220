//! The names of the inputs of learned models, such as `return` or `mean:5:squared-return`.
//!
//! This file parses and describes them, and `feature_values` works them out. A feature's text is
//! what run folders store and what identities hash, so it reads back exactly as it is displayed.

use std::fmt;

use toml_edit::Value;

use crate::data::series::{IMPLIED, Series};
use crate::support::choice::{Choice, UnknownName, choice};
use crate::support::settings::{Expected, Setting};
use crate::support::text::shorten;

/// No lag or window is longer than this, which is about forty years.
const MAX_DAYS: usize = 10_000;

/// Parsing is recursive, so the number of colons in a feature is limited.
const MAX_COLONS: usize = 20;

/// The forms of the features that are more than a word, for messages.
const FORMS: &str = "forecast:MODEL, forecast@HORIZON:MODEL, variance:MODEL, column:NAME, \
                     rolling-variance:DAYS, rolling-volatility:DAYS, lag:DAYS:FEATURE, \
                     mean:DAYS:FEATURE, raw:FEATURE, sqrt:FEATURE";

choice! {
    /// A feature that is one word, and is taken from the same day of the series.
    pub enum BasicFeature {
        Return = "return",
        AbsoluteReturn = "absolute-return",
        SquaredReturn = "squared-return",
        Realized = "realized",
        Range = "range",
        Implied = "implied",
        Volume = "volume",
    }
}

/// An input of a learned model. Its value on a day depends on that day and earlier ones alone.
#[derive(Clone, Debug, PartialEq)]
pub enum Feature {
    /// A value of the series on the day itself.
    Basic(BasicFeature),
    /// The named model's forecast, at this horizon or else at the shortest.
    Forecast(String, Option<usize>),
    /// The variance that the named model gave this day on the day before.
    Variance(String),
    /// The named entry of `join`, as it stands.
    Column(String),
    /// The sample variance of this many returns.
    RollingVariance(usize),
    /// The sample standard deviation of this many returns.
    RollingVolatility(usize),
    /// Another feature, transformed.
    Transformed(Transform, Box<Feature>),
}

/// What is done to a feature to make another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Transform {
    /// It is taken from this many days before.
    Lag(usize),
    /// It is averaged over this many days, before any logarithm.
    Mean(usize),
    /// Its logarithm is not taken.
    Raw,
    /// Its square root is taken in place of its logarithm.
    Root,
}

/// What is added to a feature before its logarithm is taken.
#[derive(Clone, Copy)]
pub(super) enum LogOffset {
    /// This number is added.
    Fixed(f64),
    /// The feature is a variance, and that of a quiet day is added.
    QuietVariance,
}

/// Why a text is no feature.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ParseFeatureError {
    #[error(transparent)]
    UnknownWord(#[from] UnknownName),
    #[error("{text:?} is none of them")]
    UnknownForm { text: String },
    #[error("{text:?} is no number of days from {min_days} to {MAX_DAYS}")]
    BadDays { text: String, min_days: usize },
    #[error("{text} is no variance")]
    RootOfNoVariance { text: String },
}

impl Feature {
    /// The day's return, in percent.
    pub const RETURN: Self = Self::Basic(BasicFeature::Return);
    /// The square of the day's return.
    pub const SQUARED_RETURN: Self = Self::Basic(BasicFeature::SquaredReturn);
    /// The day's realized variance.
    pub const REALIZED: Self = Self::Basic(BasicFeature::Realized);
    /// The variance that the day's high and low imply.
    pub const RANGE: Self = Self::Basic(BasicFeature::Range);
    /// The day's implied volatility.
    pub const IMPLIED: Self = Self::Basic(BasicFeature::Implied);

    /// Reads a feature from the text that users write.
    pub fn parse(text: &str) -> Result<Self, ParseFeatureError> {
        let Some((head, rest)) = text.split_once(':') else {
            return Ok(Self::Basic(BasicFeature::from_word(text)?));
        };
        if let Some(horizon) = head.strip_prefix("forecast@") {
            let horizon = parse_days(horizon, 1)?;
            return Ok(Self::Forecast(rest.to_owned(), Some(horizon)));
        }
        let feature = match (head, rest.split_once(':')) {
            ("forecast", _) => Self::Forecast(rest.to_owned(), None),
            ("variance", _) => Self::Variance(rest.to_owned()),
            ("column", _) => Self::Column(rest.to_owned()),
            ("rolling-variance", _) => Self::RollingVariance(parse_days(rest, 2)?),
            ("rolling-volatility", _) => Self::RollingVolatility(parse_days(rest, 2)?),
            ("lag", Some((days, inner))) => {
                Transform::Lag(parse_days(days, 1)?).of(Self::parse(inner)?)
            }
            ("mean", Some((days, inner))) => {
                Transform::Mean(parse_days(days, 1)?).of(Self::parse(inner)?)
            }
            ("raw", _) => Transform::Raw.of(Self::parse(rest)?),
            ("sqrt", _) => {
                let inner = Self::parse(rest)?;
                if inner.log_offset().is_none() {
                    let text = rest.to_owned();
                    return Err(ParseFeatureError::RootOfNoVariance { text });
                }
                Transform::Root.of(inner)
            }
            _ => {
                let text = shorten(text);
                return Err(ParseFeatureError::UnknownForm { text });
            }
        };
        Ok(feature)
    }

    /// Returns what is added before the logarithm, or `None` if no logarithm is taken.
    pub(super) fn log_offset(&self) -> Option<LogOffset> {
        use BasicFeature::{Implied, Range, Realized, SquaredReturn, Volume};
        match self {
            Self::Basic(Implied) => Some(LogOffset::Fixed(0.0)),
            Self::Basic(Volume) => Some(LogOffset::Fixed(1.0)),
            Self::Basic(SquaredReturn | Realized | Range)
            | Self::Forecast(..)
            | Self::Variance(_)
            | Self::RollingVariance(_) => Some(LogOffset::QuietVariance),
            Self::Transformed(Transform::Lag(_) | Transform::Mean(_), inner) => inner.log_offset(),
            _ => None,
        }
    }

    /// Says whether it is a column of the data, and not worked out from the returns or by a model.
    pub fn is_in_data(&self) -> bool {
        use BasicFeature::{Implied, Range, Realized};
        matches!(
            self,
            Self::Basic(Realized | Range | Implied) | Self::Column(_)
        )
    }

    /// Returns that column as it stands, if the series has it.
    pub fn in_data<'a>(&self, series: &'a Series) -> Option<&'a [f64]> {
        match self {
            Self::Basic(BasicFeature::Realized) => series.realized.as_deref(),
            Self::Basic(BasicFeature::Range) => series.range.as_deref(),
            Self::Basic(BasicFeature::Implied) => series.extra(IMPLIED),
            Self::Column(name) => series.extra(name),
            _ => None,
        }
    }

    /// Returns the name of the model whose forecasts the feature is made from, if there is one.
    pub fn model(&self) -> Option<&str> {
        match self {
            Self::Forecast(model, _) | Self::Variance(model) => Some(model),
            Self::Transformed(_, inner) => inner.model(),
            _ => None,
        }
    }

    /// Counts the days that pass before the feature has its first value.
    pub fn warm_up(&self) -> usize {
        match self {
            Self::Variance(_) => 1,
            Self::RollingVariance(days) | Self::RollingVolatility(days) => days - 1,
            Self::Transformed(Transform::Lag(days), inner) => days + inner.warm_up(),
            Self::Transformed(Transform::Mean(days), inner) => days - 1 + inner.warm_up(),
            Self::Transformed(_, inner) => inner.warm_up(),
            _ => 0,
        }
    }
}

impl Transform {
    fn of(self, inner: Feature) -> Feature {
        Feature::Transformed(self, Box::new(inner))
    }
}

/// Reads a number of days, from `min_days` to [`MAX_DAYS`].
fn parse_days(text: &str, min_days: usize) -> Result<usize, ParseFeatureError> {
    match text.parse() {
        Ok(days) if (min_days..=MAX_DAYS).contains(&days) => Ok(days),
        _ => Err(ParseFeatureError::BadDays {
            text: shorten(text),
            min_days,
        }),
    }
}

impl Setting for Feature {
    fn from_toml(value: &Value) -> Result<Self, Expected> {
        let text = String::from_toml(value)?;
        if text.matches(':').count() > MAX_COLONS {
            return Err(Expected::rule("nested less deeply"));
        }
        Self::parse(&text)
            .map_err(|cause| Expected::Rule(format!("known features, or {FORMS}: {cause}")))
    }

    fn to_toml(&self) -> Value {
        self.to_string().into()
    }
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Basic(basic) => basic.fmt(f),
            Self::Column(name) => write!(f, "column:{name}"),
            Self::Forecast(model, None) => write!(f, "forecast:{model}"),
            Self::Forecast(model, Some(horizon)) => write!(f, "forecast@{horizon}:{model}"),
            Self::Variance(model) => write!(f, "variance:{model}"),
            Self::RollingVariance(days) => write!(f, "rolling-variance:{days}"),
            Self::RollingVolatility(days) => write!(f, "rolling-volatility:{days}"),
            Self::Transformed(Transform::Lag(days), inner) => write!(f, "lag:{days}:{inner}"),
            Self::Transformed(Transform::Mean(days), inner) => write!(f, "mean:{days}:{inner}"),
            Self::Transformed(Transform::Raw, inner) => write!(f, "raw:{inner}"),
            Self::Transformed(Transform::Root, inner) => write!(f, "sqrt:{inner}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_malformed_feature_is_refused() {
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
