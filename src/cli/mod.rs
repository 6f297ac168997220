//! The `volgrid` command. It parses arguments, calls the engine, and shows what comes back.
//!
//! What belongs to a process, and so not to the engine, is here too: the console, signals, the exit
//! status and the environment.

mod commands;
mod console;
mod flags;
mod input;
mod output;
mod signals;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::commands::{
    describe, doctor, evaluate, fit, forecast, realize, run, status, surface, sweep,
};
use self::console::{Console, Vocabulary};
use crate::models::Kinds;
use crate::support::error::{Error, Result};

/// The exit status of a command that was given correctly, and failed.
const FAILURE_STATUS: u8 = 1;

/// The exit status of a command that was given wrongly. clap uses the same for its own errors.
const USAGE_STATUS: u8 = 2;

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
    /// Forecast from the newest day without training: with the pretrained model, or a run's saved
    /// ones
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

/// Runs the command that the process's arguments name, with these kinds of model.
pub fn main(kinds: &Kinds) -> ExitCode {
    let mut definition = Cli::command();
    let matches = definition.get_matches_mut();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let console = Console::new(Vocabulary::new(&definition, matches.subcommand_name()));

    match execute(cli.command, kinds, &console) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console.show_error(&error);
            ExitCode::from(match error {
                Error::Usage(_) | Error::Setting { .. } => USAGE_STATUS,
                _ => FAILURE_STATUS,
            })
        }
    }
}

fn execute(command: Command, kinds: &Kinds, console: &Console) -> Result<()> {
    match command {
        Command::Run(arguments) => run::execute(&arguments, kinds, console),
        Command::Sweep(arguments) => sweep::execute(&arguments, kinds, console),
        Command::Status(arguments) => status::execute(&arguments),
        Command::Forecast(arguments) => forecast::execute(&arguments, kinds, console),
        Command::Evaluate(arguments) => evaluate::execute(&arguments, console),
        Command::Fit(arguments) => fit::execute(&arguments, console),
        Command::Surface(arguments) => surface::execute(&arguments, console),
        Command::Describe(arguments) => describe::execute(&arguments, console),
        Command::Realize(arguments) => realize::execute(&arguments, console),
        Command::Doctor(arguments) => doctor::execute(&arguments, console),
        Command::Completions { shell } => print_completions(shell),
    }
}

fn print_completions(shell: clap_complete::Shell) -> Result<()> {
    // The generator panics where it cannot write, as to a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "volgrid", &mut script);
    output::print_with(|out| out.write_all(&script))
}
