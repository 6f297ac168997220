//! The vector instruction set, chosen when the program starts.

use pulp::{Simd, WithSimd};

use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};

#[derive(Clone, Copy)]
pub enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    /// Plain Rust on 128-bit groups, for any processor.
    Portable,
}

impl Isa {
    /// Every instruction set that this processor has, widest first.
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

    /// The widest instruction set, or the one that `VOLGRID_SIMD` names.
    pub fn detect() -> Result<Self> {
        let available = Self::available();
        let wanted = std::env::var("VOLGRID_SIMD").unwrap_or_default();
        let found = available
            .iter()
            .find(|isa| wanted.is_empty() || isa.name() == wanted);
        found.copied().ok_or_else(|| {
            Error::usage(UnknownName::new(
                "VOLGRID_SIMD",
                &wanted,
                available.iter().map(|isa| isa.name()),
            ))
        })
    }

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

    /// Runs `work` compiled for this instruction set. All that it calls must be `#[inline(always)]`,
    /// or the intrinsics inside become function calls.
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

    /// Like [`Self::run`], for work that is not worth compiling for the portable path; there it gives `None`.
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
