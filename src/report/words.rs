//! Figures and text as tables and plots show them.

use crate::support::text::{count, printable};

/// The terminal's text is laid out in this many columns, whatever the window's size, so that the
/// same results always print alike.
pub const TERMINAL_WIDTH: usize = 100;

/// Stands where a figure is unknown.
pub const NOT_AVAILABLE: &str = "n/a";

/// A smaller p-value would show as zero in three decimals.
const MIN_SHOWN_P_VALUE: f64 = 0.001;

/// Writes a value with this many decimals, or as `n/a` where it is not finite.
pub fn fixed(value: f64, decimals: usize) -> String {
    if value.is_finite() {
        format!("{value:.decimals$}")
    } else {
        NOT_AVAILABLE.to_owned()
    }
}

/// Writes a p-value with three decimals, and never as zero.
pub fn p_value(probability: f64) -> String {
    if probability < MIN_SHOWN_P_VALUE {
        format!("<{MIN_SHOWN_P_VALUE}")
    } else {
        fixed(probability, 3)
    }
}

/// Writes a share from 0 to 1 as a whole percentage.
pub fn percent(share: f64) -> String {
    if share.is_finite() {
        format!("{:.0}%", 100.0 * share)
    } else {
        NOT_AVAILABLE.to_owned()
    }
}

/// Names a horizon, as in `5 days ahead`.
pub fn days_ahead(horizon: usize) -> String {
    format!("{} ahead", count(horizon, "day"))
}

/// Cuts a user's text to `max_chars` characters, the last of which is then an ellipsis.
pub fn clipped(text: &str, max_chars: usize) -> String {
    if text.chars().count() <= max_chars {
        return text.to_owned();
    }
    let mut start: String = text.chars().take(max_chars.saturating_sub(1)).collect();
    start.push('…');
    start
}

/// Breaks text at its spaces into lines that fit the terminal.
pub fn wrapped(text: &str) -> String {
    let mut lines = String::new();
    let mut line_length = 0;
    for word in printable(text).split(' ') {
        let word_length = word.chars().count();
        if line_length > 0 {
            if line_length + 1 + word_length > TERMINAL_WIDTH {
                lines.push('\n');
                line_length = 0;
            } else {
                lines.push(' ');
                line_length += 1;
            }
        }
        lines.push_str(word);
        line_length += word_length;
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tiny_p_value_is_not_shown_as_zero() {
        assert_eq!(p_value(0.0004), "<0.001");
        assert_eq!(p_value(0.0126), "0.013");
        assert_eq!(p_value(f64::NAN), "n/a");
    }

    #[test]
    fn a_line_breaks_before_the_word_that_would_pass_the_terminals_edge() {
        let start = "x".repeat(TERMINAL_WIDTH - 2);
        assert_eq!(wrapped(&format!("{start} y z")), format!("{start} y\nz"));
    }
}
