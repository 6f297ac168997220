//! The choice of non-linearity for the layers that are not recurrent.

use crate::support::choice::choice;

// The GPU kernels know a variant by its position: see `kernels/lstm/layout.cuh`.
choice! {
    /// The function that a dense or convolutional layer applies to each of its outputs.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Activation {
        /// The hyperbolic tangent, which keeps an output between -1 and 1.
        #[default]
        Tanh = "tanh",
        /// The rectifier, `max(x, 0)`.
        Relu = "relu",
    }
}
