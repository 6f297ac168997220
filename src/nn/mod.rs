//! Networks: the fused LSTM and candle behind one small trait, the trainer, and checkpoints.

mod adamw;
pub mod candle;
mod checkpoint;
mod cpu;
mod cuda;
pub mod example;
mod networks;
mod recipe;
mod shape;
#[cfg(test)]
mod tests;
mod trainer;

pub use checkpoint::{Checkpoint, Progress};
pub use networks::{
    Dataset, Member, Networks, Rows, Scaler, State, group_size, has_gpu_path, open,
};
pub use recipe::{Link, Loss, Recipe, Schedule};
pub use shape::{Activation, Shape};
pub use trainer::{Job, Start, Trainer};
