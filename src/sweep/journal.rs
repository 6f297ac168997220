//! The trial store: each process appends finished trials to a journal of its own, and reads everyone's.
//!
//! A line is a checksum, a space, and one JSON record. No file has two writers, so a shared folder needs no server.

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::{BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;

/// Within the run folder.
pub const FOLDER: &str = "trials";
const FORMAT: u32 = 1;
const EXTENSION: &str = "journal";
/// A killed process loses nothing; a machine that loses power loses at most this much.
const SYNC_EVERY: Duration = Duration::from_secs(1);

/// Part `index` of `count`, from 0.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    pub(super) fn journal(self, folder: &Path) -> PathBuf {
        folder.join(format!("{self}.{EXTENSION}"))
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}-of-{}", self.index, self.count)
    }
}

impl std::str::FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = |(index, count): (&str, &str)| {
            Some(Self {
                index: index.parse().ok()?,
                count: count.parse().ok()?,
            })
        };
        text.split_once('/')
            .and_then(parse)
            .filter(|own| own.index < own.count)
            .ok_or("it must be I/N, with I from 0 to N - 1")
    }
}

/// One network's losses by epoch. Validation starts with the untrained network's.
#[derive(Serialize, Deserialize)]
pub struct Curve {
    pub training: Vec<f64>,
    pub validation: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Record {
    format: u32,
    pub trial: u64,
    pub loss: Option<f64>,
    /// Why it has no loss.
    pub cause: Option<String>,
    pub curves: Vec<Curve>,
}

impl Record {
    pub fn new(trial: u64, outcome: Result<f64, String>, curves: Vec<Curve>) -> Self {
        Self {
            format: FORMAT,
            trial,
            loss: outcome.as_ref().ok().copied(),
            cause: outcome.err(),
            curves,
        }
    }

    /// `None` for a damaged line.
    fn parse(line: &[u8], path: &Path) -> Result<Option<Self>> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let sound = |(checksum, json): &(&[u8], &[u8])| {
            *checksum == format!("{:016x} ", xxh3_64(json)).as_bytes()
        };
        let Some((_, json)) = line.trim_ascii_end().split_at_checked(17).filter(sound) else {
            return Ok(None);
        };
        match serde_json::from_slice::<Version>(json) {
            Ok(Version { format }) if format != FORMAT => Err(Error::stored(
                path,
                format!("it has format {format}, which needs a newer volgrid"),
            )),
            _ => Ok(serde_json::from_slice(json).ok()),
        }
    }
}

/// All that stays in memory of a finished trial.
#[derive(Clone, Copy)]
struct Entry {
    /// NaN where it failed.
    loss: f64,
    journal: usize,
    offset: u64,
}

pub struct Store {
    folder: PathBuf,
    /// Each journal, and how far it has been read. The first is this process's.
    journals: Vec<(PathBuf, u64)>,
    entries: HashMap<u64, Entry>,
    own: File,
    synced: Instant,
}

