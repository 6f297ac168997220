//! The text by which a learner's settings are known in the name of a stored fit.
//!
//! The labels here are a stored format, and stay as they are when a type or a field is renamed. See
//! [`crate::support::identity`]. Each struct is taken apart in full, so that a new setting does not
//! compile until it has been given a place in the text.

use super::svr::{Kernel, Svr, Tube};
use super::trees::{Boosting, Forest, Objective};
use crate::support::identity::{Encode, Record};

impl Encode for Kernel {
    fn encode(&self) -> String {
        let label = match self {
            Self::Rbf => "Rbf",
            Self::Linear => "Linear",
        };
        label.to_owned()
    }
}

impl Encode for Tube {
    fn encode(&self) -> String {
        match self {
            Self::Nu(nu) => format!("Nu({})", nu.encode()),
            Self::Epsilon(epsilon) => format!("Epsilon({})", epsilon.encode()),
        }
    }
}

impl Encode for Svr {
    fn encode(&self) -> String {
        let Self {
            kernel,
            gamma,
            c,
            tube,
            tolerance,
        } = self;
        Record::new("Settings")
            .field("kernel", kernel)
            .field("gamma", gamma)
            .field("c", c)
            .field("tube", tube)
            .field("tolerance", tolerance)
            .encode()
    }
}

impl Encode for Objective {
    fn encode(&self) -> String {
        let label = match self {
            Self::Qlike => "Qlike",
            Self::Mse => "Mse",
        };
        label.to_owned()
    }
}

impl Encode for Forest {
    fn encode(&self) -> String {
        let Self {
            objective,
            trees,
            depth,
            min_leaf,
            feature_share,
            row_share,
        } = self;
        let settings = Record::new("Forest")
            .field("objective", objective)
            .field("trees", trees)
            .field("depth", depth)
            .field("min_leaf", min_leaf)
            .field("feature_share", feature_share)
            .field("row_share", row_share);
        format!("Forest({})", settings.encode())
    }
}

impl Encode for Boosting {
    fn encode(&self) -> String {
        let Self {
            objective,
            trees,
            depth,
            learning_rate,
            l1,
            l2,
            min_gain,
            min_weight,
            row_share,
            feature_share,
            bins,
            patience,
        } = self;
        let settings = Record::new("Boosting")
            .field("objective", objective)
            .field("trees", trees)
            .field("depth", depth)
            .field("learning_rate", learning_rate)
            .field("l1", l1)
            .field("l2", l2)
            .field("min_gain", min_gain)
            .field("min_weight", min_weight)
            .field("row_share", row_share)
            .field("feature_share", feature_share)
            .field("bins", bins)
            .field("patience", patience);
        format!("Boosting({})", settings.encode())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_svr_has_the_text_of_version_1() {
        let rbf = Svr {
            kernel: Kernel::Rbf,
            gamma: 0.25,
            c: 1.0,
            tube: Tube::Nu(0.5),
            tolerance: 1e-3,
        };
        assert_eq!(
            rbf.encode(),
            "Settings { kernel: Rbf, gamma: 0.25, c: 1.0, tube: Nu(0.5), tolerance: 0.001 }"
        );
        let linear = Svr {
            kernel: Kernel::Linear,
            tube: Tube::Epsilon(0.0),
            tolerance: 1e-9,
            ..rbf
        };
        assert_eq!(
            linear.encode(),
            "Settings { kernel: Linear, gamma: 0.25, c: 1.0, tube: Epsilon(0.0), tolerance: 1e-9 }"
        );
    }

    #[test]
    fn a_forest_has_the_text_of_version_1() {
        let forest = Forest {
            objective: Objective::Qlike,
            trees: 100,
            depth: 0,
            min_leaf: 20,
            feature_share: 0.5,
            row_share: 1.0,
        };
        assert_eq!(
            forest.encode(),
            "Forest(Forest { objective: Qlike, trees: 100, depth: 0, min_leaf: 20, \
             feature_share: 0.5, row_share: 1.0 })"
        );
    }

    #[test]
    fn boosting_has_the_text_of_version_1() {
        let boosting = Boosting {
            objective: Objective::Mse,
            trees: 500,
            depth: 3,
            learning_rate: 0.05,
            l1: 0.0,
            l2: 1.0,
            min_gain: 0.5,
            min_weight: 20.0,
            row_share: 0.8,
            feature_share: 0.9,
            bins: 256,
            patience: 30,
        };
        assert_eq!(
            boosting.encode(),
            "Boosting(Boosting { objective: Mse, trees: 500, depth: 3, learning_rate: 0.05, \
             l1: 0.0, l2: 1.0, min_gain: 0.5, min_weight: 20.0, row_share: 0.8, \
             feature_share: 0.9, bins: 256, patience: 30 })"
        );
    }
}
