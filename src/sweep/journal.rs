//! The files in which a run folder keeps its finished trials.
//!
//! Each process appends to one journal, and reads those of all processes. No file has two writers,
//! so a folder on a shared file system needs no server. A line is a checksum, a space and one JSON
//! record. A line that is cut short or damaged costs only its trial, which is run again.

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::Deserialize;
use xxhash_rust::xxh3::xxh3_64;

use super::record::{RECORD_FORMAT, TrialRecord};
use super::shard::{JOURNAL_EXTENSION, Shard};
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;

/// A killed process loses no trial. A machine that loses power loses those of about this long.
const SYNC_INTERVAL: Duration = Duration::from_secs(1);

/// A journal's lock is waited for this long. A status query holds it for an instant, and the last
/// process of a requeued task may still be saving.
const LOCK_TIMEOUT: Duration = Duration::from_secs(2);
const LOCK_RETRY_INTERVAL: Duration = Duration::from_millis(20);

/// A line starts with sixteen hexadecimal digits and a space.
const CHECKSUM_PREFIX_BYTES: usize = 17;

/// The journal that this process writes comes first in an index.
const THIS_PROCESS: usize = 0;

/// The learning curves of a record with millions of epochs would still fit in this.
const MAX_RECORD_MEGABYTES: u64 = 200;

#[derive(Debug, thiserror::Error)]
#[error("it has a line of more than {MAX_RECORD_MEGABYTES} MB, so it is no journal; remove it")]
struct RecordTooLong;

#[derive(Debug, thiserror::Error)]
enum JournalError {
    #[error("another volgrid is running this shard")]
    Busy,
    #[error("it has format {0}, which needs a newer volgrid")]
    NewerFormat(u32),
}

/// This process's journal. It is locked for as long as the writer lives.
pub struct JournalWriter {
    path: PathBuf,
    file: File,
    /// The bytes of the whole lines in the file.
    length: u64,
    last_sync: Instant,
}

/// Where each finished trial stands in the journals of a folder. Only its loss is kept in memory.
pub struct JournalIndex {
    folder: PathBuf,
    journals: Vec<Journal>,
    /// The entries by trial id. Where a trial was recorded twice, the first that was seen stays.
    entries: HashMap<u64, Entry>,
}

struct Journal {
    path: PathBuf,
    bytes_read: u64,
}

#[derive(Clone, Copy)]
struct Entry {
    /// The validation loss, which is NaN where the trial failed.
    loss: f64,
    /// The index of the journal that has the record.
    journal: usize,
    /// The byte at which the record's line starts.
    offset: u64,
}

/// Opens a shard's journal for appending, and reads all journals of the folder.
pub fn open(
    folder: &Path,
    shard: Shard,
    reporter: &Reporter,
) -> Result<(JournalWriter, JournalIndex)> {
    fs::create_dir_all(folder).map_err(Error::io(folder))?;
    let path = folder.join(shard.file_name(JOURNAL_EXTENSION));
    let file = File::options().create(true).append(true).open(&path);
    let file = file.map_err(Error::io(&path))?;
    wait_for_lock(&file, &path)?;

    let mut index = JournalIndex {
        folder: folder.to_owned(),
        journals: vec![Journal::unread(path.clone())],
        entries: HashMap::new(),
    };
    index.refresh(reporter)?;

    // This drops a line that an interruption left unfinished.
    let length = index.journals[THIS_PROCESS].bytes_read;
    file.set_len(length).map_err(Error::io(&path))?;
    let writer = JournalWriter {
        path,
        file,
        length,
        last_sync: Instant::now(),
    };
    Ok((writer, index))
}

/// Any other failure to lock is ignored, because some cluster file systems have no locks.
fn wait_for_lock(file: &File, path: &Path) -> Result<()> {
    let started = Instant::now();
    while let Err(TryLockError::WouldBlock) = file.try_lock() {
        if started.elapsed() > LOCK_TIMEOUT {
            return Err(Error::stored(path, JournalError::Busy));
        }
        std::thread::sleep(LOCK_RETRY_INTERVAL);
    }
    Ok(())
}

