//! Which earlier fit each refit of a backtest starts from.
//!
//! A fit that starts from the day before's is far cheaper than one from the grid, but a chain of
//! them would be serial. So the windows form groups, and a group takes three rounds: its first
//! window is fitted from the grid, every eighth from that one, and the rest from the eighth before
//! them. A fit then depends on earlier windows alone, and not on how many follow or on how the work
//! is shared out.

use std::ops::Range;

/// The windows of one group end less than this many days after its first, which is about a quarter.
const GROUP_DAYS: usize = 64;

/// Every window this far into a group, or a multiple of it, is a parent to those that follow it.
const PARENT_SPACING: usize = 8;

/// One window to fit.
#[derive(Clone, Copy)]
pub struct Refit {
    pub series: usize,
    /// The window's index among those of its series.
    pub window: usize,
    /// The index of the window of the same series from whose fit it starts.
    pub parent: Option<usize>,
}

/// Sorts every series' windows into rounds, such that each parent is in an earlier round than its
/// children. A series' windows come in the order of their last day.
pub fn rounds(windows: &[Vec<Range<usize>>]) -> [Vec<Refit>; 3] {
    let mut firsts = Vec::new();
    let mut parents = Vec::new();
    let mut others = Vec::new();
    for (series, series_windows) in windows.iter().enumerate() {
        let mut first = 0;
        for (window, rows) in series_windows.iter().enumerate() {
            if rows.end >= series_windows[first].end + GROUP_DAYS {
                first = window;
            }
            let since_parent = (window - first) % PARENT_SPACING;
            let (round, parent) = if window == first {
                (&mut firsts, None)
            } else if since_parent == 0 {
                (&mut parents, Some(first))
            } else {
                (&mut others, Some(window - since_parent))
            };
            round.push(Refit {
                series,
                window,
                parent,
            });
        }
    }
    [firsts, parents, others]
}
