//! Reading a cell as a number, which is where most of the time of reading a large file goes.
//!
//! There are three paths, from fast to general: a short run of digits in one machine word, anything
//! that a program would print, and the spellings of people, which `decorated` deals with.

use super::decorated::parse_decorated;
use super::marks::{DecimalMark, Number};

/// The powers of ten by which a short number may be divided. Each is exact.
const POWERS_OF_TEN: [f64; 8] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];

/// Multiplying a byte by this repeats it in each byte of a word.
const EACH_BYTE: u64 = 0x0101_0101_0101_0101;

/// The top bit of each byte of a word.
const TOP_BITS: u64 = 0x80 * EACH_BYTE;

/// Four ASCII zeros. An exclusive or with them turns four digits into their values.
const ASCII_ZEROS: u32 = 0x3030_3030;

/// Reads a finite number in any usual spelling, or gives `None`.
#[inline(always)]
pub fn parse_number(cell: &str) -> Option<Number> {
    // The result is unpacked and packed again, so that on the short path it stays in registers.
    let Number {
        value,
        proves,
        ambiguous,
    } = match parse_short(cell.as_bytes()) {
        Some(number) => number,
        None => parse_any_length(cell)?,
    };
    Some(Number {
        value,
        proves,
        ambiguous,
    })
}

/// Reads four to eight bytes that are digits and at most one point, as most prices in a large file
/// are, without a loop. Both terms of the final quotient are exact, so it is correctly rounded.
#[inline(always)]
fn parse_short(bytes: &[u8]) -> Option<Number> {
    let first_four = u32::from_le_bytes(*bytes.first_chunk()?);
    let last_four = u32::from_le_bytes(*bytes.last_chunk()?);
    let unused_bits = 8 * 8u32.checked_sub(bytes.len().min(9) as u32)?;

    // Each byte of the word holds a digit's value, with the last digit highest and zeros in front.
    // The two halves overlap where the cell is shorter than eight bytes, and agree there.
    let mut word = u64::from(first_four ^ ASCII_ZEROS) << unused_bits
        | u64::from(last_four ^ ASCII_ZEROS) << 32;

    // This has the top bit of each byte whose value is 10 or more.
    let non_digits = ((word | TOP_BITS).wrapping_sub(10 * EACH_BYTE) | word) & TOP_BITS;
    let mut decimals = None;
    if non_digits != 0 {
        let point_bit = non_digits.trailing_zeros() - 7;
        let is_lone_point =
            non_digits.is_power_of_two() && (word >> point_bit) as u8 == b'.' ^ b'0';
        if !is_lone_point || point_bit == 56 {
            return None;
        }
        // The digits before the point move up by a byte, into its place.
        let before_point = word & ((1 << point_bit) - 1);
        let after_point = word >> (point_bit + 8) << (point_bit + 8);
        word = before_point << 8 | after_point;
        decimals = Some(7 - point_bit as usize / 8);
    }

    // Neighbouring digits are combined into pairs, the pairs into fours, and the fours into one.
    let pairs = word.wrapping_mul(10).wrapping_add(word >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = pairs.wrapping_mul(100).wrapping_add(pairs >> 16) & 0x0000_ffff_0000_ffff;
    let digits = (fours as u32) * 10_000 + (fours >> 32) as u32;

    // The remainder changes nothing, and spares a bounds check.
    let value = f64::from(digits) / POWERS_OF_TEN[decimals.unwrap_or(0) % 8];
    let is_group_sized = (1000..1_000_000).contains(&digits);
    Some(with_point(value, decimals, is_group_sized))
}

/// Describes a number that has `decimals` digits after a point, or has no point. The point could
/// group thousands if three digits follow it and the value `is_group_sized`, from 1 to 1,000.
#[inline(always)]
fn with_point(value: f64, decimals: Option<usize>, is_group_sized: bool) -> Number {
    match decimals {
        Some(decimals) => {
            Number::marked(value, DecimalMark::Point, decimals == 3 && is_group_sized)
        }
        None => Number::unmarked(value),
    }
}

/// Reads any number. One with an exponent says nothing about the decimal mark.
fn parse_any_length(cell: &str) -> Option<Number> {
    let bytes = cell.as_bytes();
    let Ok(value) = fast_float2::parse::<f64, _>(bytes) else {
        return parse_decorated(cell);
    };
    if !value.is_finite() {
        return None;
    }
    let decimals = match bytes.iter().position(|&byte| byte == b'.') {
        Some(point) if !has_exponent(bytes) => Some(bytes.len() - point - 1),
        _ => None,
    };
    let is_group_sized = (1.0..1000.0).contains(&value.abs());
    Some(with_point(value, decimals, is_group_sized))
}

#[inline(always)]
fn has_exponent(bytes: &[u8]) -> bool {
    // Setting this bit puts an ASCII letter in lower case.
    bytes.iter().any(|byte| byte | 0x20 == b'e')
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::RandomKey;

    #[test]
    fn numbers_are_read_in_their_usual_spellings() {
        let cases = [
            ("4,769.83", 4769.83),
            ("58.465,8", 58465.8),
            ("1 234,5", 1234.5),
            ("1'234.5", 1234.5),
            ("12,34,567.5", 1234567.5),
            ("1.234.567", 1234567.0),
            ("$273.36", 273.36),
            ("-$.5", -0.5),
            ("R$ 12,5", 12.5),
            ("12,5 €", 12.5),
            ("(1.5)", -1.5),
            ("\u{2212}1,14%", -1.14),
            ("1,86E+11", 1.86e11),
            ("２８.５", 28.5),
            ("59,5K", 59500.0),
        ];
        for (cell, value) in cases {
            let number = parse_number(cell).expect(cell);
            assert_eq!(number.value, value, "{cell}");
            assert_eq!(number.ambiguous, None, "{cell}");
        }
    }

    #[test]
    fn text_with_digits_in_it_is_no_number() {
        for cell in [
            "n/a 3",
            "about 12",
            "1.2.3",
            "12,34.5",
            "2020-01-02",
            "02.01.2020",
            "09:30",
            "1 2",
            "nan",
            "C3",
            "1e999",
            "",
        ] {
            assert_eq!(parse_number(cell), None, "{cell}");
        }
    }

    #[test]
    fn the_short_path_agrees_with_the_general_one() {
        const ALPHABET: &[u8] = b"0123456789012399..,/:-e";
        let mut short_cells = 0;
        for case in 0..200_000 {
            let key = RandomKey(case);
            let mut cell = String::new();
            for index in 1..=key.bits(0) % 10 {
                cell.push(ALPHABET[key.bits(index) as usize % ALPHABET.len()].into());
            }
            if let Some(number) = parse_short(cell.as_bytes()) {
                assert_eq!(Some(number), parse_any_length(&cell), "{cell}");
                short_cells += 1;
            }
        }
        assert!(short_cells > 10_000);
    }

    #[test]
    fn three_digits_after_one_mark_are_left_to_the_column() {
        let number = parse_number("1,234").unwrap();
        assert_eq!(number.proves, None);
        assert_eq!(number.read_with(DecimalMark::Comma), 1.234);
        assert_eq!(number.read_with(DecimalMark::Point), 1234.0);
        for cell in ["0.123", "1234.567"] {
            assert_eq!(parse_number(cell).unwrap().proves, Some(DecimalMark::Point));
        }
    }
}
