//! `--device`: choosing what a command computes on.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Depth, compare};
use crate::device::cuda::{Driver, Gpu};
use crate::device::{Device, Devices, Isa};
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;

#[derive(Clone, PartialEq)]
pub enum Wanted {
    /// Every GPU that passes the quick comparison; with none, the CPU.
    Auto,
    Cpu,
    /// These GPUs, or all if none is named. Any that cannot be used is an error.
    Cuda(Vec<usize>),
}

impl std::str::FromStr for Wanted {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbered = || {
            let ordinals: std::collections::BTreeSet<usize> = text
                .strip_prefix("cuda:")?
                .split(',')
                .map(|n| n.trim().parse().ok())
                .collect::<Option<_>>()?;
            Some(Self::Cuda(ordinals.into_iter().collect()))
        };
        match text {
            "auto" => Ok(Self::Auto),
            "cpu" => Ok(Self::Cpu),
            "cuda" => Ok(Self::Cuda(Vec::new())),
            _ => numbered()
                .ok_or("it must be auto, cpu, cuda, or cuda: with GPU numbers, as in cuda:0,1"),
        }
    }
}

impl Wanted {
    /// The GPUs that were asked for.
    pub fn ordinals(&self, driver: &Driver) -> Vec<usize> {
        match self {
            Self::Cpu => Vec::new(),
            Self::Cuda(named) if !named.is_empty() => named.clone(),
            _ => (0..driver.gpus).collect(),
        }
    }

    pub fn select(&self, reporter: &Reporter) -> Result<Devices> {
        let isa = Isa::detect()?;
        let refuse = |cause: String| {
            Error::Failed(format!(
                "--device cuda: {cause}; use --device cpu, or see `volgrid doctor`"
            ))
        };
        let on_cpu = |cause: &str| {
            reporter.status(format!("running on the CPU ({}): {cause}", isa.name()));
            Devices::cpu(isa)
        };
        if *self == Self::Cpu {
            return Ok(Devices::cpu(isa));
        }
        let driver = match Driver::find() {
            Ok(driver) => driver,
            Err(cause) if *self == Self::Auto => return Ok(on_cpu(&cause)),
            Err(cause) => return Err(refuse(cause)),
        };
        let mut gpus = Vec::new();
        for (ordinal, outcome) in self
            .ordinals(&driver)
            .into_par_iter()
            .map(|ordinal| (ordinal, trusted(&driver, ordinal)))
            .collect::<Vec<_>>()
        {
            match outcome {
                Ok(gpu) => gpus.push(gpu),
                Err(cause) if *self == Self::Auto => {
                    reporter.alert(format!("cuda:{ordinal} is not used: {cause}"))
                }
                Err(cause) => {
                    return Err(refuse(format!("cuda:{ordinal} cannot be used: {cause}")));
                }
            }
        }
        let names: Vec<String> = gpus
            .iter()
            .map(|gpu| format!("cuda:{} ({})", gpu.ordinal, gpu.name))
            .collect();
        let devices = Devices::gpus(gpus)
            .inspect(|_| reporter.status(format!("running on {}", names.join(", "))));
        Ok(devices.unwrap_or_else(|| on_cpu("no GPU can be used")))
    }
}

fn trusted(driver: &Driver, ordinal: usize) -> Result<Arc<Gpu>, String> {
    let gpu = driver.open(ordinal)?;
    let checks =
        compare(&Device::Cuda(gpu.clone()), Depth::Quick).map_err(|error| error.cause())?;
    match checks.iter().find(|check| !check.passed) {
        Some(check) => Err(format!(
            "it disagrees with the CPU on \"{}\", by {:.1e}",
            check.name, check.difference
        )),
        None => Ok(gpu),
    }
}
