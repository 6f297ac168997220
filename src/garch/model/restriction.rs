//! Which of a model's parameters are estimated, and within what limits.
//!
//! A lower order is a higher one with some lags held at zero. So models of all orders can share
//! one [`Spec`], and with it one batch, and differ only in their [`Restriction`].

use super::order::Order;
use super::spec::{Init, MU, Mean, Spec};
use super::window::Window;
use crate::optimiser::Constraint;

/// A recursion that starts at its long-run level must have one, which needs a persistence below 1.
const MAX_STATIONARY_PERSISTENCE: f64 = 1.0 - 1e-6;

/// A parameter that the user holds at a value.
#[derive(Clone, Copy, Debug)]
pub struct FixedEntry {
    /// Its index among the model's parameters.
    pub index: usize,
    /// Its value, in the unit of the returns.
    pub value: f64,
}

/// The parameters of a [`Spec`] that are left out or held.
#[derive(Clone, Debug)]
pub struct Restriction {
    /// The lags beyond this order are zero.
    pub order: Order,
    pub fixed: Vec<FixedEntry>,
}

impl Restriction {
    /// Estimates every lag that `spec` has.
    pub fn none(spec: &Spec) -> Self {
        Self {
            order: Order::new(spec.lags, spec.lags, spec.lags),
            fixed: Vec::new(),
        }
    }

    /// Lists the indices of the parameters that the model has. The others are zero.
    pub fn present(&self, spec: &Spec) -> Vec<usize> {
        let mut present = Vec::new();
        for (index, entry) in spec.entries().enumerate() {
            let is_zero_mean = index == MU && spec.mean == Mean::Zero;
            let is_beyond_order = match (entry.number, self.order.lags_of(entry.param.role)) {
                (Some(lag), Some(lags)) => lag > lags,
                _ => false,
            };
            if !is_zero_mean && !is_beyond_order {
                present.push(index);
            }
        }
        present
    }

    /// Lists the indices of the parameters that are estimated.
    pub fn free(&self, spec: &Spec) -> Vec<usize> {
        let mut free = self.present(spec);
        free.retain(|&index| !self.is_fixed(index));
        free
    }

    /// Says whether the user holds the parameter at this index.
    pub fn is_fixed(&self, index: usize) -> bool {
        self.fixed.iter().any(|fixed| fixed.index == index)
    }

    /// Writes the fixed values into natural parameters.
    pub(in crate::garch) fn fix_natural(&self, params: &mut [f64]) {
        for fixed in &self.fixed {
            params[fixed.index] = fixed.value;
        }
    }

    /// Writes the fixed values into a point of this window, in their standard form.
    pub(in crate::garch) fn fix_standard(&self, spec: &Spec, window: &Window, point: &mut [f64]) {
        if self.fixed.is_empty() {
            return;
        }
        let mut params = spec.natural(window, point);
        self.fix_natural(&mut params);
        let standard = spec.standard(window, &params);
        for fixed in &self.fixed {
            point[fixed.index] = standard[fixed.index];
        }
    }

    /// Returns the constraints on the free entries of a point: each one's bounds, the recursion's
    /// floor at each lag, and its ceiling over all lags.
    pub(in crate::garch) fn constraints(&self, spec: &Spec) -> Vec<Constraint> {
        let free = self.free(spec);
        let mut constraints = Vec::new();
        let mut require = |weights: &[f64], floor: f64| {
            constraints.extend(self.on_free_entries(&free, weights, floor));
        };

        for (index, entry) in spec.entries().enumerate() {
            let mut weights = vec![0.0; spec.width()];
            weights[index] = 1.0;
            require(&weights, entry.param.lower);
            weights[index] = -1.0;
            require(&weights, -entry.param.upper);
        }

        let mut negated_persistence = vec![0.0; spec.width()];
        for lag in 0..spec.lags {
            let indices = spec.indices_at_lag(lag);
            let mut weights = vec![0.0; spec.width()];
            for (&index, &weight) in indices.iter().zip(spec.family.floor) {
                weights[index] = weight;
            }
            require(&weights, 0.0);
            for (&index, &weight) in indices.iter().zip(spec.family.ceiling) {
                negated_persistence[index] = -weight;
            }
        }
        let max_persistence = match spec.init {
            Init::Unconditional => MAX_STATIONARY_PERSISTENCE,
            Init::Backcast | Init::Sample => 1.0,
        };
        require(&negated_persistence, -max_persistence);
        constraints
    }

    /// Rewrites `weights . point >= floor` over the free entries, or returns `None` if none of them
    /// has a weight.
    ///
    /// The fixed values can be used as they stand, because a parameter that shares a constraint
    /// with another has no unit.
    fn on_free_entries(&self, free: &[usize], weights: &[f64], floor: f64) -> Option<Constraint> {
        let free_weights: Vec<f64> = free.iter().map(|&index| weights[index]).collect();
        if free_weights.iter().all(|&weight| weight == 0.0) {
            return None;
        }
        let weighted = |fixed: &FixedEntry| weights[fixed.index] * fixed.value;
        let fixed_part: f64 = self.fixed.iter().map(weighted).sum();
        Some(Constraint::at_least(&free_weights, floor - fixed_part))
    }
}
