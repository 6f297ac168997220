//! What a column's name says that it holds, in the words of many vendors and languages.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::cells::narrow;

/// Only this many characters of a name are looked at, since a cell may be a whole file.
const MAX_NAME_CHARS: usize = 100;

/// More words than this beside a known name describe the column, and name no series.
const MAX_SERIES_NAME_WORDS: usize = 3;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Date,
    Time,
    Ticker,
    /// The close, adjusted for splits and dividends.
    AdjustedClose,
    Close,
    Open,
    High,
    Low,
    Volume,
    Return,
    /// A cumulative factor by which a price is divided to adjust it for splits.
    AdjustmentDivisor,
    /// A cumulative factor by which a price is multiplied to adjust it.
    AdjustmentMultiplier,
    RealizedVariance,
    RealizedVolatility,
    ImpliedVolatility,
    /// The part of the realized variance that is due to jumps.
    Jump,
    /// The realized variance of the day's negative returns.
    DownsideVariance,
    /// The realized variance of the day's positive returns.
    UpsideVariance,
    Quarticity,
    /// A flag on the days that lack part of their session.
    Partial,
    /// A trade's sale condition.
    Condition,
    /// A code that says whether a trade was corrected or cancelled.
    Correction,
    Exchange,
    /// A vendor's code or count that goes with a security. Only a whole name gives this role.
    Identifier,
    /// Something that is known, and is never a series.
    Other,
}

/// Each role's names in their [`plain`] form. Within a role, an earlier name is preferred.
const NAMES: [(Role, &str); 25] = [
    (
        Role::Date,
        "date datetime tradedate observationdate dt timestamp opentime timeopen starttime \
         snappedat gmttime localtime unix ts day dates datum fecha data seance tarih tanggal ngay \
         paivamaara дата 日期 日付 日付け 날짜 일자 交易日期 datadate dlycaldt mthcaldt caldt",
    ),
    (Role::Time, "time timem zeit hora heure czas время 时间"),
    (
        Role::Ticker,
        "ticker symbol sym symroot tic tscode permno secid code isin asset stock series \
         instrument pair name 股票代码 代码 тикер",
    ),
    (
        Role::AdjustedClose,
        "adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice \
         coursajuste cierreajustado 调整后收盘价",
    ),
    (
        Role::Close,
        "close closelast closeprice closingprice closing last lastprice pxlast price prc settle \
         settlement nav priceusd zuletzt schluss schlusskurs ultimo cierre chiusura fechamento \
         dernier derniercours cloture zamkniecie ostatnio laatste slot senaste viimeisin simdi \
         kapanis terakhir lancuoi цена закрытие 收盘价 收盘 收盤價 收市 終値 종가 \
         prccd prccm dlyprc mthprc",
    ),
    (
        Role::Open,
        "open openprice pxopen eroffn eroffnung erster apertura abertura ouverture ouv otwarcie \
         acilis откр открытие 开盘价 开盘 開盤價 開市 始値 시가 prcod",
    ),
    (
        Role::High,
        "high highprice pxhigh hoch maximo maxima massimo plushaut hautdujour najwyzszy max hoog \
         yuksek макс максимум 最高价 最高 高 最高價 高値 고가 prchd prchm",
    ),
    (
        Role::Low,
        "low lowprice pxlow tief minimo minima minimo plusbas basdujour najnizszy min laag dusuk \
         мин минимум 最低价 最低 低 最低價 安値 저가 prcld prclm",
    ),
    (
        Role::Volume,
        "volume vol size qty quantity amount tickvol totalvolume sharestraded volumen wolumen \
         объем объём 成交量 交易量 出来高 거래량 cshtrd cshtrm dlyvol mthvol",
    ),
    (
        Role::Return,
        "logreturn logreturns logret return returns ret dailyreturn pctchange rendite rendement \
         retorno 收益率 dlyret mthret",
    ),
    (
        Role::AdjustmentDivisor,
        "cfacpr dlycumfacpr mthcumfacpr ajexdi ajexm",
    ),
    (
        Role::AdjustmentMultiplier,
        "adjfactor adjustfactor adjustmentfactor cumadjfactor cumulativeadjustmentfactor cfadj \
         sdqadjfactor 复权因子",
    ),
    (
        Role::RealizedVariance,
        "rv rv5 rv5ss realized realised realizedvariance realisedvariance rv10 rv1 rk rk5 rk1 \
         rkparzen realizedkernel",
    ),
    (
        Role::RealizedVolatility,
        "realizedvolatility realisedvolatility realizedvol realisedvol rvol",
    ),
    (
        Role::ImpliedVolatility,
        "implied impliedvolatility impliedvol iv vix",
    ),
    (Role::Jump, "jump rj"),
    (Role::DownsideVariance, "rvdown rvn rsn rsv"),
    (Role::UpsideVariance, "rvup rvp rsp"),
    (Role::Quarticity, "rq rq5"),
    (Role::Partial, "partial"),
    (
        Role::Condition,
        "cond trscond condition conditions salecondition",
    ),
    (Role::Correction, "corr trcorr correction"),
    (Role::Exchange, "ex exchange"),
    (
        Role::Identifier,
        "gvkey iid permco lpermno lpermco cusip ncusip cusip8 sedol cik siccd hsiccd naics shrcd \
         exchcd hexcd exchg gsector shrout cshoc cfacshr facpr facshr divamt trfd trfm prcstd \
         numtrd tradecount numberoftrades transactions",
    ),
    (
        Role::Other,
        "closetime timeclose prevclose previousclose openinterest openint change dividends \
         stocksplits marketcap index unnamed0 id",
    ),
];

