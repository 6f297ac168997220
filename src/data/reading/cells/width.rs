//! The full-width forms of ASCII characters, which East Asian keyboards type.

/// Unicode puts each full-width form this far above its ASCII character.
const FULL_WIDTH_OFFSET: u32 = 0xfee0;

/// Turns a full-width letter, digit or sign into ASCII, and leaves any other character as it is.
pub fn narrow(character: char) -> char {
    match character {
        '\u{ff01}'..='\u{ff5e}' => char::from((character as u32 - FULL_WIDTH_OFFSET) as u8),
        _ => character,
    }
}
