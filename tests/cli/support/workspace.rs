//! Runs the `volgrid` binary in a temporary folder, and reads what it printed and wrote.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use safetensors::SafeTensors;
use serde_json::Value;

use super::csv::{Row, parse_csv};
use super::data::{Files, files_under, price_lines, repository};

/// The exit status of a command that was understood but could not be carried out.
pub const FAILURE: i32 = 1;
/// The exit status of a command whose flags are wrong.
pub const WRONG_USAGE: i32 = 2;

/// The arguments of a command. A string is split at white space, and a list is taken as it stands,
/// which suits paths that may hold spaces.
pub trait Arguments {
    /// Returns the arguments one by one.
    fn words(&self) -> Vec<String>;
}

impl Arguments for str {
    fn words(&self) -> Vec<String> {
        self.split_whitespace().map(str::to_owned).collect()
    }
}

impl Arguments for String {
    fn words(&self) -> Vec<String> {
        self.as_str().words()
    }
}

impl<T: AsRef<str>> Arguments for [T] {
    fn words(&self) -> Vec<String> {
        self.iter().map(|word| word.as_ref().to_owned()).collect()
    }
}

impl<T: AsRef<str>, const N: usize> Arguments for [T; N] {
    fn words(&self) -> Vec<String> {
        self.as_slice().words()
    }
}

impl<T: AsRef<str>> Arguments for Vec<T> {
    fn words(&self) -> Vec<String> {
        self.as_slice().words()
    }
}

impl<T: Arguments + ?Sized> Arguments for &T {
    fn words(&self) -> Vec<String> {
        T::words(self)
    }
}

/// Returns the arguments `HEAD PATH FLAGS`, in which the path stays one word even if it has spaces.
pub fn with_path(head: &str, path: impl AsRef<Path>, flags: &str) -> Vec<String> {
    let mut words = head.words();
    words.push(path.as_ref().display().to_string());
    words.extend(flags.words());
    words
}

/// How a process ended, and what it printed.
pub struct Outcome {
    /// The exit status, which is `None` if a signal ended the process.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// Runs the command to its end.
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            status: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// Asserts that the process succeeded.
    #[track_caller]
    pub fn assert_success(&self) {
        assert_eq!(self.status, Some(0), "{}{}", self.stdout, self.stderr);
    }

    /// Asserts that the process ended with `status`, and that its message holds `expected`.
    #[track_caller]
    pub fn assert_failure(&self, status: i32, expected: &str) {
        assert!(
            self.status == Some(status) && self.stderr.contains(expected),
            "expected status {status} and {expected:?}, but found {:?} and: {}",
            self.status,
            self.stderr
        );
    }

    /// Parses standard output as JSON.
    #[track_caller]
    pub fn json(&self) -> Value {
        match serde_json::from_str(&self.stdout) {
            Ok(value) => value,
            Err(error) => panic!("{error} in: {}{}", self.stdout, self.stderr),
        }
    }
}

/// A temporary working directory, which is removed when the test ends.
pub struct Workspace {
    folder: tempfile::TempDir,
}

impl Workspace {
    /// Creates an empty one.
    pub fn new() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
        }
    }

    /// Creates one that holds `prices.csv`, with the last 700 days of the built-in sample.
    pub fn with_prices() -> Self {
        let workspace = Self::new();
        workspace.write_lines("prices.csv", &price_lines());
        workspace
    }

    /// Creates one that holds a copy of the files under a folder of the repository.
    pub fn copy_of(source: &str) -> Self {
        let workspace = Self::new();
        workspace.copy_folder(source, "");
        workspace
    }

    /// Returns the absolute path of a file or folder within the workspace.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file, and creates the folders above it.
    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    /// Writes a text file with no line break after its last line.
    pub fn write_lines(&self, name: &str, lines: &[String]) {
        self.write(name, lines.join("\n"));
    }

    /// Copies the files under a folder of the repository to a folder of the workspace.
    pub fn copy_folder(&self, source: &str, destination: &str) {
        let files = files_under(&repository(source));
        assert!(!files.is_empty(), "{source} holds no files");
        for (name, bytes) in files {
            self.write(Path::new(destination).join(name), bytes);
        }
    }

    /// Reads a text file.
    #[track_caller]
    pub fn read(&self, name: impl AsRef<Path>) -> String {
        let path = self.path(name);
        match fs::read_to_string(&path) {
            Ok(text) => text,
            Err(error) => panic!("{}: {error}", path.display()),
        }
    }

    /// Reads the rows of a CSV file.
    #[track_caller]
    pub fn read_csv(&self, name: impl AsRef<Path>) -> Vec<Row> {
        parse_csv(&self.read(name))
    }

    /// Reads every file under a folder.
    pub fn files(&self, folder: &str) -> Files {
        files_under(&self.path(folder))
    }

    /// Reads the parameters of all the fits in a model's folder of checkpoints, the oldest first.
    pub fn fitted_values(&self, folder: &str) -> Vec<f64> {
        let bytes = fs::read(self.path(folder).join("fits.safetensors")).unwrap();
        let tensors = SafeTensors::deserialize(&bytes).unwrap();
        let tensor = tensors.tensor("values").unwrap();
        let (values, _) = tensor.data().as_chunks();
        values.iter().copied().map(f64::from_le_bytes).collect()
    }

    /// Prepares a call of `volgrid` in this folder.
    pub fn command(&self, arguments: impl Arguments) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_volgrid"));
        command.args(arguments.words());
        command.current_dir(self.folder.path());
        command
    }

    /// Runs `volgrid`, however it ends.
    pub fn run(&self, arguments: impl Arguments) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    /// Runs `volgrid`, and asserts that it succeeds.
    #[track_caller]
    pub fn succeed(&self, arguments: impl Arguments) -> Outcome {
        let words = arguments.words();
        let outcome = self.run(&words);
        assert_eq!(outcome.status, Some(0), "{words:?}: {}", outcome.stderr);
        outcome
    }

    /// Runs `volgrid` with `--json`, asserts that it succeeds, and parses what it prints.
    #[track_caller]
    pub fn json(&self, arguments: impl Arguments) -> Value {
        let mut words = arguments.words();
        words.push("--json".to_owned());
        self.succeed(words).json()
    }

    /// Runs `volgrid`, and asserts that it ends with `status` and a message that holds `expected`.
    #[track_caller]
    pub fn assert_fails(&self, arguments: impl Arguments, status: i32, expected: &str) {
        self.run(arguments).assert_failure(status, expected);
    }

    /// Asserts that two text files are equal, without printing them if they are not.
    #[track_caller]
    pub fn assert_same_file(&self, first: &str, second: &str) {
        assert!(
            self.read(first) == self.read(second),
            "{first} differs from {second}"
        );
    }

    /// Asserts that two folders hold the same files with the same bytes.
    #[track_caller]
    pub fn assert_same_folder(&self, first: &str, second: &str) {
        self.assert_folder_holds(first, &self.files(second));
    }

    /// Asserts that a folder holds exactly these files, byte for byte.
    #[track_caller]
    pub fn assert_folder_holds(&self, folder: &str, expected: &Files) {
        let found = self.files(folder);
        assert_eq!(
            Vec::from_iter(found.keys()),
            Vec::from_iter(expected.keys())
        );
        for (name, bytes) in &found {
            assert!(
                *bytes == expected[name],
                "{folder}/{} differs",
                name.display()
            );
        }
    }
}