/// The letters with accents that names may have. Each stands above its letter in [`UNACCENTED`].
const ACCENTED: &str = "áàâãäåąçćéèêëęíìîïıłńñóòôõöốśşúùûüýźż";
/// The plain letter for each of [`ACCENTED`], in the same order.
const UNACCENTED: &str = "aaaaaaacceeeeeiiiiilnnoooooossuuuuyzz";

/// What a name means.
#[derive(Clone, Copy)]
pub struct Meaning {
    pub role: Role,
    /// The name's place among its role's names. Of two columns, the lower rank is preferred.
    pub rank: usize,
}

/// A name that has a series' name before or after its known part.
pub struct AffixedName<'a> {
    pub meaning: Meaning,
    pub series: &'a str,
}

/// The table of [`NAMES`], indexed by name. It is built on first use and never changes.
static MEANINGS: LazyLock<HashMap<&str, Meaning>> = LazyLock::new(|| {
    let mut meanings = HashMap::new();
    for (role, names) in NAMES {
        for (rank, name) in names.split_whitespace().enumerate() {
            meanings.insert(name, Meaning { role, rank });
        }
    }
    meanings
});

/// Returns what the whole of a name means, if it is a known one.
pub fn meaning_of(name: &str) -> Option<Meaning> {
    MEANINGS.get(plain(name).as_str()).copied()
}

/// Returns the role that the whole of a name gives its column.
pub fn role_of(name: &str) -> Option<Role> {
    Some(meaning_of(name)?.role)
}

/// Returns the role that a name gives its column, as a whole or in part.
pub fn hinted_role(name: &str) -> Option<Role> {
    role_of(name).or_else(|| Some(split_affixed(name)?.meaning.role))
}

/// Returns the first column that has the most preferred name of this role.
pub fn best_named(names: &[String], role: Role) -> Option<usize> {
    let mut best = None;
    let mut best_rank = usize::MAX;
    for (column, name) in names.iter().enumerate() {
        if let Some(meaning) = meaning_of(name)
            && meaning.role == role
            && meaning.rank < best_rank
        {
            best = Some(column);
            best_rank = meaning.rank;
        }
    }
    best
}

/// Puts a name in lower case, and takes out accents, punctuation, a unit in brackets and a number
/// in front. So `5. Adj Close* (USD)` becomes `adjclose`.
pub fn plain(name: &str) -> String {
    let narrowed: String = name.chars().take(MAX_NAME_CHARS).map(narrow).collect();
    let lower = narrowed.to_lowercase();
    let mut name = lower.as_str();
    if let Some((before_unit, _)) = name.split_once(['(', '[']) {
        name = before_unit;
    }
    if let Some((number, rest)) = name.split_once(". ")
        && number.starts_with(|character: char| character.is_ascii_digit())
    {
        name = rest;
    }
    let letters = name.chars().filter(|character| character.is_alphanumeric());
    letters.map(without_accent).collect()
}

/// Returns what the spellings of one ticker or model have in common. They may differ in case,
/// width and accents, and by a leading apostrophe or a trailing point.
pub fn label_key(label: &str) -> String {
    let label = label.trim_start_matches('\'').trim_end_matches('.');
    // A table in order of date has another ticker in every row, so this path must be quick.
    if label.is_ascii() {
        return label.to_ascii_lowercase();
    }
    let lower = label.chars().map(narrow).collect::<String>().to_lowercase();
    let is_combining_accent = |sign: &char| ('\u{300}'..='\u{36f}').contains(sign);
    let letters = lower.chars().filter(|sign| !is_combining_accent(sign));
    letters.map(without_accent).collect()
}

