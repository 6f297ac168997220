//! Parallel loops over series, refits and spans.
//!
//! The compiler builds rayon's machinery anew for each parallel iterator that it meets. The
//! forecasters have dozens of such loops, so they all go through the one here. An item is a whole
//! fit or span, beside which its locks and its indirect call cost nothing.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use crate::support::error::Result;
use crate::support::sync::lock;

/// Calls `work` on every item, on the current thread pool, and returns the outputs in order.
pub fn map<Item: Send, Output: Send>(
    items: impl IntoIterator<Item = Item>,
    work: impl Fn(Item) -> Output + Sync,
) -> Vec<Output> {
    let mut inputs = Vec::new();
    let mut outputs = Vec::new();
    for item in items {
        inputs.push(Mutex::new(Some(item)));
        outputs.push(Mutex::new(None));
    }
    for_each_index(inputs.len(), &|index| {
        let item = lock(&inputs[index]).take();
        let output = item.map(&work);
        *lock(&outputs[index]) = output;
    });

    let mut results = Vec::with_capacity(outputs.len());
    for output in &outputs {
        results.extend(lock(output).take());
    }
    results
}

/// Does what [`map`] does with work that can fail. No further item starts after a failure.
pub fn try_map<Item: Send, Output: Send>(
    items: impl IntoIterator<Item = Item>,
    work: impl Fn(Item) -> Result<Output> + Sync,
) -> Result<Vec<Output>> {
    let has_failed = AtomicBool::new(false);
    let outcomes = map(items, |item| {
        if has_failed.load(Ordering::Relaxed) {
            return None;
        }
        let outcome = work(item);
        if outcome.is_err() {
            has_failed.store(true, Ordering::Relaxed);
        }
        Some(outcome)
    });
    outcomes.into_iter().flatten().collect()
}

fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(work);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::error::Error;

    #[test]
    fn outputs_keep_the_order_of_their_items() {
        let squares: Vec<usize> = (0..1000).map(|number| number * number).collect();
        assert_eq!(map(0..1000, |number| number * number), squares);
    }

    #[test]
    fn one_failure_fails_the_whole_loop() {
        let outcome = try_map(0..1000, |number| match number {
            700 => Err(Error::Cancelled),
            _ => Ok(number),
        });
        assert!(matches!(outcome, Err(Error::Cancelled)));
    }
}
