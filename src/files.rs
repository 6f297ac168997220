//! Writing files so that a crash or a full disk never leaves half of one in its place.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::OnceLock;

use crate::error::{Error, Result};

/// What a file's name ends in until it is whole.
pub const PARTIAL: &str = ".volgrid-partial";

static WRITER: OnceLock<String> = OnceLock::new();

/// From now on this process's unfinished files have names of their own, since others may write the same files.
pub fn write_beside_others() {
    WRITER.get_or_init(|| format!(".{:016x}", RandomState::new().hash_one(std::process::id())));
}

/// Writes beside `path`, syncs, and renames into place.
pub fn write_with(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut partial = path.as_os_str().to_owned();
    partial.extend(WRITER.get().map(AsRef::<std::ffi::OsStr>::as_ref));
    partial.push(PARTIAL);
    let attempt = || {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        let mut out = BufWriter::with_capacity(1 << 16, File::create(&partial)?);
        fill(&mut out)?;
        out.into_inner()?.sync_data()?;
        fs::rename(&partial, path)
    };
    attempt().map_err(|source| {
        // The write's own error is the one to report.
        let _ = fs::remove_file(&partial);
        Error::io(path)(source)
    })
}

pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    write_with(path, |out| out.write_all(bytes.as_ref()))
}

/// A file name for users' text. Names that differ stay different, also where a file system ignores case.
pub fn safe_name(text: &str) -> String {
    let plain = |c: char| {
        if c.is_ascii_alphanumeric() || c == '-' || c == '_' {
            c.to_ascii_lowercase()
        } else {
            '_'
        }
    };
    let name: String = text.chars().take(40).map(plain).collect();
    if name == text && !name.is_empty() {
        name
    } else {
        format!(
            "{name}.{:08x}",
            xxhash_rust::xxh3::xxh3_64(text.as_bytes()) as u32
        )
    }
}

/// Users' text as a CSV cell that a spreadsheet shows as text and never runs as a formula.
pub fn csv_text(text: &str) -> String {
    let guard =
        if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']) {
            "'"
        } else {
            ""
        };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

/// A number as a CSV cell: every digit that it has, or nothing where it is unknown.
pub struct CsvNumber(pub f64);

impl std::fmt::Display for CsvNumber {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        if self.0.is_finite() {
            write!(f, "{:?}", self.0)
        } else {
            Ok(())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_earlier_file_whole_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("scores.csv");
        write(&path, "whole").unwrap();
        let failed = write_with(&path, |out| {
            out.write_all(b"half")
                .and(Err(io::ErrorKind::StorageFull.into()))
        });
        assert!(failed.is_err());
        assert_eq!(fs::read_to_string(&path).unwrap(), "whole");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn names_cannot_leave_their_folder_or_collide() {
        assert_eq!(safe_name("gjr"), "gjr");
        assert!(safe_name("../x").starts_with("___x."));
        assert_ne!(safe_name("BRK.B"), safe_name("BRK/B"));
    }

    #[test]
    fn text_cannot_become_a_formula() {
        assert_eq!(csv_text("=SUM(A1,\"x\")"), "\"'=SUM(A1,\"\"x\"\")\"");
        assert_eq!(csv_text("EURUSD=X"), "EURUSD=X");
    }
}
