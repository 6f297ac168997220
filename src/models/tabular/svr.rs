//! The kind `svr`: support vector regression, with its keys and its stored form.

use ndarray::{Array2, ArrayView2};

use super::learner::{Learned, Learner, Regression};
use super::settings::{Tabular, column_count, read_windows};
use crate::device::Isa;
use crate::learners::TrainingTable;
use crate::learners::svr::{Kernel, Machine, Svr, Tube};
use crate::models::interface::{Affinity, Context, LearnerWarning};
use crate::support::container::{Damage, Tensors};
use crate::support::error::Result;
use crate::support::settings::Keys;

/// The share of the rows that may lie outside the tube, where the keys say nothing of the tube.
const DEFAULT_NU: f64 = 0.5;
/// A regression takes roughly this many seconds for each pair of rows and each column.
const SECONDS_PER_PAIR_AND_COLUMN: f64 = 2e-9;
/// The work for a pair of rows that is not in its columns equals that of this many more.
const OVERHEAD_IN_COLUMNS: f64 = 4.0;

/// Returns the default settings for a table of this width. They are those of LIBSVM's nu-SVR.
fn default_svr(columns: usize) -> Svr {
    Svr {
        kernel: Kernel::Rbf,
        gamma: (columns as f64).recip(),
        c: 1.0,
        tube: Tube::Nu(DEFAULT_NU),
        tolerance: 1e-3,
    }
}

/// Reads the keys of a `[[model]]` table.
pub fn svr_from_keys(keys: &mut Keys) -> Result<Tabular> {
    let mut windows = read_windows(keys)?;
    windows.read_scaling(keys)?;
    let defaults = default_svr(column_count(&windows));
    let svr = Svr {
        tube: read_tube(keys)?,
        kernel: keys.get("kernel", defaults.kernel)?,
        gamma: keys.within("gamma", defaults.gamma, 1e-9..=1e9)?,
        c: keys.within("c", defaults.c, 1e-6..=1e6)?,
        tolerance: keys.within("tolerance", defaults.tolerance, 1e-9..=1.0)?,
    };
    Ok(Tabular {
        windows,
        learner: Box::new(svr),
        on_variances: keys.optional("on_variances")?.unwrap_or(false),
    })
}

/// Reads the band in which an error costs nothing, which either `nu` or `epsilon` gives.
fn read_tube(keys: &mut Keys) -> Result<Tube> {
    let nu: Option<f64> = keys.optional("nu")?;
    let epsilon: Option<f64> = keys.optional("epsilon")?;
    keys.require(
        "epsilon",
        nu.is_none() || epsilon.is_none(),
        "left out where nu is given",
    )?;
    Ok(match epsilon {
        Some(epsilon) => Tube::Epsilon(keys.within("epsilon", epsilon, 0.0..=1e9)?),
        None => Tube::Nu(keys.within("nu", DEFAULT_NU, 1e-6..=1.0)?),
    })
}

impl Learner for Svr {
    fn has_importances(&self) -> bool {
        false
    }

    /// The estimate leaves `c` and `gamma` out, so that a sweep keeps the order of the affinity.
    fn cost(&self, rows: f64, columns: f64) -> f64 {
        SECONDS_PER_PAIR_AND_COLUMN * rows * rows * (OVERHEAD_IN_COLUMNS + columns)
    }

    /// Trials with the same `gamma` share a kernel matrix, so that comes first.
    fn affinity(&self) -> Affinity {
        let (Tube::Nu(tube) | Tube::Epsilon(tube)) = self.tube;
        [self.gamma, tube, self.c].map(f64::to_bits)
    }

    fn learn(
        &self,
        task: &Regression,
        tensors: &mut Tensors,
        context: &Context,
    ) -> Result<Learned> {
        let isa = context.devices.isa();
        let cancel = context.devices.cancel_token();
        // `c` and `tolerance` are multiples of the unit, and `epsilon` is a figure of the target.
        let unit = task.unit;
        let mut in_units = *self;
        if let Tube::Epsilon(epsilon) = &mut in_units.tube {
            *epsilon /= unit;
        }
        let targets: Vec<f64> = task.training.targets.iter().map(|y| y / unit).collect();
        let table = TrainingTable {
            features: task.training.features.view(),
            targets: &targets,
        };
        let mut fit = in_units.fit(table, isa, context.svr_cache, cancel)?;
        fit.machine.intercept *= unit;
        for coefficient in &mut fit.machine.coefficients {
            *coefficient *= unit;
        }
        store_machine(&fit.machine, task.prefix, tensors);

        let warning = if !fit.converged {
            Some(LearnerWarning::NotConverged)
        } else if fit.machine.coefficients.is_empty() {
            Some(LearnerWarning::NoSupportVector)
        } else {
            None
        };
        Ok(Learned {
            importances: Vec::new(),
            warning,
        })
    }

    fn predict(
        &self,
        features: ArrayView2<f64>,
        prefix: &str,
        tensors: &Tensors,
        isa: Isa,
    ) -> Result<Vec<f64>, Damage> {
        let machine = load_machine(prefix, tensors, features.ncols())?;
        Ok(machine.predict(isa, self, features))
    }
}

fn store_machine(machine: &Machine, prefix: &str, tensors: &mut Tensors) {
    let vectors: Vec<f64> = machine.vectors.iter().copied().collect();
    let shape = machine.vectors.shape();
    tensors.insert(&format!("{prefix}.vectors"), shape, &vectors);

    let coefficients = &machine.coefficients;
    let count = coefficients.len();
    tensors.insert(&format!("{prefix}.coefficients"), &[count], coefficients);
    tensors.insert(&format!("{prefix}.intercept"), &[1], &[machine.intercept]);
}

fn load_machine(prefix: &str, tensors: &Tensors, columns: usize) -> Result<Machine, Damage> {
    let coefficients: Vec<f64> = tensors.vector(&format!("{prefix}.coefficients"))?;
    let shape = [coefficients.len(), columns];
    let values = tensors.get(&format!("{prefix}.vectors"), &shape)?;
    let vectors = Array2::from_shape_vec(shape, values)
        .map_err(|_| Damage::Unexpected("its support vectors are incomplete"))?;
    let intercept = tensors.get(&format!("{prefix}.intercept"), &[1])?;
    Ok(Machine {
        vectors,
        coefficients,
        intercept: intercept[0],
    })
}
