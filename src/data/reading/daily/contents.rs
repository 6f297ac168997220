//! What a series' main column holds: prices, returns, or levels that may cross zero.

use crate::data::reading::names::Role;
use crate::data::reading::options::{ReadOptions, ValueKind};
use crate::data::reading::remarks::Remarks;
use crate::data::series::ReturnUnit;
use crate::stats::median;

/// Fewer values than this say nothing about how a column behaves.
const MIN_VALUES: usize = 10;

/// From this many values on, chance does not make returns look even mildly persistent.
const MANY_VALUES: usize = 50;

/// Values are persistent below this [`roughness`], which means an autocorrelation above 0.64.
const MAX_PERSISTENT_ROUGHNESS: f64 = 0.85;

/// The same for few values, where it means an autocorrelation above 0.87.
const MAX_PERSISTENT_ROUGHNESS_OF_FEW: f64 = 0.5;

/// Values are as good as independent above this roughness, an autocorrelation below 0.22.
const MIN_INDEPENDENT_ROUGHNESS: f64 = 1.25;

/// Gross returns have a median within this share of 1, or of 100.
const RATIO_TOLERANCE: f64 = 0.05;

/// At most this share of gross returns are zero or negative, which stands for a missing one.
const MAX_VOID_RATIO_SHARE: f64 = 0.1;

/// Unnamed values that are typically nearer to 1 than this are the prices of a stablecoin.
const MIN_RATIO_DEVIATION: f64 = 0.001;

/// A step of at most this many times the typical one around it is ordinary.
const MAX_ORDINARY_STEP: f64 = 10.0;

/// The typical step around a change of sign is judged by this many values on each side.
const CROSSING_NEIGHBOURS: usize = 10;

/// This many changes of sign are enough to tell what they mean.
const MAX_CROSSINGS: usize = 200;

/// What a column holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Contents {
    Prices,
    /// Prices with a minus sign on each that is the midpoint of two quotes, as CRSP writes them.
    SignedPrices,
    Returns,
    /// Each price over the one before it, times `par`.
    GrossReturns {
        par: f64,
    },
    Levels,
}

/// A series' main column, with all that hints at what it holds.
pub struct ValueColumn<'a> {
    pub name: &'a str,
    pub role: Option<Role>,
    /// The values that are not missing, in order of date.
    pub values: &'a [f64],
}

/// How a column passes between positive values and others.
#[derive(Default)]
struct Crossings {
    all: usize,
    /// Those made in an ordinary step, as a level makes them.
    ordinary: usize,
    /// Those in which the sign flips while the size makes an ordinary step.
    mirrored: usize,
}

