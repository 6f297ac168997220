//! What only a whole column of dates settles: day or month first, the century, and what a number counts.

use jiff::civil::{Date, date};

use super::number::number;
use super::stamp::{DAY, SECOND, Spelt, Stamp, compact_date, compact_time};
use crate::support::choice::{Choice, choice};

choice!(DateOrder { Dmy = "dmy", Mdy = "mdy", Ymd = "ymd" });

/// Two-digit years are put in the latest century that ends the column by this year.
const LAST_SHORT_YEAR: i16 = 2049;

impl Spelt {
    /// Year, month and day; a year under 100 lacks its century.
    fn parts(self, order: DateOrder) -> Option<(i16, i16, i16)> {
        match (self, order) {
            (Self::Known(date), _) => Some((date.year(), date.month().into(), date.day().into())),
            (Self::ShortYear { year, month, day }, _) => {
                Some((year.into(), month.into(), day.into()))
            }
            (
                Self::Numbers {
                    parts: [day, month, year],
                    ..
                },
                DateOrder::Dmy,
            ) => Some((year, month, day)),
            (
                Self::Numbers {
                    parts: [month, day, year],
                    ..
                },
                DateOrder::Mdy,
            ) => Some((year, month, day)),
            (
                Self::Numbers {
                    parts: [year, month, day],
                    ..
                },
                DateOrder::Ymd,
            ) => (day < 100).then_some((year, month, day)),
        }
    }

    /// A short year is put in the century that brings it nearest to `near`.
    pub fn date(self, order: DateOrder, near: i16) -> Option<Date> {
        if let Self::Known(date) = self {
            return Some(date);
        }
        let (year, month, day) = self.parts(order)?;
        let year = if year < 100 {
            near - 50 + (year - near + 50).rem_euclid(100)
        } else {
            year
        };
        Date::new(year, month as i8, day as i8).ok()
    }
}

/// The dates in one order, or the index of the first cell that it does not fit.
fn in_order(cells: &[Spelt], order: DateOrder) -> Result<Vec<Date>, usize> {
    let follow = |mut near: i16| {
        let next = |(index, cell): (usize, &Spelt)| {
            cell.date(order, near)
                .inspect(|date| near = date.year())
                .ok_or(index)
        };
        cells
            .iter()
            .enumerate()
            .map(next)
            .collect::<Result<Vec<Date>, usize>>()
    };
    let dates = follow(LAST_SHORT_YEAR - 49)?;
    // Each short year follows its neighbour, so a column may span more than a century.
    if dates.iter().any(|date| date.year() > LAST_SHORT_YEAR) {
        follow(dates[0].year() - 100)
    } else {
        Ok(dates)
    }
}

pub struct Resolved {
    pub dates: Vec<Date>,
    /// `None` where no cell needed one.
    pub order: Option<DateOrder>,
}

/// The error has the index of a cell that shows the trouble.
pub fn resolve_dates(
    cells: &[Spelt],
    given: Option<DateOrder>,
) -> Result<Resolved, (usize, String)> {
    let open = cells
        .iter()
        .position(|cell| matches!(cell, Spelt::Numbers { .. }));
    let orders = if open.is_none() {
        vec![DateOrder::Dmy]
    } else {
        given.map_or(DateOrder::ALL.to_vec(), |order| vec![order])
    };
    let readings: Vec<_> = orders
        .iter()
        .map(|&order| (order, in_order(cells, order)))
        .collect();
    // Where none fits, the one that gets furthest is the likeliest.
    let furthest = readings
        .iter()
        .filter_map(|(_, dates)| dates.as_ref().err().copied())
        .max()
        .unwrap_or(0);
    let mut fitting: Vec<(DateOrder, Vec<Date>)> = readings
        .into_iter()
        .filter_map(|(order, dates)| Some((order, dates.ok()?)))
        .collect();

    // 17-01-24 fits with the year at either end, but only one reading moves by days.
    let travel = |dates: &[Date]| {
        dates
            .windows(2)
            .map(|pair| pair[0].duration_until(pair[1]).as_hours().abs())
            .sum::<i64>()
    };
    if fitting.len() > 1
        && let Some((DateOrder::Ymd, dates)) = fitting.last()
    {
        let (own, others) = (
            travel(dates),
            fitting[..fitting.len() - 1]
                .iter()
                .map(|(_, dates)| travel(dates))
                .min()
                .unwrap_or(0),
        );
        fitting.retain(|(order, _)| {
            if *order == DateOrder::Ymd {
                own <= 3 * others
            } else {
                others <= 3 * own
            }
        });
    }
    // No country writes the month first with dots.
    if fitting.len() > 1
        && open.is_some_and(|index| matches!(cells[index], Spelt::Numbers { dotted: true, .. }))
    {
        fitting.retain(|(order, _)| *order != DateOrder::Mdy);
    }
    fitting.dedup_by(|a, b| a.1 == b.1);
    match (fitting.pop(), fitting.pop()) {
        (Some((order, dates)), None) => Ok(Resolved {
            dates,
            order: open.map(|_| order),
        }),
        (Some((second, _)), Some((first, _))) => Err((
            open.unwrap_or(0),
            format!(
                "the dates can be read in two orders; settle it with --date-order {first} or --date-order {second}"
            ),
        )),
        _ => Err((
            furthest,
            "there is no such date in the order that the rest of the column has".to_owned(),
        )),
    }
}

/// What a column of plain numbers counts, if they are dates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NumericDates {
    /// 20240131, or 20240131093000
    Compact,
    /// Excel's days since 1899-12-30.
    Serial,
    /// This many to a second, since 1970 in UTC.
    Epoch(i64),
}

