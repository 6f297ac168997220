//! One series as its file gave it: a row for each price, with what reading had to say of it.

use jiff::civil::Weekday;

use super::suspect;
use crate::data::day::Day;
use crate::data::range::{Bar, Estimator, percent};
use crate::data::remarks::Remarks;
use crate::data::request::Request;
use crate::data::series::{Series, Unit};
use crate::stats::median;

pub struct Quotes {
    pub name: String,
    pub file: String,
    pub stem: String,
    /// The column of `values`; `None` where there is only a realized measure.
    pub column: Option<String>,
    pub days: Vec<Day>,
    /// Prices, or returns in `unit`; NaN without a `column`.
    pub values: Vec<f64>,
    pub is_prices: bool,
    pub is_adjusted: bool,
    pub unit: Unit,
    /// The return of the first price's day, where the file has it.
    pub first_return: Option<f64>,
    pub bars: Option<Vec<Bar>>,
    /// In percent squared.
    pub realized: Option<Vec<f64>>,
    pub extras: Vec<(String, Vec<f64>)>,
    /// Set by [`Self::prepare`].
    pub days_per_year: f64,
    /// Days that `realize` flagged, that stood twice with different values, and whose price was not positive.
    pub partial: Vec<Day>,
    pub conflicts: Vec<Day>,
    pub unusable: Vec<Day>,
    pub remarks: Remarks,
}

impl Quotes {
    /// In percent. From prices there is one fewer than there are rows.
    pub fn returns(&self) -> Vec<f64> {
        match self.is_prices {
            true => self
                .values
                .windows(2)
                .map(|pair| percent(pair[0], pair[1]))
                .collect(),
            false => self
                .values
                .iter()
                .map(|r| r * self.unit.percent())
                .collect(),
        }
    }

    /// The returns summed by calendar month, without the first month, whose start may be missing. `None` without dates.
    pub fn monthly_returns(&self) -> Option<Vec<f64>> {
        let months: Vec<_> = self
            .days
            .iter()
            .map(|day| Some(day.date()?.first_of_month()))
            .collect::<Option<_>>()?;
        let returns = self.returns();
        let dated: Vec<_> = months[months.len() - returns.len()..]
            .iter()
            .zip(returns)
            .filter(|(month, _)| **month != months[0])
            .collect();
        Some(
            dated
                .chunk_by(|a, b| a.0 == b.0)
                .map(|month| month.iter().map(|day| day.1).sum())
                .collect(),
        )
    }

    /// Keeps the days that were asked for, and then looks for suspect data among them.
    pub fn prepare(&mut self, request: &Request, for_returns: bool) -> Result<(), String> {
        let [from, to] =
            [&request.from, &request.to].map(|dates| dates.of([&self.name, &self.stem]));
        let Some(&any) = self.days.first() else {
            return Err(
                "it has no price above zero; if these are returns, say so with --values returns"
                    .to_owned(),
            );
        };
        for (key, day) in [("from", from), ("to", to)] {
            day.map_or(Ok(()), |day| day.check_like(key, any))?;
        }
        let mut end = to.map_or(self.days.len(), |to| {
            self.days.partition_point(|&day| day <= to)
        });
        if for_returns
            && end > 0
            && end == self.days.len()
            && self.partial.last() == self.days.last()
        {
            end -= 1;
            self.remarks.warn(format!(
                "the last day, {}, is partial and left out",
                self.days[end]
            ));
        }
        let first = from
            .map_or(0, |from| self.days.partition_point(|&day| day < from))
            .min(end);
        let rows = first.saturating_sub(usize::from(for_returns && self.is_prices))..end;
        if rows.len() < 2 {
            let some = if from.or(to).is_some() {
                "between from and to"
            } else {
                "with a value"
            };
            return Err(format!(
                "it has {} {some}, and at least 2 are needed",
                crate::support::text::count(end - first, "row")
            ));
        }
        self.first_return = self.first_return.filter(|_| first == 0);
        self.days = self.days[rows.clone()].to_vec();
        self.bars = self.bars.take().map(|bars| bars[rows.clone()].to_vec());
        for column in [&mut self.values]
            .into_iter()
            .chain(&mut self.realized)
            .chain(self.extras.iter_mut().map(|extra| &mut extra.1))
        {
            *column = column[rows.clone()].to_vec();
        }
        for days in [&mut self.conflicts, &mut self.unusable] {
            days.retain(|&day| {
                from.is_none_or(|from| day >= from) && to.is_none_or(|to| day <= to)
            });
        }
        self.days_per_year = request.days_per_year.unwrap_or_else(|| self.calendar());
        suspect::check(self);
        Ok(())
    }

    fn calendar(&self) -> f64 {
        let step = median(
            self.days
                .windows(2)
                .map(|pair| pair[0].days_until(pair[1]) as f64),
        );
        let on = |weekday| {
            self.days
                .iter()
                .filter(|day| day.date().is_some_and(|date| date.weekday() == weekday))
                .count()
        };
        if step >= 5.0 && self.days.len() > 3 {
            let periods = (365.25 / step).round().max(1.0);
            self.remarks.warn(format!(
                "the rows are {step} days apart, so a \"day\" is one row and a year has {periods} (--days-per-year)"
            ));
            return periods;
        }
        let (week, days) = if on(Weekday::Saturday).min(on(Weekday::Sunday)) * 10 > self.days.len()
        {
            ("seven", 365.0)
        } else {
            ("five", 252.0)
        };
        self.remarks.decide(format!(
            "a {week}-day week, so {days} days a year (--days-per-year)"
        ));
        days
    }

    pub fn into_series(self, estimator: Option<Estimator>) -> Series {
        let returns: Vec<f64> = self
            .first_return
            .into_iter()
            .chain(self.returns())
            .collect();
        let skipped = self.days.len() - returns.len();
        let rest = |column: Vec<f64>| column[skipped..].to_vec();
        let overnight = self.bars.as_ref().map(|bars| {
            let gaps = bars.windows(2).map(|pair| percent(pair[0][3], pair[1][0]));
            // Some vendors write 0 for an unknown open.
            let gaps = [f64::NAN]
                .into_iter()
                .chain(gaps.map(|gap| if gap.is_finite() { gap } else { f64::NAN }));
            (crate::data::OVERNIGHT.to_owned(), gaps.collect())
        });
        Series {
            name: self.name,
            stem: self.stem,
            days: self.days[skipped..].to_vec(),
            returns,
            unit: self.unit,
            realized: self.realized.map(rest),
            range: self
                .bars
                .map(|bars| rest(estimator.unwrap_or(Estimator::Parkinson).daily(&bars))),
            extras: self
                .extras
                .into_iter()
                .chain(overnight)
                .map(|(name, column)| (name, rest(column)))
                .collect(),
            days_per_year: self.days_per_year,
        }
    }
}