impl Store {
    pub fn open(folder: &Path, shard: Shard, reporter: &Reporter) -> Result<Self> {
        let path = shard.journal(folder);
        fs::create_dir_all(folder).map_err(Error::io(folder))?;
        let own = File::options()
            .create(true)
            .append(true)
            .open(&path)
            .map_err(Error::io(&path))?;
        // `volgrid status` holds the lock for an instant, and a requeued task's last process may still be saving.
        let started = Instant::now();
        while let Err(TryLockError::WouldBlock) = own.try_lock() {
            if started.elapsed() > Duration::from_secs(2) {
                return Err(Error::stored(
                    &path,
                    "another volgrid is running this shard",
                ));
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        let (journals, entries) = (vec![(path.clone(), 0)], HashMap::new());
        let mut store = Self {
            folder: folder.to_owned(),
            journals,
            entries,
            own,
            synced: Instant::now(),
        };
        store.refresh(reporter)?;
        // A line that an interruption left unfinished.
        store
            .own
            .set_len(store.journals[0].1)
            .map_err(Error::io(&path))?;
        Ok(store)
    }

    /// Reads the whole lines that any journal has gained.
    pub fn refresh(&mut self, reporter: &Reporter) -> Result<()> {
        let files = fs::read_dir(&self.folder)
            .map_err(Error::io(&self.folder))?
            .flatten()
            .map(|entry| entry.path());
        let mut found: Vec<PathBuf> = files
            .filter(|path| path.extension().is_some_and(|own| own == EXTENSION))
            .collect();
        found.retain(|path| self.journals.iter().all(|known| known.0 != *path));
        found.sort();
        self.journals
            .extend(found.into_iter().map(|path| (path, 0)));
        let mut line = Vec::new();
        for (journal, (path, offset)) in self.journals.iter_mut().enumerate() {
            let mut reader = open_at(path, *offset)?;
            while reader
                .read_until(b'\n', &mut line)
                .map_err(Error::io(path))?
                > 0
                && line.ends_with(b"\n")
            {
                match Record::parse(&line, path)? {
                    Some(Record { trial, loss, .. }) => {
                        self.entries.entry(trial).or_insert(Entry {
                            loss: loss.unwrap_or(f64::NAN),
                            journal,
                            offset: *offset,
                        });
                    }
                    None => reporter.alert(format!(
                        "{}: the record at byte {offset} is damaged, and is not used",
                        path.display()
                    )),
                }
                *offset += line.len() as u64;
                line.clear();
            }
            line.clear();
        }
        Ok(())
    }

    /// Makes room at once, so that memory does not grow as trials finish.
    pub fn reserve(&mut self, trials: usize) {
        self.entries.reserve(trials);
    }

    pub fn append(&mut self, record: &Record) -> Result<()> {
        let (path, offset) = &mut self.journals[0];
        let json = serde_json::to_string(record)
            .map_err(|cause| Error::stored(path, cause.to_string()))?;
        let line = format!("{:016x} {json}\n", xxh3_64(json.as_bytes()));
        if let Err(source) = self.own.write_all(line.as_bytes()) {
            // The write's own error is the one to report.
            let _ = self.own.set_len(*offset);
            return Err(Error::io(path)(source));
        }
        self.entries.entry(record.trial).or_insert(Entry {
            loss: record.loss.unwrap_or(f64::NAN),
            journal: 0,
            offset: *offset,
        });
        *offset += line.len() as u64;
        if self.synced.elapsed() > SYNC_EVERY {
            self.sync()
        } else {
            Ok(())
        }
    }

    pub fn sync(&mut self) -> Result<()> {
        self.synced = Instant::now();
        self.own.sync_data().map_err(Error::io(&self.journals[0].0))
    }

    /// NaN for a trial that failed, and `None` for one that has not finished.
    pub fn loss(&self, trial: u64) -> Option<f64> {
        self.entries.get(&trial).map(|entry| entry.loss)
    }

    pub fn record(&self, trial: u64) -> Result<Option<Record>> {
        let Some(entry) = self.entries.get(&trial) else {
            return Ok(None);
        };
        let (path, mut line) = (&self.journals[entry.journal].0, Vec::new());
        open_at(path, entry.offset)?
            .read_until(b'\n', &mut line)
            .map_err(Error::io(path))?;
        Record::parse(&line, path)
    }
}

fn open_at(path: &Path, offset: u64) -> Result<BufReader<File>> {
    let mut file = File::open(path).map_err(Error::io(path))?;
    file.seek(SeekFrom::Start(offset))
        .map_err(Error::io(path))?;
    Ok(BufReader::new(file))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_journal_cut_or_damaged_anywhere_keeps_every_other_record_and_takes_more() {
        let (folder, reporter) = (tempfile::tempdir().unwrap(), &Reporter::silent());
        let open = || Store::open(folder.path(), Shard::WHOLE, reporter).unwrap();
        let mut store = open();
        [Ok(0.1), Err("diverged".to_owned())]
            .into_iter()
            .zip(1..)
            .for_each(|(own, id)| store.append(&Record::new(id, own, Vec::new())).unwrap());
        drop(store);
        let path = Shard::WHOLE.journal(folder.path());
        let whole = fs::read(&path).unwrap();
        let second = whole.iter().position(|&byte| byte == b'\n').unwrap() + 1;
        for at in second..whole.len() {
            let mut flipped = whole.clone();
            flipped[at] ^= 4;
            for broken in [&whole[..at], &flipped] {
                fs::write(&path, broken).unwrap();
                let mut store = open();
                assert!(
                    store.loss(1) == Some(0.1) && store.loss(2).is_none(),
                    "byte {at}"
                );
                store
                    .append(&Record::new(2, Err("again".to_owned()), Vec::new()))
                    .unwrap();
                drop(store);
                assert_eq!(open().record(2).unwrap().unwrap().cause.unwrap(), "again");
            }
        }
    }
}
