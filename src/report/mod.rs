//! Views of the results: text for the terminal, one HTML page, and CSV files.
//!
//! Nothing here decides a result. Each kind of result has a module that shows it, and that also
//! implements its `Display`: `description`, `fit`, `forecasts`, `comparison`, `run` and `sweep`.
//! `surface` and `doctor` show the likelihood surface and the examination of the devices.
//!
//! They are all built from the same parts, each of which uses only those before it:
//!
//! - `words` formats figures, and `markup` keeps users' text from becoming HTML.
//! - `table` and `plot` draw, and `diagnostics` has the tables and plots of a sample's shape.
//! - `csv` writes figures with every digit, and `outputs` puts a report's files into a store.
//! - `page` sets tables and plots into one document.

mod comparison;
mod csv;
mod description;
mod diagnostics;
mod doctor;
mod fit;
mod forecasts;
mod markup;
mod outputs;
mod page;
mod plot;
mod run;
mod series_page;
mod surface;
mod sweep;
mod table;
mod words;

pub use self::comparison::{comparison_page, write_evaluation};
pub use self::description::description_page;
pub use self::doctor::examination_text;
pub use self::fit::fit_page;
pub use self::outputs::check_evaluation_folder;
pub use self::page::{check_page_path, save_page};
pub use self::run::{run_page, write_forecasts_csv, write_run};
pub use self::surface::{check_heat_map_path, surface_heat_map, write_surface_csv};
pub use self::sweep::{TRIALS_FILE, cost_text, overview_text, write_sweep};
