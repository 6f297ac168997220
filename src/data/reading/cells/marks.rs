//! The decimal mark: what one cell says about it, and what many cells say together.
//!
//! `1.5` proves that the mark is a point, and `1.234,5` that it is a comma. But in `1,234` the mark
//! is ambiguous, because it may also group thousands. Such a cell waits for its column to decide.

use crate::support::choice::choice;

/// A whole number this many times an ambiguous one shows that the mark groups thousands. It is
/// about the square root of 1,000, and so halfway between the two readings.
const GROUPING_RATIO: f64 = 30.0;

choice! {
    /// The character that separates a number's whole part from its decimals.
    #[non_exhaustive]
    pub enum DecimalMark {
        /// One and a half is written as `1.5`.
        Point = "point",
        /// One and a half is written as `1,5`.
        Comma = "comma",
    }
}

impl DecimalMark {
    /// Returns the mark that groups thousands where this one is decimal.
    pub(super) fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }
}

/// A number as far as its cell settles it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    /// The value, with any ambiguous mark taken as the decimal one.
    pub value: f64,
    /// The decimal mark that the cell proves.
    pub proves: Option<DecimalMark>,
    /// The cell's mark, if that may either be decimal or group thousands.
    pub ambiguous: Option<DecimalMark>,
}

impl Number {
    /// Makes a number whose spelling says nothing about the decimal mark.
    #[inline(always)]
    pub fn unmarked(value: f64) -> Self {
        Self {
            value,
            proves: None,
            ambiguous: None,
        }
    }

    /// Makes a number with one mark, which either is ambiguous or proves itself decimal.
    #[inline(always)]
    pub(super) fn marked(value: f64, mark: DecimalMark, is_ambiguous: bool) -> Self {
        Self {
            value,
            proves: if is_ambiguous { None } else { Some(mark) },
            ambiguous: if is_ambiguous { Some(mark) } else { None },
        }
    }

    /// Returns the value, now that the decimal mark is known.
    #[inline(always)]
    pub fn read_with(&self, decimal: DecimalMark) -> f64 {
        if self.ambiguous == Some(decimal.other()) {
            (self.value * 1000.0).round()
        } else {
            self.value
        }
    }
}

/// The cells that prove one mark.
#[derive(Clone, Copy, Default)]
struct Proof {
    cells: usize,
    first_line: usize,
}

/// The evidence of many cells on their decimal mark.
#[derive(Clone, Default)]
pub struct MarkEvidence {
    /// The proof of each mark, indexed by the mark.
    proofs: [Proof; 2],
    /// The mark of the first ambiguous cell.
    pub ambiguous: Option<DecimalMark>,
    largest_ambiguous: f64,
    /// The largest of the numbers that have no mark.
    largest_unmarked: f64,
}

impl MarkEvidence {
    /// Adds the evidence of a number that stands on `line`.
    #[inline]
    pub fn observe(&mut self, number: &Number, line: usize) {
        if let Some(mark) = number.proves {
            let proof = &mut self.proofs[mark as usize];
            if proof.cells == 0 {
                proof.first_line = line;
            }
            proof.cells += 1;
        } else if number.ambiguous.is_some() {
            self.ambiguous = self.ambiguous.or(number.ambiguous);
            self.largest_ambiguous = self.largest_ambiguous.max(number.value);
        } else {
            self.largest_unmarked = self.largest_unmarked.max(number.value);
        }
    }

    /// Returns the mark that most cells prove. A tie goes to the point.
    pub fn proven(&self) -> Option<DecimalMark> {
        let points = self.proofs[DecimalMark::Point as usize].cells;
        let commas = self.proofs[DecimalMark::Comma as usize].cells;
        if points + commas == 0 {
            None
        } else if points >= commas {
            Some(DecimalMark::Point)
        } else {
            Some(DecimalMark::Comma)
        }
    }

    /// Returns the first line that proves `decimal` wrong.
    pub fn contradiction(&self, decimal: DecimalMark) -> Option<usize> {
        let proof = self.proofs[decimal.other() as usize];
        (proof.cells > 0).then_some(proof.first_line)
    }

    /// Infers the mark from the sizes of the numbers: where 987 stands beside 1,002, the comma
    /// groups thousands. It needs both ambiguous and unmarked cells.
    pub fn by_size(&self) -> Option<DecimalMark> {
        let mark = self.ambiguous?;
        if self.largest_unmarked <= 0.0 {
            None
        } else if self.largest_unmarked > GROUPING_RATIO * self.largest_ambiguous {
            Some(mark.other())
        } else {
            Some(mark)
        }
    }
}