fn without_accent(letter: char) -> char {
    if letter.is_ascii() {
        return letter;
    }
    for (accented, unaccented) in ACCENTED.chars().zip(UNACCENTED.chars()) {
        if accented == letter {
            return unaccented;
        }
    }
    letter
}

/// Splits a name such as `AAPL.Adjusted`, `Close_MSFT`, `VIX Close` or `('Adj Close', 'BA')` into
/// its known part and a series' name.
///
/// The longest known part wins, so that `Adj Close AAPL` is not the close of something called Adj.
pub fn split_affixed(name: &str) -> Option<AffixedName<'_>> {
    let is_separator = |character: char| " _.:,'\"()".contains(character);
    let name = name.trim_matches(is_separator);
    let mut best = None;
    let mut best_length = 0;
    for (position, character) in name.char_indices().take(MAX_NAME_CHARS) {
        if !is_separator(character) {
            continue;
        }
        let (left, right) = name.split_at(position);
        for (known_part, rest) in [(left, right), (right, left)] {
            let Some(meaning) = meaning_of(known_part) else {
                continue;
            };
            let series = rest.trim_matches(is_separator);
            // A long description may well end in "index" or "change", which then says nothing.
            let is_prose = meaning.role == Role::Other && is_description(series);
            let length = plain(known_part).len();
            if !is_prose && meaning.role != Role::Identifier && length >= best_length {
                best = Some(AffixedName { meaning, series });
                best_length = length;
            }
        }
    }
    best
}

/// Says whether the words beside a known name describe it, as in "Close price adjusted for splits".
pub fn is_description(words: &str) -> bool {
    words.split(' ').count() > MAX_SERIES_NAME_WORDS
}

/// Finds the price or the return among a column's distinct labels, if they are the names of fields
/// such as `close` and `volume`, and no tickers.
pub fn price_field(column: &str, labels: &[&str]) -> Option<usize> {
    let roles: Vec<Option<Role>> = labels.iter().map(|label| role_of(label)).collect();
    let known = roles.iter().flatten().count();
    let is_named_so = ["field", "variable", "attribute", "item"].contains(&plain(column).as_str());
    if !is_named_so && (known < 2 || known * 2 < labels.len()) {
        return None;
    }
    let mut wanted = [Role::AdjustedClose, Role::Close, Role::Return].into_iter();
    wanted.find_map(|role| roles.iter().position(|&other| other == Some(role)))
}

/// Counts the names that are known, in whole or in part.
pub fn count_known<'a>(names: impl Iterator<Item = &'a str>) -> usize {
    let is_known = |name: &&str| role_of(name).is_some() || split_affixed(name).is_some();
    names.filter(is_known).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_known_whatever_its_case_accents_and_punctuation() {
        let cases = [
            ("5. adjusted close", Some(Role::AdjustedClose)),
            ("<CLOSE>", Some(Role::Close)),
            ("Último", Some(Role::Close)),
            ("Close (USD)", Some(Role::Close)),
            ("Eröffn.", Some(Role::Open)),
            ("Close time", Some(Role::Other)),
            ("Şimdi", Some(Role::Close)),
            ("GOOG", None),
        ];
        for (name, role) in cases {
            assert_eq!(role_of(name), role, "{name}");
        }
    }

    #[test]
    fn the_spellings_of_a_label_have_one_key() {
        for label in ["Nestlé", "NESTLE\u{301}", "'nestle.", "Ｎestlé"] {
            assert_eq!(label_key(label), "nestle", "{label}");
        }
        assert_ne!(label_key("BRK.A"), label_key("BRK.B"));
    }

    #[test]
    fn a_ticker_may_stand_on_either_side_of_a_name() {
        let cases = [
            ("BRK.B.Adjusted", Role::AdjustedClose, "BRK.B"),
            ("('Adj Close', 'BA')", Role::AdjustedClose, "BA"),
            ("VIX High", Role::High, "VIX"),
        ];
        for (name, role, series) in cases {
            let affixed = split_affixed(name).expect(name);
            assert_eq!(affixed.meaning.role, role);
            assert_eq!(affixed.series, series);
        }
    }
}
