//! Times of day in their usual spellings. All lengths of time in reading are in nanoseconds.

/// One second, in nanoseconds.
pub const SECOND: i64 = 1_000_000_000;

/// One minute, in nanoseconds.
pub const MINUTE: i64 = 60 * SECOND;

/// One day of 24 hours, in nanoseconds.
pub const DAY: i64 = 86_400 * SECOND;

/// One millisecond, in nanoseconds.
pub const MILLISECOND: i64 = 1_000_000;

/// A fraction of a second has this many digits down to the nanosecond. Any more are ignored.
const NANOSECOND_DIGITS: usize = 9;

/// Any number of up to this many digits fits in an `i64`.
const MAX_DIGITS: usize = 18;

/// A time of day, on a clock whose distance from UTC may be known.
#[derive(Clone, Copy, Default)]
pub struct ClockTime {
    /// The nanoseconds since midnight.
    pub time: i64,
    /// The seconds by which the clock is ahead of UTC.
    pub offset: Option<i32>,
}

/// Reads bytes that are all digits.
#[inline(always)]
pub fn parse_digits(bytes: &[u8]) -> Option<i64> {
    if !(1..=MAX_DIGITS).contains(&bytes.len()) || !bytes.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let mut value = 0;
    for digit in bytes {
        value = value * 10 + i64::from(digit - b'0');
    }
    Some(value)
}

/// Returns the nanoseconds since midnight, if there is such a time. A leap second counts as the
/// second before it.
#[inline]
pub fn since_midnight(hour: i64, minute: i64, second: i64) -> Option<i64> {
    if hour >= 24 || minute >= 60 || second > 60 {
        return None;
    }
    Some(((hour * 60 + minute) * 60 + second.min(59)) * SECOND)
}

/// Reads a time without colons: `hhmm`, `hhmmss` with or without its leading zeros, or `hhmmssmmm`.
pub fn compact_time(bytes: &[u8]) -> Option<i64> {
    let value = parse_digits(bytes)?;
    let (hhmmss, milliseconds) = match bytes.len() {
        4 => (value * 100, 0),
        ..=6 => (value, 0),
        9 => (value / 1000, value % 1000),
        _ => return None,
    };
    let time = since_midnight(hhmmss / 10_000, hhmmss / 100 % 100, hhmmss % 100)?;
    Some(time + milliseconds * MILLISECOND)
}

/// Reads a time such as `9:30` or `09:30:00.125`, as nanoseconds since midnight.
pub fn time_of_day(cell: &str) -> Option<i64> {
    Some(parse_clock_time(cell)?.time)
}

/// Reads a cell of a column that is known to hold times, where `93000` is one too.
pub fn any_time_of_day(cell: &str) -> Option<i64> {
    time_of_day(cell).or_else(|| compact_time(cell.as_bytes()))
}

/// A run of digits within a time.
struct Field {
    value: i64,
    /// The number of digits that went into the value.
    digits: usize,
}

/// Takes the run of digits that `rest` starts with.
#[inline(always)]
fn take_field(rest: &mut &[u8]) -> Option<Field> {
    let length = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let digits = length.min(NANOSECOND_DIGITS);
    let value = parse_digits(&rest[..digits])?;
    *rest = &rest[length..];
    Some(Field { value, digits })
}

/// Takes one of `separators` and the run of digits after it. It takes nothing if either is absent.
#[inline(always)]
fn take_field_after(separators: &[u8], rest: &mut &[u8]) -> Option<Field> {
    let (separator, mut after) = rest.split_first()?;
    if !separators.contains(separator) {
        return None;
    }
    let field = take_field(&mut after)?;
    *rest = after;
    Some(field)
}

/// Reads `h:mm[:ss[.fff]] [am|pm] [zone]`, or an hour alone such as `07-AM`.
#[inline]
pub fn parse_clock_time(text: &str) -> Option<ClockTime> {
    let mut rest = text.as_bytes();
    let mut hour = take_field(&mut rest)?.value;
    let Some(Field { value: minute, .. }) = take_field_after(b":", &mut rest) else {
        return hour_of_half_day(hour, rest);
    };
    let second = take_field_after(b":", &mut rest).map_or(0, |field| field.value);
    let fraction = match take_field_after(b".,:", &mut rest) {
        Some(field) => field.value * 10i64.pow((NANOSECOND_DIGITS - field.digits) as u32),
        None => 0,
    };

    let mut offset = None;
    if !rest.is_empty() {
        let suffix = text[text.len() - rest.len()..].to_ascii_lowercase();
        let mut zone = suffix.trim();
        for (half_of_day, first_hour) in [("am", 0), ("pm", 12)] {
            if let Some(after) = zone.strip_prefix(half_of_day) {
                hour = hour % 12 + first_hour;
                zone = after.trim_start();
            }
        }
        offset = match parse_zone(zone)? {
            Zone::Offset(seconds) => Some(seconds),
            Zone::Unknown => None,
        };
    }
    let time = since_midnight(hour, minute, second)? + fraction;
    Some(ClockTime { time, offset })
}

/// Reads an hour from 1 to 12 whose `suffix` is `am` or `pm`, perhaps after a space or a dash.
#[cold]
fn hour_of_half_day(hour: i64, suffix: &[u8]) -> Option<ClockTime> {
    let ([b' ' | b'-', half, b'm' | b'M'] | [half, b'm' | b'M']) = suffix else {
        return None;
    };
    let first_hour = match half {
        b'a' | b'A' => 0,
        b'p' | b'P' => 12,
        _ => return None,
    };
    let time = since_midnight(hour % 12 + first_hour, 0, 0)?;
    (1..=12)
        .contains(&hour)
        .then_some(ClockTime { time, offset: None })
}

/// What the end of a time says about its clock.
enum Zone {
    /// The clock is this many seconds ahead of UTC.
    Offset(i32),
    /// There is no zone, or an abbreviation such as `est`. Those are ambiguous, and the local day
    /// can be had without them.
    Unknown,
}

/// Reads a zone in lower case, such as `z`, `+01:00`, `gmt-0330` or `-05:00[america/new_york]`.
fn parse_zone(zone: &str) -> Option<Zone> {
    let after_letters = zone.trim_start_matches(|character: char| character.is_ascii_alphabetic());
    let offset = after_letters.split(['[', ' ']).next()?.replace(':', "");
    match offset.as_bytes() {
        [] if ["z", "utc", "gmt"].contains(&zone) => Some(Zone::Offset(0)),
        [] if zone.len() <= 4 => Some(Zone::Unknown),
        [sign @ (b'+' | b'-'), amount @ ..] if amount.len() <= 4 => {
            let value = parse_digits(amount)? as i32;
            let hhmm = if amount.len() <= 2 {
                value * 100
            } else {
                value
            };
            let seconds = hhmm / 100 * 3600 + hhmm % 100 * 60;
            Some(Zone::Offset(if *sign == b'-' { -seconds } else { seconds }))
        }
        _ => None,
    }
}
