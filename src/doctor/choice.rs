//! The user's choice of what to compute on, and turning it into devices that can be trusted.
//!
//! No GPU is used before it has passed a quick comparison with the CPU. What happens to one that
//! fails depends on the choice: `auto` goes on without it and says so, and `cuda` stops.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use rayon::prelude::*;

use super::answer::Depth;
use super::comparison::{compare, first_failure};
use crate::device::cuda::{Driver, Gpu, GpuError};
use crate::device::{Device, Devices, Isa};
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;

/// What to compute on. As text it is `auto`, `cpu`, `cuda`, or a list of GPUs such as `cuda:0,1`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeviceChoice {
    /// Every GPU that passes a quick comparison with the CPU, or the CPU if there is none.
    #[default]
    Auto,
    /// The CPU, even if there is a GPU.
    Cpu,
    /// The GPUs with these numbers, or all GPUs if the list is empty. It is an error if one of them
    /// cannot be used.
    Cuda(Vec<usize>),
}

/// A text that names no [`DeviceChoice`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it must be auto, cpu, cuda, or cuda: with GPU numbers, as in cuda:0,1")]
#[non_exhaustive]
pub struct ParseDeviceError;

/// Why one GPU is not trusted.
#[derive(Debug, thiserror::Error)]
enum Distrust {
    #[error("{0}")]
    DoesNotOpen(GpuError),
    #[error("{}", .0.device_fault())]
    DoesNotRun(Error),
    #[error("it disagrees with the CPU on \"{check}\", by {difference:.1e}")]
    Disagrees { check: String, difference: f64 },
}

/// Why the GPUs that the user asked for cannot be had.
#[derive(Debug, thiserror::Error)]
enum CudaRefused {
    #[error("`device = cuda`: {0}; use `device = cpu`, or see `doctor()`")]
    NoDriver(GpuError),
    #[error(
        "`device = cuda`: cuda:{gpu} cannot be used: {cause}; use `device = cpu`, or see `doctor()`"
    )]
    Untrusted { gpu: usize, cause: Distrust },
}

impl DeviceChoice {
    /// Opens and checks the chosen devices. `isa` serves all work on the CPU. Unless the choice is
    /// the CPU, `reporter` is told where the work will run.
    pub(crate) fn select(&self, isa: Isa, reporter: &Reporter) -> Result<Devices> {
        if *self == Self::Cpu {
            return Ok(Devices::cpu(isa));
        }
        let driver = match Driver::find() {
            Ok(driver) => driver,
            Err(cause) if *self == Self::Auto => return Ok(fall_back_to_cpu(isa, reporter, cause)),
            Err(cause) => return Err(Error::failed(CudaRefused::NoDriver(cause))),
        };
        let gpus = self.trusted_gpus(&driver, isa, reporter)?;
        if gpus.is_empty() {
            return Ok(fall_back_to_cpu(isa, reporter, "no GPU can be used"));
        }
        let mut names = Vec::new();
        for gpu in &gpus {
            names.push(format!("cuda:{} ({})", gpu.ordinal, gpu.name));
        }
        let devices = Devices::gpus(gpus, isa)?;
        reporter.status(format!("running on {}", names.join(", ")));
        Ok(devices)
    }

    /// Returns the numbers of the chosen GPUs, each once and in rising order.
    pub(super) fn gpu_numbers(&self, driver: &Driver) -> Vec<usize> {
        match self {
            Self::Cpu => Vec::new(),
            Self::Cuda(numbers) if !numbers.is_empty() => sorted_and_distinct(numbers),
            Self::Auto | Self::Cuda(_) => (0..driver.gpus).collect(),
        }
    }

    /// Checks the chosen GPUs side by side, and returns those that pass.
    fn trusted_gpus(
        &self,
        driver: &Driver,
        isa: Isa,
        reporter: &Reporter,
    ) -> Result<Vec<Arc<Gpu>>> {
        let numbers = self.gpu_numbers(driver);
        let outcomes: Vec<_> = numbers
            .par_iter()
            .map(|&gpu| open_and_check(driver, gpu, isa))
            .collect();

        let mut trusted = Vec::new();
        for (gpu, outcome) in numbers.into_iter().zip(outcomes) {
            match outcome {
                Ok(opened) => trusted.push(opened),
                Err(cause) if *self == Self::Auto => {
                    reporter.alert(format!("cuda:{gpu} is not used: {cause}"));
                }
                Err(cause) => return Err(Error::failed(CudaRefused::Untrusted { gpu, cause })),
            }
        }
        Ok(trusted)
    }
}

fn fall_back_to_cpu(isa: Isa, reporter: &Reporter, reason: impl fmt::Display) -> Devices {
    reporter.status(format!("running on the CPU ({}): {reason}", isa.name()));
    Devices::cpu(isa)
}

fn open_and_check(driver: &Driver, number: usize, isa: Isa) -> Result<Arc<Gpu>, Distrust> {
    let gpu = driver.open(number).map_err(Distrust::DoesNotOpen)?;
    let device = Device::Cuda(gpu.clone());
    let checks = compare(&device, isa, Depth::Quick).map_err(Distrust::DoesNotRun)?;
    match first_failure(&checks) {
        Some(check) => Err(Distrust::Disagrees {
            check: check.name.clone(),
            difference: check.difference,
        }),
        None => Ok(gpu),
    }
}

fn sorted_and_distinct(numbers: &[usize]) -> Vec<usize> {
    let distinct: BTreeSet<usize> = numbers.iter().copied().collect();
    distinct.into_iter().collect()
}

impl FromStr for DeviceChoice {
    type Err = ParseDeviceError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "auto" => Ok(Self::Auto),
            "cpu" => Ok(Self::Cpu),
            "cuda" => Ok(Self::Cuda(Vec::new())),
            _ => {
                let list = text.strip_prefix("cuda:").ok_or(ParseDeviceError)?;
                let mut numbers = Vec::new();
                for item in list.split(',') {
                    numbers.push(item.trim().parse().or(Err(ParseDeviceError))?);
                }
                Ok(Self::Cuda(sorted_and_distinct(&numbers)))
            }
        }
    }
}

impl fmt::Display for DeviceChoice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Auto => f.pad("auto"),
            Self::Cpu => f.pad("cpu"),
            Self::Cuda(numbers) if numbers.is_empty() => f.pad("cuda"),
            Self::Cuda(numbers) => {
                let items: Vec<String> = numbers.iter().map(usize::to_string).collect();
                f.pad(&format!("cuda:{}", items.join(",")))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_choice_is_written_as_it_is_read() {
        for text in ["auto", "cpu", "cuda", "cuda:1", "cuda:0,2"] {
            let choice: DeviceChoice = text.parse().unwrap();
            assert_eq!(choice.to_string(), text);
        }
    }

    #[test]
    fn gpu_numbers_are_sorted_and_count_once() {
        assert_eq!("cuda:2, 0,2".parse(), Ok(DeviceChoice::Cuda(vec![0, 2])));
    }

    #[test]
    fn any_other_text_is_refused() {
        for text in ["", "gpu", "cuda:", "cuda:x", "cuda:0,", "cuda:-1", "cpu:0"] {
            assert_eq!(text.parse::<DeviceChoice>(), Err(ParseDeviceError));
        }
    }
}
