//! Standard error: notes and warnings, each said once, and progress bars on a terminal.

use std::collections::BTreeSet;
use std::io::{IsTerminal, Write};
use std::sync::{Mutex, PoisonError};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

pub struct Console {
    quiet: bool,
    silent: bool,
    bars: MultiProgress,
    said: Mutex<BTreeSet<String>>,
    /// What bears on the results, each with whether it is a warning.
    record: Mutex<BTreeSet<(bool, String)>>,
}

impl Console {
    /// A quiet console drops notes and bars, but never warnings.
    pub fn new(quiet: bool) -> Self {
        Self {
            quiet,
            silent: false,
            bars: MultiProgress::new(),
            said: Mutex::default(),
            record: Mutex::default(),
        }
    }

    /// Drops warnings too.
    pub fn silent() -> Self {
        Self {
            silent: true,
            ..Self::new(true)
        }
    }

    pub fn note(&self, message: impl AsRef<str>) {
        self.keep(false, message.as_ref());
        self.status(message);
    }

    pub fn warn(&self, message: impl AsRef<str>) {
        self.keep(true, message.as_ref());
        self.mishap(message);
    }

    /// A note on how the work goes. It changes no result, so it stays out of the report.
    pub fn status(&self, message: impl AsRef<str>) {
        if !self.quiet {
            self.say("note", message.as_ref());
        }
    }

    /// A warning of that kind.
    pub fn mishap(&self, message: impl AsRef<str>) {
        self.say("warning", message.as_ref());
    }

    /// For the report alone.
    pub fn keep(&self, is_warning: bool, message: &str) {
        self.record
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert((is_warning, message.to_owned()));
    }

    /// The warnings or the notes, in an order that does not depend on threads.
    pub fn kept(&self, warnings: bool) -> Vec<String> {
        let record = self.record.lock().unwrap_or_else(PoisonError::into_inner);
        record
            .iter()
            .filter(|own| own.0 == warnings)
            .map(|own| own.1.clone())
            .collect()
    }

    fn say(&self, level: &str, message: &str) {
        if !self.silent
            && self
                .said
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(message.to_owned())
        {
            // With standard error closed there is nowhere left to report to.
            let _ = self
                .bars
                .suspend(|| writeln!(std::io::stderr(), "{level}: {}", printable(message)));
        }
    }

    /// A bar of `steps` steps that clears itself when dropped.
    pub fn bar(&self, label: &str, steps: usize) -> ProgressBar {
        if self.quiet || !std::io::stderr().is_terminal() {
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template("{prefix:>16} [{bar:32}] {pos}/{len}, {eta} left");
        let bar = ProgressBar::new(steps as u64)
            .with_style(
                style
                    .unwrap_or_else(|_| ProgressStyle::default_bar())
                    .progress_chars("=> "),
            )
            .with_prefix(printable(label))
            .with_finish(ProgressFinish::AndClear);
        self.bars.add(bar)
    }
}

/// Users' text with the characters that a terminal would obey replaced.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}