impl ValueColumn<'_> {
    /// Says what the column holds, and remarks on it unless that is returns. The options count
    /// first, then the name, and then the way in which the values behave.
    pub fn contents(&self, options: &ReadOptions, remarks: &mut Remarks) -> Contents {
        let given = options.values.or(options.unit.map(|_| ValueKind::Returns));
        let contents = match given {
            _ if options.follows_format_1 => self.by_name_and_signs(given),
            Some(ValueKind::Levels) => Contents::Levels,
            Some(ValueKind::Prices) if self.has_midpoints() => Contents::SignedPrices,
            Some(ValueKind::Prices) => Contents::Prices,
            Some(ValueKind::Returns) => match options.unit {
                None | Some(ReturnUnit::Decimal) => self.net_or_gross_returns(),
                Some(_) => Contents::Returns,
            },
            None => self.guess(),
        };
        self.remark_on(contents, given.is_some(), remarks);
        contents
    }

    fn remark_on(&self, contents: Contents, is_given: bool, remarks: &mut Remarks) {
        let name = self.name;
        match contents {
            Contents::Prices | Contents::SignedPrices => {
                remarks.decide(format!("prices from {name} (`column`, `values`)"));
                if contents == Contents::SignedPrices {
                    remarks.guess(format!(
                        "a negative price in {name} is the midpoint of two quotes, as CRSP marks \
                         it, so its sign is dropped (`values`)"
                    ));
                } else if !is_given && !self.is_named_as_price() {
                    remarks.guess(
                        "the values are taken as prices, since few or none are negative (`values`)",
                    );
                }
            }
            Contents::Levels if is_given => remarks.decide(format!(
                "levels from {name}, whose changes are modelled in their own points (`values`)"
            )),
            Contents::Levels => remarks.guess(format!(
                "{name} holds levels that reach or cross zero, so their changes are modelled, in \
                 their own points (`values`)"
            )),
            Contents::GrossReturns { par } => remarks.guess(format!(
                "{name} holds ratios near {par}, which are taken as gross returns (`values`, `unit`)"
            )),
            Contents::Returns if !is_given && self.is_persistent() => {
                remarks.warn_seriously(format!(
                    "{name} is taken as returns, but each value is near the one before it, as with \
                     prices or levels; say which it holds with `values`"
                ));
            }
            Contents::Returns if !is_given && self.are_never_negative() => {
                remarks.warn_seriously(format!(
                    "{name} is taken as returns, but none is negative; say what it holds with \
                     `values`, or choose another column with `column`"
                ));
            }
            Contents::Returns => (),
        }
    }

    /// Tells only prices from returns. A column that is often negative is no price.
    fn by_name_and_signs(&self, given: Option<ValueKind>) -> Contents {
        match given {
            Some(ValueKind::Levels) => Contents::Levels,
            Some(ValueKind::Prices) => Contents::Prices,
            Some(ValueKind::Returns) => Contents::Returns,
            None if self.is_often_negative() || self.role == Some(Role::Return) => {
                Contents::Returns
            }
            None => Contents::Prices,
        }
    }

    fn guess(&self) -> Contents {
        // RF is the risk-free return beside Fama and French's factors, and is seldom negative.
        if self.role == Some(Role::Return) || self.name.eq_ignore_ascii_case("rf") {
            return self.net_or_gross_returns();
        }
        if !self.is_named_as_price()
            && self.par_if(|ratios| ratios.are_unnamed_ratios()) == Some(1.0)
        {
            return Contents::GrossReturns { par: 1.0 };
        }
        if self.values.iter().all(|&value| value > 0.0) {
            return Contents::Prices;
        }
        if self.has_midpoints() {
            return Contents::SignedPrices;
        }
        if self.is_often_negative() {
            return match self.is_persistent() {
                true => Contents::Levels,
                false => Contents::Returns,
            };
        }
        // A price that is zero for a holiday, or that crashes below zero, gets there in one leap.
        let crossings = self.crossings();
        let has_negatives = self.negatives() > 0;
        if crossings.ordinary * 2 <= crossings.all {
            Contents::Prices
        } else if self.is_named_as_price() {
            match has_negatives {
                true => Contents::Levels,
                false => Contents::Prices,
            }
        } else if self.is_persistent() {
            Contents::Levels
        } else if has_negatives {
            Contents::Returns
        } else {
            Contents::Prices
        }
    }

    fn is_named_as_price(&self) -> bool {
        matches!(self.role, Some(Role::Close | Role::AdjustedClose))
    }

    fn negatives(&self) -> usize {
        self.values.iter().filter(|&&value| value < 0.0).count()
    }

    fn is_often_negative(&self) -> bool {
        self.negatives() * 5 > self.values.len()
    }

    fn are_never_negative(&self) -> bool {
        self.values.len() >= MANY_VALUES && self.negatives() == 0
    }

    fn is_persistent(&self) -> bool {
        match self.values.len() {
            ..MIN_VALUES => false,
            MIN_VALUES..MANY_VALUES => roughness(self.values) < MAX_PERSISTENT_ROUGHNESS_OF_FEW,
            _ => roughness(self.values) < MAX_PERSISTENT_ROUGHNESS,
        }
    }

    fn net_or_gross_returns(&self) -> Contents {
        match self.par_if(|ratios| !ratios.is_persistent()) {
            Some(par) => Contents::GrossReturns { par },
            None => Contents::Returns,
        }
    }

    /// Returns the par of the positive values, if there are few others and they pass as ratios.
    fn par_if(&self, are_ratios: impl Fn(&ValueColumn) -> bool) -> Option<f64> {
        let mut values = self.values.to_vec();
        values.retain(|&value| value > 0.0);
        let others = self.values.len() - values.len();
        if others as f64 > MAX_VOID_RATIO_SHARE * self.values.len() as f64 {
            return None;
        }
        let positive = ValueColumn {
            values: &values,
            ..*self
        };
        positive.par().filter(|_| are_ratios(&positive))
    }

    /// Returns 1 or 100, if the first values lie around it.
    fn par(&self) -> Option<f64> {
        let centre = median(self.values.iter().copied().take(MANY_VALUES));
        let is_near = |par: &f64| (centre / par - 1.0).abs() < RATIO_TOLERANCE;
        let par = [1.0, 100.0].into_iter().find(is_near);
        par.filter(|_| self.values.len() >= MIN_VALUES)
    }

    /// Tells ratios from prices near 1, which stay near the price before them or hardly move.
    fn are_unnamed_ratios(&self) -> bool {
        self.values.len() >= MANY_VALUES
            && roughness(self.values) > MIN_INDEPENDENT_ROUGHNESS
            && median(self.values.iter().map(|value| (value - 1.0).abs())) > MIN_RATIO_DEVIATION
    }

    /// Says whether minus signs mark midpoints. CRSP's names for a price all end in PRC.
    fn has_midpoints(&self) -> bool {
        if self.negatives() == 0 {
            return false;
        }
        let crossings = self.crossings();
        self.name.to_lowercase().ends_with("prc") || crossings.mirrored * 2 > crossings.all
    }

    fn crossings(&self) -> Crossings {
        let values = self.values;
        let mut crossings = Crossings::default();
        if values.len() < MIN_VALUES {
            return crossings;
        }
        for row in 1..values.len() {
            let (before, after) = (values[row - 1], values[row]);
            if (before > 0.0) == (after > 0.0) {
                continue;
            }
            let first = row.saturating_sub(CROSSING_NEIGHBOURS);
            let around = &values[first..values.len().min(row + CROSSING_NEIGHBOURS)];
            let max_step = MAX_ORDINARY_STEP * typical_step_in_size(around);
            crossings.all += 1;
            if (after - before).abs() <= max_step {
                crossings.ordinary += 1;
            } else if (after + before).abs() <= max_step {
                crossings.mirrored += 1;
            }
            if crossings.all == MAX_CROSSINGS {
                break;
            }
        }
        crossings
    }
}

/// Returns the median change in the size of the values, apart from zeros and days without a change.
fn typical_step_in_size(values: &[f64]) -> f64 {
    let mut steps = Vec::new();
    for pair in values.windows(2) {
        let step = (pair[1].abs() - pair[0].abs()).abs();
        if step > 0.0 && !pair.contains(&0.0) {
            steps.push(step);
        }
    }
    median(steps)
}

/// Returns the mean step between neighbours over the mean distance from the median. For normal
/// values with an autocorrelation `rho` it is `sqrt(2 (1 - rho))`, and outliers sway it less.
fn roughness(values: &[f64]) -> f64 {
    let centre = median(values.iter().copied());
    let mut steps = 0.0;
    let mut distances = 0.0;
    for pair in values.windows(2) {
        steps += (pair[1] - pair[0]).abs();
        distances += (pair[1] - centre).abs();
    }
    steps / distances
}
