//! The inputs of learned models. A day's value depends on that day and earlier ones alone.

use toml_edit::Value;

use super::past::Past;
use super::series::Series;
use crate::keys::Setting;
use crate::words::{Choice, choice};

choice!(Own {
    Return = "return",
    AbsoluteReturn = "absolute-return",
    SquaredReturn = "squared-return",
    Realized = "realized",
    Range = "range",
    Implied = "implied",
});

#[derive(Clone, Debug, PartialEq)]
pub enum Feature {
    Own(Own),
    /// Another model's forecast at the shortest horizon.
    Forecast(String),
    /// An entry of `join`, as it stands.
    Column(String),
}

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
        let log = |variance: &f64| (variance + QUIET).ln();
        let lacking = |what: &str| format!("the feature {what} is not in the data");
        let column: Vec<f64> = match self {
            Self::Own(Own::Return) => past.returns().to_vec(),
            Self::Own(Own::AbsoluteReturn) => past.returns().iter().map(|r| r.abs()).collect(),
            Self::Own(Own::SquaredReturn) => past.returns().iter().map(|r| log(&(r * r))).collect(),
            Self::Own(Own::Realized) => past.realized().ok_or_else(|| lacking("realized"))?.iter().map(log).collect(),
            Self::Own(Own::Range) => past.range().ok_or_else(|| lacking("range"))?.iter().map(log).collect(),
            Self::Own(Own::Implied) => past
                .extra(super::IMPLIED)
                .ok_or_else(|| lacking("implied"))?
                .iter()
                .map(|&level| if level > 0.0 { level.ln() } else { f64::NAN })
                .collect(),
            Self::Column(name) => past.extra(name).ok_or_else(|| lacking(name) + "; name it in `join`")?.to_vec(),
            Self::Forecast(model) => past
                .forecasts(model)
                .ok_or_else(|| lacking(model))?
                .iter()
                .step_by(past.target().horizons.len())
                .map(log)
                .collect(),
        };
        Ok(fill_forward(column))
    }

    /// Whether it is a column of the data, and is not worked out from the returns or by a model.
    pub fn is_in_data(&self) -> bool {
        matches!(self, Self::Own(Own::Realized | Own::Range | Own::Implied) | Self::Column(_))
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
        if let Self::Forecast(model) = self { Some(model) } else { None }
    }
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
        let word = String::from_toml(value)?;
        match word.split_once(':') {
            Some(("forecast", model)) => Ok(Self::Forecast(model.to_owned())),
            Some(("column", name)) => Ok(Self::Column(name.to_owned())),
            _ => Own::from_word(&word)
                .map(Self::Own)
                .map_err(|cause| format!("forecast:MODEL, column:NAME or a known feature: {cause}")),
        }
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
            Self::Forecast(model) => write!(f, "forecast:{model}"),
        }
    }
}
