//! Running a sweep on a Slurm cluster, as job arrays whose tasks each run one shard.
//!
//! The tasks share the run folder. A shard stops where it would have to wait for the others, so
//! the same array is submitted once for each stage of the sweep.
//!
//! [`settings`] is the `[slurm]` table, [`script`] writes the batch script, and [`submission`]
//! hands it to `sbatch`.

mod script;
mod settings;
mod submission;

pub use script::{SCRIPTS_FOLDER, TaskCommand, TaskInputs};
pub use settings::SlurmSettings;
pub use submission::Submission;
