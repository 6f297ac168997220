//! The examination of a machine's devices, as text that is fit to be pasted into a bug report.

use super::table::Table;
use crate::doctor::{Examination, Examined};
use crate::support::text::figure;

/// Writes a line about the system, and then each device's checks and speeds.
pub fn examination_text(examination: &Examination) -> String {
    let devices: Vec<String> = examination.devices.iter().map(device_text).collect();
    format!(
        "volgrid {} on {}; {}\n\n{}",
        examination.version,
        examination.system,
        examination.driver,
        devices.join("\n")
    )
}

/// Writes one device's checks, its speeds, and the error that ended its examination, if any.
fn device_text(examined: &Examined) -> String {
    let title = format!("{}: {}", examined.device, examined.description);
    let mut text = if examined.checks.is_empty() {
        title + "\n"
    } else {
        checks_table(title, examined).to_string()
    };
    if let Some(speed) = &examined.throughput {
        let million_days = figure(speed.likelihood_days_per_second / 1e6, 3);
        let windows = figure(speed.lstm_windows_per_second, 3);
        text += &format!(" GJR-t with its gradient: {million_days} million days a second\n");
        text += &format!(" LSTM training: {windows} windows a second\n");
    }
    if let Some(cause) = &examined.error {
        text += &format!(" FAILED: {cause}\n");
    }
    text
}

/// Lists how far each result is from the portable CPU path's, and how far it may be.
fn checks_table(title: String, examined: &Examined) -> Table {
    let figures = ["difference", "allowed", ""];
    let mut table = Table::new(title, &["against the portable CPU path"], &figures);
    for check in &examined.checks {
        table
            .add_row()
            .text(&check.name)
            .text(format!("{:.1e}", check.difference))
            .text(format!("{:.0e}", check.tolerance))
            .text(if check.passed { "ok" } else { "FAILED" });
    }
    table
}
