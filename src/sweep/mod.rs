//! Choosing settings on validation days: grids, the scheduler, the trial store, and Slurm.

mod contest;
mod grid;
mod journal;
mod plan;
mod progress;
mod scheduler;
mod search;
mod share;
mod slurm;
mod trial;
mod validation;

pub use contest::{Contest, Entrant, Ranking, Standing, Status};
pub use grid::{Grid, Variant};
pub use journal::{FOLDER, Shard};
pub use plan::Plan;
pub use progress::Overview;
pub use share::Sweep;
pub use slurm::{SCRIPTS, Slurm};
pub use validation::Period;

use xxhash_rust::xxh3::xxh3_64;

/// One number for several, in their order.
pub fn identity(parts: &[u64]) -> u64 {
    xxh3_64(bytemuck::cast_slice(parts))
}
