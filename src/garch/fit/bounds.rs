//! Which estimates lie on a bound, and whether that is a reason to doubt the fit.
//!
//! Many bounds only say that a term is not needed: on a stock index, GJR's alpha is usually 0.
//! Others say that the likelihood would rise further outside the model, which then does not suit
//! the series.

use super::estimate::Estimate;
use crate::garch::forecast::Process;
use crate::garch::model::{Restriction, Spec};
use crate::garch::param::{Param, Role, Unit};
use crate::support::text::figure;

/// A value this close to a bound is on it, in the form in which it is searched. The optimiser
/// reaches bounds exactly, so this only allows for rounding.
const ROUNDING: f64 = 1e-9;

/// A persistence from here on is at its limit. It is Beta-t-EGARCH's bound, and a half-life of 27
/// years.
const LIMIT_OF_PERSISTENCE: f64 = 0.9999;

/// An estimate that lies on a bound.
#[derive(Clone, Debug)]
pub struct Bound {
    /// The name of the parameter, or `persistence`.
    pub name: String,
    value: f64,
    meaning: Meaning,
}

/// What a bound says about a fit.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Meaning {
    /// A term is not needed, or the tails are as light as the normal's.
    Harmless,
    /// Shocks do not fade.
    Integrated,
    /// The tails are heavier than the density allows.
    HeavyTails,
    /// Every weight on a shock is zero.
    NoReaction,
    /// The likelihood would rise beyond the bound for another reason.
    Unsuited,
}

impl Bound {
    /// Says why the fit should not be fully trusted, or gives `None` for a harmless bound.
    pub fn warning(&self) -> Option<String> {
        let consequence = match self.meaning {
            Meaning::Harmless => return None,
            Meaning::Integrated => "shocks do not fade, and long horizons are unreliable",
            Meaning::HeavyTails => "the tails are too heavy for the density to settle the variance",
            Meaning::NoReaction => "no shock moves the variance, and its memory is not determined",
            Meaning::Unsuited => "the model may not suit the series",
        };
        let value = match self.meaning {
            Meaning::Integrated => format!("{:.4}", self.value),
            _ => figure(self.value, 3),
        };
        let name = &self.name;
        Some(format!(
            "the fit has {name} at its limit, {value}, so {consequence}"
        ))
    }
}

impl Process {
    /// Lists the bounds that the parameters alone can show. Those with a unit are left out, since
    /// their bounds depend on the window.
    pub fn bounds_reached(&self) -> Vec<Bound> {
        let mut searched = Vec::new();
        for (entry, &value) in self.spec.entries().zip(&self.params) {
            searched.push(match entry.param.unit {
                Unit::None => value,
                Unit::Inverse => value.recip(),
                _ => f64::NAN,
            });
        }
        bounds_of(self, &searched)
    }
}

impl Estimate {
    /// Lists the bounds that the parameters which `restriction` leaves free have reached.
    pub fn bounds_reached(&self, restriction: &Restriction) -> Vec<Bound> {
        let process = &self.process;
        let spec = &process.spec;
        let standard = spec.standard(&self.window, &process.params);
        let mut searched = vec![f64::NAN; standard.len()];
        for index in restriction.free(spec) {
            searched[index] = standard[index];
        }
        let mut bounds = bounds_of(process, &searched);

        if let Some(index) = first_of_idle_weights(spec, &process.params) {
            let name = &spec.names()[index];
            if let Some(bound) = bounds.iter_mut().find(|bound| bound.name == *name) {
                bound.meaning = Meaning::NoReaction;
            }
        }
        bounds
    }
}

/// Lists the bounds that a process has reached. `searched` has its parameters in the form in which
/// they are searched, with NaN for those that are not to be looked at.
fn bounds_of(process: &Process, searched: &[f64]) -> Vec<Bound> {
    let spec = &process.spec;
    let names = spec.names();
    let signs_on_floor = signs_on_floor(spec, &process.params);
    let mut bounds = Vec::new();
    for (index, entry) in spec.entries().enumerate() {
        let mut meaning = meaning_of(&entry.param, searched[index]);
        if signs_on_floor.contains(&index) && !searched[index].is_nan() {
            meaning = meaning.or(Some(Meaning::Harmless));
        }
        if let Some(meaning) = meaning {
            bounds.push(Bound {
                name: names[index].clone(),
                value: process.params[index],
                meaning,
            });
        }
    }
    let persistence = process.persistence();
    if persistence >= LIMIT_OF_PERSISTENCE - ROUNDING {
        bounds.push(Bound {
            name: "persistence".to_owned(),
            value: persistence,
            meaning: Meaning::Integrated,
        });
    }
    bounds
}

/// Says what it means that a parameter has this searched value, if that is on one of its bounds.
fn meaning_of(param: &Param, value: f64) -> Option<Meaning> {
    let is_lowest = value <= param.lower + ROUNDING;
    let is_highest = value >= param.upper - ROUNDING;
    if !is_lowest && !is_highest {
        return None;
    }
    Some(match (param.role, param.unit) {
        // What is searched is the reciprocal of nu.
        (_, Unit::Inverse) if is_highest => Meaning::HeavyTails,
        (_, Unit::Inverse) => Meaning::Harmless,
        (Role::Size, _) | (_, Unit::Slope) if is_lowest && param.lower == 0.0 => Meaning::Harmless,
        // A memory of 1 shows in the persistence, which has its own warning.
        (Role::Memory, _) => Meaning::Harmless,
        // With APARCH's gamma at its bound, only shocks of one sign count.
        (Role::Sign, _) if param.upper < 1.0 => Meaning::Harmless,
        _ => Meaning::Unsuited,
    })
}

/// Lists the indices of the weights on a shock's sign that lie on the recursion's floor, as GJR's
/// gamma does where `alpha + gamma` is 0.
fn signs_on_floor(spec: &Spec, params: &[f64]) -> Vec<usize> {
    let family = spec.family;
    let mut signs = Vec::new();
    for lag in 0..spec.lags {
        let mut total = 0.0;
        let mut sign = None;
        for (position, weight) in family.floor.iter().enumerate() {
            let index = spec.indices_at_lag(lag)[position];
            total += weight * params[index];
            if family.params[position].role == Role::Sign {
                sign = Some(index);
            }
        }
        if total <= ROUNDING {
            signs.extend(sign);
        }
    }
    signs
}

/// Returns the index of the first weight on a shock, if all of them and all slopes are zero.
fn first_of_idle_weights(spec: &Spec, params: &[f64]) -> Option<usize> {
    let mut first = None;
    for (index, entry) in spec.entries().enumerate() {
        let param = entry.param;
        if matches!(param.role, Role::Size | Role::Sign) || param.unit == Unit::Slope {
            if params[index].abs() > ROUNDING {
                return None;
            }
            first = first.or(Some(index));
        }
    }
    first
}
