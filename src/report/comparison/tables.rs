//! The comparison's tables.

use super::{Comparison, ranked};
use crate::evaluate::{Across, Findings, PeriodScore, SET_LEVEL, Score, Sheet};
use crate::report::table::{Table, clipped, fixed, p_value, percent};
use crate::support::text::{count, figure};

/// The page lists this many series of a panel.
const MOST_ROWS: usize = 1000;

fn row<const N: usize>(names: &[&str], figures: [String; N]) -> Vec<String> {
    names
        .iter()
        .map(|&name| name.to_owned())
        .chain(figures)
        .collect()
}

/// A quarter more or less than the baseline takes the deepest colour.
fn shade(ratio: f64) -> f64 {
    ratio.ln() / 0.25
}

fn tests(score: &Score, baseline: &str) -> [String; 2] {
    let [dm, set] = [score.dm_p, score.mcs_p].map(|p| p_value(p.unwrap_or(f64::NAN)));
    [
        if score.model == baseline {
            String::new()
        } else {
            dm
        },
        set,
    ]
}

/// For the terminal: every horizon of one series.
pub fn losses(sheet: &Sheet, scores: &[Score], baseline: &str, against: &str) -> Table {
    let of_score = |score: &Score| {
        let is_best = ranked(scores, score.horizon)
            .first()
            .is_some_and(|best| best.qlike == score.qlike);
        let mark = if is_best {
            " *"
        } else if score.mcs_p >= Some(SET_LEVEL) {
            " +"
        } else {
            ""
        };
        let ([qlike, mse, rmse, mae], [dm, set]) = (
            [score.qlike, score.mse, score.rmse, score.mae].map(|loss| figure(loss, 4)),
            tests(score, baseline),
        );
        row(
            &[&score.horizon.to_string(), &(score.model.clone() + mark)],
            [
                score.n.to_string(),
                qlike,
                fixed(score.relative_qlike, 3),
                mse,
                rmse,
                mae,
                dm,
                set,
            ],
        )
    };
    let (first, last) = (sheet.days[sheet.first], sheet.days[sheet.days.len() - 1]);
    let title = format!(
        "{}: losses from {first} to {last} against {against} (* least QLIKE, + also in the 90% confidence set)",
        sheet.name
    );
    let header = [
        "h",
        "model",
        "days",
        "QLIKE",
        &format!("vs {}", clipped(baseline, 7)),
        "MSE",
        "RMSE",
        "MAE",
        "DM p",
        "MCS p",
    ];
    Table::new(title, &header, 2, scores.iter().map(of_score))
}

pub fn leaderboard(findings: &Findings, horizon: usize, baseline: &str) -> Table {
    let ranked = ranked(&findings.scores, horizon);
    let of_score = |score: &&Score| {
        let ([qlike, log, mse, rmse, mae], [dm, set]) = (
            [
                score.qlike,
                score.log_qlike,
                score.mse,
                score.rmse,
                score.mae,
            ]
            .map(|loss| figure(loss, 4)),
            tests(score, baseline),
        );
        let [by_qlike, by_mse, by_mae] =
            [score.relative_qlike, score.relative_mse, score.relative_mae]
                .map(|ratio| fixed(ratio, 3));
        let kept = if score.mcs_p >= Some(SET_LEVEL) {
            "yes"
        } else if score.mcs_p >= Some(0.0) {
            "no"
        } else {
            "n/a"
        };
        row(
            &[&score.model],
            [
                by_qlike,
                by_mse,
                by_mae,
                dm,
                set,
                kept.to_owned(),
                qlike,
                log,
                mse,
                rmse,
                mae,
            ],
        )
    };
    let days = count(ranked.first().map_or(0, |score| score.n), "day");
    let header = [
        "model",
        "QLIKE ratio",
        "MSE ratio",
        "MAE ratio",
        "DM p",
        "MCS p",
        "in the set",
        "QLIKE",
        "ln f + a/f",
        "MSE",
        "RMSE",
        "MAE",
    ];
    Table {
        shades: ranked
            .iter()
            .map(|own| {
                [own.relative_qlike, own.relative_mse, own.relative_mae]
                    .map(shade)
                    .into()
            })
            .collect(),
        ..Table::new(
            format!(
                "{} ahead, on {days}; ratios are to {baseline}",
                count(horizon, "day")
            ),
            &header,
            1,
            ranked.iter().map(of_score),
        )
    }
}

