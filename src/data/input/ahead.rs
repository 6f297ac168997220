//! Unpacks on a second thread, a few chunks ahead of the reader.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{Receiver, sync_channel};

const CHUNK_BYTES: usize = 1 << 18;

pub struct Ahead {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
}

/// The second thread ends at the source's end or first error, or when `consume` drops its reader.
pub fn read_ahead<T>(mut source: impl Read + Send, consume: impl FnOnce(Ahead) -> T) -> T {
    let (sender, chunks) = sync_channel(4);
    std::thread::scope(|scope| {
        scope.spawn(move || {
            loop {
                let mut chunk = Vec::with_capacity(CHUNK_BYTES);
                let outcome = source
                    .by_ref()
                    .take(CHUNK_BYTES as u64)
                    .read_to_end(&mut chunk);
                let more = matches!(outcome, Ok(1..));
                if sender.send(outcome.map(|_| chunk)).is_err() || !more {
                    return;
                }
            }
        });
        consume(Ahead {
            chunks,
            current: Cursor::default(),
        })
    })
}

impl Read for Ahead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            self.current = Cursor::new(self.chunks.recv().unwrap_or(Ok(Vec::new()))?);
        }
        self.current.read(buffer)
    }
}
