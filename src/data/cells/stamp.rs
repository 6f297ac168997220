//! Dates and times in their usual spellings.

use jiff::civil::Date;

use super::narrow;

/// In nanoseconds.
pub const SECOND: i64 = 1_000_000_000;
pub const DAY: i64 = 86_400 * SECOND;

/// A date as far as one cell settles it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelt {
    Known(Date),
    /// Three numbers, of which the last is a year of four digits, or of two if it is under 100.
    Numbers {
        parts: [i16; 3],
        dotted: bool,
    },
    /// The month was named, and the year has two digits.
    ShortYear {
        year: i8,
        month: i8,
        day: i8,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    pub date: Spelt,
    /// Nanoseconds into the day, on the stamp's own clock.
    pub time: i64,
    /// That clock's seconds ahead of UTC, where the cell says.
    pub offset: Option<i32>,
}

/// The starts of each month's names, in English and the other languages of Europe that vendors export in.
const MONTHS: [&str; 12] = [
    "jan ene gen sty oca jän янв",
    "feb fév fev lut şub фев",
    "mar mär mrz mrt maa мар",
    "apr avr abr kwi nis апр",
    "may mai mag mei maj мая май",
    "jun juin giu cze haz июн",
    "jul juil lug lip tem июл",
    "aug aoû aou ago sie ağu авг",
    "sep set wrz eyl сен",
    "oct okt ott out paź eki окт",
    "nov lis kas ноя",
    "dec dez déc dic gru ara дек",
];
/// Words that may stand in a date and add nothing.
const FILLER: &str = "st nd rd th t de of г 年 月 日 년 월 일 mon tue tues wed thu thur thurs fri sat sun \
                      monday tuesday wednesday thursday friday saturday sunday mo di mi do fr sa so";

impl Stamp {
    #[inline(always)]
    pub fn parse(cell: &str) -> Option<Self> {
        let bytes = cell.as_bytes();
        if let [_, _, _, _, b'-', _, _, b'-', _, _, ref rest @ ..] = *bytes
            && let (Some(year), Some(month), Some(day)) = (
                digits(&bytes[..4]),
                digits(&bytes[5..7]),
                digits(&bytes[8..10]),
            )
        {
            let date = Spelt::Known(Date::new(year as i16, month as i8, day as i8).ok()?);
            match rest {
                [] => {
                    return Some(Self {
                        date,
                        time: 0,
                        offset: None,
                    });
                }
                [b' ' | b'T', h0, h1, b':', m0, m1, b':', s0, s1] => {
                    let time = nanoseconds(
                        digits(&[*h0, *h1])?,
                        digits(&[*m0, *m1])?,
                        digits(&[*s0, *s1])?,
                    )?;
                    return Some(Self {
                        date,
                        time,
                        offset: None,
                    });
                }
                [b' ' | b'T', ..] => {
                    return clock(cell[11..].trim_start()).map(|(time, offset)| Self {
                        date,
                        time,
                        offset,
                    });
                }
                _ => (),
            }
        }
        Self::parse_freely(cell)
    }

    #[cold]
    fn parse_freely(cell: &str) -> Option<Self> {
        if cell.len() > 64 {
            return None;
        }
        let text: String = cell.chars().map(narrow).collect::<String>().to_lowercase();
        let (date, (time, offset)) = match (text.find(':'), text.as_bytes()) {
            (Some(colon), _) => {
                let (date, time) = text.split_at(
                    text[..colon]
                        .trim_end_matches(|c: char| c.is_ascii_digit())
                        .len(),
                );
                (date, clock(time)?)
            }
            // 20110103 090100, perhaps with milliseconds
            (None, [_, _, _, _, _, _, _, _, b' ' | b't' | b'-' | b'_', time @ ..])
                if digits(&text.as_bytes()[..8]).is_some() =>
            {
                (&text[..8], (compact_time(time)?, None))
            }
            _ => (&text[..], (0, None)),
        };
        // Eight digits alone are a number, until their column shows otherwise.
        Some(Self {
            date: spelt(date).filter(|_| digits(cell.as_bytes()).is_none())?,
            time,
            offset,
        })
    }
}

#[inline(always)]
fn digits(bytes: &[u8]) -> Option<i64> {
    let valid = (1..=18).contains(&bytes.len()) && bytes.iter().all(u8::is_ascii_digit);
    valid.then(|| {
        bytes
            .iter()
            .fold(0, |value, digit| value * 10 + i64::from(digit - b'0'))
    })
}

pub(super) fn compact_date(value: i64) -> Option<Date> {
    (17_000_101..=22_001_231).contains(&value).then(|| {
        Date::new(
            (value / 10_000) as i16,
            (value / 100 % 100) as i8,
            (value % 100) as i8,
        )
        .ok()
    })?
}

fn nanoseconds(hour: i64, minute: i64, second: i64) -> Option<i64> {
    (hour < 24 && minute < 60 && second <= 60)
        .then(|| ((hour * 60 + minute) * 60 + second.min(59)) * SECOND)
}

/// `hhmm`, `hhmmss` or `hhmmssmmm`
pub(super) fn compact_time(bytes: &[u8]) -> Option<i64> {
    let value = digits(bytes)?;
    let (whole, milliseconds) = match bytes.len() {
        4 => (value * 100, 0),
        ..=6 => (value, 0),
        9 => (value / 1000, value % 1000),
        _ => return None,
    };
    Some(nanoseconds(whole / 10_000, whole / 100 % 100, whole % 100)? + milliseconds * 1_000_000)
}

/// A cell of a column of times: `9:30`, `09:30:00.125`, or with `compact` also `93000`.
pub fn time_of_day(cell: &str, compact: bool) -> Option<i64> {
    clock(cell)
        .map(|(time, _)| time)
        .or_else(|| compact.then(|| compact_time(cell.as_bytes()))?)
}

