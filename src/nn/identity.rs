//! The fixed texts by which networks and recipes enter the names of checkpoints.
//!
//! These texts are a stored format: see [`crate::support::identity`]. They are all of version 1.
//! The models that train networks hash them, together with their data and their version number.
//! Each struct is taken apart field by field, so that a new field cannot be forgotten here.

use candle_nn::Init;
use candle_nn::init::{FanInOut, NonLinearity, NormalOrUniform};

use super::activation::Activation;
use super::candle::{Body, Graph, Layers, Part};
use super::recipe::{Link, Loss, Recipe, Schedule};
use super::shape::Shape;
use crate::support::identity::{Encode, Record, Verbatim};

impl Encode for Shape {
    fn encode(&self) -> String {
        let Self {
            inputs,
            hidden,
            bidirectional,
            dense,
            activation,
            graph,
            outputs,
            steps,
            scored,
            batch,
        } = self;
        Record::new("Shape")
            .field("inputs", inputs)
            .field("hidden", hidden)
            .field("bidirectional", bidirectional)
            .field("dense", dense)
            .field("activation", activation)
            .field("graph", graph.as_deref())
            .field("outputs", outputs)
            .field("steps", steps)
            .field("scored", scored)
            .field("batch", batch)
            .encode()
    }
}

impl Encode for Activation {
    fn encode(&self) -> String {
        let label = match self {
            Self::Tanh => "Tanh",
            Self::Relu => "Relu",
        };
        label.to_owned()
    }
}

impl Encode for Recipe {
    fn encode(&self) -> String {
        let Self {
            loss,
            link,
            error_scale,
            huber_delta,
            dropout,
            learning_rate,
            schedule,
            weight_decay,
            clip,
        } = self;
        Record::new("Recipe")
            .field("loss", loss)
            .field("link", link)
            .field("error_scale", error_scale)
            .field("huber_delta", huber_delta)
            .field("dropout", dropout)
            .field("learning_rate", learning_rate)
            .field("schedule", schedule)
            .field("weight_decay", weight_decay)
            .field("clip", clip)
            .encode()
    }
}

impl Encode for Loss {
    fn encode(&self) -> String {
        let label = match self {
            Self::Qlike => "Qlike",
            Self::Mse => "Mse",
            Self::Mae => "Mae",
            Self::Huber => "Huber",
        };
        label.to_owned()
    }
}

impl Encode for Link {
    fn encode(&self) -> String {
        let label = match self {
            Self::Exponential => "Exponential",
            Self::Linear => "Linear",
        };
        label.to_owned()
    }
}

impl Encode for Schedule {
    fn encode(&self) -> String {
        match self {
            Self::Constant => "Constant".to_owned(),
            Self::Exponential { decay, steps } => Record::new("Exponential")
                .field("decay", decay)
                .field("steps", steps)
                .encode(),
            Self::Cosine { steps } => Record::new("Cosine").field("steps", steps).encode(),
            Self::OneCycle { steps } => Record::new("OneCycle").field("steps", steps).encode(),
        }
    }
}

/// This text is the description that a built-in network's [`Graph`] is traced with.
impl Encode for Layers {
    fn encode(&self) -> String {
        let Self {
            body,
            hidden,
            bidirectional,
            dense,
            activation,
        } = self;
        Record::new("Layers")
            .field("body", body)
            .field("hidden", hidden)
            .field("bidirectional", bidirectional)
            .field("dense", dense)
            .field("activation", activation)
            .encode()
    }
}

impl Encode for Body {
    fn encode(&self) -> String {
        match self {
            Self::Flat => "Flat".to_owned(),
            Self::Rnn => "Rnn".to_owned(),
            Self::Gru => "Gru".to_owned(),
            Self::ConvLstm { filters, kernel } => Record::new("ConvLstm")
                .field("filters", filters)
                .field("kernel", kernel)
                .encode(),
        }
    }
}

/// A network's code cannot be hashed, so it is known by its description and its tensors.
impl Encode for Graph {
    fn encode(&self) -> String {
        format!("{} {}", self.description, self.parts.encode())
    }
}

impl Encode for Part {
    fn encode(&self) -> String {
        let Self {
            name,
            dimensions,
            range,
            init,
        } = self;
        Record::new("Part")
            .field("name", name)
            .field("dimensions", dimensions)
            .field("range", range)
            .field("init", init)
            .encode()
    }
}

impl Encode for Init {
    fn encode(&self) -> String {
        match self {
            Self::Const(value) => format!("Const({})", value.encode()),
            Self::Randn { mean, stdev } => Record::new("Randn")
                .field("mean", mean)
                .field("stdev", stdev)
                .encode(),
            Self::Uniform { lo, up } => Record::new("Uniform")
                .field("lo", lo)
                .field("up", up)
                .encode(),
            Self::Kaiming {
                dist,
                fan,
                non_linearity,
            } => {
                let distribution = match dist {
                    NormalOrUniform::Normal => "Normal",
                    NormalOrUniform::Uniform => "Uniform",
                };
                let fan = match fan {
                    FanInOut::FanIn => "FanIn",
                    FanInOut::FanOut => "FanOut",
                };
                Record::new("Kaiming")
                    .field("dist", Verbatim(distribution))
                    .field("fan", Verbatim(fan))
                    .field("non_linearity", non_linearity)
                    .encode()
            }
        }
    }
}

impl Encode for NonLinearity {
    fn encode(&self) -> String {
        match self {
            Self::ReLU => "ReLU".to_owned(),
            Self::Linear => "Linear".to_owned(),
            Self::Sigmoid => "Sigmoid".to_owned(),
            Self::Tanh => "Tanh".to_owned(),
            Self::SELU => "SELU".to_owned(),
            Self::ExplicitGain(gain) => format!("ExplicitGain({})", gain.encode()),
        }
    }
}
