//! Views of a sweep: its leaderboards, the files of all its trials, and its cost and progress.

mod files;
mod leaders;
mod progress;

pub use self::files::{TRIALS_FILE, write_sweep, write_trials};
pub use self::leaders::{leaders_text, sweeps_section};
pub use self::progress::{cost_text, overview_text};
