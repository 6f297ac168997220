//! The processor's vector instruction set, or ISA for short.
//!
//! One binary serves every processor. A kernel implements pulp's [`WithSimd`], [`Isa::run`]
//! compiles it once for each instruction set, and the choice among them is made when the program
//! runs. Instruction sets may round differently, so a job keeps to one.

use pulp::{Simd, WithSimd};

use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};

/// Users can name an instruction set in this environment variable.
const ISA_VARIABLE: &str = "VOLGRID_SIMD";

/// An instruction set that this processor has. The value in a variant is pulp's proof of that.
#[derive(Clone, Copy)]
pub enum Isa {
    /// Vectors of 512 bits.
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    /// Vectors of 256 bits, with fused multiply-add.
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    /// Arm's vectors of 128 bits.
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    /// Plain Rust on groups of 128 bits, which runs on any processor.
    Portable,
}

impl Isa {
    /// Lists the instruction sets that this processor has, widest first. There is at least one.
    pub fn available() -> Vec<Self> {
        let candidates = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
            Some(Self::Portable),
        ];
        candidates.into_iter().flatten().collect()
    }

    /// Returns the instruction set that `VOLGRID_SIMD` names, or else the widest.
    ///
    /// This is for setting up a runtime. The work of a job asks its devices.
    pub fn detect() -> Result<Self> {
        let available = Self::available();
        let wanted = std::env::var(ISA_VARIABLE).unwrap_or_default();
        for &isa in &available {
            if wanted.is_empty() || isa.name() == wanted {
                return Ok(isa);
            }
        }
        let names = available.iter().map(|isa| isa.name());
        Err(Error::usage(UnknownName::new(ISA_VARIABLE, &wanted, names)))
    }

    /// Returns the name that users see, and can give in `VOLGRID_SIMD`.
    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
            Self::Portable => "portable",
        }
    }

    /// Runs `work`, compiled for this instruction set.
    ///
    /// Every function with vector operations that it calls must be `#[inline(always)]`. Otherwise
    /// that function is compiled without the instruction set, and each operation becomes a call.
    #[inline(always)]
    pub fn run<W: WithSimd>(self, work: W) -> W::Output {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => Simd::vectorize(simd, work),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => Simd::vectorize(simd, work),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => Simd::vectorize(simd, work),
            Self::Portable => Simd::vectorize(pulp::Scalar128b, work),
        }
    }

    /// Does what [`Self::run`] does, but returns `None` for [`Self::Portable`]. That saves
    /// compiling a version of `work` that would be no faster than the caller's fallback.
    #[inline(always)]
    pub fn run_native<W: WithSimd>(self, work: W) -> Option<W::Output> {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => Some(Simd::vectorize(simd, work)),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => Some(Simd::vectorize(simd, work)),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => Some(Simd::vectorize(simd, work)),
            Self::Portable => None,
        }
    }
}
