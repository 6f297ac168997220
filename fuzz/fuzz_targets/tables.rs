//! Any bytes as a file of daily data, of trades, and of forecasts.

#![no_main]

use volgrid::{Evaluation, Reader};
use volgrid_fuzz::{RUNTIME, read_and_check, save};

/// Workbooks and Parquet files start with these. Other crates decode them, and volgrid turns their
/// panics into errors, which the fuzzer would stop at first.
const FOREIGN_FORMATS: [&[u8]; 3] = [b"PK", b"PAR1", b"\xd0\xcf"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if FOREIGN_FORMATS.iter().any(|mark| bytes.starts_with(mark)) {
        return;
    }
    let reader = Reader::file(save("table.csv", bytes));
    read_and_check(&reader);
    let _ = reader.realize(&RUNTIME);
    let _ = Evaluation::new(reader).compare(&RUNTIME);
});
