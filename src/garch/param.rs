//! The description of one parameter: its name, its bounds, its unit and its part in the recursion.
//!
//! Recursions and densities list their parameters in these terms. From the lists alone, the rest of
//! the module names the estimates, builds the constraints and converts between units.

/// The part that a parameter plays in a recursion. All but the last kind have a value for each lag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It weighs the size of a past shock. The order's p counts these.
    Size,
    /// It weighs the sign of a past shock. The order's o counts these.
    Sign,
    /// It weighs a past state. The order's q counts these.
    Memory,
    /// It comes once, whatever the order.
    Other,
}

/// How a parameter changes with the unit of the returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// It does not change.
    None,
    /// It is in the unit of a return.
    Return,
    /// It is in the unit of the recursion's state.
    Intercept,
    /// It is in the unit of the state over that of its regressor.
    Slope,
    /// It does not change, and is searched as its reciprocal, in which the likelihood is close to
    /// quadratic.
    Inverse,
}

/// What is known of a parameter before it is estimated.
#[derive(Clone, Copy, Debug)]
pub struct Param {
    /// The name that users see, before the number of a lag is appended.
    pub name: &'static str,
    /// The bounds hold for returns of unit variance, and for the parameter as it is searched.
    pub lower: f64,
    pub upper: f64,
    pub role: Role,
    pub unit: Unit,
}

impl Param {
    /// The intercept of a state that must stay positive.
    pub const OMEGA: Self = Self::new("omega", 1e-8, 10.0).measured_in(Unit::Intercept);
    /// The intercept of a log variance.
    pub const LOG_OMEGA: Self = Self::new("omega", -10.0, 10.0).measured_in(Unit::Intercept);
    /// The usual weight on a shock's size.
    pub const ALPHA: Self = Self::new("alpha", 0.0, 1.0).acting_as(Role::Size);
    /// The usual further weight on a negative shock.
    pub const GAMMA: Self = Self::new("gamma", -1.0, 2.0).acting_as(Role::Sign);
    /// The usual weight on a past state.
    pub const BETA: Self = Self::new("beta", 0.0, 1.0).acting_as(Role::Memory);

    /// Describes a parameter that has no unit and comes once.
    pub const fn new(name: &'static str, lower: f64, upper: f64) -> Self {
        Self {
            name,
            lower,
            upper,
            role: Role::Other,
            unit: Unit::None,
        }
    }

    /// Returns the same parameter in another role.
    pub const fn acting_as(self, role: Role) -> Self {
        Self { role, ..self }
    }

    /// Returns the same parameter in another unit.
    pub const fn measured_in(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    /// Returns the same parameter with other bounds.
    pub const fn within(self, lower: f64, upper: f64) -> Self {
        Self {
            lower,
            upper,
            ..self
        }
    }

    /// Says whether it has a value for each lag.
    pub const fn is_lagged(&self) -> bool {
        !matches!(self.role, Role::Other)
    }
}
