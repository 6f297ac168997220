//! The observer of the calls that take no [`Runtime`](crate::Runtime).

use std::io::Write;

use crate::support::observer::{Notice, Observer, Severity};
use crate::support::text::printable;

/// Prints warnings to standard error, since the caller has no other way to hear of them in time.
pub(super) struct WarningsToStderr;

impl Observer for WarningsToStderr {
    fn notice(&self, notice: &Notice) {
        if notice.severity == Severity::Warning {
            // With standard error closed, there is nowhere left to report to.
            let _ = writeln!(std::io::stderr(), "{}", printable(&notice.to_string()));
        }
    }
}
