//! The `[backtest]` table, as the user gives it: which days are tested, and what each fit may see.
//!
//! Several defaults depend on the data, so they are left open here, and
//! [`Schedule`](super::Schedule) fills them in.

use toml_edit::{Table, Value};

use crate::data::{Day, DayBySeries};
use crate::support::error::Result;
use crate::support::settings::{Expected, Keys, Setting, SettingsTable, require};

/// A rolling window is at least about a month of trading days.
const MIN_WINDOW_DAYS: usize = 20;

/// The word for [`Window::Expanding`] in an experiment file.
const EXPANDING: &str = "expanding";

/// Which of the days up to its origin a fit is estimated on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Window {
    /// All of them.
    #[default]
    Expanding,
    /// The newest this many, which have to be at least 20.
    Rolling(usize),
}

impl Window {
    /// Returns the length of a rolling window, or `None` for an expanding one.
    pub(super) fn days(self) -> Option<usize> {
        match self {
            Self::Expanding => None,
            Self::Rolling(days) => Some(days),
        }
    }

    fn is_valid(self) -> bool {
        self.days().is_none_or(|days| days >= MIN_WINDOW_DAYS)
    }

    /// Completes the sentence "window must be ...".
    fn rule() -> String {
        format!("{EXPANDING:?} or a number of days from {MIN_WINDOW_DAYS}")
    }
}

impl Setting for Window {
    fn from_toml(value: &Value) -> Result<Self, Expected> {
        if value.as_str() == Some(EXPANDING) {
            return Ok(Self::Expanding);
        }
        match usize::from_toml(value) {
            Ok(days) => Ok(Self::Rolling(days)),
            Err(_) => Err(Expected::rule(Self::rule())),
        }
    }

    fn to_toml(&self) -> Value {
        match self {
            Self::Expanding => EXPANDING.into(),
            Self::Rolling(days) => days.to_toml(),
        }
    }
}

/// How the days are divided between fitting and testing.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BacktestOptions {
    /// The first origin of the test, for all series or for each by its name.
    pub test_start: Option<DayBySeries>,
    /// The newest share of the days that is tested, for series without a `test_start`. By default
    /// it is 0.3, less any days that a pretrained model of the experiment has seen.
    pub test_share: Option<f64>,
    /// The days that each fit is estimated on.
    pub window: Window,
    /// No fit is estimated on a later day than this, so models are not refitted after it.
    pub train_end: Option<Day>,
    /// The days from this one up to the test judge grids and stop trainings early.
    pub validation_start: Option<Day>,
    /// The days between fits, where 0 means a single fit. By default each kind decides. A model's
    /// `refit` prevails over this one.
    pub refit: Option<usize>,
    /// The name of the model that the others are compared with. By default it is `har` for a
    /// realized proxy, or else `gjr`, or else the first model.
    pub baseline: Option<String>,
}

impl BacktestOptions {
    /// Reads the table. [`Self::check`] looks at the values.
    pub(super) fn from_keys(keys: &mut Keys) -> Result<Self> {
        Ok(Self {
            test_start: keys.optional("test_start")?,
            test_share: keys.optional("test_share")?,
            window: keys.get("window", Window::default())?,
            train_end: keys.optional("train_end")?,
            validation_start: keys.optional("validation_start")?,
            refit: keys.optional("refit")?,
            baseline: keys.optional("baseline")?,
        })
    }

    /// Checks all that can be checked without the data.
    pub(super) fn check(&self) -> Result<()> {
        if let Some(share) = self.test_share {
            require("test_share", share > 0.0 && share < 1.0, "between 0 and 1")?;
        }
        require("window", self.window.is_valid(), Window::rule())
    }

    /// Writes the table, with the test's start and the baseline that were settled on.
    pub(super) fn to_table(&self, test_start: &DayBySeries, baseline: &str) -> Table {
        // The text of the experiment names its sweep, so the order of the keys has to stay. A
        // start that was given comes before the share, and one that was worked out after it.
        let mut table = SettingsTable::new();
        if self.test_start.is_some() {
            table.set("test_start", test_start);
        }
        if let Some(share) = &self.test_share {
            table.set("test_share", share);
        }
        table.set("test_start", test_start);
        table.set("window", &self.window);
        if let Some(day) = &self.train_end {
            table.set("train_end", day);
        }
        if let Some(day) = &self.validation_start {
            table.set("validation_start", day);
        }
        if let Some(days) = &self.refit {
            table.set("refit", days);
        }
        table.set_value("baseline", baseline.into());
        table.values().clone()
    }
}
