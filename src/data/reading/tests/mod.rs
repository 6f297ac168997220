//! Tests of the reader as a whole. Those on the files of real vendors are integration tests.

mod any_input;
mod in_memory;
