//! Results for people and their programs: tables for the terminal, CSV files, and the HTML page.

mod chart;
mod csv;
mod description;
mod devices;
mod diagnostics;
mod estimates;
mod page;
mod results;
mod surface;
mod table;
mod trials;

pub use description::Description;
pub use devices::examination;
pub use estimates::FitSummary;
pub use results::{Results, outlook_tables};
pub use surface::{HEAT_MAP_MARK, heat_map, surface_csv};
pub use trials::{leader_tables, leaders, overview_text, quote_table, write_trials};
