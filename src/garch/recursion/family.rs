//! A recursion chosen at run time.

use super::{FAMILIES, MOST, Param, Recursion, Role, State, Step};
use crate::device::cuda::Ptx;
use crate::garch::cpu::{self, Kernel};
use crate::garch::density::Density;
use crate::garch::process::{self, Scalar};

/// The fields are those of [`Recursion`].
pub struct Family {
    pub name: &'static str,
    pub state: State,
    pub reads_shape: bool,
    pub measured: bool,
    pub(in crate::garch) params: &'static [Param],
    pub(in crate::garch) ceiling: &'static [f64],
    pub(in crate::garch) floor: &'static [f64],
    pub most_lags: usize,
    pub(in crate::garch) kinked: bool,
    pub(in crate::garch) starts: fn(f64, f64) -> Vec<Vec<f64>>,
    pub(in crate::garch) expected: fn(&[f64; MOST], f64) -> Step<f64>,
    pub(in crate::garch) reaction: fn(&[f64; MOST], f64, f64) -> (f64, f64),
    pub(in crate::garch) shift: fn(&mut [f64], f64),
    pub(in crate::garch) scalar: Scalar,
    pub(in crate::garch) kernel: Kernel,
    pub(in crate::garch) ptx: Ptx,
}

impl Family {
    pub(super) const fn of<R: Recursion>() -> Self {
        Self {
            name: R::NAME,
            state: R::STATE,
            reads_shape: R::READS_SHAPE,
            measured: R::MEASURED,
            params: R::PARAMS,
            ceiling: R::CEILING,
            floor: R::FLOOR,
            most_lags: R::MOST_LAGS,
            kinked: R::KINKED,
            starts: R::starts,
            expected: R::expected::<f64>,
            reaction: R::reaction,
            shift: R::shift,
            scalar: process::scalar::<R>(),
            kernel: cpu::kernel::<R>,
            ptx: Ptx(R::PTX),
        }
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        FAMILIES.iter().find(|family| family.name == name)
    }

    pub fn takes(&self, density: Density) -> bool {
        density == Density::T || !self.reads_shape
    }

    /// Whether falls can move the variance otherwise than rises, through the order's o.
    pub fn is_asymmetric(&self) -> bool {
        self.params.iter().any(|param| param.role == Role::Sign)
    }
}
