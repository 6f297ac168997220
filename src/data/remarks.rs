//! What reading decided, guessed and doubts.

use std::cell::RefCell;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weight {
    /// Follows from the file; `describe` shows it.
    Decision,
    /// Could be wrong; every command says it.
    Guess,
    Warning,
}

#[derive(Clone, Default)]
pub struct Remarks(RefCell<Vec<(Weight, String)>>);

impl Remarks {
    pub fn decide(&self, text: impl Into<String>) {
        self.add(Weight::Decision, text.into());
    }

    pub fn guess(&self, text: impl Into<String>) {
        self.add(Weight::Guess, text.into());
    }

    pub fn warn(&self, text: impl Into<String>) {
        self.add(Weight::Warning, text.into());
    }

    pub fn add(&self, weight: Weight, text: String) {
        self.0.borrow_mut().push((weight, text));
    }

    pub fn of(&self, weights: &[Weight]) -> Vec<String> {
        self.0
            .borrow()
            .iter()
            .filter(|(weight, _)| weights.contains(weight))
            .map(|(_, text)| text.clone())
            .collect()
    }
}
