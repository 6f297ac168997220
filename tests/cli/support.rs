use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn shared(path: &str) -> String {
    let path = repository("../shared").join(path);
    assert!(path.exists(), "{} is missing", path.display());
    path.display().to_string()
}

/// The header and the last 700 days of the built-in sample.
pub fn prices() -> Vec<String> {
    let mut text = String::new();
    flate2::read::GzDecoder::new(&std::fs::read(repository("assets/sp500.csv.gz")).unwrap()[..])
        .read_to_string(&mut text)
        .unwrap();
    let lines: Vec<String> = text.lines().map(str::to_owned).collect();
    [&lines[..1], &lines[lines.len() - 700..]].concat()
}

/// An empty working directory.
pub struct Desk(tempfile::TempDir);

pub struct Ran {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<&mut Command> for Ran {
    fn from(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            status: output.status.code(),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_volgrid"));
        command.args(arguments).current_dir(self.0.path());
        command
    }

    #[track_caller]
    pub fn ok(&self, arguments: &[&str]) -> Ran {
        let ran = Ran::from(&mut self.command(arguments));
        assert_eq!(ran.status, Some(0), "{arguments:?}: {}", ran.err);
        ran
    }

    #[track_caller]
    pub fn json(&self, arguments: &[&str]) -> Value {
        serde_json::from_str(&self.ok(&[arguments, &["--json"]].concat()).out).unwrap()
    }

    /// Asserts the status, and that the message holds `expected`.
    #[track_caller]
    pub fn fails(&self, arguments: &[&str], status: i32, expected: &str) {
        let ran = Ran::from(&mut self.command(arguments));
        assert!(
            ran.status == Some(status) && ran.err.contains(expected),
            "{arguments:?} gave {:?}: {}",
            ran.status,
            ran.err
        );
    }

    /// The values of all the fits in a model's folder of checkpoints, the oldest first.
    pub fn fitted(&self, folder: &str) -> Vec<f64> {
        let bytes = std::fs::read(self.path(folder).join("fits.safetensors")).unwrap();
        let values = safetensors::SafeTensors::deserialize(&bytes)
            .unwrap()
            .tensor("values")
            .unwrap();
        values
            .data()
            .as_chunks()
            .0
            .iter()
            .map(|&own| f64::from_le_bytes(own))
            .collect()
    }

    /// Every file under a folder, by its path within it.
    pub fn files(&self, name: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        files_under(&self.path(name))
    }
}

pub fn files_under(root: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let (mut found, mut pending) = (BTreeMap::new(), vec![root.to_owned()]);
    while let Some(path) = pending.pop() {
        if let Ok(entries) = std::fs::read_dir(&path) {
            pending.extend(entries.flatten().map(|entry| entry.path()));
        } else if let Ok(bytes) = std::fs::read(&path) {
            found.insert(path.strip_prefix(root).unwrap().to_owned(), bytes);
        }
    }
    found
}

#[track_caller]
pub fn assert_near(found: &Value, expected: f64, tolerance: f64) {
    assert!(
        found
            .as_f64()
            .is_some_and(|found| (found - expected).abs() <= tolerance),
        "{found} is not {expected} within {tolerance}"
    );
}
