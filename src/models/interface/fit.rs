//! The outcome of a fit, as a forecaster gives it and as its callers hold it.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use super::error::{FitError, FitWarning};
use crate::nn::LearningCurve;

/// One fit, or the reason why there is none. Such a failure does not stop a run.
pub type FitResult<F = Fit> = Result<F, FitError>;

/// What a forecaster gives for one series: an outcome for each sample, oldest first.
pub type Refits<F> = Vec<FitResult<Fitted<F>>>;

/// A forecaster's typed fit, with what is known about how the fitting went.
#[derive(Clone)]
pub struct Fitted<F> {
    pub fit: F,
    /// Why the fit should not be fully trusted.
    pub warning: Option<FitWarning>,
    /// The losses by epoch of each of its networks.
    pub curves: Vec<LearningCurve>,
}

impl<F> Fitted<F> {
    /// Wraps a fit that has no warning and no networks.
    pub fn new(fit: F) -> Self {
        Self::with_warning(fit, None)
    }

    /// Wraps a fit that has no networks.
    pub fn with_warning(fit: F, warning: Option<FitWarning>) -> Self {
        Self {
            fit,
            warning,
            curves: Vec::new(),
        }
    }

    /// Makes another fit out of this one, and keeps the warning and the curves.
    pub fn map<Other>(self, convert: impl FnOnce(F) -> Other) -> Fitted<Other> {
        Fitted {
            fit: convert(self.fit),
            warning: self.warning,
            curves: self.curves,
        }
    }
}

/// A fit of any kind of model. The [`Model`](super::Model) that made it can forecast from it and
/// list its parameters. Clones share their content.
#[derive(Clone)]
pub struct Fit(Arc<Content<dyn Any + Send + Sync>>);

struct Content<F: ?Sized> {
    files: Vec<String>,
    warning: Option<FitWarning>,
    curves: Vec<LearningCurve>,
    typed: F,
}

impl Fit {
    pub(super) fn new<F: Any + Send + Sync>(fitted: Fitted<F>, files: Vec<String>) -> Self {
        Self(Arc::new(Content {
            files,
            warning: fitted.warning,
            curves: fitted.curves,
            typed: fitted.fit,
        }))
    }

    /// Returns the forecaster's fit, or `None` if another kind of forecaster made it.
    pub(super) fn typed<F: Any>(&self) -> Option<&F> {
        self.0.typed.downcast_ref()
    }

    /// Names the checkpoint files that the fit stands on. They are in
    /// [`Model::files_folder`](super::Model::files_folder).
    pub fn files(&self) -> &[String] {
        &self.0.files
    }

    /// Says why the fit should not be fully trusted. This is not stored with it.
    pub fn warning(&self) -> Option<&FitWarning> {
        self.0.warning.as_ref()
    }

    /// Returns the losses by epoch of each of its networks. They are not stored with it.
    pub fn curves(&self) -> &[LearningCurve] {
        &self.0.curves
    }
}

impl fmt::Debug for Fit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Fit")
            .field("files", &self.files())
            .field("warning", &self.warning())
            .finish_non_exhaustive()
    }
}
