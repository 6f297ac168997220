//! The rules that settings must keep, however they were made.
//!
//! Each check fails with an [`Error::Setting`] that names its key, so that a reader of a file can
//! add the key's line.

use super::fields::{GarchSettings, is_identified};
use super::fixed::check_fixed_values;
use crate::garch::model::{ArmaOrder, MAX_COLUMNS, Mean};
use crate::support::error::{Error, Result};
use crate::support::settings::require;

/// An order is chosen from at most this many lags in each place, which is already 576 fits.
const MAX_SELECTED_LAGS: usize = 8;

impl GarchSettings {
    /// Checks that these settings describe a model that can be fitted.
    pub fn check(&self) -> Result<()> {
        self.check_density()?;
        if self.arma != ArmaOrder::NONE {
            self.check_takes_arma()?;
            ArmaOrder::from_list(&self.arma.to_array())?;
        }
        self.check_order()?;
        self.check_regressors()?;
        self.check_fixed()
    }

    /// Checks that the recursion can be fitted with the density.
    pub(super) fn check_density(&self) -> Result<()> {
        let rule = format_args!("t for {}", self.family.name);
        require("density", self.family.takes(self.density), rule)
    }

    /// Checks that the mean is one for which an ARMA order may be given.
    pub(super) fn check_takes_arma(&self) -> Result<()> {
        let rule = "left out unless the mean is arma";
        require("arma", self.mean == Mean::Arma, rule)
    }

    /// Checks that the order is not too high, suits the family, and can be estimated.
    pub(super) fn check_order(&self) -> Result<()> {
        let family = self.family;
        let max_lags = match self.select {
            Some(_) => family.max_lags.min(MAX_SELECTED_LAGS),
            None => family.max_lags,
        };
        require(
            "order",
            self.order.lags() <= max_lags,
            format_args!("at most {max_lags} in each place here"),
        )?;
        require(
            "order",
            family.is_asymmetric() || self.order.o == 0,
            format_args!("p,0,q: {} has no asymmetry", family.name),
        )?;
        require(
            "order",
            is_identified(family, self.order),
            "one in which shocks act: p or o above 0 wherever q is, and in APARCH o at most p",
        )
    }

    /// Checks that the regressors are few enough, all different, and columns of the data.
    pub(super) fn check_regressors(&self) -> Result<()> {
        let max_regressors = MAX_COLUMNS - self.family.measure_columns();
        let mut is_valid = self.regressors.len() <= max_regressors;
        for (index, regressor) in self.regressors.iter().enumerate() {
            is_valid =
                is_valid && regressor.is_in_data() && !self.regressors[..index].contains(regressor);
        }
        let rule = format_args!(
            "up to {max_regressors} different ones of implied, realized, range and column:NAME"
        );
        require("regressors", is_valid, rule)
    }

    /// Checks the fixed parameters, which must be in the smallest model that can be chosen. The
    /// order must have been checked.
    pub(super) fn check_fixed(&self) -> Result<()> {
        for (index, (name, value)) in self.fixed.iter().enumerate() {
            let shown = value.to_string().to_lowercase();
            require(
                "fixed",
                value.is_finite(),
                format_args!("a number, not {shown}"),
            )?;
            let is_repeated = self.fixed[..index].iter().any(|(other, _)| other == name);
            require("fixed", !is_repeated, format_args!("given once for {name}"))?;
        }
        let smallest_order = match self.select {
            Some(_) => self.candidate_orders()[0],
            None => self.order,
        };
        check_fixed_values(&self.with_order(smallest_order))
            .map_err(|cause| Error::setting("fixed", cause))
    }
}
