//! Writing files so that a crash or a full disk never leaves half of one in its place.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

use super::error::{Error, Result};

/// A file's name ends in this until the file is whole.
pub const PARTIAL_SUFFIX: &str = ".volgrid-partial";

const WRITE_BUFFER_BYTES: usize = 64 * 1024;

/// With a hash and a checkpoint's name after it, this stays well within any file system's limit.
const MAX_NAME_CHARS: usize = 40;

/// Replaces the file at `path` with `bytes`, and creates its folder if that is missing.
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    write_with(path, "", |out| out.write_all(bytes.as_ref()))
}

/// Has `fill` write a file beside `path`, syncs it, and renames it into place.
///
/// `writer_tag` goes into the unfinished file's name, to keep apart processes that may write the
/// same file at once. A lone writer leaves it empty, and so overwrites what a crash left behind.
pub fn write_with(
    path: &Path,
    writer_tag: &str,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(writer_tag);
    partial.push(PARTIAL_SUFFIX);

    let outcome = write_and_rename(Path::new(&partial), path, fill);
    if outcome.is_err() {
        // The write's own error is the one to report.
        let _ = fs::remove_file(&partial);
    }
    outcome.map_err(Error::io(path))
}

fn write_and_rename(
    partial: &Path,
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    let mut out = BufWriter::with_capacity(WRITE_BUFFER_BYTES, File::create(partial)?);
    fill(&mut out)?;
    out.into_inner()?.sync_data()?;
    fs::rename(partial, path)
}

/// Turns a user's text into a file name.
///
/// Text that had to be changed gets a hash of the original. So names that differ stay different,
/// also where a file system ignores case. Run folders are laid out by these names, so the rule is
/// part of the stored format.
pub fn safe_name(text: &str) -> String {
    let mut name = String::new();
    for character in text.chars().take(MAX_NAME_CHARS) {
        if character.is_ascii_alphanumeric() || character == '-' {
            name.push(character.to_ascii_lowercase());
        } else {
            name.push('_');
        }
    }
    if name == text && !name.is_empty() {
        name
    } else {
        format!("{name}.{:08x}", xxh3_64(text.as_bytes()) as u32)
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

        let outcome = write_with(&path, "", |out| {
            out.write_all(b"half")?;
            Err(io::ErrorKind::StorageFull.into())
        });

        assert!(outcome.is_err());
        assert_eq!(fs::read_to_string(&path).unwrap(), "whole");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn names_cannot_leave_their_folder_or_collide() {
        assert_eq!(safe_name("gjr_t-2"), "gjr_t-2");
        assert!(safe_name("../x").starts_with("___x."));
        assert_ne!(safe_name("BRK.B"), safe_name("BRK/B"));
    }
}
