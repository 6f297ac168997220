//! Writing a report's files without ever replacing or removing one of the user's.
//!
//! Which plots and tables a report has depends on its results, so a later report must remove some
//! files of an earlier one. The folder's `report.json` therefore lists the files that volgrid
//! wrote. A page or a heat map that stands alone is known by a mark at its start instead.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Component, Path};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::backtest::RunFolder;
use crate::support::error::{Error, Result};
use crate::support::store::Store;

/// This file lists the report's other files. Its format has a number, so that it can change.
const LIST_FILE: &str = "report.json";
const LIST_FORMAT: u32 = 1;

/// Why a report cannot go where it was asked to.
#[derive(Debug, thiserror::Error)]
enum PlaceError {
    #[error("it holds a run; choose another folder with `out`")]
    FolderHoldsRun,

    #[error("it holds files that volgrid did not write; choose another folder with `out`")]
    ForeignFolder,

    #[error("volgrid did not write this file; move it, and try again")]
    ForeignFileInFolder,

    #[error("volgrid did not write this file; choose another with `{option}`")]
    ForeignFile { option: &'static str },
}

/// The contents of `report.json`.
#[derive(Serialize, Deserialize)]
struct FileList {
    format: u32,
    files: BTreeSet<String>,
}

impl FileList {
    /// Reads a store's list. One that is missing or damaged counts as none.
    fn read(store: &Store) -> Option<Self> {
        let bytes = store.read(Path::new(LIST_FILE)).ok()?;
        serde_json::from_slice(&bytes).ok()
    }

    /// Replaces a store's list with one of these files.
    fn write(files: BTreeSet<String>, store: &Store) -> Result<()> {
        let list = Self {
            format: LIST_FORMAT,
            files,
        };
        store.write_with(Path::new(LIST_FILE), |out| {
            Ok(serde_json::to_writer_pretty(out, &list)?)
        })
    }
}

/// The files of one report, gathered before any is written.
#[derive(Default)]
pub struct Outputs {
    /// Holds each file's text, by its path within the store.
    files: BTreeMap<String, String>,
}

impl Outputs {
    /// Adds a file. `name` is its path within the store, with `/` between the parts.
    pub fn add(&mut self, name: impl Into<String>, text: String) {
        self.files.insert(name.into(), text);
    }

    /// Writes the files, and removes those of an earlier report that this one does not have.
    pub fn write(&self, store: &Store) -> Result<()> {
        let earlier = match FileList::read(store) {
            Some(list) => list.files,
            None => BTreeSet::new(),
        };
        let current: BTreeSet<String> = self.files.keys().cloned().collect();
        for name in current.difference(&earlier) {
            // The names at the top of the folder are volgrid's alone, but a user may have saved a
            // file among the plots or the tables.
            if name.contains('/') && store.contains(Path::new(name)) {
                let path = store.location(Path::new(name));
                return Err(Error::stored(&path, PlaceError::ForeignFileInFolder));
            }
        }

        // Listing both reports first means that a crash leaves no file of either unaccounted for.
        FileList::write(&earlier | &current, store)?;
        self.files
            .par_iter()
            .try_for_each(|(name, text)| store.write(Path::new(name), text))?;
        for stale in earlier.difference(&current) {
            if stays_within_folder(Path::new(stale)) {
                store.discard(Path::new(stale));
            }
        }
        FileList::write(current, store)
    }
}

/// The list is a file that anyone may have edited, so a name in it is not trusted to be relative.
fn stays_within_folder(name: &Path) -> bool {
    name.components()
        .all(|part| matches!(part, Component::Normal(_)))
}

/// Refuses a folder for an evaluation's report unless it is new, is empty, or holds an earlier one.
pub fn check_evaluation_folder(folder: &Path) -> Result<()> {
    if RunFolder::is_one(folder) {
        return Err(Error::stored(folder, PlaceError::FolderHoldsRun));
    }
    let has_files = fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some());
    if has_files && FileList::read(&Store::in_folder(folder)).is_none() {
        return Err(Error::stored(folder, PlaceError::ForeignFolder));
    }
    Ok(())
}

/// Refuses a path that holds a file which does not start with `mark`. `option` is the key with
/// which the user can choose another path.
pub fn check_replaceable(path: &Path, mark: &str, option: &'static str) -> Result<()> {
    match fs::read(path) {
        Ok(bytes) if !bytes.starts_with(mark.as_bytes()) => {
            Err(Error::stored(path, PlaceError::ForeignFile { option }))
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write_report(names: &[&str], store: &Store) -> Result<()> {
        let mut outputs = Outputs::default();
        for &name in names {
            outputs.add(name, "volgrid's".to_owned());
        }
        outputs.write(store)
    }

    #[test]
    fn a_later_report_removes_only_the_files_of_the_earlier_one() {
        let store = Store::in_memory();
        write_report(&["plots/old.svg"], &store).unwrap();
        store.write(Path::new("plots/mine.svg"), "mine").unwrap();
        write_report(&["plots/new.svg"], &store).unwrap();
        assert_eq!(
            store.file_names(Path::new("plots")),
            ["mine.svg", "new.svg"]
        );
    }

    #[test]
    fn a_users_file_among_the_plots_is_not_replaced() {
        let store = Store::in_memory();
        store.write(Path::new("plots/mine.svg"), "mine").unwrap();
        assert!(write_report(&["plots/mine.svg"], &store).is_err());
        assert_eq!(*store.read(Path::new("plots/mine.svg")).unwrap(), b"mine");
    }
}
