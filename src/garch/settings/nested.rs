//! The simpler models that lie within a model, against which it is tested.

use super::fields::{GarchSettings, is_identified};
use super::fixed::check_fixed_values;
use crate::garch::density::Density;
use crate::garch::model::Order;
use crate::garch::recursion::State;

/// A model that leaves out one thing that a wider model estimates.
pub struct Nested {
    /// What holds if the simpler model is true, such as "no asymmetry".
    pub hypothesis: &'static str,
    pub settings: GarchSettings,
    /// Whether it lies on the boundary of the wider model's parameters, which changes the test.
    pub is_on_boundary: bool,
}

impl Nested {
    /// Describes a model that lies well within the wider one's range of parameters.
    fn inside(hypothesis: &'static str, settings: GarchSettings) -> Self {
        Self {
            hypothesis,
            settings,
            is_on_boundary: false,
        }
    }

    /// Describes a model that sets weights in the variance equation to zero. That is their lower
    /// bound, unless the equation is one of the log variance.
    fn without_weights(hypothesis: &'static str, settings: GarchSettings) -> Self {
        Self {
            hypothesis,
            is_on_boundary: settings.family.state != State::Log,
            settings,
        }
    }
}

impl GarchSettings {
    /// Lists the simpler models that have fewer parameters than this one and can be fitted.
    pub(in crate::garch) fn nested(&self) -> Vec<Nested> {
        let Order { p, o, q } = self.order;
        let first_order = Order::new(p.min(1), o.min(1), q.min(1));
        let mut nested = vec![
            Nested::inside("no asymmetry", self.with_order(Order::new(p, 0, q))),
            Nested::without_weights("first order", self.with_order(first_order)),
            Nested::inside("delta = 2", self.holding(&["delta"], 2.0)),
            Nested::inside("constant mean", self.holding(&["ar", "ma"], 0.0)),
            Nested::without_weights("no regressors", self.holding(&["theta"], 0.0)),
        ];
        nested.extend(self.with_simpler_density());
        nested.retain(|Nested { settings, .. }| {
            settings.parameter_count() < self.parameter_count()
                && check_fixed_values(settings).is_ok()
                && is_identified(self.family, settings.order)
        });
        nested
    }

    /// Returns the same model with one shape parameter fewer, if it can have another density.
    fn with_simpler_density(&self) -> Option<Nested> {
        if self.family.reads_shape {
            return None;
        }
        match self.density {
            Density::Normal => None,
            Density::SkewT => Some(Nested::inside("no skew", self.holding(&["lambda"], 0.0))),
            Density::Ged => Some(Nested::inside("normal density", self.holding(&["nu"], 2.0))),
            // The normal is the t at the very end of nu's range.
            Density::StudentT => Some(Nested {
                hypothesis: "normal density",
                settings: Self {
                    density: Density::Normal,
                    ..self.clone()
                },
                is_on_boundary: true,
            }),
        }
    }

    /// Returns the same model with further parameters held at `value`: those that are not fixed
    /// yet, and whose name without its number is one of the `stems`.
    fn holding(&self, stems: &[&str], value: f64) -> Self {
        let mut settings = self.clone();
        for name in self.spec().names() {
            let stem = name.trim_end_matches(char::is_numeric);
            let is_fixed = self.fixed.iter().any(|(fixed, _)| *fixed == name);
            if stems.contains(&stem) && !is_fixed {
                settings.fixed.push((name, value));
            }
        }
        settings
    }
}
