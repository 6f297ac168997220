//! What a model forecasts, and what it may look at.
//!
//! A [`Target`] is the one quantity that every model of a run forecasts. A [`Frame`] joins it to a
//! series, and a [`Past`] is the part of a frame that is known at an origin. A [`Feature`] names a
//! column that can be worked out from a past, as an input of a learned model.

mod feature;
mod feature_values;
mod numerics;
mod past;
mod proxy;
mod target;
mod target_options;
mod windows;

pub use feature::Feature;
pub use feature_values::FeatureError;
pub use numerics::Numerics;
pub use past::{Frame, Panel, Past};
pub use proxy::{Proxy, ScaledProxy};
pub use target::Target;
pub use target_options::{Aggregate, Form, TargetOptions};
pub use windows::{fill_forward, lagged};
