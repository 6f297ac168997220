//! Where a sweep keeps its finished trials: in memory, or in the journals of a run folder.
//!
//! The sweep owns the [`TrialStore`], and with it the lock on its journal. Leaderboards get a
//! [`TrialReader`], which holds no lock and so may outlive the job.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::journal::{self, JournalIndex, JournalWriter};
use super::record::TrialRecord;
use super::shard::{Shard, TRIALS_FOLDER};
use crate::support::error::Result;
use crate::support::reporter::Reporter;
use crate::support::store::Store;
use crate::support::sync::lock;

/// Records by trial id.
type SharedRecords = Arc<Mutex<HashMap<u64, TrialRecord>>>;

/// Takes finished trials from any thread.
pub enum TrialStore {
    Memory(SharedRecords),
    Journals {
        writer: Mutex<JournalWriter>,
        index: Arc<Mutex<JournalIndex>>,
    },
}

/// Looks up the records of a [`TrialStore`].
#[derive(Clone)]
pub enum TrialReader {
    Memory(SharedRecords),
    Journals(Arc<Mutex<JournalIndex>>),
}

impl TrialStore {
    /// Opens the journals of a store that is a folder. For a store in memory, it starts empty.
    pub fn open(
        store: &Store,
        shard: Shard,
        expected_trials: usize,
        reporter: &Reporter,
    ) -> Result<Self> {
        let Some(run_folder) = store.folder() else {
            let records = HashMap::with_capacity(expected_trials);
            return Ok(Self::Memory(Arc::new(Mutex::new(records))));
        };
        let (writer, mut index) = journal::open(&run_folder.join(TRIALS_FOLDER), shard, reporter)?;
        index.reserve(expected_trials);
        Ok(Self::Journals {
            writer: Mutex::new(writer),
            index: Arc::new(Mutex::new(index)),
        })
    }

    /// Keeps a finished trial. Where the trial is there already, its earlier record stays in use.
    pub fn add(&self, record: TrialRecord) -> Result<()> {
        match self {
            Self::Memory(records) => {
                lock(records).entry(record.trial).or_insert(record);
            }
            Self::Journals { writer, index } => {
                // The writer stays locked, so that lines enter the index in the file's order.
                let mut writer = lock(writer);
                let bytes = writer.append(&record)?;
                lock(index).add_appended(&record, bytes);
            }
        }
        Ok(())
    }

    /// Returns a trial's loss, which is NaN where it failed, or `None` where it has not finished.
    pub fn loss(&self, trial: u64) -> Option<f64> {
        match self {
            Self::Memory(records) => Some(lock(records).get(&trial)?.loss_or_nan()),
            Self::Journals { index, .. } => lock(index).loss(trial),
        }
    }

    /// Takes in the trials that other shards have finished since the last call.
    pub fn refresh(&self, reporter: &Reporter) -> Result<()> {
        match self {
            Self::Memory(_) => Ok(()),
            Self::Journals { index, .. } => lock(index).refresh(reporter),
        }
    }

    /// Makes sure that every trial so far has reached the disk, if there is one.
    pub fn sync(&self) -> Result<()> {
        match self {
            Self::Memory(_) => Ok(()),
            Self::Journals { writer, .. } => lock(writer).sync(),
        }
    }

    /// Returns a handle that reads this store's records.
    pub fn reader(&self) -> TrialReader {
        match self {
            Self::Memory(records) => TrialReader::Memory(records.clone()),
            Self::Journals { index, .. } => TrialReader::Journals(index.clone()),
        }
    }
}

impl TrialReader {
    /// Returns a trial's record, or `None` where it has none.
    pub fn record(&self, trial: u64) -> Result<Option<TrialRecord>> {
        match self {
            Self::Memory(records) => Ok(lock(records).get(&trial).cloned()),
            Self::Journals(index) => lock(index).record(trial),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reader_outlives_its_store_and_does_not_keep_the_journal_locked() {
        let folder = tempfile::tempdir().unwrap();
        for store in [Store::in_memory(), Store::in_folder(folder.path())] {
            let trials = TrialStore::open(&store, Shard::WHOLE, 2, &Reporter::silent()).unwrap();
            trials.add(TrialRecord::scored(1, 0.5, Vec::new())).unwrap();
            let failure = TrialRecord::failed(2, "diverged".to_owned(), Vec::new());
            trials.add(failure).unwrap();
            assert_eq!(trials.loss(1), Some(0.5));
            assert!(trials.loss(2).unwrap().is_nan());
            assert_eq!(trials.loss(3), None);

            let reader = trials.reader();
            drop(trials);
            let journals = folder.path().join(TRIALS_FOLDER);
            assert!(!journal::is_being_written(&journals, Shard::WHOLE));
            let record = reader.record(2).unwrap().unwrap();
            assert_eq!(record.cause.unwrap(), "diverged");
        }
    }
}
