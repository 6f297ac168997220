//! What version 0.1.0 released, and every later version must keep.
//!
//! There are two promises. Work that a release stored is read and reused, and is never quietly done
//! again. And no flag, key, file, column or Rust item that a release had goes away. A failure here
//! means that a change breaks users, so mend the change and not the test.

mod custom_models;
mod interface;
mod names;
mod stored;
