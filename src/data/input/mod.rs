//! Any supported container as a stream of rows of text. What a file is comes from its first bytes, not its name.

mod ahead;
mod delimited;
mod lines;
mod parquet;
mod row;
mod text;
mod workbook;

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek};

pub use row::{Row, Rows};
pub use text::decode;

use super::remarks::Remarks;
use super::request::Request;
use crate::support::error::{Error, Result};

/// The limit on a daily file, a workbook, or anything that must be copied to be read, once unpacked.
pub const MOST_BYTES: u64 = 2 << 30;
/// Blank lines in a row, or lines of text in all. Excel pads a sheet to half as many.
pub const MOST_IDLE_LINES: usize = 2_000_000;
/// How much of a file's start decides its encoding and separator.
const HEAD_BYTES: u64 = 1 << 16;
/// A larger gzip file is worth a thread of its own.
const AHEAD_BYTES: u64 = 2 << 20;
/// Archives within archives.
const MOST_NESTING: usize = 3;

pub enum Bytes<'a> {
    File(File),
    Stream(Box<dyn Read + Send + 'a>),
}

/// What every stage of reading one file needs.
#[derive(Clone, Copy)]
pub struct Reading<'a> {
    /// The file's name in messages.
    pub file: &'a str,
    pub request: &'a Request,
    pub remarks: &'a Remarks,
}

impl Reading<'_> {
    pub fn error(&self, cause: impl Into<String>) -> Error {
        Error::in_file(self.file, cause)
    }

    pub fn error_at(&self, line: usize, cause: impl Into<String>) -> Error {
        Error::at_line(self.file, line, cause)
    }

    pub fn unreadable(&self, cause: io::Error) -> Error {
        match cause.kind() {
            io::ErrorKind::UnexpectedEof => self.error("the file is truncated; download it again"),
            io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
                self.error(format!("the file is damaged or truncated: {cause}"))
            }
            _ => self.error(cause.to_string()),
        }
    }

    pub fn too_large(&self) -> Error {
        self.error(format!(
            "it is larger than {} GiB unpacked, the limit for a daily file; split it by series",
            MOST_BYTES >> 30
        ))
    }
}

const FOREIGN: [(&[u8], &str); 9] = [
    (b"%PDF", "a PDF document"),
    (b"\x89PNG", "an image"),
    (b"\xff\xd8\xff", "an image"),
    (b"\x28\xb5\x2f\xfd", "a zstd archive"),
    (b"BZh9", "a bzip2 archive"),
    (b"\xfd7zXZ", "an xz archive"),
    (b"7z\xbc\xaf", "a 7-Zip archive"),
    (b"ARROW1", "an Arrow or Feather file"),
    (b"SQLite format", "an SQLite database"),
];

pub type Consume<'a, T> = &'a mut dyn FnMut(&mut dyn Rows) -> Result<T>;

pub fn with_rows<T>(bytes: Bytes, reading: Reading, consume: Consume<T>) -> Result<T> {
    open(bytes, reading, consume, 0)
}

fn open<T>(mut bytes: Bytes, reading: Reading, consume: Consume<T>, depth: usize) -> Result<T> {
    let unreadable = |cause| reading.unreadable(cause);
    let mut head = Vec::new();
    bytes
        .by_ref()
        .take(HEAD_BYTES)
        .read_to_end(&mut head)
        .map_err(unreadable)?;
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(reading.error(format!(
            "it is {what}; volgrid reads CSV, xlsx, xls, Parquet, gzip and zip"
        )));
    }
    if depth > MOST_NESTING {
        return Err(reading.error("it is an archive within too many archives"));
    }
    match head[..] {
        [] => Err(reading.error("the file is empty")),
        [0x1f, 0x8b, ..] => {
            reading.remarks.decide("gzip");
            let is_large = bytes.size() > AHEAD_BYTES && rayon::current_num_threads() > 1;
            let unpacked = flate2::read::MultiGzDecoder::new(Cursor::new(head).chain(bytes));
            let mut go_on = |stream| open(Bytes::Stream(stream), reading, consume, depth + 1);
            if is_large {
                ahead::read_ahead(unpacked, |ahead| go_on(Box::new(ahead)))
            } else {
                go_on(Box::new(unpacked))
            }
        }
        [b'P', b'A', b'R', b'1', ..] => consume(&mut parquet::open(
            seekable(head, bytes, reading)?,
            reading,
        )?),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => consume(&mut workbook::open_xls(
            seekable(head, bytes, reading)?,
            reading,
        )?),
        [b'P', b'K', 3, 4, ..] => {
            open_zip(seekable(head, bytes, reading)?, reading, consume, depth)
        }
        _ => {
            let size = bytes.size();
            let (start, text) = text::open(head, bytes, reading)?;
            consume(&mut delimited::open(&start, text, size, reading))
        }
    }
}

