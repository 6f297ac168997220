//! Every device, listed, compared in full and timed.

use serde::Serialize;

use super::select::Wanted;
use super::throughput::Throughput;
use super::{Check, Depth, compare};
use crate::device::cuda::Driver;
use crate::device::{Device, Isa};
use crate::support::error::{Error, Result};

#[derive(Serialize)]
pub struct Examination {
    pub version: &'static str,
    pub system: String,
    /// What it supports, or why there is none.
    pub driver: String,
    pub devices: Vec<Examined>,
}

#[derive(Serialize, Default)]
pub struct Examined {
    /// As `--device` names it.
    pub device: String,
    pub description: String,
    pub checks: Vec<Check>,
    pub throughput: Option<Throughput>,
    /// What stopped its examination.
    pub error: Option<String>,
}

impl Examination {
    pub fn new(wanted: &Wanted) -> Result<Self> {
        let (isa, driver) = (Isa::detect()?, Driver::find());
        let cpu = format!(
            "{}, {}; speeds are for one",
            isa.name(),
            crate::support::text::count(rayon::current_num_threads(), "thread")
        );
        let mut devices = vec![examine("cpu".to_owned(), cpu, &Device::Cpu(isa))];
        match &driver {
            Ok(driver) => devices.extend(
                wanted
                    .ordinals(driver)
                    .into_iter()
                    .map(|ordinal| examine_gpu(driver, ordinal)),
            ),
            Err(cause) if matches!(wanted, Wanted::Cuda(_)) => {
                return Err(Error::Failed(format!("--device cuda: {cause}")));
            }
            Err(_) => (),
        }
        Ok(Self {
            version: env!("CARGO_PKG_VERSION"),
            system: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
            driver: driver.map_or_else(
                |cause| cause,
                |driver| format!("the NVIDIA driver supports CUDA {}", driver.version),
            ),
            devices,
        })
    }

    /// A line for each device that cannot be trusted.
    pub fn failures(&self) -> Vec<String> {
        let cause = |own: &Examined| {
            own.error.clone().or_else(|| {
                own.checks
                    .iter()
                    .find(|check| !check.passed)
                    .map(|check| format!("it fails \"{}\"", check.name))
            })
        };
        self.devices
            .iter()
            .filter_map(|own| Some(format!("{}: {}", own.device, cause(own)?)))
            .collect()
    }
}

fn examine_gpu(driver: &Driver, ordinal: usize) -> Examined {
    let device = format!("cuda:{ordinal}");
    match driver.open(ordinal) {
        Ok(gpu) => {
            let ((major, minor), memory, shared) = (
                gpu.capability,
                gpu.memory_bytes >> 20,
                gpu.shared_bytes >> 10,
            );
            let sizes = format!(
                "{} multiprocessors, {memory} MiB, {shared} KiB shared a block",
                gpu.multiprocessors
            );
            examine(
                device,
                format!("{}, compute capability {major}.{minor}, {sizes}", gpu.name),
                &Device::Cuda(gpu),
            )
        }
        Err(cause) => Examined {
            device,
            description: "not usable".to_owned(),
            error: Some(cause),
            ..Examined::default()
        },
    }
}

fn examine(name: String, description: String, device: &Device) -> Examined {
    let mut examined = Examined {
        device: name,
        description,
        ..Examined::default()
    };
    let mut work = || {
        examined.checks = compare(device, Depth::Full)?;
        examined.throughput = Some(Throughput::measure(device)?);
        Ok(())
    };
    examined.error = work().err().map(|error: Error| error.cause());
    examined
}
