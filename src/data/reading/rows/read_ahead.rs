//! Unpacking on a second thread, a few chunks ahead of the reader.
//!
//! That thread only reads and unpacks bytes. It must never call rayon: it belongs to no pool, so
//! it would start the global one.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

/// A chunk is large enough that handing it over costs nothing, and small enough to stay in cache.
const CHUNK_BYTES: usize = 256 << 10;

/// The second thread waits once this many chunks are ready.
const MAX_CHUNKS_AHEAD: usize = 4;

/// Gives the bytes that the second thread has read.
pub struct AheadReader {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
}

/// Calls `consume` with a reader of `source`, which a second thread reads meanwhile. That thread
/// ends at the source's end or first error, or when `consume` drops its reader.
pub fn read_ahead<T>(source: impl Read + Send, consume: impl FnOnce(AheadReader) -> T) -> T {
    let (sender, chunks) = sync_channel(MAX_CHUNKS_AHEAD);
    std::thread::scope(|scope| {
        scope.spawn(move || send_chunks(source, sender));
        consume(AheadReader {
            chunks,
            current: Cursor::default(),
        })
    })
}

/// Runs on the second thread. It ends by sending an empty chunk or an error, unless no one listens.
fn send_chunks(mut source: impl Read, sender: SyncSender<io::Result<Vec<u8>>>) {
    loop {
        let mut chunk = Vec::with_capacity(CHUNK_BYTES);
        let mut limited = source.by_ref().take(CHUNK_BYTES as u64);
        let outcome = limited.read_to_end(&mut chunk);
        let may_have_more = matches!(outcome, Ok(1..));
        let is_received = sender.send(outcome.and(Ok(chunk))).is_ok();
        if !is_received || !may_have_more {
            return;
        }
    }
}

impl Read for AheadReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            // Once the sender is gone, an empty chunk says that the source has ended.
            let chunk = self.chunks.recv().unwrap_or(Ok(Vec::new()))?;
            self.current = Cursor::new(chunk);
        }
        self.current.read(buffer)
    }
}
