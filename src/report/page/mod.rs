//! One HTML page that needs no network: its style, its script and its plots are all within it.
//!
//! A [`Page`] is a list of [`Section`]s, and a section is a list of tables, plots and lists. The
//! page reads well without its script, which adds the buttons that choose a horizon and hide a
//! model, and turns the plot of the forecasts into a [`ZoomChart`].

mod document;
mod section;
mod zoom_chart;

pub use self::document::{Page, check_page_path, save_page};
pub use self::section::Section;
pub use self::zoom_chart::ZoomChart;