/// A workbook, or an archive of one data file.
fn open_zip<T>(file: File, reading: Reading, consume: Consume<T>, depth: usize) -> Result<T> {
    let damaged = |cause| {
        reading.error(format!(
            "it is a damaged or truncated zip or xlsx file: {cause}"
        ))
    };
    let mut archive = zip::ZipArchive::new(file).map_err(damaged)?;
    if archive.index_for_name("xl/workbook.xml").is_some() {
        if archive
            .decompressed_size()
            .is_some_and(|size| size > u128::from(MOST_BYTES))
        {
            return Err(reading.too_large());
        }
        return consume(&mut workbook::open_xlsx(archive.into_inner(), reading)?);
    }
    let count = archive.len();
    let is_data = |index: &usize| {
        archive
            .by_index_raw(*index)
            .is_ok_and(|entry| entry.is_file() && !entry.name_raw().starts_with(b"__MACOSX"))
    };
    let entries: Vec<usize> = (0..count).filter(is_data).collect();
    let [only] = entries[..] else {
        return Err(reading.error(format!(
            "it is a zip archive of {} files, and no xlsx workbook; unpack it, or save it as CSV",
            entries.len()
        )));
    };
    reading.remarks.decide("zip");
    open(
        Bytes::Stream(Box::new(archive.by_index(only).map_err(damaged)?)),
        reading,
        consume,
        depth + 1,
    )
}

/// Formats with their index at the end need a real file; a pipe is copied to a temporary one.
fn seekable(head: Vec<u8>, bytes: Bytes, reading: Reading) -> Result<File> {
    let unreadable = |cause| reading.unreadable(cause);
    let mut file = match bytes {
        Bytes::File(file) if file.metadata().is_ok_and(|about| about.is_file()) => file,
        stream => {
            let mut file = tempfile::tempfile().map_err(unreadable)?;
            if io::copy(
                &mut Cursor::new(head).chain(stream).take(MOST_BYTES + 1),
                &mut file,
            )
            .map_err(unreadable)?
                > MOST_BYTES
            {
                return Err(reading.too_large());
            }
            file
        }
    };
    file.rewind().map_err(unreadable)?;
    Ok(file)
}

impl Bytes<'_> {
    /// 0 where it is not known.
    fn size(&self) -> u64 {
        if let Self::File(file) = self {
            file.metadata().map_or(0, |about| about.len())
        } else {
            0
        }
    }
}

impl Read for Bytes<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.read(buffer),
            Self::Stream(stream) => stream.read(buffer),
        }
    }
}

/// Calls another crate's decoder. Such decoders can panic on a damaged file, which here is an error like any other.
fn guarded<T, E: std::fmt::Display>(
    reading: Reading,
    format: &str,
    decode: impl FnOnce() -> Result<T, E>,
) -> Result<T> {
    thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });
    static QUIETEN: std::sync::Once = std::sync::Once::new();
    QUIETEN.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !GUARDED.get() {
                usual(panic)
            }
        }));
    });
    GUARDED.set(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode));
    GUARDED.set(false);
    let cause = match outcome {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(cause)) => cause.to_string(),
        Err(_) => "its contents contradict each other".to_owned(),
    };
    Err(reading.error(format!(
        "it is a damaged or truncated {format} file: {cause}"
    )))
}