/// Says whether a process is running this shard, and so holds the lock on its journal.
pub fn is_being_written(folder: &Path, shard: Shard) -> bool {
    match File::open(folder.join(shard.file_name(JOURNAL_EXTENSION))) {
        Ok(file) => matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)),
        Err(_) => false,
    }
}

impl JournalWriter {
    /// Appends a record, and returns the bytes of the file that its line takes.
    pub fn append(&mut self, record: &TrialRecord) -> Result<Range<u64>> {
        let json = serde_json::to_string(record);
        let json = json.map_err(|cause| Error::stored(&self.path, cause))?;
        let line = format!("{}{json}\n", checksum_prefix(json.as_bytes()));
        if let Err(source) = self.file.write_all(line.as_bytes()) {
            // The write's error is the one to report, whether or not its remains can be cut off.
            let _ = self.file.set_len(self.length);
            return Err(Error::io(&self.path)(source));
        }
        let start = self.length;
        self.length += line.len() as u64;
        if self.last_sync.elapsed() > SYNC_INTERVAL {
            self.sync()?;
        }
        Ok(start..self.length)
    }

    /// Makes sure that every record so far has reached the disk.
    pub fn sync(&mut self) -> Result<()> {
        self.last_sync = Instant::now();
        self.file.sync_data().map_err(Error::io(&self.path))
    }
}

impl JournalIndex {
    /// Reads the whole lines that any journal has gained since the last call.
    pub fn refresh(&mut self, reporter: &Reporter) -> Result<()> {
        self.find_new_journals()?;
        for journal in 0..self.journals.len() {
            self.read_new_lines(journal, reporter)?;
        }
        Ok(())
    }

    fn find_new_journals(&mut self) -> Result<()> {
        let listing = fs::read_dir(&self.folder).map_err(Error::io(&self.folder))?;
        let mut new_paths = Vec::new();
        for entry in listing.flatten() {
            let path = entry.path();
            let is_journal = path.extension() == Some(JOURNAL_EXTENSION.as_ref());
            if is_journal && self.journals.iter().all(|known| known.path != path) {
                new_paths.push(path);
            }
        }
        new_paths.sort();
        for path in new_paths {
            self.journals.push(Journal::unread(path));
        }
        Ok(())
    }

    fn read_new_lines(&mut self, journal: usize, reporter: &Reporter) -> Result<()> {
        let path = self.journals[journal].path.clone();
        let mut offset = self.journals[journal].bytes_read;
        let mut reader = open_at(&path, offset).map_err(Error::io(&path))?;
        let mut line = Vec::new();
        loop {
            line.clear();
            let mut limited = reader.by_ref().take(MAX_RECORD_MEGABYTES * 1_000_000);
            let outcome = limited.read_until(b'\n', &mut line);
            outcome.map_err(Error::io(&path))?;
            if limited.limit() == 0 {
                return Err(Error::stored(&path, RecordTooLong));
            }
            // A line without its end may still be being written.
            if !line.ends_with(b"\n") {
                return Ok(());
            }
            match parse_line(&line, &path)? {
                Some(record) => self.insert(&record, journal, offset),
                None => reporter.alert(format!(
                    "{}: the record at byte {offset} is damaged, and is not used",
                    path.display()
                )),
            }
            offset += line.len() as u64;
            self.journals[journal].bytes_read = offset;
        }
    }

    /// Enters a record that this process has just written to those `bytes` of its journal.
    pub fn add_appended(&mut self, record: &TrialRecord, bytes: Range<u64>) {
        self.insert(record, THIS_PROCESS, bytes.start);
        self.journals[THIS_PROCESS].bytes_read = bytes.end;
    }

