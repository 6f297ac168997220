//! Checking that a model can be fitted with some of its parameters held at given values.

use super::fields::GarchSettings;
use crate::garch::density::Constants;
use crate::garch::fit::Plan;
use crate::garch::model::{Column, MAX_COLUMNS, Restriction, Spec, Window};
use crate::support::choice::UnknownName;

/// A made-up column whose standardisation both shifts and scales, so that every way in which
/// parameters depend on each other's units shows.
const PROBE_COLUMN: Column = Column {
    start: 0,
    centre: 1.0,
    scale: 2.0,
};

/// A made-up window of such columns. It has no days, since only its units are used.
const PROBE_WINDOW: Window = Window {
    len: 0,
    returns: PROBE_COLUMN,
    backcast: 1.0,
    columns: [PROBE_COLUMN; MAX_COLUMNS],
};

/// A free parameter is moved from the first of these values to the second. Any two would do.
const PROBE_FROM: f64 = 0.25;
const PROBE_TO: f64 = 0.5;

/// Why parameters cannot be held as was asked.
#[derive(Debug, thiserror::Error)]
pub enum FixedError {
    #[error("{0}")]
    UnknownParameter(UnknownName),
    #[error("in {family}, {fixed} can be fixed only together with {free}")]
    TiedToFreeParameter {
        family: &'static str,
        fixed: String,
        free: String,
    },
    #[error("the fixed shape is that of no density with a variance")]
    InvalidShape,
    #[error("the fixed values leave the other parameters no room within the model's limits")]
    Infeasible,
}

/// Checks the fixed parameters against the model at the settings' own order.
pub fn check_fixed_values(settings: &GarchSettings) -> Result<(), FixedError> {
    let spec = settings.spec();
    let restriction = settings.restriction();
    let names = spec.names();

    let present = restriction.present(&spec);
    let valid: Vec<&str> = present.iter().map(|&index| names[index].as_str()).collect();
    for (name, _) in &settings.fixed {
        if !valid.contains(&name.as_str()) {
            let unknown = UnknownName::new("parameter", name, valid);
            return Err(FixedError::UnknownParameter(unknown));
        }
    }

    let mut params = vec![PROBE_FROM; spec.width()];
    restriction.fix_natural(&mut params);
    check_independence(&spec, &restriction, &params)?;
    check_shape(&spec, &restriction, &params)?;
    if !Plan::new(&spec, &restriction, 0.0).is_feasible() {
        return Err(FixedError::Infeasible);
    }
    Ok(())
}

/// A search holds the standard form of each fixed value, so that must not move with a free
/// parameter. EGARCH's omega, for one, moves with beta.
fn check_independence(
    spec: &Spec,
    restriction: &Restriction,
    params: &[f64],
) -> Result<(), FixedError> {
    let before = spec.standard(&PROBE_WINDOW, params);
    for free in restriction.free(spec) {
        let mut moved = params.to_vec();
        moved[free] = PROBE_TO;
        let after = spec.standard(&PROBE_WINDOW, &moved);
        for fixed in &restriction.fixed {
            if (after[fixed.index] - before[fixed.index]).abs() > 0.0 {
                let names = spec.names();
                return Err(FixedError::TiedToFreeParameter {
                    family: spec.family.name,
                    fixed: names[fixed.index].clone(),
                    free: names[free].clone(),
                });
            }
        }
    }
    Ok(())
}

/// The density must exist at its fixed shape parameters, with any others at their starting values.
fn check_shape(spec: &Spec, restriction: &Restriction, params: &[f64]) -> Result<(), FixedError> {
    let point = spec.standard(&PROBE_WINDOW, params);
    let mut shape = spec.density.starting_shape().to_vec();
    for (index, value) in (spec.shape_index()..).zip(&mut shape) {
        if restriction.is_fixed(index) {
            *value = point[index];
        }
    }
    if Constants::new(spec.density, &shape).constant.is_finite() {
        Ok(())
    } else {
        Err(FixedError::InvalidShape)
    }
}
