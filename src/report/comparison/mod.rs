//! Views of a comparison of forecasts, which a run and an evaluation share.
//!
//! `terminal` writes its text, and `document` its page and its files. The page has a section on the
//! whole `panel`, and `sections` for each of the first few series. Those are filled from `scores`,
//! `test_tables`, `outcomes` and `plots`, which see one series through a `view`.

mod document;
mod outcomes;
mod panel;
mod plots;
mod scores;
mod sections;
mod terminal;
mod test_tables;
mod view;

pub use self::document::{ComparisonReport, comparison_page, write_evaluation};
pub use self::scores::losses_table;
pub use self::terminal::comparison_text;
pub use self::view::{MAX_SERIES_SHOWN, model_style};
