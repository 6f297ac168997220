//! The value of one key of a model.

use crate::garch::{Density, InformationCriterion, Init, Mean, Measure};
use crate::learners::svr::Kernel;
use crate::learners::trees::Objective;
use crate::models::{
    HarEstimator, HarMeasure, HarVariant, LearningRateSchedule, MultiStepRule, PooledInput,
    PooledStart, Scaling,
};
use crate::nn::{Activation, Link, Loss};
use crate::stats::loss::Criterion;
use crate::support::settings::Setting;

/// A switch, a number, text, one of the library's enums, or a list of those. Each converts into it,
/// so there is no need to name this type.
#[derive(Clone, Debug)]
pub struct Value(pub(super) toml_edit::Value);

impl Value {
    pub(super) fn list(items: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        let items = items.into_iter().map(|item| item.into().0);
        Self(items.collect())
    }
}

macro_rules! from_setting {
    ($($type:ty),+ $(,)?) => {
        $(impl From<$type> for Value {
            fn from(setting: $type) -> Self {
                Self(setting.to_toml())
            }
        })+
    };
}

from_setting!(bool, usize, f64, String);
from_setting!(
    Density,
    Mean,
    Init,
    Measure,
    InformationCriterion,
    Criterion
);
from_setting!(
    HarVariant,
    HarEstimator,
    HarMeasure,
    MultiStepRule,
    PooledInput,
    PooledStart
);
from_setting!(Activation, Link, Loss, LearningRateSchedule, Scaling);
from_setting!(Kernel, Objective);

/// A whole number that is written without a type, such as `16`, is an `i32`.
impl From<i32> for Value {
    fn from(number: i32) -> Self {
        Self(i64::from(number).into())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl<T: Into<Self>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Self::list(items)
    }
}

impl<T: Into<Self>, const N: usize> From<[T; N]> for Value {
    fn from(items: [T; N]) -> Self {
        Self::list(items)
    }
}
