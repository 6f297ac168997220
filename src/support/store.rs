//! Where a job keeps its checkpoints: in memory, or in a run folder.
//!
//! Both are a tree of named blobs, so the code above is written once. A name is a relative path,
//! such as `checkpoints/sp500/lstm/fits.safetensors`.

use std::collections::BTreeMap;
use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::error::{Error, Result};
use super::files;
use super::sync::lock;

/// The bytes of one stored file. They are shared, so reading from memory copies nothing.
pub type Blob = Arc<Vec<u8>>;

/// A handle to a tree of files. Clones refer to the same tree.
#[derive(Clone)]
pub struct Store(Backend);

#[derive(Clone)]
enum Backend {
    Memory(Arc<Mutex<BTreeMap<PathBuf, Blob>>>),
    Folder {
        root: PathBuf,
        /// See [`files::write_with`].
        writer_tag: String,
    },
}

impl Store {
    /// Makes an empty store that never touches the disk.
    pub fn in_memory() -> Self {
        Self(Backend::Memory(Arc::default()))
    }

    /// Uses a folder that no other process writes to. It is created by the first write.
    pub fn in_folder(root: &Path) -> Self {
        Self(Backend::Folder {
            root: root.to_owned(),
            writer_tag: String::new(),
        })
    }

    /// Uses a folder in which other shards of a sweep may write the same files at the same time.
    pub fn in_shared_folder(root: &Path) -> Self {
        // Process numbers repeat across the nodes of a cluster, so the tag is random.
        let random = RandomState::new().hash_one(std::process::id());
        Self(Backend::Folder {
            root: root.to_owned(),
            writer_tag: format!(".{random:016x}"),
        })
    }

    /// Returns the folder on disk, or `None` for a store in memory.
    pub fn folder(&self) -> Option<&Path> {
        match &self.0 {
            Backend::Memory(_) => None,
            Backend::Folder { root, .. } => Some(root),
        }
    }

    /// Returns the path by which messages name a file of the store.
    pub fn location(&self, name: &Path) -> PathBuf {
        match self.folder() {
            Some(root) => root.join(name),
            None => name.to_owned(),
        }
    }

    /// Says whether there is a file of this name.
    pub fn contains(&self, name: &Path) -> bool {
        match &self.0 {
            Backend::Memory(blobs) => lock(blobs).contains_key(name),
            Backend::Folder { root, .. } => root.join(name).exists(),
        }
    }

    /// Reads a whole file.
    pub fn read(&self, name: &Path) -> Result<Blob> {
        let outcome = match &self.0 {
            Backend::Memory(blobs) => {
                let found = lock(blobs).get(name).cloned();
                found.ok_or_else(|| io::ErrorKind::NotFound.into())
            }
            Backend::Folder { root, .. } => fs::read(root.join(name)).map(Arc::new),
        };
        outcome.map_err(Error::io(&self.location(name)))
    }

    /// Replaces a file with `bytes`. A reader sees the old file or the new one, never a part.
    pub fn write(&self, name: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.write_with(name, |out| out.write_all(bytes.as_ref()))
    }

    /// Replaces a file with what `fill` writes, which on disk need not fit in memory.
    pub fn write_with(
        &self,
        name: &Path,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        match &self.0 {
            Backend::Memory(blobs) => {
                let mut bytes = Vec::new();
                fill(&mut bytes).map_err(Error::io(name))?;
                lock(blobs).insert(name.to_owned(), Arc::new(bytes));
                Ok(())
            }
            Backend::Folder { root, writer_tag } => {
                files::write_with(&root.join(name), writer_tag, fill)
            }
        }
    }

    /// Lists the names of the files directly within `folder`, in no particular order. A folder
    /// that does not exist has none.
    pub fn file_names(&self, folder: &Path) -> Vec<String> {
        let mut names = Vec::new();
        match &self.0 {
            Backend::Memory(blobs) => {
                // Paths sort by their components, so all that lies within a folder follows it.
                for (path, _) in lock(blobs).range(folder.to_owned()..) {
                    if !path.starts_with(folder) {
                        break;
                    }
                    if path.parent() == Some(folder) {
                        names.extend(file_name(path));
                    }
                }
            }
            Backend::Folder { root, .. } => {
                let Ok(entries) = fs::read_dir(root.join(folder)) else {
                    return names;
                };
                for entry in entries.flatten() {
                    if entry.file_type().is_ok_and(|kind| !kind.is_dir()) {
                        names.extend(file_name(&entry.path()));
                    }
                }
            }
        }
        names
    }

    /// Removes a file that is no longer needed. One that stays behind does no harm, so a failure
    /// is ignored.
    pub fn discard(&self, name: &Path) {
        match &self.0 {
            Backend::Memory(blobs) => drop(lock(blobs).remove(name)),
            Backend::Folder { root, .. } => drop(fs::remove_file(root.join(name))),
        }
    }

    /// Removes a folder if it is empty. In memory a folder exists only through its files.
    pub fn discard_empty_folder(&self, folder: &Path) {
        if let Some(root) = self.folder() {
            let _ = fs::remove_dir(root.join(folder));
        }
    }
}

/// Returns the last part of a path. A name that is not Unicode cannot be one of volgrid's.
fn file_name(path: &Path) -> Option<String> {
    Some(path.file_name()?.to_str()?.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_and_a_folder_behave_alike() {
        let folder = tempfile::tempdir().unwrap();
        for store in [Store::in_memory(), Store::in_folder(folder.path())] {
            for name in ["a/one", "a/two", "a/deeper/three", "a-b/four", "five"] {
                store.write(Path::new(name), name).unwrap();
            }
            store.write(Path::new("a/one"), "replaced").unwrap();
            assert_eq!(*store.read(Path::new("a/one")).unwrap(), b"replaced");

            let mut names = store.file_names(Path::new("a"));
            names.sort();
            assert_eq!(names, ["one", "two"]);
            assert!(store.file_names(Path::new("missing")).is_empty());

            store.discard(Path::new("a/two"));
            assert!(store.contains(Path::new("a/one")));
            assert!(!store.contains(Path::new("a/two")));
            let missing = store.read(Path::new("a/two"));
            assert!(matches!(missing, Err(Error::Io { .. })));
        }
    }
}
