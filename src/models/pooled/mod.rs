//! One network for many series.
//!
//! The kind `pooled` trains it on all the series of a run. The kind `pretrained` is such a network
//! that comes with volgrid, and that needs no training. Both read each series as one long sequence
//! of inputs that are relative to the series' own level, and give a factor on that level for each
//! of eight horizons.
//!
//! | file | job |
//! |---|---|
//! | `horizons` | the network's horizons, and the days between them |
//! | `history`, `running_mean` | the columns of a series, and the means that follow their levels |
//! | `announcements`, `earnings` | when earnings are due, and how much variance they add |
//! | `inputs` | what the network reads on each day |
//! | `sequences`, `panel` | series as a data set for training or prediction |
//! | `bundle` | trained networks in one file, and their forecasts |
//! | `pretrained` | the bundle that comes with volgrid |
//! | `trainings` | the settings of a training on a panel, and the running of it |
//! | `forecaster` | the two kinds as forecasters |

mod announcements;
mod bundle;
mod earnings;
mod forecaster;
mod history;
mod horizons;
mod inputs;
mod panel;
mod pretrained;
mod running_mean;
mod sequences;
mod trainings;

pub use earnings::earnings_sizes;
pub use forecaster::{Pooled, PooledFit};
pub use inputs::PooledInput;
pub use pretrained::{pretrained_now, pretrained_obstacle, pretrained_through};
pub use trainings::PooledStart;