/// A row for each year or regime.
pub fn periods(
    findings: &Findings,
    by: &str,
    horizon: usize,
    models: &[&str],
    baseline: &str,
) -> Table {
    let own: Vec<&PeriodScore> = findings
        .periods
        .iter()
        .filter(|own| own.by == by && own.score.horizon == horizon)
        .collect();
    let others: Vec<&str> = models
        .iter()
        .copied()
        .filter(|&model| model != baseline)
        .collect();
    let of_period = |all: &[&PeriodScore]| {
        let find = |model: &str, loss: fn(&Score) -> f64| {
            all.iter()
                .find(|own| own.score.model == model)
                .map_or(f64::NAN, |own| loss(&own.score))
        };
        let ratios: Vec<f64> = others
            .iter()
            .map(|model| find(model, |own| own.relative_qlike))
            .collect();
        let start = row(
            &[&all[0].period],
            [
                all[0].score.n.to_string(),
                figure(find(baseline, |own| own.qlike), 4),
            ],
        );
        let cells: Vec<String> = start
            .into_iter()
            .chain(ratios.iter().map(|&ratio| fixed(ratio, 3)))
            .collect();
        (
            cells,
            [0.0; 2]
                .into_iter()
                .chain(ratios.into_iter().map(shade))
                .collect::<Vec<f64>>(),
        )
    };
    let (rows, shades): (Vec<_>, Vec<_>) = own
        .chunk_by(|a, b| a.period == b.period)
        .map(of_period)
        .unzip();
    let title = format!(
        "QLIKE over {baseline}'s by {by}, {} ahead",
        count(horizon, "day")
    );
    Table {
        shades,
        ..Table::new(
            title,
            &[&[by, "days", &format!("{baseline}'s QLIKE")], &others[..]].concat(),
            1,
            rows,
        )
    }
}

pub fn pairs(findings: &Findings, loss: &str, horizon: usize, models: &[&str]) -> Table {
    let own: Vec<_> = findings
        .pairs
        .iter()
        .filter(|own| own.loss == loss && own.horizon == horizon && own.p.is_finite())
        .collect();
    let cell = |model: &str, against: &str| {
        let signed = |test: &&crate::evaluate::PairTest| match (&*test.model, &*test.against) {
            pair if pair == (model, against) => Some((test.statistic, test.p)),
            pair if pair == (against, model) => Some((0.0 - test.statistic, test.p)),
            _ => None,
        };
        own.iter()
            .find_map(signed)
            .map_or((String::new(), 0.0), |(statistic, p)| {
                (
                    fixed(statistic, 2),
                    if p < 0.05 { statistic / 5.0 } else { 0.0 },
                )
            })
    };
    let of_model = |model: &&str| {
        let (cells, shades): (Vec<String>, Vec<f64>) =
            models.iter().map(|against| cell(model, against)).unzip();
        ([row(&[model], []), cells].concat(), shades)
    };
    let (rows, shades): (Vec<_>, Vec<_>) = models
        .iter()
        .filter(|_| !own.is_empty())
        .map(of_model)
        .unzip();
    let title = format!(
        "Diebold-Mariano statistics on {}, {} ahead",
        loss.to_uppercase(),
        count(horizon, "day")
    );
    Table {
        shades,
        ..Table::new(title, &[&["model"], models].concat(), 1, rows)
    }
}

