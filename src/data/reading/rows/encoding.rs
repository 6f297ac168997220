//! Text in any usual encoding, as UTF-8. Text that is plainly no table is refused here, by name.

use std::io::{Cursor, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1251,
    WINDOWS_1252, WINDOWS_1254,
};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::error::FormatError;
use crate::data::reading::context::Context;
use crate::data::reading::names::count_known;
use crate::support::error::Result;

/// The header is looked for in this many bytes, when code pages are compared.
const HEADER_BYTES: usize = 2000;

/// This many characters at the start of a text say whether it is HTML, XML or JSON.
const OPENING_CHARS: usize = 1000;

/// One of these near the start of a text that opens with `<` makes it a web page.
const HTML_TAGS: [&str; 6] = ["<!doctype", "<html", "<head", "<body", "<table", "<script"];

/// A text that is being read.
pub struct Text<'a> {
    /// Its start, from which its separator is found.
    pub start: String,
    /// The whole of it, including the start, as UTF-8 without a byte order mark.
    pub reader: Box<dyn Read + 'a>,
}

/// Decodes the bytes of `head`, which have been read already, and then those of `rest`.
pub fn open_text<'a>(head: Vec<u8>, rest: impl Read + 'a, context: &Context) -> Result<Text<'a>> {
    let encoding = context.parsed.encoding.unwrap_or_else(|| detect(&head));
    let start = decode_as(encoding, &head);
    check_is_table(&start).map_err(|cause| context.error(cause))?;

    let byte_order_mark = Encoding::for_bom(&head).map_or(0, |(_, length)| length);
    let mut head = Cursor::new(head);
    head.set_position(byte_order_mark as u64);
    let bytes = head.chain(rest);
    let reader: Box<dyn Read> = if encoding == UTF_8 {
        Box::new(bytes)
    } else {
        context.decide(format!("encoding {} (`encoding`)", encoding.name()));
        let mut decoder = DecodeReaderBytesBuilder::new();
        Box::new(decoder.encoding(Some(encoding)).build(bytes))
    };
    Ok(Text { start, reader })
}

/// Decodes the whole of a small file, such as an experiment file, whose encoding is not known.
pub fn decode(bytes: &[u8]) -> String {
    decode_as(detect(bytes), bytes)
}

/// Decodes bytes, and replaces any that are not valid. A byte order mark overrules `encoding`.
fn decode_as(encoding: &'static Encoding, bytes: &[u8]) -> String {
    let (text, _, _) = encoding.decode(bytes);
    text.into_owned()
}

/// Guesses the encoding of a text from its first bytes.
fn detect(head: &[u8]) -> &'static Encoding {
    if let Some((encoding, _)) = Encoding::for_bom(head) {
        return encoding;
    }
    // In UTF-16, every other byte of ASCII text is zero.
    match (is_mostly_zero(head, 0), is_mostly_zero(head, 1)) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ if is_nearly_utf8(head) => UTF_8,
        _ => detect_code_page(head),
    }
}

/// Says whether most of every other byte, from the one at `offset`, is zero.
fn is_mostly_zero(head: &[u8], offset: usize) -> bool {
    let every_other = head.iter().skip(offset).step_by(2);
    every_other.filter(|&&byte| byte == 0).count() * 4 > head.len()
}

/// Says whether the bytes are UTF-8, but for a few stray ones or a last character cut in two.
fn is_nearly_utf8(head: &[u8]) -> bool {
    match std::str::from_utf8(head) {
        Err(error) if error.error_len().is_some() => (),
        _ => return true,
    }
    let mut valid_characters = 0;
    let mut stray_sequences = 0;
    for chunk in head.utf8_chunks() {
        let characters = chunk.valid().chars();
        valid_characters += characters.filter(|character| !character.is_ascii()).count();
        stray_sequences += usize::from(!chunk.invalid().is_empty());
    }
    stray_sequences * 4 <= valid_characters
}

/// A header is little for a detector to go on, so the code page in which most of the columns' names
/// are known ones wins. A tie goes to the later candidate, and so to the detector.
fn detect_code_page(head: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(head, false);
    let detected = detector.guess(None, Utf8Detection::Deny);
    let candidates = [
        GBK,
        SHIFT_JIS,
        EUC_KR,
        BIG5,
        WINDOWS_1254,
        WINDOWS_1251,
        WINDOWS_1250,
        WINDOWS_1252,
        detected,
    ];
    let header = &head[..head.len().min(HEADER_BYTES)];
    let known_names = |&encoding: &&'static Encoding| {
        count_known(decode_as(encoding, header).split([',', ';', '\t', '|', '\n', '\r']))
    };
    candidates
        .into_iter()
        .max_by_key(known_names)
        .unwrap_or(detected)
}

/// Recognises what a failed download gives in place of the data.
fn check_is_table(start: &str) -> Result<(), FormatError> {
    let is_control = |&byte: &u8| byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\r');
    if start.bytes().filter(is_control).count() * 16 > start.len() {
        return Err(FormatError::Binary);
    }
    let opening: String = start.trim_start().chars().take(OPENING_CHARS).collect();
    let opening = opening.to_lowercase();
    let is_json_list = match opening.strip_prefix('[') {
        Some(items) => items.trim_start().starts_with(['{', '[']),
        None => false,
    };
    if opening.starts_with('<') && HTML_TAGS.iter().any(|tag| opening.contains(tag)) {
        Err(FormatError::Html)
    } else if opening.starts_with("<?xml") {
        Err(FormatError::Xml)
    } else if opening.starts_with('{') || is_json_list {
        Err(FormatError::Json)
    } else if opening.starts_with("version https://git-lfs") {
        Err(FormatError::GitLfsPointer)
    } else {
        Ok(())
    }
}
