//! Picking subsets of rows and features, which both kinds of tree do.

/// Returns `share` of `count` items, rounded down. It is at least one and at most all of them.
pub fn share_of(count: usize, share: f64) -> usize {
    ((count as f64 * share) as usize).max(1).min(count)
}

/// Moves the items that pass a test to the front, and counts them. Both sides keep their order.
/// `scratch` must be at least as long as `items`.
///
/// No processor could predict the test, so there is no branch on it. Each item is written to the
/// end of both sides, and only the side that it belongs to grows.
pub fn partition<T: Copy>(items: &mut [T], scratch: &mut [T], passes: impl Fn(T) -> bool) -> usize {
    let mut passed = 0;
    for index in 0..items.len() {
        let item = items[index];
        items[passed] = item;
        scratch[index - passed] = item;
        passed += usize::from(passes(item));
    }
    let failed = &mut items[passed..];
    failed.copy_from_slice(&scratch[..failed.len()]);
    passed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_partition_keeps_the_order_of_both_sides() {
        let mut items = [5, 2, 7, 8, 1, 4];
        assert_eq!(partition(&mut items, &mut [0; 6], |item| item % 2 == 0), 3);
        assert_eq!(items, [2, 8, 4, 5, 7, 1]);
    }
}
