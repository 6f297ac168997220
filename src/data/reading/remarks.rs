//! What reading decided, guessed and found suspect, kept until it is known who should hear it.

use crate::support::reporter::Reporter;

/// How much a remark matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RemarkKind {
    /// It follows from the data, and only a description of the data shows it.
    Decision,
    /// It could be wrong, so every job says it.
    Guess,
    /// Something was left out or looks wrong.
    Warning,
}

#[derive(Clone, Debug, PartialEq)]
struct Remark {
    kind: RemarkKind,
    text: String,
    /// Whether it is a warning of something that may make any answer wrong.
    is_serious: bool,
}

/// The remarks on one file or series, in the order in which they were made.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Remarks(Vec<Remark>);

impl Remarks {
    /// Returns the texts of the remarks that are of one of these kinds.
    pub fn of(&self, kinds: &[RemarkKind]) -> Vec<String> {
        let mut texts = Vec::new();
        for remark in &self.0 {
            if kinds.contains(&remark.kind) {
                texts.push(remark.text.clone());
            }
        }
        texts
    }

    /// Adds a remark on something that follows from the data.
    pub(super) fn decide(&mut self, text: impl Into<String>) {
        self.add(RemarkKind::Decision, text.into());
    }

    /// Adds a remark on a choice that could be wrong.
    pub(super) fn guess(&mut self, text: impl Into<String>) {
        self.add(RemarkKind::Guess, text.into());
    }

    /// Adds a remark on something that was left out or looks wrong.
    pub(super) fn warn(&mut self, text: impl Into<String>) {
        self.add(RemarkKind::Warning, text.into());
    }

    /// Adds a warning of something that may make any answer wrong.
    pub(super) fn warn_seriously(&mut self, text: impl Into<String>) {
        self.0.push(Remark {
            kind: RemarkKind::Warning,
            text: text.into(),
            is_serious: true,
        });
    }

    /// Returns the texts of the warnings of what may make any answer wrong.
    pub(super) fn serious_warnings(&self) -> Vec<String> {
        let serious = self.0.iter().filter(|remark| remark.is_serious);
        serious.map(|remark| remark.text.clone()).collect()
    }

    pub(super) fn add(&mut self, kind: RemarkKind, text: String) {
        self.0.push(Remark {
            kind,
            text,
            is_serious: false,
        });
    }

    /// Gives the options that the remarks name the spelling of the reporter's caller.
    pub(super) fn respell(&mut self, reporter: &Reporter) {
        for remark in &mut self.0 {
            remark.text = reporter.spell(&remark.text);
        }
    }

    /// Reports each guess as a note on `file`.
    pub(super) fn report_guesses(&self, file: &str, reporter: &Reporter) {
        for text in self.of(&[RemarkKind::Guess]) {
            reporter.note(format!("{file}: {text}"));
        }
    }

    /// Reports each warning as one on `file`.
    pub(super) fn report_warnings(&self, file: &str, reporter: &Reporter) {
        for text in self.of(&[RemarkKind::Warning]) {
            reporter.warn(format!("{file}: {text}"));
        }
    }
}
