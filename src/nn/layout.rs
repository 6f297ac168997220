//! Where each weight of a fused network lies in its one flat vector.
//!
//! Every layer is a row-major matrix, and the matrices follow each other from the inputs upwards.
//!
//! | layer         | a row for each                 | columns                    |
//! |---------------|--------------------------------|----------------------------|
//! | LSTM          | unit of each of its four gates | inputs, hidden state, bias |
//! | dense or head | output                         | inputs, bias               |
//!
//! The gates are in PyTorch's order. The two directions of a bidirectional layer are two
//! matrices, which together make one *level*.

use std::ops::Range;

/// An LSTM cell has four gates: input, forget, cell (the candidate) and output.
pub const GATES: usize = 4;

/// What kind of layer a matrix is.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// An LSTM layer that reads the window from its oldest day to its newest.
    Forward,
    /// An LSTM layer that reads the window backwards. Its days count back from the window's last.
    Reverse,
    /// A dense layer with an activation.
    Dense,
    /// The last, linear layer, which gives the network's outputs.
    Head,
}

/// Whether LSTM layers read a window in one direction or in both.
#[derive(Clone, Copy, PartialEq)]
pub enum Directions {
    Forward,
    Both,
}

impl Directions {
    /// Translates the setting `bidirectional`.
    pub fn from_bidirectional(bidirectional: bool) -> Self {
        if bidirectional {
            Self::Both
        } else {
            Self::Forward
        }
    }

    /// Lists the layers that make up one level.
    pub fn roles(self) -> &'static [Role] {
        match self {
            Self::Forward => &[Role::Forward],
            Self::Both => &[Role::Forward, Role::Reverse],
        }
    }
}

/// The size and place of one layer's weights.
#[derive(Clone, Copy)]
pub struct Matrix {
    pub role: Role,
    /// The index of its first weight in the flat vector.
    pub offset: usize,
    pub rows: usize,
    pub columns: usize,
    /// How many of its columns the level below feeds. They come first.
    pub inputs: usize,
    /// How many days of a window it works on. These are the window's last days.
    pub days: usize,
}

impl Matrix {
    /// Returns the indices of its weights in the flat vector.
    pub fn range(&self) -> Range<usize> {
        self.offset..self.offset + self.rows * self.columns
    }

    /// Returns the width of its hidden state, which is zero unless it is an LSTM layer.
    pub fn hidden(&self) -> usize {
        self.columns - self.inputs - 1
    }

    /// Says whether it is an LSTM layer.
    pub fn is_recurrent(&self) -> bool {
        self.hidden() > 0
    }

    /// Returns where its outputs start among the inputs of the level above. A reverse layer's
    /// follow those of its forward twin.
    pub fn first_output(&self) -> usize {
        if self.role == Role::Reverse {
            self.hidden()
        } else {
            0
        }
    }

    /// Says whether `above` is an LSTM layer that runs through the window the other way.
    pub fn opposes(&self, above: &Self) -> bool {
        above.is_recurrent() && above.role != self.role
    }

    /// Returns the day on which `above` takes this layer's output of `day`. There is none where
    /// `above` works on the window's last days only, and this one is earlier.
    #[inline(always)]
    pub fn day_in(&self, above: &Self, day: usize) -> Option<usize> {
        if self.opposes(above) {
            Some(self.days - 1 - day)
        } else {
            (day + above.days).checked_sub(self.days)
        }
    }
}

/// The matrices that stand side by side. Each reads the outputs of the whole level below.
pub type Level = Vec<Matrix>;

/// Lays levels out one after another, from the inputs upwards.
pub struct LevelBuilder {
    levels: Vec<Level>,
    /// The index at which the next matrix starts.
    offset: usize,
    /// How many values the next level reads on each day.
    inputs: usize,
}

impl LevelBuilder {
    /// Starts with a level that reads `inputs` values a day, and whose weights begin at `offset`.
    pub fn new(offset: usize, inputs: usize) -> Self {
        Self {
            levels: Vec::new(),
            offset,
            inputs,
        }
    }

    /// Adds a level with one layer of `width` units for each role, which works on `days` days.
    pub fn add(&mut self, roles: &[Role], width: usize, days: usize) {
        let mut level = Vec::new();
        for &role in roles {
            let is_lstm = matches!(role, Role::Forward | Role::Reverse);
            let state_columns = if is_lstm { width } else { 0 };
            let matrix = Matrix {
                role,
                offset: self.offset,
                rows: if is_lstm { GATES * width } else { width },
                columns: self.inputs + state_columns + 1,
                inputs: self.inputs,
                days,
            };
            self.offset = matrix.range().end;
            level.push(matrix);
        }
        self.inputs = roles.len() * width;
        self.levels.push(level);
    }

    /// Returns the levels, lowest first.
    pub fn finish(self) -> Vec<Level> {
        self.levels
    }
}
