//! Handing a batch script to `sbatch`.

use std::path::PathBuf;
use std::process::Command;

use serde::Serialize;

use crate::support::error::{Error, Result};

/// Why `sbatch` queued no array.
#[derive(Debug, thiserror::Error)]
enum SbatchError {
    #[error("sbatch did not start ({0}); run this on a login node")]
    NotStarted(std::io::Error),
    #[error("{stderr}")]
    Refused { stderr: String },
}

#[derive(Debug, thiserror::Error)]
#[error("{} could not be submitted: {cause}{}", script.display(), already_queued(*last_job))]
struct SubmissionError {
    script: PathBuf,
    cause: SbatchError,
    /// The array of the stage before, which stays in the queue.
    last_job: Option<u64>,
}

fn already_queued(last_job: Option<u64>) -> String {
    match last_job {
        Some(job) => format!("; the arrays up to {job} are queued"),
        None => String::new(),
    }
}

/// A batch script, and the job arrays that have been queued with it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Submission {
    /// The absolute path of the script.
    pub script: PathBuf,
    /// The number of tasks in each array.
    pub tasks: usize,
    /// Slurm's number of each stage's array. It is empty until the script is submitted.
    pub jobs: Vec<u64>,
}

impl Submission {
    /// Submits the script once for each stage. An array starts when every task of the one before
    /// it has succeeded.
    pub fn submit(&mut self, stages: usize) -> Result<()> {
        for _ in 0..stages {
            let last_job = self.jobs.last().copied();
            match self.run_sbatch(last_job) {
                Ok(job) => self.jobs.push(job),
                Err(cause) => {
                    return Err(Error::failed(SubmissionError {
                        script: self.script.clone(),
                        cause,
                        last_job,
                    }));
                }
            }
        }
        Ok(())
    }

    /// Queues one array, and returns its number.
    fn run_sbatch(&self, after_job: Option<u64>) -> Result<u64, SbatchError> {
        let mut sbatch = Command::new("sbatch");
        sbatch.arg("--parsable");
        if let Some(job) = after_job {
            sbatch.arg(format!("--dependency=afterok:{job}"));
            sbatch.arg("--kill-on-invalid-dep=yes");
        }
        sbatch.arg(&self.script);
        let output = sbatch.output().map_err(SbatchError::NotStarted)?;

        let stdout = String::from_utf8_lossy(&output.stdout);
        match stdout.lines().find_map(job_number) {
            Some(job) if output.status.success() => Ok(job),
            _ => Err(SbatchError::Refused {
                stderr: String::from_utf8_lossy(&output.stderr).trim().to_owned(),
            }),
        }
    }
}

/// Reads a line that is a job's number. In a federation, `;` and the cluster's name follow it.
fn job_number(line: &str) -> Option<u64> {
    line.split(';').next()?.trim().parse().ok()
}
