//! What `volgrid doctor` found, as text fit for a bug report.

use super::table::Table;
use crate::doctor::{Check, Examination, Examined};
use crate::support::text::figure;

pub fn examination(found: &Examination) -> String {
    let devices: Vec<String> = found.devices.iter().map(device).collect();
    format!(
        "volgrid {} on {}; {}\n\n{}",
        found.version,
        found.system,
        found.driver,
        devices.join("\n")
    )
}

fn device(own: &Examined) -> String {
    let row = |check: &Check| {
        let verdict = if check.passed { "ok" } else { "FAILED" };
        vec![
            check.name.clone(),
            format!("{:.1e}", check.difference),
            format!("{:.0e}", check.tolerance),
            verdict.to_owned(),
        ]
    };
    let title = format!("{}: {}", own.device, own.description);
    let mut text = match own.checks.is_empty() {
        true => title + "\n",
        false => Table::new(
            title,
            &["against the portable CPU path", "difference", "allowed", ""],
            1,
            own.checks.iter().map(row),
        )
        .to_string(),
    };
    if let Some(speed) = &own.throughput {
        let (days, windows) = (
            figure(speed.likelihood_days_per_second / 1e6, 3),
            figure(speed.lstm_windows_per_second, 3),
        );
        text += &format!(
            " GJR-t with its gradient: {days} million days a second\n LSTM training: {windows} windows a second\n"
        );
    }
    text + &own
        .error
        .as_ref()
        .map(|cause| format!(" FAILED: {cause}\n"))
        .unwrap_or_default()
}