impl NumericDates {
    pub fn of(values: &[f64]) -> Option<Self> {
        let size = crate::stats::median(values.iter().map(|value| value.abs()));
        let most = |kind: Self| {
            values
                .iter()
                .filter(|&&value| kind.stamp(&format!("{value}")).is_some())
                .count()
                * 10
                >= values.len() * 9
        };
        match size {
            _ if values.is_empty() => None,
            _ if most(Self::Compact) => Some(Self::Compact),
            3000.0..80_000.0 => Some(Self::Serial),
            1e7..1e10 => Some(Self::Epoch(1)),
            1e10..1e13 => Some(Self::Epoch(1000)),
            1e13..1e16 => Some(Self::Epoch(1_000_000)),
            1e16..1e19 => Some(Self::Epoch(SECOND)),
            _ => None,
        }
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::Compact => "as yyyymmdd",
            Self::Serial => "as Excel serial numbers",
            Self::Epoch(_) => "as time since 1970, in UTC",
        }
    }

    pub fn stamp(self, cell: &str) -> Option<Stamp> {
        let value = number(cell)?.value;
        let since = |start: Date, nanoseconds: i128, offset| {
            let days = i64::try_from(nanoseconds.div_euclid(DAY.into()))
                .ok()
                .filter(|days| days.abs() < 110_000)?;
            let date = start
                .checked_add(jiff::SignedDuration::from_hours(24 * days))
                .ok()?;
            Some(Stamp {
                date: Spelt::Known(date),
                time: nanoseconds.rem_euclid(DAY.into()) as i64,
                offset,
            })
        };
        match self {
            Self::Compact => {
                let text = (value as i64).to_string();
                let (date, time) = text.split_at_checked(8)?;
                let time = if time.is_empty() {
                    0
                } else {
                    compact_time(time.as_bytes()).filter(|_| time.len() >= 4)?
                };
                Some(Stamp {
                    date: Spelt::Known(compact_date(date.parse().ok()?)?),
                    time,
                    offset: None,
                })
            }
            Self::Serial => since(
                date(1899, 12, 30),
                i128::from((value * 86_400_000.0).round() as i64) * 1_000_000,
                None,
            ),
            Self::Epoch(per_second) => {
                // Some exchanges changed their unit midway, so a value far out of range takes the next one.
                let unit = [1, 1000, 1_000_000, SECOND]
                    .into_iter()
                    .find(|&unit| unit >= per_second && value.abs() < 1e10 * unit as f64)?;
                let exact = cell
                    .parse::<i64>()
                    .map(|count| i128::from(count) * i128::from(SECOND / unit));
                since(
                    date(1970, 1, 1),
                    exact.unwrap_or_else(|_| (value * (1e6 / unit as f64)).round() as i128 * 1000),
                    Some(0),
                )
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn column(cells: &[&str], order: Option<DateOrder>) -> Result<Vec<String>, (usize, String)> {
        let cells: Vec<Spelt> = cells
            .iter()
            .map(|cell| Stamp::parse(cell).unwrap().date)
            .collect();
        Ok(resolve_dates(&cells, order)?
            .dates
            .iter()
            .map(Date::to_string)
            .collect())
    }

    #[test]
    fn one_cell_anywhere_settles_the_order_and_without_one_the_flag_does() {
        assert_eq!(
            column(&["1/2/2024", "13/2/2024"], None).unwrap()[0],
            "2024-02-01"
        );
        assert_eq!(
            column(&["1/2/2024", "1/13/2024"], None).unwrap()[0],
            "2024-01-02"
        );
        assert_eq!(
            column(&["01.02.2024", "02.02.2024"], None).unwrap()[0],
            "2024-02-01"
        );
        assert!(
            column(&["1/2/2024", "1/3/2024"], None)
                .unwrap_err()
                .1
                .contains("--date-order dmy or --date-order mdy")
        );
        assert_eq!(
            column(&["1/2/2024"], Some(DateOrder::Mdy)).unwrap(),
            ["2024-01-02"]
        );
        assert_eq!(
            column(&["13/1/2024", "14/1/2024", "1/15/2024"], None)
                .unwrap_err()
                .0,
            2
        );
    }

    #[test]
    fn short_years_follow_their_neighbours() {
        assert_eq!(
            column(&["1/3/00", "12/31/99"], None).unwrap(),
            ["2000-01-03", "1999-12-31"]
        );
        assert_eq!(
            column(&["30-Dec-27", "3-Jan-62", "3-Jan-00", "3-Jan-28"], None).unwrap(),
            ["1927-12-30", "1962-01-03", "2000-01-03", "2028-01-03"]
        );
        assert_eq!(
            column(&["24-01-17", "24-01-18"], None).unwrap()[1],
            "2024-01-18"
        );
        assert_eq!(
            column(&["17-01-24", "18-01-24"], None).unwrap()[1],
            "2024-01-18"
        );
    }

    #[test]
    fn numbers_are_dates_by_their_size() {
        for cell in [
            "20240131",
            "20240131093000",
            "45322",
            "45322.5",
            "1706659200",
            "1706659200.0",
            "1706659200000",
            "1706659200000000000",
        ] {
            let stamp =
                NumericDates::of(&[cell.parse().unwrap()]).and_then(|kind| kind.stamp(cell));
            assert_eq!(
                stamp.map(|stamp| stamp.date),
                Some(Spelt::Known(date(2024, 1, 31))),
                "{cell}"
            );
        }
        assert_eq!(NumericDates::of(&[1.0, 2.0, 3.0]), None);
    }
}
