//! Daily files as people have them. Most tests give a file to `volgrid describe`, which shows what
//! was read from it.

mod flaws;
mod layouts;
mod shapes;

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::Value;

use crate::support::*;

/// Describes a file with these bytes, and returns the JSON of its one series.
#[track_caller]
fn describe(bytes: impl AsRef<[u8]>, flags: &str) -> Value {
    let workspace = Workspace::new();
    workspace.write("file.csv", bytes);
    let mut series = workspace.json(format!("describe file.csv {flags}"));
    assert_eq!(items(&series).len(), 1, "{series}");
    series[0].take()
}

/// Describes a file or folder of `../shared`, and returns the JSON of all its series.
fn describe_shared(path: &str) -> Value {
    Workspace::new().json(with_path("describe", shared(path), ""))
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}
