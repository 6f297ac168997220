//! The texts by which stored trials and run folders recognise a target and a range of days.
//!
//! They are a stored format, in version 1 of [`crate::support::identity`]. Every word is a literal
//! here, so that renaming a setting's value elsewhere cannot orphan finished work.

use super::series::{Day, DayBySeries};
use super::view::{Aggregate, Form, Numerics, Proxy, Target};
use crate::support::identity::{Encode, Identity};

impl Target {
    /// Returns all that decides what is forecast, as text. The proxies of `also_score` decide only
    /// how the forecasts are scored, so they are left out.
    pub(crate) fn identity(&self) -> String {
        let proxy = match self.proxy {
            Proxy::SquaredReturn => "squared-return",
            Proxy::Realized => "realized",
            Proxy::Range => "range",
            Proxy::AbsoluteReturn => "absolute-return",
            Proxy::RollingStd => "rolling-std",
        };
        let window = match self.proxy {
            Proxy::RollingStd => self.window,
            _ => 1,
        };
        let form = match self.form {
            Form::Variance => "variance",
            Form::Volatility => "volatility",
        };
        let aggregate = match self.aggregate {
            Aggregate::Mean => "mean",
            Aggregate::Sum => "sum",
        };
        let words = [
            proxy,
            &window.encode(),
            &self.horizons.encode(),
            form,
            aggregate,
            &self.annualise.encode(),
            &self.scale.encode(),
        ];
        let numerics = match self.numerics {
            Numerics::Version1 => "",
            Numerics::Version2 => " numerics 2",
        };
        words.join(" ") + numerics
    }
}

impl DayBySeries {
    /// Returns a hash of the days that are given by name, or `None` if there are none.
    pub(crate) fn named_identity(&self) -> Option<u64> {
        if self.named().is_empty() {
            return None;
        }
        let mut identity = Identity::new();
        identity.add_text(&encode_days(self));
        Some(identity.finish())
    }
}

/// Writes the days as a TOML value, such as `{ ibm = 2017-01-31, "S&P 500" = 250 }`.
fn encode_days(days: &DayBySeries) -> String {
    if let Some(day) = days.shared {
        return encode_day(day);
    }
    let mut entries = Vec::new();
    for entry in days.named() {
        let name = encode_name(&entry.name);
        entries.push(format!("{name} = {}", encode_day(entry.day)));
    }
    format!("{{ {} }}", entries.join(", "))
}

/// Writes a day as a TOML date or integer.
fn encode_day(day: Day) -> String {
    match day {
        Day::Row(row) => row.encode(),
        Day::Date(date) => {
            let year = date.year().abs();
            let month_and_day = format!("{:02}-{:02}", date.month(), date.day());
            if date.year() < 0 {
                // TOML has no dates before the year 0, so such a date is text.
                format!("\"-{year:06}-{month_and_day}\"")
            } else {
                format!("{year:04}-{month_and_day}")
            }
        }
    }
}

/// Writes a name as a TOML key: bare if it can be, in single quotes if that spares escapes, and
/// otherwise in double quotes.
fn encode_name(name: &str) -> String {
    let is_bare = |character: char| character.is_ascii_alphanumeric() || "-_".contains(character);
    if !name.is_empty() && name.chars().all(is_bare) {
        return name.to_owned();
    }
    let bars_single_quotes =
        |character: char| character == '\'' || (character.is_ascii_control() && character != '\t');
    if name.contains(['"', '\\']) && !name.contains(bars_single_quotes) {
        return format!("'{name}'");
    }
    let mut quoted = String::from('"');
    for character in name.chars() {
        match character {
            '\u{8}' => quoted.push_str("\\b"),
            '\t' => quoted.push_str("\\t"),
            '\n' => quoted.push_str("\\n"),
            '\u{c}' => quoted.push_str("\\f"),
            '\r' => quoted.push_str("\\r"),
            '"' => quoted.push_str("\\\""),
            '\\' => quoted.push_str("\\\\"),
            _ if character.is_ascii_control() => {
                quoted.push_str(&format!("\\u{:04X}", u32::from(character)));
            }
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;
    use xxhash_rust::xxh3::xxh3_64;

    use super::*;
    use crate::data::view::TargetOptions;
    use crate::support::settings::Setting;

    #[test]
    fn a_target_has_the_text_of_version_1() {
        let mut default = Target::resolve(&TargetOptions::default(), &[]).unwrap();
        assert_eq!(
            default.identity(),
            "realized 1 [1, 5, 22] variance mean false 1.0 numerics 2"
        );
        default.numerics = Numerics::Version1;
        assert_eq!(
            default.identity(),
            "realized 1 [1, 5, 22] variance mean false 1.0"
        );

        let options = TargetOptions {
            proxy: Some(Proxy::RollingStd),
            horizons: vec![10, 2],
            aggregate: Aggregate::Sum,
            annualise: true,
            scale: 1.5,
            numerics: Numerics::Version1,
            ..TargetOptions::default()
        };
        assert_eq!(
            Target::resolve(&options, &[]).unwrap().identity(),
            "rolling-std 5 [2, 10] volatility sum true 2.25"
        );
    }

    #[test]
    fn named_days_have_the_text_of_version_1() {
        let days = DayBySeries::by_name([
            ("ibm", Day::Date(date(2017, 1, 31))),
            ("S&P 500", Day::Row(250)),
            ("a\"b", Day::Date(date(-1, 2, 3))),
            ("a'\\b\u{1b}", Day::Row(1)),
            ("a\tb", Day::Row(2)),
        ]);
        let text = concat!(
            r#"{ ibm = 2017-01-31, "S&P 500" = 250, 'a"b' = "-000001-02-03", "#,
            r#""a'\\b\u001B" = 1, "a\tb" = 2 }"#
        );
        assert_eq!(encode_days(&days), text);
        assert_eq!(days.to_toml().to_string(), text);
        assert_eq!(days.named_identity(), Some(xxh3_64(text.as_bytes())));
        assert_eq!(DayBySeries::from(Day::Row(1)).named_identity(), None);
    }
}
