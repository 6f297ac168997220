//! Results for people and their programs: tables for the terminal, CSV files, and the HTML page.

mod comparison;
mod csv;
mod description;
mod devices;
mod diagnostics;
mod estimates;
mod models;
mod outputs;
mod page;
mod plot;
mod results;
mod surface;
mod table;
mod trials;

pub use comparison::{Comparison, outlook_tables};
pub use description::Description;
pub use devices::examination;
pub use estimates::FitSummary;
pub use outputs::Outputs;
pub use page::Page;
pub use results::Results;
pub use surface::{HEAT_MAP_MARK, heat_map, surface_csv};
pub use trials::{leader_tables, leaders, overview_text, quote_table, write_trials};
