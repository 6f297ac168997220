//! What is known of a parameter: its name, bounds, unit and part in the recursion.

/// The first three have a value for each lag, and their counts are the order's p, o and q.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Size,
    Sign,
    Memory,
    Other,
}

/// How a parameter changes with the unit of the returns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    None,
    Return,
    Intercept,
    /// The state over the regressor.
    Slope,
    /// It has no unit, and is searched as its reciprocal, in which the likelihood is close to quadratic.
    Inverse,
}

/// The bounds are for returns of unit variance, and for the parameter as it is searched.
#[derive(Clone, Copy)]
pub struct Param {
    pub name: &'static str,
    pub lower: f64,
    pub upper: f64,
    pub role: Role,
    pub unit: Unit,
}

impl Param {
    pub(super) const OMEGA: Self = Self::new("omega", 1e-8, 10.0).measured_in(Unit::Intercept);
    pub(super) const LOG_OMEGA: Self = Self::new("omega", -10.0, 10.0).measured_in(Unit::Intercept);
    pub(super) const ALPHA: Self = Self::new("alpha", 0.0, 1.0).acting_as(Role::Size);
    pub(super) const GAMMA: Self = Self::new("gamma", -1.0, 2.0).acting_as(Role::Sign);
    pub(super) const BETA: Self = Self::new("beta", 0.0, 1.0).acting_as(Role::Memory);

    pub const fn new(name: &'static str, lower: f64, upper: f64) -> Self {
        Self {
            name,
            lower,
            upper,
            role: Role::Other,
            unit: Unit::None,
        }
    }

    pub const fn acting_as(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub const fn measured_in(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    pub const fn within(self, lower: f64, upper: f64) -> Self {
        Self {
            lower,
            upper,
            ..self
        }
    }

    pub const fn is_lagged(&self) -> bool {
        !matches!(self.role, Role::Other)
    }
}
