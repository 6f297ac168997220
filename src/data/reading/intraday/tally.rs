//! The rules by which rows are left out, and the count of what each has taken.

/// Why a row is not used, in the order in which the rules apply.
#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    /// Its price is missing, zero or negative.
    NoPrice,
    OutsideSession,
    /// It is a trade on another exchange than the one that was asked for.
    OtherExchange,
    /// It is a trade that was later corrected or cancelled.
    Corrected,
    /// It is a trade with a special sale condition, such as being reported late.
    SpecialCondition,
    /// It shares its timestamp with another row, and the median price stands for both.
    Merged,
    /// It is a trade whose price is far from its neighbours'.
    Outlier,
}

/// [`Rule`] has this many variants.
const RULES: usize = Rule::Outlier as usize + 1;

/// How many rows were read, and how many each rule took.
#[derive(Default)]
pub struct Tally {
    pub rows: usize,
    removed: [usize; RULES],
}

impl Tally {
    /// Counts `rows` more as taken by `rule`.
    #[inline(always)]
    pub fn remove(&mut self, rule: Rule, rows: usize) {
        self.removed[rule as usize] += rows;
    }

    /// Accounts for every row of a table of bars, in one sentence.
    pub fn describe_bars(&self) -> String {
        self.describe("bars", "")
    }

    /// Accounts for every row of a table of trades, in one sentence.
    pub fn describe_trades(&self) -> String {
        let trade_rules = format!(
            ", {} on other exchanges, {} corrected, {} with a special sale condition, {} outliers",
            self.removed_by(Rule::OtherExchange),
            self.removed_by(Rule::Corrected),
            self.removed_by(Rule::SpecialCondition),
            self.removed_by(Rule::Outlier),
        );
        self.describe("trades", &trade_rules)
    }

    fn describe(&self, noun: &str, further_rules: &str) -> String {
        format!(
            "kept {} of {} {noun}: {} without a price, {} outside the session{further_rules}, {} \
             merged by timestamp",
            self.rows - self.removed.iter().sum::<usize>(),
            self.rows,
            self.removed_by(Rule::NoPrice),
            self.removed_by(Rule::OutsideSession),
            self.removed_by(Rule::Merged),
        )
    }

    fn removed_by(&self, rule: Rule) -> usize {
        self.removed[rule as usize]
    }
}
