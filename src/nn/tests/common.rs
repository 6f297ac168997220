//! Small networks and comparisons that the tests share.

use std::sync::Arc;

use crate::device::{Device, Isa};
use crate::nn::candle::{Body, Graph, Layers};
use crate::nn::recipe::BETA1;
use crate::nn::{
    Activation, GroupMember, MemberRows, NetworkGroup, NetworkSetup, NetworkState, Shape,
    open_group,
};
use crate::support::identity::Encode;

/// Returns the shape of a small LSTM, which tests vary.
pub fn small_shape() -> Shape {
    Shape {
        inputs: 2,
        hidden: vec![7],
        outputs: 2,
        steps: 5,
        scored: 1,
        batch: 40,
        ..Shape::default()
    }
}

/// Returns a built-in network with this body, and no layers yet.
pub fn bare_layers(body: Body) -> Layers {
    Layers {
        body,
        hidden: Vec::new(),
        bidirectional: false,
        dense: Vec::new(),
        activation: Activation::Tanh,
    }
}

/// Returns a convolution under two bidirectional LSTM layers.
pub fn conv_lstm_layers() -> Layers {
    let body = Body::ConvLstm {
        filters: 6,
        kernel: 2,
    };
    Layers {
        hidden: vec![6, 4],
        bidirectional: true,
        ..bare_layers(body)
    }
}

/// Returns `sizes` with a built-in candle network in place of its LSTM.
pub fn candle_shape(layers: Layers, sizes: &Shape) -> Shape {
    let description = layers.encode();
    let graph = Graph::trace(description, Box::new(layers), sizes.steps, sizes.inputs).unwrap();
    Shape {
        graph: Some(Arc::new(graph)),
        hidden: Vec::new(),
        ..sizes.clone()
    }
}

/// Returns each kind of built-in candle network, with the windows and batches of `sizes`.
pub fn candle_shapes(sizes: &Shape) -> [Shape; 5] {
    let linear = bare_layers(Body::Flat);
    let dense = Layers {
        dense: vec![12],
        ..bare_layers(Body::Flat)
    };
    let rnn = Layers {
        hidden: vec![10],
        bidirectional: true,
        ..bare_layers(Body::Rnn)
    };
    let gru = Layers {
        hidden: vec![8],
        dense: vec![6],
        ..bare_layers(Body::Gru)
    };
    [linear, dense, rnn, gru, conv_lstm_layers()].map(|layers| candle_shape(layers, sizes))
}

/// Returns the widest instruction set of this processor.
pub fn fastest_isa() -> Isa {
    Isa::available()[0]
}

/// A group of one network on the CPU.
pub struct LoneNetwork {
    group: Box<dyn NetworkGroup>,
}

impl LoneNetwork {
    pub fn new(isa: Isa, shape: &Shape, setup: &NetworkSetup, weights: &[f32]) -> Self {
        let member = GroupMember {
            setup: setup.clone(),
            state: NetworkState::new(weights.to_vec()),
        };
        let group = open_group(&Device::Cpu(isa), isa, shape, vec![member]).unwrap();
        Self { group }
    }

    /// Trains for one epoch, and returns its mean loss.
    pub fn train(&mut self, rows: &[u32]) -> f64 {
        self.group.train(&[MemberRows::new(0, rows)]).unwrap()[0]
    }

    pub fn loss(&mut self, rows: &[u32]) -> f64 {
        self.group.loss(&[MemberRows::new(0, rows)]).unwrap()[0]
    }

    /// Returns the outputs, window by window.
    pub fn predict(&mut self, rows: &[u32]) -> Vec<f32> {
        let tables = self.group.predict(&[MemberRows::new(0, rows)]).unwrap();
        tables[0].iter().copied().collect()
    }

    pub fn state(&mut self) -> NetworkState {
        self.group.state(0).unwrap()
    }

    /// Recovers the clipped gradient of the only step so far, from the first moment.
    pub fn first_gradient(&mut self) -> Vec<f32> {
        let moments = self.state().first_moment.into_iter();
        moments.map(|moment| moment / (1.0 - BETA1)).collect()
    }
}

/// Asserts that two lists agree to within `tolerance` times the largest expected value.
#[track_caller]
pub fn assert_close(found: &[f32], expected: &[f32], tolerance: f32, label: &str) {
    assert_eq!(found.len(), expected.len(), "{label}");
    let mut largest: f32 = 0.0;
    for value in expected {
        largest = largest.max(value.abs());
    }
    assert!(largest > 0.0, "{label}: all the expected values are zero");
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance * largest,
            "{label}: entry {index} is {found}, not {expected}"
        );
    }
}
