//! Stopping on SIGINT or SIGTERM at the next point from which the same command can carry on.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::support::error::{Error, Result};

static ASKED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on a signal asks for a stop, and a second Ctrl-C ends the process at once.
pub fn listen() -> Result<()> {
    flag::register_conditional_default(SIGINT, ASKED.clone())
        .and(flag::register(SIGINT, ASKED.clone()))
        .and(flag::register(SIGTERM, ASKED.clone()))
        .map(drop)
        .map_err(|cause| Error::Failed(format!("signals cannot be caught: {cause}")))
}

pub fn asked() -> bool {
    ASKED.load(Ordering::Relaxed)
}

pub fn check() -> Result<()> {
    if asked() {
        Err(Error::Cancelled)
    } else {
        Ok(())
    }
}
