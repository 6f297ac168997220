//! Turning SIGINT and SIGTERM into a request to stop, so that a job saves its work first.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::support::cancel::CancelToken;
use crate::support::error::{Error, Result};

#[derive(Debug, thiserror::Error)]
#[error("signals cannot be caught: {0}")]
struct SignalError(std::io::Error);

/// Returns a token that either signal cancels from now on. A second Ctrl-C ends the process at
/// once.
pub fn cancel_on_signal() -> Result<CancelToken> {
    let signalled = Arc::new(AtomicBool::new(false));
    register(&signalled).map_err(|cause| Error::failed(SignalError(cause)))?;
    Ok(CancelToken::from(signalled))
}

fn register(signalled: &Arc<AtomicBool>) -> std::io::Result<()> {
    // Handlers run in this order, so the first sees the flag as the previous signal left it.
    flag::register_conditional_default(SIGINT, signalled.clone())?;
    flag::register(SIGINT, signalled.clone())?;
    flag::register(SIGTERM, signalled.clone())?;
    Ok(())
}
