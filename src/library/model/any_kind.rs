//! A model of any kind: what an experiment file holds in one `[[model]]` table.

use toml_edit::{InlineTable, Table};

use super::search::Search;
use super::value::Value;
use crate::library::garch::GarchModel;
use crate::support::settings::SettingsTable;

/// One model of an experiment, of any kind.
#[derive(Clone, Debug)]
#[must_use]
pub struct Model {
    keys: Table,
    grid: Table,
    search: Option<Search>,
}

impl Model {
    /// Starts a model of a kind that is given by name, such as one that a
    /// [`Program`](crate::Program) adds. Its keys are given with [`set`](Self::set).
    pub fn new(kind: &str) -> Self {
        let model = Self {
            keys: Table::new(),
            grid: Table::new(),
            search: None,
        };
        model.set("kind", kind)
    }

    /// Forecasts that the next days will be like as many of the last.
    pub fn random_walk() -> Self {
        Self::new("random-walk")
    }

    /// Forecasts the mean of the training window.
    pub fn historical() -> Self {
        Self::new("historical")
    }

    /// Forecasts with the network that volgrid ships.
    pub fn pretrained() -> Self {
        Self::new("pretrained")
    }

    /// Names the model in the results, and for other models. By default its name is its kind.
    pub fn name(self, name: &str) -> Self {
        self.set("name", name)
    }

    /// Sets the days between its fits. Zero means one fit only.
    pub fn refit(self, days: usize) -> Self {
        self.set("refit", days)
    }

    /// Sets any key that the kind has.
    pub fn set(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.keys.insert(key, value.into().0.into());
        self
    }

    /// Tries each of these values of a key on validation days, with every value of the grid's other
    /// keys, and keeps the best combination for each series.
    pub fn grid(mut self, key: &str, values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        self.grid.insert(key, Value::list(values).0.into());
        self
    }

    /// Says how the grid is searched. By default every combination is tried.
    pub fn search(mut self, search: Search) -> Self {
        self.search = Some(search);
        self
    }

    pub(crate) fn into_table(self) -> SettingsTable {
        let mut table = self.keys;
        if !self.grid.is_empty() {
            table.insert("grid", self.grid.into());
        }
        if let Some(search) = self.search {
            table.insert("search", search.keys.into());
        }
        SettingsTable::from(table)
    }

    fn set_if_given(self, key: &str, value: Option<impl Into<Value>>) -> Self {
        match value {
            Some(value) => self.set(key, value),
            None => self,
        }
    }
}

impl From<GarchModel> for Model {
    fn from(garch: GarchModel) -> Self {
        let options = garch.options;
        let mut model = Self::new(&options.family)
            .set_if_given("order", options.order.map(|order| order.to_array()))
            .set_if_given("select", options.select)
            .set_if_given("density", options.density)
            .set_if_given("mean", options.mean)
            .set_if_given("arma", options.arma.map(|arma| [arma.ar, arma.ma]))
            .set_if_given("init", options.init)
            .set_if_given("measure", options.measure)
            .set("regressors", options.regressors);
        if !options.fixed.is_empty() {
            let fixed: InlineTable = options.fixed.into_iter().collect();
            model = model.set("fixed", Value(fixed.into()));
        }
        model
    }
}
