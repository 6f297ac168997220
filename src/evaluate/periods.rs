//! Scores by year, and by the volatility regime that was known at the origin.

use std::collections::BTreeMap;

use serde::Serialize;

use super::scores::{Losses, Score};
use super::sheet::Sheet;

const REGIMES: [&str; 3] = ["calm", "normal", "turbulent"];
const MONTH: usize = 22;

#[derive(Serialize)]
pub struct PeriodScore {
    /// `year` or `regime`
    pub by: &'static str,
    pub period: String,
    #[serde(flatten)]
    pub score: Score,
}

/// On each origin, the third of all such levels so far that the last month's lies in; `None` for the first months.
pub fn regimes(sheet: &Sheet) -> Vec<Option<usize>> {
    let mut sorted: Vec<f64> = Vec::new();
    let classify = |level: f64| {
        level.is_finite().then(|| {
            let (below, through) = (
                sorted.partition_point(|&own| own < level),
                sorted.partition_point(|&own| own <= level),
            );
            sorted.insert(through, level);
            (sorted.len() > MONTH).then(|| 3 * (below + through + 1) / (2 * sorted.len()))
        })?
    };
    sheet.columns.first().map_or(Vec::new(), |column| {
        column
            .recent_actual(MONTH)
            .into_iter()
            .map(classify)
            .collect()
    })
}

pub fn scores(losses: &Losses, regimes: &[Option<usize>], baseline: &str) -> Vec<PeriodScore> {
    let mut groups: BTreeMap<(bool, usize), Vec<usize>> = BTreeMap::new();
    for (place, &row) in losses.rows.iter().enumerate() {
        let year = losses.sheet.days[row]
            .date()
            .map(|date| (false, date.year().max(0) as usize));
        for group in year
            .into_iter()
            .chain(regimes[row].map(|regime| (true, regime)))
        {
            groups.entry(group).or_default().push(place);
        }
    }
    let of_group = |((is_regime, index), places): ((bool, usize), Vec<usize>)| {
        let (by, period) = if is_regime {
            ("regime", REGIMES[index].to_owned())
        } else {
            ("year", index.to_string())
        };
        losses
            .scores(&places, baseline)
            .into_iter()
            .map(move |score| PeriodScore {
                by,
                period: period.clone(),
                score,
            })
    };
    groups.into_iter().flat_map(of_group).collect()
}
