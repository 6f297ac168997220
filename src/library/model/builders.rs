//! A typed builder for each family of models but the GARCH family.
//!
//! A builder only fills in a [`Model`]'s keys. Their defaults and ranges stay with the forecasters,
//! so a model is the same, and reuses the same stored trials, whether it is written in Rust or
//! TOML.

use super::any_kind::Model;
use super::value::Value;
use crate::learners::svr::Kernel;
use crate::learners::trees::Objective;
use crate::models::{
    HarEstimator, HarMeasure, HarVariant, LearningRateSchedule, PooledInput, PooledStart, Scaling,
};
use crate::nn::{Activation, Link, Loss};
use crate::stats::loss::Criterion;

/// Declares a builder that wraps a [`Model`]. With `= "kind"`, it gets `new` and `Default` too.
macro_rules! builder {
    ($(#[$doc:meta])+ $name:ident) => {
        $(#[$doc])+
        #[derive(Clone, Debug)]
        #[must_use]
        pub struct $name(Model);

        impl From<$name> for Model {
            fn from(builder: $name) -> Self {
                builder.0
            }
        }
    };
    ($(#[$doc:meta])+ $name:ident = $kind:literal) => {
        builder!($(#[$doc])+ $name);

        impl $name {
            /// Starts with every default.
            pub fn new() -> Self {
                Self(Model::new($kind))
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self::new()
            }
        }
    };
}

/// Declares a method for each key, named as the key is. A type in brackets stands for a list.
macro_rules! keys {
    ($($(#[$doc:meta])+ $key:ident: $type:tt,)+) => {
        $(keys!(@one $(#[$doc])+ $key: $type);)+
    };
    (@one $(#[$doc:meta])+ $key:ident: [str]) => {
        $(#[$doc])+
        pub fn $key(self, values: impl IntoIterator<Item = impl Into<String>>) -> Self {
            let texts = values.into_iter().map(Into::<String>::into);
            Self(self.0.set(stringify!($key), Value::list(texts)))
        }
    };
    (@one $(#[$doc:meta])+ $key:ident: [$item:ty]) => {
        $(#[$doc])+
        pub fn $key(self, values: impl IntoIterator<Item = $item>) -> Self {
            Self(self.0.set(stringify!($key), Value::list(values)))
        }
    };
    (@one $(#[$doc:meta])+ $key:ident: str) => {
        $(#[$doc])+
        pub fn $key(self, value: &str) -> Self {
            Self(self.0.set(stringify!($key), value))
        }
    };
    (@one $(#[$doc:meta])+ $key:ident: $type:ty) => {
        $(#[$doc])+
        pub fn $key(self, value: $type) -> Self {
            Self(self.0.set(stringify!($key), value))
        }
    };
}

/// Declares the keys of every model that learns from look-back windows of features.
macro_rules! window_keys {
    () => {
        keys! {
            /// Names the inputs, such as `return`, `range`, `forecast:gjr` or `mean:5:realized`.
            features: [str],
            /// Sets the number of days in a window.
            lookback: usize,
            /// Names the model on whose forecast this one learns a factor.
            corrects: str,
        }
    };
}

/// Declares the keys that say how any network is sized and trained.
macro_rules! network_keys {
    () => {
        keys! {
            /// Sets the width of each hidden layer.
            hidden: [usize],
            /// Sets the widths of dense layers before the head.
            dense: [usize],
            /// Sets the activation of dense layers and of a convolution.
            activation: Activation,
            /// Sets the share of each hidden layer's outputs that training drops.
            dropout: f64,
            /// Sets AdamW's learning rate.
            learning_rate: f64,
            /// Sets AdamW's weight decay.
            weight_decay: f64,
            /// Sets the largest norm of a gradient.
            clip: f64,
            /// Chooses how the learning rate changes during training.
            schedule: LearningRateSchedule,
            /// Sets the factor on the learning rate after each epoch of an exponential schedule.
            decay: f64,
            /// Sets the number of windows in an optimiser step.
            batch: usize,
            /// Sets the most epochs to train for.
            epochs: usize,
            /// Stops after this many epochs without a better validation loss. Zero never stops.
            patience: usize,
            /// Sets the newest share of the rows that is kept for validation.
            validation: f64,
            /// Sets the number of networks whose forecasts are averaged.
            seeds: usize,
        }
    };
}

/// Declares the keys that a forest and boosted trees share.
macro_rules! tree_keys {
    () => {
        keys! {
            /// Chooses the loss that the trees minimise.
            loss: Objective,
            /// Sets the number of trees.
            trees: usize,
            /// Sets the greatest depth of a tree.
            depth: usize,
            /// Sets the share of the rows that a tree is grown on.
            row_share: f64,
            /// Sets the share of the columns that a split or a tree may use.
            feature_share: f64,
        }
    };
}

builder! {
    /// An exponentially weighted moving average, as in RiskMetrics.
    Ewma = "ewma"
}

impl Ewma {
    keys! {
        /// Gives the decay factors among which each horizon's is chosen. One value fixes it.
        lambda: [f64],
    }
}

builder! {
    /// Corsi's heterogeneous autoregression on daily, weekly and monthly means.
    Har = "har"
}

impl Har {
    keys! {
        /// Chooses among the plain model, the one in logarithms and the extensions.
        variant: HarVariant,
        /// Chooses the daily measure whose means are the regressors.
        measure: HarMeasure,
        /// Chooses between ordinary and weighted least squares.
        estimator: HarEstimator,
        /// Names further features to regress on.
        regressors: [str],
        /// Chooses whether forecasts are kept within the range of the window's targets.
        filter: bool,
    }
}

builder! {
    /// An ARIMA model of the proxy, with optional regressors.
    Arimax = "arimax"
}

impl Arimax {
    /// Sets the autoregressive order, the number of differences and the moving-average order.
    pub fn order(self, p: usize, d: usize, q: usize) -> Self {
        Self(self.0.set("order", [p, d, q]))
    }

    keys! {
        /// Names features to regress on.
        regressors: [str],
    }
}

builder! {
    /// The market's implied volatility as a forecast.
    Implied = "implied"
}

impl Implied {
    keys! {
        /// Sets the number of days over which the quoted annual variance is spread.
        days_per_year: f64,
        /// Chooses whether it is scaled to the mean of the proxy over the training window.
        rescale: bool,
    }
}

builder! {
    /// Support-vector regression.
    Svr = "svr"
}

impl Svr {
    window_keys!();
    keys! {
        /// Chooses how features are scaled.
        scaling: Scaling,
        /// Chooses whether the target is learned as a multiple of its mean.
        scale_target: bool,
        /// Sets the share of the rows that become support vectors.
        nu: f64,
        /// Sets the width of the tube instead.
        epsilon: f64,
        /// Chooses the kernel.
        kernel: Kernel,
        /// Sets the RBF kernel's `gamma`.
        gamma: f64,
        /// Sets the cost of an error outside the tube.
        c: f64,
        /// Sets the solver's tolerance.
        tolerance: f64,
        /// Chooses whether it learns the variance also where the target is a volatility.
        on_variances: bool,
    }
}

builder! {
    /// A random forest.
    Forest = "forest"
}

impl Forest {
    window_keys!();
    tree_keys!();
    keys! {
        /// Sets the fewest rows in a leaf.
        min_leaf: usize,
    }
}

builder! {
    /// Gradient-boosted trees.
    BoostedTrees = "boosted-trees"
}

impl BoostedTrees {
    window_keys!();
    tree_keys!();
    keys! {
        /// Sets the factor on each tree's contribution.
        learning_rate: f64,
        /// Sets the L1 penalty on a leaf's value.
        l1: f64,
        /// Sets the L2 penalty on a leaf's value.
        l2: f64,
        /// Sets the least gain for which a node is split.
        min_gain: f64,
        /// Sets the least sum of Hessians in a leaf.
        min_weight: f64,
        /// Sets the number of bins into which a column is cut.
        bins: usize,
        /// Stops after this many trees without a better validation loss. Zero never stops.
        patience: usize,
        /// Sets the newest share of the rows that is kept for validation.
        validation: f64,
    }
}

builder! {
    /// A neural network that is trained on each series' look-back windows.
    Neural
}

impl Neural {
    /// Starts stacked LSTM layers, which train on the fused kernels and on GPUs.
    pub fn lstm() -> Self {
        Self(Model::new("lstm"))
    }

    /// Starts gated recurrent units.
    pub fn gru() -> Self {
        Self(Model::new("gru"))
    }

    /// Starts Elman's recurrent network.
    pub fn rnn() -> Self {
        Self(Model::new("rnn"))
    }

    /// Starts a convolution of `filters` over `kernel` days, followed by LSTM layers.
    pub fn conv_lstm(filters: usize, kernel: usize) -> Self {
        let model = Model::new("conv-lstm");
        Self(model.set("filters", filters).set("kernel", kernel))
    }

    /// Starts the kind `dense`, whose hidden layers see the window's days side by side.
    pub fn feed_forward() -> Self {
        Self(Model::new("dense"))
    }

    window_keys!();
    network_keys!();
    keys! {
        /// Chooses whether each recurrent layer also reads its window backwards.
        bidirectional: bool,
        /// Chooses how features are scaled.
        scaling: Scaling,
        /// Chooses whether the target is learned as a multiple of its mean.
        scale_target: bool,
        /// Chooses the loss that training minimises.
        loss: Loss,
        /// Sets where the Huber loss turns linear, as a multiple of the mean target.
        huber_delta: f64,
        /// Chooses how an output becomes a forecast.
        output: Link,
        /// Chooses whether a correction's loss is taken on its factor, and not on the product.
        on_factor: bool,
        /// Chooses whether a refit starts from the best weights of the fit before.
        warm_start: bool,
    }
}

builder! {
    /// One LSTM that is trained on all the series of a panel.
    Pooled = "pooled"
}

impl Pooled {
    network_keys!();
    keys! {
        /// Chooses between random weights and fine-tuning the pretrained networks.
        start: PooledStart,
        /// Chooses the groups of inputs.
        inputs: [PooledInput],
        /// Sets the number of days of a sequence that have a loss.
        sequence: usize,
        /// Sets the number of days that are read before those.
        burn_in: usize,
        /// Chooses whether it also trains on copies of each series with fewer columns and days.
        thinned: bool,
        /// Names series that are forecast, and never trained on.
        hold_out: [str],
    }
}

builder! {
    /// A weighted mean of other models' forecasts.
    Ensemble
}

impl Ensemble {
    /// Averages the models of these names, with equal weights.
    pub fn of(models: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names = models.into_iter().map(Into::<String>::into);
        Self(Model::new("ensemble").set("models", Value::list(names)))
    }

    /// Weighs each model by the inverse of its recent loss.
    pub fn recent_weights(self) -> Self {
        Self(self.0.set("weights", "recent"))
    }

    keys! {
        /// Gives each model a fixed weight.
        weights: [f64],
        /// Chooses the loss by which recent weights are set.
        loss: Criterion,
        /// Sets the number of recent days whose losses count.
        window: usize,
        /// Sets the power to which the inverse losses are raised.
        sharpness: f64,
    }
}

builder! {
    /// The recommended forecast: a mean of the baseline and the pretrained model, corrected by the
    /// series' own history.
    Blend = "blend"
}

impl Blend {
    keys! {
        /// Sets the pretrained model's weight one day ahead. Zero leaves it out.
        pretrained: f64,
        /// Sets the share of the correction that is applied.
        correction: f64,
        /// Sets the correction's ridge penalty.
        penalty: f64,
        /// Sets the fewest days between fits of the correction. Zero means one fit only.
        correction_refit: usize,
    }
}
