//! The files of a report. A folder lists those that volgrid wrote, so that only they are ever replaced or removed.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::support::error::{Error, Result};
use crate::support::files;

const LIST: &str = "report.json";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct List {
    format: u32,
    files: BTreeSet<String>,
}

/// By path within the folder.
#[derive(Default)]
pub struct Outputs(BTreeMap<String, String>);

impl Outputs {
    pub(super) fn add(&mut self, name: &str, text: String) {
        self.0.insert(name.to_owned(), text);
    }

    fn listed(folder: &Path) -> Option<List> {
        serde_json::from_slice(&std::fs::read(folder.join(LIST)).ok()?).ok()
    }

    /// For a report that is no part of a run: the folder must be new, empty, or hold an earlier one.
    pub fn check_place(folder: &Path) -> Result<()> {
        let is_empty =
            std::fs::read_dir(folder).map_or(true, |mut entries| entries.next().is_none());
        match Self::listed(folder) {
            _ if crate::backtest::RunFolder::is_one(folder) => Err(Error::stored(
                folder,
                "it holds a run; choose another folder with --out",
            )),
            None if !is_empty => Err(Error::stored(
                folder,
                "it holds files that volgrid did not write; choose another folder with --out",
            )),
            _ => Ok(()),
        }
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        let list = |files: BTreeSet<String>| {
            files::write_with(&folder.join(LIST), |out| {
                Ok(serde_json::to_writer_pretty(
                    out,
                    &List {
                        format: FORMAT,
                        files,
                    },
                )?)
            })
        };
        let (earlier, now) = (
            Self::listed(folder)
                .map(|own| own.files)
                .unwrap_or_default(),
            self.0.keys().cloned().collect(),
        );
        // The files at the top have always been volgrid's; one in a folder of plots or tables may be a user's.
        if let Some(name) = self.0.keys().find(|name| {
            name.contains('/') && !earlier.contains(*name) && folder.join(name).exists()
        }) {
            return Err(Error::stored(
                &folder.join(name),
                "volgrid did not write this file; move it, and give the command again",
            ));
        }
        list(&earlier | &now)?;
        self.0
            .par_iter()
            .try_for_each(|(name, text)| files::write(&folder.join(name), text))?;
        let is_inside = |name: &&String| {
            Path::new(name)
                .components()
                .all(|part| matches!(part, Component::Normal(_)))
        };
        // One that is already gone needs no removing.
        earlier
            .difference(&now)
            .filter(is_inside)
            .for_each(|stale| drop(std::fs::remove_file(folder.join(stale))));
        list(now)
    }
}
