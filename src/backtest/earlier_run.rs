//! Keeping a finished run usable while an update replaces its files.
//!
//! An update writes many files, and a full disk or a kill can stop it between any two. So it first
//! gives every file that a forecast reads a second name, in a folder that is itself a whole run
//! folder. Files are only ever replaced by renaming, so those names keep the earlier content, and
//! being hard links they take no room. The folder is removed once the update has finished.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

use super::job::CHECKPOINTS_FOLDER;
use super::manifest::{EXPERIMENT_FILE, FORECASTS_FILE, MANIFEST_FILE, Manifest};
use crate::support::error::{Error, Result};
use crate::support::store::Store;

/// The earlier run is kept in this folder within its run folder.
pub const EARLIER_RUN_FOLDER: &str = ".volgrid-earlier";

/// A checkpoint lies this many folders deep: within those of all checkpoints, its series and its
/// model.
const CHECKPOINT_DEPTH: usize = 3;

/// Keeps the finished run that `manifest` describes. The manifest comes last, so what is kept
/// counts as a run only once it is whole.
pub fn keep(run_folder: &Path, manifest: &Manifest) -> Result<()> {
    remove(run_folder)?;
    let kept = run_folder.join(EARLIER_RUN_FOLDER);
    fs::create_dir(&kept).map_err(Error::io(&kept))?;
    for name in [EXPERIMENT_FILE, FORECASTS_FILE, CHECKPOINTS_FOLDER] {
        let destination = kept.join(name);
        link_tree(&run_folder.join(name), &destination, CHECKPOINT_DEPTH)
            .map_err(Error::io(&destination))?;
    }
    manifest.write(&Store::in_folder(&kept))
}

/// Removes the run that was kept, if there is one. Its manifest goes first.
pub fn remove(run_folder: &Path) -> Result<()> {
    let kept = run_folder.join(EARLIER_RUN_FOLDER);
    let manifest = fs::remove_file(kept.join(MANIFEST_FILE));
    for outcome in [manifest, fs::remove_dir_all(&kept)] {
        if let Err(cause) = outcome
            && cause.kind() != ErrorKind::NotFound
        {
            return Err(Error::io(&kept)(cause));
        }
    }
    Ok(())
}

/// Gives a file, or each file down to `depth` folders, a second name. What is missing is skipped.
fn link_tree(source: &Path, destination: &Path, depth: usize) -> io::Result<()> {
    if source.is_file() {
        // Not every file system has hard links.
        if fs::hard_link(source.canonicalize()?, destination).is_err() {
            fs::copy(source, destination)?;
        }
    } else if source.is_dir() && depth > 0 {
        fs::create_dir(destination)?;
        for entry in fs::read_dir(source)? {
            let name = entry?.file_name();
            link_tree(&source.join(&name), &destination.join(&name), depth - 1)?;
        }
    }
    Ok(())
}
