//! Reading a model's settings from its table in an experiment file.

use toml_edit::{InlineTable, Value};

use super::fields::{GarchSettings, default_order};
use crate::garch::model::{ArmaOrder, Mean, Order};
use crate::garch::recursion::Family;
use crate::support::error::Result;
use crate::support::settings::{Expected, Keys, Setting};

/// The value of the key `fixed`, such as `{ nu = 5 }`.
struct FixedTable(Vec<(String, f64)>);

impl Setting for FixedTable {
    fn from_toml(value: &Value) -> Result<Self, Expected> {
        let Some(table) = value.as_inline_table() else {
            return Err(Expected::rule("names and numbers, as in { nu = 5 }"));
        };
        let mut fixed = Vec::new();
        for (name, value) in table {
            fixed.push((name.to_owned(), f64::from_toml(value)?));
        }
        Ok(Self(fixed))
    }

    fn to_toml(&self) -> Value {
        let Self(fixed) = self;
        let mut table = InlineTable::new();
        for (name, value) in fixed {
            table.insert(name, value.to_toml());
        }
        table.into()
    }
}

impl GarchSettings {
    /// Reads and checks the settings of a model of this family.
    ///
    /// A sweep knows a trial by the record of its keys, so the order in which they are read here is
    /// part of the stored format.
    pub fn from_keys(family: &'static Family, keys: &mut Keys) -> Result<Self> {
        let table = keys.given();
        Self::read(family, keys).map_err(|error| table.locate(error))
    }

    /// Checks each setting as soon as it is read, because later defaults depend on earlier keys.
    fn read(family: &'static Family, keys: &mut Keys) -> Result<Self> {
        let mut settings = Self::new(family);
        settings.density = keys.get("density", settings.density)?;
        settings.check_density()?;

        settings.mean = keys.get("mean", settings.mean)?;
        if keys.optional::<Vec<usize>>("arma")?.is_some() {
            settings.check_takes_arma()?;
        }
        if settings.mean == Mean::Arma {
            let lags = keys.get("arma", ArmaOrder::FIRST.to_array().to_vec())?;
            settings.arma = ArmaOrder::from_list(&lags)?;
        }

        settings.init = keys.get("init", settings.init)?;
        settings.select = keys.optional("select")?;
        let default_lags = default_order(family, settings.select).to_array();
        settings.order = Order::from_list(&keys.get("order", default_lags.to_vec())?)?;
        settings.check_order()?;

        settings.regressors = keys.get("regressors", Vec::new())?;
        settings.check_regressors()?;
        if family.reads_measure {
            settings.measure = keys.optional("measure")?.unwrap_or(settings.measure);
        }

        if let Some(FixedTable(fixed)) = keys.optional("fixed")? {
            settings.fixed = fixed;
        }
        settings.check_fixed()?;
        Ok(settings)
    }
}
