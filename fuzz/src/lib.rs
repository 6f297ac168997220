//! What the fuzz targets share. Each gives a reader arbitrary bytes through the public library. An
//! error is a sound answer; a panic, a hang or a series that breaks its own rules is a finding.

use std::path::PathBuf;
use std::sync::LazyLock;

use tempfile::TempDir;
use volgrid::{DeviceChoice, Reader, Runtime};

/// One thread keeps the coverage of an input the same from run to run.
pub static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Runtime::new().threads(1).device(DeviceChoice::Cpu));

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

/// Saves the bytes under this name, in place of the last input.
pub fn save(name: &str, bytes: &[u8]) -> PathBuf {
    let path = FOLDER.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    path
}

/// Reads the series, and checks what every model relies on.
pub fn read_and_check(reader: &Reader) {
    let Ok(data) = reader.read(&RUNTIME) else {
        return;
    };
    for series in data.series() {
        assert!(series.days.is_sorted_by(|earlier, later| earlier < later));
        assert_eq!(series.returns.len(), series.days.len());
        if series.has_returns() {
            assert!(series.returns.iter().all(|value| value.is_finite()));
        }
    }
}
