//! The `doctor` job: checking each device against the portable CPU path, and timing it.

use super::runtime::Runtime;
use crate::device::Isa;
use crate::doctor::Examination;
use crate::support::error::Result;

/// Examines the devices that the runtime would use. A device that fails is a finding, not an error.
pub fn doctor(runtime: &Runtime) -> Result<Examination> {
    let outcome = runtime.run_job(&[], |job| {
        Examination::new(job.device_choice(), Isa::detect()?)
    })?;
    Ok(outcome.results)
}
