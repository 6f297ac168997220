//! Finding out what format some bytes are in, and unpacking any archive around the data.
//!
//! The format is told by the first bytes and never by a file's name, which a download may have
//! got wrong and which standard input lacks.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::delimited::DelimitedRows;
use super::encoding::open_text;
use super::error::{FormatError, MAX_BYTES, MAX_WORKBOOK_TEXT_BYTES};
use super::parquet::ParquetRows;
use super::read_ahead::read_ahead;
use super::row::Rows;
use super::workbook::SheetRows;
use crate::data::reading::context::Context;
use crate::support::error::Result;

/// This much of a file's start decides its format, its encoding and its separator.
const HEAD_BYTES: u64 = 64 << 10;

/// A gzip file that is larger than this is worth unpacking on a second thread.
const MIN_READ_AHEAD_BYTES: u64 = 2 << 20;

/// Archives may lie this deep within each other. A limit is needed, as one can contain itself.
const MAX_NESTING: usize = 3;

/// The first bytes of the formats that are read.
const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
const PARQUET_MAGIC: &[u8] = b"PAR1";
const XLS_MAGIC: &[u8] = b"\xd0\xcf\x11\xe0";
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

/// The first bytes of formats that are not read, with what to call each in the error.
const UNSUPPORTED_FORMATS: [(&[u8], &str); 9] = [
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

/// Bytes to read. A file is kept apart from other streams, because it has a size and can seek.
pub enum Bytes<'a> {
    File(File),
    Stream(Box<dyn Read + Send + 'a>),
}

impl Bytes<'_> {
    /// Returns the size in bytes, or 0 if that is not known.
    fn size(&self) -> u64 {
        match self {
            Self::File(file) => file.metadata().map_or(0, |metadata| metadata.len()),
            Self::Stream(_) => 0,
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

/// Takes the rows once they are found. They are lent and not returned, because they may borrow from
/// an archive or from a thread that lives only as long as the call.
pub type Consume<'a> = &'a mut dyn FnMut(&mut dyn Rows) -> Result<()>;

/// Calls `consume` with the rows in `bytes`, which lie within `depth` archives. Unless it fails
/// first, it calls it exactly once.
pub fn open(mut bytes: Bytes, depth: usize, context: &Context, consume: Consume) -> Result<()> {
    let head = read_head(&mut bytes, depth).map_err(|cause| context.error(cause))?;
    if head.starts_with(GZIP_MAGIC) {
        open_gzip(head, bytes, depth, context, consume)
    } else if head.starts_with(ZIP_MAGIC) {
        open_zip(seekable(head, bytes, context)?, depth, context, consume)
    } else if head.starts_with(PARQUET_MAGIC) {
        let file = seekable(head, bytes, context)?;
        consume(&mut ParquetRows::open(file, context)?)
    } else if head.starts_with(XLS_MAGIC) {
        let file = seekable(head, bytes, context)?;
        consume(&mut SheetRows::open_xls(file, context)?)
    } else {
        let file_size = bytes.size();
        let text = open_text(head, bytes, context)?;
        consume(&mut DelimitedRows::new(text, file_size, context))
    }
}

/// Reads the first bytes, and refuses what they already show cannot be read.
fn read_head(bytes: &mut Bytes, depth: usize) -> Result<Vec<u8>, FormatError> {
    let mut head = Vec::new();
    let outcome = bytes.take(HEAD_BYTES).read_to_end(&mut head);
    outcome.map_err(FormatError::from_io)?;
    for (magic, what) in UNSUPPORTED_FORMATS {
        if head.starts_with(magic) {
            return Err(FormatError::Unsupported { what });
        }
    }
    if depth > MAX_NESTING {
        return Err(FormatError::NestedTooDeeply);
    }
    if head.is_empty() {
        return Err(FormatError::Empty);
    }
    Ok(head)
}

/// Unpacks gzip as a stream, and opens whatever is inside. Several gzip files laid end to end are
/// read as one.
fn open_gzip(
    head: Vec<u8>,
    rest: Bytes,
    depth: usize,
    context: &Context,
    consume: Consume,
) -> Result<()> {
    context.decide("gzip");
    // A job that was given one thread does not take a second for this.
    let reads_ahead = rest.size() > MIN_READ_AHEAD_BYTES && rayon::current_num_threads() > 1;
    let unpacked = MultiGzDecoder::new(Cursor::new(head).chain(rest));
    if reads_ahead {
        read_ahead(unpacked, |reader| {
            open(Bytes::Stream(Box::new(reader)), depth + 1, context, consume)
        })
    } else {
        open(
            Bytes::Stream(Box::new(unpacked)),
            depth + 1,
            context,
            consume,
        )
    }
}

/// Opens a zip file, which is either an xlsx workbook or an archive of one data file.
fn open_zip(file: File, depth: usize, context: &Context, consume: Consume) -> Result<()> {
    let damaged = |cause| context.error(FormatError::undecodable("zip or xlsx", cause));
    let mut archive = ZipArchive::new(file).map_err(damaged)?;
    if archive.index_for_name("xl/workbook.xml").is_some() {
        if archive.decompressed_size() > Some(MAX_BYTES.into()) {
            return Err(context.error(FormatError::TooLarge));
        }
        let shared_texts = archive.by_name("xl/sharedStrings.xml");
        if shared_texts.is_ok_and(|entry| entry.size() > MAX_WORKBOOK_TEXT_BYTES as u64) {
            return Err(context.error(FormatError::WorkbookTooLarge));
        }
        return consume(&mut SheetRows::open_xlsx(archive.into_inner(), context)?);
    }

    let mut data_entries = Vec::new();
    for index in 0..archive.len() {
        // macOS adds a folder of its own to every archive that it makes.
        if let Ok(entry) = archive.by_index_raw(index)
            && entry.is_file()
            && !entry.name_raw().starts_with(b"__MACOSX")
        {
            data_entries.push(index);
        }
    }
    let [index] = data_entries[..] else {
        let files = data_entries.len();
        return Err(context.error(FormatError::NotOneFileInZip { files }));
    };
    context.decide("zip");
    let entry = archive.by_index(index).map_err(damaged)?;
    open(Bytes::Stream(Box::new(entry)), depth + 1, context, consume)
}

/// Returns all the bytes as a file at its start, which formats with an index at their end need. A
/// stream is copied to a temporary file.
fn seekable(head: Vec<u8>, rest: Bytes, context: &Context) -> Result<File> {
    let unreadable = |cause| context.error(FormatError::from_io(cause));
    let mut file = match rest {
        Bytes::File(file) if file.metadata().is_ok_and(|metadata| metadata.is_file()) => file,
        stream => {
            let mut copy = tempfile::tempfile().map_err(unreadable)?;
            let mut all = Cursor::new(head).chain(stream).take(MAX_BYTES + 1);
            if io::copy(&mut all, &mut copy).map_err(unreadable)? > MAX_BYTES {
                return Err(context.error(FormatError::TooLarge));
            }
            copy
        }
    };
    file.rewind().map_err(unreadable)?;
    Ok(file)
}
