//! Text in any usual encoding, as UTF-8; and text that is no table, by name.

use std::io::{Cursor, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{Bytes, Reading};
use crate::data::layout::known_names;
use crate::support::error::Result;

/// The start of the text, and all of it.
pub fn open<'a>(
    head: Vec<u8>,
    rest: Bytes<'a>,
    reading: Reading,
) -> Result<(String, Box<dyn Read + 'a>)> {
    let encoding = reading.request.encoding.unwrap_or_else(|| detect(&head));
    let start = encoding.decode(&head).0.into_owned();
    if let Some(what) = not_a_table(&start) {
        return Err(reading.error(format!("it is {what}")));
    }
    if encoding != UTF_8 {
        reading
            .remarks
            .decide(format!("encoding {} (--encoding)", encoding.name()));
    }
    let mut head = Cursor::new(head);
    head.set_position(Encoding::for_bom(head.get_ref()).map_or(0, |(_, length)| length as u64));
    let all = head.chain(rest);
    let text: Box<dyn Read> = if encoding == UTF_8 {
        Box::new(all)
    } else {
        Box::new(
            DecodeReaderBytesBuilder::new()
                .encoding(Some(encoding))
                .build(all),
        )
    };
    Ok((start, text))
}

/// A whole small file.
pub fn decode(bytes: &[u8]) -> String {
    detect(bytes).decode(bytes).0.into_owned()
}

fn detect(head: &[u8]) -> &'static Encoding {
    if let Some((encoding, _)) = Encoding::for_bom(head) {
        return encoding;
    }
    let zeros = |offset: usize| {
        head.iter()
            .skip(offset)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
            * 2
    };
    match (zeros(0) * 2 > head.len(), zeros(1) * 2 > head.len()) {
        (false, true) => return UTF_16LE,
        (true, false) => return UTF_16BE,
        _ => (),
    }
    if std::str::from_utf8(head).is_ok() {
        return UTF_8;
    }
    // A stray byte, or a character cut in two at the end of the head, leaves it UTF-8.
    let (sound, stray) = head.utf8_chunks().fold((0, 0), |(sound, stray), chunk| {
        (
            sound + chunk.valid().chars().filter(|c| !c.is_ascii()).count(),
            stray + usize::from(!chunk.invalid().is_empty()),
        )
    });
    if stray * 4 <= sound
        || std::str::from_utf8(head).is_err_and(|error| error.error_len().is_none())
    {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(head, false);
    // A header is little for a detector to go on, so a code page that makes its names known ones wins.
    let pages = [
        "gbk",
        "shift_jis",
        "euc-kr",
        "big5",
        "windows-1254",
        "windows-1251",
        "windows-1250",
        "windows-1252",
    ];
    let candidates = pages
        .iter()
        .filter_map(|label| Encoding::for_label(label.as_bytes()))
        .chain([detector.guess(None, Utf8Detection::Deny)]);
    let known = |encoding: &&'static Encoding| {
        known_names(
            encoding
                .decode(&head[..head.len().min(2000)])
                .0
                .split([',', ';', '\t', '|', '\n', '\r']),
        )
    };
    candidates.max_by_key(known).unwrap_or(UTF_8)
}

fn not_a_table(start: &str) -> Option<&'static str> {
    let opening: String = start
        .trim_start()
        .chars()
        .take(1000)
        .collect::<String>()
        .to_lowercase();
    let controls = start
        .bytes()
        .filter(|&byte| byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\r'))
        .count();
    if controls * 16 > start.len() {
        Some("a binary file, not a table of text")
    } else if opening.starts_with('<')
        && ["<!doctype", "<html", "<head", "<body", "<table", "<script"]
            .iter()
            .any(|tag| opening.contains(tag))
    {
        Some("an HTML page, not a table; the download probably gave a login or error page")
    } else if opening.starts_with("<?xml") {
        Some("XML, not a table; save it as CSV or xlsx")
    } else if opening.starts_with('{')
        || opening
            .strip_prefix('[')
            .is_some_and(|rest| rest.trim_start().starts_with(['{', '[']))
    {
        Some(
            "JSON, not a table; it may be an API's error message, or the download needs to ask for CSV",
        )
    } else if opening.starts_with("version https://git-lfs") {
        Some("a Git LFS pointer, not the data; run `git lfs pull`")
    } else {
        None
    }
}
