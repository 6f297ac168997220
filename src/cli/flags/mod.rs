//! The groups of flags that several commands share.

mod data;
mod garch;

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

pub use self::data::DataFlags;
pub use self::garch::GarchFlags;
use super::console::Console;
use crate::device::{MAX_THREADS, default_thread_count, size_candle_pools};
use crate::doctor::DeviceChoice;
use crate::engine::Runtime;
use crate::report;
use crate::support::choice::Choice;
use crate::support::error::Result;

/// Parses a flag whose value is one of an enum's words, and lists them in the help.
pub fn one_of<C: Choice>() -> impl TypedValueParser<Value = C> {
    let words = C::ALL.iter().map(|choice| choice.word());
    PossibleValuesParser::new(words).try_map(|word| C::from_word(&word))
}

#[derive(Args)]
#[command(next_help_heading = "Machine")]
pub struct MachineFlags {
    /// auto, cpu, cuda, or some GPUs, as in cuda:0,1
    #[arg(long, default_value = "auto")]
    device: DeviceChoice,
    /// CPU threads; results do not depend on it [default: all]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS as i64))]
    threads: Option<u16>,
}

impl MachineFlags {
    /// Makes the command's runtime. Call it before anything starts a thread.
    pub fn runtime(&self, console: Console) -> Runtime {
        let thread_count = self.threads.map_or_else(default_thread_count, usize::from);
        size_candle_pools(thread_count);
        Runtime::new()
            .threads(thread_count)
            .device(self.device.clone())
            .observer(console)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// Print JSON instead of tables
    #[arg(long)]
    pub json: bool,
    /// Print no notes or progress bars; warnings still show
    #[arg(long)]
    pub quiet: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct PageFlag {
    /// Also write a page with plots, which needs no network
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl PageFlag {
    /// Refuses a path that holds someone else's file, before any time is spent on the job.
    pub fn check(&self) -> Result<()> {
        match &self.report {
            Some(path) => report::check_page_path(path),
            None => Ok(()),
        }
    }

    /// Draws the page and saves it, if one was asked for.
    pub fn save(&self, draw: impl FnOnce() -> String, console: &Console) -> Result<()> {
        if let Some(path) = &self.report {
            report::save_page(path, &draw())?;
            console.note(format!("the page is in {}", path.display()));
        }
        Ok(())
    }
}
