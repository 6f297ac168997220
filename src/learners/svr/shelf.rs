//! A store of shared values that stays within a budget of memory.
//!
//! A shelf hands out an empty slot for a key that it has not seen, and the same slot to everyone
//! who asks for that key later. The caller fills the slot, outside the shelf's lock, so that one
//! slow value does not hold up the threads that need others.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use xxhash_rust::xxh3::Xxh3;

use crate::support::sync::lock;

/// No entry counts for fewer bytes than this. That limits their number, which keeps the search for
/// the oldest short.
const MIN_ENTRY_BYTES: usize = 16 << 10;

/// Returns a key for a value that depends on these parts and nothing else. It has 128 bits, so two
/// different values never share one in practice.
pub fn key_of(parts: &[&[u8]]) -> u128 {
    let mut hasher = Xxh3::new();
    for part in parts {
        hasher.update(&part.len().to_le_bytes());
        hasher.update(part);
    }
    hasher.digest128()
}

/// Slots by key. When it is full, it drops those that have gone unused for longest.
pub struct Shelf<Slot> {
    contents: Mutex<Contents<Slot>>,
}

struct Contents<Slot> {
    entries: HashMap<u128, Entry<Slot>>,
    free_bytes: usize,
    /// Counts the slots that have been handed out, and so serves as the time.
    clock: u64,
}

struct Entry<Slot> {
    slot: Arc<Slot>,
    /// What the slot takes of the budget, which is what its value will need.
    bytes: usize,
    last_used: u64,
}

impl<Slot: Default> Shelf<Slot> {
    /// Makes an empty shelf, which allocates nothing until it is used.
    pub fn new(budget_bytes: usize) -> Self {
        let contents = Contents {
            entries: HashMap::new(),
            free_bytes: budget_bytes,
            clock: 0,
        };
        Self {
            contents: Mutex::new(contents),
        }
    }

    /// Returns the slot of `key`, whose value will take `bytes`. Returns `None` if the key is new
    /// and the slots that are in use leave no room for it.
    pub fn slot(&self, key: u128, bytes: usize) -> Option<Arc<Slot>> {
        let contents = &mut *lock(&self.contents);
        if !contents.entries.contains_key(&key) {
            let bytes = bytes.max(MIN_ENTRY_BYTES);
            while contents.free_bytes < bytes {
                let oldest = contents.oldest_idle_key()?;
                contents.free_bytes += contents.entries.remove(&oldest)?.bytes;
            }
            contents.free_bytes -= bytes;
            let entry = Entry {
                slot: Arc::default(),
                bytes,
                last_used: 0,
            };
            contents.entries.insert(key, entry);
        }
        contents.clock += 1;
        let entry = contents.entries.get_mut(&key)?;
        entry.last_used = contents.clock;
        Some(entry.slot.clone())
    }
}

impl<Slot> Contents<Slot> {
    /// Finds the least recently used of the slots that no caller holds. Dropping one that is held
    /// would free no memory.
    fn oldest_idle_key(&self) -> Option<u128> {
        let entries = self.entries.iter();
        let idle = entries.filter(|(_, entry)| Arc::strong_count(&entry.slot) == 1);
        let (&key, _) = idle.min_by_key(|(_, entry)| entry.last_used)?;
        Some(key)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::OnceLock;

    use super::*;

    const MIB: usize = 1 << 20;

    /// Fills the slot of `key`, and says whether it was full already.
    fn was_cached(shelf: &Shelf<OnceLock<()>>, key: u128) -> bool {
        shelf.slot(key, MIB).unwrap().set(()).is_err()
    }

    #[test]
    fn a_full_shelf_drops_its_least_recently_used_entry() {
        let shelf = Shelf::new(2 * MIB);
        let hits = [1, 2, 1, 3, 1, 2].map(|key| was_cached(&shelf, key));
        assert_eq!(hits, [false, false, true, false, true, false]);
    }

    #[test]
    fn a_shelf_whose_slots_are_held_does_not_outgrow_its_budget() {
        let shelf = Shelf::new(2 * MIB);
        let held = [1, 2].map(|key| shelf.slot(key, MIB));
        assert!(shelf.slot(3, MIB).is_none());
        drop(held);
        assert!(!was_cached(&shelf, 3));
    }
}
