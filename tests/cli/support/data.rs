//! Finds and reads the tests' input: files of the repository, the built-in S&P 500 sample, and the
//! market data that lies beside the repository in `../shared`.

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use flate2::read::GzDecoder;

use super::csv::{Row, parse_csv};

/// The days in the short series. That is enough to fit every kind, and few enough to do so quickly.
const SHORT_SERIES_DAYS: usize = 700;

/// The contents of files, by their paths within a folder.
pub type Files = BTreeMap<PathBuf, Vec<u8>>;

/// Returns the absolute path of a file or folder of the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Returns the absolute path of market data in `../shared`, which must exist.
pub fn shared(path: &str) -> String {
    let path = repository("../shared").join(path);
    assert!(path.exists(), "{} is missing", path.display());
    path.display().to_string()
}

/// Returns the path of the built-in sample, which has the S&P 500 from 1999 to 2018.
pub fn sample_path() -> PathBuf {
    repository("assets/sp500.csv.gz")
}

/// Returns the lines of the short series: the header and the last days of the built-in sample.
/// The columns are `Date,Open,High,Low,Close,Adj Close,Volume`.
pub fn price_lines() -> Vec<String> {
    let compressed = fs::read(sample_path()).unwrap();
    let mut text = String::new();
    GzDecoder::new(&compressed[..])
        .read_to_string(&mut text)
        .unwrap();
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    lines.drain(1..lines.len() - SHORT_SERIES_DAYS);
    lines
}

/// Returns the header of the short series, and its lines from the index `first_line` on.
pub fn price_lines_from(first_line: usize) -> Vec<String> {
    let mut lines = price_lines();
    lines.drain(1..first_line);
    lines
}

/// Returns the days of the short series.
pub fn price_rows() -> Vec<Row> {
    parse_csv(&price_lines().join("\n"))
}

/// Returns the log returns of the short series times `scale`, which is 100 for percent.
pub fn log_returns(scale: f64) -> Vec<f64> {
    let mut returns = Vec::new();
    for days in price_rows().windows(2) {
        let growth = days[1].number("Adj Close") / days[0].number("Adj Close");
        returns.push(scale * growth.ln());
    }
    returns
}

/// Reads every file under a folder. A file that vanishes meanwhile is skipped, so this may watch a
/// folder that a running process writes to. A folder that does not exist has no files.
pub fn files_under(root: &Path) -> Files {
    let mut files = Files::new();
    let mut pending = vec![root.to_owned()];
    while let Some(path) = pending.pop() {
        if let Ok(entries) = fs::read_dir(&path) {
            pending.extend(entries.flatten().map(|entry| entry.path()));
        } else if let Ok(bytes) = fs::read(&path) {
            files.insert(path.strip_prefix(root).unwrap().to_owned(), bytes);
        }
    }
    files
}

/// Tells whether a file's name ends in a dot and `extension`.
pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found == extension)
}

/// Returns a `[[model]]` table of an experiment file. `keys` are further lines of TOML.
pub fn model_table(kind: &str, name: &str, keys: &str) -> String {
    format!("\n[[model]]\nkind = '{kind}'\nname = '{name}'\n{keys}\n")
}

/// Returns the date with which a line of prices starts.
pub fn date_of(line: &str) -> &str {
    line.split(',').next().unwrap()
}
