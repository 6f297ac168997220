//! Numbers as people write them: with either decimal mark, with digit groups, and with signs of
//! currency or percent, as in `R$ 1.234,5`, `(1.5)` and `59,5K`.

use super::marks::{DecimalMark, Number};
use super::width::narrow;

/// A longer cell is prose, whatever digits it has.
const MAX_CELL_BYTES: usize = 64;

/// Each suffix multiplies a number by 1,000 to the power of its index.
const MAGNITUDE_SUFFIXES: [&str; 4] = ["", "K", "M", "B"];

/// The codes and words that may stand for a currency, alone or beside its sign.
const CURRENCY_CODES: &str = "USD EUR GBP GBX JPY CHF CAD AUD CNY RMB HKD INR KRW BRL MXN SEK NOK \
                              DKK PLN CZK RUB TRY ZAR US R C A HK RS RS. KR ZŁ 円 元 원";

/// Reads a number that a plain parser refuses. A percent sign does not change its value.
#[cold]
pub fn parse_decorated(cell: &str) -> Option<Number> {
    if cell.len() > MAX_CELL_BYTES {
        return None;
    }
    let text: String = cell.chars().map(to_ascii_form).collect();
    let start = start_of_digits(&text)?;
    let end = text.rfind(|character: char| character.is_ascii_digit())? + 1;
    let before = &text[..start];
    let digits = &text[start..end];
    let after = &text[end..];

    // Accountants write a loss in brackets, or with the minus behind it.
    let is_bracketed = before.contains('(') && after.contains(')');
    let is_negative = before.contains('-') || after.trim() == "-" || is_bracketed;
    let sign = if is_negative { -1.0 } else { 1.0 };

    let prefix = without_signs(before);
    let suffix = without_signs(after);
    let power = MAGNITUDE_SUFFIXES.iter().position(|known| suffix == *known);
    let is_known_suffix = power.is_some() || suffix == "%" || is_currency(&suffix);
    if !is_currency(&prefix) || !is_known_suffix {
        return None;
    }

    // A space or an apostrophe may only group thousands.
    for group in digits.split(is_spacing).skip(1) {
        if group.bytes().take_while(u8::is_ascii_digit).count() != 3 {
            return None;
        }
    }
    let number = parse_marked(&digits.replace(is_spacing, ""))?;
    Some(Number {
        value: sign * number.value * 1000f64.powi(power.unwrap_or(0) as i32),
        ..number
    })
}

/// Turns a typographic minus, a dash or a full-width form into ASCII.
fn to_ascii_form(character: char) -> char {
    match character {
        '\u{2212}' | '\u{2013}' => '-',
        _ => narrow(character),
    }
}

/// Finds the first digit, or the decimal mark just before it. The point of `Rs.5` is no such mark.
fn start_of_digits(text: &str) -> Option<usize> {
    let first_digit = text.find(|character: char| character.is_ascii_digit())?;
    match text[..first_digit].strip_suffix(['.', ',']) {
        Some(before_mark) if !before_mark.ends_with(char::is_alphabetic) => Some(first_digit - 1),
        _ => Some(first_digit),
    }
}

/// Says whether a character may part groups of digits: a space or, in Switzerland, an apostrophe.
fn is_spacing(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\'' | '\u{2019}')
}

/// Drops the spaces, signs and brackets around a number, which leaves its currency or suffix.
fn without_signs(text: &str) -> String {
    let is_dropped = |character| is_spacing(character) || "+-()".contains(character);
    text.replace(is_dropped, "")
}

/// Says whether a text is empty or names a currency. A single letter needs a sign, as in `R$`.
fn is_currency(text: &str) -> bool {
    let letters = text.replace(is_currency_sign, "");
    if letters.is_empty() {
        return true;
    }
    let is_lone_letter = letters.len() == 1 && letters == text;
    let code = letters.to_uppercase();
    !is_lone_letter && CURRENCY_CODES.split(' ').any(|known| known == code)
}

/// Knows the common signs, Unicode's block of currency signs, and the full-width yen.
fn is_currency_sign(character: char) -> bool {
    matches!(
        character,
        '$' | '¢' | '£' | '¥' | '\u{20a0}'..='\u{20bf}' | '\u{ffe5}'
    )
}

/// Reads digits with points, commas and perhaps an exponent.
fn parse_marked(digits: &str) -> Option<Number> {
    let last_mark = match digits.rfind(['.', ',']) {
        Some(position) if !digits.contains(['e', 'E']) => position,
        _ => return parse_finite(&digits.replace(',', ".")).map(Number::unmarked),
    };
    let mark = match digits.as_bytes()[last_mark] {
        b'.' => DecimalMark::Point,
        _ => DecimalMark::Comma,
    };
    let whole = &digits[..last_mark];
    let fraction = &digits[last_mark + 1..];

    // A mark that stands twice groups thousands, which proves that the other one is decimal.
    if whole.contains(symbol(mark)) {
        let ungrouped = ungroup(digits, mark)?;
        if ungrouped.contains(symbol(mark.other())) {
            return None;
        }
        let value = parse_finite(&ungrouped)?;
        return Some(Number::marked(value, mark.other(), false));
    }

    let value = parse_finite(&format!("{}.{fraction}", ungroup(whole, mark.other())?))?;
    let is_ambiguous = fraction.len() == 3 && (1.0..1000.0).contains(&value);
    Some(Number::marked(value, mark, is_ambiguous))
}

fn symbol(mark: DecimalMark) -> char {
    match mark {
        DecimalMark::Point => '.',
        DecimalMark::Comma => ',',
    }
}

/// Takes the grouping marks out of a whole number, or gives `None` if the groups are not sound.
/// A group has three digits, but in India all except the last have two, and the first may have one.
fn ungroup(whole: &str, grouping: DecimalMark) -> Option<String> {
    let groups: Vec<&str> = whole.split(symbol(grouping)).collect();
    if groups.len() > 1 {
        for (index, group) in groups.iter().enumerate() {
            let is_sound = match group.len() {
                3 => true,
                2 => index + 1 < groups.len(),
                1 => index == 0,
                _ => false,
            };
            if !is_sound {
                return None;
            }
        }
    }
    Some(groups.concat())
}

fn parse_finite(text: &str) -> Option<f64> {
    let value: f64 = fast_float2::parse(text).ok()?;
    value.is_finite().then_some(value)
}