pub fn calibrations(findings: &Findings, horizon: usize) -> Table {
    let own: Vec<_> = findings
        .calibrations
        .iter()
        .filter(|own| own.horizon == horizon)
        .collect();
    let of_model = |both: &[&crate::evaluate::CalibrationTest]| {
        let [weighted, ordinary] = both else {
            return None;
        };
        let (w, o) = (weighted.fit, ordinary.fit);
        let figures = [
            figure(w.intercept, 3),
            fixed(w.slope, 3),
            p_value(w.p),
            figure(o.intercept, 3),
            fixed(o.slope, 3),
            fixed(o.r_squared, 3),
            p_value(o.p),
        ];
        Some(row(&[&weighted.model], figures))
    };
    let header = [
        "model",
        "weighted intercept",
        "slope",
        "p",
        "OLS intercept",
        "slope",
        "R squared",
        "p",
    ];
    Table::new(
        format!(
            "Mincer-Zarnowitz regressions, {} ahead",
            count(horizon, "day")
        ),
        &header,
        1,
        own.chunk_by(|a, b| a.model == b.model).filter_map(of_model),
    )
}

pub fn recoveries(findings: &Findings) -> Table {
    let over =
        |own: &crate::evaluate::Recovery| [own.days_1_to_5, own.days_6_to_10, own.days_11_to_22];
    let rows = findings.recoveries.iter().map(|own| {
        let [first, second, third] = over(own).map(|ratio| fixed(ratio, 2));
        let half_life = own.half_life.map_or(
            if own.jump > 1.0 { "over 21" } else { "n/a" }.to_owned(),
            |days| days.to_string(),
        );
        row(
            &[&own.model],
            [first, second, third, fixed(own.jump, 2), half_life],
        )
    });
    let shocks = count(
        findings.recoveries.first().map_or(0, |own| own.shocks),
        "shock",
    );
    let header = [
        "model",
        "days 1-5",
        "days 6-10",
        "days 11-22",
        "jump of the forecast",
        "days to halve",
    ];
    Table::new(
        format!("Forecast over actual after the largest {shocks}"),
        &header,
        1,
        rows,
    )
}

pub fn risks(findings: &Findings) -> Table {
    let rows = findings.risks.iter().map(|own| {
        let [rate, independence, both] =
            [own.kupiec_p, own.independence_p, own.christoffersen_p].map(p_value);
        let [var, shortfall, ratio] = [
            own.mean_value_at_risk,
            own.mean_expected_shortfall,
            own.shortfall_ratio,
        ]
        .map(|value| fixed(value, 2));
        row(
            &[&percent(own.level), &own.model, own.method],
            [
                own.breaches.to_string(),
                fixed(own.expected, 1),
                rate,
                independence,
                both,
                var,
                shortfall,
                ratio,
            ],
        )
    });
    let header = [
        "level",
        "model",
        "method",
        "breaches",
        "expected",
        "Kupiec p",
        "independence p",
        "joint p",
        "VaR, %",
        "ES, %",
        "loss / ES",
    ];
    let rejected = |p: f64| if p < 0.05 { 0.7 } else { 0.0 };
    Table {
        shades: findings
            .risks
            .iter()
            .map(|own| {
                [
                    1.0,
                    1.0,
                    own.kupiec_p,
                    own.independence_p,
                    own.christoffersen_p,
                ]
                .map(rejected)
                .into()
            })
            .collect(),
        ..Table::new(
            format!(
                "Backtests on {}",
                count(findings.risks.first().map_or(0, |own| own.n), "day")
            ),
            &header,
            3,
            rows,
        )
    }
}

