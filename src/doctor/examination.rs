//! The full examination of a machine: every device is listed, compared with the CPU, and timed.
//!
//! The result is meant to be attached to a bug report, so a device's failure is recorded in it and
//! does not stop the examination. Its fields are the keys of the released JSON.

use serde::Serialize;

use super::answer::Depth;
use super::choice::DeviceChoice;
use super::comparison::{Check, compare, first_failure};
use super::throughput::Throughput;
use crate::device::cuda::{Driver, Gpu, GpuError};
use crate::device::{Device, Isa};
use crate::support::error::{Error, Result};
use crate::support::text::count;

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// Why an examination could not be made, or ended badly.
#[derive(Debug, thiserror::Error)]
enum ExaminationError {
    #[error("`device = cuda`: {0}")]
    NoDriver(GpuError),
    #[error("{}", failures.join("\n"))]
    DevicesFailed { failures: Vec<String> },
}

/// What was found out about a machine's devices.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Examination {
    /// The version of volgrid.
    pub version: &'static str,
    /// The operating system and the processor's architecture.
    pub system: String,
    /// The newest CUDA that the NVIDIA driver supports, or the reason why no GPU can be used.
    pub driver: String,
    /// The CPU, and then each chosen GPU.
    pub devices: Vec<Examined>,
}

/// What was found out about one device.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Examined {
    /// Its name as a [`DeviceChoice`], such as `cpu` or `cuda:0`.
    pub device: String,
    /// Its model and its size.
    pub description: String,
    /// How closely it agreed with the portable CPU path on each piece of work.
    pub checks: Vec<Check>,
    /// Its speed, unless an error came first.
    pub throughput: Option<Throughput>,
    /// The error that stopped its examination, if any did.
    pub error: Option<String>,
}

impl Examination {
    /// Examines the CPU with this instruction set, and the chosen GPUs. It fails only if GPUs were
    /// asked for and there is no driver to reach them.
    pub(crate) fn new(choice: &DeviceChoice, isa: Isa) -> Result<Self> {
        let driver = match Driver::find() {
            Err(cause) if matches!(choice, DeviceChoice::Cuda(_)) => {
                return Err(Error::failed(ExaminationError::NoDriver(cause)));
            }
            outcome => outcome,
        };
        let mut devices = vec![Examined::cpu(isa)];
        if let Ok(driver) = &driver {
            for number in choice.gpu_numbers(driver) {
                devices.push(Examined::gpu(driver, number, isa));
            }
        }
        Ok(Self {
            version: env!("CARGO_PKG_VERSION"),
            system: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
            driver: match driver {
                Ok(driver) => format!("the NVIDIA driver supports CUDA {}", driver.version),
                Err(cause) => cause.to_string(),
            },
            devices,
        })
    }

    /// Returns a line for each device that cannot be trusted, with its name and the reason.
    pub fn failures(&self) -> Vec<String> {
        let mut failures = Vec::new();
        for examined in &self.devices {
            let name = &examined.device;
            if let Some(error) = &examined.error {
                failures.push(format!("{name}: {error}"));
            } else if let Some(check) = first_failure(&examined.checks) {
                failures.push(format!("{name}: it fails \"{}\"", check.name));
            }
        }
        failures
    }

    /// Fails with the lines of [`Self::failures`], if there are any.
    pub(crate) fn require_sound_devices(&self) -> Result<()> {
        let failures = self.failures();
        if failures.is_empty() {
            Ok(())
        } else {
            Err(Error::failed(ExaminationError::DevicesFailed { failures }))
        }
    }
}

impl Examined {
    fn cpu(isa: Isa) -> Self {
        let threads = count(rayon::current_num_threads(), "thread");
        let description = format!("{}, {threads}; speeds are for one", isa.name());
        let mut examined = Self::untested("cpu".to_owned(), description);
        examined.examine(&Device::Cpu(isa), isa);
        examined
    }

    fn gpu(driver: &Driver, number: usize, host_isa: Isa) -> Self {
        let name = format!("cuda:{number}");
        match driver.open(number) {
            Ok(gpu) => {
                let mut examined = Self::untested(name, describe_gpu(&gpu));
                examined.examine(&Device::Cuda(gpu), host_isa);
                examined
            }
            Err(cause) => Self {
                error: Some(cause.to_string()),
                ..Self::untested(name, "not usable".to_owned())
            },
        }
    }

    fn untested(device: String, description: String) -> Self {
        Self {
            device,
            description,
            checks: Vec::new(),
            throughput: None,
            error: None,
        }
    }

    /// Fills in the checks and the speed as far as it gets, and then any error.
    fn examine(&mut self, device: &Device, host_isa: Isa) {
        if let Err(error) = self.check_and_time(device, host_isa) {
            self.error = Some(error.device_fault());
        }
    }

    fn check_and_time(&mut self, device: &Device, host_isa: Isa) -> Result<()> {
        self.checks = compare(device, host_isa, Depth::Full)?;
        self.throughput = Some(Throughput::measure(device, host_isa)?);
        Ok(())
    }
}

fn describe_gpu(gpu: &Gpu) -> String {
    format!(
        "{}, compute capability {}, {} multiprocessors, {} MiB, {} KiB shared a block",
        gpu.name,
        gpu.capability,
        gpu.multiprocessors,
        gpu.memory_bytes / MIB,
        gpu.shared_bytes / KIB,
    )
}
