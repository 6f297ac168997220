//! Views of a run: those of its comparison, and what only a run can add to them.
//!
//! A run knows its models as well as their forecasts, so its page also shows their parameters and
//! learning curves (`models`) and their losses before the test (`other_losses`). `document` puts
//! the page and the run folder's tables together, the largest of which are in `daily_files`.

mod daily_files;
mod document;
mod models;
mod other_losses;
mod terminal;

pub use self::daily_files::write_forecasts_csv;
pub use self::document::{run_page, write_run};
