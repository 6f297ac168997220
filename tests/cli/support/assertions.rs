//! Assertions on numbers and texts that show what was found, and access to parts of a JSON value.

use std::time::{Duration, Instant};

use serde_json::Value;

/// A number, either plain or in a command's JSON output.
pub trait Figure {
    /// Returns the number, and fails the test if a JSON value is anything else.
    fn value(self) -> f64;
}

impl Figure for f64 {
    fn value(self) -> f64 {
        self
    }
}

impl Figure for &Value {
    #[track_caller]
    fn value(self) -> f64 {
        number(self)
    }
}

/// Returns the number that a JSON value must be.
#[track_caller]
pub fn number(value: &Value) -> f64 {
    match value.as_f64() {
        Some(number) => number,
        None => panic!("{value} is not a number"),
    }
}

/// Returns the items of the array that a JSON value must be.
#[track_caller]
pub fn items(value: &Value) -> &[Value] {
    match value.as_array() {
        Some(items) => items,
        None => panic!("{value} is not an array"),
    }
}

/// Asserts that two numbers differ by at most `tolerance`. NaN is near nothing.
#[track_caller]
pub fn assert_near(found: impl Figure, expected: impl Figure, tolerance: f64) {
    let found = found.value();
    let expected = expected.value();
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not {expected} within {tolerance}"
    );
}

/// Asserts that two numbers differ by at most this share of the expected one.
#[track_caller]
pub fn assert_relatively_near(found: impl Figure, expected: impl Figure, share: f64) {
    let expected = expected.value();
    assert_near(found, expected, share * expected.abs());
}

/// Asserts that a text holds a fragment.
#[track_caller]
pub fn assert_contains(text: &str, fragment: &str) {
    assert!(text.contains(fragment), "{fragment:?} is not in: {text}");
}

/// Asserts that a text does not hold a fragment.
#[track_caller]
pub fn assert_lacks(text: &str, fragment: &str) {
    assert!(!text.contains(fragment), "{fragment:?} is in: {text}");
}

/// Returns the items of a JSON array that have this value under this key.
#[track_caller]
pub fn items_where<'a>(array: &'a Value, key: &str, wanted: impl Into<Value>) -> Vec<&'a Value> {
    let wanted = wanted.into();
    items(array)
        .iter()
        .filter(|item| item[key] == wanted)
        .collect()
}

/// Returns the arithmetic mean, which is NaN for no values.
pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Waits until a condition holds, and fails the test if that takes too long.
#[track_caller]
pub fn wait_until(description: &str, mut condition: impl FnMut() -> bool) {
    // This is generous, since other tests compete for the processor.
    const TIME_LIMIT: Duration = Duration::from_secs(180);
    const POLL_INTERVAL: Duration = Duration::from_millis(20);
    let started = Instant::now();
    while !condition() {
        assert!(
            started.elapsed() < TIME_LIMIT,
            "still waiting until {description}"
        );
        std::thread::sleep(POLL_INTERVAL);
    }
}