pub fn strategies(findings: &Findings, models: &[&str]) -> Table {
    let rows = findings
        .strategies
        .iter()
        .filter(|own| own.model.is_empty() || models.contains(&&*own.model))
        .map(|own| {
            let [gain, volatility, drawdown, turnover] = [
                own.annual_return,
                own.annual_volatility,
                own.max_drawdown,
                own.turnover,
            ]
            .map(|value| fixed(value, 1));
            row(
                &[&own.strategy.to_string(), &own.model],
                [gain, volatility, fixed(own.sharpe, 2), drawdown, turnover],
            )
        });
    let header = [
        "strategy",
        "model",
        "return, % a year",
        "volatility, %",
        "Sharpe ratio",
        "drawdown, %",
        "turnover a year",
    ];
    Table::new(
        format!(
            "After costs, on {}",
            count(findings.strategies.first().map_or(0, |own| own.n), "day")
        ),
        &header,
        2,
        rows,
    )
}

pub fn panel(comparison: &Comparison) -> Table {
    let of_model = |own: &Across| {
        let medians =
            [own.median_relative_qlike, own.median_relative_mse].map(|ratio| fixed(ratio, 3));
        [
            row(&[&own.horizon.to_string(), &own.model], medians),
            row(
                &[],
                [
                    percent(own.share_won),
                    percent(own.share_in_set),
                    own.series.to_string(),
                ],
            ),
        ]
        .concat()
    };
    let title = format!(
        "{} series: losses relative to {}",
        comparison.findings.len(),
        comparison.terms.baseline
    );
    let header = [
        "horizon",
        "model",
        "median QLIKE",
        "median MSE",
        "series won",
        "in the set",
        "series",
    ];
    Table {
        shades: comparison
            .across
            .iter()
            .map(|own| {
                [own.median_relative_qlike, own.median_relative_mse]
                    .map(shade)
                    .into()
            })
            .collect(),
        ..Table::new(title, &header, 2, comparison.across.iter().map(of_model))
    }
}

/// A row for each series of a panel.
pub fn each_series(comparison: &Comparison, horizon: usize, models: &[&str]) -> Table {
    let of_series = |findings: &Findings| {
        let ranked = ranked(&findings.scores, horizon);
        let ratios: Vec<f64> = models
            .iter()
            .map(|model| {
                ranked
                    .iter()
                    .find(|own| own.model == *model)
                    .map_or(f64::NAN, |own| own.relative_qlike)
            })
            .collect();
        let best = &ranked.first()?.model;
        let now = comparison.outlooks.iter().find(|own| {
            own.horizon == horizon && own.series == findings.sheet.name && own.model == *best
        });
        let now = now.map_or("n/a".to_owned(), |own| {
            if own.annualised_volatility.is_finite() {
                figure(own.annualised_volatility, 3) + "%"
            } else {
                figure(own.forecast, 4)
            }
        });
        let cells: Vec<String> = row(&[&findings.sheet.name, best], [now])
            .into_iter()
            .chain(ratios.iter().map(|&ratio| fixed(ratio, 3)))
            .collect();
        Some((
            cells,
            [0.0]
                .into_iter()
                .chain(ratios.into_iter().map(shade))
                .collect::<Vec<f64>>(),
        ))
    };
    let (rows, shades): (Vec<_>, Vec<_>) = comparison
        .findings
        .iter()
        .take(MOST_ROWS)
        .filter_map(of_series)
        .unzip();
    let title = format!(
        "Each series' QLIKE over {}'s, {} ahead",
        comparison.terms.baseline,
        count(horizon, "day")
    );
    Table {
        shades,
        ..Table::new(
            title,
            &[&["series", "best", "its forecast now"], models].concat(),
            2,
            rows,
        )
    }
}

pub fn series_read(comparison: &Comparison) -> Table {
    let of_series = |Findings { sheet, .. }: &Findings| {
        let [first, origin, last] =
            [0, sheet.first, sheet.days.len() - 1].map(|row| sheet.days[row].to_string());
        row(
            &[&sheet.name],
            [sheet.days.len().to_string(), first, origin, last],
        )
    };
    let header = [
        "series",
        "days",
        "first day",
        "first origin scored",
        "last day",
    ];
    Table::new(
        "Series".to_owned(),
        &header,
        1,
        comparison.findings.iter().take(MOST_ROWS).map(of_series),
    )
}
