//! Numbers as people write them: with either decimal mark, digit groups, currency signs and percent signs.

use super::narrow;
use crate::support::choice::choice;

choice!(Mark { Point = "point", Comma = "comma" });

impl Mark {
    fn other(self) -> Self {
        if self == Self::Point {
            Self::Comma
        } else {
            Self::Point
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    /// With any `open` mark taken as the decimal one.
    pub value: f64,
    /// The decimal mark that this cell proves.
    pub proves: Option<Mark>,
    /// A mark that may be decimal or may group thousands, as in 1,234.
    pub open: Option<Mark>,
}

impl Number {
    #[inline(always)]
    pub fn with(&self, decimal: Mark) -> f64 {
        if self.open == Some(decimal.other()) {
            (self.value * 1000.0).round()
        } else {
            self.value
        }
    }
}

pub fn is_missing(cell: &str) -> bool {
    const WORDS: [&str; 19] = [
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "-nan",
        "nat",
        "null",
        "none",
        "nil",
        "nd",
        "n/d",
        "<na>",
        "\\n",
        "missing",
        "inf",
        "-inf",
        "infinity",
        "-infinity",
    ];
    // Spreadsheets' errors, in any language, start with a hash.
    cell.chars()
        .all(|c| matches!(c, '.' | '-' | '?' | '\u{2013}' | '\u{2014}'))
        || cell.starts_with('#')
        || WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

#[inline(always)]
pub fn number(cell: &str) -> Option<Number> {
    // Unpacked and packed again, so that the usual result stays in registers.
    let Number {
        value,
        proves,
        open,
    } = match short(cell.as_bytes()) {
        Some(number) => number,
        None => any_length(cell)?,
    };
    Some(Number {
        value,
        proves,
        open,
    })
}

/// Four to eight digits and at most one point, as most prices in a large file are, in one word without a loop.
/// Both terms of the quotient are exact, so it is correctly rounded.
#[inline(always)]
fn short(bytes: &[u8]) -> Option<Number> {
    const TENS: [f64; 8] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];
    const EACH: u64 = 0x0101_0101_0101_0101;
    let (first, last) = (
        u32::from_le_bytes(*bytes.first_chunk()?),
        u32::from_le_bytes(*bytes.last_chunk()?),
    );
    let spare = 8 * 8u32.checked_sub(bytes.len().min(9) as u32)?;
    // Each byte as a digit's value, the last one highest, and zeros in front.
    let mut word = u64::from(first ^ 0x3030_3030) << spare | u64::from(last ^ 0x3030_3030) << 32;
    let others = ((word | (0x80 * EACH)).wrapping_sub(10 * EACH) | word) & (0x80 * EACH);
    let mut decimals = None;
    if others != 0 {
        let at = others.trailing_zeros() - 7;
        if !others.is_power_of_two() || (word >> at) as u8 != b'.' ^ b'0' || at == 56 {
            return None;
        }
        word = (word & ((1 << at) - 1)) << 8 | word >> (at + 8) << (at + 8);
        decimals = Some(7 - at as usize / 8);
    }
    let pairs = (word.wrapping_mul(10).wrapping_add(word >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100).wrapping_add(pairs >> 16)) & 0x0000_ffff_0000_ffff;
    let digits = (fours as u32) * 10_000 + (fours >> 32) as u32;
    Some(with_point(
        f64::from(digits) / TENS[decimals.unwrap_or(0) % 8],
        decimals,
        (1000..1_000_000).contains(&digits),
    ))
}

#[inline(always)]
fn with_point(value: f64, decimals: Option<usize>, could_be_group: bool) -> Number {
    let open = decimals == Some(3) && could_be_group;
    Number {
        value,
        proves: (decimals.is_some() && !open).then_some(Mark::Point),
        open: open.then_some(Mark::Point),
    }
}

fn any_length(cell: &str) -> Option<Number> {
    let bytes = cell.as_bytes();
    let Ok(value) = fast_float2::parse::<f64, _>(bytes) else {
        return decorated(cell);
    };
    let point = bytes
        .iter()
        .position(|&byte| byte == b'.')
        .filter(|_| !bytes.iter().any(|byte| byte | 0x20 == b'e'));
    value.is_finite().then(|| {
        with_point(
            value,
            point.map(|at| bytes.len() - at - 1),
            (1.0..1000.0).contains(&value.abs()),
        )
    })
}

#[cold]
fn decorated(cell: &str) -> Option<Number> {
    if cell.len() > 64 {
        return None;
    }
    let spacing = |c: &char| c.is_whitespace() || matches!(c, '\'' | '\u{2019}');
    let text: String = cell
        .chars()
        .map(|c| {
            if matches!(c, '\u{2212}' | '\u{2013}') {
                '-'
            } else {
                narrow(c)
            }
        })
        .collect();
    let (first, last) = (
        text.find(|c: char| c.is_ascii_digit())?,
        text.rfind(|c: char| c.is_ascii_digit())?,
    );
    let first = first
        - usize::from(
            text[..first].ends_with(['.', ','])
                && !text[..first - 1].ends_with(char::is_alphabetic),
        );
    let (before, digits, after) = (&text[..first], &text[first..=last], &text[last + 1..]);
    let bracketed = before.contains('(') && after.contains(')');
    let sign = if before.contains('-') || after.trim() == "-" || bracketed {
        -1.0
    } else {
        1.0
    };
    let bare = |part: &str| {
        part.chars()
            .filter(|c| !spacing(c) && !"+-()".contains(*c))
            .collect::<String>()
    };
    let (before, after) = (bare(before), bare(after));
    let power = ["", "K", "M", "B"]
        .iter()
        .position(|suffix| after == *suffix);
    if !is_currency(&before) || !(power.is_some() || after == "%" || is_currency(&after)) {
        return None;
    }
    // A space or an apostrophe may only group thousands.
    if digits
        .split(|c| spacing(&c))
        .skip(1)
        .any(|group| group.bytes().take_while(u8::is_ascii_digit).count() != 3)
    {
        return None;
    }
    let Number {
        value,
        proves,
        open,
    } = marked(&digits.chars().filter(|c| !spacing(c)).collect::<String>())?;
    Some(Number {
        value: sign * value * 1000f64.powi(power.unwrap_or(0) as i32),
        proves,
        open,
    })
}

fn is_currency(text: &str) -> bool {
    const CODES: &str = "USD EUR GBP GBX JPY CHF CAD AUD CNY RMB HKD INR KRW BRL MXN SEK NOK DKK PLN CZK RUB TRY ZAR US R C A HK RS RS. KR ZŁ 円 元 원";
    let letters = text.replace(
        |c| {
            matches!(
                c,
                '$' | '¢' | '£' | '¥' | '\u{20a0}'..='\u{20bf}' | '\u{ffe5}'
            )
        },
        "",
    );
    letters.is_empty()
        || (letters.len() > 1 || letters != text)
            && CODES.split(' ').any(|code| code == letters.to_uppercase())
}

/// Digits with points, commas and perhaps an exponent.
fn marked(digits: &str) -> Option<Number> {
    let parse = |text: &str| {
        fast_float2::parse::<f64, _>(text)
            .ok()
            .filter(|value| value.is_finite())
    };
    let Some(at) = digits
        .rfind(['.', ','])
        .filter(|_| !digits.contains(['e', 'E']))
    else {
        return Some(Number {
            value: parse(&digits.replace(',', "."))?,
            proves: None,
            open: None,
        });
    };
    let (mark, sign, other) = if digits.as_bytes()[at] == b'.' {
        (Mark::Point, '.', ',')
    } else {
        (Mark::Comma, ',', '.')
    };
    // Groups are of three digits; in India all but the last are of two.
    let ungrouped = |whole: &str, sign: char| {
        let groups: Vec<&str> = whole.split(sign).collect();
        let sound = |(index, group): (usize, &&str)| {
            group.len() == 3
                || (index + 1 < groups.len()
                    && (group.len() == 2 || index == 0 && group.len() == 1))
        };
        (groups.len() == 1 || groups.iter().enumerate().all(sound)).then(|| groups.concat())
    };
    let (whole, fraction) = (&digits[..at], &digits[at + 1..]);
    if whole.contains(sign) {
        return Some(Number {
            value: parse(&ungrouped(digits, sign).filter(|all| !all.contains(other))?)?,
            proves: Some(mark.other()),
            open: None,
        });
    }
    let value = parse(&format!("{}.{fraction}", ungrouped(whole, other)?))?;
    let open = fraction.len() == 3 && (1.0..1000.0).contains(&value);
    Some(Number {
        value,
        proves: (!open).then_some(mark),
        open: open.then_some(mark),
    })
}

/// The evidence of many cells on their decimal mark.
#[derive(Clone, Default)]
pub struct Marks {
    /// For each mark, how many cells prove it and the line of the first.
    proofs: [(usize, usize); 2],
    pub open: Option<Mark>,
    /// The largest values among the open cells and among whole numbers.
    largest: [f64; 2],
}

impl Marks {
    #[inline]
    pub fn see(&mut self, number: &Number, line: usize) {
        if let Some(mark) = number.proves {
            let (count, first) = &mut self.proofs[mark as usize];
            *first = if *count == 0 { line } else { *first };
            *count += 1;
        } else {
            self.open = self.open.or(number.open);
            let largest = &mut self.largest[usize::from(number.open.is_none())];
            *largest = largest.max(number.value);
        }
    }

    /// The mark that most cells prove.
    pub fn proven(&self) -> Option<Mark> {
        let [(points, _), (commas, _)] = self.proofs;
        (points + commas > 0).then_some(if points >= commas {
            Mark::Point
        } else {
            Mark::Comma
        })
    }

    /// The first line that contradicts `decimal`.
    pub fn contradiction(&self, decimal: Mark) -> Option<usize> {
        let (count, line) = self.proofs[decimal.other() as usize];
        (count > 0).then_some(line)
    }

    /// Where 987 stands beside 1,002, the mark groups thousands.
    pub fn by_size(&self) -> Option<Mark> {
        let [open, whole] = self.largest;
        self.open.filter(|_| whole > 0.0).map(|mark| {
            if whole > 30.0 * open {
                mark.other()
            } else {
                mark
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_in_their_usual_dress() {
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
            assert_eq!(
                number(cell).map(|number| (number.value, number.open)),
                Some((value, None)),
                "{cell}"
            );
        }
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
            assert_eq!(number(cell), None, "{cell}");
        }
    }

    #[test]
    fn the_short_path_agrees_with_the_general_one() {
        let mut taken = 0;
        for case in 0..200_000 {
            let key = crate::support::random::RandomKey(case);
            let cell: String = (1..=key.bits(0) % 10)
                .map(|at| char::from(b"0123456789012399..,/:-e"[key.bits(at) as usize % 23]))
                .collect();
            if let Some(number) = short(cell.as_bytes()) {
                assert_eq!(Some(number), any_length(&cell), "{cell}");
                taken += 1;
            }
        }
        assert!(taken > 10_000);
    }

    #[test]
    fn three_digits_after_one_mark_are_left_to_the_column() {
        let cell = number("1,234").unwrap();
        assert_eq!(
            (cell.proves, cell.with(Mark::Comma), cell.with(Mark::Point)),
            (None, 1.234, 1234.0)
        );
        assert_eq!(number("0.123").unwrap().proves, Some(Mark::Point));
        assert_eq!(number("1234.567").unwrap().proves, Some(Mark::Point));
    }
}
