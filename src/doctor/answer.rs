//! How much seeded work a device is given, and the form in which it answers.

/// How thoroughly a device is checked.
#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    /// One likelihood and one training step, which is cheap enough to precede any use of a GPU.
    Quick,
    /// Every kernel, a whole fit of each family, and a whole training.
    Full,
}

/// What a device answered to one piece of work, and how closely another device must agree.
pub struct Answer {
    /// The name of the check, as users see it.
    pub name: String,
    pub values: Vec<f64>,
    /// A difference is divided by the value's size plus this, so that a value near zero is not held
    /// to more digits than the others.
    pub floor: f64,
    /// The largest such relative difference that rounding can explain.
    pub tolerance: f64,
}
