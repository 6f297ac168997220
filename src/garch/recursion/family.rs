//! The list of recursions, and a recursion that is chosen by name while the program runs.
//!
//! A [`Recursion`] is a type, so that each likelihood loop is compiled for it. A [`Family`] is a
//! value that describes one, and [`Family::run`] leads from the value back to the type.

use std::fmt;

use super::equation::{NextState, Recursion, Step};
use super::state::{Params, State};
use crate::device::cuda::Ptx;
use crate::garch::density::Density;
use crate::garch::param::{Param, Role};

/// Declares [`FAMILIES`] and [`Family::run`] from a list of `module::Type`.
macro_rules! register {
    ($($module:ident::$recursion:ident),+ $(,)?) => {
        /// A variant for each recursion, in the order of [`FAMILIES`].
        #[derive(Clone, Copy)]
        enum Kind {
            $($recursion),+
        }

        /// Every recursion, in the order in which help and messages list them.
        pub static FAMILIES: &[Family] = &[
            $(Family::of::<super::$module::$recursion>(Kind::$recursion)),+
        ];

        impl Family {
            /// Does `work` with the type of this family's recursion.
            pub(in crate::garch) fn run<W: WithRecursion>(&self, work: W) -> W::Output {
                match self.kind {
                    $(Kind::$recursion => work.with_recursion::<super::$module::$recursion>()),+
                }
            }
        }
    };
}

register! {
    garch::Garch,
    gjr::Gjr,
    tarch::Tarch,
    egarch::Egarch,
    aparch::Aparch,
    beta_t_garch::BetaTGarch,
    beta_t_egarch::BetaTEgarch,
    realized::Realized,
}

/// Work that is compiled once for each recursion, as a closure would be if it could be generic.
pub trait WithRecursion {
    type Output;

    /// Does the work with the recursion `R`.
    fn with_recursion<R: Recursion>(self) -> Self::Output;
}

/// A recursion as a value. Each field is the item of [`Recursion`] that has the same name.
pub struct Family {
    pub name: &'static str,
    pub state: State,
    pub max_lags: usize,
    pub reads_shape: bool,
    pub reads_measure: bool,
    pub(in crate::garch) has_corner: bool,
    pub(in crate::garch) params: &'static [Param],
    pub(in crate::garch) ceiling: &'static [f64],
    pub(in crate::garch) floor: &'static [f64],
    pub(in crate::garch) starts: fn(f64, f64) -> Vec<Vec<f64>>,
    pub(in crate::garch) expected: fn(&Params<f64>, f64) -> Step<f64>,
    pub(in crate::garch) next_state: fn(&Params<f64>, f64, f64) -> NextState,
    pub(in crate::garch) shift_log_variance: fn(&mut [f64], f64),
    pub(in crate::garch) ptx: Ptx,
    kind: Kind,
}

impl Family {
    /// Describes the recursion `R`, which is registered as `kind`.
    const fn of<R: Recursion>(kind: Kind) -> Self {
        Self {
            name: R::NAME,
            state: R::STATE,
            max_lags: R::MAX_LAGS,
            reads_shape: R::READS_SHAPE,
            reads_measure: R::READS_MEASURE,
            has_corner: R::HAS_CORNER,
            params: R::PARAMS,
            ceiling: R::CEILING,
            floor: R::FLOOR,
            starts: R::starts,
            expected: R::expected::<f64>,
            next_state: R::next_state,
            shift_log_variance: R::shift_log_variance,
            ptx: Ptx(R::PTX),
            kind,
        }
    }

    /// Finds the family that users know by this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        FAMILIES.iter().find(|family| family.name == name)
    }

    /// Returns Bollerslev's GARCH.
    pub fn garch() -> &'static Self {
        &FAMILIES[Kind::Garch as usize]
    }

    /// Returns GJR, which is the default wherever a family can be chosen.
    pub fn gjr() -> &'static Self {
        &FAMILIES[Kind::Gjr as usize]
    }

    /// Says whether it can be fitted with this density.
    pub fn takes(&self, density: Density) -> bool {
        density == Density::StudentT || !self.reads_shape
    }

    /// Says whether a fall can move the variance differently from a rise of the same size.
    pub fn is_asymmetric(&self) -> bool {
        self.params.iter().any(|param| param.role == Role::Sign)
    }

    /// Counts the columns of data that come before the regressors: 1 with a realized measure.
    pub(in crate::garch) fn measure_columns(&self) -> usize {
        usize::from(self.reads_measure)
    }
}

impl fmt::Debug for Family {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name)
    }
}
