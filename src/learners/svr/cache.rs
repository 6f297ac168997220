//! Values that fits share, keyed by a hash of all that they depend on, within a budget of memory.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use xxhash_rust::xxh3::Xxh3;

use super::dual::Dual;
use crate::device::lock;

/// No entry counts for fewer bytes, which keeps the search for the oldest short.
const LEAST: usize = 16 << 10;

/// The first thread to need the value works it out, outside the shelf's lock.
pub type Slot<T> = Arc<OnceLock<T>>;

pub struct Cache {
    pub tiles: Shelf<Vec<f32>>,
    pub anchors: Shelf<(Dual, bool)>,
}

impl Cache {
    pub fn new(tile_bytes: usize, anchor_bytes: usize) -> Self {
        Self {
            tiles: Shelf::new(tile_bytes),
            anchors: Shelf::new(anchor_bytes),
        }
    }
}

pub struct Shelf<T>(Mutex<Contents<T>>);

struct Contents<T> {
    entries: HashMap<u128, Entry<T>>,
    room: usize,
    clock: u64,
}

struct Entry<T> {
    slot: Slot<T>,
    bytes: usize,
    used: u64,
}

impl<T> Shelf<T> {
    fn new(room: usize) -> Self {
        Self(Mutex::new(Contents {
            entries: HashMap::new(),
            room,
            clock: 0,
        }))
    }

    /// Makes room by dropping the least recently used slots that nobody holds. `None` if that is not enough.
    pub fn slot(&self, key: u128, bytes: usize) -> Option<Slot<T>> {
        let Contents {
            entries,
            room,
            clock,
        } = &mut *lock(&self.0);
        if !entries.contains_key(&key) {
            let bytes = bytes.max(LEAST);
            while *room < bytes {
                let idle = entries
                    .iter()
                    .filter(|(_, entry)| Arc::strong_count(&entry.slot) == 1);
                let oldest = *idle.min_by_key(|(_, entry)| entry.used)?.0;
                *room += entries.remove(&oldest)?.bytes;
            }
            *room -= bytes;
            entries.insert(
                key,
                Entry {
                    slot: Slot::default(),
                    bytes,
                    used: 0,
                },
            );
        }
        let entry = entries.get_mut(&key)?;
        *clock += 1;
        entry.used = *clock;
        Some(entry.slot.clone())
    }
}

pub fn hash(parts: &[&[u8]]) -> u128 {
    let mut hasher = Xxh3::new();
    for part in parts {
        hasher.update(&part.len().to_le_bytes());
        hasher.update(part);
    }
    hasher.digest128()
}
