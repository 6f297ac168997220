//! Flags that several commands share.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::data::Day;
use crate::device::Devices;
use crate::doctor::Wanted;
use crate::report::Page;
use crate::support::choice::Choice;
use crate::support::error::Result;
use crate::support::reporter::Reporter;

pub fn one_of<C: Choice>() -> impl TypedValueParser<Value = C> {
    PossibleValuesParser::new(C::ALL.iter().map(|choice| choice.word()))
        .try_map(|word| C::from_word(&word))
}

pub fn day(text: &str) -> Result<Day, String> {
    text.parse().map_err(|what| format!("it must be {what}"))
}

#[derive(Args)]
#[command(next_help_heading = "Machine")]
pub struct Machine {
    /// auto, cpu, cuda, or some GPUs, as in cuda:0,1
    #[arg(long, default_value = "auto")]
    pub device: Wanted,
    /// CPU threads; results do not depend on it [default: all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

impl Machine {
    pub fn start(&self, console: &Console) -> Result<Devices> {
        self.start_threads()?;
        self.device.select(console)
    }

    pub fn start_threads(&self) -> Result<()> {
        crate::device::start_threads(self.threads.map(usize::from))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// Print JSON instead of tables
    #[arg(long)]
    pub json: bool,
    /// Print no notes or progress bars; warnings still show
    #[arg(long)]
    quiet: bool,
}

impl Output {
    pub fn console(&self) -> Console {
        Console::new(self.quiet)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OwnPage {
    /// Also write a page with plots, which needs no network
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl OwnPage {
    /// Later series of a panel get their figures only, which keeps the page small.
    const MOST_PLOTTED: usize = 20;

    pub fn check(&self) -> Result<()> {
        self.report.as_deref().map_or(Ok(()), Page::check_place)
    }

    /// `add` is told whether to plot its part.
    pub fn write<T>(
        &self,
        title: String,
        parts: &[T],
        add: fn(&T, &mut Page, bool),
        console: &Console,
    ) -> Result<()> {
        let Some(path) = &self.report else {
            return Ok(());
        };
        let mut page = Page::new(
            title,
            format!(
                "{} series. Returns are 100 times the log price change.",
                parts.len()
            ),
        );
        parts
            .iter()
            .enumerate()
            .for_each(|(index, part)| add(part, &mut page, index < Self::MOST_PLOTTED));
        page.save(path, console)
    }
}