/// `h:mm[:ss[.fff]] [am|pm] [zone]`, as nanoseconds and an offset.
#[inline]
fn clock(text: &str) -> Option<(i64, Option<i32>)> {
    let mut rest = text.as_bytes();
    // The run of digits after one of `signs`, and its length.
    let mut field = |signs: &[u8]| {
        let body = if signs.is_empty() {
            rest
        } else {
            rest.split_first()
                .filter(|(sign, _)| signs.contains(sign))?
                .1
        };
        let length = body.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let value = digits(&body[..length.min(9)])?;
        rest = &body[length..];
        Some((value, length.min(9) as u32))
    };
    let (mut hour, minute) = (field(b"")?.0, field(b":")?.0);
    let second = field(b":").map_or(0, |(second, _)| second);
    let fraction = field(b".,:").map_or(0, |(value, length)| value * 10i64.pow(9 - length));
    if rest.is_empty() {
        return Some((nanoseconds(hour, minute, second)? + fraction, None));
    }
    let suffix = text[text.len() - rest.len()..].to_ascii_lowercase();
    let mut zone = suffix.trim();
    for (half, hours) in [("am", 0), ("pm", 12)] {
        if let Some(after) = zone.strip_prefix(half) {
            (hour, zone) = (hour % 12 + hours, after.trim_start());
        }
    }
    let numeric = zone
        .trim_start_matches(|c: char| c.is_ascii_alphabetic())
        .split(['[', ' '])
        .next()?
        .replace(':', "");
    let offset = match numeric.as_bytes() {
        [] if ["z", "utc", "gmt"].contains(&zone) => Some(0),
        // Other zones' abbreviations are ambiguous, and the local day needs none.
        [] if zone.len() <= 4 => None,
        [sign @ (b'+' | b'-'), amount @ ..] if amount.len() <= 4 => {
            let hhmm = digits(amount)? as i32 * if amount.len() <= 2 { 100 } else { 1 };
            Some((hhmm / 100 * 3600 + hhmm % 100 * 60) * if *sign == b'-' { -1 } else { 1 })
        }
        _ => return None,
    };
    Some((nanoseconds(hour, minute, second)? + fraction, offset))
}

fn spelt(text: &str) -> Option<Spelt> {
    let mut month = None;
    for word in text
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty())
    {
        let names = |starts: &&str| starts.split(' ').any(|start| word.starts_with(start));
        if !FILLER.split_whitespace().any(|filler| filler == word) {
            month = Some(MONTHS.iter().position(names)? as i8 + 1);
        }
    }
    let runs: Vec<&str> = text
        .split(|c: char| !c.is_ascii_digit())
        .filter(|run| !run.is_empty())
        .collect();
    let known = |year: &str, month: i8, day: &str| {
        Date::new(year.parse().ok()?, month, day.parse().ok()?)
            .ok()
            .map(Spelt::Known)
    };
    match (
        month,
        &runs[..],
        &runs.iter().map(|run| run.len()).collect::<Vec<_>>()[..],
    ) {
        (None, [all], [8]) if text.trim_end_matches([' ', 't', '-', ',']) == *all => {
            compact_date(all.parse().ok()?).map(Spelt::Known)
        }
        (None, [year, month, day], [4, 1 | 2, 1 | 2]) => known(year, month.parse().ok()?, day),
        (None, [a, b, c], [1 | 2, 1 | 2, 2 | 4])
            if !text.contains(',') || text.trim_end().ends_with(',') =>
        {
            Some(Spelt::Numbers {
                parts: [a.parse().ok()?, b.parse().ok()?, c.parse().ok()?],
                dotted: text.contains('.'),
            })
        }
        (Some(month), [year, day], [4, 1 | 2]) | (Some(month), [day, year], [1 | 2, 4]) => {
            known(year, month, day)
        }
        (Some(month), [day, year], [1 | 2, 2]) => Some(Spelt::ShortYear {
            year: year.parse().ok()?,
            month,
            day: day.parse().ok()?,
        }),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_are_read_in_their_usual_spellings() {
        let spellings = [
            "2024-01-31",
            "2024/1/31",
            "2024.01.31",
            "31-JAN-2024",
            "Jan 31, 2024",
            "Wednesday, January 31st, 2024",
            "31 janv. 2024",
            "31 de enero de 2024",
            "2024年1月31日",
            "20240131 000000",
            "2024-01-31T00:00:00.000Z",
            "2024-01-31 00:00:00 UTC",
            "2024-01-31 23:59:00-05:00",
        ];
        for cell in spellings {
            assert_eq!(
                Stamp::parse(cell).map(|stamp| stamp.date),
                Some(Spelt::Known(jiff::civil::date(2024, 1, 31))),
                "{cell}"
            );
        }
        for cell in [
            "2024-02-30",
            "20240131",
            "12.5",
            "1,234,567",
            "1,23,45",
            "Total 2024",
            "2024-01-31 25:00",
            "09:30:00",
            "",
        ] {
            assert_eq!(Stamp::parse(cell), None, "{cell}");
        }
    }

    #[test]
    fn times_keep_their_own_clock() {
        let read = |cell| Stamp::parse(cell).map(|stamp| (stamp.time / 1_000_000, stamp.offset));
        assert_eq!(read("2022-01-03 00:00:00+01:00"), Some((0, Some(3600))));
        assert_eq!(read("1/3/2022 4:00:01.5 PM"), Some((57_601_500, None)));
        assert_eq!(
            read("03.01.2022 12:30 AM GMT-0330"),
            Some((1_800_000, Some(-12_600)))
        );
    }
}
