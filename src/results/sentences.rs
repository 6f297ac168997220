//! Putting lists into sentences.

use crate::support::text::list_some;

/// A longer list is cut short, and ends with a count of the rest.
const MAX_LISTED: usize = 5;

/// Joins parts as a sentence does: `a, b and c`.
pub(super) fn listed(parts: &[String]) -> String {
    match parts {
        [earlier @ .., last] if (2..=MAX_LISTED).contains(&parts.len()) => {
            format!("{} and {last}", earlier.join(", "))
        }
        _ => list_some(parts, MAX_LISTED - 1),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_never_ends_with_one_more() {
        let names = ["a", "b", "c", "d", "e", "f"].map(String::from);
        assert_eq!(listed(&names[..1]), "a");
        assert_eq!(listed(&names[..5]), "a, b, c, d and e");
        assert_eq!(listed(&names), "a, b, c, d and 2 more");
    }
}
