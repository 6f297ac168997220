//! Support vector regression.

use super::Forecaster;
use super::tabular::{self, Learned, Learner, Tabular};
use super::windows::Scaling;
use crate::device::Isa;
use crate::learners::Rows;
use crate::learners::svr::{self, Kernel, Machine, Settings, Tube};
use crate::support::container::Tensors;
use crate::support::error::Result;
use crate::support::random::RandomKey;
use crate::support::settings::Keys;

pub fn build(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    let mut windows = tabular::windows(keys)?;
    windows.scaling = keys.get("scaling", Scaling::Standard)?;
    let (nu, epsilon): (Option<f64>, Option<f64>) =
        (keys.optional("nu")?, keys.optional("epsilon")?);
    keys.require(
        "epsilon",
        nu.is_none() || epsilon.is_none(),
        "left out where nu is given",
    )?;
    let tube = match epsilon {
        Some(_) => Tube::Epsilon(keys.within("epsilon", 0.1, 0.0..=1e9)?),
        None => Tube::Nu(keys.within("nu", 0.5, 1e-6..=1.0)?),
    };
    let learner = Settings {
        kernel: keys.get("kernel", Kernel::Rbf)?,
        gamma: keys.within(
            "gamma",
            ((windows.features.len() * windows.lookback) as f64).recip(),
            1e-9..=1e9,
        )?,
        c: keys.within("c", 1.0, 1e-6..=1e6)?,
        tube,
        tolerance: keys.within("tolerance", 1e-3, 1e-9..=1.0)?,
    };
    Ok(Box::new(Tabular {
        windows,
        learner,
        on_variances: keys.optional("on_variances")?.unwrap_or(false),
    }))
}

impl Learner for Settings {
    const RANKS: bool = false;

    /// It leaves c and gamma out, so that a sweep keeps the order of `affinity`.
    fn cost(&self, rows: f64, width: f64) -> f64 {
        2e-9 * rows * rows * (4.0 + width)
    }

    fn affinity(&self) -> [u64; 3] {
        let (Tube::Nu(tube) | Tube::Epsilon(tube)) = self.tube;
        [self.gamma, tube, self.c].map(f64::to_bits)
    }

    fn fit(
        &self,
        rows: Rows,
        _: Rows,
        _: RandomKey,
        isa: Isa,
        prefix: &str,
        tensors: &mut Tensors,
    ) -> Learned {
        let (
            Machine {
                vectors,
                coefficients,
                intercept,
            },
            converged,
        ) = svr::fit(isa, rows, self);
        tensors.insert(
            &format!("{prefix}.vectors"),
            &[coefficients.len(), rows.width],
            &vectors,
        );
        tensors.insert(
            &format!("{prefix}.coefficients"),
            &[coefficients.len()],
            &coefficients,
        );
        tensors.insert(&format!("{prefix}.intercept"), &[1], &[intercept]);
        let trouble = match coefficients.is_empty() {
            _ if !converged => Some("did not converge; lower c, or scale the features"),
            true => Some("it has no support vector, and gives a constant; lower epsilon"),
            false => None,
        };
        Learned {
            trouble: trouble.map(str::to_owned),
            ..Learned::default()
        }
    }

    fn predict(
        &self,
        features: &[f64],
        width: usize,
        isa: Isa,
        prefix: &str,
        tensors: &Tensors,
    ) -> Result<Vec<f64>, String> {
        let coefficients: Vec<f64> = tensors.list(&format!("{prefix}.coefficients"))?;
        let machine = Machine {
            vectors: tensors.get(&format!("{prefix}.vectors"), &[coefficients.len(), width])?,
            intercept: tensors.get(&format!("{prefix}.intercept"), &[1])?[0],
            coefficients,
        };
        Ok(machine.predict(isa, self, features, width))
    }
}
