//! The command line: one file for each command, and no numerics.

mod data;
mod describe;
mod doctor;
mod evaluate;
mod fit;
mod forecast;
mod options;
mod realize;
mod run;
mod status;
mod surface;
mod sweep;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::models::Kinds;
use crate::support::error::{Error, Result};
use crate::support::text::printable;

/// Train and honestly compare volatility forecasters.
#[derive(Parser)]
#[command(
    name = "volgrid",
    version,
    max_term_width = 100,
    after_help = "Examples:
  volgrid run                    compare the default models on the built-in sample
  volgrid run prices.csv         the same on your own file
  volgrid forecast prices.csv    a forecast at once, with the pretrained model"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Fit, train, walk forward, score, and forecast from the last day
    Run(run::Arguments),
    /// Run only the grid search, here or on Slurm, and show its leaderboard
    Sweep(sweep::Arguments),
    /// Show how far a sweep has come, while it runs or afterwards
    Status(status::Arguments),
    /// Forecast from the newest day without training: with the pretrained model, or a run's saved ones
    Forecast(forecast::Arguments),
    /// Score and compare forecasts made anywhere, with the same tests and report as a run
    Evaluate(evaluate::Arguments),
    /// Estimate one model of the GARCH family
    Fit(fit::Arguments),
    /// Print the log-likelihood over a grid of parameters as CSV, and draw it
    Surface(surface::Arguments),
    /// Show what is read from a file, each decision made, statistics and tests
    Describe(describe::Arguments),
    /// Turn trades or intraday bars into daily realized measures
    Realize(realize::Arguments),
    /// List the devices, check each against the CPU reference, and time it
    Doctor(doctor::Arguments),
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = "Examples:
  volgrid completions bash > ~/.local/share/bash-completion/completions/volgrid
  volgrid completions fish > ~/.config/fish/completions/volgrid.fish")]
    Completions { shell: clap_complete::Shell },
}

pub fn main(kinds: &Kinds) -> ExitCode {
    let output = match Cli::parse().command {
        Command::Run(arguments) => run::execute(arguments, kinds),
        Command::Sweep(arguments) => sweep::execute(arguments, kinds),
        Command::Status(arguments) => status::execute(arguments),
        Command::Forecast(arguments) => forecast::execute(arguments, kinds),
        Command::Evaluate(arguments) => evaluate::execute(arguments),
        Command::Fit(arguments) => fit::execute(arguments),
        Command::Surface(arguments) => surface::execute(arguments),
        Command::Describe(arguments) => describe::execute(arguments),
        Command::Realize(arguments) => realize::execute(arguments),
        Command::Doctor(arguments) => doctor::execute(arguments),
        Command::Completions { shell } => {
            // The generator panics where it cannot write, as to a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "volgrid", &mut script);
            print_with(|out| out.write_all(&script))
        }
    };
    match output {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            // With standard error closed, the status is all that is left.
            let _ = writeln!(
                std::io::stderr(),
                "error: {}",
                printable(&error.to_string())
            );
            ExitCode::from(if matches!(error, Error::Usage(_)) {
                2
            } else {
                1
            })
        }
    }
}

/// Prints a result. A reader that has stopped listening, such as `head`, is no error.
fn print_with(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
    let mut out = std::io::BufWriter::new(std::io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::Failed(format!("standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

fn print(text: &str) -> Result<()> {
    print_with(|out| out.write_all(text.as_bytes()))
}

fn print_json(value: &impl serde::Serialize) -> Result<()> {
    print(
        &(serde_json::to_string_pretty(value).map_err(|cause| Error::Failed(cause.to_string()))?
            + "\n"),
    )
}
