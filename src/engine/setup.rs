//! The steps that a run and a sweep share before any model is fitted.

use std::borrow::Cow;
use std::sync::Arc;

use super::read::Data;
use super::runtime::Job;
use crate::backtest::{Access, Experiment, RunFolder, RunRequest};
use crate::data::{Numerics, Series, VOLUME};
use crate::support::error::{Error, Result};
use crate::support::store::Store;

#[derive(Debug, thiserror::Error)]
#[error("a model has the volume among its features, and the data was read without `volume`")]
struct VolumeNotRead;

/// An experiment with its defaults filled in, and the run folder that it is meant for.
pub(super) struct Setup {
    pub experiment: Arc<Experiment>,
    /// `None` where the job stays in memory. A claimed folder is locked until this is dropped.
    pub folder: Option<RunFolder>,
    access: Access,
}

impl Setup {
    /// Resolves the request against the data. It only looks at the folder, and creates nothing.
    pub fn resolve(request: &RunRequest, data: &Data, access: Access, job: &Job) -> Result<Self> {
        check_reading(request, data, job)?;
        let folder = job.folder().map(RunFolder::inspect).transpose()?;
        // A run that brings an earlier one up to date keeps that run's test start.
        let earlier_test = folder.as_ref().and_then(RunFolder::earlier_test);
        let mut request = Cow::Borrowed(request);
        if let Some(folder) = &folder
            && folder.has_queued_under_first_numerics(&request, access)
        {
            request.to_mut().target.numerics = Numerics::Version1;
        }
        let experiment = Experiment::resolve(
            &request,
            &data.options,
            &data.series,
            earlier_test,
            &job.reporter,
        )?;
        Ok(Self {
            experiment: Arc::new(experiment),
            folder,
            access,
        })
    }

    /// Claims the folder and returns its store, or returns a new store in memory.
    pub fn open_store(&mut self, request: &RunRequest, data: &Data, job: &Job) -> Result<Store> {
        let Some(folder) = &mut self.folder else {
            return Ok(Store::in_memory());
        };
        folder.claim(
            request,
            &self.experiment,
            &data.series,
            self.access,
            &job.reporter,
        )?;
        Ok(folder.store())
    }
}

/// Checks that a caller who read the data for itself did so as the experiment expects.
fn check_reading(request: &RunRequest, data: &Data, job: &Job) -> Result<()> {
    if request.has_volume_feature() && !data.options.volume {
        let has_volume = |series: &Series| series.extra(VOLUME).is_some();
        if !data.series.iter().any(has_volume) {
            return Err(Error::usage(VolumeNotRead));
        }
    }
    if let Some(expected) = &request.expected_reading
        && expected.to_table().to_string() != data.options.to_table().to_string()
    {
        job.reporter.warn(
            "the data was not read as the experiment file's [data] table says, so that table is \
             not in force",
        );
    }
    Ok(())
}
