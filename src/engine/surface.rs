//! The `surface` job: the log-likelihood over a grid of parameters, around a fit.

use super::fit::check_columns;
use super::read::Data;
use super::runtime::Runtime;
use crate::garch::{Axis, Fitter, GarchOptions, Surface, SurfaceGrid};
use crate::support::error::{Error, Result};
use crate::support::text::list_some;

/// An error lists at most this many of a panel's series to choose among.
const MAX_SERIES_LISTED: usize = 8;

#[derive(Debug, thiserror::Error)]
#[error(
    "a surface is of one series; choose with `series` among {}",
    list_some(.0, MAX_SERIES_LISTED)
)]
struct SeveralSeries(Vec<String>);

/// A likelihood surface, and what it is of.
pub struct SurfaceResults {
    pub series: String,
    /// Names the series, the recursion and the density.
    pub title: String,
    pub surface: Surface,
}

/// Fits the model to the one series of `data`, and then varies the parameters that `axes` name.
pub fn surface(
    options: &GarchOptions,
    axes: Vec<Axis>,
    data: &Data,
    runtime: &Runtime,
) -> Result<SurfaceResults> {
    let settings = options.resolve()?;
    let grid = SurfaceGrid::new(&settings, axes)?;
    let [series] = &data.series[..] else {
        let names = data.series.iter().map(|series| series.name.clone());
        return Err(Error::usage(SeveralSeries(names.collect())));
    };
    let name = &series.name;
    check_columns(&settings, data)?;

    let outcome = runtime.run_job(&data.notices, |job| {
        let devices = job.devices()?;
        let returns = series.returns_as_given();
        let observed = settings
            .observed_as_given(series, &returns)
            .map_err(|cause| Error::in_file(name, cause))?;
        let fitter = Fitter::new(settings.spec(), [&observed], &devices);
        let estimate = fitter.fit(&settings.restriction())?.remove(0);
        let estimate = estimate.map_err(|cause| Error::in_file(name, cause))?;
        if let Some(cause) = estimate.failure() {
            job.reporter.warn(format!(
                "{name}: the fit that holds the other parameters did not converge: {cause}"
            ));
        }
        let family = settings.family.name;
        Ok(SurfaceResults {
            series: name.clone(),
            title: format!("{name}: {family}, {} density", settings.density),
            surface: grid.evaluate(&fitter, &estimate)?,
        })
    })?;
    Ok(outcome.results)
}
