//! The settings of one model, their defaults, and what follows from them.

use crate::data::Feature;
use crate::garch::density::Density;
use crate::garch::model::{ArmaOrder, FixedEntry, Init, Mean, Order, Restriction, Spec};
use crate::garch::recursion::{Family, State};
use crate::support::choice::choice;

/// Where an order is to be chosen and no highest one is given, each lag goes up to a trading week.
const DEFAULT_MAX_SELECTED_LAGS: usize = 5;

choice! {
    /// The information criterion by which an order is chosen. A lower value is better.
    #[non_exhaustive]
    pub enum InformationCriterion {
        /// Akaike's criterion, which charges 2 for each parameter.
        Aic = "aic",
        /// Schwarz's criterion, which charges the logarithm of the number of days for each.
        Bic = "bic",
    }
}

impl InformationCriterion {
    /// Works out the criterion for a fit that estimated this many parameters from this many days.
    pub(in crate::garch) fn value(self, loglik: f64, parameters: usize, days: usize) -> f64 {
        let penalty = match self {
            Self::Aic => 2.0,
            Self::Bic => (days as f64).ln(),
        };
        parameters as f64 * penalty - 2.0 * loglik
    }
}

choice! {
    /// What realized GARCH reads as the day's variance.
    #[non_exhaustive]
    pub enum Measure {
        /// The realized variance, from intraday returns.
        Realized = "realized",
        /// The estimate from the day's range of prices.
        Range = "range",
    }
}

/// One model of the GARCH family. After changing a field, call [`Self::check`].
#[derive(Clone, Debug)]
pub struct GarchSettings {
    pub family: &'static Family,
    pub density: Density,
    pub mean: Mean,
    /// The order of the mean, which is [`ArmaOrder::NONE`] unless the mean is [`Mean::Arma`].
    pub arma: ArmaOrder,
    pub init: Init,
    /// The order of the recursion. With `select`, it is the highest one to try.
    pub order: Order,
    /// The criterion by which to choose the order for each series, if it is to be chosen.
    pub select: Option<InformationCriterion>,
    /// The columns whose value of the day before enters the variance equation.
    pub regressors: Vec<Feature>,
    /// The realized measure, which only a family that reads one looks at.
    pub measure: Measure,
    /// The name of each parameter that is held, and its value in the unit of the returns.
    pub fixed: Vec<(String, f64)>,
}

impl GarchSettings {
    /// Returns a family's default model: of the first order, with a t density and a constant mean,
    /// and started from a backcast.
    pub fn new(family: &'static Family) -> Self {
        Self {
            family,
            density: Density::StudentT,
            mean: Mean::Constant,
            arma: ArmaOrder::NONE,
            init: Init::Backcast,
            order: default_order(family, None),
            select: None,
            regressors: Vec::new(),
            measure: Measure::Realized,
            fixed: Vec::new(),
        }
    }

    /// Returns the same model at exactly this order, with none to choose.
    pub fn with_order(&self, order: Order) -> Self {
        Self {
            order,
            select: None,
            ..self.clone()
        }
    }

    /// Returns the model as a device sees it.
    pub fn spec(&self) -> Spec {
        Spec {
            family: self.family,
            density: self.density,
            mean: self.mean,
            init: self.init,
            lags: self.order.lags(),
            arma: self.arma,
            regressors: self.regressors.len(),
        }
    }

    /// Returns which parameters of [`Self::spec`] are left out or held.
    pub fn restriction(&self) -> Restriction {
        let names = self.spec().names();
        let mut fixed = Vec::new();
        for &(ref name, value) in &self.fixed {
            if let Some(index) = names.iter().position(|known| known == name) {
                fixed.push(FixedEntry { index, value });
            }
        }
        Restriction {
            order: self.order,
            fixed,
        }
    }

    /// Counts the parameters that are estimated.
    pub fn parameter_count(&self) -> usize {
        self.restriction().free(&self.spec()).len()
    }

    /// Lists the orders among which `select` chooses, the smallest first: every identified one from
    /// (1,0,1) up to the settings' order.
    pub(in crate::garch) fn candidate_orders(&self) -> Vec<Order> {
        let highest = self.order;
        let mut orders = Vec::new();
        for p in highest.p.min(1)..=highest.p {
            for o in 0..=highest.o {
                for q in highest.q.min(1)..=highest.q {
                    orders.push(Order::new(p, o, q));
                }
            }
        }
        orders.retain(|&order| is_identified(self.family, order));
        orders
    }
}

/// Returns the order of a model for which none is given.
pub(super) fn default_order(family: &Family, select: Option<InformationCriterion>) -> Order {
    let lags = match select {
        Some(_) => family.max_lags.min(DEFAULT_MAX_SELECTED_LAGS),
        None => 1,
    };
    let sign_lags = if family.is_asymmetric() { lags } else { 0 };
    Order::new(lags, sign_lags, lags)
}

/// Says whether the data can determine every parameter of this order.
///
/// Lags of the variance have no estimate without shocks to remember. In APARCH a lag of the sign
/// acts through the same lag of the size.
pub(super) fn is_identified(family: &Family, order: Order) -> bool {
    let has_memory_of_nothing = order.p + order.o == 0 && order.q > 0;
    let has_sign_without_size = family.state == State::Power && order.o > order.p;
    !has_memory_of_nothing && !has_sign_without_size
}
