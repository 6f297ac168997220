//! Standard error: the engine's notes and warnings, and progress bars on a terminal.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::sync::{Arc, Mutex};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use crate::support::error::Error;
use crate::support::observer::{Notice, Observer, Progress, Severity};
use crate::support::spelling::{Term, respell};
use crate::support::sync::lock;
use crate::support::text::printable;

const BAR_TEMPLATE: &str = "{prefix:>16} [{bar:32}] {pos}/{len}, {eta} left";

const INTERRUPTED: &str = "interrupted; the work so far is saved, and the same command carries on";

/// The words of the command line into which the engine's messages are respelled.
pub struct Vocabulary {
    commands: BTreeSet<String>,
    /// The long flags of the command that is running, without their dashes. A key that is no flag
    /// of this command stays in backticks, since it can be set only in an experiment file.
    flags: BTreeSet<String>,
}

impl Vocabulary {
    /// Collects the commands of `definition`, and the flags of the one that is `running`.
    pub fn new(definition: &clap::Command, running: Option<&str>) -> Self {
        let mut vocabulary = Self {
            commands: BTreeSet::new(),
            flags: BTreeSet::new(),
        };
        for command in definition.get_subcommands() {
            vocabulary.commands.insert(command.get_name().to_owned());
            if Some(command.get_name()) == running {
                let flags = command.get_arguments().filter_map(clap::Arg::get_long);
                vocabulary.flags.extend(flags.map(str::to_owned));
            }
        }
        vocabulary
    }

    fn spell(&self, term: &Term) -> Option<String> {
        match *term {
            Term::Option(key) => self.flag(key),
            Term::OptionValue(key, "false") => self.flag(&format!("no_{key}")),
            Term::OptionValue(key, value) => Some(format!("{} {value}", self.flag(key)?)),
            Term::Job(job) => Some(format!("`volgrid {}`", self.commands.get(job)?)),
        }
    }

    fn flag(&self, key: &str) -> Option<String> {
        let flag = self.flags.get(&key.replace('_', "-"))?;
        Some(format!("--{flag}"))
    }
}

/// The observer of every job that the command runs. Clones share their state.
#[derive(Clone)]
pub struct Console {
    /// A quiet console shows no notes and no bars. It still shows warnings.
    quiet: bool,
    shared: Arc<Shared>,
}

struct Shared {
    vocabulary: Vocabulary,
    is_terminal: bool,
    /// The messages shown so far. One command may run several jobs that say the same thing.
    shown: Mutex<BTreeSet<String>>,
    display: MultiProgress,
    /// The bars of the tasks that are running, by task.
    bars: Mutex<BTreeMap<usize, ProgressBar>>,
}

impl Console {
    /// Makes a console that shows everything.
    pub fn new(vocabulary: Vocabulary) -> Self {
        let shared = Shared {
            vocabulary,
            is_terminal: std::io::stderr().is_terminal(),
            shown: Mutex::default(),
            display: MultiProgress::new(),
            bars: Mutex::default(),
        };
        Self {
            quiet: false,
            shared: Arc::new(shared),
        }
    }

    /// Returns the same console, with or without notes and bars.
    pub fn with_quiet(&self, quiet: bool) -> Self {
        Self {
            quiet,
            shared: self.shared.clone(),
        }
    }

    /// Shows a note of the command's own.
    pub fn note(&self, message: String) {
        self.notice(&Notice {
            severity: Severity::Note,
            message,
        });
    }

    /// Shows the error that ends the command.
    pub fn show_error(&self, error: &Error) {
        let message = match error {
            // The command cancels only runs and sweeps, which it always keeps in a folder.
            Error::Cancelled => INTERRUPTED.to_owned(),
            _ => respell(&error.to_string(), |term| self.spell(term)),
        };
        self.write_line("error", &message);
    }

    fn write_line(&self, label: impl Display, message: &str) {
        let line = format!("{label}: {}", printable(message));
        // With standard error closed, there is nowhere left to report to.
        let write = || drop(writeln!(std::io::stderr(), "{line}"));
        self.shared.display.suspend(write);
    }

    fn start_bar(&self, progress: &Progress) -> ProgressBar {
        let style = ProgressStyle::with_template(BAR_TEMPLATE)
            .unwrap_or_else(|_| ProgressStyle::default_bar())
            .progress_chars("=> ");
        let bar = ProgressBar::new(progress.total as u64)
            .with_style(style)
            .with_prefix(printable(progress.label))
            .with_finish(ProgressFinish::AndClear);
        self.shared.display.add(bar)
    }
}

impl Observer for Console {
    fn notice(&self, notice: &Notice) {
        if self.quiet && notice.severity == Severity::Note {
            return;
        }
        let is_new = lock(&self.shared.shown).insert(notice.message.clone());
        if is_new {
            self.write_line(notice.severity, &notice.message);
        }
    }

    fn progress(&self, progress: &Progress) {
        if self.quiet || !self.shared.is_terminal {
            return;
        }
        let mut bars = lock(&self.shared.bars);
        if progress.finished {
            // A bar clears itself when it is dropped.
            bars.remove(&progress.task);
            return;
        }
        let bar = bars
            .entry(progress.task)
            .or_insert_with(|| self.start_bar(progress));
        bar.set_position(bar.position().max(progress.done as u64));
    }

    fn spell(&self, term: &Term) -> Option<String> {
        self.shared.vocabulary.spell(term)
    }
}

#[cfg(test)]
mod tests {
    use clap::{Arg, Command};

    use super::*;

    #[test]
    fn only_the_running_commands_flags_are_respelled() {
        let flag = |name: &'static str| Arg::new(name).long(name);
        let definition = Command::new("volgrid")
            .subcommand(Command::new("run").args([flag("date-order"), flag("no-subsample")]))
            .subcommand(Command::new("fit").arg(flag("order")));
        let vocabulary = Vocabulary::new(&definition, Some("run"));

        let message = "`date_order`, `date_order = dmy`, `subsample = false`, `order`, `fit()`";
        assert_eq!(
            respell(message, |term| vocabulary.spell(term)),
            "--date-order, --date-order dmy, --no-subsample, `order`, `volgrid fit`"
        );
    }
}