    fn insert(&mut self, record: &TrialRecord, journal: usize, offset: u64) {
        self.entries.entry(record.trial).or_insert(Entry {
            loss: record.loss_or_nan(),
            journal,
            offset,
        });
    }

    /// Makes room for this many more trials at once, so that memory does not grow as they finish.
    pub fn reserve(&mut self, trials: usize) {
        self.entries.reserve(trials);
    }

    /// Returns a trial's loss, which is NaN where it failed, or `None` where it has not finished.
    pub fn loss(&self, trial: u64) -> Option<f64> {
        Some(self.entries.get(&trial)?.loss)
    }

    /// Reads a trial's whole record from its journal.
    pub fn record(&self, trial: u64) -> Result<Option<TrialRecord>> {
        let Some(entry) = self.entries.get(&trial) else {
            return Ok(None);
        };
        let path = &self.journals[entry.journal].path;
        let mut reader = open_at(path, entry.offset).map_err(Error::io(path))?;
        let mut line = Vec::new();
        let outcome = reader.read_until(b'\n', &mut line);
        outcome.map_err(Error::io(path))?;
        // A leaderboard may outlive its folder, and another sweep's record may stand there now.
        Ok(parse_line(&line, path)?.filter(|record| record.trial == trial))
    }
}

impl Journal {
    fn unread(path: PathBuf) -> Self {
        Self {
            path,
            bytes_read: 0,
        }
    }
}

fn open_at(path: &Path, offset: u64) -> io::Result<BufReader<File>> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(offset))?;
    Ok(BufReader::new(file))
}

fn checksum_prefix(json: &[u8]) -> String {
    format!("{:016x} ", xxh3_64(json))
}

/// Reads one line of the journal at `path`. It returns `None` for a damaged line.
fn parse_line(line: &[u8], path: &Path) -> Result<Option<TrialRecord>> {
    /// This much of a record can be read in every format.
    #[derive(Deserialize)]
    struct Version {
        format: u32,
    }

    let line = line.trim_ascii_end();
    let Some((prefix, json)) = line.split_at_checked(CHECKSUM_PREFIX_BYTES) else {
        return Ok(None);
    };
    if prefix != checksum_prefix(json).as_bytes() {
        return Ok(None);
    }
    if let Ok(Version { format }) = serde_json::from_slice(json)
        && format != RECORD_FORMAT
    {
        return Err(Error::stored(path, JournalError::NewerFormat(format)));
    }
    Ok(serde_json::from_slice(json).ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn open_whole(folder: &Path) -> (JournalWriter, JournalIndex) {
        open(folder, Shard::WHOLE, &Reporter::silent()).unwrap()
    }

    fn failure(trial: u64, cause: &str) -> TrialRecord {
        TrialRecord::failed(trial, cause.to_owned(), Vec::new())
    }

    #[test]
    fn a_journal_cut_or_damaged_anywhere_keeps_every_other_record_and_takes_more() {
        let folder = tempfile::tempdir().unwrap();
        let (mut writer, _) = open_whole(folder.path());
        let first = TrialRecord::scored(1, 0.1, Vec::new());
        writer.append(&first).unwrap();
        let second_line = writer.append(&failure(2, "diverged")).unwrap();
        drop(writer);
        let path = folder.path().join("0-of-1.journal");
        let whole = fs::read(&path).unwrap();

        for position in second_line.start as usize..whole.len() {
            let mut flipped = whole.clone();
            flipped[position] ^= 4;
            for broken in [&whole[..position], &flipped] {
                fs::write(&path, broken).unwrap();
                let (mut writer, index) = open_whole(folder.path());
                assert_eq!(index.loss(1), Some(0.1), "byte {position}");
                assert_eq!(index.loss(2), None, "byte {position}");

                writer.append(&failure(2, "again")).unwrap();
                drop(writer);
                let (_, index) = open_whole(folder.path());
                assert_eq!(index.record(2).unwrap().unwrap().cause.unwrap(), "again");
            }
        }
    }
}
