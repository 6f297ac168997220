//! What a column's name says that it holds.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::data::cells::narrow;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Date,
    Time,
    Ticker,
    Adjusted,
    Close,
    Open,
    High,
    Low,
    Volume,
    Return,
    Realized,
    RealizedVolatility,
    Implied,
    Jump,
    Falls,
    Rises,
    Quarticity,
    Partial,
    Condition,
    Correction,
    Exchange,
    /// Known, and never a series.
    Other,
}

/// Names in their [`plain`] form. Within a role, an earlier name is preferred.
const NAMES: [(Role, &str); 22] = [
    (
        Role::Date,
        "date datetime tradedate observationdate dt timestamp opentime timeopen starttime snappedat gmttime localtime unix ts \
         day dates datum fecha data seance tarih tanggal ngay paivamaara дата 日期 日付 日付け 날짜 일자 交易日期",
    ),
    (Role::Time, "time timem zeit hora heure czas время 时间"),
    (
        Role::Ticker,
        "ticker symbol sym symroot tic tscode permno secid code isin asset stock series instrument pair name 股票代码 代码 тикер",
    ),
    (
        Role::Adjusted,
        "adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice coursajuste cierreajustado 调整后收盘价",
    ),
    (
        Role::Close,
        "close closelast closeprice closingprice closing last lastprice pxlast price prc settle settlement nav priceusd \
         zuletzt schluss schlusskurs ultimo cierre chiusura fechamento dernier derniercours cloture zamkniecie ostatnio laatste slot \
         senaste viimeisin simdi kapanis terakhir lancuoi цена закрытие 收盘价 收盘 收盤價 收市 終値 종가",
    ),
    (
        Role::Open,
        "open openprice pxopen eroffn eroffnung erster apertura abertura ouverture ouv otwarcie acilis откр открытие 开盘价 开盘 開盤價 開市 始値 시가",
    ),
    (
        Role::High,
        "high highprice pxhigh hoch maximo maxima massimo plushaut hautdujour najwyzszy max hoog yuksek макс максимум 最高价 最高 高 最高價 高値 고가",
    ),
    (
        Role::Low,
        "low lowprice pxlow tief minimo minima minimo plusbas basdujour najnizszy min laag dusuk мин минимум 最低价 最低 低 最低價 安値 저가",
    ),
    (
        Role::Volume,
        "volume vol size qty quantity amount tickvol totalvolume sharestraded volumen wolumen объем объём 成交量 交易量 出来高 거래량",
    ),
    (
        Role::Return,
        "logreturn logreturns logret return returns ret dailyreturn pctchange rendite rendement retorno 收益率",
    ),
    (
        Role::Realized,
        "rv rv5 rv5ss realized realised realizedvariance realisedvariance rv10 rv1 rk rk5 rk1 rkparzen realizedkernel",
    ),
    (
        Role::RealizedVolatility,
        "realizedvolatility realisedvolatility realizedvol realisedvol rvol",
    ),
    (Role::Implied, "implied impliedvolatility impliedvol iv vix"),
    (Role::Jump, "jump rj"),
    (Role::Falls, "rvdown rvn rsn rsv"),
    (Role::Rises, "rvup rvp rsp"),
    (Role::Quarticity, "rq rq5"),
    (Role::Partial, "partial"),
    (
        Role::Condition,
        "cond trscond condition conditions salecondition",
    ),
    (Role::Correction, "corr trcorr correction"),
    (Role::Exchange, "ex exchange"),
    (
        Role::Other,
        "closetime timeclose prevclose previousclose openinterest openint change dividends stocksplits marketcap index unnamed0 id",
    ),
];

/// Lower case, without accents, punctuation, a unit in brackets, or a number in front: `5. Adj Close* (USD)` is `adjclose`.
fn plain(name: &str) -> String {
    const ACCENTED: &str = "áàâãäåąçćéèêëęíìîïıłńñóòôõöốśşúùûüýźż";
    const BARE: &str = "aaaaaaacceeeeeiiiiilnnoooooossuuuuyzz";
    let name: String = name
        .chars()
        .take(100)
        .map(narrow)
        .collect::<String>()
        .to_lowercase();
    let name = name
        .split_once(['(', '['])
        .map_or(&name[..], |(before, _)| before);
    let name = name
        .split_once(". ")
        .filter(|(number, _)| number.starts_with(|c: char| c.is_ascii_digit()))
        .map_or(name, |(_, rest)| rest);
    let bare = |c: char| {
        ACCENTED
            .chars()
            .position(|own| own == c)
            .and_then(|at| BARE.chars().nth(at))
            .unwrap_or(c)
    };
    name.chars()
        .filter(|c| c.is_alphanumeric())
        .map(|c| if c.is_ascii() { c } else { bare(c) })
        .collect()
}

/// The role, and the name's rank within it.
pub fn role(name: &str) -> Option<(Role, usize)> {
    static ROLES: LazyLock<HashMap<&str, (Role, usize)>> = LazyLock::new(|| {
        NAMES
            .iter()
            .flat_map(|&(role, names)| {
                names
                    .split_whitespace()
                    .enumerate()
                    .map(move |(rank, name)| (name, (role, rank)))
            })
            .collect()
    });
    ROLES.get(plain(name).as_str()).copied()
}

/// A role with a series' name before or after it, as in `AAPL.Adjusted`, `Close_MSFT`, `VIX Close` or `('Adj Close', 'BA')`.
pub fn affixed(name: &str) -> Option<(Role, usize, &str)> {
    let edge = |c: char| " _.:,'\"()".contains(c);
    let name = name.trim_matches(edge);
    let cuts = name
        .char_indices()
        .take(100)
        .filter(|(_, c)| edge(*c))
        .map(|(at, _)| name.split_at(at));
    let parts = cuts.flat_map(|(left, right)| [(left, right), (right, left)]);
    let found = parts.filter_map(|(field, rest)| {
        role(field).map(|(role, rank)| (plain(field).len(), (role, rank, rest.trim_matches(edge))))
    });
    // The last word of a long description is no field.
    let found = found.filter(|(_, (role, _, rest))| *role != Role::Other || !is_description(rest));
    // The longest field: "Adj Close AAPL" is not the close of "Adj".
    found
        .max_by_key(|(length, _)| *length)
        .map(|(_, found)| found)
}

/// Several words beside a name describe it, as in "Close price adjusted for splits", and name no series.
pub fn is_description(words: &str) -> bool {
    words.split(' ').count() > 3
}

pub fn known_names<'a>(names: impl Iterator<Item = &'a str>) -> usize {
    names
        .filter(|name| role(name).is_some() || affixed(name).is_some())
        .count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_known_in_any_dress() {
        let roles = [
            "5. adjusted close",
            "<CLOSE>",
            "Último",
            "Close (USD)",
            "Eröffn.",
            "Close time",
            "Şimdi",
            "GOOG",
        ]
        .map(|name| role(name).map(|found| found.0));
        use Role::*;
        assert_eq!(
            roles,
            [
                Some(Adjusted),
                Some(Close),
                Some(Close),
                Some(Close),
                Some(Open),
                Some(Other),
                Some(Close),
                None
            ]
        );
        let split = ["BRK.B.Adjusted", "('Adj Close', 'BA')", "VIX High"]
            .map(|name| affixed(name).map(|(role, _, series)| (role, series)));
        assert_eq!(
            split,
            [
                Some((Adjusted, "BRK.B")),
                Some((Adjusted, "BA")),
                Some((High, "VIX"))
            ]
        );
    }
}
